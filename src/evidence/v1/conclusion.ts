// FROZEN (see graph.ts). From the answers to a finding: which edges to believe, and where they end.
import { directionOf, LOCAL_SERIES, seriesOf } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import type { NetworkMap } from '../../topology/network-map.js';
import { ANY_EDGE, Edge, isDirected, isOrigin, NO_INTERFACE, outweighsNo, type End, type Visit } from './graph.js';
import { doubtDirection, listRoutes, withoutShortcuts, type Route } from './routes.js';
import type { Search } from './search.js';

/** A branch whose link is this well confirmed is reported even if it leads nowhere. */
const SOLID_CHANCE = 1e-7;
/** A dead end that is this well confirmed is looked into before a gap is blamed. */
const TELLING_CHANCE = 1e-3;

/** What a branch leads to, worst first. A dead end is a yes that nothing explains: a false positive, most often. */
const Worth = { unknown: 0, nothing: 1, deadEnd: 2, gap: 3, origin: 4 } as const;

export interface Finding {
  status: 'traced' | 'partial' | 'not-seen' | 'no-record';
  /** Those that reach an origin first, and then by false-positive chance. */
  routes: Route[];
  /** A limit was reached, so there may be more paths. */
  truncated: boolean;
}

const isLocal = (edge: Edge): boolean => edge.kind === 'local';
/** The sender is fairly sure of it, and the receiver did not see it. */
const isUnclaimed = (edge: Edge): boolean => edge.accepted && !edge.near && outweighsNo(edge.far);

/** It saw the packet arrive and go nowhere, so its capture may have lost the packet on the way out. */
const isLastSeenAt = (visit: Visit | undefined): boolean =>
  !!visit?.sawIt &&
  !!visit.answer?.sightings.every(({ series }) => series !== LOCAL_SERIES && directionOf(series) === Direction.in);

/** Whether the topology says that a key's source address is not the node's. */
function disowns(map: NetworkMap, node: number, key: Uint8Array): boolean {
  const isLinkLocal = key[0] >> 4 === 6 && key[8] === 0xfe && (key[9] & 0xc0) === 0x80;
  const owner = map.ownerOfSource(key);
  return !isLinkLocal && owner !== node && (owner >= 0 || map.hasAddresses(node));
}

/** An origin that follows from what a router did not see, where it has no `local` series or names no interfaces. */
function inferOrigin(search: Search, visit: Visit): Edge | undefined {
  for (const edge of visit.edges) if (edge.accepted || edge.near || isLastSeenAt(edge.up)) return undefined;
  const { map } = search;
  const { router } = visit;
  const peers = map.peers[router];
  if (peers.some((_, at) => at !== visit.via && visit.isBlindTo(seriesOf(at, Direction.in)))) return undefined;
  const vague = visit.vagueSighting(Direction.in);
  const isDamaged = visit.answer?.silence === 'damaged';
  const mayBeOwn = !isDirected(vague) && visit.isBlindTo(LOCAL_SERIES) && !disowns(map, router, visit.key);
  const ways = [...peers.keys()].filter(
    (at) => vague && at !== visit.via && (!peers[at] || map.isHost(peers[at].node)),
  );
  if (isDamaged || ways.length + Number(mayBeOwn) !== 1) return undefined;
  if (mayBeOwn) {
    if (map.topology.nodes[router].nat) return undefined;
    return new Edge('local', visit, router, NO_INTERFACE, router, NO_INTERFACE, undefined);
  }
  const peer = peers[ways[0]];
  return peer && new Edge('host', visit, router, ways[0], peer.node, peer.interface, vague);
}

/** Withdraws edges that a better explanation of the same sighting makes needless. */
function isSuperseded(search: Search, edge: Edge): boolean {
  const { down, up } = edge;
  if (!down) return false;
  if (edge.kind === 'link') return !edge.near && up !== undefined && !up.sawIt && up.backed;
  if (edge.kind === 'rewrite')
    return !edge.transform && !up?.answer?.transforms.some((each) => each.kind === 'encapsulate');
  if (edge.kind === 'local') {
    return down.edges.some((other) => other.kind === 'rewrite' && !other.transform && stands(search, other));
  }
  // Without a direction, the host that the packet was sent to looks just like the one that sent it.
  return edge.kind === 'host' && !isDirected(edge.near) && search.map.ownerOfDestination(down.key) === edge.upNode;
}

const stands = (search: Search, edge: Edge): boolean => edge.accepted && !isSuperseded(search, edge);

function worthOf(edge: Edge): number {
  return isOrigin(edge) ? Worth.origin : (edge.up?.worth ?? Worth.gap);
}

function markOrigins(search: Search): void {
  const { visits } = search;
  for (const visit of visits) {
    visit.worth = Worth.unknown;
    visit.end = undefined;
    const inferred = visit.expanded && visit.sawIt && inferOrigin(search, visit);
    if (inferred) visit.edges.push(Object.assign(inferred, { accepted: true }));
  }
  // A router's claim to a packet gives way to a neighbour that sent it, if that leads to an origin of its own.
  const contested = visits.filter((visit) => visit.edges.some(isLocal) && visit.edges.some(isUnclaimed));
  for (const visit of contested) for (const edge of visit.edges.filter(isLocal)) edge.accepted = false;
  spreadOrigins(search);
  if (contested.length === 0) return;
  for (const visit of contested) {
    const isOverruled = visit.edges.some((edge) => isUnclaimed(edge) && edge.up?.worth === Worth.origin);
    for (const edge of visit.edges.filter(isLocal)) edge.accepted = !isOverruled;
  }
  spreadOrigins(search);
}

