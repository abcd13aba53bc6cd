import { Habit, senderOfCarried, type Account } from '../archive/accounts.js';
import { heldBy, sourceTag, type Held } from '../archive/held-addresses.js';
import { Damage, type Page, type RouterRecords, type Stretch } from '../archive/records.js';
import { directionOf, interfaceOf, LOCAL_SERIES } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import type { Digester } from '../digest/digester.js';
import { mappedKeys } from './apply-mappings.js';
import { AskedQueries } from './asked.js';
import { Coverage, spokenForBy } from './coverage.js';
import { noRecord, NOTHING, type Answer, type Query, type Sighting } from './query.js';
import { PageList, Reach } from './reach.js';
import type { Transform } from '../transform/transform.js';
import { decodeTransform, onwardHigh } from '../transform/transform-record.js';

const ALREADY_ASKED: Answer = { verdict: 'already-asked', sightings: NOTHING, transforms: NOTHING, unwatched: NOTHING };

/** A stretch with its pages sorted by series and label, and the span that it was read for. */
interface Window extends Omit<Stretch, 'pages'> {
  list: PageList;
  startUs: number;
  endUs: number;
  /** The decoded records of digests that have many, as in a flood, by the digest's two words XORed. */
  floods: Map<number, { high: number; startUs: number; endUs: number; records: Decoded[] }>;
}

interface Decoded {
  timeUs: number;
  transform: Transform;
  /** Equal for records with equal contents, so that repeats can be dropped. */
  name: string;
}

/** A file is taken to have been running for this long before its first frame, and in version 2 after its last. */
const IDLE_US = 1_000_000;
/** Captures lose frames while a machine is overloaded. This long before or after, that says nothing of them. */
const LOSSY_US = 3600 * 1_000_000;
/** With this many records, a digest's are worth keeping decoded. That is done for a bounded number of digests. */
const FLOOD_RECORDS = 8;
const MAX_FLOODS = 1024;
/** More rewrites or requests than this are those of a flood of one packet. A datagram has 45 fragments at most on Ethernet. */
const MOST_LISTED = 128;

const nameOf = (transform: Transform): string =>
  transform.kind + ('key' in transform ? transform.key.join() : transform.tunnel);

/** Whether a page may hold arrivals, or else departures. */
const holds = ({ series }: Page, arrivals: boolean): boolean =>
  series !== LOCAL_SERIES && directionOf(series) !== (arrivals ? Direction.out : Direction.in);

/** An answer that may be sent says only whether a sender has the address that was asked about. */
function withHeldFor(key: Uint8Array, answer: Answer): Answer {
  if (!answer.sightings.some(({ held }) => held?.length)) return answer;
  const wanted = sourceTag(key);
  const sightings = answer.sightings.map((each) => ({ ...each, held: each.held?.filter((tag) => tag === wanted) }));
  return { ...answer, sightings };
}

/** Answers queries from one router's records. */
export class Router {
  private readonly coverage: Coverage;
  private readonly digest = new Uint32Array(2);
  private readonly otherDigest = new Uint32Array(2);
  private readonly relays: Set<number>;
  private readonly held: Map<number, Held>;
  private readonly habits: Map<number, number>;
  /** Its account at a time when nothing went amiss. */
  private readonly cleanAccount: Account | undefined;
  private window: Window | undefined;
  private reach: Reach | undefined;
  /** What holds for every query that `reach` suits. */
  private unwatched: readonly number[] = NOTHING;
  private account: Account | undefined;
  private isDamaged = false;
  /** The series that the current query could not read. */
  private damaged: readonly number[] = NOTHING;

  constructor(
    private readonly records: RouterRecords,
    interfaces: number,
    private readonly digester: Digester,
    private readonly asked = new AskedQueries(),
  ) {
    this.coverage = new Coverage(records, interfaces);
    this.relays = new Set(records.profile?.relays);
    this.held = new Map(records.profile?.held?.map((each) => [each.sender, each]));
    this.habits = new Map(records.profile?.habits);
    this.cleanAccount = records.profile && { habits: [...this.habits.values()].reduce((all, bits) => all | bits, 0) };
  }

  answer(session: string, queries: readonly Query[]): Answer[] {
    this.asked.enter(session);
    const { digest } = this;
    return queries.map(({ number, key, timeUs, elapsedUs, skewUs, isForward }) => {
      this.digester.digest(key, key.length, digest, 0);
      if (this.asked.isRepeat(number, digest[0] | 0, digest[1] | 0, elapsedUs)) return ALREADY_ASKED;
      return withHeldFor(key, this.lookUp(key, digest, timeUs - elapsedUs, skewUs, isForward));
    });
  }

