// One router's captures, made up, for the transforms that the real scenarios do not have.
import { expect, test } from 'vitest';
import { LinkType } from '../../src/capture/link-types.js';
import { record, trace } from '../../src/index.js';
import { fragment } from '../../src/simulate/fragment.js';
import { icmpError } from '../../src/simulate/icmp-error.js';
import { SimulatedPacket } from '../../src/simulate/simulated-packet.js';
import { encapsulate } from '../../src/simulate/tunnel.js';
import { writeFrames } from '../support/captures.js';
import { scratch } from '../support/environment.js';
import { packet, START_US, topologyOf } from '../support/networks.js';

const path = scratch();
const topology = await topologyOf({
  nodes: { a: { kind: 'host' }, b: { kind: 'host' }, far: { kind: 'host' } },
  links: [
    ['a', 'r:a'],
    ['b', 'r:b'],
    ['far', 'r:far'],
  ],
});
const capture = (frames) =>
  writeFrames(
    path('made.pcap'),
    frames.map(([afterUs, bytes]) => [START_US + afterUs, bytes]),
    LinkType.raw,
  );
const pieces = (bytes, mtu) => fragment(new SimulatedPacket(bytes), mtu).map((each) => each.bytes);
const at = (afterUs, packets) => packets.map((bytes) => [afterUs, bytes]);

/** Traces what left towards `to`. */
async function through(seen, to = 'far', options = {}) {
  const archive = path('archive');
  const captures = ['a', 'b', 'far'].flatMap((name) =>
    ['in', 'out'].map((way) => `r:${name}:${way}=${capture(seen[`${name} ${way}`] ?? [])}`),
  );
  await record({ captures, topology, out: archive, seed: 1 });
  const { traces } = await trace({ archive, capture: capture(seen[`${to} out`]), from: to, ...options });
  return traces.map(({ origins, candidates, transforms }) =>
    `${origins.toSorted().join('+')}${candidates.map((name) => `${name}?`).join('')} ${transforms.map((step) => step.kind).join(' ')}`.trim(),
  );
}

test('destination NAT with a new port', async () => {
  const [before, after] = [
    packet('192.0.2.1', '198.51.100.1', { id: 5 }),
    packet('192.0.2.1', '10.0.0.9', { id: 5, destinationPort: 8080, ttl: 63 }),
  ];
  expect(await through({ 'far in': [[0, before]], 'b out': [[20, after]] }, 'b')).toEqual(['far destination-nat']);
});

test('like packets are told apart by their order, and both are candidates when that cannot be done', async () => {
  const [fromA, fromB] = ['10.0.0.1', '10.0.1.1'].map((source) => packet(source, '192.0.2.1'));
  const [first, second] = [1, 2].map((sourcePort) => packet('198.51.100.1', '192.0.2.1', { sourcePort, ttl: 63 }));
  const run = (bUs) =>
    through({
      'a in': [[0, fromA]],
      'b in': [[bUs, fromB]],
      'far out': [
        [20, first],
        [60, second],
      ],
    });
  expect(await run(40)).toEqual(['a source-nat', 'b source-nat']);
  expect(await run(5)).toEqual(['a?b?', 'a?b?']);
});

test('NAT and fragmentation at once, fragments of fragments, and reassembly', async () => {
  const big = (source, ttl) =>
    packet(source, '192.0.2.1', { id: 77, ttl, payload: new Uint8Array(1300).map((_, index) => index) });
  const arrived = big('10.0.0.1', 64);
  const run = (inside, outside) => through({ 'a in': at(0, inside), 'far out': at(30, outside) });
  expect(await run([arrived], pieces(big('198.51.100.1', 63), 576))).toEqual(Array(3).fill('a source-nat fragment'));
  expect(
    await run(
      pieces(arrived, 700),
      pieces(big('10.0.0.1', 63), 700).flatMap((each) => pieces(each, 400)),
    ),
  ).toEqual(Array(4).fill('a fragment'));
  expect(await run(pieces(arrived, 576), [big('10.0.0.1', 63)])).toEqual(['a reassemble']);
});

test.each(['vxlan', 'gre', 'ipip', 'geneve', 'gtp'])(
  "a %s tunnel's packet leads to the sender of the one inside",
  async (kind) => {
    for (const ends of [
      ['10.0.0.1', '10.9.9.9'],
      ['2001:db8::1', '2001:db8::2'],
    ]) {
      const outer = encapsulate(
        new SimulatedPacket(packet(...ends, { ttl: 63 })),
        kind,
        1,
        Uint8Array.of(1, 1, 1, 1),
        Uint8Array.of(2, 2, 2, 2),
      ).bytes;
      expect(await through({ 'a in': [[0, packet(...ends)]], 'far out': [[20, outer]] })).toEqual(['a encapsulate']);
      expect(await through({ 'far in': [[0, outer]], 'b out': [[20, packet(...ends, { ttl: 62 })]] }, 'b')).toEqual([
        'far decapsulate',
      ]);
    }
  },
);

test("an ICMP error is the router's own, and its quote leads to whoever forged the address", async () => {
  const forged = packet('192.0.2.1', '203.0.113.1', { ttl: 1 });
  const seen = {
    'b in': [[0, forged]],
    'far out': [[20, icmpError(new SimulatedPacket(forged), Uint8Array.of(198, 51, 100, 1), 9)]],
  };
  expect([await through(seen), await through(seen, 'far', { quoted: true })]).toEqual([['r'], ['b']]);
});

test('a busy NAT is followed through many batches', async () => {
  const count = 40_000;
  const flow = (source, ttl, afterUs) =>
    Array.from({ length: count }, (_, index) => [
      10 * index + afterUs,
      packet(source, '192.0.2.1', { protocol: 'tcp', sequence: index, ttl }),
    ]);
  const seen = { 'a in': flow('10.0.0.1', 64, 0), 'far out': flow('198.51.100.1', 63, 35) };
  expect(await through(seen, 'far', { packets: '1,16384-16385,40000' })).toEqual(Array(4).fill('a source-nat'));
});
