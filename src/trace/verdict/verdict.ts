// From the answers to a verdict: which edges to believe, where they end, and who is named. It asks nothing, reads
// nothing and keeps nothing, so the same answers always give the same verdict.
import { directionOf, LOCAL_SERIES, seriesOf } from '../../archive/series.js';
import { NOTHING, type Answer } from '../../router/query.js';
import type { NetworkMap } from '../../topology/network-map.js';
import { candidatesOf } from './candidates.js';
import { beganElsewhere, fateOfAll, isToGroup, withFate } from './fate.js';
import {
  type Edge,
  type Fate,
  type GapReason,
  isDirected,
  isOrigin,
  isRough,
  type Route,
  type Visit,
} from './graph.js';
import { ANY_EDGE, type TraceRequest } from './request.js';
import { cutRoute, listRoutes, plainRoute, withoutShortcuts } from './routes.js';
import { doubtOfOwn, doubtOfRoute, isSolid, isTelling, mayHaveLostArrivals, outweighsNo } from './rules.js';
import { Walk } from './walk.js';

export const STATUSES = ['traced', 'partial', 'not-seen', 'no-record', 'untraceable'] as const;
export type TraceStatus = (typeof STATUSES)[number];

/** What a branch leads to, worst first. A dead end is a yes that nothing explains: a false positive, most often. */
const Worth = { unknown: 0, nothing: 1, deadEnd: 2, gap: 3, origin: 4 } as const;

export interface Verdict {
  /** All that was asked and answered. */
  walk: Walk;
  status: TraceStatus;
  /** Those that reach an origin first, and then by false-positive chance. The rest have their reasons as `doubt`. */
  routes: Route[];
  /** With status `partial` and no origin: the nodes that may have sent the packet. */
  candidates: readonly number[];
  /** Of a forward trace. */
  fate?: Fate;
  /** A limit was reached, so there may be more paths. */
  truncated: boolean;
}

/**
 * Whether a better explanation has made this edge needless. For example, a sighting on a LAN leads to every neighbour
 * there, until one router confirms that it sent the packet.
 */
function isSuperseded(edge: Edge): boolean {
  const { down, up } = edge;
  if (!down) return false;
  const isClaimed =
    !!edge.doubt && !edge.far && down.edges.some((other) => other.near === edge.near && other.accepted && other.far);
  if (isClaimed) return true;
  if (edge.kind === 'link') return !edge.near && up !== undefined && !up.sawIt && up.backed;
  if (isRough(edge))
    return down.edges.some((other) => other.kind === 'link' && other.accepted && other.far && !other.isLoop);
  if (edge.kind === 'rewrite')
    return (
      !edge.transform &&
      !up?.answer?.transforms.some((each) => each.kind === (down.isForward ? 'decapsulate' : 'encapsulate'))
    );
  // A tunnel's packet is the router's own, but what is wanted is the sender of the packet inside.
  return (
    edge.kind === 'local' && down.edges.some((other) => other.kind === 'rewrite' && !other.transform && stands(other))
  );
}

const stands = (edge: Edge): boolean => edge.accepted && !isSuperseded(edge);

function worthOf(edge: Edge): number {
  return isOrigin(edge) ? Worth.origin : (edge.up?.worth ?? Worth.gap);
}

/** A coarse key is a whole stretch of a flow, so it counts for nothing where another neighbour sent the very packet. */
function dropCoarse(edges: readonly Edge[]): void {
  for (const edge of edges) {
    const isExact = (other: Edge): boolean =>
      other.accepted && !other.exact && outweighsNo(other.far) && other.downInterface === edge.downInterface;
    if (edge.exact && edges.some(isExact)) edge.accepted = false;
  }
}

function markOrigins({ map, request, visits }: Walk): void {
  for (const visit of visits) {
    visit.worth = Worth.unknown;
    visit.end = visit.doubt = undefined;
    const own = visit.edges.filter((edge) => edge.kind === 'local');
    for (const { near } of own) visit.doubt ??= near && doubtOfOwn(map, request, visit, near);
    for (const edge of own) edge.accepted = !visit.doubt;
  }
  // Visits are in the order found, so going backwards settles all but loops in one pass.
  for (let changed = true; changed;) {
    changed = false;
    for (let at = visits.length - 1; at >= 0; at--) {
      const visit = visits[at];
      if (visit.worth === Worth.origin) continue;
      if (!visit.edges.some((edge) => worthOf(edge) === Worth.origin && stands(edge))) continue;
      visit.worth = Worth.origin;
      changed = true;
    }
  }
}

