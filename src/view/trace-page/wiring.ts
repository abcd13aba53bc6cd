// A network as a page needs it: by name, with the senders that the topology does not list, and the ways through switches.
import type { NetworkMap } from '../../topology/network-map.js';
import type { Verdict } from '../../trace/verdict/verdict.js';
import type { NodeKind } from './browser/map-data.js';

/** A flood may make up a MAC address for every packet. */
const MAX_STRANGERS = 10_000;

export class Wiring {
  /** The topology's nodes in its order, and then the unlisted senders. */
  readonly neighbours = new Map<string, string[]>();
  private readonly indexes = new Map<string, number>();
  /** The nodes that are written as routers, and that a hop has been found to cross. */
  private readonly crossed = new Set<string>();
  private readonly ways = new Map<string, string[]>();

  constructor(private readonly map: NetworkMap) {
    map.peers.forEach((peers, node) => {
      this.indexes.set(map.nameOf(node), node);
      this.neighbours.set(map.nameOf(node), [...new Set(peers.flatMap((peer) => (peer ? map.nameOf(peer.node) : [])))]);
    });
  }

  /** Links each unlisted sender to the switch on the interface that it was seen on, or else to the router. */
  addStrangers({ routes }: Verdict): void {
    const { map, neighbours } = this;
    for (const { upNode, downNode, downInterface } of routes.flatMap(({ last }) => last.edges)) {
      if (!map.isStranger(upNode) || neighbours.size >= this.indexes.size + MAX_STRANGERS) continue;
      const peer = map.peers[downNode][downInterface];
      const isSwitched = peer && this.maySwitch(map.nameOf(peer.node));
      const [stranger, place] = [map.nameOf(upNode), map.nameOf(isSwitched ? peer.node : downNode)];
      const known = neighbours.get(stranger) ?? [];
      if (known.includes(place)) continue;
      neighbours.set(stranger, [...known, place]);
      neighbours.get(place)?.push(stranger);
    }
  }

  isListed(name: string): boolean {
    return this.indexes.has(name);
  }

  kindOf(name: string): NodeKind {
    const node = this.indexes.get(name);
    return node === undefined ? 'host' : this.crossed.has(name) ? 'switch' : this.map.topology.nodes[node].kind;
  }

  /** A router's linked interfaces, each with the node at the other end. */
  portsOf(name: string): { port: string; peer: string }[] {
    const { map } = this;
    const node = this.indexes.get(name);
    if (node === undefined || this.kindOf(name) !== 'router') return [];
    return map.topology.nodes[node].interfaces.flatMap(({ name: port }, at) => {
      const peer = map.peers[node][at];
      return peer ? { port, peer: map.nameOf(peer.node) } : [];
    });
  }

  /** The nodes of one hop, with the switches between its ends. */
  wayOf(from: string, to: string): string[] {
    const name = JSON.stringify([from, to]);
    const way = this.ways.get(name) ?? this.findWay(from, to);
    this.ways.set(name, way);
    return way;
  }

  /** A path, with the switches that it leaves out. */
  withSwitches(path: readonly string[]): string[] {
    return path.flatMap((node, at) => (at === 0 ? node : this.wayOf(path[at - 1], node).slice(1)));
  }

  /** Takes the nodes that a path crosses without naming them for switches. */
  noteSwitches(path: readonly string[]): void {
    for (const node of this.withSwitches(path)) if (!path.includes(node)) this.crossed.add(node);
  }

  private maySwitch(name: string): boolean {
    const node = this.indexes.get(name);
    return node !== undefined && (this.map.topology.nodes[node].kind === 'switch' || this.map.mayBeSwitch(node));
  }

  private findWay(from: string, to: string): string[] {
    // A map's iterator also visits what is added on the way, which makes this a breadth-first search.
    const ways = new Map([[from, [from]]]);
    for (const [node, way] of ways) {
      for (const next of this.neighbours.get(node) ?? []) {
        if (next === to) return [...way, to];
        if (!ways.has(next) && this.maySwitch(next)) ways.set(next, [...way, next]);
      }
    }
    return [from, to];
  }
}
