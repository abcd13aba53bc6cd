// What a packet's TTL and addresses say of where it has been, and where it may go.
import { groupScopeAt } from '../capture/links/ip-header.js';
import { read16, type IpLayout } from './ip-layout.js';

/** A path is taken to be shorter than this. traceroute's probes, with TTLs under 31, were not counted down. */
export const MOST_HOPS = 30;
const FRESH_HOP_LIMITS = [64, 128, 255];

/** Whether a TTL is one that senders start with, so that no router seems to have counted it down. */
export const isFreshHopLimit = (hopLimit: number): boolean => hopLimit === 64 || hopLimit === 128 || hopLimit === 255;

/** Whether a TTL is a little under one that senders start with. */
export const looksCountedDown = (hopLimit: number): boolean =>
  !isFreshHopLimit(hopLimit) && FRESH_HOP_LIMITS.some((start) => hopLimit < start && hopLimit >= start - MOST_HOPS);

export const groupScopeOf = ({ bytes, destinationAt, version }: IpLayout): 'link' | 'wider' | undefined =>
  groupScopeAt(bytes, destinationAt, version);

/** RFC 4291 §2.4: fe80::/10. */
const isLinkLocalAt = (bytes: Uint8Array, at: number): boolean => read16(bytes, at) >> 6 === 0xfe80 >> 6;

/** RFC 4861 §4: types 133 to 137. */
export function isNeighbourDiscovery(packet: IpLayout): boolean {
  const type = packet.bytes[packet.dataAt];
  return packet.version === 6 && packet.isIcmp && packet.hasHeader(1) && type >= 133 && type <= 137;
}

/** Whether no router forwards it. */
export function staysOnLink(packet: IpLayout): boolean {
  const { bytes, version, sourceAt, destinationAt } = packet;
  if (groupScopeOf(packet) === 'link') return true;
  if (version === 4) return false;
  const isDiscovery = isNeighbourDiscovery(packet) && bytes[packet.hopLimitAt] === 255;
  return isDiscovery || isLinkLocalAt(bytes, sourceAt) || isLinkLocalAt(bytes, destinationAt);
}
