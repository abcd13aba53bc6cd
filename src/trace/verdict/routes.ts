// The paths through the edges that the verdict keeps.
import { Habit } from '../../archive/accounts.js';
import { eitherChance } from '../../filter/maths.js';
import { NOTHING } from '../../router/query.js';
import { type Doubt, type Edge, type GapReason, isDirected, isHop, type Route, type Visit } from './graph.js';
import { mayBeTranslated, outweighsNo } from './rules.js';
import type { Walk } from './walk.js';

export const MAX_PATHS = 1000;
const MAX_STEPS = 200_000;

/** These are both a GapReason and a Doubt, so a route that ends in one has the same word for both. */
const NAMED_ALIKE = ['off-the-map', 'interface-unknown', 'direction-unknown'] as const;

function routeOf(
  edges: Edge[],
  last: Visit,
  gap?: GapReason,
  doubt?: Doubt,
  suspects: Route['suspects'] = NOTHING,
): Route {
  const nodes = [];
  let falsePositiveChance = 0;
  for (let at = edges.length - 1; at >= 0; at--) {
    const edge = edges[at];
    if (isHop(edge)) nodes.push(edge.upNode);
    falsePositiveChance = eitherChance(falsePositiveChance, edge.falsePositiveChance ?? 0);
  }
  nodes.push(edges[0].downNode);
  const arrival = edges.findLast(({ near, far, kind }) => kind !== 'local' && (near ?? far));
  // A tap that stands for both ends of its link does not show that the far end is a recording router.
  const isFirst = arrival?.far ? gap && arrival.far.habits & Habit.borrowed : !arrival?.up?.sawIt;
  const entry = arrival?.near && isFirst && !last.isForward ? arrival : undefined;
  return { edges, nodes, last, gap, doubt, suspects, entry, falsePositiveChance };
}

function routeToGap(edges: Edge[], last: Visit, gap: GapReason): Route {
  const otherwise = gap === 'not-seen-entering' ? 'never-arrived' : 'gap';
  return routeOf(edges, last, gap, last.doubt ?? NAMED_ALIKE.find((each) => each === gap) ?? otherwise);
}

function routeToDoubt(edges: Edge[], last: Visit, doubt: Doubt, suspects: number[]): Route {
  return routeOf(edges, last, NAMED_ALIKE.find((each) => each === doubt) ?? 'sender-unknown', doubt, suspects);
}

/** The first `count` edges of a route, whose far end is then only a suspect. */
export function cutRoute({ edges, nodes, last, entry }: Route, count: number, doubt: Doubt): Route {
  return { ...routeToDoubt(edges.slice(0, count), edges[count - 1].up ?? last, doubt, [nodes[0]]), entry };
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
      if (up?.end) routes.push(routeToGap([...trail], up, up.end));
      else if (!up && visit && !edge.doubt) routes.push(routeOf([...trail], visit));
      else if (!up && visit && edge.doubt) {
        routes.push(
          routeToDoubt(
            [...trail],
            visit,
            edge.doubt,
            edge.suspects.map(({ node }) => node),
          ),
        );
      }
      if (up) next.push(0);
      else trail.pop();
    }
  }
  return { routes, truncated: false };
}

/**
 * Drops a route across a gap if another between the same two ends explains more sightings. The way across a gap is only
 * a guess.
 */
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

/** Nearly every trace is one chain of clear, directed sightings that ends at a host, and needs none of the weighing. */
export function plainRoute({ map, roots, truncated, request }: Walk): Route | undefined {
  if (request.isForward || request.isUnsure) return undefined;
  const edges: Edge[] = [];
  for (let choices: readonly Edge[] = roots; choices.length === 1 && !truncated;) {
    const edge = choices[0];
    if (
      !edge.accepted ||
      edge.exact ||
      (edge.near?.habits ?? 0) & Habit.carried ||
      (edge.down && !isDirected(edge.near))
    )
      break;
    edges.push(edge);
    if (edge.kind === 'host' && edge.down)
      return outweighsNo(edge.near) && !mayBeTranslated(map, edge.down) ? routeOf(edges, edge.down) : undefined;
    if (edge.kind !== 'link' || !edge.far || !edge.up || edge.up.parent !== edge.down) break;
    choices = edge.up.edges;
  }
  return undefined;
}
