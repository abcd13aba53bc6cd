// The tallies and habits of one real router (see archive/accounts.ts), on their way to the archive.
import { Habit, NO_LABEL, type Captured, type Profile, type Tally, type TallyKind } from '../archive/accounts.js';
import { joinHeard, type RecordSink } from '../archive/records.js';
import type { Span } from '../archive/span.js';
import { SECOND_US } from '../io/units.js';
import { LONGEST_STAY_US } from '../transform/lanes.js';
import type { Books } from '../transform/ledger.js';

export class RouterBooks implements Books {
  /** By kind, second and series. */
  private readonly open = new Map<string, Tally>();
  private last: Tally | undefined;
  /** By series. */
  private readonly habits: (number | undefined)[] = [];
  private readonly firstSenders: (number | undefined)[] = [];
  private lossySpan: Span | undefined;
  private lastStrandedUs = -Infinity;
  private dropped = 0;
  private dropSpans: Span[] = [];

  constructor(
    private readonly router: number,
    private readonly sink: RecordSink,
  ) {}

  tally(kind: TallyKind, timeUs: number, series?: number): void {
    const startUs = Math.floor(timeUs / SECOND_US) * SECOND_US;
    if (this.last?.kind !== kind || this.last.startUs !== startUs || this.last.series !== series) {
      // The departure of a packet that was evicted comes later, and then looks as if it had never arrived.
      const endUs = startUs + SECOND_US - 1 + (kind === 'evicted' ? LONGEST_STAY_US : 0);
      const name = `${kind} ${startUs} ${series}`;
      this.last = this.open.get(name) ?? { kind, series, startUs, endUs, count: 0 };
      this.open.set(name, this.last);
    }
    this.last.count++;
    if (kind === 'stranded') this.lastStrandedUs = Math.max(this.lastStrandedUs, timeUs);
    if (kind === 'passedOn')
      this.lossySpan = [
        Math.min(timeUs, this.lossySpan?.[0] ?? timeUs),
        Math.max(timeUs, this.lossySpan?.[1] ?? timeUs),
      ];
  }

  /** Whether, after a time, packets arrived and never left, and none was passed on from a link that nobody captured. */
  onlyStrandedAfter(timeUs: number): boolean {
    return this.lastStrandedUs > timeUs && (this.lossySpan?.[1] ?? -Infinity) <= timeUs;
  }

  noteHabit(series: number, bits: number): void {
    if (series >= 0) this.habits[series] = (this.habits[series] ?? 0) | bits;
  }

  noteSender(series: number, address: number): void {
    if (series < 0 || address === NO_LABEL) return;
    if ((this.firstSenders[series] ??= address) !== address) this.noteHabit(series, Habit.shared);
  }

  noteDropped(count: number, span: Span): void {
    this.dropped += count;
    this.dropSpans.push(span);
  }

  /** Hands on the tallies that start before `timeUs`. */
  advance(timeUs: number): void {
    for (const [name, tally] of this.open) {
      if (tally.startUs >= timeUs) continue;
      this.sink.addTally?.(this.router, tally);
      this.open.delete(name);
      this.last = undefined;
    }
  }

  /** With the drops since the last call. */
  takeProfile(captured: Captured[]): Profile {
    const { router, dropped, dropSpans } = this;
    [this.dropped, this.dropSpans] = [0, []];
    const habits = this.habits.flatMap((bits, series): Profile['habits'] => (bits ? [[series, bits]] : []));
    return { router, habits, lossySpan: this.lossySpan, dropped, dropSpans, heard: [], captured: joinHeard(captured) };
  }
}
