// Each fingerprint lies in one of two buckets, and the fingerprint alone leads from either to the other.
import { Random } from '../../../../random/random.js';
import { draw, fingerprintBitsFor } from '../draw.js';
import { Fields } from '../fields.js';
import type { Filter, FilterKind } from '../filter.js';

const SLOTS = 4;
const LOAD = 0.95;
const MAX_KICKS = 500;
/** Shorter ones lead to too few other buckets for the table to fill. */
const LEAST_FINGERPRINT_BITS = 6;
const EMPTY = 0;

class Cuckoo implements Filter {
  readonly bits: number;
  private readonly slots: Fields;
  private readonly random = new Random('cuckoo filter');

  constructor(
    private readonly buckets: number,
    fingerprintBits: number,
  ) {
    this.slots = new Fields(buckets * SLOTS, fingerprintBits);
    this.bits = this.slots.bits;
  }

  has(low: number, high: number): boolean {
    return this.find(low, high) >= 0;
  }

  remove(low: number, high: number): void {
    this.slots.set(this.find(low, high), EMPTY);
  }

  /** False if it is full, and then it has lost a fingerprint. */
  add(low: number, high: number): boolean {
    let fingerprint = this.fingerprintOf(low, high);
    let bucket = draw(low, high, 0, this.buckets);
    let free = this.slotWith(EMPTY, bucket);
    for (let kicks = 0; free < 0; kicks++) {
      bucket = this.otherBucket(bucket, fingerprint);
      free = this.slotWith(EMPTY, bucket);
      if (free >= 0) break;
      if (kicks === MAX_KICKS) return false;
      const slot = bucket * SLOTS + this.random.below(SLOTS);
      const evicted = this.slots.get(slot);
      this.slots.set(slot, fingerprint);
      fingerprint = evicted;
    }
    this.slots.set(free, fingerprint);
    return true;
  }

  private fingerprintOf(low: number, high: number): number {
    return 1 + draw(low, high, 1, this.slots.most);
  }

  /** The paper's XOR needs a power of two of buckets. Subtraction also undoes itself, and suits any number. */
  private otherBucket(bucket: number, fingerprint: number): number {
    const other = draw(fingerprint, 0, 0, this.buckets) - bucket;
    return other < 0 ? other + this.buckets : other;
  }

  private slotWith(value: number, bucket: number): number {
    return this.slots.indexOf(value, bucket * SLOTS, (bucket + 1) * SLOTS);
  }

  private find(low: number, high: number): number {
    const fingerprint = this.fingerprintOf(low, high);
    const bucket = draw(low, high, 0, this.buckets);
    const slot = this.slotWith(fingerprint, bucket);
    return slot >= 0 ? slot : this.slotWith(fingerprint, this.otherBucket(bucket, fingerprint));
  }
}

/** A table that turns out too small is built again, 1 % larger. */
function cuckooOf(buckets: number, fingerprintBits: number, digests: Uint32Array): Filter {
  for (; ; buckets = Math.ceil(buckets * 1.01)) {
    const filter = new Cuckoo(buckets, fingerprintBits);
    let at = 0;
    while (at < digests.length && filter.add(digests[at], digests[at + 1])) at += 2;
    if (at === digests.length) return filter;
  }
}

export const cuckoo: FilterKind = {
  name: 'Cuckoo',
  source: 'Fan, Andersen, Kaminsky and Mitzenmacher, 2014',
  incremental: true,
  deletion: 'any packet that it holds',
  design(packets, rate) {
    const buckets = Math.ceil(packets / SLOTS / LOAD);
    const compared = (2 * packets) / buckets;
    const fingerprintBits = fingerprintBitsFor(1 - compared / Math.log1p(-rate), LEAST_FINGERPRINT_BITS);
    return {
      parameters: `${fingerprintBits}-bit fingerprints, ${SLOTS} a bucket`,
      bits: buckets * SLOTS * fingerprintBits,
      falsePositiveRate: -Math.expm1(-compared / (2 ** fingerprintBits - 1)),
      build: (digests) => cuckooOf(buckets, fingerprintBits, digests),
    };
  },
};
