import { describe, expect, test } from 'vitest';
import { scratch } from '../support/environment.js';
import { buildFuzzer } from './supervisor.js';

/** How many cases each target gets in the slow tier. */
const CASES = {
  captures: 1500,
  'compressed-captures': 300,
  'link-layers': 400,
  containers: 200,
  mirrors: 200,
  'packet-texts': 600,
  packets: 10_000,
  simulator: 300,
  topologies: 800,
  'damaged-archives': 100,
  'resealed-archives': 250,
  evidence: 150,
  messages: 100,
  rosters: 200,
  submissions: 100,
  'lab-files': 100,
  recording: 15,
};
const { FUZZ_SEED: seed = '1', FUZZ_SECONDS, FUZZ_CASE } = process.env;
if (FUZZ_SECONDS && !(Number(FUZZ_SECONDS) > 0)) throw new Error('FUZZ_SECONDS must be a number above 0');
if (FUZZ_CASE && !/^\d+$/.test(FUZZ_CASE)) throw new Error('FUZZ_CASE must be a whole number');

const fuzz = await buildFuzzer(scratch());

function extentOf(cases) {
  if (FUZZ_CASE) return { first: Number(FUZZ_CASE), cases: 1 };
  return FUZZ_SECONDS ? { seconds: Number(FUZZ_SECONDS) / Object.keys(CASES).length } : { cases };
}

// The supervisor has its own deadline, for each case.
test.for(Object.keys(CASES))('target %s', { timeout: 0 }, async (target) => {
  const { failures, outcomes, ...figures } = await fuzz({ target, seed, ...extentOf(CASES[target]) });
  if (FUZZ_SECONDS || FUZZ_CASE) console.log(JSON.stringify({ target, seed, ...figures, ...outcomes }));
  expect(failures.join('\n\n')).toBe('');
  // Mutations that were all harmless, or all fatal at the first byte, would test little.
  if (!FUZZ_CASE) expect(Object.keys(outcomes).length).toBeGreaterThan(1);
});

describe.skipIf(FUZZ_SECONDS || FUZZ_CASE)('the fuzzer notices', () => {
  test.for([
    ['crash', /RangeError/],
    ['hang', /did not end within 200 ms/, { deadlineMs: 200 }],
    ['stall', /the process ended/],
    ['allocation', /a buffer of 1073741824 bytes/],
    ['leak', /heap out of memory/, { heapMiB: 16 }],
  ])('a planted %s, and names the case', async ([fault, cause, limits]) => {
    const { failures } = await fuzz({ target: 'planted', seed: fault, cases: 5, ...limits });
    expect(failures).toEqual([expect.stringMatching(cause)]);
    expect(failures[0]).toContain(`FUZZ_SEED=${fault} FUZZ_CASE=3 `);
  });
});
