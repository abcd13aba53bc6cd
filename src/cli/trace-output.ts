// Printing traces as they come, so that a million need no more memory than a few.
import { OutputFile } from '../io/output-file.js';
import { printable } from '../io/terminal.js';
import { withoutRepeats } from '../view/notes-shown.js';
import { summaryLines } from '../view/summary-text.js';
import { traceLines } from '../view/trace-text.js';
import type { Trace, TraceResult } from '../trace/explain/result.js';
import { print } from './print.js';

/** More packets than this are summed up, unless their log is asked for. */
const MAX_SHOWN = 3;
const MAX_REMEMBERED_NOTES = 1000;
const MAX_HELD_CHARACTERS = 32 << 20;

export class TextTraceOutput {
  private readonly shown: Trace[] = [];
  /** The notes that were printed with the logs. One that is about the whole run is not printed again. */
  private readonly said = new Set<string>();
  private count = 0;
  private opening: string[] = [];

  constructor(private readonly flags: { summary?: boolean; log?: boolean }) {}

  /** One more than are shown is enough to tell that there are too many. */
  get tracesWanted(): number {
    return this.flags.log ? Infinity : MAX_SHOWN + 1;
  }

  /** Lines for before the first trace. They wait, so that they do not cross the progress bar. */
  open(lines: string[]): void {
    this.opening = [...lines, ''];
  }

  add(described: () => Trace): void {
    this.count++;
    if (this.flags.log) this.printNow(described());
    else if (this.count <= MAX_SHOWN) this.shown.push(described());
  }

  finish(result: TraceResult): void {
    const sections = this.count <= MAX_SHOWN ? this.shown.map(traceLines) : [];
    const totals =
      sections.length > 0
        ? withoutRepeats(result, this.shown)
        : { ...result, notes: result.notes.filter((note) => !this.said.has(note)) };
    if (this.flags.summary || this.count !== 1) sections.push(summaryLines(totals));
    const lines = sections.flatMap((section) => ['', ...section]);
    print([...this.opening, ...(this.flags.log && !this.flags.summary && this.count > 0 ? lines : lines.slice(1))]);
  }

  private printNow(trace: Trace): void {
    print([...(this.count > 1 ? [''] : this.opening.splice(0)), ...traceLines(trace)]);
    if (this.said.size < MAX_REMEMBERED_NOTES) for (const note of trace.notes) this.said.add(note);
  }
}

/** Holds the traces back for as long as it can, so that a run that fails prints no half of a value. */
export class JsonTraceOutput {
  readonly tracesWanted = Infinity;
  private readonly file = new OutputFile('-');
  private held: string[] | undefined = [];
  private heldCharacters = 0;
  private count = 0;

  constructor(private readonly flags: { summary?: boolean }) {}

  add(described: () => Trace): void {
    const text = `${this.count++ > 0 ? ',' : ''}\n${printable(JSON.stringify(described()))}`;
    if (!this.held) return this.file.write(text);
    this.held.push(text);
    if ((this.heldCharacters += text.length) > MAX_HELD_CHARACTERS) this.release('{');
  }

  finish(result: TraceResult): void {
    const fields = Object.entries(result)
      .map(([name, value]) => `"${name}": ${printable(JSON.stringify(value))}`)
      .join(',\n');
    if (this.flags.summary) this.file.write(`{${fields}}\n`);
    else if (this.held) {
      this.release(`{${fields},\n`);
      this.file.write(']}\n');
    } else this.file.write(`],\n${fields}}\n`);
    this.file.finish();
  }

  private release(opening: string): void {
    this.file.write(`${opening}"traces": [`);
    for (const text of this.held ?? []) this.file.write(text);
    this.held = undefined;
  }
}
