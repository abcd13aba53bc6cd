import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { keyOf, layoutOf } from '../../src/digest/key.js';
import { record, trace } from '../../src/index.js';
import { own, scratch } from '../support/environment.js';
import { packet } from '../support/networks.js';
import { oneRouter, PUBLIC } from '../support/one-router.js';

const path = scratch();
const told = ({ fate, paths, reasons }) =>
  [fate, ...paths.map((each) => each.join('>')), ...reasons.map(({ rule }) => rule)].join(' ');

describe("real routers' captures", () => {
  const wild = (...parts) => own('wild', ...parts);
  const read = (...parts) => JSON.parse(readFileSync(wild(...parts), 'utf8'));
  async function recorded(name, captures = wild(name, 'captures')) {
    const out = path('archive');
    await record({ captures: [captures], topology: wild(name, 'topology.yaml'), out, seed: 1 });
    return out;
  }
  const sent = { capture: wild('drops/sender.pcap'), forward: true };

  test('every frame of drops has its true fate, and the summary ranks where they end', async () => {
    const { traces, fates, ends } = await trace({ archive: await recorded('drops'), ...sent });
    const truth = Object.values(read('drops/fate.json'));
    expect(traces.map(told)).toEqual(truth.map(({ fate, path }) => `${fate.split(' ')[0]} ${path.join('>')}`));
    expect(fates).toEqual({ delivered: 104, dropped: 48, lost: 26, unknown: 0 });
    expect(ends[1]).toEqual({ fate: 'lost', node: 'r4', next: 'r3', packets: 26 });
  });

  test('a router whose files are empty is not said to have missed the packet', async () => {
    const captures = path('captures');
    cpSync(wild('drops/captures'), captures, { recursive: true, mode: 0 });
    for (const file of ['eth0', 'eth1', 'eth2'].map((name) => `r1.${name}.pcap`))
      writeFileSync(join(captures, file), readFileSync(wild('drops/captures', file)).subarray(0, 24));
    const { traces } = await trace({ archive: await recorded('drops', captures), ...sent, packets: '1' });
    expect(traces.map(told)).toEqual(['unknown h1>r5>r4>r3>r2 idle-capture']);
  });

  test('the owner of a forged address is not confirmed as the sender by starting there', async () => {
    const [archive, truth] = [await recorded('lan'), read('lan/truth.json')];
    const { traces } = await trace({ archive, capture: wild('lan/victim.pcap'), from: 'h1', forward: true });
    const senders = traces.filter(({ paths }) => paths.length > 0).map(({ packet }) => truth[packet][0]);
    expect(senders).toEqual(Object.values(truth).flatMap(([sender]) => (sender === 'h1' ? sender : [])));
  });

  test('a router whose clock is wrong has lost nothing', async () => {
    const archive = await recorded('drops');
    const { traces, notes } = await trace({ archive, ...sent, packets: '1', clockOffsetsUs: { r1: 8e6 } });
    expect(traces.map(({ fate }) => fate)).toEqual(['unknown']);
    expect(notes.join()).toContain('a clock is probably wrong');
  });

  test('no frame that only a capture lost is called dropped or lost', async () => {
    const [archive, truth] = [await recorded('lossy'), read('lossy/truth.json')];
    const fates = [];
    for (const from of new Set(Object.values(truth).map(([sender]) => sender))) {
      const packets = Object.keys(truth).filter((frame) => truth[frame][0] === from);
      const options = { archive, capture: wild('lossy/victim.pcap'), from, forward: true, packets: packets.join() };
      for (const each of (await trace(options)).traces)
        fates.push(told(each) === `delivered ${truth[each.packet].join('>')}` ? 'exact' : each.fate);
    }
    expect(new Set(fates)).toEqual(new Set(['exact', 'unknown']));
    // The victim's copies of what r4 translated are not what their senders sent.
    expect(fates.filter((fate) => fate === 'exact').length).toBeGreaterThan(270);
  });

  test.each([
    ['nats', 'r6.eth2', 'h3', 34],
    ['scrub', 'r3.eth2', 'h3', 26],
    ['offload', 'r4.eth2', 'h2', 78],
  ])("in %s, what a host's router got from it reaches the victim", async (name, link, from, packets) => {
    const capture = wild(name, `captures/${link}.pcap`);
    const { ends, fates } = await trace({ archive: await recorded(name), capture, from, forward: true, summary: true });
    expect(ends[0]).toEqual({ fate: 'delivered', node: 'victim', packets });
    // What came to the host is in that capture too, and is not taken for its own.
    expect(ends.filter(({ node }) => node.startsWith('h'))).toEqual([]);
    expect(fates).toMatchObject({ dropped: 0, lost: 0 });
  });
});

