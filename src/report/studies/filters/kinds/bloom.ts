// The filter that a page is.
import { bytesFor, hasDigest, setDigests, type FilterShape } from '../../../../filter/bit-array.js';
import { sizeFilterForRate } from '../../../../filter/sizing.js';
import type { Filter, FilterKind } from '../filter.js';

export function shapeOf(bits: number, hashes: number, salt = 0): FilterShape {
  return { bits, hashes, saltLow: Math.imul(salt, 0x9e3779b1), saltHigh: Math.imul(salt, 0x85ebca6b) };
}

/** Built without the kernel, so that every kind is timed in the same language. */
export function bitArrayOf(shape: FilterShape, digests: Uint32Array): Uint8Array {
  const bytes = new Uint8Array(bytesFor(shape.bits));
  setDigests(bytes, shape, digests);
  return bytes;
}

export function bloomOf(shape: FilterShape, digests: Uint32Array): Filter {
  const bytes = bitArrayOf(shape, digests);
  return { bits: shape.bits, has: (low, high) => hasDigest(bytes, shape, low, high) };
}

export const bloom: FilterKind = {
  name: 'Bloom',
  source: 'Bloom, 1970',
  incremental: true,
  deletion: 'nothing: packets share bits',
  design(packets, rate) {
    const { bits, hashes, falsePositiveRate } = sizeFilterForRate({ rate, packets });
    const build = (digests: Uint32Array): Filter => bloomOf(shapeOf(bits, hashes), digests);
    return { parameters: `k = ${hashes}`, bits, falsePositiveRate, build };
  },
};
