import fc from 'fast-check';
import { expect, test } from 'vitest';
import { countSetBits } from '../../../../src/filter/bit-array.js';
import { Random } from '../../../../src/random/random.js';
import { decodeBits, encodeBits, entropy } from '../../../../src/report/studies/filters/coder.js';

function bitsWith(share, length, seed) {
  const random = new Random(seed);
  const bytes = new Uint8Array(length);
  for (let bit = 0; bit < 8 * length; bit++) if (random.fraction() < share) bytes[bit >> 3] |= 1 << (bit & 7);
  return bytes;
}

test('decodes what it coded, from empty arrays to full ones', () => {
  const shares = fc.constantFrom(0, 1e-4, 0.01, 0.13, 0.5, 0.99, 1);
  const skewed = fc.tuple(shares, fc.nat(3000), fc.nat()).map((each) => bitsWith(...each));
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array({ maxLength: 40 }), skewed), (bytes) => {
      expect(Buffer.compare(decodeBits(encodeBits(bytes), bytes.length), bytes)).toBe(0);
    }),
    { seed: 1, numRuns: 600 },
  );
});

test('keeps a bit that is rarer than its model can say', () => {
  const bytes = new Uint8Array(100_000);
  bytes[99_999] = 0x80;
  expect(Buffer.compare(decodeBits(encodeBits(bytes), bytes.length), bytes)).toBe(0);
});

test.each([0.01, 0.13, 0.5, 0.9])('comes within 0.2 percent of the entropy with %f of the bits set', (share) => {
  const bytes = bitsWith(share, 50_000, 1);
  const leastBytes = bytes.length * entropy(countSetBits(bytes) / 8 / bytes.length);
  expect(Math.abs(encodeBits(bytes).length / leastBytes - 1)).toBeLessThan(0.002);
});
