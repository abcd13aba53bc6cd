// Recording with no topology: on real networks, on simulated ones, and on captures that are meant to mislead.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { hintOf } from '../../src/discover/names.js';
import { discover, loadTopology, record, trace } from '../../src/index.js';
import { Random } from '../../src/random/random.js';
import { NetworkMap } from '../../src/topology/network-map.js';
import { replaysIn, ROOMY } from '../simulate/support.js';
import { editFolder, readFrames, writeFrames } from '../support/captures.js';
import { bloomtrace, ROOT, scratch } from '../support/environment.js';
import { packet, START_US, trafficFor } from '../support/networks.js';
import { WILD } from '../support/scenarios.js';

const path = scratch();
const { replayed } = replaysIn(path);
const LAN = join(ROOT, 'captures/linux-lan');

/** Traces with a discovered network. Nodes are given the names that `topology` has for their MAC addresses. */
async function traced(captures, capture, topology, options = {}) {
  const archive = path('archive');
  const { discovered, warnings } = await record({ captures, out: archive, seed: 1, ...options });
  const real = new NetworkMap(await loadTopology(topology));
  const names = new Map(
    discovered.nodes.map(({ name, interfaces }) => {
      const [place] = real.placesOf(parseInt(interfaces[0]?.mac?.replaceAll(':', ''), 16)) ?? [];
      return [name, place ? real.nameOf(place.node) : name];
    }),
  );
  const { traces } = await trace({ archive, capture });
  const renamed = traces.map((each) => ({
    ...each,
    origins: each.origins.map((name) => names.get(name) ?? name),
    paths: each.paths.map((nodes) => nodes.map((name) => names.get(name))),
  }));
  return { traces: renamed, discovered, warnings };
}

describe.each(WILD.filter(({ name }) => !name.includes('index')))('$name', (scenario) => {
  const { captures, victim, topology, truth } = scenario;
  const wrongOf = (traces) =>
    traces.filter(({ packet, origins }) => truth[packet] && origins.some((origin) => origin !== truth[packet][0]));

  test('gives the true paths', async () => {
    const { traces } = await traced([captures], victim, topology);
    expect(wrongOf(traces)).toEqual([]);
    const isRight = ({ packet, paths }) => paths.join() === truth[packet].join();
    const named = traces.filter((each) => truth[each.packet] && (isRight(each) || each.loops.length > 0));
    expect(named.length / Object.keys(truth).length).toBeGreaterThanOrEqual(scenario.name === 'lossy' ? 0.75 : 0.98);
  });

  test("blames nobody with any one router's captures left out", async () => {
    const files = readdirSync(captures);
    for (const lost of new Set(files.map((name) => name.split('.')[0]))) {
      const kept = files.filter((name) => name.split('.')[0] !== lost).map((name) => join(captures, name));
      expect(wrongOf((await traced(kept, victim, topology)).traces), lost).toEqual([]);
    }
  });
});

/** Each two MAC addresses that a link or a LAN joins. */
function joinedMacs(topology) {
  const map = new NetworkMap(topology);
  const macOf = (end) => topology.nodes[end.node].interfaces[end.interface].mac;
  return topology.nodes.flatMap(({ kind, interfaces }, node) =>
    kind === 'switch'
      ? []
      : interfaces.flatMap(({ mac }, at) => map.neighboursOf(node, at).map((end) => `${mac} ${macOf(end)}`)),
  );
}

test.each([3, 5, 9, 17, 40])('%i random routers, forged traffic and a clock 37 s off', async (routers) => {
  const random = new Random('discover', routers);
  const [nodes, links] = [{}, []];
  const link = (...endpoints) => links.push({ endpoints, delay: random.pick([0, 1, 7, 40, 300]) });
  for (let at = 0; at < routers; at++) {
    nodes[`h${at}`] = { kind: 'host', prefixes: [`10.0.${at}.0/24`, `2001:db8:${at}::/48`] };
    link(`h${at}`, `r${at}`);
    for (let each = at === 0 ? 0 : random.between(1, 2); each > 0; each--) link(`r${at}`, `r${random.below(at)}`);
  }
  const sends = trafficFor(routers, random, 12 * routers, () => ({ ttl: random.pick([64, 64, 128, 57]) })).filter(
    ([, , at]) => at[0] === 'h',
  );
  const clockErrorsUs = { [`r${random.below(routers)}`]: 37e6 };
  const run = await replayed({ nodes, links }, sends, { clockErrorsUs, truth: path('truth.json') });
  const { traces, discovered, warnings } = await traced(
    [run.capturesOut],
    run.delivered,
    join(run.capturesOut, 'topology.yaml'),
    ROOMY,
  );

  const used = new Set();
  for (const name of readdirSync(run.capturesOut).filter((each) => each.endsWith('.pcap'))) {
    for (const [, bytes] of await readFrames(join(run.capturesOut, name))) {
      const macs = [0, 6].map((at) =>
        Buffer.from(bytes)
          .toString('hex', at, at + 6)
          .replace(/..(?!$)/g, '$&:'),
      );
      if (bytes[0] % 2 === 0) used.add(macs.join(' ')).add(macs.reverse().join(' '));
    }
  }
  expect([joinedMacs(discovered).sort(), warnings]).toEqual([[...used].sort(), []]);
  const truth = Object.values(JSON.parse(readFileSync(run.truth, 'utf8')));
  expect(traces.map(({ paths }) => paths)).toEqual(truth.map((nodes) => [nodes]));
});

