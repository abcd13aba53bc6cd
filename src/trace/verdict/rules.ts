// Every rule and threshold for naming an origin. docs/reference.md has them as a table.
//
// An origin takes positive evidence. For a host, that is a sighting on the way in from it (`sendersOf`). For a
// router, it is a packet that looks like its own, at a time for which its captures add up (`doubtOfOwn`). A path that
// leans on a guess must also have had no chance to be misled (`doubtOfRoute`). Each gives a Doubt where it fails.
import { Habit, NO_LABEL, TOO_MANY_SENDERS, Trait, type Account } from '../../archive/accounts.js';
import { ANY_INTERFACE, directionOf, interfaceOf, LOCAL_SERIES } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import { Protocol } from '../../digest/ip-layout.js';
import { layoutOf } from '../../digest/key.js';
import { groupScopeOf } from '../../digest/packet-facts.js';
import { NOTHING, type Sighting } from '../../router/query.js';
import type { Neighbour, NetworkMap } from '../../topology/network-map.js';
import { isDirected, isRough, jointChance, type Doubt, type Edge, type Route, type Visit } from './graph.js';
import { ANY_EDGE, type TraceRequest } from './request.js';

/** Evidence names this. Raise it when the same answers may give another verdict. */
export const RULES_VERSION = 3;

/**
 * A sighting with this chance of being false, or more, is too faint to overrule another router's no. Nor does it name
 * an origin when the captures may have lost the true one.
 */
const FAINT_CHANCE = 0.01;
/**
 * Sightings whose joint chance of being false is below this are believed: a router that has them is looked into even if
 * it leads nowhere, and a routing loop is reported.
 */
const TELLING_CHANCE = 1e-3;
/** A link whose two sightings are this unlikely to be false is reported even if it leads nowhere. */
const SOLID_CHANCE = 1e-7;
/** Among many packets, an origin is not put down to chance if this few false sightings of it are to be expected. */
const UNEXPECTED_COUNT = 1e-3;
const ESP = 50;

/**
 * Say that r3 saw the packet come from r4, and r4 says no. Either r3's yes is a false positive, or r4's capture lost
 * the frame or has a wrong clock. This says whether the yes is sure enough to believe the latter.
 */
export const outweighsNo = (sighting: Sighting | undefined): boolean =>
  sighting !== undefined && sighting.falsePositiveChance < FAINT_CHANCE;
export const isTelling = (sightings: readonly Sighting[]): boolean => jointChance(sightings) < TELLING_CHANCE;
export function isSolid({ near, far, down, up, falsePositiveChance = 1 }: Edge): boolean {
  // Beyond a router with no records, only the sender's own sightings can speak for the link.
  if (far && down?.answer?.verdict === 'no-record') return jointChance(up?.answer?.sightings ?? NOTHING) < SOLID_CHANCE;
  return !!near && !!far && falsePositiveChance < SOLID_CHANCE;
}

/** Whether many packets' traces show more of an origin than chance explains. A false origin is never alone. */
export function isSupported({ alone, chance }: { alone: number; chance: number }, packets: number): boolean {
  return alone > 0 || chance * packets < UNEXPECTED_COUNT;
}

/** Who may have handed a router a packet that it saw arrive. */
export interface Senders {
  /** The router's interface that faces them. */
  at: number;
  /** A host among them is an origin, and a router is asked in turn. */
  neighbours: readonly Neighbour[];
  /** Set if the sighting does not single one out. A router may then still claim the packet; no host is named. */
  doubt?: Doubt;
}

/** The neighbours, on any interface, that have a MAC address. A bridge or a bond shows a packet on several. */
function holdersOf(map: NetworkMap, router: number, mac: number): Senders[] {
  const places = map.placesOf(mac);
  if (!places) return [];
  const isHolder = (neighbour: Neighbour): boolean =>
    places.some((place) => place.node === neighbour.node && place.interface === neighbour.interface);
  return map.peers[router]
    .map((_, at) => {
      const near = map.neighboursOf(router, at).filter(isHolder);
      return { at, neighbours: near.length > 0 ? near : map.neighboursOf(router, at, true).filter(isHolder) };
    })
    .filter(({ neighbours }) => neighbours.length > 0);
}

