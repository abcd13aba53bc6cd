import { cpSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { generate, record, replay, trace, verify } from '../../src/index.js';
import { delayLines } from '../../src/view/delay-text.js';
import { traceLines } from '../../src/view/trace-text.js';
import { readFrames, readIpFrames, writeFrames } from '../support/captures.js';
import { lacks, own, scratch } from '../support/environment.js';
import { LINUX, SAMPLE } from '../support/scenarios.js';
import { topologyOf } from '../support/networks.js';
import { expectSamePackets } from './tshark.js';

const path = scratch();
const framesOf = ({ hops }) => hops.flatMap(({ frames = [] }) => frames);

async function recorded(captures, topology, options = {}) {
  const out = path('archive');
  await record({ captures: [captures], topology, out, seed: 1, ...options });
  return out;
}

function copied(folder) {
  const copy = path('captures');
  cpSync(folder, copy, { recursive: true });
  return copy;
}

test.skipIf(lacks('tshark'))('tshark finds the same packet in every frame that is named', () =>
  expectSamePackets(
    LINUX.find(({ name }) => name === 'plain/by-router'),
    path('archive'),
  ),
);

describe('a folder of captures', () => {
  const options = { archive: SAMPLE.captures, topology: SAMPLE.topology, capture: SAMPLE.victim };

  test('confirms a few packets by itself, through a NAT', async () => {
    const html = path('trace.html');
    const [found] = (await trace({ ...options, packets: '20', html })).traces;
    expect(
      framesOf(found)
        .map(({ file, frame }) => `${basename(file)} ${frame}`)
        .slice(0, 3),
    ).toEqual(['r4.eth1.in.pcap 21', 'r4.eth0.out.pcap 20', 'r3.eth1.in.pcap 20']);
    expect(found.hops[1].routerDelay).toEqual({ us: 101, uncertaintyUs: 1 });
    for (const text of [traceLines(found).join('\n'), readFileSync(html, 'utf8')])
      expect(text).toContain('0.101 ms ± 0.001 ms in r4');
  });

  test('leaves many alone', async () => {
    const { traces, delays } = await trace(options);
    expect([traces.flatMap(framesOf), delays]).toEqual([[], undefined]);
  });

  test("names a host's frames too", async () => {
    const archive = copied(SAMPLE.captures);
    cpSync(SAMPLE.victim, join(archive, 'victim.pcap'));
    const [found] = (await trace({ ...options, archive, packets: '20' })).traces;
    expect(framesOf(found).at(-1)).toMatchObject({ file: join(archive, 'victim.pcap'), frame: 20, end: 'to' });
  });
});

describe('the wrong files', () => {
  test("are refused if none is the archive's", async () => {
    const archive = await recorded(SAMPLE.captures, SAMPLE.topology);
    await expect(trace({ archive, capture: SAMPLE.victim, confirm: own('wild/lan/captures') })).rejects.toThrow(
      /no capture in .* is one of .*; give --confirm the folder that it was recorded from/,
    );
  });

  test('rule nothing out if they are missing or cut short, and may be renamed', async () => {
    const [archive, confirm] = [await recorded(SAMPLE.captures, SAMPLE.topology), copied(SAMPLE.captures)];
    rmSync(join(confirm, 'r4.eth1.in.pcap'));
    truncateSync(join(confirm, 'r3.eth1.in.pcap'), 2000);
    renameSync(join(confirm, 'r2.eth1.in.pcap'), join(confirm, 'other.pcap'));
    const [plain, confirmed] = [
      await trace({ archive, capture: SAMPLE.victim }),
      await trace({ archive, capture: SAMPLE.victim, confirm }),
    ];
    expect(confirmed.paths).toEqual(plain.paths);
    expect(confirmed.warnings).toEqual([expect.stringMatching(/lacks captures of r3.* r4/)]);
    expect(framesOf(confirmed.traces[19]).map(({ file }) => basename(file))).toContain('other.pcap');
  });
});

describe('a twin with another payload', () => {
  const at = (name) => own('crafted/twin-with-another-payload', name);
  const { truth, crafted } = JSON.parse(readFileSync(at('case.json'), 'utf8'));
  const options = { capture: at('victim.pcap'), from: 'victim' };

  test('is settled, and the evidence still verifies', async () => {
    const [archive, evidence] = [await recorded(at('routers'), at('topology.yaml')), path('evidence.json')];
    const { traces, warnings } = await trace({ ...options, archive, confirm: at('routers'), evidence });
    expect(traces.map(({ origins }) => origins)).toEqual(Object.values(truth).map(([sender]) => [sender]));
    expect(warnings).toContainEqual(expect.stringContaining('holds what the filters say'));
    expect((await verify({ path: evidence })).faults).toEqual([]);
  });

  test("is not put down to the bystander if a box gives the copy the bystander's bytes", async () => {
    const [sent, confirm] = [await readFrames(at('victim.pcap')), copied(at('routers'))];
    const [heartbeat, copy] = [10, crafted[0]].map((frame) => Buffer.from(sent[frame - 1][1]).subarray(14 + 40));
    const capture = path('victim.pcap');
    const rewrite = (from, to) => {
      const bytes = readFileSync(from);
      for (let found; (found = bytes.indexOf(copy)) >= 0;) heartbeat.copy(bytes, found);
      writeFileSync(to, bytes);
    };
    rewrite(options.capture, capture);
    for (const name of ['r2.eth0.out', 'r1.eth0.in', 'r1.eth1.out'])
      rewrite(join(confirm, `${name}.pcap`), join(confirm, `${name}.pcap`));
    const archive = await recorded(confirm, at('topology.yaml'));
    const { traces } = await trace({ ...options, capture, archive, confirm, packets: `${crafted[0]}` });
    expect(traces[0].origins.toSorted()).toEqual(['h1', 'h2']);
  });
});

test('false positives are removed', async () => {
  const { captures, topology, victim, truth } = LINUX[0];
  const options = {
    archive: await recorded(captures, topology, { bits: 64, hashes: 1 }),
    capture: victim,
    from: 'victim',
  };
  const inexact = ({ traces }) =>
    traces.filter(({ packet, paths }) => truth[packet] && paths.join() !== truth[packet].join());
  expect(inexact(await trace(options)).length).toBeGreaterThan(20);
  expect(inexact(await trace({ ...options, confirm: captures })).map(({ packet }) => packet)).toEqual([]);
});

describe('a replay', () => {
  const DELAYS_US = { 'r1 r2': 7000, 'r2 r3': 23_456 };
  const network = (loss) =>
    topologyOf({
      nodes: { a: { kind: 'host', prefixes: ['10.1.0.0/16'] }, b: { kind: 'host', prefixes: ['10.2.0.0/16'] } },
      links: [
        ['a', 'r1'],
        { endpoints: ['r1', 'r2'], delay: 7 },
        { endpoints: ['r2', 'r3'], delay: 23.456, loss },
        ['r3', 'b'],
      ],
    });

  async function replayed(input, topology, options = {}) {
    const [out, confirm, capture] = [path('archive'), path('captures'), path('got.pcapng')];
    await replay({
      captures: [input],
      topology: await topology,
      out,
      capturesOut: confirm,
      delivered: capture,
      seed: 1,
      ...options,
    });
    return { archive: out, confirm, capture };
  }

  async function traffic() {
    const out = path('traffic.pcap');
    await generate({ kind: 'background', out, topology: await network(), packets: 600, seed: 1 });
    return out;
  }

  test.each([0, 40_000, 3_000_000])('has its delays measured, with a clock %d µs off', async (errorUs) => {
    const own = await replayed(await traffic(), network(), { clockErrorsUs: { r2: errorUs } });
    const archive = await recorded(own.confirm, join(own.confirm, 'topology.yaml'));
    for (const options of [{ ...own, archive }, ...(errorUs < 500_000 ? [own] : [])]) {
      const result = await trace(options);
      const links = result.delays.filter(({ next }) => next);
      expect(links).toHaveLength(4);
      for (const { node, next, medianUs } of links)
        expect(Math.abs(medianUs / DELAYS_US[[node, next].sort().join(' ')] - 1)).toBeLessThan(0.01);
      expect(delayLines(result).join('\n')).toMatch(/r2 > r3 +\d+ +23\.5 ms/);
    }
  });

  test('shows where packets were lost', async () => {
    const capture = await traffic();
    const { delays, fates } = await trace({ ...(await replayed(capture, network(0.2))), capture, forward: true });
    const places = delays.filter(({ lost }) => lost > 0);
    expect(places.map(({ node, next }) => `${node} ${next}`).sort()).toEqual(['r2 r3', 'r3 r2']);
    expect(places[0].lost + places[1].lost).toBe(fates.lost);
  });

  test('tells identical packets apart, even when they are closer than a link is long', async () => {
    const [[timeUs, bytes]] = await readIpFrames(await traffic());
    const input = path('same.pcap');
    writeFrames(
      input,
      [0, 1, 2, 3, 300, 900].map((ms) => [timeUs + 1000 * ms, bytes]),
    );
    const { traces } = await trace(await replayed(input, network()));
    const all = traces.map(framesOf);
    for (const [at, frames] of all.entries()) {
      expect(frames.map(({ frame }) => frame - at)).toEqual(all[0].map(({ frame }) => frame));
      expect(frames.filter(({ guessed }) => !guessed)).toHaveLength(6);
    }
  });
});

test('only the packets that --origin keeps are timed', async () => {
  const { captures, topology, victim } = SAMPLE;
  const { summary, delays } = await trace({
    archive: captures,
    topology,
    capture: victim,
    confirm: captures,
    origin: 'h1',
  });
  expect(Math.max(...delays.map(({ packets }) => packets))).toBe(summary.traced);
});
