// The frames of one capture, by key, for a window of time that slides forward through the file.
import { NOT_OURS } from '../archive/series.js';
import type { PacketBatch } from '../capture/batch.js';
import { ClockReader } from '../capture/clock.js';
import type { CaptureReader } from '../capture/reader.js';
import { readRow } from '../digest/batch-digests.js';
import { readCarried } from '../digest/carried.js';
import { hasCoarseKeys, writeCoarseKey } from '../digest/coarse-key.js';
import { IpLayout } from '../digest/ip-layout.js';
import { checksumAt, MAX_KEY_BYTES, mssAt, writeKey } from '../digest/key.js';
import type { Binding } from '../discover/bindings.js';
import { openFile } from '../discover/mirrors.js';
import { InputError } from '../io/errors.js';
import { SeriesFinder } from '../record/find-series.js';
import type { NetworkMap } from '../topology/network-map.js';

/** Of a flood of one packet, this many frames are looked at on each side of a time, so that its cost stays linear. */
export const MOST_ALIKE = 64;
/** Well within the heap that Node.js allows by default. A frame is counted as its bytes and FRAME_BYTES. */
const MOST_HELD_BYTES = 1 << 30;
const FRAME_BYTES = 300;
/** Hundreds of captures may be open at once. */
const BUFFER_BYTES = 1 << 18;
/** A sender can nest tunnels at will, and each level is held. */
const MOST_NESTED = 8;

/** One node's use of one file. */
export interface Tap extends Binding {
  /** What the user calls the file. */
  name: string;
  /** Whether the node's files are all here, as they were recorded. Only then does a frame's absence prove anything. */
  isWhole: boolean;
  hasFineTimes?: boolean;
}

/** A packet in a capture. Bytes are held as Latin-1 strings, which maps can look up. */
export interface Frame {
  tap: Tap;
  number: number;
  /** Corrected, and as the file has it. */
  timeUs: number;
  capturedUs: number;
  series: number;
  sender: number;
  hopLimit: number;
  key: string;
  coarseKeys: string[] | undefined;
  /** What was captured after the key, without what routers may change. */
  rest: string;
}

export const textOf = (key: Uint8Array): string =>
  Buffer.from(key.buffer, key.byteOffset, key.length).toString('latin1');

/** Whether two packets agree in the bytes that both captures hold. */
export const agree = ({ rest: one }: Pick<Frame, 'rest'>, { rest: other }: Pick<Frame, 'rest'>): boolean =>
  one.length < other.length ? other.startsWith(one) : one.startsWith(other);

export function restOf(packet: IpLayout, digestBytes: number, bytes = bufferOf(packet.bytes)): string {
  const start = packet.payloadAt + digestBytes - 20;
  let rest = start < packet.end ? bytes.toString('latin1', start, packet.end) : '';
  for (const at of [checksumAt(packet), mssAt(packet, packet.end)]) {
    if (at < 0 || at + 2 <= start) continue;
    const from = Math.max(0, at - start);
    rest = `${rest.slice(0, from)}${at < start ? '\0' : '\0\0'}${rest.slice(at + 2 - start)}`.slice(0, rest.length);
  }
  return rest;
}

const bufferOf = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
const layout = new IpLayout();
const keyBuffer = Buffer.alloc(MAX_KEY_BYTES);

export class TapWindow {
  /** In the file's order. */
  frames: Frame[] = [];
  /** The corrected times of the file's first frame, and of the latest that has been read. */
  readonly firstUs: number;
  latestUs = -Infinity;
  private readonly byKey = new Map<string, Frame[]>();
  private readonly finder: SeriesFinder;
  private readonly clock: ClockReader;
  private reader: CaptureReader | undefined;
  private batch: PacketBatch | undefined;
  private row = 0;
  private isDone = false;

