// For a router that cannot know how many packets will come. When a stage is half full a larger one follows, with a
// tighter rate, so that the stages' rates add up to less than the target however many there are.
import type { FilterShape } from '../../../../filter/bit-array.js';
import { eitherChance, falsePositiveRate } from '../../../../filter/maths.js';
import type { Filter, FilterKind } from '../filter.js';
import { bloomOf, shapeOf } from './bloom.js';

const FIRST_CAPACITY = 1000;
/** s and r in the paper. */
const GROWTH = 2;
const TIGHTENING = 0.85;

interface Stage {
  shape: FilterShape;
  /** The packets that it takes, by their order of arrival. */
  start: number;
  end: number;
}

/** No stage's shape depends on how many packets are still to come. */
function stagesFor(packets: number, rate: number): Stage[] {
  const stages: Stage[] = [];
  for (let start = 0, at = 0; start < packets; at++) {
    const capacity = FIRST_CAPACITY * GROWTH ** at;
    const hashes = Math.ceil(-Math.log2(rate * (1 - TIGHTENING) * TIGHTENING ** at));
    const shape = shapeOf(hashes * Math.ceil(capacity / Math.LN2), hashes, at);
    stages.push({ shape, start, end: Math.min(packets, start + capacity) });
    start += capacity;
  }
  return stages;
}

const bitsOf = (stages: Stage[]): number => stages.reduce((sum, { shape }) => sum + shape.bits, 0);

function scalableOf(rate: number, digests: Uint32Array): Filter {
  const stages = stagesFor(digests.length / 2, rate);
  // The newest holds the most, so it is asked first.
  const filters = stages.map(({ shape, start, end }) => bloomOf(shape, digests.subarray(2 * start, 2 * end))).reverse();
  return { bits: bitsOf(stages), has: (low, high) => filters.some((filter) => filter.has(low, high)) };
}

export const scalable: FilterKind = {
  name: 'Scalable',
  source: 'Almeida, Baquero, Preguiça and Hutchison, 2007',
  incremental: true,
  deletion: 'nothing: packets share bits',
  design(packets, rate) {
    const stages = stagesFor(packets, rate);
    const rates = stages.map(({ shape, start, end }) => falsePositiveRate(shape.bits, shape.hashes, end - start));
    return {
      parameters: `${stages.length} stages from k = ${stages[0].shape.hashes}, s = ${GROWTH}, r = ${TIGHTENING}`,
      bits: bitsOf(stages),
      falsePositiveRate: rates.reduce(eitherChance, 0),
      build: (digests) => scalableOf(rate, digests),
    };
  },
};
