// What the simulator does at switches, at interfaces with offload, and in boxes that rewrite.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Archive } from '../../src/archive/archive.js';
import { read16, read32 } from '../../src/digest/ip-layout.js';
import { trace } from '../../src/index.js';
import { setHeaderChecksum, setTransportChecksum } from '../../src/simulate/checksum.js';
import { fragment } from '../../src/simulate/fragment.js';
import { SimulatedPacket } from '../../src/simulate/simulated-packet.js';
import { TcpFlag } from '../../src/simulate/traffic/packet.js';
import { formatAddress } from '../../src/topology/address.js';
import { readFrames, readIpFrames } from '../support/captures.js';
import { scratch } from '../support/environment.js';
import { packet, simulate, topologyOf } from '../support/networks.js';
import { replaysIn, ROOMY } from './support.js';

const path = scratch();
const { replayed, recorded } = replaysIn(path);
const host = (at, more = {}) => ({ kind: 'host', prefixes: [`10.0.${at}.0/24`, `2001:db8:${at}::/48`], ...more });
const data = (length, first = 0) => Uint8Array.from({ length }, (_, at) => (first + at) % 251);

/** a - r1 - r2 - b */
const line = ({ a, r1 = {}, r2 = {}, b }, mtu?: number) => ({
  nodes: { a: host(1, a), r1, r2, b: host(2, b) },
  links: [
    ['a', 'r1:lan'],
    ['r1:wan', 'r2:west'],
    ['r2:east', 'b'],
  ].map((endpoints) => ({ endpoints, mtu })),
});

/** What was delivered. Every packet must have right checksums, and be traced along its true path. */
async function deliveredBy(shape, sends) {
  const { deliveries, traces, truth, tally } = await simulate(await topologyOf(shape), sends);
  expect(traces.map(({ status, paths }) => [status, paths])).toEqual(truth.map((nodes) => ['traced', [nodes]]));
  const dropped = Object.values(tally.dropped).reduce((sum, count) => sum + count, 0);
  expect(tally.delivered + dropped).toBe(sends.length + tally.generated);
  for (const { packet } of deliveries) {
    const mended = packet.bytes.slice();
    if (packet.version === 4) setHeaderChecksum(mended);
    setTransportChecksum(mended);
    expect(packet.bytes).toEqual(mended);
  }
  return deliveries.map(({ packet }) => packet);
}

describe('switches', () => {
  const shape = {
    nodes: {
      a: host(1, { interfaces: { eth0: { mac: '00:11:22:33:44:55' } } }),
      b: host(2),
      c: host(3),
      v: host(4),
      ...Object.fromEntries(['s1', 's2', 'core'].map((name) => [name, { kind: 'switch' }])),
    },
    links: [
      ['a', 's1'],
      ['b', 's2'],
      ['s1', 's2'],
      ['s2', 'r2:lan'],
      ['c', 'r3'],
      ['r2', 'core'],
      ['r3', 'core'],
      ['core', 'r1'],
      ['r1', 'v'],
    ],
  };
  const sends = ['a', 'b', 'c'].map((at, id) => [packet('10.0.2.1', '10.0.4.1', { id, ttl: 3 }), id, at]);

  test('are on no path and no gap, and take time but no TTL', async () => {
    const run = await replayed(shape, sends, { capturesOut: undefined });
    const { traces } = await trace({ archive: run.out, capture: run.delivered });
    expect(traces.map(({ paths, gaps, time }) => [paths.join(), gaps, time.slice(19)])).toEqual([
      ['c,r3,r1,v', [], '.004002Z'],
      ['b,r2,r1,v', [], '.005001Z'],
      ['a,r2,r1,v', [], '.006000Z'],
    ]);
    expect((await readFrames(run.delivered)).map(([, bytes]) => bytes[8])).toEqual([1, 1, 1]);
    await expect(trace({ archive: run.out, capture: run.delivered, from: 's1' })).rejects.toThrow('s1 is a switch');
    await expect(replayed(shape, [[sends[0][0], 0, 's1']])).rejects.toThrow('s1 is a switch');
  });

  test("leave the sender's and the receiver's MAC in a frame", async () => {
    const { capturesOut, out } = await replayed(shape, sends);
    const frames = await readIpFrames(join(capturesOut, 'r2.lan.pcap'));
    const { nodes } = Archive.open(out).manifest.topology;
    const macOf = (name) => nodes.find((node) => node.name === name).interfaces[0].mac.replaceAll(':', '');
    expect(frames.map(([, bytes]) => Buffer.from(bytes).toString('hex', 0, 12))).toEqual([
      macOf('r2') + macOf('b'),
      `${macOf('r2')}001122334455`,
    ]);
  });
});

