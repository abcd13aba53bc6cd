// Real routers' captures with their true paths, and how a trace is marked against them.
// The folders of test/scenarios.tar.xz:
//
//   linux-routers/  Linux routers in network namespaces: plain forwarding, NAT, fragmentation and VXLAN. The plain run
//                   is captured by direction, by interface and by router.
//   wild/           Untidy networks: switched LANs, offload, multipath, lossy captures, `tcpdump -i any`, chains of
//                   NATs, scrubbing firewalls, NAT64, reflection and drops.
//   busy/           Real applications at once: an office behind a NAT, pods, a VRRP failover and a WireGuard VPN.
//   field/          Our captures, rewritten to show troubles that people have reported, such as mirror ports and clocks
//                   that step. None is from a vendor's equipment.
//   crafted/        Modelled networks in which one host crafts its frames to mislead a trace.
//   capture-forms/  One capture in 13 forms: other byte orders, link types, time resolutions and compressions.
//   small/          Files as other tools write them: containerlab topologies, gradebooks, alerts, dumps and zips.
//
// In field/ and crafted/, case.json has the true paths, the arguments to run and the reason for the case.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadTopology, record, trace } from '../../src/index.js';
import { own, ROOT } from './environment.js';

function scenario(name, folder, captures, topology = 'topology.yaml') {
  const read = (file) => JSON.parse(readFileSync(join(folder, file), 'utf8'));
  const told = existsSync(join(folder, 'case.json')) ? read('case.json') : undefined;
  const flag = told?.record.indexOf('--digest-bytes') ?? -1;
  return {
    name,
    captures: join(folder, captures),
    topology: join(folder, topology),
    victim: join(folder, 'victim.pcap'),
    truth: told?.truth ?? read('truth.json'),
    /** For a case that cannot be exact: `origin` if the sender is to be named, `no-innocent` if nobody else is. */
    expected: told?.expect,
    digestBytes: flag < 0 ? undefined : Number(told.record[flag + 1]),
  };
}

const each = (folder, captures) => readdirSync(own(folder)).map((name) => scenario(name, own(folder, name), captures));
const WAYS = [
  ...['by-direction', 'by-interface', 'by-router'].map((way) => ['plain', way]),
  ...['nat', 'fragments', 'vxlan'].map((name) => [name, 'by-direction']),
];

export const SAMPLE = scenario('sample', join(ROOT, 'captures/linux-nat'), 'routers');
export const WILD = [
  ...each('wild', 'captures'),
  scenario('any, with indexes', own('wild/any'), 'captures', 'topology-index.yaml'),
];
export const FIELD = each('field', 'routers');
export const BUSY = each('busy', 'captures');
export const LINUX = WAYS.map(([name, way]) => scenario(`${name}/${way}`, own('linux-routers', name), way));

/** A copy of a topology without the fields that are set in `without`. */
export function stripped(topology, without) {
  const copy = structuredClone(topology);
  for (const node of copy.nodes) {
    if (without.nat) delete node.nat;
    if (without.addresses) node.prefixes = [];
    for (const port of node.interfaces) {
      if (without.addresses) port.addresses = [];
      if (without.macs) delete port.mac;
      if (without.indexes) delete port.index;
    }
  }
  return copy;
}

/** The traces that the truth lists, each with its true path and the origins that are not its sender. */
export async function marked({ topology, truth }, traces) {
  const { nodes } = await loadTopology(topology);
  const names = new Map(nodes.map(({ name, interfaces }) => [name, [name, ...interfaces.map(({ mac }) => mac)]]));
  return traces
    .filter(({ packet }) => truth[packet])
    .map((trace) => {
      const path = truth[trace.packet];
      const isExact = trace.status === 'traced' && trace.paths.length === 1 && trace.paths[0].join() === path.join();
      const innocents = trace.origins.filter((origin) => !names.get(path[0]).includes(origin));
      return { ...trace, truth: path, isExact, innocents };
    });
}

/** Gives the nodes of a discovered network the names that the true one has for their MAC or IP addresses. */
export async function withTrueNames({ topology }, discovered, traces) {
  const { nodes, links } = await loadTopology(topology);
  const macsOf = ({ interfaces }) => interfaces.flatMap(({ mac }) => mac ?? []);
  const addressesOf = ({ interfaces }) =>
    interfaces.flatMap(({ addresses }) => addresses.map((each) => each.split('/')[0]));
  const sharing = (node, keysOf) => nodes.find((real) => keysOf(real).some((key) => keysOf(node).includes(key)));
  // A host on a link with no MAC addresses may be named only for its place, as r1-eth1-lan is.
  const placeOf = ({ node, interface: at }) => `${nodes[node].name}-${nodes[node].interfaces[at].name}-lan`;
  const byPlace = new Map(
    links.flatMap(({ ends }) => ends.map((end, at) => [placeOf(end), nodes[ends[1 - at].node].name])),
  );
  const names = new Map(
    discovered.nodes.map((node) => {
      const real = sharing(node, macsOf) ?? sharing(node, ({ name }) => [name]) ?? sharing(node, addressesOf);
      return [node.name, real?.name ?? byPlace.get(node.name)];
    }),
  );
  const rename = (some) => some.map((name) => names.get(name) ?? name);
  return traces.map((each) => ({
    ...each,
    origins: rename(each.origins),
    candidates: rename(each.candidates),
    paths: each.paths.map(rename),
  }));
}

/** Records with no topology, and traces the victim's capture with no start given. */
export async function markedByDiscovery(scenario, archive, captures = scenario.captures) {
  const { discovered } = await record({
    captures: [captures],
    out: archive,
    seed: 1,
    digestBytes: scenario.digestBytes,
  });
  const { traces } = await trace({ archive, capture: scenario.victim });
  return marked(scenario, await withTrueNames(scenario, discovered, traces));
}
