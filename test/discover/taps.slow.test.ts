import { expect, test } from 'vitest';
import { scratch } from '../support/environment.js';
import { tapAtRandom } from './random-taps.js';

const path = scratch();
const [FIRST, LAST = FIRST] = (process.env.TAP_SEEDS ?? '0-149').split('-').map(Number);

test(
  'no choice of taps and names gives a wrong origin or an invented node',
  { timeout: 60_000 + 2000 * (LAST - FIRST) },
  async () => {
    const [faults, counts] = [[], { traces: 0, named: 0 }];
    for (let seed = FIRST; seed <= LAST; seed++) {
      const outcome = await tapAtRandom(seed, path).catch((error) => ({ faults: [error.stack], traces: 0, named: 0 }));
      if (outcome.faults.length > 0)
        faults.push(`seed ${seed}: ${outcome.faults.length}, such as ${outcome.faults[0]}`);
      counts.traces += outcome.traces;
      counts.named += outcome.named;
    }
    if (process.env.TAP_SEEDS) console.log(counts, `\n${faults.join('\n')}`);
    expect(faults).toEqual([]);
    // Naming nobody would pass that.
    if (LAST - FIRST >= 50) expect(counts.named).toBeGreaterThan(counts.traces / 2);
  },
);
