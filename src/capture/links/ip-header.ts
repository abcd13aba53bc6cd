// The little that the link layers need to know of IP.
import { type LinkWalk, read16 } from './walk.js';

export const IPV4_BYTES = 20;
export const IPV6_BYTES = 40;
/** Ethernet pads its payload to 46 bytes, and a frame check sequence may follow. */
const MAX_TRAILER_BYTES = 10;

/** For IPv4. */
export const isLaterFragment = (bytes: Uint8Array, at: number): boolean => (read16(bytes, at + 6) & 0x1fff) !== 0;

/** The packet's length as its header states it, or 0 if that was not captured. */
export function statedIpBytes({ bytes, end }: LinkWalk, at: number): number {
  if (at + 6 > end) return 0;
  return bytes[at] >> 4 === 4 ? read16(bytes, at + 2) : IPV6_BYTES + read16(bytes, at + 4);
}

/** For places where nothing names the payload: IPv4 is known by its checksum, and IPv6 by its length. */
export function isIpHeader(walk: LinkWalk, at: number): boolean {
  const { bytes, end, wireEnd } = walk;
  if (bytes[at] >> 4 === 6) {
    const trailerBytes = wireEnd - at - statedIpBytes(walk, at);
    return at + IPV6_BYTES <= end && trailerBytes >= 0 && trailerBytes <= MAX_TRAILER_BYTES;
  }
  const headerBytes = (bytes[at] & 15) * 4;
  if (bytes[at] >> 4 !== 4 || headerBytes < IPV4_BYTES || at + headerBytes > end) return false;
  let sum = 0;
  for (let word = at; word < at + headerBytes; word += 2) sum += read16(bytes, word);
  return sum % 0xffff === 0;
}

/**
 * How far a packet to the multicast or broadcast address at `at` may go. A subnet's own broadcast address is not one of
 * these, since only the subnet's mask tells it from a host's.
 */
export function groupScopeAt(bytes: Uint8Array, at: number, version: number): 'link' | 'wider' | undefined {
  const first = bytes[at];
  // RFC 4291 §2.7: scopes up to 2 stay on the link. RFC 5771 §4: so does 224.0.0.0/24.
  if (version === 6) return first !== 0xff ? undefined : (bytes[at + 1] & 15) <= 2 ? 'link' : 'wider';
  if (first === 255 || (first === 224 && bytes[at + 1] + bytes[at + 2] === 0)) return 'link';
  return first >> 4 === 14 ? 'wider' : undefined;
}
