import type { Topology } from './model.js';

export interface TopologySummary {
  name: string;
  routers: number;
  /** Between two routers. */
  links: number;
  hosts: number;
  /** With a host at one end or both. */
  hostLinks: number;
  switches: number;
  /** From a switch to a router or another switch. */
  switchLinks: number;
  /** Groups of nodes with no link from one group to another. */
  parts: number;
  recordingRouters: number;
  natRouters: number;
  tunnels: number;
}

function countParts({ nodes, links }: Topology): number {
  const leader = [...nodes.keys()];
  const leaderOf = (node: number): number => {
    while (leader[node] !== node) node = leader[node] = leader[leader[node]];
    return node;
  };
  for (const { ends } of links) leader[leaderOf(ends[0].node)] = leaderOf(ends[1].node);
  return leader.filter((each, node) => each === node).length;
}

export function summarizeTopology(topology: Topology): TopologySummary {
  const { name, nodes, tunnels } = topology;
  const routers = nodes.filter((node) => node.kind === 'router');
  const hosts = nodes.filter((node) => node.kind === 'host').length;
  const links = topology.links.filter(({ ends }) => ends.every((end) => nodes[end.node].kind === 'router')).length;
  const hostLinks = topology.links.filter(({ ends }) => ends.some((end) => nodes[end.node].kind === 'host')).length;
  return {
    name,
    routers: routers.length,
    links,
    hosts,
    hostLinks,
    switches: nodes.length - routers.length - hosts,
    switchLinks: topology.links.length - links - hostLinks,
    parts: countParts(topology),
    recordingRouters: routers.filter((router) => router.records).length,
    natRouters: routers.filter((router) => router.nat).length,
    tunnels: tunnels.length,
  };
}