describe('offload', () => {
  const segment = (at, length, spec = {}) =>
    packet('10.0.1.1', '10.0.2.1', {
      protocol: 'tcp',
      flags: TcpFlag.ack,
      sequence: 16_000 + at,
      payload: data(length, at),
      ...spec,
    });
  const burst = [0, 1, 2].map((at) => [segment(400 * at, 400, { id: at }), 10 * at]);
  const lengths = (packets) => packets.map(({ totalBytes }) => totalBytes);

  test('a host joins a burst, but not across a hole or a pause', async () => {
    const got = await deliveredBy(line({ b: { offload: 'join' } }), [
      ...burst,
      [segment(1300, 10), 40],
      [segment(1310, 10), 20_000],
    ]);
    expect(lengths(got)).toEqual([1240, 50, 50]);
    expect(got[0].bytes.subarray(40)).toEqual(data(1200));
  });

  test.each([
    [['join'], [440, 440, 440]],
    [['join', 'split'], [1240]],
  ])('a router with %j sends the segments as they came, and captures %j', async (offload, captured) => {
    const shape = line({ r1: { offload } });
    const got = await deliveredBy(shape, burst);
    expect(got.map(({ bytes }) => bytes.subarray(12))).toEqual(burst.map(([bytes]) => bytes.subarray(12)));
    const { capturesOut } = await replayed(shape, burst);
    const lengthsIn = async (name) =>
      (await readIpFrames(join(capturesOut, name))).map(([, bytes]) => bytes.length - 14);
    expect([await lengthsIn('r1.lan.pcap'), await lengthsIn('r1.wan.pcap')]).toEqual([[1240], captured]);
  });

  test('a host splits a packet to fit its link, and only the last segment ends the stream', async () => {
    const sent = segment(0, 3000, { dontFragment: true, flags: TcpFlag.ack | TcpFlag.fin });
    const got = await deliveredBy(line({ a: { offload: 'split' } }, 1500), [[sent, 0]]);
    expect(got.map(({ bytes }) => [bytes.length, read32(bytes, 24), bytes[33] & TcpFlag.fin])).toEqual([
      [1500, 16_000, 0],
      [1500, 17_460, 0],
      [120, 18_920, 1],
    ]);
  });

  test.each([
    ['10.0.1.1', '10.0.2.1'],
    ['2001:db8:1::1', '2001:db8:2::1'],
  ])('fragments from %s are reassembled in any order, and go on as they are if one is missing', async (...ends) => {
    const whole = packet(...ends, { id: 7, payload: data(3000) });
    const sends = fragment(new SimulatedPacket(whole), 1280, 7)
      .reverse()
      .map(({ bytes }, at) => [bytes, at]);
    const shape = line({ r1: { offload: 'reassemble', rewrite: 'id' }, b: { offload: 'reassemble' } }, 1280);
    const [got, ...others] = await deliveredBy(shape, sends);
    expect([got.bytes.subarray(12), others]).toEqual([whole.subarray(12), []]);
    expect(await deliveredBy(shape, sends.slice(1))).toHaveLength(2);
  });
});