/**
 * Who may have sent an arriving packet, going by its interface and source MAC address (the `label`). Undefined if the
 * sighting does not say on which link to look.
 */
export function sendersOf(map: NetworkMap, visit: Visit, { series, label, habits }: Sighting): Senders | undefined {
  const at = interfaceOf(series);
  const isShared = (habits & Habit.shared) !== 0;
  const linked = at === ANY_INTERFACE ? NOTHING : map.neighboursOf(visit.router, at, isShared);
  if (habits & Habit.miswired && !map.placesOf(label)) return { at, neighbours: NOTHING, doubt: 'wrong-link' };
  const isAlone = linked.length === 1 && linked[0].node === map.peers[visit.router][at]?.node;
  // A link with one neighbour needs no MAC address to name it. But if the topology gives that neighbour one, or several
  // senders were heard on the link, the frame's address is checked below.
  if (isAlone && (label === NO_LABEL || (!isShared && !map.hasMac(linked[0])))) return { at, neighbours: linked };
  // The port comes first: a host chooses its MAC address, and not the port. But if all that was heard there is another
  // node's address, the topology is more likely wrong.
  const isByHost = isAlone && map.isHost(linked[0].node);
  if (isByHost && !map.placesOf(label)) return { at, neighbours: linked };
  if (label === NO_LABEL || label === TOO_MANY_SENDERS) {
    return at === ANY_INTERFACE
      ? undefined
      : { at, neighbours: linked, doubt: linked.length > 0 ? 'shared-segment' : 'off-the-map' };
  }

  const holders = holdersOf(map, visit.router, label);
  const holder = holders.find((each) => each.at === at) ?? (holders.length === 1 ? holders[0] : undefined);
  if (holder?.neighbours.length === 1) {
    const isRepeater = habits & Habit.relayed && map.isHost(holder.neighbours[0].node);
    if (holder.at === at && isRepeater) return { at, neighbours: linked, doubt: 'relayed' };
    if (holder.at === at || linked.length === 0) return holder;
    // The topology has this address on another link. That may be one LAN drawn as several links, or else a forgery.
    const isOneLan =
      visit.isBlindOn(holder.at) &&
      map.shareSubnet({ node: visit.router, interface: at }, holder.neighbours[0]) !== false;
    if (!isOneLan && isByHost && isShared && !(habits & Habit.miswired)) return { at, neighbours: linked };
    return isOneLan ? { ...holder, at } : { at, neighbours: [...linked, ...holder.neighbours], doubt: 'wrong-link' };
  }
  if (holder) return { ...holder, doubt: 'shared-segment' };
  if (at === ANY_INTERFACE) return undefined;
  if (linked.length === 0) return { at, neighbours: linked, doubt: 'off-the-map' };
  if (isAlone && !map.isHost(linked[0].node) && !isShared) return { at, neighbours: linked };

  // No neighbour is known by this address, so the sender goes by the address itself, unless it may be a router's.
  const stranger = {
    node: map.strangerWith(label),
    interface: -1,
    delayUs: map.peers[visit.router][at]?.link.delayUs ?? 0,
  };
  const routers = linked.filter((each) => !map.isHost(each.node) && (isAlone || !map.hasMac(each)));
  if (isByHost && isShared && !(habits & Habit.miswired)) return { at, neighbours: linked };
  if (map.placesOf(label)) return { at, neighbours: [...linked, stranger], doubt: 'wrong-link' };
  // On the interface that it left by, an address that nobody is known to have may be the router's own.
  if (at === visit.via && !map.hasMac({ node: visit.router, interface: at }))
    return { at, neighbours: [...linked, stranger], doubt: 'direction-unknown' };
  return {
    at,
    neighbours: [...routers, stranger],
    doubt: routers.length > 0 ? 'shared-segment' : habits & Habit.relayed ? 'relayed' : undefined,
  };
}

/** Whether a router's captures show signs of having missed an arrival at that time. */
export function mayHaveLostArrivals({ answer }: Pick<Visit, 'answer'>): boolean {
  if (answer?.unwatched.some((series) => series !== LOCAL_SERIES && directionOf(series) === Direction.in)) return true;
  const { skipped, evicted, dropped, passedOn, unarrived, habits }: Account = answer?.account ?? { habits: 0 };
  // Where forwarded packets leave looking like the router's own, any that never arrived may be a forwarded one.
  return !!(skipped || evicted || dropped || passedOn || (habits & Habit.forwardsAsOwn && unarrived));
}

