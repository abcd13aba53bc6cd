import type { PacketBatch } from '../capture/batch.js';
import type { BatchDigests } from '../digest/batch-digests.js';
import type { SeriesFinder } from './find-series.js';

/** What the steps of recording tell each other about the rows of one batch. */
export class RowNotes {
  readonly series: Int32Array;
  /** The direction of a row that a shortcut may pair, and `unknown` for any other. */
  readonly ways: Uint8Array;
  /** For a shortcut's own use. */
  readonly entries: Uint16Array;
  /** 1 once the pairing has no need to see the row. */
  readonly isDone: Uint8Array;

  constructor(readonly capacity: number) {
    this.series = new Int32Array(capacity);
    this.ways = new Uint8Array(capacity);
    this.entries = new Uint16Array(capacity);
    this.isDone = new Uint8Array(capacity);
  }
}

/** The rows of one capture that are recorded in this round: from `start` up to `end`. */
export interface Rows {
  batch: PacketBatch;
  digests: BatchDigests;
  notes: RowNotes;
  start: number;
  end: number;
  seriesFinder: SeriesFinder;
}

/** Visits the rows that are not done, earliest first, as far as each capture's own order allows. */
export function inOrderOfTime(due: readonly Rows[], visit: (rows: Rows, row: number) => void): void {
  const nextFrom = ({ notes, end }: Rows, row: number): number => {
    while (row < end && notes.isDone[row] === 1) row++;
    return row;
  };
  const nextRows = due.map((rows) => nextFrom(rows, rows.start));
  // Each turn, the capture whose next row is earliest goes on until it has passed another's.
  for (;;) {
    let first = -1;
    let firstUs = Infinity;
    let secondUs = Infinity;
    for (let at = 0; at < due.length; at++) {
      const { batch, end } = due[at];
      const timeUs = nextRows[at] < end ? batch.timeUs[nextRows[at]] : Infinity;
      secondUs = Math.min(secondUs, Math.max(firstUs, timeUs));
      if (timeUs >= firstUs) continue;
      first = at;
      firstUs = timeUs;
    }
    if (first < 0) return;
    const rows = due[first];
    let row = nextRows[first];
    do visit(rows, row);
    while ((row = nextFrom(rows, row + 1)) < rows.end && rows.batch.timeUs[row] <= secondUs);
    nextRows[first] = row;
  }
}
