import { describe, expect, test } from 'vitest';
import { scratch } from '../support/environment.js';
import { buildFuzzer } from './supervisor.js';

/** How many cases each target gets in the slow tier, with what it changes and what must still hold. */
const CASES = {
  // pcap and pcapng. Packets lie inside their frames, and the kernel on a file agrees with the plain code on a pipe.
  captures: 1500,
  // The same for gzip, zstd, xz, bzip2 and lz4, changed before or after packing.
  'compressed-captures': 300,
  // The same for frames of every link type, with stacked headers.
  'link-layers': 400,
  // zip and tar. No temporary file is left, and no message names one.
  containers: 200,
  // TZSP, VXLAN and GENEVE in a file that is judged for a mirror. Every frame is counted.
  mirrors: 200,
  // eve.json, tcpdump's text and hex dumps. Frame numbers rise, and packets lie inside their frames.
  'packet-texts': 600,
  // Options, tunnels, ICMP quotes and transform records. No key depends on a byte outside its packet.
  packets: 10_000,
  // Through a NAT, narrow links and three tunnels, each packet is delivered well-formed or counted as dropped.
  simulator: 300,
  // Every format, in three encodings. What loads is the same after a manifest or YAML has held it.
  topologies: 800,
  // Any file changed, replaced or removed. No wrong origin, and no packet lost without a warning.
  'damaged-archives': 100,
  // Any file changed, and the hashes made right. The result can be printed.
  'resealed-archives': 250,
  // Questions, answers and claims. What still verifies names the same origin, forger and fate.
  evidence: 150,
  // Agents' requests and replies. The trace ends, and can be printed.
  messages: 100,
  // Class lists and, below, what students hand in: CSV, workbooks and zips.
  rosters: 200,
  submissions: 100,
  // An instructor's lab.yaml.
  'lab-files': 100,
  // A capture given to `record` or `replay`, and then to `trace`. The archive's indexes are sound.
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
    ['leak', /heap out of memory/, { heapMiB: 48 }],
  ])('a planted %s, and names the case', async ([fault, cause, limits]) => {
    const { failures } = await fuzz({ target: 'planted', seed: fault, cases: 5, ...limits });
    expect(failures).toEqual([expect.stringMatching(cause)]);
    expect(failures[0]).toContain(`FUZZ_SEED=${fault} FUZZ_CASE=3 `);
  });
});