describe('on one LAN', () => {
  const mac = (last) => [2, 0, 0, 0, last >> 8, last & 255];
  const [INSIDE, OUTSIDE, SERVER] = [1, 2, 3];
  const frame = (from, to, ip) => Uint8Array.from([...mac(to), ...mac(from), 8, 0, ...ip]);
  const arp = (from, address) =>
    Uint8Array.from([
      ...Array(6).fill(255),
      ...mac(from),
      8,
      6,
      0,
      1,
      8,
      0,
      6,
      4,
      0,
      1,
      ...mac(from),
      ...address.split('.').map(Number),
      ...Array(10).fill(0),
    ]);

  /** `sends` are [the sender's MAC, source address, TTL]. Gives the origins, or the candidates with a question mark. */
  async function originsOf(arps, sends) {
    const ips = (lowered) =>
      sends.map(([, source, ttl = 64], at) => packet(source, '192.0.2.1', { id: 10 + at, ttl: ttl - lowered }));
    const timed = (frames, afterUs) => frames.map((bytes, at) => [START_US + 1000 * at + afterUs, bytes]);
    const lan = [
      ...timed(
        arps.map((each) => arp(...each)),
        -1e6,
      ),
      ...timed(
        ips(0).map((ip, at) => frame(sends[at][0], INSIDE, ip)),
        0,
      ),
    ];
    const wan = writeFrames(
      path('wan.pcap'),
      timed(
        ips(1).map((ip) => frame(OUTSIDE, SERVER, ip)),
        20,
      ),
    );
    const archive = path('archive');
    await record({ captures: [`r:lan=${writeFrames(path('lan.pcap'), lan)}`, `r:wan=${wan}`], out: archive, seed: 1 });
    const { traces } = await trace({ archive, capture: wan });
    return traces.map(({ origins, candidates }) => origins.join() || `${candidates.join()}?`);
  }

  test('a forger is named by its own address, or else by its MAC, never by the one that it used', async () => {
    const arps = [
      [10, '10.0.0.10'],
      [11, '10.0.0.11'],
    ];
    expect(
      await originsOf(arps, [
        [10, '10.0.0.11'],
        [12, '10.0.0.10'],
      ]),
    ).toEqual(['10.0.0.10', '02:00:00:00:00:0c']);
  });

  test('an address that two claim in ARP names neither', async () => {
    expect(
      await originsOf(
        [
          [10, '10.0.0.10'],
          [11, '10.0.0.10'],
        ],
        [[11, '10.0.0.10']],
      ),
    ).toEqual(['02:00:00:00:00:0b']);
  });

  test('a neighbour whose packets are counted down is a gap', async () => {
    expect(await originsOf([[10, '10.0.0.10']], [[10, '10.0.0.10', 63]])).toEqual(['10.0.0.10,beyond-10.0.0.10?']);
  });

  test('a flood of forged MAC addresses is not listed, and blames no host', async () => {
    const sends = Array.from({ length: 300 }, (_, at) => [100 + at, '10.0.0.10']);
    const origins = await originsOf([[10, '10.0.0.10']], sends);
    expect([new Set(origins).size, origins[0]]).toEqual([300, '02:00:00:00:00:64']);
  });
});

test("two captures of one NAT with different clocks are set right, and the victim's capture is the guide", async () => {
  const { captures, victim, topology, truth } = WILD.find(({ name }) => name === 'nats');
  const folder = await editFolder(captures, path(), (name, frames) => ({
    [name]: frames.map(([timeUs, bytes]) => [timeUs + (name === 'r5.eth1.pcap' ? 12e6 : 5e6), bytes]),
  }));
  cpSync(victim, join(folder, 'victim.pcap'));
  const { traces, discovered } = await traced([folder], victim, topology);
  const r5 = discovered.nodes.find(({ name }) => name === 'r5');
  expect(r5.interfaces.map((each) => each.clockOffsetUs ?? r5.clockOffsetUs)).toEqual([5e6, 12e6]);
  expect(traces.filter(({ packet }) => truth[packet]).map(({ paths }) => paths)).toEqual(
    Object.values(truth).map((nodes) => [nodes]),
  );
});

