import { expect, test } from 'vitest';
import { sealedBytes } from '../../src/archive/seal.js';
import { PageEntry } from '../../src/archive/segment-layout.js';
import { bytesFor } from '../../src/filter/bit-array.js';
import { closedBits, EARLY_DIGESTS, LINK_CLASSES } from '../../src/filter/link-classes.js';
import { falsePositiveRate } from '../../src/filter/maths.js';
import { sizeLink } from '../../src/filter/sizing.js';
import { fullestPages } from './support.js';

test.each([
  ['2M', 5434, 16, 8, '3.1e-3', 0.9375],
  ['10M', 27173, 19, 13, '9.4e-5', 7.5],
  ['100M', 271739, 22, 11, '6.0e-4', 60],
  ['1G', 2717391, 26, 17, '7.0e-6', 960],
  ['155M', 2717391, 26, 17, '7.0e-6', 960],
  ['10G', 2717391, 26, 17, '7.0e-6', 9600],
])('a %s link gets its published class', (speed, capacity, power, hashes, rate, mebibytes) => {
  const size = sizeLink(speed);
  expect(size).toMatchObject({ capacity, bits: 2 ** power, hashes });
  expect(size.falsePositiveRate.toExponential(1)).toBe(rate);
  expect(size.bytesPerMinute / 2 ** 20).toBeCloseTo(mebibytes, 1);
});

test.each(LINK_CLASSES)(
  'at $bitsPerSecond b/s, a sealed page costs at most twice its share plus 106 bytes',
  (linkClass) => {
    // The worst case is one packet more than the next smaller size holds.
    for (const count of [
      1,
      ...fullestPages(linkClass)
        .slice(0, -1)
        .map(([, most]) => most + 1),
    ]) {
      const bytes = sealedBytes(PageEntry.bytes + bytesFor(closedBits(linkClass, count)));
      expect(bytes, `${count} packets`).toBeLessThanOrEqual(
        (2 * count * linkClass.bits) / linkClass.capacity / 8 + 106,
      );
    }
  },
);

test.each(LINK_CLASSES)(
  'at $bitsPerSecond b/s, a smaller page has the rate of a full one, and 17 spare bytes at most',
  (linkClass) => {
    const { bits, hashes, capacity } = linkClass;
    const faulty = [];
    for (let count = 1; count <= Math.min(capacity, EARLY_DIGESTS - 1); count++) {
      const stored = closedBits(linkClass, count);
      const isTight = stored % 8 === 0 && stored <= (count * bits) / capacity + 8 * 17;
      if (!isTight || falsePositiveRate(stored, hashes, count) > linkClass.falsePositiveRate) faulty.push(count);
    }
    expect(faulty).toEqual([]);
  },
);
