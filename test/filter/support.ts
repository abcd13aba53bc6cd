import { closedBits } from '../../src/filter/link-classes.js';

/** For each stored size, the most packets that a page of that size is given. */
export function fullestPages(linkClass) {
  const fullest = new Map();
  for (let count = 1; count <= linkClass.capacity; count++) fullest.set(closedBits(linkClass, count), count);
  return [...fullest];
}