  /** What the records say of a key. Queries near in time that find the same pages get the very same object. */
  lookUp(key: Uint8Array, digest: Uint32Array, timeUs: number, skewUs: number, isForward = false): Answer {
    const window = this.windowFor(timeUs - skewUs, timeUs + skewUs);
    window.list.countQuery();
    const reach = this.reachFor(window, timeUs, skewUs);
    this.damaged = this.isDamaged ? this.coverage.all : NOTHING;
    const found = reach.probe(digest[0] | 0, digest[1] | 0, timeUs, this.onPageError);
    const transforms =
      window.transforms.length + window.mappings.length > 0
        ? this.transforms(window, reach, key, digest, found.pages, timeUs - skewUs, timeUs + skewUs, isForward)
        : NOTHING;
    const isWhole = this.damaged.length === 0;
    if (isWhole && found.answer && transforms.length === 0) return found.answer;
    const sightings =
      (isWhole && found.answer?.sightings) ||
      found.places.map((at) => this.sightingOf(window.list, at, reach.chanceAt(at)));
    const plain = isWhole && !found.answer ? this.answerOf(sightings, NOTHING, timeUs) : undefined;
    if (plain && plain.verdict !== 'no-record') found.answer = plain;
    return (transforms.length === 0 && plain) || this.answerOf(sightings, transforms, timeUs);
  }

  private answerOf(sightings: readonly Sighting[], transforms: readonly Transform[], timeUs: number): Answer {
    let { unwatched } = this;
    let silence: Answer['silence'];
    if (this.damaged.length > 0) [unwatched, silence] = [[...new Set([...unwatched, ...this.damaged])], 'damaged'];
    else if (unwatched.length > 0) silence = timeUs < this.records.expiredBeforeUs ? 'expired' : 'not-watched';

    const seen = sightings.length > 0 || transforms.length > 0;
    if (!seen && silence && unwatched.length === this.coverage.all.length) {
      return noRecord(silence, this.coverage.nearest(timeUs));
    }
    return { verdict: seen ? 'yes' : 'no', sightings, transforms, unwatched, silence, account: this.account };
  }

  private reachFor(window: Window, timeUs: number, skewUs: number): Reach {
    const unwatched = this.coverage.unwatched(timeUs);
    if (this.reach?.suits(timeUs, skewUs) && unwatched === this.unwatched) return this.reach;
    const reach = new Reach(window.list, timeUs, skewUs);
    this.unwatched = unwatched;
    this.isDamaged = window.damaged.some((span) => reach.reaches(...span));
    this.account = this.accountFor(window, reach);
    return (this.reach = reach);
  }

  private accountFor({ tallies }: Window, reach: Reach): Account | undefined {
    const { profile } = this.records;
    if (
      !profile ||
      !this.cleanAccount ||
      (tallies.length + profile.dropped + profile.heard.length === 0 && !profile.lossySpan && !profile.captured)
    )
      return this.cleanAccount;
    const account = { ...this.cleanAccount };
    const { lossySpan } = profile;
    if (lossySpan && !reach.reaches(lossySpan[0] - LOSSY_US, lossySpan[1] + LOSSY_US)) account.habits &= ~Habit.lossy;
    for (const { kind, series, count, startUs, endUs } of tallies) {
      if (!reach.reaches(startUs, endUs)) continue;
      account[kind] = (account[kind] ?? 0) + count;
      if (series)
        account.unfollowedOn = [...new Set(account.unfollowedOn).add(interfaceOf(series))].sort((a, b) => a - b);
    }
    if (profile.dropSpans.some((span) => reach.reaches(...span))) account.dropped = profile.dropped;
    const idle = profile.heard.filter(([, firstUs, lastUs]) => !reach.isIn(firstUs - IDLE_US, lastUs + IDLE_US));
    if (idle.length > 0) account.idle = idle.map(([at]) => at);
    const silent = profile.captured?.filter(([, firstUs, lastUs]) => !reach.isIn(firstUs - IDLE_US, lastUs));
    if (silent?.length) account.silent = silent;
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
    this.reach = undefined;
    return (this.window = {
      list: new PageList(pages),
      ...rest,
      ...span,
      floods: new Map(),
    });
  }

