import { expect, test } from 'vitest';
import { bytesFor } from '../../src/filter/bit-array.js';
import { buildFilter } from '../../src/filter/build.js';
import { LINK_CLASSES, pageClassFor } from '../../src/filter/link-classes.js';
import { falsePositiveRate, rateFromFill } from '../../src/filter/maths.js';
import { Random } from '../../src/random/random.js';
import { fullestPages } from './support.js';

const LONG_PATH_ROUTERS = 32;

test.each(LINK_CLASSES)('at $bitsPerSecond b/s, lone pages hold as much as their rate allows', (base) => {
  expect(pageClassFor(base.bitsPerSecond, 0)).toBe(base);
  for (const loneSeries of [1, 2, 5, 49]) {
    const { bits, hashes, capacity, falsePositiveRate: rate } = pageClassFor(base.bitsPerSecond, loneSeries);
    expect(bits).toBe(base.bits);
    expect(bits / capacity).toBeLessThan(43);
    expect(loneSeries * rate).toBeLessThanOrEqual(5e-7);
    expect(loneSeries * falsePositiveRate(bits, hashes, capacity + 1)).toBeGreaterThan(5e-7);
    // At full capacity the default skew takes in a second's pages and one more.
    const pagesAsked = Math.ceil(base.capacity / capacity) + 1;
    expect(LONG_PATH_ROUTERS * loneSeries * pagesAsked * rate).toBeLessThan(1e-4);
  }
});

test('a closed lone page keeps within 1.5 p, by its real fill', () => {
  const lone = pageClassFor(2e6, 2);
  const random = new Random('lone pages');
  const pages = 200;
  for (const [bits, count] of fullestPages(lone)) {
    let sum = 0;
    for (let page = 0; page < pages; page++) {
      const shape = { bits, hashes: lone.hashes, saltLow: random.uint32(), saltHigh: random.uint32() };
      const digests = new Uint32Array(2 * count).map(() => random.uint32());
      sum += rateFromFill(bits, lone.hashes, buildFilter(new Uint8Array(bytesFor(bits)), shape, [digests]));
    }
    expect(sum / pages, `${count} packets in ${bits} bits`).toBeLessThan(1.5 * lone.falsePositiveRate);
  }
});
