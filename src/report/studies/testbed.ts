// A topology made ready for experiments, in which any host can be sent any packet.
import type { Random } from '../../random/random.js';
import { formatAddress } from '../../topology/address.js';
import type { Topology } from '../../topology/model.js';
import { NetworkMap } from '../../topology/network-map.js';

/** In routers. Edge marking needs exponentially many packets on longer paths. */
export const MAX_PATH_LENGTH = 64;

/** Networks with more links than this get fewer traces, since each trace then costs more. */
const AFFORDABLE_LINKS = 120;
const MAX_VICTIMS = 64;

export function addressOf(host: number, size: 4 | 16): Uint8Array {
  const address = new Uint8Array(size);
  address[0] = size === 4 ? 10 : 0xfd;
  address.set([host >> 16, host >> 8, host], size - 3);
  return address;
}

/** Only its nodes and links: every router records, none changes a packet, and each host has one address of each kind. */
function plainCopy({ name, nodes, links }: Topology): Topology {
  return {
    name,
    nodes: nodes.map((node, at) => ({
      name: node.name,
      kind: node.kind,
      interfaces: node.interfaces.map((each) => ({ name: each.name, addresses: [] })),
      prefixes: node.kind === 'host' ? [addressOf(at, 4), addressOf(at, 16)].map((each) => formatAddress(each)) : [],
      records: node.kind === 'router',
      clockOffsetUs: 0,
    })),
    links: links.map((link) => ({ ...link, mtu: undefined })),
    tunnels: [],
  };
}

export class Testbed {
  readonly map: NetworkMap;
  readonly routers: number[];
  /** The share of the usual number of traces that its size allows. */
  readonly effort: number;
  /** Each victim, with the hosts that can send to it. */
  private readonly sources = new Map<number, number[]>();

  /** Without `ends`, packets go between random hosts. */
  constructor(topology: Topology, random: Random, ends?: { source: number; victim: number }) {
    this.map = new NetworkMap(plainCopy(topology));
    const nodes = [...topology.nodes.keys()];
    this.routers = nodes.filter((node) => !this.map.isHost(node));
    this.effort = Math.min(1, AFFORDABLE_LINKS / topology.links.length);
    if (ends) this.sources.set(ends.victim, [ends.source]);
    // Each victim costs a routing table.
    const wanted = ends ? 0 : Math.max(8, MAX_VICTIMS * this.effort);
    for (const host of random.shuffled(nodes.filter((node) => this.map.isHost(node)))) {
      if (this.sources.size >= wanted) break;
      const sources = this.hostsInReach(host);
      if (sources.length > 0) this.sources.set(host, sources);
    }
  }

  /** The victims that this many hosts can reach, each with all the hosts that can. */
  targets(attackers: number): { victim: number; sources: number[] }[] {
    return [...this.sources]
      .filter(([, sources]) => sources.length >= attackers)
      .map(([victim, sources]) => ({ victim, sources }));
  }

  /** The most links that any router has to other routers. */
  get degree(): number {
    const degreeOf = (router: number): number =>
      this.neighbours(router).filter((node) => !this.map.isHost(node)).length;
    return this.routers.reduce((most, router) => Math.max(most, degreeOf(router)), 0);
  }

  neighbours(node: number): number[] {
    return this.map.peers[node].flatMap((peer) => (peer ? [peer.node] : []));
  }

  private hostsInReach(victim: number): number[] {
    const distances = new Map([victim, ...this.neighbours(victim)].map((node) => [node, 1]));
    const hosts: number[] = [];
    for (const [node, distance] of distances) {
      if (this.map.isHost(node) || distance > MAX_PATH_LENGTH) continue;
      for (const next of this.neighbours(node)) {
        if (distances.has(next)) continue;
        distances.set(next, distance + 1);
        if (this.map.isHost(next)) hosts.push(next);
      }
    }
    return hosts;
  }
}
