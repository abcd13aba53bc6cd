import type { Captured } from '../archive/accounts.js';
import { seriesOf } from '../archive/series.js';
import type { PacketBatch } from '../capture/batch.js';
import { ClockReader } from '../capture/clock.js';
import type { Drop } from '../capture/framer.js';
import type { CaptureReader } from '../capture/reader.js';
import type { BatchDigests } from '../digest/batch-digests.js';
import type { Binding } from '../discover/bindings.js';
import { openFile } from '../discover/mirrors.js';
import { wiringWarnings } from '../discover/wiring.js';
import { counted, formatCount } from '../io/units.js';
import type { NetworkMap } from '../topology/network-map.js';
import { SeriesFinder } from './find-series.js';
import { RowNotes, type Rows } from './due-rows.js';

/**
 * Any link has a few unreadable frames. Warn only if there are this many and they make up this share of the file, or if
 * they make up half of it.
 */
const Noticeable = { frames: 5, share: 0.01 } as const;
/** More would not fit in one line of warning. */
const MOST_REASONS_NAMED = 3;

function skipWarnings({ path, frames, skipped, hidingReasons }: CaptureReader): string[] {
  const reasons = [...hidingReasons].sort((first, second) => skipped[second] - skipped[first]);
  const count = reasons.reduce((sum, reason) => sum + skipped[reason], 0);
  if (count === 0 || count < Math.min(frames / 2, Math.max(Noticeable.frames, Noticeable.share * frames))) return [];
  const kinds = reasons.slice(0, MOST_REASONS_NAMED).map((reason) => `${reason}: ${formatCount(skipped[reason])}`);
  if (reasons.length > MOST_REASONS_NAMED) kinds.push('and others');
  return [
    `${path}: skipped ${formatCount(count)} of ${counted(frames, 'frame')} (${kinds.join('; ')}). Any IP packets ` +
      'in them cannot be traced; capture on an interface where they are unwrapped and in the clear',
  ];
}

/** One capture on its way into a router's records. Its times are corrected for the router's clock. */
export class CaptureFeed {
  readonly seriesFinder: SeriesFinder;
  private readonly clock: ClockReader;
  /** The rows from `row` on are still to be recorded. */
  batch: PacketBatch | undefined;
  private row = 0;
  private notes: RowNotes | undefined;
  done = false;
  /** Of the first frame, the latest frame so far, and the last one read. */
  firstUs: number;
  latestUs = -Infinity;
  lastUs = -Infinity;
  /** When a frame last came, or the wait for the first began. */
  heardMs = performance.now();
  reader: CaptureReader | undefined;
  digests: BatchDigests | undefined;
  /** What the capturing program says that it dropped, until that is taken into the books. */
  readonly drops: Drop[] = [];
  /** The times at which the file says that its capture began and ended, if it does. */
  private statedUs: number[] = [];
  private reading = false;
  private failure: Error | undefined;
  private readonly finalWarnings: string[] = [];
  private finalCounts = { frames: 0, bytesRead: 0, skipped: 0 };

  constructor(
    private readonly map: NetworkMap,
    readonly binding: Binding,
    private readonly createDigests: () => BatchDigests,
    private readonly signal?: AbortSignal,
  ) {
    this.seriesFinder = new SeriesFinder(map, binding);
    this.clock = new ClockReader(binding.clock);
    this.firstUs = this.corrected(binding.firstUs);
    this.done = binding.bytes === 0;
  }

  get started(): boolean {
    return this.reading || this.done || this.reader !== undefined;
  }

  /** All that its binding lets it hold, so perhaps of any interface or direction. */
  get series(): number {
    return seriesOf(this.binding.interface, this.binding.direction);
  }

  /** For the router's profile. A frame of any kind counts. A pipe is known to be running, whether or not frames come. */
  get captured(): Captured[] {
    if (this.binding.isStream) return [];
    const timesUs = [...(this.latestUs > 0 ? [this.firstUs, this.latestUs] : []), ...this.statedUs];
    return [timesUs.length > 0 ? [this.series, Math.min(...timesUs), Math.max(...timesUs)] : [this.series, 0, 0]];
  }

