// Forward traces, backward traces and links to requests, against what the simulator knows to be true.
// FATE_SEEDS=100-399 tries other networks.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { trace } from '../../src/index.js';
import { Random } from '../../src/random/random.js';
import { fragment } from '../../src/simulate/fragment.js';
import { SimulatedPacket } from '../../src/simulate/simulated-packet.js';
import { DNS_PORT, dnsQueryForAll } from '../../src/simulate/traffic/dns.js';
import { monlistRequest, NTP_PORT } from '../../src/simulate/traffic/ntp.js';
import { TcpFlag } from '../../src/simulate/traffic/packet.js';
import { hasOffload, SERVICES, TUNNEL_KINDS } from '../../src/topology/model.js';
import { scratch } from '../support/environment.js';
import { packet, simulate, START_US } from '../support/networks.js';
import { drawNetwork } from './random-networks.js';
import { replaysIn, ROOMY } from './support.js';

const path = scratch();
const { replayed, recorded } = replaysIn(path);

/** All that one flow causes is over before the next begins, so a time tells the flow. */
const FLOW_US = 700_000;
const FLOWS = 30;
const flowAt = (timeUs) => Math.floor((timeUs - START_US) / FLOW_US);

function drawTroubledNetwork(random) {
  const { shape, hosts } = drawNetwork(random);
  const routers = Object.keys(shape.nodes).filter((name) => name.startsWith('r'));
  const rules = [{ protocol: 'icmp' }, { port: NTP_PORT }, { sourcePort: DNS_PORT }, { source: '10.0.1.0/24' }];
  const isOffloading = random.below(2) === 0;
  for (const [name, node] of Object.entries(shape.nodes)) {
    if (!isOffloading) delete node.offload;
    if (node.kind === 'host') node.answers = SERVICES.filter(() => random.below(3) > 0);
    if (routers.includes(name) && random.below(3) === 0) node.drop = random.pick(rules);
  }
  // From the end, since a LAN's links are listed from its router outwards.
  const onLans = new Set(Object.keys(shape.nodes).filter((name) => name.startsWith('h')));
  for (const link of shape.links.toReversed()) {
    if (link.endpoints.some((name) => onLans.has(name))) {
      for (const name of link.endpoints) if (!routers.includes(name)) onLans.add(name);
      // What a host sends is what its link carries, and routers cannot know what that link loses.
      link.mtu = 1500;
    } else if (random.below(2) === 0) link.loss = '25%';
  }
  if (random.below(3) === 0)
    shape.tunnels = [{ kind: random.pick(TUNNEL_KINDS), between: random.shuffled(routers).slice(0, 2) }];
  return { shape, hosts, isOffloading };
}

/** Each flow is one packet, or the fragments of one. A third have forged sources. */
function drawRequests({ hosts, isOffloading }, random) {
  return [...Array(FLOWS).keys()].flatMap((flow) => {
    const to = random.below(hosts);
    const from = (to + 1 + random.below(hosts - 1)) % hosts;
    const isIpv6 = random.below(4) === 0;
    const address = (host) => (isIpv6 ? `2001:db8:${host}::1` : `10.0.${host}.1`);
    const payload = (length) => Uint8Array.from({ length }, () => random.below(256));
    const spec = random.pick([
      { destinationPort: DNS_PORT, payload: dnsQueryForAll(random.below(0x10000), 'large') },
      { destinationPort: NTP_PORT, payload: monlistRequest() },
      { protocol: 'tcp', mss: 1460 },
      {
        protocol: 'tcp',
        flags: TcpFlag.ack,
        acknowledgment: random.uint32(),
        payload: payload(isOffloading ? 3000 : 1420),
      },
      { protocol: 'icmp', payload: payload(random.pick([20, 1450])) },
      { payload: payload(random.pick([20, 1450, 2000])), ttl: random.pick([2, 64, 64]) },
    ]);
    const whole = packet(address(random.below(3) === 0 ? random.below(hosts) : from), address(to), {
      ...{ sourcePort: 20_000 + flow, id: random.below(0x10000), sequence: random.uint32() },
      ...spec,
    });
    const isCut = spec.protocol !== 'tcp' && whole.length > 1500;
    const pieces = isCut ? fragment(new SimulatedPacket(whole), 1280, flow).map(({ bytes }) => bytes) : [whole];
    return pieces.map((bytes, at) => [bytes, flow * FLOW_US + 1000 + 10 * at, `h${from}`]);
  });
}

/** By flow: each way in which one of its packets, or a reply, ended, as in `lost h0 r0`. */
async function trueEnds(topology, sends) {
  const ends = Array.from({ length: FLOWS }, () => new Set());
  const note = (fate, { timeUs, path }) => {
    const names = path.map((node) => topology.nodes[node].name);
    ends[flowAt(timeUs)].add([fate, ...names].join(' '));
  };
  const { deliveries } = await simulate(topology, sends, {
    simulation: { onDrop: (reason, last) => note(reason === 'lost' ? 'lost' : 'dropped', last) },
  });
  for (const each of deliveries) note('delivered', each);
  return ends.map((each) => [...each]);
}

