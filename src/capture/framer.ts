// What the pcap and pcapng framers have in common.
import type { CaptureInterface, PacketBatch } from './batch.js';
import type { ByteWindow } from './window.js';

/** Turns a file format's bytes into frame rows. It does no reading, and does not look inside a frame. */
export interface Framer {
  readonly interfaces: CaptureInterface[];
  /**
   * Adds a row for each whole frame in the window until the batch is full, and moves `window.start` past them.
   * Returns how many unused bytes the window must hold for it to go on.
   * When it throws Damage, the rows so far are sound and `window.start` is at the damaged record.
   */
  frame(window: ByteWindow, batch: PacketBatch): number;
  /** A faster start for an empty batch, where there is one. True means that the batch is whole and decoded. */
  scan?(window: ByteWindow, batch: PacketBatch): boolean;
  /** Names the record at `window.start`, within which the file ended. Throws Damage if no mere cut explains it. */
  nameCutRecord(window: ByteWindow): 'frame' | 'block';
}

/** Frames that the capturing program says it dropped, at some time in a span. */
export interface Drop {
  count: number;
  startUs: number;
  endUs: number;
}

/** Where a framer or link decoder tells what it could not use as it stood. */
export interface Remarks {
  skip(reason: string, mayHideIp?: boolean): void;
  drop?(drop: Drop): void;
  /** The capturing program says that it was running at this time. */
  running?(timeUs: number): void;
  warn(message: string): void;
}

/** What is wrong with a record. The reader adds the file, the frame, the byte offset and the cure. */
export class Damage extends Error {
  constructor(
    message: string,
    readonly cure = 'the file is damaged there: copy it again, or repair it with pcapfix',
  ) {
    super(message);
  }
}
