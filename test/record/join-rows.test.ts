// The join must give the verdicts and the accounts that the matcher alone gives, and must really take the packets.
import { expect, test } from 'vitest';
import { LinkType } from '../../src/capture/link-types.js';
import { PcapngWriter } from '../../src/capture/writer.js';
import { OutputFile } from '../../src/io/output-file.js';
import { Random } from '../../src/random/random.js';
import { scratch } from '../support/environment.js';
import { packet, START_US } from '../support/networks.js';
import { oneRouter, PUBLIC } from '../support/one-router.js';
import { expectSameAsPlain } from './join.js';

const path = scratch();
const { capture, inputsOf } = oneRouter(path);
const IPV4 = { a: '10.0.0.1', b: '10.0.1.1', far: '192.0.2.1', r: PUBLIC };
const IPV6 = { a: 'fd00:a::1', b: 'fd00:b::1', far: '2001:db8:f::1', r: '2001:db8::1' };
const [EXCHANGES, FLOWS] = [600, 8];
/** In the middle of a round, so that only the join sees it: it keeps its TTL, and a new host is heard from. */
const ODD_ONE = 312;
const NEW_HOST = '10.0.0.77';
const EVERY_US = 40_000;
/** A small file is one batch, and one round. The join uses what earlier rounds taught, so the captures are rotated. */
const ROTATED_US = 2_000_000;

/** `mapped` has the hosts that the router translates. */
function flowsOf(random, { protocols = ['tcp', 'udp'], versions = [IPV4, IPV6], mapped = '' }) {
  return Array.from({ length: FLOWS }, (_, at) => {
    const [addresses, host] = [random.pick(versions), at < FLOWS / 2 ? 'a' : 'b'];
    const inside = [addresses[host], 2000 + at];
    const outside = mapped.includes(host) ? [addresses.r, at % 2 ? inside[1] : 40_000 + at] : inside;
    return { host, protocol: random.pick(protocols), far: addresses.far, inside, outside };
  });
}

/** Requests from a and b, their replies, and a few packets that never arrived. A departure also has its true sender. */
function traffic(random, shape) {
  const { stayUs = () => 20, apartUs = 0, lostShare = 0, duplicated, isBridged, isFresh, hasLikes, hasOddOne } = shape;
  const flows = flowsOf(random, shape);
  const seen = { 'a in': [], 'a out': [], 'b in': [], 'b out': [], 'far in': [], 'far out': [] };
  const see = (where, timeUs, bytes, sender) => {
    if (random.fraction() < lostShare) return;
    seen[where].push([timeUs + (where.startsWith('far') ? apartUs : 0), bytes, sender]);
  };
  for (let index = 0; index < EXCHANGES; index++) {
    const timeUs = 1_000_000 + EVERY_US * index;
    const leftUs = timeUs + stayUs(index);
    const payload = new Uint8Array(12).map(() => random.below(256));
    const both = { flags: 0x10, id: 2 + index, sequence: 2 + index, payload };
    const request = ({ protocol, far }, [source, sourcePort], ttl) =>
      packet(source, far, { ...both, protocol, sourcePort, ttl });
    const reply = ({ protocol, far }, [destination, port], ttl) => {
      const ports = protocol === 'icmp' ? { sourcePort: port } : { sourcePort: 80, destinationPort: port };
      return packet(far, destination, { ...both, ...ports, protocol, echoReply: true, id: 30_000 + index, ttl });
    };
    const flow = random.pick(flows);
    const { host, inside, outside } = flow;
    const ttl = isFresh || (hasOddOne && index === ODD_ONE) ? 64 : 63;
    see(`${host} in`, timeUs, request(flow, inside, 64));
    if (index === duplicated) see(`${host} in`, timeUs + 1, request(flow, inside, 64));
    see('far out', leftUs, request(flow, outside, ttl), host);
    if (isBridged && index % 10 === 0)
      see(host === 'a' ? 'b out' : 'a out', leftUs + 300, request(flow, inside, ttl), host);
    const like = hasLikes && index % 20 === 19 && flows.find((each) => each.host !== host);
    if (like) see(`${like.host} in`, timeUs + 500, request(like, like.inside, 64));
    if (like) see('far out', leftUs + 500, request(like, like.outside, ttl), like.host);
    see('far in', leftUs + 2000, reply(flow, outside, 50));
    see(`${host} out`, leftUs + 2020, reply(flow, inside, 49), 'far');
    if (hasOddOne && index === ODD_ONE) {
      see('a in', timeUs + 4000, packet(NEW_HOST, IPV4.far, { id: 60_000 }));
      see('far out', leftUs + 4000, packet(NEW_HOST, IPV4.far, { id: 60_000, ttl: 63 }), 'a');
    }
    if (index % 200 < 199) continue;
    see('far out', leftUs + 5000, packet(PUBLIC, IPV4.far, { protocol: 'icmp', id: index, sourcePort: 9 }), 'r');
    // Only its source tells that this is not the router's own.
    if (hasOddOne && index > ODD_ONE)
      see('far out', leftUs + 6000, packet(NEW_HOST, IPV4.far, { id: index, sourcePort: 9 }));
  }
  for (const frames of Object.values(seen)) frames.sort(([first], [second]) => first - second);
  return seen;
}