const isSeen = (end) => / r\d/.test(end);
const flowOf = ({ time }) => flowAt(Date.parse(time) * 1000);

/** With `isExact`, the records must tell all. Without, they may leave things open, but must not be wrong. */
async function faultsIn(archive, run, ends, isExact) {
  const faults = [];
  const senders = [];
  const counts = { known: 0, unknown: 0, linked: 0, unlinked: 0 };
  for (const { file, at } of run.captures) {
    for (const each of (await trace({ archive, capture: file, from: at, forward: true })).traces) {
      const truth = ends[flowOf(each)].filter((end) => end.split(' ')[1] === at);
      senders[flowOf(each)] = at;
      const told = each.paths.map((nodes, index) => [each.ends[index].fate, ...nodes].join(' '));
      const known = told.filter((end) => !end.startsWith('unknown'));
      const isWrong =
        known.some((end) => !truth.includes(end)) ||
        !(each.fate === 'unknown' || truth.some((end) => end.startsWith(each.fate)));
      const isDue = truth.length > 0 && truth.every(isSeen);
      if (isDue) counts[each.fate === 'unknown' ? 'unknown' : 'known']++;
      // Departures are not kept by MAC address, and an interface that reassembles shows no fragments.
      const isExcused =
        (hasOffload(run.topology) && told.length === 0) ||
        each.reasons.some(({ rule }) => rule === 'shared-segment' || rule === 'reassembled');
      if (isWrong || (isExact && isDue && each.fate === 'unknown' && !isExcused))
        faults.push({
          forward: flowOf(each),
          frame: each.packet,
          isWrong,
          told,
          truth,
          why: each.reasons.map(({ rule }) => rule),
        });
    }
  }
  const truePaths = Object.values(JSON.parse(readFileSync(run.truth, 'utf8')));
  for (const each of (await trace({ archive, capture: run.delivered })).traces) {
    const [truth, asked] = [truePaths[each.packet - 1], ends[flowOf(each)]];
    if (!isSeen(` ${truth.join(' ')}`)) continue;
    // Where one NAT's reply passes another's twice, captures may pair its first arrival with its last departure.
    const isCircular = !isExact && new Set(truth).size < truth.length;
    const [named, wanted] = isCircular ? [each.origins, truth[0]] : [each.paths, truth];
    const isWrong = each.origins.length > 0 && String(named) !== String(wanted);
    if (isWrong || (isExact && each.origins.length === 0))
      faults.push({ backward: each.packet, isWrong, told: each.paths.map(String), truth: String(truth) });

    const requests = asked.map((end) => end.replace(/^\w+ /, '')).filter((nodes) => nodes.endsWith(truth[0]));
    const told = each.request?.origins.length ? each.request.paths.map((nodes) => nodes.join(' ')) : [];
    // A server on two routers' segment may answer through the one that did not bring the request.
    const isDue = requests
      .filter((nodes) => nodes.startsWith(`${senders[flowOf(each)]} `))
      .some((nodes) => truth[0].startsWith('r') || nodes.endsWith(`${truth[1]} ${truth[0]}`));
    if (isDue) counts[told.length > 0 ? 'linked' : 'unlinked']++;
    const isMislinked = told.some((nodes) => !requests.includes(nodes));
    if (isMislinked || (isExact && isDue && told.length === 0))
      faults.push({ reply: each.packet, isWrong: isMislinked, told, requests });
  }
  return { faults, counts };
}

/** Network 125 has a router that reassembles, and a second way to it. */
const SEEDS = (process.env.FATE_SEEDS ?? '0-5,125').split(',').flatMap((range) => {
  const [first, last = first] = range.split('-').map(Number);
  return Array.from({ length: last - first + 1 }, (_, at) => first + at);
});

test.each(SEEDS)('on random network %i, fates, paths and requests are the true ones', async (seed) => {
  const random = new Random('fates', seed);
  const network = drawTroubledNetwork(random);
  const { shape } = network;
  const sends = drawRequests(network, random);
  const options = { ...ROOMY, replies: true };
  const run = await replayed(shape, sends, { ...options, truth: path('truth.json') });
  const ends = await trueEnds(run.topology, sends);
  const simulated = await faultsIn(run.out, run, ends, true);
  const real = await faultsIn((await recorded(run, options)).out, run, ends, false);
  expect({ replay: simulated.faults, record: real.faults }).toEqual({ replay: [], record: [] });
  // So that nothing passes by being unknown.
  expect(real.counts.known).toBeGreaterThan(0);
});
