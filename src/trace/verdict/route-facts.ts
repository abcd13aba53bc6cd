// What a verdict's routes say, for both the full account of one packet and the totals over many.
import { Habit } from '../../archive/accounts.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { GapReason, Route } from './graph.js';
import { isTelling } from './rules.js';
import type { Verdict } from './verdict.js';

interface FoundGap {
  router: number;
  reason: GapReason;
  bridged: boolean;
}

export function gapsOf({ routes }: Verdict): FoundGap[] {
  const gaps: FoundGap[] = [];
  const add = (router: number, reason: GapReason, bridged: boolean): void => {
    if (!gaps.some((gap) => gap.router === router && gap.bridged === bridged)) gaps.push({ router, reason, bridged });
  };
  for (const { edges, gap, fate, last } of routes) {
    if (gap) add(last.router, gap, false);
    for (const edge of edges) {
      const { up } = edge;
      if (edge.isDeniedByReceiver) add(edge.downNode, fate ? 'not-seen-leaving' : 'not-seen-entering', true);
      if (edge.isDeniedBySender) add(edge.upNode, fate ? 'not-seen-entering' : 'not-seen-leaving', true);
      if (!up || up.sawIt || edge.far || ((gap || fate) && up === last)) continue;
      const missed = fate ? 'not-received' : 'not-seen';
      add(up.router, up.answer?.verdict === 'no' && up.contradicted ? missed : (up.answer?.silence ?? missed), true);
    }
  }
  return gaps;
}

/** The routers of each loop that the packet went round, in its order, starting from the one that it left by. */
export function loopsOf({ walk }: Verdict): number[][] {
  return walk.visits.flatMap(({ edges }) =>
    edges.flatMap(({ isLoop, accepted, near, far, down, up }) => {
      if (!isLoop || !accepted || !near || !far || !up || !isTelling([near, far])) return [];
      const routers = [up.router];
      for (let visit = down; visit && visit !== up; visit = visit.parent) routers.push(visit.router);
      return [up.isForward ? [routers[0], ...routers.slice(1).reverse()] : routers];
    }),
  );
}

/**
 * For a route with no origin: the last router's ports towards hosts or the unrecorded, by which came arrivals that may
 * be this packet. A NAT's count even beside an entry, which a copy of the translated packet would give.
 */
export function possibleEntriesOf(map: NetworkMap, { gap, entry, last }: Route): number[] {
  const { unfollowedOn = [], habits = 0 } = last.answer?.account ?? {};
  const isSure = !((entry?.near?.habits ?? 0) & Habit.carried) && !(habits & Habit.rewrites);
  const isPlaced = entry?.downNode === last.router && isSure;
  if (!gap || last.isForward || isPlaced) return [];
  const isInner = (at: number): boolean => {
    const neighbours = at < 0 ? [] : map.neighboursOf(last.router, at);
    return (
      neighbours.length > 0 && neighbours.every(({ node }) => !map.isHost(node) && map.topology.nodes[node].records)
    );
  };
  return unfollowedOn.filter((at) => !isInner(at) && !(entry?.downNode === last.router && entry.downInterface === at));
}

/** From the far end of a route to where the trace began, going by the links' delays. */
export function transitUsOf({ edges }: Route): number {
  return edges.reduce((sum, edge) => sum + edge.delayUs, 0);
}
