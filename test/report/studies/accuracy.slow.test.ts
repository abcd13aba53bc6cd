import { beforeAll, describe, expect, test } from 'vitest';
import { LOCAL_SERIES, seriesOf } from '../../../src/archive/series.js';
import { settingsFrom } from '../../../src/archive/settings.js';
import { Direction } from '../../../src/capture/batch.js';
import { classFor, LINK_CLASSES, pageClassFor } from '../../../src/filter/link-classes.js';
import { InputError } from '../../../src/io/errors.js';
import { Random } from '../../../src/random/random.js';
import { BusyRecords } from '../../../src/report/studies/accuracy/busy-records.js';
import { FilterBench } from '../../../src/report/studies/accuracy/filter-rates.js';
import { runAccuracy } from '../../../src/report/studies/accuracy/index.js';
import { groupedProportion, meanCount } from '../../../src/report/studies/intervals.js';
import { PacketSupply } from '../../../src/report/studies/keys.js';
import { expectedPackets, packetsToRebuild } from '../../../src/report/studies/accuracy/marking.js';
import { bitsPerPacketAt, FULL_CAPACITY } from '../../../src/report/studies/accuracy/scenario.js';
import { spieSection } from '../../../src/report/studies/accuracy/spie.js';
import { Testbed } from '../../../src/report/studies/testbed.js';
import { runTrial } from '../../../src/report/studies/accuracy/trial.js';
import { mean, proportion } from '../../../src/report/studies/statistics.js';
import { builtInTopology } from '../../../src/topology/built-in.js';
import { own } from '../../support/environment.js';
import { START_US, topologyOf } from '../../support/networks.js';

const ignore = () => undefined;
const OPTIONS = { seed: '1', quick: true, sweeps: {}, onProgress: ignore };
const backbone = new Testbed(builtInTopology('backbone'), new Random(1));
let supply, filters;
beforeAll(async () => {
  supply = await PacketSupply.open(OPTIONS);
  filters = new FilterBench(supply, '1');
});

const trial = (changes, traces) => runTrial(backbone, supply, { ...FULL_CAPACITY, ...changes }, traces, ignore);

/** Within twice the 95 % interval, which is about four standard errors. */
function expectNear({ value, low, high }, expected) {
  expect(expected).toBeGreaterThanOrEqual(value - 2 * (value - low));
  expect(expected).toBeLessThanOrEqual(value + 2 * (high - value));
}

test.each([
  [8, 6, 0.0216],
  [12, 8, 0.00314],
  [16, 11, 4.59e-4],
])('a filter with m/n = %d and k = %d has the published rate of %d', (bitsPerPacket, hashes, published) => {
  const { measured } = filters.rate(bitsPerPacket * 10_000, hashes, 10_000, 400);
  expectNear(measured, published);
  expect(measured.high - measured.low).toBeLessThan(0.08 * published);
});

describe('on 40 routers with every page full', () => {
  test.each(LINK_CLASSES)("at $bitsPerSecond b/s, small pages keep the product's rates and number", (linkClass) => {
    const { bitsPerSecond } = linkClass;
    const scenario = { ...FULL_CAPACITY, bitsPerSecond, fillsLastPage: true };
    const { map, routers } = backbone;
    const records = new BusyRecords(map, settingsFrom({ seed: 1 }), scenario, 'test');
    records.log.seriesOf(0, 4).add(START_US + 5, 123, 456);
    const pagesOf = (router) => records.recordsOf(router).stretch(START_US, START_US + 999_999).pages;
    expect(routers).toHaveLength(40);
    for (const router of routers) {
      const pages = pagesOf(router);
      const hosts = [...map.peers[router].keys()].filter((at) => map.isHost(map.peers[router][at].node));
      const lone = [LOCAL_SERIES, ...hosts.map((at) => seriesOf(at, Direction.in))];
      const series = new Set(pages.map((page) => page.series));
      expect(series.size).toBe(1 + 2 * map.peers[router].length);
      for (const number of series) {
        const speed = number === LOCAL_SERIES ? Infinity : bitsPerSecond;
        const real = pageClassFor(speed, lone.includes(number) ? lone.length : 0);
        const own = pages.filter((page) => page.series === number);
        expect(own).toHaveLength(Math.ceil(classFor(speed).capacity / real.capacity));
        for (const page of own) expect(page.bits / page.count).toBeLessThanOrEqual(real.bits / real.capacity);
        const rate = records.classOf(router, number).falsePositiveRate / real.falsePositiveRate;
        expect(rate).toBeGreaterThanOrEqual(1);
        expect(rate).toBeLessThan(1.15);
      }
      const holders = pages.filter((page) => page.has(123, 456)).map((page) => page.series);
      if (router === 0) expect(holders).toContain(4);
    }
  });

  test('the 2M class names a wrong origin far less often than uniform pages would', async () => {
    const { wrongOrigin, theory } = await trial({ bitsPerSecond: 2e6, fillsLastPage: true }, 4000);
    expect(wrongOrigin.events).toBe(0);
    expect(theory).toBeGreaterThan(1e-6);
    expect(theory).toBeLessThan(2e-5);
  });

  test('at least 99.9 % of paths are exact, and no router is missed, with clocks off by the whole skew', async () => {
    const { exact, missedRouter, traces } = await trial({ clockErrorUs: FULL_CAPACITY.skewUs }, 20_000);
    expect(traces).toBe(20_000);
    expect(exact.low).toBeGreaterThanOrEqual(0.999);
    expect(missedRouter.events).toBe(0);
  });

  test('routers are missed once clocks are past the skew', async () => {
    expect((await trial({ clockErrorUs: 900_000 }, 200)).missedRouter.low).toBeGreaterThan(0.2);
  });

  test('past the skew, theory allows for the short pages in from the sender', async () => {
    const { inexact, theory } = await trial({ clockErrorUs: 600_000 }, 2000);
    expectNear(inexact, theory);
  });

  test.each([{}, { load: 2 }, { pageUs: 250_000, pageBits: 2 ** 15 }, { attackers: 3 }])(
    'uniform pages make as many mistakes as theory says, and miss no router: %o',
    async (changes) => {
      const { inexact, theory, missedRouter } = await trial(
        { uniformBitsPerPacket: bitsPerPacketAt(2e6), ...changes },
        2000,
      );
      expect(inexact.events).toBeGreaterThan(30);
      expectNear(inexact, theory);
      expect(missedRouter.events).toBe(0);
    },
  );

  test('an origin is found as often as its router records', async () => {
    expectNear((await trial({ recordingShare: 0.5 }, 800)).found, 0.5);
  });

  test('saturated pages end a trial early', async () => {
    const { traces, exact } = await trial({ uniformBitsPerPacket: 1 }, 1000);
    expect(traces).toBeLessThan(1000);
    expect(exact.events).toBe(0);
  });

  test("SPIE's design, at its own m/n and k, reaches extra routers within its bound", async () => {
    const { tables } = await spieSection({ testbed: backbone, supply, traces: 200, onProgress: ignore });
    const [first] = tables[0].rows;
    expect(first).toMatchObject({ design: 'SPIE', routerBitsPerPacket: 5, hashes: 3 });
    expect(first.extraReached.low).toBeGreaterThan(0.5);
    expect(first.extraReached.high).toBeLessThan(first.bound);
  });
});

