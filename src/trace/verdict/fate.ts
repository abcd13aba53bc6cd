// The rules for a forward trace: who took a packet from a router, and what became of it at the end of each path.
//
// A fate takes positive evidence, as an origin does. A packet is `dropped` or `lost` only if the captures that should
// have shown it show no sign of missing anything, and no router beyond has seen it. Otherwise its fate is `unknown`.
import { Habit, Trait } from '../../archive/accounts.js';
import { ANY_INTERFACE, interfaceOf, LOCAL_SERIES } from '../../archive/series.js';
import { ETHERNET_MTU } from '../../digest/coarse-key.js';
import { Protocol } from '../../digest/ip-layout.js';
import { layoutOf } from '../../digest/key.js';
import { groupScopeOf, staysOnLink } from '../../digest/packet-facts.js';
import type { Sighting } from '../../router/query.js';
import type { NodeInterface } from '../../topology/model.js';
import type { NetworkMap } from '../../topology/network-map.js';
import { isDirected, isRough, jointChance, type Doubt, type Edge, type Fate, type Route, type Visit } from './graph.js';
import type { TraceRequest } from './request.js';
import { mayHaveLostArrivals, outweighsNo, type Senders } from './rules.js';
import { unwatchedWay } from './silence.js';

/**
 * A router that was asked on a guess is believed only if its chance of a false yes is below this, since among many such
 * routers one may well give one.
 */
const FOUND_CHANCE = 1e-6;
/** A capture can lose this many frames in a second and leave no other sign. More that never left were dropped. */
const FEW_LOST = 2;

export const isToGroup = (key: Uint8Array): boolean => groupScopeOf(layoutOf(key)) !== undefined;

/** Whether a packet that a router saw only leave looks like one whose arrival was lost, and not one that it made. */
export function looksForwarded({ answer }: Visit): boolean {
  const traits = answer?.sightings.find(({ series }) => series === LOCAL_SERIES)?.label ?? 0;
  return !!(traits & (Trait.countedDown | Trait.addressElsewhere));
}

/** Who may have got a packet that a router saw leave. Departures are not kept by MAC address, so its address decides. */
export function receiversOf(map: NetworkMap, { router, key, answer }: Visit, sighting: Sighting): Senders | undefined {
  const at = interfaceOf(sighting.series);
  const habits = answer?.account?.habits ?? 0;
  const linkedAt = (each: number): Senders['neighbours'] => map.neighboursOf(router, each, !!(habits & Habit.shared));
  for (const each of at === ANY_INTERFACE ? map.peers[router].keys() : [at]) {
    const owners = linkedAt(each).filter(({ node }) => map.isHost(node) && map.hasDestination(node, key));
    if (owners.length === 1) return { at: each, neighbours: owners };
  }
  if (at === ANY_INTERFACE) return undefined;
  const neighbours = linkedAt(at);
  if (neighbours.length === 0) return { at, neighbours, doubt: 'off-the-map' };
  if (neighbours.length === 1 && !map.isHost(neighbours[0].node)) return { at, neighbours };
  if (!isDirected(sighting)) return { at, neighbours, doubt: 'direction-unknown' };
  if (isToGroup(key)) return { at, neighbours };
  if (neighbours.length > 1) return { at, neighbours, doubt: 'shared-segment' };
  const isAnothers = map.ownerOfDestination(key) >= 0 || habits & Habit.miswired;
  return { at, neighbours, doubt: isAnothers ? 'foreign-address' : undefined };
}

/**
 * Whether offload may have cut the same bytes differently at a link's two ends. Only then is a coarse key believed: it
 * covers 16 KiB of a TCP connection, so the packets next to a lost one would hide its loss.
 */
