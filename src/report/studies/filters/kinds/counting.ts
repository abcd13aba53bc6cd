// A Bloom filter whose bits are counters of the packets that set them.
import type { FilterKind } from '../filter.js';
import { countersDesign } from './counters.js';

const COUNTER_BITS = 4;

export const counting: FilterKind = {
  name: 'Counting',
  source: 'Fan, Cao, Almeida and Broder, 2000',
  incremental: true,
  deletion: 'any packet that it holds',
  design: (packets, rate) => countersDesign(packets, rate, COUNTER_BITS, 1),
};