  private sightingOf({ pages, sightings }: PageList, place: number, falsePositiveChance: number): Sighting {
    const known = sightings[place];
    if (known?.falsePositiveChance === falsePositiveChance) return known;
    const found = pages[place];
    const { series, isCarried, startUs, endUs } = found;
    const label = isCarried ? senderOfCarried(found.label) : found.label;
    const isRelayed = series !== LOCAL_SERIES && this.relays.has(label);
    const { tags, varies } = (holds(found, true) && heldBy(this.held, interfaceOf(series), label)) || {};
    const own = (isCarried ? Habit.carried : 0) | (isRelayed ? Habit.relayed : 0) | (varies ? Habit.varies : 0);
    const habits = (this.habits.get(series) ?? 0) | own;
    return (sightings[place] = { series, label, habits, held: tags ?? undefined, falsePositiveChance, startUs, endUs });
  }

  private readonly onPageError = (error: unknown, { series }: Page): void =>
    this.noteDamage(error, spokenForBy(series, this.coverage.interfaces));

  private transforms(
    window: Window,
    reach: Reach,
    key: Uint8Array,
    digest: Uint32Array,
    pages: readonly Page[],
    startUs: number,
    endUs: number,
    isForward: boolean,
  ): readonly Transform[] {
    const timeUs = (startUs + endUs) / 2;
    // A page that reaches past the window answers for all of its time, so its transforms must too.
    for (const page of pages) {
      startUs = Math.min(startUs, page.startUs);
      endUs = Math.max(endUs, page.endUs);
    }
    let records = this.recordsFor(window, key, digest[0], digest[1], startUs, endUs);
    if (isForward) {
      const onward = this.recordsFor(window, key, digest[0], onwardHigh(digest[1]), startUs, endUs);
      const tunnels = records.filter(({ transform }) => 'tunnel' in transform);
      records = tunnels.length > 0 ? [...tunnels, ...onward] : onward;
    }
    const hasPassed = window.mappings.length > 0 && pages.some((page) => holds(page, isForward));
    const mapped = hasPassed
      ? this.mapped(window, reach, { key, tag: digest[0], isForward, startUs, endUs }, timeUs)
      : NOTHING;
    if (records.length === 0 && mapped.length <= MOST_LISTED) return mapped;
    records = [...mapped.map((transform) => ({ timeUs, transform, name: nameOf(transform) })), ...records];
    const found = new Map<string, Transform>();
    let listed = 0;
    for (const { timeUs, name, transform } of records) {
      if (timeUs < startUs || timeUs > endUs) continue;
      const isNew = !found.has(name);
      // A backward trace must hear of every rewrite, since each may lead to another sender.
      const isCounted = isNew && 'ambiguous' in transform && (isForward || transform.kind === 'request');
      if (isCounted && listed++ >= MOST_LISTED) {
        if (listed === MOST_LISTED + 1) found.set(name, { ...transform, ambiguous: true });
        if (isForward) break;
      } else if (isNew || ('ambiguous' in transform && transform.ambiguous)) {
        // If several records give the same key, the least sure one stands, so that no doubt is lost.
        found.set(name, transform);
      }
    }
    return [...found.values()];
  }

  /** A mapping says what a packet of its flow would have been. That is believed if the other side's pages hold it. */
  private mapped(window: Window, reach: Reach, query: Parameters<typeof mappedKeys>[2], timeUs: number): Transform[] {
    const digest = this.otherDigest;
    const found: Transform[] = [];
    try {
      for (const other of mappedKeys(window.mappings, this.digester, query)) {
        this.digester.digest(other.key, other.key.length, digest, 0);
        const { pages } = reach.probe(digest[0] | 0, digest[1] | 0, timeUs, this.onPageError);
        if (!pages.some((page) => holds(page, !query.isForward))) continue;
        found.push({ kind: 'rewrite', key: other.key, ambiguous: false, ...(other.isLoose && { loose: true }) });
      }
    } catch (error) {
      this.noteDamage(error, this.coverage.all);
    }
    return found;
  }

  /**
   * A digest's transform records in a span, and perhaps more. A flood of one packet has many, which are read once for
   * all its queries.
   */
  private recordsFor(
    window: Window,
    key: Uint8Array,
    low: number,
    high: number,
    startUs: number,
    endUs: number,
  ): Decoded[] {
    const known = window.floods.get(low ^ high);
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
          records.push({ timeUs, transform, name: nameOf(transform) });
        }
      } catch (error) {
        this.noteDamage(error, this.coverage.all);
      }
    }
    if (records.length >= FLOOD_RECORDS && damaged === this.damaged && window.floods.size < MAX_FLOODS)
      window.floods.set(low ^ high, { high, startUs, endUs, records });
    return records;
  }

  private noteDamage(error: unknown, series: readonly number[]): void {
    if (!(error instanceof Damage)) throw error;
    this.records.onDamage?.(error);
    this.damaged = [...this.damaged, ...series];
  }
}
