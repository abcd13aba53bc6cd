// Whether a packet's source address is its sender's own. Like an origin, a forgery takes evidence.
import { Habit } from '../../archive/accounts.js';
import { sourceTag } from '../../archive/held-addresses.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { Route } from './graph.js';
import type { Verdict } from './verdict.js';

/** RFC 3927, and RFC 2131 §4.1: what a host uses while it has no address. `hasSource` sees to fe80::/10. */
function isSelfGiven(key: Uint8Array): boolean {
  if (key[0] >> 4 === 6) return key.subarray(8, 24).every((byte) => byte === 0);
  return (key[12] === 169 && key[13] === 254) || (key[12] | key[13] | key[14] | key[15]) === 0;
}

/** The node that owns the source address which the packet had at the far end of a route, or −1. */
export function sourceOwnerOf(map: NetworkMap, { nodes: [first], last }: Route, key = last.key): number {
  // Two homes may use the same private address, and each then owns it.
  if (map.hasSource(first, key)) return first;
  const owner = map.soleOwnerOfSource(key);
  // A host that declares no address lives in the subnet of its router's interface, which is then all that is known.
  const isUndeclared = owner >= 0 && owner !== first && !map.hasAddresses(first) && !map.hasSource(owner, key);
  return isUndeclared && map.isOnSubnetOf(last.router, key) ? -1 : owner;
}

/** A sender that goes by its MAC address may be any host next to that router that the topology gives none. */
function mayBeSender(map: NetworkMap, { nodes, last }: Route, owner: number): boolean {
  const isUnlisted = (at: number): boolean =>
    !map.hasMac({ node: owner, interface: at }) &&
    map.neighboursOf(owner, at, true).some(({ node }) => node === last.router);
  return map.isStranger(nodes[0]) && map.peers[owner].some((_, at) => isUnlisted(at));
}

/** Whether the router saw the origin announce the source address, or get packets for it. */
export const wasSeenWithSource = ({ entry, last }: Route, key = last.key): boolean =>
  !!entry?.near?.held?.length && entry.near.held.includes(sourceTag(key));

/** Whether a route's origin used an address that is not its own. Null if that is not known. */
export function forgesSource(map: NetworkMap, route: Route, key = route.last.key): boolean | null {
  if (route.gap) return null;
  const [origin] = route.nodes;
  const isOwn = map.hasSource(origin, key);
  if (isOwn) return false;
  // The node whose address, prefix or subnet it is in. A flood's random sources have none, and need no more lookups.
  const home = map.ownerOfSource(key);
  const owner = home < 0 ? -1 : sourceOwnerOf(map, route, key);
  const unlessOwn = owner === origin ? false : null;
  if (wasSeenWithSource(route, key)) return unlessOwn;
  if (owner >= 0 && owner !== origin) return mayBeSender(map, route, owner) ? null : true;

  const sighting = route.entry?.near;
  const isKnown = isOwn === false && !!sighting?.held && !isSelfGiven(key);
  if (home < 0) return isKnown || null;
  // Hosts often have a second address on their own link, and a short capture may hold no other sign of it.
  if (home === origin || map.isOnSubnetOf(route.last.router, key) || map.isOnSubnetOf(origin, key))
    return isKnown && sighting.habits & Habit.varies ? true : unlessOwn;
  return mayBeSender(map, route, home) ? null : true;
}

/** Whether the source address belongs to none of the origins. Null if that is not known. */
export function isForged(map: NetworkMap, { status, routes, fate }: Verdict): boolean | null {
  if (status !== 'traced' || fate) return null;
  const each = routes.map((route) => forgesSource(map, route));
  return each.includes(false) ? false : each.includes(null) ? null : true;
}
