import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { InputError } from '../../../../src/io/errors.js';
import { PacketSupply } from '../../../../src/report/studies/keys.js';
import { attenuatedSection } from '../../../../src/report/studies/filters/attenuated/section.js';
import { runFilters } from '../../../../src/report/studies/filters/index.js';
import { compressedDesign } from '../../../../src/report/studies/filters/kinds/compressed.js';
import { measure, pagesFrom } from '../../../../src/report/studies/filters/pages.js';
import { builtInTopology } from '../../../../src/topology/built-in.js';
import { packet, topologyOf } from '../../../support/networks.js';
import { expectPlainData, findingsOf, quickly, rowsOf, writeCapture } from '../results.js';

const folder = mkdtempSync(join(tmpdir(), 'bloomtrace-filters-'));
afterAll(() => rmSync(folder, { recursive: true }));

describe("Mitzenmacher's compressed filters, on digests of real keys", () => {
  let pages;
  beforeAll(async () => void (pages = pagesFrom(await quickly(PacketSupply.open), 10_000, 400_000)), 60_000);

  test.each([
    [14, 2, 0.0177, 7.92],
    [48, 3, 2.22e-4, 15.83],
  ])('m/n = %d, k = %d gives %f in %f bits a packet', (ratio, hashes, rate, bits) => {
    const { bitsPerPacket, falsePositives, falseNegatives } = measure(
      compressedDesign(10_000, ratio * 10_000, hashes),
      pages,
    );
    expect(Math.abs(bitsPerPacket.value / bits - 1)).toBeLessThan(0.02);
    expect(Math.abs(falsePositives.value - rate)).toBeLessThan(3 * Math.sqrt(rate / falsePositives.trials));
    expect(falseNegatives.events).toBe(0);
  });
});

test('a one-packet capture and extreme sweeps give plain data, the same each time', { timeout: 60_000 }, async () => {
  const capture = join(folder, 'one.pcap');
  await writeCapture(capture, [packet('10.0.0.1', '10.0.1.1')]);
  const sweeps = { falsePositiveRate: [1e-15], bitsPerPacket: [1] };
  const options = { capture, sweeps, topology: builtInTopology('line:2') };
  const [first, second] = [await quickly(runFilters, options), await quickly(runFilters, options)];
  expectPlainData(first);
  expect(first.answer.join(' ')).toMatch(/hardly depends on the traffic.*new addresses.*report sweep/);
  expect(rowsOf(first, 'by-rate').find(({ filter }) => filter === 'Cuckoo').parameters).toBe('cannot reach it');
  expect(rowsOf(first, 'by-space').find(({ filter }) => filter === 'Cuckoo').parameters).toBe('does not fit');
  const untimed = ({ sections }) => sections.filter(({ timingFindings }) => !timingFindings);
  expect(untimed(second)).toEqual(untimed(first));
});

test.each([
  [{ falsePositiveRate: [1] }, '--false-positives'],
  [{ falsePositiveRate: [] }, '--false-positives'],
  [{ bitsPerPacket: [8, 0] }, '--bits-per-packet'],
  [{ bitsPerPacket: [NaN] }, '--bits-per-packet'],
])('refuses %j', async (sweeps, flag) => {
  const run = quickly(runFilters, { sweeps });
  await expect(run).rejects.toThrow(InputError);
  await expect(run).rejects.toThrow(flag);
});

describe('attenuated filters', { timeout: 60_000 }, () => {
  const steerOn = (topology) =>
    quickly(async (options) => ({
      sections: [await attenuatedSection(topology, await PacketSupply.open(options), options)],
    }));

  test('save queries where routers keep one table, at a cost that grows with depth', async () => {
    const rows = rowsOf(await steerOn(builtInTopology('backbone')), 'attenuated');
    const widest = rows.filter((row) => row.records === 'One table a router' && row.widthBitsPerPacket === 256);
    expect(widest.map(({ depth }) => depth)).toEqual([1, 2, 3, 4]);
    widest.slice(1).forEach((row, at) => {
      expect(row.savedQueries.value).toBeGreaterThan(widest[at].savedQueries.value);
      expect(row.exchangeBitsPerPacket).toBeGreaterThan(widest[at].exchangeBitsPerPacket);
      expect(row.exchangeBitsPerPacket).toBeLessThan(row.memoryBitsPerPacket);
    });
    for (const { rightEntry } of rows) expect(rightEntry.value).toBeGreaterThan(0.99);
  });

  test('save none on a line, where pages by interface already ask only the path', async () => {
    const rows = rowsOf(await steerOn(builtInTopology('line:6')), 'attenuated');
    const own = rows.filter(({ records }) => records === 'Pages by interface');
    expect(own[0].savedQueries.value).toBe(0);
    for (const { savedQueries } of own) expect(savedQueries.value).toBeLessThanOrEqual(0);
  });

  test.each([
    [
      [
        ['a', 'r1'],
        ['b', 'r1'],
      ],
      'no link joins two routers',
    ],
    [
      [
        ['a', 'r1'],
        ['r1', 'r2'],
        ['b', 'r3'],
      ],
      'no host can reach another',
    ],
  ])('say why they cannot be measured on %j', async (links, why) => {
    const nodes = { a: { kind: 'host' }, b: { kind: 'host' } };
    expect(
      findingsOf(await steerOn(await topologyOf({ nodes, links: links.map((endpoints) => ({ endpoints })) }))),
    ).toContain(why);
  });
});
