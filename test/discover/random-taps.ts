// A random network with random taps on it, under names that say nothing or mislead, and what discovery makes of them.
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { LinkType } from '../../src/capture/link-types.js';
import { loadTopology, record, trace } from '../../src/index.js';
import { Random } from '../../src/random/random.js';
import { NetworkMap } from '../../src/topology/network-map.js';
import { replaysIn, ROOMY } from '../simulate/support.js';
import { readFrames, writeFrames } from '../support/captures.js';
import { packet } from '../support/networks.js';

const addressOf = (host, isIpv6) => (isIpv6 ? `2001:db8:${host}::1` : `10.0.${host}.1`);
const macAt = (bytes, at) =>
  Buffer.from(bytes)
    .toString('hex', at, at + 6)
    .replace(/..(?!$)/g, '$&:');

function drawNetwork(random) {
  const [nodes, links, transits] = [{}, [], []];
  const link = (...endpoints) => links.push({ endpoints, delay: random.pick([0, 1, 1, 7, 40]) });
  const addSwitch = () => Object.keys(Object.assign(nodes, { [`s${links.length}`]: { kind: 'switch' } })).at(-1);
  const routers = random.between(1, 7);
  let hosts = 0;
  for (let at = 0; at < routers; at++) {
    nodes[`r${at}`] = at > 0 && random.below(6) === 0 ? { nat: { outside: 'eth0' } } : {};
    if (at > 0 && random.below(5) === 0) link(transits[transits.push(addSwitch()) - 1], `r${random.below(at)}`);
    if (at > 0) link(`r${at}`, random.pick([`r${random.below(at)}`, `r${random.below(at)}`, ...transits]));
    if (at > 1 && random.below(3) === 0) link(`r${at}`, `r${random.below(at)}`);
    for (let edges = random.between(at < 2 ? 2 : 0, 2); edges > 0; edges--) {
      const lan = random.below(3) === 0 ? addSwitch() : undefined;
      if (lan) link(`r${at}`, lan);
      for (let each = lan ? 3 : 1; each > 0; each--, hosts++) {
        nodes[`h${hosts}`] = {
          kind: 'host',
          prefixes: [`10.0.${hosts}.0/24`, `2001:db8:${hosts}::/48`],
          answers: ['ping', 'tcp'],
        };
        link(`h${hosts}`, lan ?? `r${at}`);
      }
    }
  }
  return { shape: { nodes, links }, hosts };
}

/** Short flows, a third of them forged. With `isOneWay`, nothing that a host would answer. */
function drawTraffic(hosts, random) {
  const isOneWay = random.below(4) === 0;
  const victim = random.below(2) === 0 ? random.below(hosts) : undefined;
  let afterUs = 0;
  return Array.from({ length: 3 * hosts }, (_, flow) => {
    const to = victim ?? random.below(hosts);
    const from = (to + 1 + random.below(hosts - 1)) % hosts;
    const [isIpv6, ttl] = [random.below(5) === 0, [64, 64, 128][from % 3]];
    const source = addressOf(random.below(3) === 0 ? random.below(hosts + 2) : from, isIpv6);
    const protocol = isOneWay ? 'udp' : random.pick(['tcp', 'udp', 'icmp']);
    return Array.from({ length: random.between(1, 4) }, () => {
      const payload = protocol === 'tcp' ? undefined : Uint8Array.from({ length: 16 }, () => random.below(256));
      const spec = {
        protocol,
        ttl,
        payload,
        sourcePort: 2000 + flow,
        id: random.below(65_536),
        sequence: random.uint32(),
      };
      return [packet(source, addressOf(to, isIpv6), spec), (afterUs += random.pick([50, 5000, 200_000])), `h${from}`];
    });
  }).flat();
}

/** What could be captured: each router's interfaces, and each host's share of its router's. */
async function possibleTaps(folder, map) {
  const taps = [];
  for (const [node, { name, kind, interfaces }] of map.topology.nodes.entries()) {
    for (const [at, port] of kind === 'router' ? interfaces.entries() : []) {
      const frames = await readFrames(join(folder, `${name}.${port.name}.pcap`));
      const others = map.neighboursOf(node, at);
      const members = [name, ...others.map((each) => map.nameOf(each.node))];
      taps.push({ name: `${name}.${port.name}`, mac: port.mac, frames, members });
      for (const { node: host, delayUs } of others.filter((each) => map.isHost(each.node))) {
        const { mac } = map.topology.nodes[host].interfaces[0];
        const own = frames.filter(([, bytes]) => [0, 6].some((offset) => macAt(bytes, offset) === mac));
        const shifted = own.map(([timeUs, bytes]) => [timeUs + (macAt(bytes, 6) === mac ? -delayUs : delayUs), bytes]);
        taps.push({ name: map.nameOf(host), mac, frames: shifted.sort((a, b) => a[0] - b[0]), members });
      }
    }
  }
  return taps;
}