function asPcapng(frames) {
  const file = new OutputFile(path('made.pcapng'));
  const writer = new PcapngWriter(file);
  const id = writer.addInterface('', LinkType.raw);
  for (const [afterUs, bytes] of frames) writer.write(id, START_US + afterUs, bytes);
  file.finish();
  return file.path;
}

test.each(
  Object.entries({
    'routed IPv4 and IPv6': { hasOddOne: true },
    'a NAT of IPv4': { mapped: 'ab', versions: [IPV4], hasOddOne: true },
    'a NAT of IPv6': { mapped: 'ab', versions: [IPV6] },
    'a NAT that keeps the TTL': { mapped: 'a', isFresh: true, leastNamed: 0.95 },
    'pings through a NAT': { mapped: 'ab', protocols: ['icmp'] },
    'like packets through a NAT': { mapped: 'ab', protocols: ['tcp'], versions: [IPV4], hasLikes: true },
    'a duplicated frame': { mapped: 'ab', duplicated: 60 },
    'copies on a bridge': { isBridged: true, isFresh: true },
    'a queue that grows to 150 ms': { mapped: 'a', stayUs: (index) => 20 + 250 * index },
    // UDP over IPv6 has no number to pin a pair, and near a loss such pairs name nobody.
    'lost frames': { mapped: 'a', lostShare: 0.01, leastNamed: 0.68 },
    // The join takes no departure that is stamped before its arrival, and in one direction they all are.
    'clocks 100 ms apart': { mapped: 'a', apartUs: 100_000, leastJoined: 0.4 },
    pcapng: { mapped: 'a', write: asPcapng },
    replies: { mapped: 'a', replies: true },
  }),
)('%s', async (name, shape) => {
  const { write = capture, replies, leastJoined = 0.85, leastNamed = 0.99 } = shape;
  const seen = traffic(new Random('join', name), shape);
  const filesOf = (isKept) =>
    Object.fromEntries(Object.entries(seen).map(([where, frames]) => [where, write(frames.filter(isKept))]));
  const rotated = [];
  for (let round = 0; (round - 1) * ROTATED_US < EXCHANGES * EVERY_US; round++)
    rotated.push(await inputsOf(filesOf(([timeUs]) => Math.floor(timeUs / ROTATED_US) === round)));
  const inputs = { ...rotated[0], captures: rotated.flatMap(({ captures }) => captures), replies };
  const files = filesOf(() => true);
  const ends = ['far', 'a', 'b'];
  const { verdicts, joinedShare } = await expectSameAsPlain(path, inputs, [
    ...ends.map((from) => ({ capture: files[`${from} out`], from })),
    { capture: files['a in'], from: 'a', forward: true },
  ]);
  const marked = ends.flatMap((end, at) => verdicts[at].map((each) => [each, seen[`${end} out`][each.packet - 1][2]]));
  expect
    .soft(marked.filter(([{ origins }, sender]) => origins.some((each) => each !== sender)).slice(0, 3))
    .toEqual([]);
  expect.soft(marked.filter(([{ origins }]) => origins.length > 0).length / marked.length).toBeGreaterThan(leastNamed);
  expect(joinedShare).toBeGreaterThan(leastJoined);
});
