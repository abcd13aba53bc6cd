import { Direction, type PacketBatch } from '../batch.js';

/** Reads the header at `bytes[at]` and all that follow it. Gives the offset of the IP packet, or a reason from Skip. */
export type Layer = (walk: LinkWalk, at: number) => number;

/** The way through one frame's headers, and what they have said so far. One object serves frame after frame. */
export class LinkWalk {
  bytes: Uint8Array = new Uint8Array(0);
  /** Where the captured bytes end, and where they would if the capture had kept them all. */
  end = 0;
  wireEnd = 0;
  /** Frames within frames. */
  depth = 0;
  /** Whether the frame may hold only the packet's start, as when a mirror or a logger has cut it. */
  mayBePart = false;
  isMirrored = false;
  /** Whether other packets follow this one in the frame. */
  hasMore = false;
  direction: Direction = Direction.unknown;
  /** The capturing machine received it, but it was addressed to another. */
  isOverheard = false;
  /** These are -1 where no header says. */
  sourceMacAt = -1;
  destinationMacAt = -1;
  interfaceNameAt = -1;
  interfaceIndex = -1;
  /** The most that the name may have. */
  interfaceNameBytes = 0;

  /** Returns where the row's frame starts. */
  begin(batch: PacketBatch, row: number): number {
    const start = batch.frameOffset[row];
    this.bytes = batch.bytes;
    this.end = start + batch.frameCaptured[row];
    this.wireEnd = start + batch.frameOnWire[row];
    this.depth = 0;
    this.mayBePart = this.isMirrored = this.hasMore = false;
    this.forgetLink();
    return start;
  }

  forgetLink(): void {
    this.direction = Direction.unknown;
    this.isOverheard = false;
    this.sourceMacAt = this.destinationMacAt = this.interfaceNameAt = this.interfaceIndex = -1;
  }

  nameInterface(at: number, bytes: number): void {
    this.interfaceNameAt = at;
    this.interfaceNameBytes = bytes;
  }

  /** All that was learnt so far is about the way to the collector. The packet that went there stops at `end`. */
  enterMirror(end: number): void {
    this.endAt(end);
    this.forgetLink();
    this.isMirrored = this.mayBePart = true;
  }

  /** What follows `end` belongs to the wrapping. */
  endAt(end: number): void {
    this.end = Math.min(this.end, end);
    this.wireEnd = Math.min(this.wireEnd, end);
  }
}

export const MAC_BYTES = 6;

export const read16 = (bytes: Uint8Array, at: number): number => (bytes[at] << 8) | bytes[at + 1];
export const read32 = (bytes: Uint8Array, at: number): number => read16(bytes, at) * 0x1_0000 + read16(bytes, at + 2);
export const readLittle16 = (bytes: Uint8Array, at: number): number => bytes[at] | (bytes[at + 1] << 8);
export const readLittle32 = (bytes: Uint8Array, at: number): number =>
  readLittle16(bytes, at) + readLittle16(bytes, at + 2) * 0x1_0000;
