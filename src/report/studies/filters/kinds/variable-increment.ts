// A counting filter whose counters' exact values rule out more strangers, so that it needs fewer of them.
import type { FilterKind } from '../filter.js';
import { countersDesign } from './counters.js';

/** The increments are 4 to 7. Seven bits hold 18 of the largest, so they overflow later than a counting filter's. */
const LEAST_INCREMENT = 4;
const COUNTER_BITS = 7;

export const variableIncrement: FilterKind = {
  name: 'Variable-increment',
  source: 'Rottenstreich, Kanizo and Keslassy, 2012',
  incremental: true,
  deletion: 'any packet that it holds',
  design: (packets, rate) => countersDesign(packets, rate, COUNTER_BITS, LEAST_INCREMENT),
};
