// A large, sparse Bloom filter with few hashes, stored entropy-coded. It must be decoded before it can be asked.
import { hasDigest } from '../../../../filter/bit-array.js';
import { falsePositiveRate } from '../../../../filter/maths.js';
import { sizeFilterForRate } from '../../../../filter/sizing.js';
import { decodeBits, encodeBits, entropy } from '../coder.js';
import type { Design, FilterKind } from '../filter.js';
import { bitArrayOf, shapeOf } from './bloom.js';

/** Sparser always codes smaller, but decodes larger. This keeps the decoded array to about three times the coded. */
const LEAST_FILL = 1 / 16;

/** `arrayBits` is m, before coding. */
export function compressedDesign(packets: number, arrayBits: number, hashes: number): Design {
  const shape = shapeOf(arrayBits, hashes);
  return {
    parameters: `k = ${hashes}, m/n = ${Number((arrayBits / packets).toPrecision(3))} decoded`,
    bits: arrayBits * entropy(Math.exp((-hashes * packets) / arrayBits)),
    falsePositiveRate: falsePositiveRate(arrayBits, hashes, packets),
    build(digests) {
      const array = bitArrayOf(shape, digests);
      const coded = encodeBits(array);
      const decoded = decodeBits(coded, array.length);
      return { bits: 8 * coded.length, has: (low, high) => hasDigest(decoded, shape, low, high) };
    },
  };
}

export const compressed: FilterKind = {
  name: 'Compressed',
  source: 'Mitzenmacher, 2002',
  incremental: true,
  deletion: 'nothing: packets share bits',
  design(packets, rate) {
    const hashes = Math.ceil(Math.log(rate) / Math.log(LEAST_FILL));
    return compressedDesign(packets, sizeFilterForRate({ rate, packets, hashes }).bits, hashes);
  },
};
