import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Fields } from '../../../../src/report/studies/filters/fields.js';

test('behaves as a plain array at every width', () => {
  const writes = fc.array(fc.tuple(fc.nat(19), fc.nat()), { maxLength: 80, size: 'max' });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 30 }), writes, (width, changes) => {
      const [fields, plain] = [new Fields(20, width), new Array(20).fill(0)];
      for (const [at, value] of changes) fields.set(at, (plain[at] = value % 2 ** width));
      expect(plain.map((_, at) => fields.get(at))).toEqual(plain);
    }),
    { seed: 1, numRuns: 300 },
  );
});
