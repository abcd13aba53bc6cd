// A hash table of short fingerprints, packed in order of bucket, with a directory of where each bucket starts.
import { draw, fingerprintBitsFor } from '../draw.js';
import { Fields } from '../fields.js';
import { eachDigest, type Filter, type FilterKind } from '../filter.js';

/** Smaller buckets need a larger directory, and larger ones need longer fingerprints. */
const LEAST_MEAN_LOAD = 8;
const DELETED = 0;

const offsetBitsFor = (packets: number): number => fingerprintBitsFor(packets + 1);

function tableOf(buckets: number, fingerprintBits: number, digests: Uint32Array): Filter {
  const slots = new Fields(digests.length / 2, fingerprintBits);
  const starts = new Fields(buckets + 1, offsetBitsFor(slots.length));
  const fingerprintOf = (low: number, high: number): number => 1 + draw(low, high, 1, slots.most);

  // A counting sort: each bucket is filled backwards from its end, which leaves its start.
  const next = new Int32Array(buckets + 1);
  eachDigest(digests, (low, high) => next[draw(low, high, 0, buckets)]++);
  for (let bucket = 1; bucket <= buckets; bucket++) next[bucket] += next[bucket - 1];
  eachDigest(digests, (low, high) => slots.set(--next[draw(low, high, 0, buckets)], fingerprintOf(low, high)));
  next.forEach((start, bucket) => starts.set(bucket, start));

  const find = (low: number, high: number): number => {
    const bucket = draw(low, high, 0, buckets);
    return slots.indexOf(fingerprintOf(low, high), starts.get(bucket), starts.get(bucket + 1));
  };
  return {
    bits: slots.bits + starts.bits,
    has: (low, high) => find(low, high) >= 0,
    remove: (low, high) => slots.set(find(low, high), DELETED),
  };
}

export const fingerprintTable: FilterKind = {
  name: 'Fingerprint table',
  source: 'after Carter, Floyd, Gill, Markowsky and Wegman, 1978',
  incremental: false,
  deletion: 'any packet that it holds; its room is not used again',
  design(packets, rate) {
    const matches = -Math.log1p(-rate);
    const fingerprintBits = fingerprintBitsFor(1 + LEAST_MEAN_LOAD / matches);
    const values = 2 ** fingerprintBits - 1;
    const buckets = Math.ceil(packets / Math.max(LEAST_MEAN_LOAD, matches * values));
    return {
      parameters: `${fingerprintBits}-bit fingerprints, ${(packets / buckets).toFixed(1)} a bucket`,
      bits: packets * fingerprintBits + (buckets + 1) * offsetBitsFor(packets),
      falsePositiveRate: -Math.expm1(-packets / buckets / values),
      build: (digests) => tableOf(buckets, fingerprintBits, digests),
    };
  },
};
