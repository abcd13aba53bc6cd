// What a neighbour that was not captured is: a host, which may be an origin, or a router, which is a gap. Source
// addresses decide nothing here, since they may be forged.
import { Direction } from '../../capture/batch.js';
import { SECOND_US } from '../../io/units.js';
import { parseAddress } from '../../topology/address.js';
import { grouped, Joined, NO_MAC, type Lane } from './lanes.js';
import { pairsIn, type Sample } from './sample.js';
import type { Neighbour } from './segments.js';

/** A host may have a few IPv6 addresses in one network, and use them all. */
const MOST_IPV6_ADDRESSES = 3;

export interface Identity {
  /** Why it is taken to forward for others. Absent for a host. */
  forwards?: string;
  /** Its own, IPv4 first. */
  addresses: string[];
  /** Those that were sent to it and are not its own. */
  beyond: string[];
}

const isIpv6 = (address: string): boolean => address.includes(':');
/** What two addresses of one host have in common. */
const siteOf = (address: string): string => (isIpv6(address) ? parseAddress(address).subarray(0, 8).join() : address);
const allOf = (lanes: readonly Lane[], list: 'announced' | 'sources' | 'destinations'): string[] => [
  ...new Set(lanes.flatMap((lane) => [...lane[list]])),
];

export const announcedIn = (lanes: readonly Lane[]): string[] => allOf(lanes, 'announced');

/** Of one IP version: those of the addresses that were sent to it which may be its own. */
function ownAmong(delivered: string[], announced: string[]): string[] {
  const sites = new Set((announced.length > 0 ? announced : delivered).map(siteOf));
  if (announced.length === 0 && (sites.size > 1 || delivered.length > MOST_IPV6_ADDRESSES)) return [];
  return delivered.filter((address) => sites.has(siteOf(address)));
}

/** `isPassedThrough` if a packet that went to it was seen again further on. */
export function identify({ mac, sent, received }: Neighbour, isPassedThrough: boolean): Identity {
  const [announced, delivered] = [announcedIn(sent), allOf(received, 'destinations')];
  const ofVersion = (addresses: string[], is6: boolean): string[] => addresses.filter((each) => isIpv6(each) === is6);
  const own = [false, true].flatMap((is6) => ownAmong(ofVersion(delivered, is6), ofVersion(announced, is6)));
  const reasons = [
    sent.some(({ role }) => role === 'router') && 'it says so',
    isPassedThrough && 'packets that went to it were seen further on',
    own.length < delivered.length && 'it was sent packets for other addresses than its own',
    sent.some(({ countedDown }) => countedDown > 0) && 'packets came from it with their TTL counted down',
  ];
  const forwards = sent.some(({ role }) => role === 'host') ? undefined : reasons.find((reason) => reason !== false);
  // With no MAC address to show that there is one sender, another source address may be another host's.
  const mayBeSeveral = mac === NO_MAC && allOf(sent, 'sources').some((source) => !own.includes(source));
  const addresses = [
    ...new Set([
      ...announced.filter((each) => own.includes(each)),
      ...announced,
      ...(forwards || mayBeSeveral ? [] : own),
    ]),
  ];
  return {
    forwards,
    addresses: [...ofVersion(addresses, false), ...ofVersion(addresses, true)],
    beyond: delivered.filter((each) => !addresses.includes(each)),
  };
}

export interface Gaps {
  passedThrough: Set<Neighbour>;
  /** The neighbours that are interfaces of one router. */
  routers: Joined<Neighbour>;
  /** Pairs with more routers between them, the nearest first. */
  apart: [Neighbour, Neighbour][];
}

/** Follows the packets that went to one neighbour and came back from another, or from the same one. */
export function gapsBetween(neighbours: readonly Neighbour[], sample: Sample): Gaps {
  const byLane = new Map(neighbours.flatMap((each) => [...each.sent, ...each.received].map((lane) => [lane, each])));
  const gaps: Gaps = { passedThrough: new Set(), routers: new Joined(), apart: [] };
  const steps = [];
  for (const [left, back] of pairsIn([...sample.exact.values(), ...sample.loose.values()])) {
    if (left.lane.direction !== Direction.out || back.lane.direction !== Direction.in) continue;
    const [to, from] = [byLane.get(left.lane), byLane.get(back.lane)];
    if (!to || !from || left.source !== back.source) continue;
    const [hops, afterUs] = [left.hopLimit - back.hopLimit, back.timeUs - left.timeUs];
    if (to === from && afterUs > 0 && afterUs < SECOND_US) gaps.passedThrough.add(to);
    if (left.isRepeated || back.isRepeated) continue;
    if (to !== from && hops > 0 && left.digest === back.digest && back.lane.countedDown > 0)
      steps.push({ to, from, hops });
  }
  for (const [hops, some] of [...grouped(steps, (step) => step.hops)].sort(([first], [second]) => first - second)) {
    for (const { to, from } of some) {
      gaps.passedThrough.add(to).add(from);
      if (hops === 1) gaps.routers.join(to, from);
      else gaps.apart.push([to, from]);
    }
  }
  return gaps;
}
