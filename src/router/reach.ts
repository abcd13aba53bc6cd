// A cache for tracing many packets. Queries that are close in time probe the same pages (a Reach), and those for which
// the same pages say yes (a Found) can share one Answer object.
import type { Page } from '../archive/records.js';
import { eitherChance } from '../filter/maths.js';
import type { Answer, Sighting } from './query.js';
import { Sieve } from './sieve.js';

/** One combination of pages that have said yes. Every query that finds just these pages can have the same answer. */
class Found {
  /** With no transforms. An answer that has some shares its `sightings`. */
  answer: Answer | undefined = undefined;

  /** `places` are the pages' indexes in their PageList. */
  constructor(
    readonly places: readonly number[],
    readonly pages: readonly Page[],
  ) {}
}

/** Bounds the memory of one Reach, where overfull filters say yes at random: the pages in all its combinations. */
const MAX_FOUND_PAGES = 1 << 16;

/**
 * A sieve repays its making once this many pages have had this many queries. Evidence holds only what one query reads,
 * so a single query must never make one.
 */
const SIEVE_FROM = { pages: 64, queries: 16 } as const;

/** Pages in order of series and label, which many Reaches share. There may be thousands, so their times are in columns. */
export class PageList {
  readonly startsUs: Float64Array;
  readonly endsUs: Float64Array;
  /** By place: where its part begins. A part is the pages of one series and label, which make one sighting. */
  readonly parts: Int32Array;
  readonly places: readonly number[];
  /** By place: the sighting that was last made of it. */
  readonly sightings: (Sighting | undefined)[];
  sieve: Sieve | undefined = undefined;
  private queries = 0;

  constructor(readonly pages: Page[]) {
    pages.sort((first, second) => first.series - second.series || first.label - second.label);
    this.startsUs = new Float64Array(pages.map(({ startUs }) => startUs));
    this.endsUs = new Float64Array(pages.map(({ endUs }) => endUs));
    this.places = [...pages.keys()];
    this.sightings = pages.map(() => undefined);
    this.parts = new Int32Array(pages.length);
    for (let at = 1; at < pages.length; at++) {
      const isSamePart = pages[at].series === pages[at - 1].series && pages[at].label === pages[at - 1].label;
      this.parts[at] = isSamePart ? this.parts[at - 1] : at;
    }
  }

  countQuery(): void {
    if (this.pages.length >= SIEVE_FROM.pages && ++this.queries === SIEVE_FROM.queries)
      this.sieve = new Sieve(this.pages);
  }
}

/**
 * The pages within one query's skew. It also suits any later query whose time is near enough to select the same pages.
 */
export class Reach {
  /** By a hash of their places. */
  private readonly combinations = new Map<number, Found>();
  private foundPages = 0;
  /** The places of the pages that the current probe has found. */
  private readonly places: number[] = [];
  private fromUs = -Infinity;
  private toUs = Infinity;
  /** A key that a mapping gave is probed to confirm it, and then asked for. */
  private readonly last = { low: 0, high: 0, timeUs: NaN, found: new Found([], []) };

  constructor(
    private readonly list: PageList,
    private readonly timeUs: number,
    private readonly skewUs: number,
  ) {
    const { startsUs, endsUs } = list;
    for (let at = 0; at < startsUs.length; at++) this.reaches(startsUs[at], endsUs[at]);
  }

  /**
   * Whether the query's window overlaps a span. It also narrows the times that `suits` accepts to those that would get
   * the same result.
   */
  reaches(startUs: number, endUs: number): boolean {
    const firstUs = startUs - this.skewUs;
    const lastUs = endUs + this.skewUs;
    if (this.timeUs < firstUs) this.toUs = Math.min(this.toUs, firstUs - 1);
    else if (this.timeUs > lastUs) this.fromUs = Math.max(this.fromUs, lastUs + 1);
    else {
      this.fromUs = Math.max(this.fromUs, firstUs);
      this.toUs = Math.min(this.toUs, lastUs);
      return true;
    }
    return false;
  }

  /** As `reaches`, for the query's own time without its skew. */
  isIn(startUs: number, endUs: number): boolean {
    return this.reaches(startUs + this.skewUs, endUs - this.skewUs);
  }

  suits(timeUs: number, skewUs: number): boolean {
    const isNear = timeUs >= this.fromUs && timeUs <= this.toUs && skewUs === this.skewUs;
    return isNear && this.foundPages < MAX_FOUND_PAGES;
  }

  /** In each part of a series, the page nearest in time that holds a digest. `onError` hears of pages that throw. */
  probe(low: number, high: number, timeUs: number, onError: (error: unknown, page: Page) => void): Found {
    const { list, places, last } = this;
    if (last.low === low && last.high === high && last.timeUs === timeUs) return last.found;
    last.timeUs = timeUs;
    const { pages, parts, startsUs, endsUs, sieve } = list;
    let count = 0;
    let nearestUs = 0;
    for (const at of sieve?.sift(low, high) ?? list.places) {
      if (!this.includes(at)) continue;
      const distanceUs = Math.max(startsUs[at] - timeUs, timeUs - endsUs[at]);
      const isPartFound = count > 0 && parts[places[count - 1]] === parts[at];
      if (isPartFound && distanceUs >= nearestUs) continue;
      try {
        if (!sieve?.covers[at] && !pages[at].has(low, high)) continue;
        places[isPartFound ? count - 1 : count++] = at;
        nearestUs = distanceUs;
      } catch (error) {
        last.timeUs = NaN;
        onError(error, pages[at]);
      }
    }
    last.low = low;
    last.high = high;
    return (last.found = this.combinationOf(count));
  }

  /** The chance of a false yes from any page of the part that has a page at this place. */
  chanceAt(place: number): number {
    const { pages, parts } = this.list;
    let chance = 0;
    for (let at = parts[place]; at < parts.length && parts[at] === parts[place]; at++)
      if (this.includes(at)) chance = eitherChance(chance, pages[at].falsePositiveRate);
    return chance;
  }

  private includes(place: number): boolean {
    const { list, timeUs, skewUs } = this;
    return timeUs >= list.startsUs[place] - skewUs && timeUs <= list.endsUs[place] + skewUs;
  }

  private combinationOf(count: number): Found {
    let hash = 0;
    for (let at = 0; at < count; at++) hash = Math.imul(hash + this.places[at] + 1, 0x9e3779b1) >> 1;
    const known = this.combinations.get(hash);
    let same = 0;
    while (known && same < count && known.places[same] === this.places[same]) same++;
    if (same === count && known?.places.length === count) return known;
    const places = this.places.slice(0, count);
    const found = new Found(
      places,
      places.map((at) => this.list.pages[at]),
    );
    this.combinations.set(hash, found);
    this.foundPages += count;
    return found;
  }
}