describe('one router', () => {
  const { traces } = oneRouter(path, { interfaces: { far: { addresses: [`${PUBLIC}/24`] } } });
  const udp = (source, destination, id, spec) => packet(source, destination, { id, ...spec });
  /** A packet before and one after, which show that the captures were running. */
  const around = (ttl, ...frames) => [
    [100, udp('10.0.0.1', '192.0.2.1', 2, { ttl })],
    ...frames,
    [900, udp('10.0.0.1', '192.0.2.1', 3, { ttl })],
  ];
  const quiet = { 'b in': [[500, udp('10.0.1.1', '224.0.0.1', 9)]] };
  const forward = async (seen, held) =>
    (await traces({ ...quiet, ...seen }, 'a', { held: [held], forward: true })).map(told);

  test('a multicast is followed down every branch', async () => {
    const [came, left] = [64, 63].map((ttl) => udp('10.0.0.1', '239.1.1.1', 7, { ttl }));
    expect(
      await forward({ 'a in': [[400, came]], 'b out': [[410, left]], 'far out': [[420, left]] }, [400, came]),
    ).toEqual(['delivered a>r>far a>r>b']);
  });

  test('a packet that never left was dropped, unless it was for the router', async () => {
    for (const [destination, fate] of [
      ['192.0.2.1', 'dropped'],
      [PUBLIC, 'delivered'],
    ]) {
      const came = [400, udp('10.0.0.1', destination, 7, { destinationPort: 9 })];
      expect(await forward({ 'a in': around(64, came), 'far out': around(63) }, came)).toEqual([`${fate} a>r`]);
    }
  });

  test('nor is it known to have been dropped where the captures have lost another packet', async () => {
    const came = [400, udp('10.0.0.1', '192.0.2.1', 7, { destinationPort: 9 })];
    const unarrived = [500, packet('10.0.0.9', '192.0.2.1', { protocol: 'tcp', ttl: 63, id: 50 })];
    expect(await forward({ 'a in': around(64, came), 'far out': around(63, unarrived) }, came)).toEqual([
      'unknown a>r unaccounted',
    ]);
  });

  test('a flood of one packet that a NAT gives many numbers is listed only in part', async () => {
    const came = packet('10.0.0.1', '192.0.2.1', { protocol: 'tcp', sequence: 77 });
    const left = (id) => packet(PUBLIC, '192.0.2.1', { protocol: 'tcp', sequence: 77, id, ttl: 63 });
    const times = Array.from({ length: 400 }, (_, at) => 1000 + 100 * at);
    const seen = { 'a in': times.map((at) => [at, came]), 'far out': times.map((at, id) => [at + 9, left(id + 2)]) };
    const [{ fate, paths, queries }] = await traces(seen, 'a', { held: [[1000, came]], forward: true });
    expect(new Set(seen['far out'].map(([, bytes]) => keyOf(layoutOf(bytes), 40).join())).size).toBe(400);
    expect({ fate, paths }).toEqual({ fate: 'delivered', paths: [['a', 'r', 'far']] });
    expect(queries).toBeLessThan(140);
  });
});
