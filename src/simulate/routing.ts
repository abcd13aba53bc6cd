import TinyQueue from 'tinyqueue';
import { mix } from './hashes.js';
import type { Ports } from './ports.js';

export const NO_ROUTE = -1;
const CACHE_BYTES = 256 << 20;
/** Sums of fractional costs that differ by less than this share are equal. */
const TOLERANCE = 1e-12;

/**
 * By node, the way to one destination: a port, NO_ROUTE, or −2 − n where entry n is the number of equally good
 * ports and they follow it.
 */
type Table = Int32Array;

/** Shortest paths, worked out for each destination when it is first used. Hosts do not forward. */
export class Routing {
  private tables: (Table | undefined)[];
  private cachedBytes = 0;

  constructor(private readonly ports: Ports) {
    this.tables = Array.from(ports.isHost, () => undefined);
  }

  /** Writes the ports by which a flow leaves each node, and returns how many there are, or NO_ROUTE. */
  route(from: number, to: number, flow: number, route: Int32Array): number {
    const table = this.tables[to] ?? this.build(to);
    let hops = 0;
    for (let node = from; node !== to;) {
      let port = table[node];
      if (port === NO_ROUTE || hops === route.length) return NO_ROUTE;
      if (port < 0) port = table[-1 - port + (mix(flow ^ node) % table[-2 - port])];
      route[hops++] = port;
      node = this.ports.nodeBehind(port);
    }
    return hops;
  }

  private distancesTo(to: number): Float64Array {
    const { ports } = this;
    const distances = new Float64Array(ports.isHost.length).fill(Infinity);
    distances[to] = 0;
    const queue = new TinyQueue([{ node: to, distance: 0 }], (first, second) => first.distance - second.distance);
    for (let next = queue.pop(); next; next = queue.pop()) {
      if (next.distance > distances[next.node]) continue;
      for (let port = ports.first[next.node]; port < ports.first[next.node + 1]; port++) {
        const node = ports.nodeBehind(port);
        const distance = next.distance + ports.cost[port];
        if (distance >= distances[node]) continue;
        distances[node] = distance;
        if (!ports.isHost[node]) queue.push({ node, distance });
      }
    }
    return distances;
  }

  private build(to: number): Table {
    const { ports } = this;
    const distances = this.distancesTo(to);
    const single = new Int32Array(distances.length).fill(NO_ROUTE);
    const choices: number[] = [];
    for (let node = 0; node < distances.length; node++) {
      if (node === to || distances[node] === Infinity) continue;
      const start = choices.push(0) - 1;
      for (let port = ports.first[node]; port < ports.first[node + 1]; port++) {
        const next = ports.nodeBehind(port);
        const isShortest = distances[next] + ports.cost[port] <= distances[node] * (1 + TOLERANCE);
        if (isShortest && distances[next] < distances[node] && (!ports.isHost[next] || next === to)) choices.push(port);
      }
      choices[start] = choices.length - start - 1;
      if (choices[start] > 1) single[node] = -2 - (single.length + start);
      else single[node] = choices.splice(start)[1] ?? NO_ROUTE;
    }
    const table = new Int32Array(single.length + choices.length);
    table.set(single);
    table.set(choices, single.length);
    if ((this.cachedBytes += table.byteLength) > CACHE_BYTES) {
      this.tables = this.tables.map(() => undefined);
      this.cachedBytes = table.byteLength;
    }
    return (this.tables[to] = table);
  }
}
