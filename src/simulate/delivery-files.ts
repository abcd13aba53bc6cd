import TinyQueue from 'tinyqueue';
import { LinkType } from '../capture/link-types.js';
import { PcapngWriter, PcapWriter } from '../capture/writer.js';
import { OutputFile } from '../io/output-file.js';
import type { Topology } from '../topology/model.js';
import type { Delivery } from './network.js';

const MAX_WAITING_BYTES = 64 << 20;
const BOOKKEEPING_BYTES = 400;
/**
 * libpcap 1.10 turns the first interface's link type into the system's own number, and stops at any later interface
 * whose type is not that number. For raw IP it turns 101 into 12, so only 12 gets through.
 */
const PCAPNG_RAW_IP = LinkType.rawOrLoopback;

/** Writes what nodes received, in the order in which they received it, and the path that each packet took. */
export class DeliveryFiles {
  private readonly files: OutputFile[] = [];
  private readonly capture?: PcapngWriter | PcapWriter;
  private readonly truth?: OutputFile;
  private readonly interfaces = new Map<number, number>();
  private readonly waiting = new TinyQueue<Delivery & { order: number }>(
    [],
    (a, b) => a.timeUs - b.timeUs || a.order - b.order,
  );
  private waitingBytes = 0;
  private added = 0;
  private frames = 0;

  constructor(
    private readonly topology: Topology,
    options: { delivered?: string; truth?: string; force?: boolean },
  ) {
    const open = (path: string): OutputFile => this.files[this.files.push(new OutputFile(path, options)) - 1];
    try {
      if (options.delivered !== undefined) {
        const file = open(options.delivered);
        this.capture = /\.pcap(\.gz)?$/i.test(options.delivered)
          ? new PcapWriter(file, LinkType.raw)
          : new PcapngWriter(file);
      }
      if (options.truth !== undefined) this.truth = open(options.truth);
    } catch (error) {
      this.discard();
      throw error;
    }
    this.truth?.write('{');
  }

  add(delivery: Delivery): void {
    this.waiting.push({ ...delivery, order: this.added++ });
    this.waitingBytes += delivery.packet.bytes.length + BOOKKEEPING_BYTES;
    while (this.waitingBytes > MAX_WAITING_BYTES) this.writeNext();
  }

  /** Nothing sent from now on can arrive before `timeUs`. */
  advance(timeUs: number): void {
    for (let next = this.waiting.peek(); next && next.timeUs <= timeUs; next = this.waiting.peek()) this.writeNext();
  }

  finish(): void {
    this.advance(Infinity);
    // Wireshark and libpcap refuse a pcapng file that describes no interface.
    if (this.capture instanceof PcapngWriter && this.interfaces.size === 0)
      this.capture.addInterface('none', LinkType.raw);
    this.truth?.write('\n}\n');
    for (const file of this.files) file.finish();
  }

  discard(): void {
    for (const file of this.files) file.discard();
  }

  private writeNext(): void {
    const delivery = this.waiting.pop();
    if (!delivery) return;
    const { packet, path, timeUs } = delivery;
    const { nodes } = this.topology;
    const receiver = path[path.length - 1];
    this.waitingBytes -= packet.bytes.length + BOOKKEEPING_BYTES;
    this.frames++;
    const seenUs = Math.max(0, timeUs + nodes[receiver].clockOffsetUs);
    if (this.capture instanceof PcapngWriter) {
      const id = this.interfaces.get(receiver) ?? this.capture.addInterface(nodes[receiver].name, PCAPNG_RAW_IP);
      this.interfaces.set(receiver, id);
      this.capture.write(id, seenUs, packet.bytes, packet.totalBytes);
    } else this.capture?.write(seenUs, packet.bytes, packet.totalBytes);
    this.truth?.write(
      `${this.frames > 1 ? ',' : ''}\n"${this.frames}": ${JSON.stringify(path.map((node) => nodes[node].name))}`,
    );
  }
}
