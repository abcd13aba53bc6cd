// A packet clears k0 bits and sets k1, starting from any bits at all. No flood can fill it, so its false positives
// are bounded; the price is that later packets overwrite earlier ones.
import { bytesFor } from '../../../../filter/bit-array.js';
import { Random } from '../../../../random/random.js';
import { draw } from '../draw.js';
import { eachDigest, type Filter, type FilterKind } from '../filter.js';

const AGES = 200;

/** `each` is both k0 and k1. */
function generalizedOf(bits: number, each: number, digests: Uint32Array): Filter {
  const bytes = new Uint8Array(bytesFor(bits));
  new Random('generalized filter').fill(bytes);
  eachDigest(digests, (low, high) => {
    // Clearing comes last, so that it wins where a packet's own positions collide.
    for (let index = 2 * each - 1; index >= 0; index--) {
      const bit = draw(low, high, index, bits);
      if (index < each) bytes[bit >>> 3] &= ~(1 << (bit & 7));
      else bytes[bit >>> 3] |= 1 << (bit & 7);
    }
  });
  const clears = (low: number, high: number, bit: number): boolean => {
    for (let index = 0; index < each; index++) if (draw(low, high, index, bits) === bit) return true;
    return false;
  };
  return {
    bits,
    has(low, high) {
      for (let index = 0; index < 2 * each; index++) {
        const bit = draw(low, high, index, bits);
        const isSet = (bytes[bit >>> 3] & (1 << (bit & 7))) !== 0;
        if (index < each ? isSet : !isSet && !clears(low, high, bit)) return false;
      }
      return true;
    },
  };
}

/** A bit that has been written again is wrong half of the time. This is the mean over packets of every age. */
function forgottenShare(writesPerBit: number, hashes: number): number {
  let kept = 0;
  for (let age = 0.5; age < AGES; age++) kept += ((1 + Math.exp((-writesPerBit * age) / AGES)) / 2) ** hashes;
  return 1 - kept / AGES;
}

export const generalized: FilterKind = {
  name: 'Generalized',
  source: 'Laufer, Velloso and Duarte, 2011',
  incremental: true,
  deletion: 'nothing by choice: old packets fade',
  design(packets, rate) {
    const each = Math.ceil(-Math.log2(rate) / 2);
    // Its size decides only its false negatives. It gets what a Bloom filter with as many hashes would.
    const bits = Math.ceil((2 * each * packets) / Math.LN2);
    return {
      parameters: `k0 = k1 = ${each}`,
      bits,
      falsePositiveRate: 4 ** -each,
      falseNegativeRate: forgottenShare((2 * each * packets) / bits, 2 * each),
      build: (digests) => generalizedOf(bits, each, digests),
    };
  },
};
