// Which part of a network a page draws.
import { counted, formatCount } from '../../io/units.js';
import { peersOf, type Topology, type TopologyNode } from '../../topology/model.js';
import type { TraceResult } from '../../trace/explain/result.js';
import type { Sample } from './samples.js';

/** Above this many nodes, hosts that play no part would hide the routers. */
const MAX_NODES_WITH_HOSTS = 60;
/** Above this many routers, only those near the paths are drawn. */
const MAX_ROUTERS = 250;
/** Layout takes time as the square of the nodes. */
const MAX_NODES = 1000;

export interface DrawnNetwork {
  nodes: TopologyNode[];
  /** By place in `nodes`. Parallel links are drawn as one. */
  links: [number, number][];
  /** What is left out, in a sentence. */
  caption: string;
}

/** The nodes that the page speaks of, those that matter most first. */
function namesInvolved({ paths }: TraceResult, samples: readonly Sample[]): Set<string> {
  const traces = samples.map(({ trace }) => trace);
  return new Set([
    // From the start of the trace, so that a path that is cut short stays joined to the rest.
    ...traces.flatMap((trace) => trace.paths.at(0)?.toReversed() ?? []),
    ...traces.flatMap(({ sourceOwner }) => sourceOwner ?? []),
    ...paths.flatMap(({ path }) => path.toReversed()),
    ...traces.flatMap(({ log = [] }) => log.flatMap(({ after, router }) => [after, router])),
  ]);
}

/** Grows `chosen` a ring of routers at a time. */
function addNeighbours(chosen: Set<number>, neighbours: number[][], isRouter: (node: number) => boolean): void {
  // A set's iterator also visits what is added on the way, which makes this a breadth-first search.
  for (const node of chosen) {
    for (const next of neighbours[node]) if (chosen.size < MAX_ROUTERS && isRouter(next)) chosen.add(next);
  }
}

export function drawnNetwork(topology: Topology, result: TraceResult, samples: readonly Sample[]): DrawnNetwork {
  const { nodes } = topology;
  const isRouter = (node: number): boolean => nodes[node].kind === 'router';
  const routers = [...nodes.keys()].filter(isRouter);
  const indexes = new Map(nodes.map(({ name }, node) => [name, node]));
  const involved = [...namesInvolved(result, samples)].flatMap((name) => indexes.get(name) ?? []);
  const neighbours = peersOf(topology).map((peers) => peers.flatMap((peer) => peer?.node ?? []));

  const whole = nodes.length <= MAX_NODES_WITH_HOSTS ? nodes.keys() : routers.length <= MAX_ROUTERS ? routers : [];
  const chosen = new Set([...new Set([...whole, ...involved])].slice(0, MAX_NODES));
  if (chosen.size === 0) chosen.add(routers[0] ?? 0);
  addNeighbours(chosen, neighbours, isRouter);

  const order = [...chosen].sort((first, second) => first - second);
  const places = new Map(order.map((node, place) => [node, place]));
  const links = order.flatMap((node, place) =>
    [...new Set(neighbours[node])].flatMap((next): [number, number][] => {
      const other = places.get(next) ?? -1;
      return other > place ? [[place, other]] : [];
    }),
  );

  const [drawnRouters, all] = [order.filter(isRouter).length, counted(routers.length, 'router')];
  const extent =
    order.length === nodes.length
      ? `The whole network: ${all} and ${counted(nodes.length - routers.length, 'host')}.`
      : drawnRouters === routers.length
        ? `All ${all}, and only the hosts that play a part.`
        : `Only ${formatCount(drawnRouters)} of the ${all} are drawn${involved.length > 0 ? ': those on and near the paths' : ''}.`;
  const missing = involved.filter((node) => !chosen.has(node)).length;
  const rest = missing > 0 ? ` The map has no room for ${counted(missing, 'node')} that the traces reached.` : '';
  return { nodes: order.map((node) => nodes[node]), links, caption: extent + rest };
}
