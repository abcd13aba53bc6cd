import { Random } from '../../../../src/random/random.js';

/** Two words each. */
export function randomDigests(count, ...labels) {
  const random = new Random('filter tests', ...labels);
  return Uint32Array.from({ length: 2 * count }, () => random.uint32());
}
