// A port that is flooded with MAC addresses has thousands of small pages, and every query must probe them all. Packed
// side by side, and probed a position at a time, they take a fraction of the time that they do one by one.
import { Damage, type Page, type SmallFilter } from '../archive/records.js';
import { position, sliceWidth } from '../filter/positions.js';

/** The words that describe one filter. */
const Word = { saltLow: 0, saltHigh: 1, width: 2, bits: 3, firstBit: 4, hashes: 5, place: 6, count: 7 } as const;
/** Bounds the memory of the results that are kept, since a flood may ask for one key again and again. */
const MAX_KEPT_PLACES = 1 << 16;

/** A page that is damaged is left to say so when it is probed. */
function smallFilterOf(page: Page): SmallFilter | undefined {
  try {
    return page.smallFilter?.();
  } catch (error) {
    if (error instanceof Damage) return undefined;
    throw error;
  }
}

export class Sieve {
  /** By place in the pages: 1 if the sieve speaks for that page. */
  readonly covers: Uint8Array;
  private readonly others: number[] = [];
  private readonly words: Int32Array;
  private readonly bytes: Uint8Array;
  /** Where in `words` the filters are that may still hold the current digest. */
  private readonly left: Int32Array;
  private readonly kept = new Map<number, { high: number; places: readonly number[] }>();
  private keptPlaces = 0;

  constructor(pages: readonly Page[]) {
    const [words, filters]: [number[], Uint8Array[]] = [[], []];
    let firstBit = 0;
    this.covers = new Uint8Array(pages.length);
    pages.forEach((page, place) => {
      const filter = smallFilterOf(page);
      if (!filter) return void this.others.push(place);
      const { saltLow, saltHigh, hashes, bytes } = filter;
      words.push(saltLow, saltHigh, sliceWidth(hashes), page.bits, firstBit, hashes, place);
      filters.push(bytes);
      firstBit += 8 * bytes.length;
      this.covers[place] = 1;
    });
    this.words = Int32Array.from(words);
    this.bytes = Buffer.concat(filters);
    this.left = new Int32Array(filters.length);
  }

  /** In order, the places of the pages that it covers and that hold a digest, and of all that it does not cover. */
  sift(low: number, high: number): readonly number[] {
    const known = this.kept.get(low);
    if (known?.high === high) return known.places;
    const holders = this.holdersOf(low, high);
    const places =
      holders.length > 0 ? holders.concat(this.others).sort((first, second) => first - second) : this.others;
    if ((this.keptPlaces += 1 + places.length) > MAX_KEPT_PLACES) {
      this.kept.clear();
      this.keptPlaces = 0;
    }
    this.kept.set(low, { high, places });
    return places;
  }

  private holdersOf(low: number, high: number): number[] {
    const { words, bytes, left } = this;
    const places: number[] = [];
    for (let index = 0, count = left.length; count > 0; index++) {
      let passed = 0;
      for (let next = 0; next < count; next++) {
        const at = index === 0 ? next * Word.count : left[next];
        if (index === words[at + Word.hashes]) {
          places.push(words[at + Word.place]);
          continue;
        }
        const saltedLow = low ^ words[at + Word.saltLow];
        const saltedHigh = high ^ words[at + Word.saltHigh];
        const bit =
          words[at + Word.firstBit] +
          position(saltedLow, saltedHigh, index, words[at + Word.width], words[at + Word.bits]);
        // No branch on the bit, which would often be mispredicted.
        left[passed] = at;
        passed += (bytes[bit >>> 3] >> (bit & 7)) & 1;
      }
      count = passed;
    }
    return places;
  }
}