  constructor(
    map: NetworkMap,
    readonly tap: Tap,
    private readonly digestBytes: number,
    /** How far ahead its clock ran, on top of the tap's. */
    private readonly offsetUs: number,
    /** Shared by all the windows. */
    private readonly held: { bytes: number },
  ) {
    this.finder = new SeriesFinder(map, tap);
    this.clock = new ClockReader(tap.clock);
    this.firstUs = tap.firstUs - new ClockReader(tap.clock).aheadAt(tap.firstUs) - offsetUs;
  }

  /** Those with a key, up to MOST_ALIKE on each side of a time. */
  near(key: string, timeUs: number): readonly Frame[] {
    const all = this.byKey.get(key) ?? [];
    if (all.length <= MOST_ALIKE) return all;
    let [low, high] = [0, all.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (all[middle].timeUs < timeUs) low = middle + 1;
      else high = middle;
    }
    return all.slice(Math.max(0, low - MOST_ALIKE), low + MOST_ALIKE);
  }

  async slide(startUs: number, endUs: number): Promise<void> {
    const kept = this.frames.findIndex(({ timeUs }) => timeUs >= startUs);
    for (const frame of this.frames.splice(0, kept < 0 ? Infinity : kept)) {
      this.held.bytes -= FRAME_BYTES + frame.rest.length;
      for (const key of [frame.key, ...(frame.coarseKeys ?? [])]) {
        const alike = this.byKey.get(key);
        if (alike?.length === 1) this.byKey.delete(key);
        else alike?.shift();
      }
    }
    while (!this.isDone && this.firstUs <= endUs && this.latestUs <= endUs) {
      if (!this.batch || this.row === this.batch.count) {
        this.reader ??= await openFile(this.tap, undefined, BUFFER_BYTES);
        [this.batch, this.row] = [await this.reader.next(), 0];
        this.finder.describe(this.reader.interfaces);
      }
      if (this.batch) this.read(this.batch, startUs, endUs);
      else await this.close();
      if (this.held.bytes > MOST_HELD_BYTES) {
        throw new InputError(
          `${this.tap.name}: too many frames lie near the packet's time to hold them; give a smaller --skew, record with a shorter --page, or leave out --confirm`,
        );
      }
    }
  }

  async close(): Promise<void> {
    await this.reader?.close();
    [this.isDone, this.reader, this.batch] = [true, undefined, undefined];
  }

  private read(batch: PacketBatch, startUs: number, endUs: number): void {
    const bytes = bufferOf(batch.bytes);
    while (this.row < batch.count && this.latestUs <= endUs) {
      const row = this.row++;
      const timeUs = batch.timeUs[row] - this.clock.aheadAt(batch.timeUs[row]) - this.offsetUs;
      this.latestUs = Math.max(this.latestUs, timeUs);
      if (timeUs < startUs || batch.version[row] === 0) continue;
      const series = this.finder.placeOf(batch, row);
      let result = series === NOT_OURS ? undefined : readRow(batch, row, layout);
      for (let depth = 0; result === 'ok' && depth < MOST_NESTED; depth++, result = readCarried(layout, layout)) {
        this.add({
          tap: this.tap,
          number: batch.firstFrame + row,
          timeUs,
          capturedUs: batch.timeUs[row],
          series,
          sender: this.finder.senderOf(batch, row),
          key: keyBuffer.toString('latin1', 0, writeKey(layout, this.digestBytes, keyBuffer)),
          hopLimit: bytes[layout.hopLimitAt],
          coarseKeys: undefined,
          rest: restOf(layout, this.digestBytes, bytes),
        });
      }
    }
  }

  /** The frame's packet is in `layout`. */
  private add(frame: Frame): void {
    this.frames.push(frame);
    this.held.bytes += FRAME_BYTES + frame.rest.length;
    for (let key = frame.key, next = 0; ; next++) {
      if (!this.byKey.get(key)?.push(frame)) this.byKey.set(key, [frame]);
      const length = hasCoarseKeys(this.digestBytes) ? writeCoarseKey(layout, next, keyBuffer) : 0;
      if (length === 0) return;
      (frame.coarseKeys ??= []).push((key = keyBuffer.toString('latin1', 0, length)));
    }
  }
}