test('edge marking needs the packets that coupon collecting predicts', () => {
  expect(expectedPackets(1, 0.04)).toBeCloseTo(25, 2);
  // For two coupons the mean is 1/a + 1/b − 1/(a + b).
  expect(expectedPackets(2, 0.5)).toBeCloseTo(2 + 4 - 4 / 3, 2);
  const random = new Random(1);
  for (const routers of [1, 3, 20]) {
    const counts = Array.from({ length: 2000 }, () => packetsToRebuild(routers, 0.04, random));
    expectNear(mean(counts), expectedPackets(routers, 0.04));
  }
});

test('intervals widen when groups differ, and stay above zero for rare counts', () => {
  const groups = [10, 90, 20, 80].map((events) => ({ events, trials: 100 }));
  expect(groupedProportion(groups).low).toBeLessThan(proportion(200, 400).low - 0.2);
  expect(meanCount([3, ...Array(99).fill(0)]).low).toBeGreaterThan(0);
  expect(meanCount(Array(100).fill(0))).toEqual(proportion(0, 100));
});

describe('the whole study', () => {
  const sweeps = {
    bitsPerPacket: [8],
    hashes: [6],
    load: [1],
    pageUs: [1e6],
    clockErrorUs: [0],
    recordingShare: [0],
    pathLength: [1],
    attackers: [1, 5],
  };
  const section = (study, title) => study.sections.find((each) => each.title === title);

  test('runs on a tiny capture and two routers, and says what it cannot measure', async () => {
    const capture = own('linux-routers/nat/victim.pcap');
    const study = await runAccuracy({ ...OPTIONS, sweeps, capture, topology: builtInTopology('line:2') });
    expect(study.inputs.Traffic).toMatch(/^random digests.*victim\.pcap/);
    expect(study.answer.join(' ')).toMatch(/padded with random digests.*new addresses.*report sweep/);
    expect(section(study, 'Number of attackers').findings.at(-1)).toMatch(/Too few hosts .* 5 attackers/);
    expect(section(study, 'Share of routers that record').tables[0].rows[0].found.events).toBe(0);
    expect(section(study, 'Whole traces with every page full').tables[0].rows.at(-1).exact.low).toBeGreaterThan(0.999);
    expect(JSON.stringify(study)).not.toMatch(/NaN|Infinity|undefined/);
  });

  test('repeats itself, and says so when no host can reach another', async () => {
    const nodes = { a: { kind: 'host' }, b: { kind: 'host' } };
    const topology = await topologyOf({ nodes, links: [{ endpoints: ['a', 'r1'] }, { endpoints: ['b', 'r2'] }] });
    const study = await runAccuracy({ ...OPTIONS, sweeps, topology });
    expect(section(study, 'Whole traces').findings[0]).toMatch(/no trace could be measured/);
    expect(await runAccuracy({ ...OPTIONS, sweeps, topology })).toEqual(study);
  });

  test.each([
    [{ bitsPerPacket: [0] }, '--bits-per-packet'],
    [{ hashes: [1.5] }, '--hashes'],
    [{ load: [NaN] }, '--load'],
    [{ pageUs: [1] }, '--page'],
    [{ clockErrorUs: [-1] }, '--clock-error'],
    [{ recordingShare: [50] }, '--recording-share'],
    [{ pathLength: [1000] }, '--path-length'],
    [{ attackers: [0] }, '--attackers'],
  ])('refuses %o', async (bad, flag) => {
    const run = runAccuracy({ ...OPTIONS, sweeps: bad });
    await expect(run).rejects.toThrow(InputError);
    await expect(run).rejects.toThrow(flag);
  });
});
