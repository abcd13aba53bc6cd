// A row for each packet, written as its trace comes.
import { type CsvCell, toCsv } from '../io/csv.js';
import type { OutputFile } from '../io/output-file.js';
import type { Trace } from '../trace/explain/result.js';

/** Enough to share the cost of starting the CSV library. */
const ROWS_AT_ONCE = 256;

const listed = (items: readonly string[]): string => items.join(' | ');
const yesOrNo = (value: boolean | null | undefined): string => (typeof value === 'boolean' ? String(value) : '');

/** People's scripts count on this order, so a new column goes at the end. */
const COLUMNS: Record<string, (trace: Trace) => CsvCell> = {
  frame: (trace) => trace.packet,
  time: (trace) => trace.time,
  protocol: (trace) => trace.protocol,
  source: (trace) => trace.source,
  source_port: (trace) => trace.sourcePort,
  destination: (trace) => trace.destination,
  destination_port: (trace) => trace.destinationPort,
  status: (trace) => trace.status,
  origin: (trace) => listed(trace.origins),
  candidates: (trace) => listed(trace.candidates),
  forged: (trace) => yesOrNo(trace.forged),
  source_owner: (trace) => trace.sourceOwner,
  entry: ({ entries }) =>
    listed(
      entries.map((each) => `${`${each.router} ${each.interface}`.trimEnd()}${each.possible ? ' (possible)' : ''}`),
    ),
  path: ({ paths }) => listed(paths.map((path) => path.join(' > '))),
  // One number, so that the column can be sorted: that of the least certain path.
  false_positive_chance: ({ falsePositiveChances: chances }) => (chances.length > 0 ? Math.max(...chances) : undefined),
  fate: (trace) => trace.fate,
  request_origin: ({ request }) => request && listed(request.origins),
  reflected: (trace) => yesOrNo(trace.reflected),
};
const CELLS = Object.values(COLUMNS);

export class TraceCsv {
  private rows: CsvCell[][] = [Object.keys(COLUMNS)];

  constructor(private readonly file: Pick<OutputFile, 'write'>) {}

  add(trace: Trace): void {
    if (this.rows.push(CELLS.map((cell) => cell(trace))) === ROWS_AT_ONCE) this.flush();
  }

  flush(): void {
    this.file.write(toCsv(this.rows));
    this.rows = [];
  }
}
