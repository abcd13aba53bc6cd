import { expect, test } from 'vitest';
import { bytesFor, hasDigest, setDigests } from '../../src/filter/bit-array.js';
import { LINK_CLASSES } from '../../src/filter/link-classes.js';
import { Random } from '../../src/random/random.js';
import { fullestPages } from './support.js';

test.each(LINK_CLASSES)('at $bitsPerSecond b/s, stored sizes keep within 1.5 p', (linkClass) => {
  const random = new Random(linkClass.bits);
  // Enough for 100 false positives at the limit, where 1.27 p, the most that is designed, gives 85.
  const queries = Math.ceil(100 / (1.5 * linkClass.falsePositiveRate)) * (linkClass.hashes === 17 ? 1 : 4);
  for (const [bits, count] of fullestPages(linkClass)) {
    const pages = Math.max(1, Math.min(400, Math.floor(2 ** 19 / bits)));
    let found = 0;
    for (let page = 0; page < pages; page++) {
      const shape = { bits, hashes: linkClass.hashes, saltLow: random.uint32(), saltHigh: random.uint32() };
      const bytes = new Uint8Array(bytesFor(bits));
      setDigests(
        bytes,
        shape,
        new Uint32Array(2 * count).map(() => random.uint32()),
      );
      for (let query = 0; query < queries / pages; query++)
        found += Number(hasDigest(bytes, shape, random.uint32(), random.uint32()));
    }
    expect(found / queries, `${count} packets in ${bits} bits`).toBeLessThanOrEqual(1.5 * linkClass.falsePositiveRate);
    if (bits >= 2 ** 14) expect(found / queries).toBeGreaterThan(0.5 * linkClass.falsePositiveRate);
  }
});
