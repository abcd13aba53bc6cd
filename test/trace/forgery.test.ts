import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { generate, record, replay, trace } from '../../src/index.js';
import { writeFrames } from '../support/captures.js';
import { own, scratch } from '../support/environment.js';
import { packet, START_US, topologyOf } from '../support/networks.js';
import { BUSY } from '../support/scenarios.js';

const path = scratch();

describe.each(BUSY)('$name', (scenario) => {
  test.each([scenario.topology, undefined])('just the floods are forged, with topology %s', async (topology) => {
    const kinds = JSON.parse(readFileSync(join(own('busy', scenario.name), 'kinds.json'), 'utf8'));
    const archive = path('archive');
    await record({ captures: [scenario.captures], topology, out: archive });
    const { traces, origins } = await trace({ archive, capture: scenario.victim });
    const named = traces.filter(({ status }) => status === 'traced');
    const isFlood = (each) => /flood/.test(kinds[each.packet]);
    expect(named.filter((each) => !!each.forged !== isFlood(each)).map((each) => each.packet)).toEqual([]);
    const flooders = new Set(named.filter(isFlood).flatMap((each) => each.origins));
    expect(new Set(origins.flatMap(({ origin, concern }) => (concern ? origin : [])))).toEqual(flooders);
    if (scenario.name === 'failover')
      expect(traces[1808]).toMatchObject({
        source: '192.168.154.222',
        sourceOwner: topology ? null : traces[1808].origins[0],
      });
  });
});

describe('on a LAN', () => {
  const macs = { a: 0xa, b: 0xb, far: 0xf, lan: 1, up: 2 };
  const port = (name, address) => ({ mac: `02:00:00:00:00:0${macs[name].toString(16)}`, addresses: [address] });
  const host = (name, address) => ({ kind: 'host', interfaces: { eth0: port(name, address) } });
  const frame = (from, to, bytes, type = [8, 0]) =>
    Uint8Array.of(2, 0, 0, 0, 0, macs[to], 2, 0, 0, 0, 0, macs[from], ...type, ...bytes);
  const FAR = '192.0.2.9';

  /** What is said of each packet that `a` sends from these addresses, with `more` frames on its LAN. */
  async function forgedOf(sources, more = []) {
    const topology = await topologyOf({
      nodes: {
        ...{ a: host('a', '10.0.0.10/24'), b: host('b', '10.0.0.11/24'), far: host('far', `${FAR}/24`) },
        ...{
          s: { kind: 'switch' },
          r: { interfaces: { lan: port('lan', '10.0.0.1/24'), up: port('up', '192.0.2.1/24') } },
        },
      },
      links: [
        ['a:eth0', 's'],
        ['b:eth0', 's'],
        ['s', 'r:lan'],
        ['r:up', 'far:eth0'],
      ],
    });
    const sent = (from, to, ttl) => sources.map((source, id) => frame(from, to, packet(source, FAR, { id, ttl })));
    const file = (frames, lateUs) =>
      writeFrames(
        path('made.pcap'),
        frames.map((bytes, at) => [START_US + 1000 * at + lateUs, bytes]),
      );
    const [lan, up, archive] = [
      file([...sent('a', 'lan', 64), ...more], 1),
      file(sent('up', 'far', 63), 50),
      path('archive'),
    ];
    await record({ captures: [`r:lan=${lan}`, `r:up=${up}`], topology, out: archive });
    const { traces } = await trace({ archive, capture: up, from: 'far' });
    expect(new Set(traces.flatMap(({ origins }) => origins))).toEqual(new Set(['a']));
    return traces.map(({ forged }) => forged);
  }
  const arpFrom = (...address) =>
    frame('a', 'lan', [0, 1, 8, 0, 6, 4, 0, 1, 2, 0, 0, 0, 0, 0xa, ...address, 0, 0, 0, 0, 0, 0, 10, 0, 0, 1], [8, 6]);

  test("its own address is not forged, and a neighbour's or nobody's is", async () => {
    expect(await forgedOf(['10.0.0.10', '10.0.0.11', '203.0.113.5'])).toEqual([false, true, true]);
  });

  test('a second address is not forged, nor is one that a host gives itself', async () => {
    const answered = frame('lan', 'a', packet(FAR, '203.0.113.5'));
    expect(await forgedOf(['10.0.0.77', '169.254.3.3', '203.0.113.5', '203.0.113.6'], [answered])).toEqual([
      null,
      null,
      null,
      true,
    ]);
  });

  test("ARP casts doubt on a neighbour's address, but not on one from elsewhere", async () => {
    expect(
      await forgedOf(
        ['10.0.0.11', '203.0.113.5'],
        [frame('b', 'lan', packet('10.0.0.11', '10.0.0.1')), arpFrom(10, 0, 0, 11), arpFrom(203, 0, 113, 5)],
      ),
    ).toEqual([null, true]);
  });

  test('many addresses of its own subnet, none of them announced, are forged', async () => {
    const sources = Array.from({ length: 30 }, (_, at) => `10.0.0.${100 + at}`);
    expect(await forgedOf(sources)).toEqual(sources.map(() => true));
  });
});

test('a flood that is made to enter at a host is forged, and the addresses that replay gives to hosts are not', async () => {
  const [flood, archive, delivered] = [path('flood.pcap'), path('archive'), path('got.pcapng')];
  await generate({ kind: 'syn-flood', packets: 500, out: flood });
  const strangers = Array.from({ length: 300 }, (_, at) => packet(`203.0.${at >> 8}.${at & 255}`, '192.0.2.10'));
  const ordinary = writeFrames(
    path('ordinary.pcap'),
    strangers.map((bytes, at) => [START_US + 100_000 * at, bytes]),
    101,
  );
  await replay({
    captures: [ordinary, { file: flood, at: 'h2' }],
    topology: 'classroom',
    out: archive,
    delivered,
    seed: 1,
  });
  const { forged, origins } = await trace({ archive, capture: delivered, summary: true });
  expect(forged).toBe(500);
  expect(origins[0]).toMatchObject({ origin: 'h2', forged: 500, concern: 'forger' });
  expect(origins[0].addresses).toBeGreaterThan(500);
  expect(origins.slice(1).map(({ concern }) => concern)).toEqual(origins.slice(1).map(() => null));
});
