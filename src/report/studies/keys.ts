// As many different packets as an experiment needs, however few the capture has.
import { settingsFrom, type Settings } from '../../archive/settings.js';
import { createDigester, type Digester } from '../../digest/digester.js';
import { IpLayout } from '../../digest/ip-layout.js';
import { DEFAULT_DIGEST_BYTES, keyOf, MAX_KEY_BYTES, writeKey } from '../../digest/key.js';
import { counted } from '../../io/units.js';
import { Random } from '../../random/random.js';
import { studyTraffic, type StudyPacket } from './packets.js';
import type { StudyOptions } from './study.js';

const GENERATED_PACKETS = 10_000;
const CAPTURED_PACKETS = 270_000;
/** Odd, so that no source address comes twice in 2^32 steps. */
const SOURCE_STEP = 0x9e3779b1;

function layoutOfPacket({ bytes, totalBytes }: StudyPacket, layout = new IpLayout()): IpLayout {
  layout.read(bytes, 0, bytes.length, totalBytes);
  return layout;
}

export class PacketSupply {
  private readonly layout = new IpLayout();
  private readonly key = new Uint8Array(MAX_KEY_BYTES);
  private next = 0;
  private source: number;

  private constructor(
    /** No two are twins. */
    private readonly packets: StudyPacket[],
    readonly description: string,
    readonly settings: Settings,
    readonly digester: Digester,
  ) {
    this.source = new Random('accuracy sources', settings.secret).uint32();
  }

  static async open(options: StudyOptions): Promise<PacketSupply> {
    const most = options.capture === undefined ? GENERATED_PACKETS : CAPTURED_PACKETS;
    // Addresses are replaced before a packet is sent, so the topology need not have any.
    let traffic = await studyTraffic({ ...options, topology: undefined }, most);
    let packets = withoutTwins(traffic.packets);
    let description = `${traffic.description}, with ${counted(packets.length, 'different key')}`;
    if (packets.length === 0) {
      const unused = traffic.description;
      traffic = await studyTraffic({ ...options, capture: undefined, topology: undefined }, GENERATED_PACKETS);
      packets = withoutTwins(traffic.packets);
      description = `${traffic.description}, since the capture cut every key short in ${unused}`;
    }
    const settings = settingsFrom({ seed: options.seed });
    return new PacketSupply(packets, description, settings, await createDigester(settings));
  }

  /** The next packet, under a source address that has not been used. It lasts until the next call. */
  forge(): IpLayout {
    const layout = this.take();
    this.source = (this.source + SOURCE_STEP) >>> 0;
    for (let at = 0; at < 4; at++)
      layout.bytes[layout.sourceAt + layout.addressBytes - 1 - at] = this.source >>> (8 * at);
    return layout;
  }

  /** Digests of different keys, two words each: the packets as they are, and then forged ones. */
  digests(count: number): Uint32Array {
    const digests = new Uint32Array(2 * count);
    for (let at = 0; at < count; at++) {
      const length = writeKey(at < this.packets.length ? this.take() : this.forge(), DEFAULT_DIGEST_BYTES, this.key);
      this.digester.digest(this.key, length, digests, 2 * at);
    }
    return digests;
  }

  private take(): IpLayout {
    return layoutOfPacket(this.packets[this.next++ % this.packets.length], this.layout);
  }
}

/** Also leaves out the packets that were captured shorter than their keys. */
function withoutTwins(packets: StudyPacket[]): StudyPacket[] {
  const byKey = new Map<string, StudyPacket>();
  for (const packet of packets) {
    const key = keyOf(layoutOfPacket(packet), DEFAULT_DIGEST_BYTES);
    if (key) byKey.set(Buffer.from(key).toString('latin1'), packet);
  }
  return [...byKey.values()];
}
