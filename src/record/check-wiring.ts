// Signs that the topology is not the network that was captured. A trace would then blame the wrong neighbour.
import { ANY_INTERFACE } from '../archive/series.js';
import { Direction, type PacketBatch } from '../capture/batch.js';
import { destinationMac, sourceMac } from '../capture/link-facts.js';
import { macNumber } from '../topology/address.js';
import type { LinkEnd } from '../topology/model.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { Binding } from './bind-captures.js';

const SAMPLE_FRAMES = 200;
const MOST_NAMED = 5;

/** Compares the MAC addresses in a capture's first frames with those of the link that it is bound to. */
export function wiringWarnings(map: NetworkMap, binding: Binding, batch: PacketBatch): string[] {
  const peer = binding.interface === ANY_INTERFACE ? undefined : map.peers[binding.router][binding.interface];
  if (!peer) return [];
  const [router, far] = [map.topology.nodes[binding.router], map.topology.nodes[peer.node]];
  const [near, other] = [router.interfaces[binding.interface], far.interfaces[peer.interface]];
  const ends = [macNumber(near.mac), macNumber(other.mac)];
  const rows = Math.min(batch.count, SAMPLE_FRAMES);
  const strangers = new Map<number, number>();
  let reversed = 0;
  for (let row = 0; row < rows; row++) {
    const macs = [sourceMac(batch, row), destinationMac(batch, row)];
    for (const mac of macs) if (!ends.includes(mac)) strangers.set(mac, (strangers.get(mac) ?? 0) + 1);
    if (binding.direction !== Direction.unknown && macs[binding.direction === Direction.in ? 0 : 1] === ends[0])
      reversed++;
  }
  const common = [...strangers].filter(([mac, count]) => mac > 0 && 2 * count > rows);
  const segment = map.neighboursOf(binding.router, binding.interface, true);
  const isOnSegment = ({ node }: LinkEnd): boolean =>
    node === binding.router || segment.some((each) => each.node === node);
  const stranger = common.map(([mac]) => map.placesOf(mac)).find((places) => places && !places.some(isOnSegment))?.[0];
  const place = `${router.name}:${near.name}`;
  if (stranger !== undefined) {
    return [
      `${binding.file}: its frames have the MAC address of ${map.nameOf(stranger.node)}:${map.topology.nodes[stranger.node].interfaces[stranger.interface].name}, but the topology links ${place} to ` +
        `${far.name}:${other.name}; correct the link or the file's name`,
    ];
  }
  if (2 * reversed <= rows || ends[0] === ends[1]) return [];
  return [`${binding.file}: by the MAC address of ${place}, most frames went the other way; check "in" and "out"`];
}

/** In a list of links with no `kind: host`, the hosts are read as routers, and each is given a `-lan` host of its own. */
export function hostWarnings(map: NetworkMap, bindings: readonly Binding[]): string[] {
  const captured = new Set(bindings.map(({ router }) => router));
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
  const names = leaves.slice(0, MOST_NAMED).map(({ name }) => name);
  return [
    ...unlinked,
    `${names.join(', ')}${leaves.length > MOST_NAMED ? ' and others' : ''}: read as routers with no captures, at which ` +
      'traces will end in a gap. If they are hosts, give each "kind: host" under "nodes" in the topology',
  ];
}
