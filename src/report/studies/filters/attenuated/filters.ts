// Attenuated filters (Rhea and Kubiatowicz, 2002). A router keeps a stack of Bloom filters for each link: level i
// holds the packets that entered the network i hops away along it.
import { bytesFor, hasDigest, type FilterShape } from '../../../../filter/bit-array.js';
import type { NetworkMap } from '../../../../topology/network-map.js';
import { bitArrayOf } from '../kinds/bloom.js';

/** A link between two routers, seen from one of them. */
interface Way {
  to: number;
  /** The interfaces at this end and at the other. */
  near: number;
  far: number;
  /** Level 1 first. */
  levels: Uint8Array[];
}

function union(first: Uint8Array, second: Uint8Array): Uint8Array {
  const both = first.slice();
  for (let at = 0; at < both.length; at++) both[at] |= second[at];
  return both;
}

export class AttenuatedFilters {
  /** By node. */
  private readonly ways: Way[][];

  /** `entered` has the digests of the packets that entered at each router. */
  constructor(
    map: NetworkMap,
    entered: ReadonlyMap<number, number[]>,
    private readonly shape: FilterShape,
    depth: number,
  ) {
    const own = map.peers.map((_, node) => bitArrayOf(shape, Uint32Array.from(entered.get(node) ?? [])));
    this.ways = map.peers.map((peers, node) =>
      peers.flatMap((peer, near) =>
        peer && !map.isHost(node) && !map.isHost(peer.node)
          ? [{ to: peer.node, near, far: peer.interface, levels: [own[peer.node]] }]
          : [],
      ),
    );
    for (let level = 1; level < depth; level++) this.passOn(level);
  }

  /** Every filter of one level, from 1. Each is kept at one end of a link, and was sent from the other. */
  level(level: number): Uint8Array[] {
    return this.ways.flatMap((ways) => ways.map(({ levels }) => levels[level - 1]));
  }

  /**
   * The routers that a query would visit from `router`, always by the link with the nearest match. Each hop must
   * bring the match nearer, so it ends within `depth` hops, at the place of entry or where a false match gives out.
   */
  *steer(router: number, low: number, high: number, depth: number): Generator<number> {
    for (let level = 0, back = -1; level < depth;) {
      const way = this.ways[router].find(
        ({ near, levels }) => near !== back && hasDigest(levels[level], this.shape, low, high),
      );
      if (way) {
        yield way.to;
        [router, back, depth, level] = [way.to, way.far, level, 0];
      } else level++;
    }
  }

  /** Each router tells each neighbour the union of what it last heard from all the others. */
  private passOn(level: number): void {
    const empty: Uint8Array = new Uint8Array(bytesFor(this.shape.bits));
    const told = this.ways.map((ways) => {
      // Unions from both ends, so that a router with many links does not cost their square.
      const byInterface = new Map<number, Uint8Array>();
      for (const order of [ways, [...ways].reverse()]) {
        let heard = empty;
        for (const { near, levels } of order) {
          byInterface.set(near, union(byInterface.get(near) ?? empty, heard));
          heard = union(heard, levels[level - 1]);
        }
      }
      return byInterface;
    });
    for (const way of this.ways.flat()) way.levels.push(told[way.to].get(way.far) ?? empty);
  }
}
