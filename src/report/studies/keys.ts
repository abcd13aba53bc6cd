// Packets' keys, and as many different packets as an experiment needs, however few the capture has.
import { settingsFrom, type Settings } from '../../archive/settings.js';
import { createDigester, type Digester } from '../../digest/digester.js';
import { IpLayout } from '../../digest/ip-layout.js';
import { DEFAULT_DIGEST_BYTES, keyOf, MAX_KEY_BYTES, writeKey } from '../../digest/key.js';
import { maskedFields, type MaskName } from '../../digest/masks.js';
import { counted } from '../../io/units.js';
import { Random } from '../../random/random.js';
import { studyTraffic, type StudyPacket } from './packets.js';
import type { StudyOptions } from './study.js';
import { addressOf } from './testbed.js';

const GENERATED_PACKETS = 10_000;
const CAPTURED_PACKETS = 270_000;
/** Odd, so that no source address comes twice in 2^32 steps. */
const SOURCE_STEP = 0x9e3779b1;

const sharedLayout = new IpLayout();
const scratchKey = Buffer.alloc(MAX_KEY_BYTES);

/** For the `answer` of a study that draws on a `PacketSupply`. */
export const SEE_SWEEP =
  'To measure your own traffic and network as they are, run: bloomtrace report sweep --capture FILE --topology FILE';

/** Unless a layout is given, the result is reused by the next call. */
export function layoutOfPacket(packet: Pick<StudyPacket, 'bytes' | 'totalBytes'>, layout = sharedLayout): IpLayout {
  layout.read(packet.bytes, 0, packet.bytes.length, packet.totalBytes);
  return layout;
}

/**
 * The real key as text, so that exact sets can hold it, followed by the field of the mask that is left off: two
 * packets agree on this just when they would agree on a key that kept the field. Nothing for a packet that was
 * captured shorter than its key.
 */
export function keyText(packet: IpLayout, digestBytes: number, leftOff?: MaskName): string | undefined {
  const length = writeKey(packet, digestBytes, scratchKey);
  if (length === 0) return undefined;
  let text = scratchKey.toString('latin1', 0, length);
  const field = leftOff && maskedFields(packet, digestBytes).find(({ name }) => name === leftOff);
  // Every field starts and ends on half a byte.
  for (let bit = field?.startBit ?? 0; field && bit < field.endBit; bit += 4) {
    text += ((packet.bytes[packet.start + (bit >> 3)] >> (4 - (bit & 4))) & 15).toString(16);
  }
  return text;
}

/** One packet for each `keyText`, so no twins, and none that was captured shorter than its key. */
export function byKey(packets: StudyPacket[], digestBytes = DEFAULT_DIGEST_BYTES): Map<string, StudyPacket> {
  const found = new Map<string, StudyPacket>();
  for (const packet of packets) {
    const text = keyText(layoutOfPacket(packet), digestBytes);
    if (text !== undefined) found.set(text, packet);
  }
  return found;
}

export class PacketSupply {
  private readonly layout = new IpLayout();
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
    let packets = [...byKey(traffic.packets).values()];
    let description = `${traffic.description}, with ${counted(packets.length, 'different key')}`;
    if (packets.length === 0) {
      const unused = traffic.description;
      traffic = await studyTraffic({ ...options, capture: undefined, topology: undefined }, GENERATED_PACKETS);
      packets = [...byKey(traffic.packets).values()];
      description = `${traffic.description}, since the capture cut every key short in ${unused}`;
    }
    const settings = settingsFrom({ seed: options.seed });
    return new PacketSupply(packets, description, settings, await createDigester(settings));
  }

  /** A forged packet that can reach a testbed's host from anywhere. The layout lasts until the next call. */
  forgeTo(victim: number): { packet: IpLayout; key: Uint8Array; low: number; high: number } {
    const packet = this.forge();
    packet.bytes.set(addressOf(victim, packet.addressBytes), packet.destinationAt);
    packet.bytes[packet.hopLimitAt] = 255;
    const [key, digest] = [keyOf(packet, this.settings.digestBytes) as Uint8Array, new Uint32Array(2)];
    this.digester.digest(key, key.length, digest, 0);
    return { packet, key, low: digest[0], high: digest[1] };
  }

  /** Digests of different keys, two words each: the packets as they are, and then forged ones. */
  digests(count: number): Uint32Array {
    const digests = new Uint32Array(2 * count);
    for (let at = 0; at < count; at++) {
      const length = writeKey(at < this.packets.length ? this.take() : this.forge(), DEFAULT_DIGEST_BYTES, scratchKey);
      this.digester.digest(scratchKey, length, digests, 2 * at);
    }
    return digests;
  }

  /** The next packet, under a source address that has not been used. It lasts until the next call. */
  private forge(): IpLayout {
    const layout = this.take();
    this.source = (this.source + SOURCE_STEP) >>> 0;
    for (let at = 0; at < 4; at++)
      layout.bytes[layout.sourceAt + layout.addressBytes - 1 - at] = this.source >>> (8 * at);
    return layout;
  }

  private take(): IpLayout {
    return layoutOfPacket(this.packets[this.next++ % this.packets.length], this.layout);
  }
}