export function mayBeRecut(map: NetworkMap, edge: Edge, key: Uint8Array): boolean {
  const { protocol, totalBytes, isFragment } = layoutOf(key);
  const habits = (edge.near?.habits ?? 0) | (edge.far?.habits ?? 0);
  if (protocol !== Protocol.tcp || isFragment || totalBytes > ETHERNET_MTU || habits & Habit.oversize) return true;
  const { nodes } = map.topology;
  const ends = [nodes[edge.upNode].interfaces[edge.upInterface], nodes[edge.downNode].interfaces[edge.downInterface]];
  // Where a trace starts at a router, the edge has no interface.
  return ends.some((end: NodeInterface | undefined) => end?.offload?.length);
}

/** Why a router's not having seen the packet arrive, or leave, proves nothing, if that is so. */
function doubtOfSilence(map: NetworkMap, request: TraceRequest, visit: Visit): Doubt | undefined {
  const account = visit.answer?.account;
  if (request.hasWrongClock) return 'wrong-clock';
  // Records of version 1 do not say what a router made of a packet.
  if (!account) return request.lossless && !visit.sawIt ? undefined : 'no-accounts';
  if (request.lossless) return undefined;
  if (account.encrypted) return 'encrypted';
  if (unwatchedWay(map, visit) !== undefined) return 'idle-capture';
  // Captures that lose frames at other times may have lost this one. The next router would then have seen the packet,
  // but that helps only if every neighbour records, and the packet kept its key.
  const hasWitnesses = map.peers[visit.router].every(
    (_, at) =>
      at === visit.via || map.neighboursOf(visit.router, at).every(({ node }) => map.topology.nodes[node].records),
  );
  const mayHide = account.habits & Habit.lossy && (!hasWitnesses || account.habits & Habit.rewrites);
  return mayHide || mayHaveLostArrivals(visit) ? 'unaccounted' : undefined;
}

/** A capture that shows only whole datagrams has no key for a fragment, whether it came or not. */
function mayHaveReassembled(map: NetworkMap, { router, via, key, answer }: Visit): boolean {
  const offload = map.topology.nodes[router].interfaces[via]?.offload;
  const showsWholes = !!offload?.includes('reassemble') || !!((answer?.account?.habits ?? 0) & Habit.oversize);
  return showsWholes && layoutOf(key).isFragment;
}

/** For a path that ends at a router which saw the packet and passed nothing on. */
function fateIn(map: NetworkMap, request: TraceRequest, visit: Visit): Fate | Doubt {
  const { router, key, edges, answer } = visit;
  if (edges.some(({ isLoop, accepted, near }) => isLoop && accepted && near)) return 'looping';
  if (edges.some(({ near }) => near)) return 'faint';
  const mayTranslate = map.topology.nodes[router].nat || (answer?.account?.habits ?? 0) & Habit.translates;
  const doubt = doubtOfSilence(map, request, visit);
  if (staysOnLink(layoutOf(key)) || map.hasDestination(router, key)) return (mayTranslate && doubt) || 'delivered';
  // If the topology does not say who has the destination address, the packet may have been for the router itself. Only
  // a tally of `stranded` arrivals, which were not for the router, shows otherwise.
  const mayBeItsOwn = map.hasDestination(router, key) === undefined && map.ownerOfDestination(key) < 0;
  if (!doubt && (answer?.account?.habits ?? 0) & Habit.borrowed) return 'one-witness';
  // Had a NAT's capture lost the departure, its neighbours would know the packet only by another key.
  const { stranded = 0 } = answer?.account ?? {};
  if (!doubt && mayTranslate && !request.lossless && stranded > 0 && stranded <= FEW_LOST) return 'changed-unseen';
  return doubt ?? (mayBeItsOwn && !request.lossless && !stranded ? 'own-address' : 'dropped');
}