describe('a box', () => {
  const syn = packet('10.0.1.1', '10.0.2.1', {
    protocol: 'tcp',
    sourcePort: 5000,
    id: 77,
    sequence: 1000,
    mss: 1460,
    ttl: 50,
  });
  const fieldsOf = (got) => ({
    address: formatAddress(got.source()),
    port: read16(got.bytes, 20),
    id: read16(got.bytes, 4),
    sequence: read32(got.bytes, 24) >>> 0,
    options: got.totalBytes - 40,
    ttl: got.hopLimit,
  });
  const unchanged = { ...fieldsOf(new SimulatedPacket(syn)), ttl: 48 };

  test.each(['address', 'port', 'id', 'sequence', 'options'])(
    'that rewrites %s changes nothing else',
    async (field) => {
      const got = fieldsOf((await deliveredBy(line({ r1: { rewrite: field } }), [[syn, 0]]))[0]);
      expect(Object.keys(got).filter((name) => got[name] !== unchanged[name])).toEqual([field]);
    },
  );

  test.each([
    ['keep', 49],
    [64, 63],
  ])('with ttl: %s delivers a TTL of %i', async (ttl, left) => {
    expect(fieldsOf((await deliveredBy(line({ r1: { ttl } }), [[syn, 0]]))[0])).toEqual({ ...unchanged, ttl: left });
  });

  test.each([
    { rewrite: ['port', 'sequence'] },
    { rewrite: ['address', 'port', 'sequence'] },
    { rewrite: ['port', 'sequence'], nat: { outside: 'wan' } },
  ])('with %j undoes its changes in a reply', async (r1) => {
    const { address, port, sequence } = fieldsOf((await deliveredBy(line({ r1 }), [[syn, 0]]))[0]);
    const spec = { protocol: 'tcp', flags: TcpFlag.syn | TcpFlag.ack, sourcePort: 80, destinationPort: port };
    const reply = packet('10.0.2.1', address, { ...spec, acknowledgment: sequence + 1 });
    const [, got] = await deliveredBy(line({ r1 }), [
      [syn, 0],
      [reply, 9000],
    ]);
    expect([formatAddress(got.destination()), read16(got.bytes, 22), read32(got.bytes, 28)]).toEqual([
      '10.0.1.1',
      5000,
      1001,
    ]);
  });

  test('does not pass a packet to and fro for ever', async () => {
    const box = (own, other) => ({
      ttl: 'keep',
      interfaces: { x: { addresses: own } },
      nat: { outside: 'x', forward: { port: 80, to: other } },
    });
    const nodes = {
      a: host(1),
      s: { kind: 'switch' },
      p: box('192.0.2.1', '192.0.2.2'),
      q: box('192.0.2.2', '192.0.2.1'),
    };
    const topology = await topologyOf({
      nodes,
      links: [
        ['a', 's'],
        ['p:x', 's'],
        ['q:x', 's'],
      ],
    });
    const { tally } = await simulate(topology, [[packet('10.0.1.1', '192.0.2.1'), 0]]);
    expect(tally.dropped).toEqual({ 'ttl-expired': 1 });
  });

  test.each(['udp', 'tcp', 'icmp'])(
    'lets --quoted follow an error about %s back through two NATs',
    async (protocol) => {
      const nat = { nat: { outside: 'wan' }, rewrite: ['port'] };
      const links = [
        ['a', 'n1'],
        ['n1:wan', 'n2'],
        ['n2:wan', 'r'],
        ['r', 'b'],
      ];
      const probe = packet('10.0.1.1', '10.0.2.1', { protocol, ttl: 3, id: 77, payload: data(30) });
      const shape = { nodes: { a: host(1), b: host(2), n1: nat, n2: nat }, links };
      const [error] = await deliveredBy(shape, [[probe, 0]]);
      expect(error.bytes.subarray(40)).toEqual(probe.subarray(12));
      const run = await replayed(shape, [[probe, 0]], ROOMY);
      for (const archive of [run.out, (await recorded(run)).out]) {
        const { traces } = await trace({ archive, capture: run.delivered, quoted: true });
        expect(traces.map(({ status, paths }) => [status, paths])).toEqual([['traced', [['a', 'n1', 'n2', 'r']]]]);
      }
    },
  );
});
