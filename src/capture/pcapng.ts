// The pcapng format: draft-ietf-opsawg-pcapng.
import { counted, formatBytes, formatCount, SECOND_US } from '../io/units.js';
import { type CaptureInterface, Direction, NO_INTERFACE, type PacketBatch } from './batch.js';
import { Block, BYTE_ORDER_MAGIC, END_OF_TIME_US, MAX_RECORD_BYTES, Option, padded } from './formats.js';
import { Damage, type Framer, type Remarks } from './framer.js';
import { ticksToUs, type TicksToUs } from './ticks.js';
import type { ByteWindow } from './window.js';

/** A block's type, its length, and its length again. */
const EMPTY_BLOCK_BYTES = 12;
const MAX_INTERFACES = 262_144;
const MAX_NAMES_BYTES = 16 << 20;
const SPLIT_CURE = 'split the capture into several files';
/** A capture's start or end that is further than this from its last frame is in another unit, or wrong. */
const LONGEST_RUN_US = 365 * 86_400 * SECOND_US;
const DEFAULT_RESOLUTION = 6;
/** By the two low bits of epb_flags. */
const DIRECTIONS = [Direction.unknown, Direction.in, Direction.out, Direction.unknown];

const PACKET_BLOCKS: number[] = [Block.enhancedPacket, Block.simplePacket, Block.obsoletePacket];
/** Blocks that hold no frame but that Wireshark gives a frame number, so they need a row to keep ours in step. */
const NUMBERED_BLOCKS = new Map([
  [0x0000_0009, 'systemd journal entry'],
  [0x0000_0204, 'Sysdig event'],
  [0x0000_0216, 'Sysdig event'],
  [0x0000_0221, 'Sysdig event'],
  [0x0000_0bad, 'custom block'],
  [0x4000_0bad, 'custom block'],
]);

interface SectionInterface {
  /** Its place among the interfaces of all sections. */
  index: number;
  snapBytes: number;
  toUs: TicksToUs;
  offsetUs: number;
  /** By its last statistics block, and the time of its first frame after that. */
  dropped: number;
  countedFromUs: number | undefined;
}

function needBytes(blockBytes: number, leastBytes: number): void {
  if (blockBytes >= leastBytes) return;
  throw new Damage(`a block's length of ${counted(blockBytes, 'byte')} is impossible (the least is ${leastBytes})`);
}

export class PcapngFramer implements Framer {
  readonly interfaces: CaptureInterface[] = [];
  private section: SectionInterface[] = [];
  private littleEndian = true;
  private namesBytes = 0;
  private lastTimeUs = 0;
  private warnedOfNoTime = false;

  constructor(private readonly remarks: Remarks) {}

  frame(window: ByteWindow, batch: PacketBatch): number {
    const { view, end } = window;
    while (batch.count < batch.capacity && window.start + EMPTY_BLOCK_BYTES <= end) {
      const at = window.start;
      // A section's type reads the same in both byte orders.
      const type = view.getUint32(at, this.littleEndian);
      if (type === Block.section) this.readByteOrder(view, at);
      const blockBytes = this.blockLength(view, at);
      if (at + blockBytes > end) return blockBytes;
      const repeated = view.getUint32(at + blockBytes - 4, this.littleEndian);
      if (padded(repeated) !== blockBytes) {
        throw new Damage(
          `a block's length is ${formatCount(blockBytes)} bytes at its start but ${formatCount(repeated)} at its end`,
        );
      }
      if (type === Block.enhancedPacket || type === Block.obsoletePacket)
        this.addPacket(view, at, blockBytes, type, batch);
      else if (type === Block.simplePacket) this.addSimplePacket(view, at, blockBytes, batch);
      else if (type === Block.interface) this.addInterface(view, at, blockBytes);
      else if (type === Block.section) this.startSection(view, at, blockBytes);
      else if (type === Block.statistics) this.addStatistics(view, at, blockBytes);
      else this.passOver(type, at, batch);
      window.start = at + blockBytes;
    }
    return EMPTY_BLOCK_BYTES;
  }

  nameCutRecord({ view, position, start, unusedBytes }: ByteWindow): 'frame' | 'block' {
    if (position === 0) throw new Damage('the file ends inside its header', 'copy or capture it again');
    return unusedBytes >= 4 && PACKET_BLOCKS.includes(view.getUint32(start, this.littleEndian)) ? 'frame' : 'block';
  }

  private blockLength(view: DataView, at: number): number {
    const stated = view.getUint32(at + 4, this.littleEndian);
    needBytes(stated, EMPTY_BLOCK_BYTES);
    // Some writers leave the padding out of the length, which Wireshark forgives.
    if (stated <= MAX_RECORD_BYTES) return padded(stated);
    throw new Damage(
      `a block's length of ${formatCount(stated)} bytes is impossible (the most is ${formatCount(MAX_RECORD_BYTES)})`,
    );
  }