/** What a path is worth, and why it ends, if it goes no further than this visit. */
function ownEnd(walk: Walk, visit: Visit): [worth: number, end: GapReason | undefined] {
  const { answer } = visit;
  if (!visit.backed || !answer) return [Worth.nothing, undefined];
  if (walk.truncated) return [Worth.gap, 'query-limit'];
  if (visit.contradicted && answer.verdict === 'no') return [Worth.gap, 'not-seen'];
  if (visit.vagueArrival) return [Worth.gap, 'interface-unknown'];
  const missesArrivals = answer.unwatched.some((each) => each !== LOCAL_SERIES && directionOf(each) === visit.upward);
  const isDenied = visit.edges.some((edge) => edge.kind === 'link' && edge.near && !edge.accepted);
  if (answer.silence && (!visit.sawIt || answer.silence === 'damaged' || (missesArrivals && !isDenied))) {
    return [Worth.gap, answer.silence];
  }
  return [Worth.deadEnd, 'not-seen-entering'];
}

/** For the visits that reach no origin, each after those upstream of it. An edge that closes a loop counts for nothing. */
function markEnds(walk: Walk): void {
  if (walk.visits.every((visit) => visit.worth === Worth.origin)) return;
  const entered = new Set<Visit>();
  const stack = walk.roots.flatMap(({ up }) => (up ? [{ visit: up, isDone: false }] : []));
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { visit } = next;
    const edges = visit.edges.filter((edge) => stands(edge));
    if (!next.isDone && entered.size < entered.add(visit).size) {
      stack.push({ visit, isDone: true }, ...edges.flatMap(({ up }) => (up ? [{ visit: up, isDone: false }] : [])));
    } else if (next.isDone && visit.worth !== Worth.origin) {
      const best = Math.max(Worth.nothing, ...edges.map(worthOf));
      const [worth, end] = ownEnd(walk, visit);
      // In a forward trace, a packet that went no further is as much a result as one that reached a host.
      const isFate = visit.isForward && worth === Worth.deadEnd && best < worth;
      visit.worth = isFate ? Worth.origin : Math.max(best, worth);
      if (worth > best) visit.end = end;
    }
  }
}

/**
 * Whether a router surely saw the packet, yet leads nowhere. Its neighbour may have said no only because of a wrong
 * clock or a lost frame, so it is worth asking around.
 */
function isTellingDeadEnd({ worth, end, widened, answer }: Visit): boolean {
  if (worth !== Worth.deadEnd || !end || widened || !answer) return false;
  return isTelling(answer.sightings);
}

/**
 * In a forward trace: whether to ask all its neighbours before believing that the packet ended here, or that a
 * multicast had no more copies.
 */
function mayHaveGoneOn({ widened, expanded, sawIt, end, key }: Visit): boolean {
  return !widened && expanded && sawIt && (end === 'not-seen-entering' || isToGroup(key));
}

function keepBest(edges: readonly Edge[], worth: number): void {
  for (const edge of edges) {
    const own = stands(edge) ? worthOf(edge) : Worth.nothing;
    edge.kept = own >= Worth.gap || (own === Worth.deadEnd && (worth === Worth.deadEnd || isSolid(edge)));
  }
}

/** The routes that are worth keeping, or nothing if the walk has been sent further first. */
function weigh(walk: Walk): Route[] | undefined {
  const { roots, visits, request } = walk;
  if (walk.askHost()) return undefined;
  for (const edges of [roots, ...visits.map((visit) => visit.edges)]) dropCoarse(edges);
  markOrigins(walk);
  markEnds(walk);
  let worth: number = Worth.nothing;
  for (const edge of roots) if (edge.accepted) worth = Math.max(worth, worthOf(edge));
  const mayHaveLostIt = request.isHeld && !request.lossless && request.start !== ANY_EDGE && !walk.hasCarriedOn;
  if (mayHaveLostIt && !roots.some((edge) => edge.accepted)) return void walk.carryOn();

  keepBest(roots, worth);
  for (const visit of visits) keepBest(visit.edges, visit.worth);
  const listed = listRoutes(roots);
  const routes = withoutShortcuts(listed.routes);
  walk.hasMoreRoutes = listed.truncated;
  const unexplained = request.isForward
    ? visits.filter(mayHaveGoneOn)
    : worth === Worth.gap
      ? visits.filter(isTellingDeadEnd)
      : worth === Worth.deadEnd
        ? routes.map((route) => route.last).filter((visit) => !visit.widened)
        : NOTHING;
  for (const visit of unexplained) walk.widen(visit);
  if (unexplained.length > 0) return undefined;

  if (request.isForward) {
    const isSeen = ({ edges }: Route): boolean => {
      const sightings = edges.flatMap(({ up }) => up?.answer?.sightings ?? NOTHING);
      return request.isHeld || edges.length > 1 ? sightings.length > 0 : isTelling(sightings);
    };
    return routes.filter((route) => isSeen(route) && !beganElsewhere(route));
  }
  // Among all the edge routers, one lone yes is to be expected now and then.
  if (worth === Worth.deadEnd && request.start === ANY_EDGE) return routes.filter((route) => route.edges.length > 1);
  // The host holds the packet, but its router says no. Believe the host only if a whole path to an origin was found
  // behind that router, or if the router's captures were losing frames.
  if (walk.hasCarriedOn && !roots.some(({ up }) => up?.sawIt)) {
    return routes.filter(
      ({ gap, edges: [{ up }] }) => !gap || (up?.answer?.unwatched.length === 0 && mayHaveLostArrivals(up)),
    );
  }
  return visits.some((visit) => visit.sawIt) ? routes : [];
}