/** Why a router is not the origin of a packet in its `local` series, if it is not. */
export function doubtOfOwn(
  map: NetworkMap,
  request: TraceRequest,
  visit: Visit,
  { label }: Sighting,
): Doubt | undefined {
  const { router, key, answer } = visit;
  if (label & Trait.simulated || request.lossless) return undefined;
  const isAnnounced = !!(label & Trait.announced) && !(label & Trait.addressElsewhere);
  const hasSource = isAnnounced || map.hasSource(router, key);
  const { protocol, isIcmp } = layoutOf(key);
  const account = answer?.account;
  const mayTranslate = !!map.topology.nodes[router].nat || !!((account?.habits ?? 0) & Habit.translates);
  if (label & Trait.crowded) return 'like-packets';
  if (label & Trait.proxied) return 'proxy';
  if (visit.edges.some((edge) => edge.accepted && edge.far && !edge.isLoop)) return 'neighbour-sent';
  // Records of version 1 do not show whether the captures lost arrivals. So a router is named only if the packet has
  // its source address, and it is no NAT, which would give that address to forwarded packets too.
  if (label === NO_LABEL || !account) return hasSource && !mayTranslate ? undefined : 'no-accounts';

  const isForeign =
    hasSource === false || (!hasSource && (label & Trait.addressElsewhere || map.ownerOfSource(key) >= 0));
  if (
    account.encrypted &&
    (protocol !== Protocol.tcp || isForeign) &&
    (protocol === ESP || account.stranded || isForeign)
  )
    return 'encrypted';
  if (isForeign) return 'foreign-address';
  // An odd TTL is no sign of forwarding in the router's own ping, which may be sent with any. It is not a host's ping
  // after NAT either, since pairing the replies would have shown that the router translates.
  const isOwnPing = isIcmp && hasSource && !mayTranslate && !(label & Trait.addressElsewhere);
  if (label & Trait.countedDown && !isOwnPing) return 'counted-down';

  // A fresh TTL and its own address mark a packet as the router's only if the packets that it forwards on that
  // interface look different. A NAT that resets the TTL makes them all look alike.
  const habits = (answer?.sightings ?? NOTHING)
    .filter(({ series }) => series !== LOCAL_SERIES && directionOf(series) === Direction.out)
    .reduce((all, sighting) => all | sighting.habits, 0);
  const isMimicked = habits & (hasSource ? Habit.forwardsAsOwn : Habit.forwardsFresh);
  const isPlainReply = label & Trait.answers && hasSource && !mayTranslate;
  if (!(label & Trait.expired) && (isMimicked || !(habits & Habit.countsDown || isPlainReply))) return 'like-forwarded';

  // An arrival that never left may be this very packet, changed too much to be paired. That is no worry if the packet
  // answers an arrival, as a ping's reply does, since that explains it.
  const stranded = label & Trait.answers ? 0 : isIcmp ? account.strandedIcmp : account.stranded;
  return stranded || (!(label & Trait.expired) && mayHaveLostArrivals(visit)) ? 'unaccounted' : undefined;
}

/**
 * Whether a packet that came to a NAT with the NAT's own address may be only a copy of one that it translated. The
 * copy then explains the departure, and the true arrival seems never to have left.
 */
export function mayBeTranslated(
  map: NetworkMap,
  { router, key, answer }: Pick<Visit, 'router' | 'key' | 'answer'>,
): boolean {
  const { nat, interfaces } = map.topology.nodes[router];
  if (!answer?.account?.stranded || !(nat || answer.account.habits & Habit.translates)) return false;
  const isOutsideUnknown = !!nat && interfaces[nat.outside].addresses.length === 0 && layoutOf(key).version === 4;
  return !!map.hasSource(router, key) || (isOutsideUnknown && map.ownerOfSource(key) < 0);
}

/** For a tunnel's packet that left a router and was not seen to arrive: whether a host may yet have sent it as it is. */
function mayHaveComeWrapped(map: NetworkMap, { router, key, answer }: Visit): boolean {
  const isCountedDown = answer?.sightings.some(
    ({ series, label }) => series === LOCAL_SERIES && label & Trait.countedDown,
  );
  const { skipped, stranded } = answer?.account ?? {};
  return !!skipped || (!!stranded && (!!isCountedDown || map.hasSource(router, key) === false));
}

