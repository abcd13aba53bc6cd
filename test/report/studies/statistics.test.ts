import { expect, test } from 'vitest';
import { mean, proportion, rateText } from '../../../src/report/studies/statistics.js';

test("Wilson's interval matches Newcombe's (1998) example, and no events follow the rule of three", () => {
  const { low, high } = proportion(81, 263);
  expect([low.toFixed(4), high.toFixed(4)]).toEqual(['0.2553', '0.3662']);
  expect(rateText(proportion(0, 1e6))).toBe('under 3.0e-6');
});

test('a mean has its standard error', () => {
  const { value, high } = mean([1, 2, 3, 4, 5]);
  expect([value, (high - value).toFixed(3)]).toEqual([3, '1.386']);
});
