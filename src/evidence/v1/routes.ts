// FROZEN (see graph.ts). The paths through the edges that the conclusion keeps.
import { eitherChance } from '../../filter/maths.js';
import { isDirected, isOrigin, type Edge, type End, type Visit } from './graph.js';
import type { Search } from './search.js';

const MAX_PATHS = 1000;
const MAX_STEPS = 200_000;

export interface Route {
  /** From where the trace began, upstream. */
  edges: Edge[];
  /** From the origin or the gap to where the trace began. */
  nodes: number[];
  /** The last router asked. */
  last: Visit;
  /** Absent if the route reaches an origin. */
  gap: End | undefined;
  /** That some hop of it is a false positive. */
  falsePositiveChance: number;
}

function routeOf(edges: Edge[], last: Visit, gap: End | undefined): Route {
  const nodes = [];
  let falsePositiveChance = 0;
  for (let at = edges.length - 1; at >= 0; at--) {
    const edge = edges[at];
    if (edge.kind === 'link' || edge.kind === 'host') nodes.push(edge.upNode);
    falsePositiveChance = eitherChance(falsePositiveChance, edge.chance ?? 0);
  }
  nodes.push(edges[0].downNode);
  return { edges, nodes, last, gap, falsePositiveChance };
}

/** Every path that passes no visit twice, up to the limits. It keeps its own stack, since paths can be very long. */
export function listRoutes(roots: Edge[]): { routes: Route[]; truncated: boolean } {
  const routes: Route[] = [];
  const trail: Edge[] = [];
  const next = [0];
  for (let steps = 0; next.length > 0; steps++) {
    if (routes.length >= MAX_PATHS || steps >= MAX_STEPS) return { routes, truncated: true };
    const visit = trail.length > 0 ? trail[trail.length - 1].up : undefined;
    const edge = (visit?.edges ?? roots).at(next[next.length - 1]++);
    if (!edge) {
      next.pop();
      trail.pop();
    } else if (edge.kept) {
      const { up } = edge;
      const isOnTrail = (other: Edge): boolean => other.up?.router === up?.router && other.up?.key === up?.key;
      if (up && trail.some(isOnTrail)) continue;
      trail.push(edge);
      if (up?.end) routes.push(routeOf([...trail], up, up.end));
      else if (!up && visit) routes.push(routeOf([...trail], visit, isOrigin(edge) ? undefined : 'off-the-map'));
      if (up) next.push(0);
      else trail.pop();
    }
  }
  return { routes, truncated: false };
}

/** A way across a gap is only a guess, so it gives way to one between the same ends that explains more sightings. */
export function withoutShortcuts(routes: Route[]): Route[] {
  const isGuessed = (route: Route): boolean => route.edges.some(({ up }) => up && !up.sawIt);
  if (routes.length < 2 || !routes.some(isGuessed)) return routes;
  const witnesses = routes.map((route) => new Set(route.edges.flatMap(({ up }) => (up?.sawIt ? [up.router] : []))));
  const explainsMore = (other: number, at: number): boolean =>
    routes[other].nodes[0] === routes[at].nodes[0] &&
    witnesses[other].size > witnesses[at].size &&
    [...witnesses[at]].every((router) => witnesses[other].has(router));
  return routes.filter((route, at) => !isGuessed(route) || !routes.some((_, other) => explainsMore(other, at)));
}

/** From the middle of a path, sightings without a direction lead to both of its ends. */
export function doubtDirection(search: Search, routes: Route[]): void {
  if (search.roots[0]?.kind !== 'start' || new Set(routes.map((route) => route.nodes[0])).size < 2) return;
  for (const route of routes) {
    const last = route.edges[route.edges.length - 1];
    if (route.gap || last.kind !== 'host' || route.edges.some((edge) => isDirected(edge.near ?? edge.far))) continue;
    Object.assign(route, routeOf(route.edges.slice(0, -1), route.last, 'direction-unknown'));
  }
}