/** Where a route is to be cut, as the number of its edges that stand, and why. */
type Cut = [edges: number, doubt: Doubt];

/** Why the host or router at the end of a route is not named after all, if it is not. `routes` are all of them. */
export function doubtOfRoute(
  map: NetworkMap,
  request: TraceRequest,
  route: Route,
  routes: readonly Route[],
): Cut | undefined {
  const { edges, last, nodes } = route;
  const leadsHere = (edge: Edge): boolean[] =>
    routes.filter((other) => other.edges.includes(edge)).map((other) => !other.gap && other.nodes[0] === nodes[0]);
  // A reply may fit several requests. Then a sender is named only if every one was traced, and all to that sender.
  const isAgreed = (rivals: { key: Uint8Array }[]): boolean =>
    routes.every((other) => !other.gap && other.nodes[0] === nodes[0]) &&
    [request, ...rivals].every(({ key }) => routes.some((other) => other.edges[0].up?.key === key));
  if (request.isUnsure || (request.rivals && !isAgreed(request.rivals))) return [1, 'like-requests'];
  for (const [at, edge] of edges.entries()) {
    const { transform, down, up } = edge;
    if (down && transform?.kind === 'rewrite' && !request.lossless) {
      // The router's records may give this packet several pasts: arrivals that it could have been made from, or none at
      // all (`local`). The origin stands only if they all lead to it.
      const rivals = down.edges.filter((other) => other.transform || other.kind === 'local').map(leadsHere);
      // A frame that could not be read may be a look-alike of the arrival, however well that fits.
      const mayBeAnother = isRough(edge) ? mayHaveLostArrivals(down) : down.answer?.account?.skipped;
      if (mayBeAnother || rivals.some((ends) => ends.length === 0)) return [at, 'loose-match'];
      if (rivals.flat().includes(false)) return [at, 'like-packets'];
    }
    if (down && edge.kind === 'rewrite' && !transform && mayHaveComeWrapped(map, down)) return [at, 'loose-match'];
    if (down && edge.kind === 'host' && down.parent?.router !== down.router && mayBeTranslated(map, down))
      return [at, 'like-packets'];
    // A frame that could not be read may be the true arrival, and this only a copy inside another's packet.
    if (down?.answer?.account?.skipped && (edge.near?.habits ?? 0) & Habit.carried) return [at, 'loose-match'];
    // A coarse key stands for a whole stretch of a connection, into which anyone may have slipped a packet.
    if (up?.isCoarse && mayHaveLostArrivals(up)) return [at + 1, 'loose-match'];
    if (up?.isCoarse && leadsHere(edge).includes(false)) return [at + 1, 'like-packets'];
  }

  // The same key surely came in elsewhere too, from nobody who can be named. This node then sent only one of the two.
  const isRival = ({ gap, entry }: Route): boolean =>
    !!gap && !!entry?.near && entry.near.falsePositiveChance < TELLING_CHANCE && !edges.includes(entry);
  if (!request.lossless && routes.some(isRival)) return [Math.max(1, edges.length - 1), 'twin'];

  const entry = edges[edges.length - 1];
  if (entry.kind === 'host' && !isDirected(entry.near) && !isOriented(map, request, route))
    return [edges.length - 1, 'direction-unknown'];
  // A Bloom filter has no false negatives, so with whole records the true origin is among those found, and even a faint
  // sighting will do. After a gap or a lost frame it may be missing, and the faint one may be false.
  const mayBeMissing = routes.some((other) => other.gap) || mayHaveLostArrivals(last);
  return mayBeMissing && !outweighsNo(entry.near) ? [edges.length - 1, 'faint'] : undefined;
}

/**
 * Whether anything shows which way the packet went along the route. If no capture gives directions, the host that
 * received a packet looks just like the one that sent it.
 */
function isOriented(map: NetworkMap, { key, start }: TraceRequest, { edges }: Route): boolean {
  if (groupScopeOf(layoutOf(key))) return false;
  if (start !== ANY_EDGE && map.ownerOfDestination(key) === start) return true;
  return edges.some((edge) => isDirected(edge.near) || isDirected(edge.far));
}
