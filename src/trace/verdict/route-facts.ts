// What a finding's routes say, for both the full account of one packet and the totals over many.
import type { Finding } from './conclusion.js';
import type { Route } from './routes.js';
import { type Edge, type GapReason, isHop } from '../search/graph.js';
import type { NetworkMap } from '../../topology/network-map.js';

interface FoundGap {
  router: number;
  reason: GapReason;
  bridged: boolean;
}

export function gapsOf({ routes }: Finding): FoundGap[] {
  const gaps: FoundGap[] = [];
  const add = (router: number, reason: GapReason, bridged: boolean): void => {
    if (!gaps.some((gap) => gap.router === router && gap.bridged === bridged)) gaps.push({ router, reason, bridged });
  };
  for (const { edges, gap, last } of routes) {
    if (gap) add(last.router, gap, false);
    for (const edge of edges) {
      const { up } = edge;
      if (edge.isDeniedByReceiver) add(edge.downNode, 'not-seen-entering', true);
      if (edge.isDeniedBySender) add(edge.upNode, 'not-seen-leaving', true);
      if (!up || up.sawIt || (gap && up === last)) continue;
      add(
        up.router,
        up.answer?.verdict === 'no' && up.contradicted ? 'not-seen' : (up.answer?.silence ?? 'not-seen'),
        true,
      );
    }
  }
  return gaps;
}

/** The node that owns the source address which the packet had at the far end of a route, or −1. */
export function sourceOwnerOf(map: NetworkMap, route: Route): number {
  const owner = map.ownerOfSource(route.last.key);
  const origin = route.nodes[0];
  // A host that declares no address lives in the subnet of its router's interface, which is then all that is known.
  return owner === route.last.router && !map.hasAddresses(origin) ? -1 : owner;
}

/** Whether `owner`, the first route's, is none of the origins. Null if either is not known. */
export function isForged({ status, routes }: Finding, owner: number): boolean | null {
  return owner < 0 || status !== 'traced' ? null : !routes.some(({ nodes }) => nodes[0] === owner);
}

export function delayUsOf(map: NetworkMap, edge: Edge): number {
  return isHop(edge) ? (map.peers[edge.downNode][edge.downInterface]?.link.delayUs ?? 0) : 0;
}

/** From the far end of a route to where the trace began, going by the links' delays. */
export function transitUsOf(map: NetworkMap, { edges }: Route): number {
  return edges.reduce((sum, edge) => sum + delayUsOf(map, edge), 0);
}