function statusOf({ roots }: Walk, routes: Route[]): TraceStatus {
  if (routes.length > 0) return routes.some((route) => route.gap) ? 'partial' : 'traced';
  const isBlind = ({ up, upInterface, kind }: Edge): boolean =>
    !up?.answer ||
    up.answer.verdict === 'no-record' ||
    (kind === 'link' && up.answer.unwatched.includes(seriesOf(upInterface, up.downward)));
  const isUndirected = roots.some((edge) => edge.far && !isDirected(edge.far));
  return roots.length === 0 || roots.some(isBlind) || isUndirected ? 'no-record' : 'not-seen';
}

function forwardVerdictOn(walk: Walk, found: Route[]): Verdict {
  const routes = found.map((route) => withFate(walk.map, walk.request, route));
  const fate = fateOfAll(routes);
  routes.sort((a, b) => Number(b.fate === fate) - Number(a.fate === fate) || b.nodes.length - a.nodes.length);
  const status = fate === 'unknown' ? statusOf(walk, routes) : 'traced';
  return { walk, status, routes, fate, candidates: NOTHING, truncated: walk.truncated || walk.hasMoreRoutes };
}

function verdictOn(walk: Walk, found: Route[]): Verdict {
  if (walk.request.isForward) return forwardVerdictOn(walk, found);
  const routes = found.map((route) => {
    const cut = route.gap ? undefined : doubtOfRoute(walk.map, walk.request, route, found);
    return cut ? cutRoute(route, ...cut) : route;
  });
  routes.sort((a, b) => Number(!!a.gap) - Number(!!b.gap) || a.falsePositiveChance - b.falsePositiveChance);
  const candidates = routes.at(0)?.gap ? candidatesOf(walk, routes) : NOTHING;
  return { walk, status: statusOf(walk, routes), routes, candidates, truncated: walk.truncated || walk.hasMoreRoutes };
}

/**
 * Takes one more round of answers. Gives the verdict, or nothing if `walk.asking` must be answered first.
 * `weighsAll` turns off the shortcut for plain routes, so that tests can compare the two.
 */
export function conclude(walk: Walk, weighsAll = false): Verdict | undefined {
  walk.nextRound();
  while (walk.asking.length === 0) {
    const plain = weighsAll ? undefined : plainRoute(walk);
    if (plain) return { walk, status: 'traced', routes: [plain], candidates: NOTHING, truncated: false };
    const routes = weigh(walk);
    if (routes) return verdictOn(walk, routes);
  }
  return undefined;
}

/** Equal for two verdicts that say the same. */
export function gistOf({ status, routes, candidates }: Verdict): string {
  const paths = routes.map(({ nodes, gap, fate = '' }) => `${gap ? '?' : ''}${nodes.join()}${fate}`);
  return JSON.stringify([status, [...new Set(paths)].sort(), candidates]);
}

/** What one router is asked, in one trace. */
type Question = Pick<Visit, 'router' | 'key' | 'elapsedUs'>;

/**
 * The verdict on answers that have been collected already, in whatever order. Those that it has no use for do no
 * harm. `answerTo` must throw if it lacks one, since leaving an answer out could hide a second origin.
 */
export function judge(map: NetworkMap, request: TraceRequest, answerTo: (question: Question) => Answer): Verdict {
  for (const walk = new Walk(map, request); ;) {
    for (const { up } of walk.asking) if (up) up.answer ??= answerTo(up);
    const verdict = conclude(walk);
    if (verdict) return verdict;
  }
}
