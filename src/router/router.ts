import type { Account } from '../archive/accounts.js';
import { Damage, type Page, type RouterRecords, type Stretch } from '../archive/records.js';
import type { Digester } from '../digest/digester.js';
import { eitherChance } from '../filter/maths.js';
import { AskedQueries } from './asked.js';
import { Coverage, spokenForBy } from './coverage.js';
import { noRecord, NOTHING, type Answer, type Query, type Sighting } from './query.js';
import type { Transform } from '../transform/transform.js';
import { decodeTransform } from '../transform/transform-record.js';

const ALREADY_ASKED: Answer = { verdict: 'already-asked', sightings: NOTHING, transforms: NOTHING, unwatched: NOTHING };

/** A stretch with its pages sorted by series and label, and the span that it was read for. */
interface Window extends Stretch {
  startUs: number;
  endUs: number;
  /** By the low word of a digest that has many records: those of a span. */
  floods: Map<number, { high: number; startUs: number; endUs: number; records: Decoded[] }>;
}

interface Decoded {
  timeUs: number;
  transform: Transform;
  /** The same for records that say the same. */
  name: string;
}

const FLOOD_RECORDS = 8;
const MAX_FLOODS = 1024;

const distance = (page: Page, timeUs: number): number => Math.max(page.startUs - timeUs, timeUs - page.endUs);

/** Answers queries from one router's records. */
export class Router {
  private readonly coverage: Coverage;
  private readonly digest = new Uint32Array(2);
  private readonly habits: Map<number, number>;
  /** Its account at a time when nothing went amiss. */
  private readonly cleanAccount: Account | undefined;
  private window: Window | undefined;
  /** The series that the current query could not read. */
  private damaged: readonly number[] = NOTHING;

  constructor(
    private readonly records: RouterRecords,
    interfaces: number,
    private readonly digester: Digester,
    private readonly asked = new AskedQueries(),
  ) {
    this.coverage = new Coverage(records, interfaces);
    this.habits = new Map(records.profile?.habits);
    this.cleanAccount = records.profile && { habits: [...this.habits.values()].reduce((all, bits) => all | bits, 0) };
  }

  answer(session: string, queries: readonly Query[]): Answer[] {
    this.asked.enter(session);
    return queries.map((query) => this.answerOne(query));
  }

  private answerOne(query: Query): Answer {
    this.digester.digest(query.key, query.key.length, this.digest, 0);
    if (this.asked.isRepeat(query.number, this.digest[0] | 0, this.digest[1] | 0, query.elapsedUs))
      return ALREADY_ASKED;

    const timeUs = query.timeUs - query.elapsedUs;
    const startUs = timeUs - query.skewUs;
    const endUs = timeUs + query.skewUs;
    const window = this.windowFor(startUs, endUs);
    this.damaged = NOTHING;
    for (const span of window.damaged) if (span[0] <= endUs && span[1] >= startUs) this.damaged = this.coverage.all;
    const sightings = this.sightings(window.pages, timeUs, startUs, endUs);
    const transforms =
      window.transforms.length > 0 ? this.transforms(window, query.key, sightings, startUs, endUs) : NOTHING;

    let unwatched = this.coverage.unwatched(timeUs);
    let silence: Answer['silence'];
    if (this.damaged.length > 0) [unwatched, silence] = [[...new Set([...unwatched, ...this.damaged])], 'damaged'];
    else if (unwatched.length > 0) silence = timeUs < this.records.expiredBeforeUs ? 'expired' : 'not-watched';

    const seen = sightings.length > 0 || transforms.length > 0;
    if (!seen && silence && unwatched.length === this.coverage.all.length) {
      return noRecord(silence, this.coverage.nearest(timeUs));
    }
    const account = this.accountFor(window, startUs, endUs);
    return { verdict: seen ? 'yes' : 'no', sightings, transforms, unwatched, silence, account };
  }

  private accountFor({ tallies }: Window, startUs: number, endUs: number): Account | undefined {
    const { profile } = this.records;
    if (!profile || !this.cleanAccount || tallies.length + profile.dropped === 0) return this.cleanAccount;
    const account = { ...this.cleanAccount };
    for (const { kind, count, ...span } of tallies) {
      if (span.startUs <= endUs && span.endUs >= startUs) account[kind] = (account[kind] ?? 0) + count;
    }
    if (profile.dropSpans.some((span) => span[0] <= endUs && span[1] >= startUs)) account.dropped = profile.dropped;
    return account;
  }

