import { mkdirSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { replay } from '../../../../src/simulate/replay.js';
import { runResources } from '../../../../src/report/studies/resources/index.js';
import { loadTopology } from '../../../../src/topology/load.js';
import { ROOT, scratch } from '../../../support/environment.js';
import { packet, topologyOf } from '../../../support/networks.js';
import { expectPlainData, findingsOf, quickly, rowsOf, writeCapture } from '../results.js';

const path = scratch();
const capture = join(ROOT, 'captures/classroom/background.pcap');

test('stored bytes are those of an archive on disk, and the temporary one is removed', async () => {
  const [topology, out, temporary] = [await loadTopology('classroom'), path(), path()];
  await replay({ captures: [capture], topology, out, seed: 1, jobs: 1 });
  mkdirSync(temporary);
  vi.stubEnv('TMPDIR', temporary);
  onTestFinished(() => vi.unstubAllEnvs());
  const study = await quickly(runResources, { capture, topology, sweeps: { budgetBytes: [960 * 2 ** 20] } });
  expect(readdirSync(temporary)).toEqual([]);
  expectPlainData(study);

  const segments = readdirSync(out, { recursive: true }).filter((name) => name.endsWith('.seg'));
  const routers = rowsOf(study, 'routers');
  expect(routers.reduce((sum, row) => sum + row.storedBytes, 0)).toBe(
    segments.reduce((sum, name) => sum + statSync(join(out, name)).size, 0),
  );
  const series = rowsOf(study, 'interfaces');
  for (const { router, packets } of routers) {
    expect(series.filter((row) => row.router === router).reduce((sum, row) => sum + row.packets, 0)).toBe(packets);
  }
  // Three seconds of 2^26-bit pages.
  expect(Math.min(...series.map((row) => row.nominalBytes))).toBe(3 * 2 ** 23);
  expect(rowsOf(study, 'budgets').at(-1).reachSeconds).toBe(60);

  for (const { falsePositiveRate, measuredRate } of rowsOf(study, 'classes')) {
    const expected = falsePositiveRate * measuredRate.trials;
    expect(Math.abs(measuredRate.events - expected)).toBeLessThan(3.5 * Math.sqrt(expected));
  }
  expect(rowsOf(study, 'savings').map((row) => Math.round(100 * row.savingOnPublishedFrames))).toEqual([
    95, 92, 93, 89,
  ]);
});

test('says so when no router records', async () => {
  const topology = await topologyOf({ nodes: { a: { records: false }, b: { records: false } }, links: [['a', 'b']] });
  const one = writeCapture(path(), [packet('10.0.0.1', '10.0.0.2')]);
  const study = await quickly(runResources, { capture: one, topology });
  expectPlainData(study);
  expect(findingsOf(study)).toContain('No packet crossed a router that records');
});

test.each([
  [{ falsePositiveRate: [0] }, /--false-positives/],
  [{ budgetBytes: [0.5] }, /--budget/],
])('refuses %j', async (sweeps, message) => {
  await expect(quickly(runResources, { sweeps })).rejects.toThrow(message);
});