function spreadOrigins(search: Search): void {
  const { visits } = search;
  // Visits are in the order found, so going backwards settles all but loops in one pass.
  for (let changed = true; changed;) {
    changed = false;
    for (let at = visits.length - 1; at >= 0; at--) {
      const visit = visits[at];
      if (visit.worth === Worth.origin) continue;
      if (!visit.edges.some((edge) => worthOf(edge) === Worth.origin && stands(search, edge))) continue;
      visit.worth = Worth.origin;
      changed = true;
    }
  }
}

function ownEnd(search: Search, visit: Visit): [worth: number, end: End | undefined] {
  const { answer } = visit;
  if (!visit.backed || !answer) return [Worth.nothing, undefined];
  if (search.truncated) return [Worth.gap, 'query-limit'];
  if (visit.contradicted && answer.verdict === 'no') return [Worth.gap, 'not-seen'];
  if (visit.vagueSighting(Direction.in)) return [Worth.gap, 'interface-unknown'];
  const missesArrivals = answer.unwatched.some((each) => each !== LOCAL_SERIES && directionOf(each) === Direction.in);
  const isDenied = visit.edges.some((edge) => edge.kind === 'link' && edge.near && !edge.accepted);
  if (answer.silence && (!visit.sawIt || answer.silence === 'damaged' || (missesArrivals && !isDenied))) {
    return [Worth.gap, answer.silence];
  }
  return [Worth.deadEnd, 'not-seen-entering'];
}

/** For the visits that reach no origin, each after those upstream of it. An edge that closes a loop counts for nothing. */
function markEnds(search: Search): void {
  const entered = new Set<Visit>();
  const stack = search.roots.flatMap(({ up }) => (up ? [{ visit: up, isDone: false }] : []));
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { visit } = next;
    const edges = visit.edges.filter((edge) => stands(search, edge));
    if (!next.isDone && entered.size < entered.add(visit).size) {
      stack.push({ visit, isDone: true }, ...edges.flatMap(({ up }) => (up ? [{ visit: up, isDone: false }] : [])));
    } else if (next.isDone && visit.worth !== Worth.origin) {
      const best = Math.max(Worth.nothing, ...edges.map(worthOf));
      const [worth, end] = ownEnd(search, visit);
      visit.worth = Math.max(best, worth);
      if (worth > best) visit.end = end;
    }
  }
}

/** Such as a router beyond a gap, whose neighbour has a wrong clock or lost the packet from its capture. */
function isTellingDeadEnd({ worth, end, widened, answer }: Visit): boolean {
  if (worth !== Worth.deadEnd || !end || widened || !answer) return false;
  return answer.sightings.reduce((chance, each) => chance * each.falsePositiveChance, 1) < TELLING_CHANCE;
}

function keepBest(search: Search, edges: readonly Edge[], worth: number): void {
  for (const edge of edges) {
    const own = stands(search, edge) ? worthOf(edge) : Worth.nothing;
    const isSolid = edge.near !== undefined && edge.far !== undefined && (edge.chance ?? 1) < SOLID_CHANCE;
    edge.kept = own >= Worth.gap || (own === Worth.deadEnd && (worth === Worth.deadEnd || isSolid));
  }
}

/** The finding, or nothing if the search has been given more to ask first. */
function weigh(search: Search): Finding | undefined {
  markOrigins(search);
  markEnds(search);
  const { roots, visits } = search;
  let worth: number = Worth.nothing;
  for (const edge of roots) if (edge.accepted) worth = Math.max(worth, worthOf(edge));
  if (worth === Worth.gap) {
    const telling = visits.filter(isTellingDeadEnd);
    for (const visit of telling) search.widen(visit);
    if (telling.length > 0) return undefined;
  }
  keepBest(search, roots, worth);
  for (const visit of visits) keepBest(search, visit.edges, visit.worth);
  const listed = listRoutes(roots);
  let routes = withoutShortcuts(listed.routes);

  if (worth === Worth.deadEnd) {
    const unexplained = routes.map((route) => route.last).filter((visit) => !visit.widened);
    for (const visit of unexplained) search.widen(visit);
    if (unexplained.length > 0) return undefined;
    // Among all the edge routers, one lone yes is to be expected now and then.
    if (search.request.start === ANY_EDGE) routes = routes.filter((route) => route.edges.length > 1);
  }
  if (!visits.some((visit) => visit.sawIt) && !routes.some((route) => route.gap === 'off-the-map')) routes = [];
  doubtDirection(search, routes);
  if (routes.length > 1) {
    routes.sort((a, b) => Number(!!a.gap) - Number(!!b.gap) || a.falsePositiveChance - b.falsePositiveChance);
  }
  return { status: statusOf(search, routes), routes, truncated: listed.truncated || search.truncated };
}

function statusOf(search: Search, routes: Route[]): Finding['status'] {
  if (routes.length > 0) return routes.some((route) => route.gap) ? 'partial' : 'traced';
  const isBlind = ({ up, upInterface, kind }: Edge): boolean =>
    kind === 'start'
      ? up?.answer?.verdict === 'no-record'
      : (up?.isBlindTo(seriesOf(upInterface, Direction.out)) ?? true);
  const isUndirected = search.roots.some((edge) => edge.far && !isDirected(edge.far));
  return search.roots.length === 0 || search.roots.some(isBlind) || isUndirected ? 'no-record' : 'not-seen';
}

export function conclude(search: Search): Finding {
  for (;;) {
    search.run();
    const finding = weigh(search);
    if (finding) return finding;
  }
}
