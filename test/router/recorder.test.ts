import { expect, test } from 'vitest';
import { seriesOf } from '../../src/archive/series.js';
import { settingsFrom } from '../../src/archive/settings.js';
import { falsePositiveRate } from '../../src/filter/maths.js';
import { Recorder } from '../../src/router/recorder.js';
import { NetworkMap } from '../../src/topology/network-map.js';
import { topologyOf } from '../support/networks.js';

const topology = await topologyOf({ links: [{ endpoints: ['a', 'b'], speed: '2M' }] });

function start(options = {}, network = topology) {
  const pages = [];
  const recorder = new Recorder(new NetworkMap(network), settingsFrom({ seed: 1, ...options }), {
    addPage: (_, page) => pages.push(page),
  });
  return { pages, recorder, series: recorder.seriesOf(0, seriesOf(0, 0)) };
}

test('a page closes at its capacity, and the rest takes only the bits that it needs', () => {
  const { pages, recorder, series } = start();
  for (let at = 0; at < 11_000; at++) series.add(at, at, 0);
  recorder.closeAll();
  expect(pages.map(({ count, bits, hashes }) => [count, bits, hashes])).toEqual([
    [5434, 65536, 8],
    [5434, 65536, 8],
    [132, 1720, 8],
  ]);
  expect(new Set(pages.map((page) => page.saltLow)).size).toBe(3);
  expect(pages.flatMap((page) => page.digests.flatMap((block) => [...block])).filter((_, at) => at % 2 === 0)).toEqual([
    ...Array(11_000).keys(),
  ]);
});

test('a page closes with time, and a late packet gets a page for its own time', () => {
  const { pages, recorder, series } = start();
  for (const timeUs of [10, 999_999, 1_000_000, 500]) series.add(timeUs, 1, 1);
  expect(recorder.advance(1_500_000)).toBe(1_000_000);
  series.add(77, 1, 1);
  recorder.closeAll();
  expect(pages.map(({ startUs, endUs, count }) => [startUs, endUs, count])).toEqual([
    [10, 999_999, 3],
    [1_000_000, 1_000_000, 1],
    [77, 77, 1],
  ]);
});

test('a fixed shape is neither shrunk nor closed early', () => {
  const { pages, recorder, series } = start({ bits: 1000, hashes: 3 });
  for (let at = 0; at < 11_000; at++) series.add(at, at, 0);
  recorder.closeAll();
  expect(pages).toMatchObject([{ count: 11_000, bits: 1000, hashes: 3 }]);
});

test('the full pages of 1,000 senders on one segment together say a false yes less than once in 10,000', async () => {
  const lan = await topologyOf({
    nodes: { a: {}, lan: { kind: 'switch' } },
    links: [{ endpoints: ['a', 'lan'], speed: '2M' }],
  });
  const { pages, recorder, series } = start({}, lan);
  for (let round = 0; round < 2500; round++)
    for (let mac = 1; mac <= 1000; mac++) series.part(mac).add(round, round, mac);
  recorder.closeAll();
  const rate = pages.reduce((sum, { bits, hashes, count }) => sum + falsePositiveRate(bits, hashes, count), 0);
  expect(rate).toBeLessThan(1e-4);
});
