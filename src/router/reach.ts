// A cache for tracing many packets. Queries that are close in time probe the same pages (a Reach), and those for which
// the same pages say yes (a Found) can share one Answer object.
import type { Page } from '../archive/records.js';
import { eitherChance } from '../filter/maths.js';
import type { Answer } from './query.js';

/** One combination of pages that have said yes. Every query that finds just these pages can have the same answer. */
class Found {
  /** With no transforms. An answer that has some shares its `sightings`. */
  answer: Answer | undefined = undefined;

  /** `places` are the pages' indexes in the Reach. */
  constructor(
    readonly places: readonly number[],
    readonly pages: readonly Page[],
  ) {}
}

/** Bounds the memory of one Reach, where overfull filters say yes at random: the pages in all its combinations. */
const MAX_FOUND_PAGES = 1 << 16;

const distance = (page: Page, timeUs: number): number => Math.max(page.startUs - timeUs, timeUs - page.endUs);

/** Whether two pages are of one series and label, and so make one sighting between them. */
const isSamePart = (first: Page, second: Page): boolean =>
  first.series === second.series && first.label === second.label;

/**
 * The pages within one query's skew. It also suits any later query whose time is near enough to select the same pages.
 */
export class Reach {
  private readonly pages: readonly Page[];
  /** For each part of a series in turn, where its pages end. */
  private readonly partEnds: number[] = [];
  /** By a hash of their places. */
  private readonly combinations = new Map<number, Found>();
  private foundPages = 0;
  /** The places of the pages that the current probe has found. */
  private readonly places: number[] = [];
  private fromUs = -Infinity;
  private toUs = Infinity;
  /** A key that a mapping gave is probed to confirm it, and then asked for. */
  private readonly last = { low: 0, high: 0, timeUs: NaN, found: new Found([], []) };

  /** `pages` are sorted by series and label. */
  constructor(
    pages: readonly Page[],
    private readonly timeUs: number,
    private readonly skewUs: number,
  ) {
    this.pages = pages.filter((page) => this.reaches(page.startUs, page.endUs));
    this.pages.forEach((page, at, all) => {
      if (at + 1 === all.length || !isSamePart(page, all[at + 1])) this.partEnds.push(at + 1);
    });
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
    const { pages, partEnds, places, last } = this;
    if (last.low === low && last.high === high && last.timeUs === timeUs) return last.found;
    last.timeUs = timeUs;
    let [count, hash] = [0, 0];
    for (let part = 0, at = 0; part < partEnds.length; part++) {
      let nearest = -1;
      for (const end = partEnds[part]; at < end; at++) {
        const page = pages[at];
        if (nearest >= 0 && distance(page, timeUs) >= distance(pages[nearest], timeUs)) continue;
        try {
          if (page.has(low, high)) nearest = at;
        } catch (error) {
          last.timeUs = NaN;
          onError(error, page);
        }
      }
      if (nearest < 0) continue;
      places[count++] = nearest;
      hash = Math.imul(hash + nearest + 1, 0x9e3779b1) >> 1;
    }
    last.low = low;
    last.high = high;
    return (last.found = this.combinationOf(count, hash));
  }

  /** The chance of a false yes from any page of the part that has a page at this place. */
  chanceAt(place: number): number {
    const { pages } = this;
    let [at, chance] = [place, 0];
    while (at > 0 && isSamePart(pages[at - 1], pages[place])) at--;
    for (; at < pages.length && isSamePart(pages[at], pages[place]); at++)
      chance = eitherChance(chance, pages[at].falsePositiveRate);
    return chance;
  }

  private combinationOf(count: number, hash: number): Found {
    const known = this.combinations.get(hash);
    let same = 0;
    while (known && same < count && known.places[same] === this.places[same]) same++;
    if (same === count && known?.places.length === count) return known;
    const places = this.places.slice(0, count);
    const found = new Found(
      places,
      places.map((at) => this.pages[at]),
    );
    this.combinations.set(hash, found);
    this.foundPages += count;
    return found;
  }
}
