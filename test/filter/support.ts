import { closedBits } from '../../src/filter/link-classes.js';

/**
 * Stored sizes, each with the most packets that a page of that size is given. Almost every number of bytes is a size, so
 * this gives the largest up to each power of two.
 */
export function fullestPages(linkClass) {
  const fullest = new Map();
  for (let count = 1; count <= linkClass.capacity; count++) {
    const bits = closedBits(linkClass, count);
    fullest.set(Math.ceil(Math.log2(bits)), [bits, count]);
  }
  return [...fullest.values()];
}