  private readByteOrder(view: DataView, at: number): void {
    this.littleEndian = view.getUint32(at + 8, true) === BYTE_ORDER_MAGIC;
    if (view.getUint32(at + 8, this.littleEndian) !== BYTE_ORDER_MAGIC) {
      throw new Damage("a section's header does not give its byte order");
    }
  }

  private startSection(view: DataView, at: number, blockBytes: number): void {
    needBytes(blockBytes, 28);
    const version = view.getUint16(at + 12, this.littleEndian);
    if (version !== 1) throw new Damage(`a section's header gives pcapng version ${version}, where 1 is expected`);
    this.section = [];
  }

  private addInterface(view: DataView, at: number, blockBytes: number): void {
    needBytes(blockBytes, 20);
    if (this.interfaces.length === MAX_INTERFACES) {
      throw new Damage(`it describes more than ${formatCount(MAX_INTERFACES)} interfaces`, SPLIT_CURE);
    }
    const [start, end] = [at + 16, at + blockBytes - 4];
    const resolutionAt = this.findOption(view, start, end, Option.timeResolution, 1);
    const offsetAt = this.findOption(view, start, end, Option.timeOffset, 8);
    const nameAt = this.findOption(view, start, end, Option.name, 1);
    const name = nameAt < 0 ? '' : this.readName(view, nameAt);
    this.section.push({
      index: this.interfaces.length,
      snapBytes: view.getUint32(at + 12, this.littleEndian) || Infinity,
      toUs: ticksToUs(resolutionAt < 0 ? DEFAULT_RESOLUTION : view.getUint8(resolutionAt)),
      offsetUs: offsetAt < 0 ? 0 : Number(view.getBigInt64(offsetAt, this.littleEndian)) * SECOND_US,
      dropped: 0,
      countedFromUs: undefined,
    });
    const linkType = view.getUint16(at + 8, this.littleEndian);
    this.interfaces.push(name ? { linkType, name } : { linkType });
  }

  private readName(view: DataView, at: number): string {
    const length = view.getUint16(at - 2, this.littleEndian);
    this.namesBytes += length;
    if (this.namesBytes > MAX_NAMES_BYTES) {
      throw new Damage(`its interfaces' names take more than ${formatBytes(MAX_NAMES_BYTES)}`, SPLIT_CURE);
    }
    // Some writers count a C string's terminator as part of it.
    return Buffer.from(view.buffer, view.byteOffset + at, length)
      .toString()
      .split('\0', 1)[0];
  }

  /** The offset of the value of the first option that has this code and enough bytes, or -1. */
  private findOption(view: DataView, start: number, end: number, code: number, leastBytes: number): number {
    for (let at = start; at + 4 <= end;) {
      const found = view.getUint16(at, this.littleEndian);
      if (found === Option.end) break;
      const length = view.getUint16(at + 2, this.littleEndian);
      if (at + 4 + length > end) throw new Damage(`an option of ${counted(length, 'byte')} runs past its block's end`);
      if (found === code && length >= leastBytes) return at + 4;
      at += 4 + padded(length);
    }
    return -1;
  }

  private interfaceOf(id: number): SectionInterface {
    if (id < this.section.length) return this.section[id];
    throw new Damage(`a frame is on interface ${id}, which its section has not described`);
  }

  /** The obsolete block is laid out as the enhanced one, but for a count of drops in half of the interface field. */
  private addPacket(view: DataView, at: number, blockBytes: number, type: number, batch: PacketBatch): void {
    needBytes(blockBytes, 32);
    const { littleEndian } = this;
    const id =
      type === Block.enhancedPacket ? view.getUint32(at + 8, littleEndian) : view.getUint16(at + 8, littleEndian);
    const described = this.interfaceOf(id);
    const { index, toUs, offsetUs } = described;
    const captured = view.getUint32(at + 20, littleEndian);
    if (captured > blockBytes - 32) {
      throw new Damage(
        `a frame's length of ${counted(captured, 'byte')} is impossible (its block has ${formatCount(blockBytes)})`,
      );
    }
    const ticksUs = toUs(view.getUint32(at + 12, littleEndian), view.getUint32(at + 16, littleEndian));
    const timeUs = ticksUs + offsetUs;
    if (timeUs < 0 || timeUs >= END_OF_TIME_US || ticksUs > Number.MAX_SAFE_INTEGER) {
      throw new Damage(
        `a frame's time is ${timeUs < 0 ? 'before 1970' : 'in 2255 or later'}`,
        'correct the times with editcap -t, or leave the frame out with editcap',
      );
    }
    const [optionsAt, optionsEnd] = [at + 28 + padded(captured), at + blockBytes - 4];
    const flagsAt = this.findOption(view, optionsAt, optionsEnd, Option.flags, 4);
    const count = type === Block.enhancedPacket ? this.countIn(view, optionsAt, optionsEnd, Option.dropCount) : 0;
    if (count > 0) this.remarks.drop?.({ count, startUs: Math.min(timeUs, this.lastTimeUs || timeUs), endUs: timeUs });
    described.countedFromUs ??= timeUs;
    this.lastTimeUs = timeUs;
    const row = this.addRow(batch, index, at + 28, captured, view.getUint32(at + 24, littleEndian));
    if (flagsAt >= 0) batch.direction[row] = DIRECTIONS[view.getUint32(flagsAt, littleEndian) & 3];
  }

