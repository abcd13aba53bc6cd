import { expect, test } from 'vitest';
import { scratch } from '../support/environment.js';
import { tapAtRandom } from './random-taps.js';

const path = scratch();
/** Such as TAP_SEEDS=0-60,1487. */
const SEEDS = (process.env.TAP_SEEDS ?? '0-149,1487').split(',').flatMap((range) => {
  const [first, last = first] = range.split('-').map(Number);
  return Array.from({ length: last - first + 1 }, (_, at) => first + at);
});

test(
  'no choice of taps and names gives a wrong origin or an invented node',
  { timeout: 60_000 + 2000 * SEEDS.length },
  async () => {
    const [faults, counts] = [[], { traces: 0, named: 0, fused: 0 }];
    for (const seed of SEEDS) {
      const outcome = await tapAtRandom(seed, path).catch((error) => ({ faults: [error.stack] }));
      if (outcome.faults.length > 0)
        faults.push(`seed ${seed}: ${outcome.faults.length}, such as ${outcome.faults[0]}`);
      for (const key of Object.keys(counts)) counts[key] += outcome[key] ?? 0;
    }
    if (process.env.TAP_SEEDS) console.log(counts, `\n${faults.join('\n')}`);
    expect(faults).toEqual([]);
    // Naming nobody would pass that.
    if (SEEDS.length > 50) expect(counts.named).toBeGreaterThan(counts.traces / 2);
  },
);
