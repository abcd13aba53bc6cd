import { position, sliceWidth } from '../../../filter/positions.js';

const WHOLE_RANGE = sliceWidth(1);

/** The widest number that can be drawn. */
export const MAX_FINGERPRINT_BITS = 30;

/** A digest's hash number `index`, from 0 to `bound` − 1, by the mixing that pages use. */
export function draw(low: number, high: number, index: number, bound: number): number {
  return bound === 1 ? 0 : position(low, high, index, WHOLE_RANGE, bound);
}

/** The fewest bits that tell this many values apart, as far as a fingerprint can. */
export function fingerprintBitsFor(values: number, least = 1): number {
  return Math.min(MAX_FINGERPRINT_BITS, Math.max(least, Math.ceil(Math.log2(values))));
}