  get counts(): { frames: number; bytesRead: number; skipped: number } {
    const { reader, digests } = this;
    if (!reader || !digests) return this.finalCounts;
    const notIp = Object.values(reader.skipped).reduce((sum, count) => sum + count, 0);
    return {
      frames: reader.frames,
      bytesRead: reader.bytesRead,
      skipped: notIp + digests.cutShort + digests.malformed,
    };
  }

  /** Starts to read the next batch, unless it is there or on its way. A failure is thrown by the next call. */
  request(onReady: () => void): void {
    if (this.failure) throw this.failure;
    if (this.reading || this.done || this.batch) return;
    this.reading = true;
    this.heardMs = performance.now();
    void this.read()
      .catch((error: Error) => (this.signal?.aborted ? (this.done = true) : (this.failure = error)))
      .finally(() => {
        this.reading = false;
        onReady();
      });
  }

  /** The rows before the first that is past the horizon. They are valid until the next `request`. */
  takeUpTo(horizonUs: number): Rows | undefined {
    const { batch, digests, notes, seriesFinder, row: start } = this;
    if (!batch || !digests || !notes) return undefined;
    let end = this.lastUs <= horizonUs ? batch.count : start;
    while (end < batch.count && batch.timeUs[end] <= horizonUs) end++;
    this.row = end;
    if (end === batch.count) this.batch = undefined;
    return end > start ? { batch, digests, notes, start, end, seriesFinder } : undefined;
  }

  /** Keeps only what is to be reported, since a run may go through thousands of rotated files. */
  async close(): Promise<void> {
    const { reader, digests, seriesFinder } = this;
    this.done = true;
    if (!reader || !digests) return;
    const { path } = reader;
    this.finalCounts = this.counts;
    this.finalWarnings.push(...reader.warnings, ...skipWarnings(reader), ...digests.warnings(path));
    if (reader.dropped > 0)
      this.finalWarnings.push(`${path}: the program that wrote it dropped ${counted(reader.dropped, 'frame')}`);
    if (seriesFinder.outsideFrames > 0) {
      const packets = counted(seriesFinder.outsideFrames, 'packet');
      this.finalWarnings.push(`${path}: left out ${packets} on interfaces that the topology does not have`);
    }
    this.reader = this.digests = this.batch = this.notes = undefined;
    await reader.close();
  }

  get warnings(): string[] {
    return this.finalWarnings;
  }

  /** For a time out of order, which `clock` cannot take. */
  private corrected(timeUs: number): number {
    return timeUs - new ClockReader(this.binding.clock).aheadAt(timeUs);
  }

  private async read(): Promise<void> {
    const reader = (this.reader ??= await openFile(this.binding, this.signal));
    const digests = (this.digests ??= this.createDigests());
    const batch = this.done ? undefined : await reader.next();
    this.seriesFinder.describe(reader.interfaces);
    for (const { count, startUs, endUs } of reader.drops.splice(0))
      this.drops.push({ count, startUs: this.corrected(startUs), endUs: this.corrected(endUs) });
    this.statedUs = [reader.runningFromUs, reader.runningToUs].filter(Number.isFinite).map((us) => this.corrected(us));
    if (!batch || this.done) return this.close();
    if (batch.firstFrame === 1) this.finalWarnings.push(...wiringWarnings(this.map, this.binding, batch));
    digests.compute(batch);
    this.clock.correct(batch);
    this.lastUs = batch.timeUs[batch.count - 1];
    this.latestUs = Math.max(this.latestUs, this.lastUs);
    this.firstUs = Math.min(this.firstUs, batch.timeUs[0]);
    this.heardMs = performance.now();
    if (this.notes?.capacity !== batch.capacity) this.notes = new RowNotes(batch.capacity);
    [this.batch, this.row, this.notes.places, this.notes.coarseAt] = [batch, 0, [], 0];
  }
}