test('tcpdump -i any with no interface indexes, as older versions write it', async () => {
  const folder = path('old');
  cpSync(join(LAN, 'routers'), folder, { recursive: true });
  for (const name of readdirSync(folder)) {
    const cooked = ([timeUs, v2]) => [
      timeUs,
      Uint8Array.from([0, v2[10], v2[8], v2[9], 0, v2[11], ...v2.subarray(12, 20), v2[0], v2[1], ...v2.subarray(20)]),
    ];
    const frames = (await readFrames(join(folder, name))).map(cooked);
    cpSync(writeFrames(path('v1.pcap'), frames, 113), join(folder, name));
  }
  const originsWith = async (captures, out = path('archive')) => {
    await record({ captures: [captures], out, seed: 1 });
    return (await trace({ archive: out, capture: join(LAN, 'victim.pcap') })).traces.map(({ origins }) => origins);
  };
  expect(await originsWith(folder)).toEqual(await originsWith(join(LAN, 'routers')));
});

test('the command writes the topology that record would find, and a page', async () => {
  const [out, html] = [path('net.yaml'), path('net.html')];
  const words = ['discover', join(LAN, 'routers'), '--out', out, '--html', html];
  expect(bloomtrace(words).stdout).toContain('Found 3 routers, 7 hosts, 1 LAN and 10 links. NAT: r3.');
  expect(await loadTopology(out)).toEqual((await discover({ captures: [join(LAN, 'routers')] })).topology);
  expect(readFileSync(html, 'utf8')).toMatch(/<td[^>]*>172\.21\.144\.52/);
  expect((await record({ captures: [join(LAN, 'routers')], topology: out, out: path('archive') })).warnings).toEqual(
    [],
  );
  expect(bloomtrace(words)).toMatchObject({ status: 2, stderr: expect.stringContaining('--force') });
  expect(bloomtrace(['record', 'r1:eth0:in=-', '--out', path('live')]).stderr).toContain(
    'give its topology with --topology',
  );
});

test('the folder above the captures, and adding a router to a discovered network, are refused with a cure', async () => {
  const [out, routers] = [path('archive'), join(LAN, 'routers')];
  await expect(record({ captures: [LAN], out })).rejects.toThrow(`such as ${routers}`);
  await record({ captures: [join(routers, 'r1.pcap')], out });
  await expect(record({ captures: [routers], out, append: true })).rejects.toThrow('no router r2. Record all');
  expect((await record({ captures: [routers], out, force: true })).routers).toBe(3);
});

test.each([
  ['r1.eth0.in.pcap', 'r1', 'eth0'],
  ['r1.eth0.100.pcap.gz', 'r1', 'eth0.100'],
  ['r1.e1-1.pcap7', 'r1', 'e1-1'],
  ['r1.eth0_00002_20260101120000.pcapng', 'r1', 'eth0'],
  ['r1.eth0.out_01Jan2026.pcap', 'r1', 'eth0'],
  ['r1.eth0.2026-01-01_12.00.00', 'r1', 'eth0'],
  ['r1-eth2.pcap', 'r1', 'eth2'],
  ['core-1.any.pcap', 'core-1', undefined],
  ['10.0.0.1.wan.pcap', '10.0.0.1', 'wan'],
  ['edge.20260101-120000', 'edge', undefined],
  ['s1-eth2_in.pcap', 's1', 'eth2'],
  ['pc1_eth0.pcap', 'pc1', 'eth0'],
  ['leaf1-e1-1.pcap', 'leaf1', 'e1-1'],
  ['second-1-0.pcap', 'node1', 'dev0'],
  ['r2.ge-0.0.1.pcap', 'r2', 'ge-0/0/1'],
])('%s is a capture of %s %s', (name, node, port) => expect(hintOf(name).owner).toEqual({ node, interface: port }));

test.each([
  ['R1_FastEthernet00_to_R2_FastEthernet01.pcap', ['R1', 'R2']],
  ['leaf1-spine1.pcap', ['leaf1', 'spine1']],
  ['capture7.pcap', undefined],
])('%s has no owner, and the ends %j', (name, ends) => {
  const hint = hintOf(name);
  expect([hint.owner, hint.ends?.map(({ node }) => node)]).toEqual([undefined, ends]);
});
