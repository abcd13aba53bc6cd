// One router's captures, made up, for the transforms that the real scenarios do not have.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LinkType } from '../../src/capture/link-types.js';
import { fragment } from '../../src/simulate/fragment.js';
import { icmpError } from '../../src/simulate/icmp-error.js';
import { SimulatedPacket } from '../../src/simulate/simulated-packet.js';
import { encapsulate } from '../../src/simulate/tunnel.js';
import { writeFrames } from '../support/captures.js';
import { bloomtrace, scratch } from '../support/environment.js';
import { packet, START_US } from '../support/networks.js';
import { oneRouter, PUBLIC } from '../support/one-router.js';

const path = scratch();
const { through } = oneRouter(path);
const pieces = (bytes, mtu) => fragment(new SimulatedPacket(bytes), mtu).map((each) => each.bytes);
const at = (afterUs, packets) => packets.map((bytes) => [afterUs, bytes]);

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

test('a NAT with a 60 ms queue, at 2.7 million packets a second, is followed for every sender', () => {
  const senderOf = (index) => (index % 3 ? 'a' : 'b');
  const indexes = [...Array(200_000).keys()];
  // Built from one packet and run by the command, which are both far quicker than under the test runner.
  const capture = (some, source, ttl, afterUs) => {
    const syn = Buffer.from(packet(source, '192.0.2.1', { protocol: 'tcp', ttl }));
    const frameOf = (index) => {
      const bytes = Buffer.from(syn);
      bytes.writeUInt16BE(index & 0xffff, 4);
      bytes.writeUInt32BE(7919 * index + 2, 24);
      return [START_US + Math.floor(index / 2.7) + afterUs, bytes];
    };
    return writeFrames(path('busy.pcap'), some.map(frameOf), LinkType.raw);
  };
  const [archive, topology, held] = [path('archive'), path('net.yaml'), capture(indexes, PUBLIC, 63, 60_000)];
  writeFileSync(
    topology,
    'nodes: {a: {kind: host}, b: {kind: host}, far: {kind: host}}\nlinks: [[a, "r:a"], [b, "r:b"], [far, "r:far"]]',
  );
  const inside = ['a', 'b'].map(
    (host) =>
      `r:${host}:in=${capture(
        indexes.filter((index) => senderOf(index) === host),
        '10.0.0.1',
        64,
        0,
      )}`,
  );
  bloomtrace(['record', ...inside, `r:far:out=${held}`, '--topology', topology, '--out', archive, '--seed', 1]);
  const chosen = ['--packet', '1-100,99900-100099,199901-200000'];
  const found = bloomtrace(['trace', archive, '--capture', held, '--from', 'far', ...chosen, '--json']).json().traces;
  expect(found.map(({ origins }) => origins)).toEqual(found.map((each) => [senderOf(each.packet - 1)]));
  expect(found).toHaveLength(400);
});

test.each([420_000, -420_000])("a NAT's two sides, with no directions and clocks %d us apart", async (apartUs) => {
  const [inside, outside, replies] = [[], [], []];
  for (let index = 0; index < 20; index++) {
    const timeUs = 1_000_000 + 30_000 * index;
    const spec = { protocol: 'tcp', flags: 0x10, sequence: 1000 + index, id: 100 + index, sourcePort: 3345 };
    const back = { protocol: 'tcp', flags: 0x10, sequence: 5000 + index, id: 900 + index, sourcePort: 80 };
    const reply = [timeUs + 9100, packet('192.0.2.1', '10.0.0.1', { ...back, destinationPort: 3345, ttl: 50 })];
    replies.push(reply);
    inside.push([timeUs, packet('10.0.0.1', '192.0.2.1', spec)], reply);
    outside.push(
      [timeUs + 100 + apartUs, packet(PUBLIC, '192.0.2.1', { ...spec, sourcePort: 4335, ttl: 63 })],
      [timeUs + 9000 + apartUs, packet('192.0.2.1', PUBLIC, { ...back, destinationPort: 4335, ttl: 51 })],
    );
  }
  const seen = { a: inside, far: outside };
  expect(await through(seen, 'a', { held: replies })).toEqual(Array(20).fill('far destination-nat'));
  const sent = outside.filter((_, index) => index % 2 === 0);
  expect(await through(seen, 'far', { held: sent })).toEqual(Array(20).fill('a source-nat'));
});
