// Little-endian captures with microsecond times. The caller finishes the file.
import { InputError } from '../io/errors.js';
import type { OutputFile } from '../io/output-file.js';
import { SECOND_US } from '../io/units.js';
import { Direction, type PacketBatch } from './batch.js';
import { Block, BYTE_ORDER_MAGIC, END_OF_TIME_US, Option, padded } from './formats.js';
import { PCAP_HEADER_BYTES, PCAP_RECORD_BYTES, PcapMagic, SNAP_BYTES } from './formats.js';
import { LinkType } from './link-types.js';

interface Sink {
  path: string;
  write(data: Uint8Array): void;
}

const MAX_OPTION_BYTES = 0xffff;
const PACKET_BLOCK_HEAD_BYTES = 28;
const PADDING = new Uint8Array(3);

function checkTime(file: Sink, timeUs: number, endUs: number): void {
  if (timeUs >= 0 && timeUs < endUs) return;
  throw new InputError(
    `cannot write ${file.path}: a frame's time, ${timeUs / SECOND_US} s after 1970, is outside what the format ` +
      `holds; use times from 1970 to ${new Date(endUs / 1000).getUTCFullYear() - 1}`,
  );
}

/** Other programs refuse a file with a longer frame, so it is cut as a capture would cut it. */
function snapped(frame: Uint8Array): Uint8Array {
  return frame.length > SNAP_BYTES ? frame.subarray(0, SNAP_BYTES) : frame;
}

/** A row's link type, by the number that means the same on every system. */
export function portableLinkType(
  { interfaces, interface: column, bytes, frameOffset }: PacketBatch,
  row: number,
): number {
  const { linkType } = interfaces[column[row]];
  if (linkType === LinkType.rawOrLoopback)
    return bytes[frameOffset[row]] >> 4 <= 1 ? LinkType.openBsdLoopback : LinkType.raw;
  if (linkType === LinkType.openBsdEnc) return LinkType.enc;
  return linkType === LinkType.openBsdRaw ? LinkType.raw : linkType;
}

interface FrameRemarks {
  /** Cut if it is too long for the format. */
  comment: string;
  direction: Direction;
}

/** The options of a packet's block: a comment, its flags if there is a direction, and the end of the list. */
function optionsOf({ comment, direction }: FrameRemarks): Uint8Array {
  const flagsBytes = direction === Direction.unknown ? 0 : 8;
  const roomBytes = Math.min(MAX_OPTION_BYTES, Buffer.byteLength(comment));
  const options = Buffer.allocUnsafe(4 + padded(roomBytes) + flagsBytes + 4).fill(0);
  const textBytes = options.write(comment, 4, roomBytes);
  options.writeUInt16LE(Option.comment, 0);
  options.writeUInt16LE(textBytes, 2);
  const flagsAt = 4 + padded(textBytes);
  if (flagsBytes > 0) options.set([Option.flags, 0, 4, 0, direction === Direction.in ? 1 : 2], flagsAt);
  return options.subarray(0, flagsAt + flagsBytes + 4);
}

export class PcapWriter {
  private readonly head = new Uint8Array(PCAP_RECORD_BYTES);
  private readonly view = new DataView(this.head.buffer);

  constructor(
    private readonly file: Sink,
    linkType: number,
  ) {
    const header = Buffer.alloc(PCAP_HEADER_BYTES);
    header.writeUInt32LE(PcapMagic.microseconds, 0);
    header.writeUInt16LE(2, 4); // Version 2.4.
    header.writeUInt16LE(4, 6);
    header.writeUInt32LE(SNAP_BYTES, 16);
    header.writeUInt32LE(linkType, 20);
    file.write(header);
  }

  write(timeUs: number, frame: Uint8Array, wireLength: number = frame.length): void {
    checkTime(this.file, timeUs, 2 ** 32 * SECOND_US);
    const captured = snapped(frame);
    const fractionUs = timeUs % SECOND_US;
    this.view.setUint32(0, Math.round((timeUs - fractionUs) / SECOND_US), true);
    this.view.setUint32(4, fractionUs, true);
    this.view.setUint32(8, captured.length, true);
    this.view.setUint32(12, Math.max(wireLength, frame.length), true);
    this.file.write(this.head);
    this.file.write(captured);
  }
}

export class PcapngWriter {
  private interfaces = 0;
  private readonly head = new Uint8Array(PACKET_BLOCK_HEAD_BYTES);
  private readonly view = new DataView(this.head.buffer);
  /** Three bytes of padding, then the block's length again. `tails[n]` has n of the three. */
  private readonly tail = Buffer.alloc(7);
  private readonly tails = [3, 2, 1, 0].map((start) => this.tail.subarray(start));

  constructor(private readonly file: OutputFile) {
    const body = Buffer.alloc(16);
    body.writeUInt32LE(BYTE_ORDER_MAGIC, 0);
    body.writeUInt16LE(1, 4); // Version 1.0.
    body.writeBigInt64LE(-1n, 8); // The section's length is not known.
    this.writeBlock(Block.section, body);
  }

  /**
   * Returns the number by which `write` knows the interface. libpcap 1.10 stops at a second interface of raw IP unless
   * its link type is given as 12, in place of 101.
   */
  addInterface(name: string, linkType: number): number {
    const text = Buffer.from(name);
    if (text.length > MAX_OPTION_BYTES) {
      throw new InputError(`cannot write ${this.file.path}: an interface's name is over 65,535 bytes; shorten it`);
    }
    // The four zero bytes left at the end close the list of options.
    const body = Buffer.alloc(12 + padded(text.length) + 4);
    body.writeUInt16LE(linkType, 0);
    body.writeUInt32LE(SNAP_BYTES, 4);
    body.writeUInt16LE(Option.name, 8);
    body.writeUInt16LE(text.length, 10);
    body.set(text, 12);
    this.writeBlock(Block.interface, body);
    return this.interfaces++;
  }

  write(
    interfaceId: number,
    timeUs: number,
    frame: Uint8Array,
    wireLength: number = frame.length,
    remarks?: FrameRemarks,
  ): void {
    if (!(interfaceId >= 0 && interfaceId < this.interfaces)) {
      throw new RangeError(`interface ${interfaceId} has not been added`);
    }
    checkTime(this.file, timeUs, END_OF_TIME_US);
    const captured = snapped(frame);
    const options = remarks && optionsOf(remarks);
    const blockBytes = PACKET_BLOCK_HEAD_BYTES + padded(captured.length) + (options?.length ?? 0) + 4;
    const view = this.view;
    view.setUint32(0, Block.enhancedPacket, true);
    view.setUint32(4, blockBytes, true);
    view.setUint32(8, interfaceId, true);
    view.setUint32(12, Math.floor(timeUs / 2 ** 32), true);
    view.setUint32(16, timeUs >>> 0, true);
    view.setUint32(20, captured.length, true);
    view.setUint32(24, Math.max(wireLength, frame.length), true);
    this.tail.writeUInt32LE(blockBytes, 3);
    this.file.write(this.head);
    this.file.write(captured);
    if (!options) return this.file.write(this.tails[-captured.length & 3]);
    this.file.write(PADDING.subarray(0, -captured.length & 3));
    this.file.write(options);
    this.file.write(this.tails[0]);
  }

  private writeBlock(type: number, body: Uint8Array): void {
    const block = Buffer.alloc(body.length + 12);
    block.writeUInt32LE(type, 0);
    block.writeUInt32LE(block.length, 4);
    block.set(body, 8);
    block.writeUInt32LE(block.length, block.length - 4);
    this.file.write(block);
  }
}
