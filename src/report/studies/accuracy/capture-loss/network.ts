// The small network whose captures lose frames.
import { plannedTopology, type PlannedLink } from '../../../../topology/generated.js';
import { nodeIndex } from '../../../../topology/lookup.js';
import type { Topology } from '../../../../topology/model.js';

const ROUTERS = 5;
/** A tree, each link from the victim's side outwards. */
const LINKS: PlannedLink[] = [
  [1, 2],
  [2, 3],
  [2, 4],
  [4, 5],
];
/** Two hosts on a router, so that there is always an innocent one to blame. */
const HOST_ROUTERS = [2, 2, 3, 3, 4, 4, 5, 5];
const NATS = ['r3', 'r5'];

/** A router's first interface faces the victim. */
export const UPLINK = 0;

/** Every interface has an IPv4 address. With `hasNat`, the two outermost routers translate. */
export function lossyNetwork(hasNat: boolean): Topology {
  const topology = plannedTopology('capture loss', ROUTERS, LINKS, HOST_ROUTERS);
  topology.links.forEach(({ ends }, link) =>
    ends.forEach((end, side) => {
      const { addresses } = topology.nodes[end.node].interfaces[end.interface];
      // RFC 2544's range, for benchmarks.
      if (addresses.length === 0) addresses.push(`198.18.${link}.${side + 1}/30`);
    }),
  );
  if (hasNat)
    for (const name of NATS) topology.nodes[nodeIndex(topology, name)].nat = { outside: UPLINK, forwards: [] };
  return topology;
}

/** As drawn by someone who knows only the wiring: no IP address, no MAC, and no word of a NAT. */
export function withoutAddresses(topology: Topology): Topology {
  const nodes = topology.nodes.map((node) => ({
    ...node,
    interfaces: node.interfaces.map(({ name }) => ({ name, addresses: [] })),
    prefixes: [],
    nat: undefined,
  }));
  return { ...topology, nodes };
}
