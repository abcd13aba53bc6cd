// CRAFTED_SEEDS=0-4999,7001 chooses the cases. With CRAFTED_KEEP=folder, each failure is cut down to the moves that it
// needs, and its captures, topology and archive are kept in folder/SEED-KIND.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../support/environment.js';
import { describeCase, drawCase, shrink, tryCase } from './random-case.js';

const path = scratch();
const KEEP = process.env.CRAFTED_KEEP;
const SEEDS = (process.env.CRAFTED_SEEDS ?? '0-149').split(',').flatMap((range) => {
  const [first, last = first] = range.split('-').map(Number);
  return Array.from({ length: last - first + 1 }, (_, at) => first + at);
});

async function inScratch(work) {
  const folder = path('case');
  return work(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
}

async function report(seed, drawn, fault) {
  const [shown, { text }] = KEEP ? await inScratch((folder) => shrink(drawn, fault, folder)) : [drawn, fault];
  if (KEEP) await tryCase(shown, join(KEEP, `${seed}-${fault.kind}`));
  return `seed ${seed}, ${fault.kind}: ${text} ${describeCase(shown)}`;
}

test(
  'no choice of frames by one host gets an innocent named, or hides the port that they came in on',
  { timeout: 60_000 + 5000 * SEEDS.length },
  async () => {
    const [failures, counts] = [[], { cases: SEEDS.length, failed: 0, traces: 0, named: 0 }];
    for (const seed of SEEDS) {
      const drawn = drawCase(seed);
      const { faults, traces, named } = await inScratch((folder) => tryCase(drawn, folder));
      const firstOfEachKind = new Map(faults.toReversed().map((fault) => [fault.kind, fault]));
      for (const fault of firstOfEachKind.values()) failures.push(await report(seed, drawn, fault));
      counts.failed += Math.sign(faults.length);
      counts.traces += traces;
      counts.named += named;
    }
    if (process.env.CRAFTED_SEEDS) console.log(counts, `\n${failures.join('\n')}`);
    expect(failures).toEqual([]);
    // Naming nobody would pass that.
    if (SEEDS.length > 50) expect(counts.named).toBeGreaterThan(counts.traces / 2);
  },
);
