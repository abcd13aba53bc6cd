import type { PacketBatch } from '../capture/batch.js';
import type { BatchDigests } from '../digest/batch-digests.js';
import type { Series } from '../router/recorder.js';
import type { SeriesFinder } from './find-series.js';

/** How far a row has come: to be paired, paired by the join, or of no further interest. */
export const Step = { open: 0, joined: 1, done: 2 } as const;

/** Where the frames with one link header go. */
export interface Place {
  series: number;
  label: number;
  /** As in `ways`. */
  way: number;
  /** Their sender is not in the topology, and not yet known to forward. */
  isUnlisted: boolean;
  /** Absent if they go into no page, or not yet. */
  part: Series | undefined;
}

/** What the steps of recording tell each other about the rows of one batch. */
export class RowNotes {
  readonly series: Int32Array;
  /** The direction of a row that the join may pair, and `unknown` for any other. */
  readonly ways: Uint8Array;
  /** For the join's own use. */
  readonly entries: Int32Array;
  readonly steps: Uint8Array;
  /** By link (digest/row-facts.ts). */
  places: (Place | undefined)[] = [];
  /** Where the next row's coarse keys begin in the batch's list. */
  coarseAt = 0;

  constructor(readonly capacity: number) {
    this.series = new Int32Array(capacity);
    this.ways = new Uint8Array(capacity);
    this.entries = new Int32Array(capacity);
    this.steps = new Uint8Array(capacity);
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

/** Visits the rows whose step is at most `step`, earliest first, as far as each capture's own order allows. */
export function inOrderOfTime(due: readonly Rows[], step: number, visit: (rows: Rows, row: number) => void): void {
  const nextFrom = ({ notes, end }: Rows, row: number): number => {
    while (row < end && notes.steps[row] > step) row++;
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