function writeTaps(folder, all, random) {
  const share = random.pick([0.25, 0.5, 0.75, 1]);
  const isIp = ([, bytes]) => bytes[13] !== 0xcc;
  const taps = all.filter(({ frames }) => frames.some(isIp) && random.below(1000) < 1000 * share);
  const [naming, hasLldp, isRaw] = [
    random.pick(['numbers', 'numbers', 'shuffled', 'true']),
    random.below(4) === 0,
    random.below(4) === 0,
  ];
  const names = taps.map(({ name }) => ({ name, order: random.uint32() })).sort((a, b) => a.order - b.order);
  mkdirSync(folder);
  return taps.flatMap((tap, at) => {
    const name = {
      numbers: `capture${names.findIndex((each) => each.name === tap.name)}`,
      shuffled: names[at].name,
      true: tap.name,
    }[naming];
    const aheadUs = random.below(8) === 0 ? random.pick([37e6, -3600e6, 3000]) : 0;
    const side = random.below(8) === 0 ? random.pick([0, 6]) : undefined;
    const isBare = isRaw && tap.members.length === 2;
    const kept = tap.frames.filter(
      (frame) => (isIp(frame) || (hasLldp && !isBare)) && (side === undefined || macAt(frame[1], side) === tap.mac),
    );
    const frames = kept.map(([timeUs, bytes]) => [timeUs + aheadUs, isBare ? bytes.subarray(14) : bytes]);
    const path = writeFrames(join(folder, `${name}.pcap`), frames, isBare ? LinkType.raw : LinkType.ethernet);
    return kept.some(isIp) ? { ...tap, kept, path, file: `${name}.pcap`, naming } : [];
  });
}

/** By frame: who sent it, according to the simulator's own records, which miss nothing. */
async function sendersOf(frames, archive, capture, map) {
  writeFrames(capture, frames);
  const senders = frames.map(() => []);
  const routerOf = ([, bytes]) =>
    [6, 0]
      .map((at) => map.placesOf(parseInt(macAt(bytes, at).replaceAll(':', ''), 16))?.[0].node)
      .find((node) => node !== undefined && !map.isHost(node));
  for (const router of new Set(frames.map(routerOf))) {
    if (router === undefined) continue;
    const packets = frames.flatMap((frame, at) => (routerOf(frame) === router ? at + 1 : []));
    for (const { packet: frame, origins } of (await trace({ archive, capture, packets, from: map.nameOf(router) }))
      .traces)
      senders[frame - 1] = origins;
  }
  return senders;
}

/** Gives what is wrong, and counts of the traces. `path` is a test file's `scratch()`. */
export async function tapAtRandom(seed, path) {
  const random = new Random('taps', seed);
  const folder = path('case');
  mkdirSync(folder);
  let made = 0;
  const inFolder = (name) => join(folder, `${++made}-${name}`);
  const { shape, hosts } = drawNetwork(random);
  const run = await replaysIn(inFolder).replayed(shape, drawTraffic(hosts, random), ROOMY);
  const map = new NetworkMap(await loadTopology(join(run.capturesOut, 'topology.yaml')));
  const taps = writeTaps(join(folder, 'taps'), await possibleTaps(run.capturesOut, map), random);
  const outcome = { faults: [], traces: 0, named: 0, fused: 0, folder };
  if (taps.length === 0) return outcome;

  const archive = join(folder, 'archive');
  const { discovered } = await record({ captures: [join(folder, 'taps')], out: archive, ...ROOMY });
  const found = new NetworkMap(discovered);
  const holderOf = (mac) =>
    map.topology.nodes.find(({ interfaces }) => interfaces.some((port) => port.mac === mac))?.name;
  /** The true nodes that a discovered one may be: by its MAC addresses, or else by the links that it is on. */
  const meant = new Map(
    discovered.nodes.map(({ name, interfaces }, node) => {
      const byMac = [...new Set(interfaces.flatMap(({ mac }) => (mac ? holderOf(mac) : [])))];
      const isNear = (end) =>
        end.node === node ||
        (end.interface !== undefined && found.neighboursOf(end.node, end.interface).some((each) => each.node === node));
      const files = discovered.captures.filter((place) => [place.at ?? [], place.for ?? []].flat().some(isNear));
      const near = files.flatMap(({ file }) => taps.find((tap) => tap.file === file)?.members ?? []);
      // Shuffled names can put two routers' files under one router's name. Where those captures share no packet, nothing
      // refutes it, so it is only counted. A wrong origin that follows from it is still a fault.
      const isByName = taps[0].naming === 'shuffled' && [name, ...byMac].every((each) => /^r\d$/.test(each));
      if (byMac.length > 1 && isByName) outcome.fused++;
      else if (byMac.length > 1)
        outcome.faults.push(`${name} is ${byMac.join(' and ')} in one (naming: ${taps[0].naming})`);
      return [name, byMac.length > 0 ? byMac : near];
    }),
  );
  for (const { name, kind, interfaces } of discovered.nodes) {
    const standsForOthers = kind === 'switch' || /^(beyond-|gap\d)/.test(name);
    const isOnlyNamed = interfaces.every(({ mac }) => !mac) && taps[0].naming !== 'numbers' && /^[rh]\d$/.test(name);
    if (!standsForOthers && !isOnlyNamed && !meant.get(name).some(Boolean)) outcome.faults.push(`${name} is invented`);
  }

  for (const { path: capture, kept, file } of taps.filter((_, at) => at % 3 === seed % 3)) {
    const senders = await sendersOf(kept, run.out, inFolder('true.pcap'), map);
    for (const { origins, packet: frame, paths } of (await trace({ archive, capture })).traces) {
      const isRight = (origin) =>
        (meant.get(origin) ?? [holderOf(origin)]).some((name) => senders[frame - 1].includes(name));
      outcome.traces += Number(senders[frame - 1].length > 0);
      outcome.named += Number(origins.length > 0);
      if (!origins.every(isRight))
        outcome.faults.push(
          `${file} frame ${frame}, from ${senders[frame - 1]}, as ${paths.map((each) => each.join('>'))}`,
        );
    }
  }
  if (outcome.faults.length === 0 && !process.env.TAP_KEEP) rmSync(folder, { recursive: true });
  return outcome;
}
