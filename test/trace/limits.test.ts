// One host sends a packet from many MAC addresses, which must cost little and blame nobody else.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Habit, TOO_MANY_SENDERS } from '../../src/archive/accounts.js';
import { loadTopology, record, trace, verify } from '../../src/index.js';
import { NetworkMap } from '../../src/topology/network-map.js';
import { MAX_SENDERS_A_PORT, withCrowdsJoined } from '../../src/trace/verdict/crowds.js';
import { concat, frameOf, hex, ip, macText, tcp, TcpFlag, words } from '../crafted/frames.js';
import { Network, Run } from '../crafted/network.js';
import { scratch } from '../support/environment.js';
import { topologyOf } from '../support/networks.js';

const path = scratch();
const LIMIT_NOTE = `More than ${MAX_SENDERS_A_PORT} MAC addresses sent this packet at`;

const macNumber = (count) => concat(hex('0200'), words(count >>> 16, count));
const copies = (count, packet = 0) => Array.from({ length: count }, (_, at) => ({ packet, mac: macNumber(1000 + at) }));

/** a and b share a LAN, and c is alone on its port. n1 and n2 share a LAN behind a NAT. A frame's `mac` may be a host's name. */
async function recorded(sender, frames, gapUs = 100) {
  let ports = 0;
  const network = new Network(() => macNumber(++ports));
  const r1 = network.addRouter('r1');
  const r2 = network.addRouter('r2', r1);
  const nat = network.addRouter('nat', r2, { isNat: true });
  const [victim] = network.addHosts(r1, 'victim');
  network.addHosts(r2, 'a', 'b');
  network.addHosts(r2, 'c');
  network.addHosts(nat, 'n1', 'n2');
  const named = (name) => network.nodes.find((node) => node.name === name);
  const host = named(sender);
  const sends = frames.map(({ packet, mac }, at) => {
    const header = { source: Buffer.of(11, 0, 0, 1), destination: victim.ports[0].ipv4, id: 100 + packet };
    const syn = ip(header, tcp(1024 + packet, 80, 7919 * (packet + 1), TcpFlag.syn));
    const frame = frameOf(host.ports[0].segment[0].mac, named(mac)?.ports[0].mac ?? mac, syn);
    return { host, timeUs: gapUs * at, frame };
  });
  const folder = path('flood');
  new Run(network, sends).write(folder, victim);
  const [archive, topology] = [join(folder, 'archive'), await loadTopology(join(folder, 'topology.yaml'))];
  await record({ captures: [join(folder, 'routers')], topology, out: archive, seed: 1, jobs: 1 });
  return { archive, capture: join(folder, 'victim.pcap'), from: 'victim', jobs: 1 };
}

test('up to the limit, each sender of a key is listed', async () => {
  const frames = copies(MAX_SENDERS_A_PORT);
  const [found] = (await trace({ ...(await recorded('a', frames)), packets: 1 })).traces;
  expect(found.origins.toSorted()).toEqual(frames.map(({ mac }) => macText(mac)));
  expect(found.notes.join()).not.toContain(LIMIT_NOTE);
});

test.each([
  ['on a LAN', 'a', { origins: [], candidates: ['a', 'b'], entries: [{ router: 'r2', interface: 'eth2' }] }],
  ['alone on its port', 'c', { origins: ['c'], entries: [{ router: 'r2', interface: 'eth3' }] }],
  ['behind a NAT', 'n1', { origins: [], candidates: ['n1', 'n2'], entries: [{ router: 'nat', interface: 'eth1' }] }],
])('past the limit, a sender %s is traced to its port, and the evidence verifies', async (_, sender, expected) => {
  const options = await recorded(sender, copies(MAX_SENDERS_A_PORT + 1));
  const evidence = path('evidence.json');
  const [found] = (await trace({ ...options, packets: 1, evidence })).traces;
  expect(found).toMatchObject(expected);
  expect(found.entries).toEqual(expected.entries);
  expect(found.notes.join()).toContain(LIMIT_NOTE);
  expect(await verify({ path: evidence })).toMatchObject({ ok: true, traces: [expected] });
  expect(JSON.stringify(await trace({ ...options, summary: true }))).toContain(LIMIT_NOTE);
});

test("a neighbour's MAC address among too many does not get it named", async () => {
  const options = await recorded('a', [{ packet: 0, mac: 'b' }, ...copies(MAX_SENDERS_A_PORT)]);
  expect((await trace({ ...options, packets: 1 })).traces).toMatchObject([{ origins: [], candidates: ['a', 'b'] }]);
});

test('a recording neighbour, another port and a carried copy stay apart from a crowd', async () => {
  const nodes = { r1: {}, r2: { interfaces: { eth0: { mac: '00:00:00:00:00:05' } } } };
  const map = new NetworkMap(await topologyOf({ nodes, links: [['r1', 'r2:eth0']] }));
  const sighting = (series, label, habits = 0) => ({
    series,
    label,
    habits,
    falsePositiveChance: 0,
    startUs: 0,
    endUs: 0,
  });
  const crowd = Array.from({ length: MAX_SENDERS_A_PORT + 1 }, (_, at) => sighting(4, 100 + at));
  const [neighbour, ...others] = [sighting(4, 5), sighting(4, 6, Habit.carried), sighting(7, 7)];
  const answer = { verdict: 'yes', sightings: [neighbour, ...crowd, ...others], transforms: [], unwatched: [] };
  expect(withCrowdsJoined(map, answer).sightings).toEqual([neighbour, sighting(4, TOO_MANY_SENDERS), ...others]);
});

// The copies of a key outlast the skew, so their senders change from one to the next, and pass the limit both ways.
const mixed = [1, 3, 50, 1, 20, 120, 2].flatMap((count, packet) => copies(count, packet));

test.each(['a', 'n1'])('a summary of copies from %s counts what their own traces say', async (sender) => {
  const options = await recorded(sender, mixed, 20_000);
  const counts = ({ summary, origins, candidates, paths, gaps }) => ({ summary, origins, candidates, paths, gaps });
  expect(counts(await trace({ ...options, summary: true }))).toEqual(counts(await trace(options)));
});

test('many queries, which go through a sieve, find what a single one does', async () => {
  const options = await recorded('a', mixed);
  const { traces } = await trace(options);
  for (const packet of [55, 70, 100, mixed.length]) {
    const [{ origins, entries, hops, notes }] = (await trace({ ...options, packets: packet })).traces;
    expect(traces[packet - 1]).toMatchObject({ origins, entries, hops, notes });
  }
});
