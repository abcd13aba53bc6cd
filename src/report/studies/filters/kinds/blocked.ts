// One hash picks a cache line, and all of a packet's bits lie in it. Some lines get more than their share of packets.
import { draw } from '../draw.js';
import { eachDigest, type Filter, type FilterKind } from '../filter.js';
import { cellsForRate } from '../sizing.js';

const BLOCK_BITS = 512;

/** The rate of a block, averaged over the Poisson distribution of its load. */
function blockedRate(meanLoad: number, hashes: number): number {
  const stayClear = (1 - 1 / BLOCK_BITS) ** hashes;
  const heaviest = meanLoad + 10 * Math.sqrt(meanLoad) + 20;
  let rate = 0;
  for (let load = 1, logChance = -meanLoad, clear = 1; load <= heaviest; load++) {
    logChance += Math.log(meanLoad / load);
    clear *= stayClear;
    rate += Math.exp(logChance + hashes * Math.log1p(-clear));
  }
  return rate;
}

function blockedOf(blocks: number, hashes: number, digests: Uint32Array): Filter {
  const bytes = new Uint8Array((blocks * BLOCK_BITS) / 8);
  eachDigest(digests, (low, high) => {
    const start = draw(low, high, 0, blocks) * BLOCK_BITS;
    for (let index = 1; index <= hashes; index++) {
      const bit = start + draw(low, high, index, BLOCK_BITS);
      bytes[bit >>> 3] |= 1 << (bit & 7);
    }
  });
  return {
    bits: 8 * bytes.length,
    has(low, high) {
      const start = draw(low, high, 0, blocks) * BLOCK_BITS;
      for (let index = 1; index <= hashes; index++) {
        const bit = start + draw(low, high, index, BLOCK_BITS);
        if ((bytes[bit >>> 3] & (1 << (bit & 7))) === 0) return false;
      }
      return true;
    },
  };
}

export const blocked: FilterKind = {
  name: 'Blocked',
  source: 'Putze, Sanders and Singler, 2007',
  incremental: true,
  deletion: 'nothing: packets share bits',
  design(packets, rate) {
    const { cells, hashes, falsePositiveRate } = cellsForRate(packets, rate, BLOCK_BITS, (blocks, count) =>
      blockedRate(packets / blocks, count),
    );
    return {
      parameters: `k = ${hashes}, ${BLOCK_BITS}-bit blocks`,
      bits: cells * BLOCK_BITS,
      falsePositiveRate,
      build: (digests) => blockedOf(cells, hashes, digests),
    };
  },
};