  private countIn(view: DataView, start: number, end: number, code: number): number {
    const at = this.findOption(view, start, end, code, 8);
    // All ones stands for "not known" with some writers, and no capture drops 2^32 frames between two counts.
    const count = at < 0 ? 0 : Number(view.getBigUint64(at, this.littleEndian));
    return count < 2 ** 32 ? count : 0;
  }

  /** Its counts run from the start of the capture. A faulty one is passed over, since no packet depends on it. */
  private addStatistics(view: DataView, at: number, blockBytes: number): void {
    const described = blockBytes >= 24 ? this.section.at(view.getUint32(at + 8, this.littleEndian)) : undefined;
    if (!described) return;
    let dropped = 0;
    try {
      for (const code of [Option.interfaceDrops, Option.systemDrops])
        dropped += this.countIn(view, at + 20, at + blockBytes - 4, code);
      for (const code of [Option.startTime, Option.endTime]) {
        const timeAt = this.findOption(view, at + 20, at + blockBytes - 4, code, 8);
        if (timeAt >= 0) this.noteRunning(view, timeAt, described);
      }
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
    }
    // Frames may have been dropped after the last one that was kept, up to the block's own time.
    const [high, low] = [12, 16].map((offset) => view.getUint32(at + offset, this.littleEndian));
    const endUs = Math.min(
      END_OF_TIME_US - 1,
      Math.max(described.toUs(high, low) + described.offsetUs, this.lastTimeUs),
    );
    const times = [described.countedFromUs ?? 0, endUs];
    if (dropped > described.dropped)
      this.remarks.drop?.({
        count: dropped - described.dropped,
        startUs: Math.min(...times),
        endUs: Math.max(...times),
      });
    described.dropped = Math.max(described.dropped, dropped);
    described.countedFromUs = endUs;
  }

  /**
   * dumpcap writes these times in microseconds, whatever the interface's resolution. So of the two readings, the one
   * near the file's frames is taken. With no frames, a time in the wrong unit falls where there are no packets.
   */
  private noteRunning(view: DataView, at: number, { toUs, offsetUs }: SectionInterface): void {
    const [high, low] = [at, at + 4].map((each) => view.getUint32(each, this.littleEndian));
    const timeUs = [high * 2 ** 32 + low, toUs(high, low) + offsetUs].find(
      (us) => us > 0 && us < END_OF_TIME_US && (!this.lastTimeUs || Math.abs(us - this.lastTimeUs) < LONGEST_RUN_US),
    );
    if (timeUs) this.remarks.running?.(timeUs);
  }

  private addSimplePacket(view: DataView, at: number, blockBytes: number, batch: PacketBatch): void {
    needBytes(blockBytes, 16);
    const { index, snapBytes } = this.interfaceOf(0);
    const onWire = view.getUint32(at + 8, this.littleEndian);
    const row = this.addRow(batch, index, at + 12, Math.min(onWire, snapBytes, blockBytes - 16), onWire);
    if (this.warnedOfNoTime) return;
    this.warnedOfNoTime = true;
    this.remarks.warn(
      `some frames have no timestamp, from frame ${batch.firstFrame + row} on; ` +
        'each takes the time of the frame before it, or the start of 1970 if there is none',
    );
  }

  /** Names, secrets and blocks of unknown types say nothing about where a packet went. */
  private passOver(type: number, at: number, batch: PacketBatch): void {
    const reason = NUMBERED_BLOCKS.get(type);
    if (reason === undefined) return;
    batch.skipReason[this.addRow(batch, NO_INTERFACE, at, 0, 0)] = 0;
    this.remarks.skip(reason);
  }

  private addRow(batch: PacketBatch, index: number, offset: number, captured: number, onWire: number): number {
    const row = batch.count++;
    batch.timeUs[row] = this.lastTimeUs;
    batch.frameOffset[row] = offset;
    batch.frameCaptured[row] = captured;
    batch.frameOnWire[row] = Math.max(captured, onWire);
    batch.interface[row] = index;
    batch.direction[row] = Direction.unknown;
    return row;
  }
}
