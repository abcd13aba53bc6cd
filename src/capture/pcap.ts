// The pcap format: draft-ietf-opsawg-pcap.
import { counted, formatCount, SECOND_US } from '../io/units.js';
import { loadKernel } from '../kernel/kernel.js';
import { type CaptureInterface, Direction, type PacketBatch } from './batch.js';
import { MAX_RECORD_BYTES, PCAP_HEADER_BYTES, PCAP_RECORD_BYTES, PcapMagic, SNAP_BYTES } from './formats.js';
import { Damage, type Framer } from './framer.js';
import { LinkType } from './link-types.js';
import { isPcapMagic } from './sniff.js';
import type { ByteWindow } from './window.js';

/** Kuznetzov's modified format, which some home routers write, has 8 more bytes before each frame. */
const MODIFIED_RECORD_BYTES = 24;
const SCANNED_COLUMNS = [
  'timeUs',
  'frameOffset',
  'frameCaptured',
  'frameOnWire',
  'version',
  'ipOffset',
  'ipCaptured',
  'ipOnWire',
] as const;

export class PcapFramer implements Framer {
  readonly interfaces: CaptureInterface[];
  private readonly littleEndian: boolean;
  private readonly nanoseconds: boolean;
  private readonly headBytes: number;
  private readonly maxFrameBytes: number;

  /** Uses up the file's header, which the window must hold. */
  constructor(window: ByteWindow) {
    const { view, start } = window;
    const littleEndian = isPcapMagic(view.getUint32(start, true));
    const magic = view.getUint32(start, littleEndian);
    const version = view.getUint16(start + 4, littleEndian);
    if (version !== 2) throw new Damage(`the header gives pcap version ${version}, where 2 is expected`);
    this.littleEndian = littleEndian;
    this.nanoseconds = magic === PcapMagic.nanoseconds;
    this.headBytes = magic === PcapMagic.modified ? MODIFIED_RECORD_BYTES : PCAP_RECORD_BYTES;
    // Some writers state a snap length below their frames' lengths, so it can only raise the limit.
    this.maxFrameBytes = Math.min(MAX_RECORD_BYTES, Math.max(SNAP_BYTES, view.getUint32(start + 16, littleEndian)));
    // The upper half of the field tells of a frame check sequence.
    this.interfaces = [{ linkType: view.getUint32(start + 20, littleEndian) & 0xffff }];
    window.start += PCAP_HEADER_BYTES;
  }

  /**
   * Has the kernel frame an Ethernet capture and find its IP packets, as `frame` and the decoder would. Returns
   * whether there are rows and all are decoded; if not, those two take over where it stopped.
   */
  scan(window: ByteWindow, batch: PacketBatch): boolean {
    const isUsual = this.interfaces[0].linkType === LinkType.ethernet && this.headBytes === PCAP_RECORD_BYTES;
    const kernel = isUsual && window.unusedBytes > PCAP_RECORD_BYTES ? loadKernel() : undefined;
    if (!kernel || window.end > kernel.window.length) return false;
    const { start, end } = window;
    const ticket = kernel.claimWindow();
    kernel.window.set(window.bytes.subarray(start, end), start);
    const count = kernel.calls.scanPcap(
      start,
      end,
      batch.capacity,
      this.maxFrameBytes,
      !this.littleEndian,
      this.nanoseconds,
    );
    const isDecoded = count > 0 && kernel.calls.undecoded.value === 0;
    if (count > 0) batch.kernelTicket = ticket;
    if (count === 0) return false;
    for (const name of SCANNED_COLUMNS) batch[name].set(kernel[name].subarray(0, count));
    batch.interface.fill(0, 0, count);
    batch.direction.fill(Direction.unknown, 0, count);
    batch.count = count;
    window.start = batch.frameOffset[count - 1] + batch.frameCaptured[count - 1];
    return isDecoded;
  }

  frame(window: ByteWindow, batch: PacketBatch): number {
    const { littleEndian, nanoseconds, headBytes, maxFrameBytes } = this;
    const { view, end } = window;
    const { timeUs, frameOffset, frameCaptured, frameOnWire, capacity } = batch;
    let at = window.start;
    let row = batch.count;
    let captured = 0;
    while (row < capacity && at + headBytes <= end) {
      captured = view.getUint32(at + 8, littleEndian);
      if (captured > maxFrameBytes || at + headBytes + captured > end) break;
      const fraction = view.getUint32(at + 4, littleEndian);
      const onWire = view.getUint32(at + 12, littleEndian);
      timeUs[row] = view.getUint32(at, littleEndian) * SECOND_US + (nanoseconds ? (fraction / 1000) >>> 0 : fraction);
      frameOffset[row] = at + headBytes;
      frameCaptured[row] = captured;
      frameOnWire[row] = onWire > captured ? onWire : captured;
      at += headBytes + captured;
      row++;
      captured = 0;
    }
    batch.interface.fill(0, batch.count, row);
    batch.direction.fill(Direction.unknown, batch.count, row);
    batch.count = row;
    window.start = at;
    if (captured > maxFrameBytes) {
      throw new Damage(
        `a frame's length of ${formatCount(captured)} bytes is impossible (the most is ${formatCount(maxFrameBytes)})`,
      );
    }
    return headBytes + captured;
  }

  nameCutRecord({ view, start, unusedBytes }: ByteWindow): 'frame' {
    if (unusedBytes < this.headBytes) return 'frame';
    const captured = view.getUint32(start + 8, this.littleEndian);
    const onWire = view.getUint32(start + 12, this.littleEndian);
    if (captured <= onWire) return 'frame';
    throw new Damage(
      `a frame's length of ${counted(captured, 'byte')} is impossible ` +
        `(it runs past the end of the file, and the frame had ${formatCount(onWire)} on the wire)`,
    );
  }
}
