// Checks a topology that someone wrote against what the captures show. A wrong link would blame the wrong neighbour.
import { formatMac, inPrefix, parseAddress, parsePrefix, type Prefix } from '../topology/address.js';
import type { LinkEnd, TopologyNode } from '../topology/model.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { Places } from './given.js';
import { distinct, grouped } from './groups.js';
import type { Station } from './stations.js';
import { someOf } from './words.js';

const MOST_WARNINGS = 20;
const MOST_NAMED = 5;
/** A wider range than this is a default route's, and says nothing of where one address is. */
const NARROW_BITS = 16;

/** The hosts with this very address, or else with a range that holds it. */
function claimantsOf(nodes: readonly TopologyNode[], text: string, mayBeInRange: boolean): number[] {
  const address = parseAddress(text);
  const hosts = [...nodes.keys()].filter((node) => nodes[node].kind === 'host');
  const holds = (prefix: Prefix): boolean =>
    prefix.length >= NARROW_BITS && inPrefix(prefix, address, 0, address.length as 4 | 16);
  const exact = hosts.filter((node) =>
    nodes[node].interfaces.some(({ addresses }) => addresses.some((each) => each.startsWith(`${text}/`))),
  );
  return exact.length > 0 || !mayBeInRange
    ? exact
    : hosts.filter((node) => nodes[node].prefixes.map(parsePrefix).some(holds));
}

/** The hosts of the topology that have a station's first address. A MAC address that it lists settles the matter. */
function hostsFor({ map, findings }: Places, station: Station): { nodes: number[]; address: string; mac?: number } {
  const {
    addresses: [address],
    forwards,
  } = findings.boxes.identityOf([station]);
  const isTelling = address !== undefined && !station.macs.some((mac) => map.placesOf(mac));
  return {
    nodes: isTelling ? claimantsOf(map.topology.nodes, address, !forwards) : [],
    address,
    mac: station.macs.at(0),
  };
}

const nameOf = (map: NetworkMap, end: LinkEnd): string =>
  `${map.nameOf(end.node)}:${map.topology.nodes[end.node].interfaces[end.interface].name}`;

export function compareLinks(places: Places): { warnings: string[]; miswired: LinkEnd[] } {
  const { map, findings } = places;
  const [warnings, miswired] = [new Array<string>(), new Array<LinkEnd>()];
  const routers = findings.ports.flatMap((port) => {
    const node = map.topology.nodes.findIndex(({ name, kind }) => name === port.named?.node && kind === 'router');
    return node < 0 ? [] : { ...port, node, end: places.namedEnd(port.taps[0]) };
  });
  const captured = new Set(routers.flatMap(({ end }) => (end ? nameOf(map, end) : [])));
  for (const [link, ports] of grouped(routers, (port) => port.link)) {
    // The same frames on several interfaces of a node, as at a bridge, do not show who is next to whom.
    if (distinct(ports.map(({ node }) => node)).length < ports.length) continue;
    const owners = ports.flatMap(({ owner }) => (owner ? findings.boxes.of(owner) : []));
    const others =
      owners.length < ports.length
        ? []
        : (findings.stations.on.get(link) ?? []).filter((each) => !owners.includes(findings.boxes.of(each)));
    const hosts = others.map((station) => hostsFor(places, station));
    for (const { end } of ports) {
      if (!end) continue;
      const isLinked = (node: number): boolean =>
        map.neighboursOf(end.node, end.interface, true).some((each) => each.node === node);
      // Hosts on one LAN may be written as each on an interface of its own, which then has no capture.
      const isAlongside = (node: number): boolean =>
        map.peers[end.node].some(
          (peer, at) => peer?.node === node && !captured.has(nameOf(map, { node: end.node, interface: at })),
        );
      const rivals = ports.filter(({ node }) => node !== end.node);
      const stray = rivals.some(({ node }) => isLinked(node))
        ? undefined
        : rivals.find(({ node }) => !isAlongside(node));
      // Any host can claim another's address, so that shows a wrong link only where the expected host is not heard.
      const host = hosts.some(({ nodes }) => nodes.some(isLinked))
        ? undefined
        : hosts.find(({ nodes }) => nodes.length > 0 && !nodes.some(isAlongside));
      const [shown, mac] = stray
        ? [`the same frames as ${stray.end ? nameOf(map, stray.end) : map.nameOf(stray.node)}`, stray.owner?.macs.at(0)]
        : [host && `${map.nameOf(host.nodes[0])} on its link, by the address ${host.address}`, host?.mac];
      if (!shown) continue;
      const peer = map.peers[end.node][end.interface];
      if (peer) miswired.push(end);
      warnings.push(
        `the captures of ${nameOf(map, end)} show ${shown}${mac === undefined ? '' : ` (${formatMac(mac)})`}, but the topology ${peer ? `links it to ${nameOf(map, peer)}` : 'gives it no link'}. ` +
          'Correct the link or the file\'s name; "bloomtrace discover" writes the links that the captures show',
      );
    }
  }
  if (warnings.length > MOST_WARNINGS) warnings.splice(MOST_WARNINGS, Infinity, 'more links differ from the topology');
  return { warnings, miswired };
}

/** In a list of links with no `kind: host`, the hosts are read as routers, and each is given a `-lan` host of its own. */
export function hostWarnings(map: NetworkMap, captured: ReadonlySet<number>): string[] {
  const leaves = map.topology.nodes.filter(({ name, kind, records }, node) => {
    const peers = map.peers[node].flatMap((peer) => peer?.node ?? []);
    const others = peers.filter((peer) => map.nameOf(peer) !== `${name}-lan`);
    const isLeaf = peers.length === 2 && others.length === 1 && captured.has(others[0]);
    return kind === 'router' && records && isLeaf && !captured.has(node);
  });
  const unlinked = map.topology.nodes
    .filter(({ kind }, node) => kind === 'host' && !map.peers[node].some(Boolean))
    .slice(0, MOST_NAMED)
    .map(({ name }) => `the host ${name} is on no link, so it cannot be named; check its name under "links"`);
  if (leaves.length === 0) return unlinked;
  return [
    ...unlinked,
    `${someOf(
      leaves.map(({ name }) => name),
      MOST_NAMED,
    )}: read as routers with no captures, at which ` +
      'traces will end in a gap. If they are hosts, give each "kind: host" under "nodes" in the topology',
  ];
}
