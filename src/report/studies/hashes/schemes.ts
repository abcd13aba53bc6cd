// Ways to get k positions for a key: k hashes, two hashes (Kirsch and Mitzenmacher, 2006), or our own.
import type { XXHashAPI } from 'xxhash-wasm';
import { position, sliceWidth } from '../../../filter/positions.js';
import type { Random } from '../../../random/random.js';
import { writeWords } from './functions.js';

/** Keys under seeds that change every round, so that rounds are independent. An item is a key and a seed. */
export class HashedItems {
  /** Two words an item: the halves of its XXH64. */
  readonly digests: Uint32Array;
  private readonly words: Int32Array;
  private readonly known: Uint8Array;
  private seed = 0;

  /** Where there are fewer keys than items, keys come round again under other seeds. */
  constructor(
    private readonly xxhash: XXHashAPI,
    private readonly keys: readonly Uint8Array[],
    private readonly count: number,
    private readonly hashes: number,
  ) {
    this.digests = new Uint32Array(2 * count);
    this.words = new Int32Array(count * hashes);
    this.known = new Uint8Array(count);
  }

  reseed(random: Random): void {
    const { keys } = this;
    this.seed = random.uint32();
    this.known.fill(0);
    for (let first = 0; first < this.count; first += keys.length) {
      const seed = (BigInt(random.uint32()) << 32n) | BigInt(random.uint32());
      const end = Math.min(this.count, first + keys.length);
      for (let item = first; item < end; item++)
        writeWords(this.xxhash.h64Raw(keys[item - first], seed), this.digests, 2 * item);
    }
  }

  /** Hash number `index` of an item, each an XXH32 of its own. Most queries stop early, so they are made as needed. */
  word(item: number, index: number): number {
    const { keys, known, hashes } = this;
    for (; known[item] <= index; known[item]++) {
      const seed = this.seed + Math.imul(Math.floor(item / keys.length) * hashes + known[item], 0x9e3779b9);
      this.words[known[item] * this.count + item] = this.xxhash.h32Raw(keys[item % keys.length], seed | 0);
    }
    return this.words[index * this.count + item];
  }
}

type Positions = (item: number, index: number) => number;

interface Scheme {
  name: string;
  /** `bits` is a power of two, and at least `hashes`. */
  positions(items: HashedItems, bits: number, hashes: number): Positions;
  /** The chance that two keys get all the same positions because their two hashes agree. */
  clashChance?(bits: number, hashes: number): number;
}

export const SCHEMES: readonly Scheme[] = [
  {
    name: 'Independent hashes',
    positions: (items, bits) => (item, index) => items.word(item, index) & (bits - 1),
  },
  {
    name: 'Double hashing',
    // An even step would visit only part of a filter whose size is a power of two.
    positions:
      ({ digests }, bits) =>
      (item, index) =>
        (digests[2 * item] + Math.imul(index, digests[2 * item + 1] | 1)) & (bits - 1),
    clashChance: (bits) => 2 / bits ** 2,
  },
  {
    name: 'Enhanced double hashing',
    positions:
      ({ digests }, bits) =>
      (item, index) =>
        (digests[2 * item] + Math.imul(index, digests[2 * item + 1]) + (index * index * index - index) / 6) &
        (bits - 1),
    clashChance: (bits) => 1 / bits ** 2,
  },
  {
    name: 'Partitioned',
    positions({ digests }, bits, hashes) {
      const part = Math.floor(bits / hashes);
      const word = (at: number): number => (digests[at] >>> 2) % part;
      return (item, index) => index * part + ((word(2 * item) + index * word(2 * item + 1)) % part);
    },
    clashChance: (bits, hashes) => 1 / Math.floor(bits / hashes) ** 2,
  },
  {
    name: 'bloomtrace',
    positions({ digests }, bits, hashes) {
      const width = sliceWidth(hashes);
      return (item, index) => position(digests[2 * item] | 0, digests[2 * item + 1] | 0, index, width, bits);
    },
  },
];

interface Round {
  bits: number;
  hashes: number;
  /** n. */
  held: number;
  /** The items before this one fill filters, and those from it on are the queries. */
  members: number;
  queries: number;
}

/** Shares the queries among as many filters as the members fill, and counts the false positives. */
export function countFalsePositives(positionOf: Positions, { bits, hashes, held, members, queries }: Round): number {
  const filters = Math.floor(members / held);
  const isSet = new Uint8Array(bits);
  let [found, query] = [0, members];
  for (let filter = 0; filter < filters; filter++) {
    isSet.fill(0);
    for (let item = filter * held; item < (filter + 1) * held; item++) {
      for (let index = 0; index < hashes; index++) isSet[positionOf(item, index)] = 1;
    }
    for (const end = members + Math.floor(((filter + 1) * queries) / filters); query < end; query++) {
      let index = 0;
      while (index < hashes && isSet[positionOf(query, index)] === 1) index++;
      if (index === hashes) found++;
    }
  }
  return found;
}
