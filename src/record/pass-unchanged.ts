// Records the packets that a router passed on unchanged, a column at a time and in no order. Pairing the rows one by
// one, as insert-packets.ts does with the rest, is the plain version of this.
import { NO_LABEL } from '../archive/accounts.js';
import { Direction, type PacketBatch } from '../capture/batch.js';
import { sourceMac } from '../capture/link-facts.js';
import type { Series } from '../router/recorder.js';
import { mayBeCut, type RouterPages } from '../router/router-pages.js';
import type { Ledger } from '../transform/ledger.js';
import { capturedDirection } from '../transform/recent-packets.js';
import { NO_SLOT, Shortcut } from '../transform/shortcut.js';
import { addressHash } from '../transform/features.js';
import type { CaptureFeed } from './read-capture.js';
import type { RouterBooks } from './router-books.js';

/** The rows of a feed from its `row` up to `end`. */
export interface Rows {
  feed: CaptureFeed;
  batch: PacketBatch;
  end: number;
}

interface Columns {
  series: Int32Array;
  slots: Int32Array;
}

const hopLimitOf = ({ bytes, ipOffset, version }: PacketBatch, row: number): number =>
  bytes[ipOffset[row] + (version[row] === 4 ? 8 : 7)];

export class UnchangedPasser {
  private readonly shortcut = new Shortcut();
  private readonly columns: Columns[] = [];

  constructor(
    private readonly pages: RouterPages,
    private readonly books: RouterBooks,
    private readonly ledger: Ledger,
  ) {}

  /** Marks in each feed's `passed` the rows that it has recorded. */
  take(due: readonly Rows[]): void {
    const { columns } = this;
    while (columns.length < due.length) columns.push({ series: Shortcut.newColumn(), slots: Shortcut.newColumn() });
    this.shortcut.nextRound();
    due.forEach((rows, at) => this.arrive(rows, columns[at]));
    due.forEach((rows, at) => this.depart(rows, columns[at]));
    due.forEach((rows, at) => this.insert(rows, columns[at]));
    due.forEach((rows, at) => this.account(rows, columns[at]));
  }

  private arrive({ feed, batch, end }: Rows, { series, slots }: Columns): void {
    const { shortcut } = this;
    const { seriesFinder, clockOffsetUs, row: first } = feed;
    const { present, words } = feed.digests ?? {};
    if (!present || !words) return;
    for (let row = first, last = NaN, isIn = false; row < end; row++) {
      const number = present[row] !== 1 ? -1 : (seriesFinder.fixedSeries ?? seriesFinder.placeOf(batch, row));
      if (number !== last) {
        last = number;
        isIn = number >= 0 && capturedDirection(number) === Direction.in;
        if (number >= 0) seriesFinder.noteCaptured(number);
      }
      series[row] = number;
      slots[row] = isIn
        ? shortcut.arrive(
            words[2 * row] | 0,
            words[2 * row + 1] | 0,
            batch.timeUs[row] - clockOffsetUs,
            hopLimitOf(batch, row),
          )
        : NO_SLOT;
    }
  }

  private depart({ feed, batch, end }: Rows, { series, slots }: Columns): void {
    const { shortcut } = this;
    const { clockOffsetUs, row: first } = feed;
    const words = feed.digests?.words;
    if (!words) return;
    for (let row = first, last = NaN, isOut = false; row < end; row++) {
      if (series[row] !== last) isOut = (last = series[row]) >= 0 && capturedDirection(last) === Direction.out;
      if (isOut)
        slots[row] = shortcut.depart(words[2 * row] | 0, words[2 * row + 1] | 0, batch.timeUs[row] - clockOffsetUs);
    }
  }

  private insert({ feed, batch, end }: Rows, { series, slots }: Columns): void {
    const { shortcut, pages } = this;
    const { clockOffsetUs, passed, row: first } = feed;
    const words = feed.digests?.words;
    if (!words) return;
    let part: Series | undefined;
    for (let row = first, last = NaN, isIn = false, lastLabel = NaN; row < end; row++) {
      if (!shortcut.hasPassed(slots[row])) continue;
      passed[row] = 1;
      const number = series[row];
      if (number !== last) {
        isIn = capturedDirection((last = number)) === Direction.in;
        lastLabel = NaN;
      }
      const label = isIn ? Math.max(NO_LABEL, sourceMac(batch, row)) : NO_LABEL;
      if (label !== lastLabel || !part?.current) {
        this.books.noteSender(number, (lastLabel = label));
        part = pages.partOf(number, label);
      }
      part.add(batch.timeUs[row] - clockOffsetUs, words[2 * row] | 0, words[2 * row + 1] | 0);
      pages.insertions++;
      if (mayBeCut(batch, row)) pages.insertCoarseRow(batch, row, number, label, batch.timeUs[row] - clockOffsetUs);
    }
  }

  private account({ feed: { passed, row: first }, batch, end }: Rows, { series, slots }: Columns): void {
    const { shortcut, ledger } = this;
    const { bytes, ipOffset, version } = batch;
    for (let row = first, last = NaN, isIn = false; row < end; row++) {
      if (passed[row] === 0) continue;
      if (series[row] !== last) isIn = capturedDirection((last = series[row])) === Direction.in;
      const size = version[row] === 4 ? 4 : 16;
      const sourceAt = ipOffset[row] + (size === 4 ? 12 : 8);
      const source = addressHash(bytes, sourceAt, size);
      ledger.noteOutside(isIn ? source : addressHash(bytes, sourceAt + size, size));
      if (!isIn) ledger.notePassed(last, shortcut.arrivalHopLimit(slots[row]), hopLimitOf(batch, row), source);
    }
  }
}
