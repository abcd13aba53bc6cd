// What a station is: a host's, which may be an origin, or a router's. Source addresses decide nothing here, since they
// may be forged.
import { parseAddress } from '../topology/address.js';
import { distinct } from './groups.js';
import type { Station } from './stations.js';
import type { Lane } from './taps.js';

/** A host may have a few IPv6 addresses in one network, and use them all. */
const MOST_IPV6_ADDRESSES = 3;
/** A host may have a second address, or be given another. A repeater with just one client looks the same. */
const MOST_IPV4_ADDRESSES = 2;

/** The weakest sign of a router, since some hosts send with such TTLs. */
export const COUNTED_DOWN = 'packets came from it with their TTL counted down';

export interface Identity {
  /** Why it is taken to forward for others. Absent for a host. */
  forwards?: string;
  /** Its own, IPv4 first. */
  addresses: string[];
  /** Those that were sent to it and are not its own. */
  beyond: string[];
}

const isIpv6 = (address: string): boolean => address.includes(':');
const ofVersion = (addresses: string[], is6: boolean): string[] => addresses.filter((each) => isIpv6(each) === is6);
/** What two addresses of one host have in common. */
const siteOf = (address: string): string => (isIpv6(address) ? parseAddress(address).subarray(0, 8).join() : address);

export const allOf = (lanes: readonly Lane[], list: 'asksAs' | 'answersFor' | 'sources' | 'destinations'): string[] =>
  distinct(lanes.flatMap((lane) => [...lane[list]]));

/** Of one IP version: those of the addresses that were sent to it which may be its own. */
function ownAmong(delivered: string[], announced: string[]): string[] {
  const sites = new Set((announced.length > 0 ? announced : delivered).map(siteOf));
  if (announced.length === 0 && (sites.size > 1 || delivered.length > MOST_IPV6_ADDRESSES)) return [];
  return delivered.filter((address) => sites.has(siteOf(address)));
}

/**
 * `stations` are one interface. `passedOn` has the addresses for which packets went through it and were seen further on,
 * and is absent if none were.
 */
export function identify(stations: readonly Station[], passedOn: ((address: string) => boolean) | undefined): Identity {
  const [sent, received] = [stations.flatMap((each) => each.sent), stations.flatMap((each) => each.received)];
  const own = (lane: Lane): boolean => lane.source < 0 || stations.some(({ macs }) => macs.includes(lane.source));
  const [asked, answered] = [allOf(sent.filter(own), 'asksAs'), allOf(sent.filter(own), 'answersFor')];
  const isCountedDown =
    sent.some(({ countedDown }) => countedDown > 0) || stations.some(({ mayForward }) => mayForward);
  // With proxy ARP a router answers for other nodes, but it never asks in their names.
  const isProxied = (address: string): boolean =>
    !!passedOn?.(address) ||
    (isCountedDown && ofVersion(asked, isIpv6(address)).length > 0 && !allOf(sent, 'sources').includes(address));
  const announced = distinct([...asked, ...answered.filter((address) => !isProxied(address))]);
  const delivered = allOf(
    received.filter(({ isRelayed, destination }) => !isRelayed || destination >= 0),
    'destinations',
  );
  const kept = [false, true].flatMap((is6) => ownAmong(ofVersion(delivered, is6), ofVersion(announced, is6)));
  const signs = [
    sent.some(({ role }) => role === 'router') && 'it says so',
    kept.length < delivered.length && 'it was sent packets for other addresses than its own',
    ofVersion(announced, false).length > MOST_IPV4_ADDRESSES && 'it speaks for several addresses, as a repeater does',
    isCountedDown && COUNTED_DOWN,
  ];
  const isSaidToBeHost = sent.some(({ role }) => role === 'host') && !sent.some(({ role }) => role === 'router');
  const forwards = passedOn
    ? 'packets that went to it were seen further on'
    : isSaidToBeHost
      ? undefined
      : signs.find((sign) => sign !== false);
  const addresses = distinct([
    ...announced.filter((each) => kept.includes(each)),
    ...announced,
    ...(forwards ? [] : kept),
  ]);
  return {
    forwards,
    addresses: [...ofVersion(addresses, false), ...ofVersion(addresses, true)],
    beyond: delivered.filter((each) => !addresses.includes(each)),
  };
}