  private windowFor(startUs: number, endUs: number): Window {
    const { window } = this;
    const slackUs = (endUs - startUs) / 4;
    const isSnug = window && window.endUs - window.startUs <= 8 * slackUs;
    if (window && isSnug && startUs >= window.startUs && endUs <= window.endUs) return window;
    // A little more than is needed, since the next packet to be traced usually comes just after this one.
    const span = { startUs: startUs - slackUs / 4, endUs: endUs + slackUs };
    const { pages, ...rest } = this.records.stretch(span.startUs, span.endUs);
    pages.sort((first, second) => first.series - second.series || first.label - second.label);
    return (this.window = { pages, ...rest, ...span, floods: new Map() });
  }

  private sightings(pages: Page[], timeUs: number, startUs: number, endUs: number): readonly Sighting[] {
    let sightings: readonly Sighting[] = NOTHING;
    for (let at = 0; at < pages.length;) {
      const { series, label } = pages[at];
      let falsePositiveChance = 0;
      let found: Page | undefined;
      for (; at < pages.length && pages[at].series === series && pages[at].label === label; at++) {
        const page = pages[at];
        if (page.startUs > endUs || page.endUs < startUs) continue;
        falsePositiveChance = eitherChance(falsePositiveChance, page.falsePositiveRate);
        if ((!found || distance(page, timeUs) < distance(found, timeUs)) && this.holds(page)) found = page;
      }
      if (!found) continue;
      const habits = this.habits.get(series) ?? 0;
      const sighting = { series, label, habits, falsePositiveChance, startUs: found.startUs, endUs: found.endUs };
      // There are two as a rule, and literals of the right length are cheaper than an array that grows.
      sightings =
        sightings.length === 0
          ? [sighting]
          : sightings.length === 1
            ? [sightings[0], sighting]
            : [...sightings, sighting];
    }
    return sightings;
  }

  private holds(page: Page): boolean {
    try {
      return page.has(this.digest[0] | 0, this.digest[1] | 0);
    } catch (error) {
      this.noteDamage(error, spokenForBy(page.series, this.coverage.interfaces));
      return false;
    }
  }

  private transforms(
    window: Window,
    key: Uint8Array,
    sightings: readonly Sighting[],
    startUs: number,
    endUs: number,
  ): readonly Transform[] {
    // A page that reaches past the window answers for all of its time, so its transforms must too.
    for (const each of sightings) [startUs, endUs] = [Math.min(startUs, each.startUs), Math.max(endUs, each.endUs)];
    const found = new Map<string, Transform>();
    for (const { timeUs, name, transform } of this.recordsFor(window, key, startUs, endUs)) {
      // Of several records that say the same, the least sure one stands.
      const isLessSure = transform.kind === 'rewrite' && transform.ambiguous;
      if (timeUs >= startUs && timeUs <= endUs && (isLessSure || !found.has(name))) found.set(name, transform);
    }
    return [...found.values()];
  }

  /** At least those in the span. A flood of one packet has many, which are read once for all its queries. */
  private recordsFor(window: Window, key: Uint8Array, startUs: number, endUs: number): Decoded[] {
    const [low, high] = this.digest;
    const known = window.floods.get(low);
    if (known?.high === high && known.startUs <= startUs && known.endUs >= endUs) return known.records;
    const isFlood = known?.high === high;
    if (isFlood) [startUs, endUs] = [Math.min(startUs, window.startUs), Math.max(endUs, window.endUs)];
    const records: Decoded[] = [];
    const { damaged } = this;
    for (const table of window.transforms) {
      try {
        for (const { timeUs, payload } of table.find(low, high)) {
          if (timeUs < startUs || timeUs > endUs) continue;
          const transform = decodeTransform(payload, key, timeUs);
          records.push({
            timeUs,
            transform,
            name: transform.kind + ('key' in transform ? transform.key.join() : transform.tunnel),
          });
        }
      } catch (error) {
        this.noteDamage(error, this.coverage.all);
      }
    }
    if (records.length >= FLOOD_RECORDS && damaged === this.damaged && window.floods.size < MAX_FLOODS)
      window.floods.set(low, { high, startUs, endUs, records });
    return records;
  }

  private noteDamage(error: unknown, series: readonly number[]): void {
    if (!(error instanceof Damage)) throw error;
    this.records.onDamage?.(error);
    this.damaged = [...this.damaged, ...series];
  }
}
