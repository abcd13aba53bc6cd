// Deleted packets go into a second Bloom filter, whose false positives become false negatives.
import { bytesFor, hasDigest, setDigests } from '../../../../filter/bit-array.js';
import { sizeFilterForRate } from '../../../../filter/sizing.js';
import type { FilterKind } from '../filter.js';
import { bloom, shapeOf } from './bloom.js';

/** The second filter has room for this share of the packets, at the rate of the first. */
export const DELETED_SHARE = 0.25;

export const secondFilter: FilterKind = {
  name: 'Second filter',
  source: 'folklore',
  incremental: true,
  deletion: 'a packet once, never to be added again; others may go with it',
  design(packets, rate) {
    const first = bloom.design(packets, rate);
    const second = sizeFilterForRate({ rate, packets: Math.ceil(packets * DELETED_SHARE) });
    const shape = shapeOf(second.bits, second.hashes, 1);
    const bits = first.bits + second.bits;
    return {
      ...first,
      bits,
      build(digests) {
        const added = first.build(digests);
        const deleted = new Uint8Array(bytesFor(shape.bits));
        return {
          bits,
          has: (low, high) => added.has(low, high) && !hasDigest(deleted, shape, low, high),
          remove: (low, high) => setDigests(deleted, shape, Uint32Array.of(low, high)),
        };
      },
    };
  },
};
