// A trace, marked against the simulator's truth.
import type { Finding } from '../../trace/search/coordinator.js';
import type { NetworkMap } from '../../topology/network-map.js';

export interface Score {
  /** It gives every true path, from its origin, and nothing else. */
  exact: boolean;
  /** Every true origin is named. */
  found: boolean;
  wrongOrigins: number;
  /** Routers that recorded the packet, and are on no path of the trace. */
  missedRouters: number;
  /** Routers on a path of the trace that the packet never crossed. */
  extraRouters: number;
  /** Routers that the packet never crossed, whose yes the search followed, whether or not it kept the branch. */
  extraReached: number;
  queries: number;
  trueRouters: number;
}

function countOutside(nodes: Iterable<number>, allowed: ReadonlySet<number>): number {
  let count = 0;
  for (const node of new Set(nodes)) if (!allowed.has(node)) count++;
  return count;
}

/** `paths` run from each true origin to the victim. */
export function scoreOf(map: NetworkMap, { routes, walk, search, status }: Finding, paths: number[][]): Score {
  const routersOn = (lists: number[][]): Set<number> => {
    const routers = new Set<number>();
    for (const nodes of lists) for (const node of nodes) if (!map.isHost(node)) routers.add(node);
    return routers;
  };
  const truth = routersOn(paths);
  const reported = routersOn(routes.map((route) => route.nodes));
  const trueOrigins = new Set(paths.map((path) => path[0]));
  const origins = new Set(routes.filter((route) => !route.gap).map((route) => route.nodes[0]));
  const truePaths = new Set(paths.map(String));
  const listed = new Set(routes.map((route) => String(route.nodes)));
  const followed = walk.visits.filter((visit) => visit.expanded && visit.sawIt).map((visit) => visit.router);
  return {
    exact: status === 'traced' && listed.size === truePaths.size && [...listed].every((path) => truePaths.has(path)),
    found: countOutside(trueOrigins, origins) === 0,
    wrongOrigins: countOutside(origins, trueOrigins),
    missedRouters: countOutside(
      [...truth].filter((router) => map.topology.nodes[router].records),
      reported,
    ),
    extraRouters: countOutside(reported, truth),
    extraReached: countOutside(followed, truth),
    queries: search.queries,
    trueRouters: truth.size,
  };
}