function fateOrDoubtOf(map: NetworkMap, request: TraceRequest, { edges, last, gap, doubt }: Route): Fate | Doubt {
  // If a router's pairing was unsure, what left may have come from a similar arrival, while this packet was dropped.
  const isGuess = (edge: Edge): boolean => {
    const { down, transform } = edge;
    if (!down || transform?.kind !== 'rewrite' || !isRough(edge)) return false;
    const { stranded, habits = 0 } = down.answer?.account ?? {};
    return mayHaveLostArrivals(down) || !!(habits & Habit.lossy) || (transform.ambiguous && !!stranded);
  };
  if (edges.some(isGuess)) return 'loose-match';
  const exit = edges[edges.length - 1];
  const isOwner = !gap && !!map.hasDestination(exit.upNode, last.key);
  if (!gap) return isOwner || outweighsNo(exit.near) ? 'delivered' : 'faint';
  if (gap !== 'not-seen' && gap !== 'not-seen-entering') return doubt ?? 'gap';

  const isUndirected = ({ near }: Edge): boolean => !!near && !isDirected(near);
  if (edges[0].kind === 'start' && edges.some(isUndirected)) return 'direction-unknown';
  const sinceGuess = edges.slice(edges.findLastIndex((edge) => edge.down && !edge.near && edge.kind === 'link'));
  const sightings = sinceGuess.flatMap(({ up }) => up?.answer?.sightings ?? []);
  const isGuessed = !!sinceGuess[0].down && !sinceGuess[0].near && sinceGuess[0].kind === 'link';
  if (isGuessed && jointChance(sightings) >= FOUND_CHANCE) return 'faint';
  if (gap === 'not-seen' && mayHaveReassembled(map, last)) return 'reassembled';
  return gap === 'not-seen' ? (doubtOfSilence(map, request, last) ?? 'lost') : fateIn(map, request, last);
}

/**
 * Whether the records contradict a route's start. Say that the user tries `--from h4`, the owner of a forged address.
 * h4's router says no, the trace looks past it and finds the packet, and h4 would seem to be confirmed. So a route is
 * refused if the first router to see the packet made it, or if another router saw it heading into those that were
 * crossed on a guess.
 */
export function beganElsewhere({ edges }: Route): boolean {
  const firstSeen = edges.findIndex(({ up }) => up?.sawIt);
  const { up: witness, far } = edges[Math.max(0, firstSeen)];
  if (firstSeen > 0 && witness && !far && !looksForwarded(witness)) return true;
  const isOnRoute = (visit: Visit): boolean => edges.some(({ up }) => up === visit);
  return edges
    .slice(0, Math.max(0, firstSeen))
    .flatMap(({ up }) => up?.edges ?? [])
    .some(({ up, upInterface }) => up && !isOnRoute(up) && outweighsNo(up.sighting(upInterface, up.upward)));
}

const isFate = (word: Fate | Doubt): word is Fate => word === 'delivered' || word === 'dropped' || word === 'lost';

/** A route as the search found it, made into one from the start to the last node that received the packet. */
export function withFate(map: NetworkMap, request: TraceRequest, route: Route): Route {
  const word = fateOrDoubtOf(map, request, route);
  const isRefused = route.gap === 'not-seen';
  // The path must end at a node that surely got the packet. So leave off a last router that did not see it, and a host
  // that may have got another packet.
  const isCut = route.gap ? isRefused || !route.last.sawIt : !isFate(word);
  const nodes = route.nodes.slice(isCut ? 1 : 0).reverse();
  if (isFate(word)) return { ...route, nodes, fate: word, gap: undefined, doubt: undefined };
  const isOwnGap = route.gap && route.gap !== 'not-seen-entering' && route.gap !== 'sender-unknown';
  const gap = isRefused ? 'not-received' : isOwnGap ? route.gap : 'fate-unknown';
  return { ...route, nodes, fate: 'unknown', gap, doubt: word };
}

/**
 * The fate of the packet as a whole. One that was cut up needs all its pieces; of a multicast's copies, any will do.
 */
export function fateOfAll(routes: readonly Route[]): Fate {
  const isCutUp = routes.some(({ edges }) =>
    edges.some(({ up }) => up && up.edges.filter((edge) => edge.transform && !isRough(edge)).length > 1),
  );
  const order: Fate[] = isCutUp
    ? ['dropped', 'lost', 'unknown', 'delivered']
    : ['delivered', 'unknown', 'dropped', 'lost'];
  return order.find((fate) => routes.some((route) => route.fate === fate)) ?? 'unknown';
}
