// Text does not say where a packet starts: tcpdump -x leaves out the header that -xx prints. The bytes have to tell.
import { LinkType } from '../link-types.js';
import { read16 } from '../links/walk.js';

/** ARP, VLAN tags, MPLS and PPPoE. */
const OTHER_ETHER_TYPES = [0x0806, 0x8100, 0x88a8, 0x9100, 0x8847, 0x8864];
const IPV6_BYTES = 40;
/** Linux's packet types, from "for this host" to "outgoing". */
const LAST_PACKET_TYPE = 4;

function versionAt(bytes: Uint8Array, at: number): number {
  if (bytes[at] >= 0x45 && bytes[at] <= 0x4f) return 4;
  return bytes[at] >> 4 === 6 ? 6 : 0;
}

function typeFits(bytes: Uint8Array, typeAt: number, payloadAt: number): boolean {
  const type = read16(bytes, typeAt);
  const version = versionAt(bytes, payloadAt);
  return (type === 0x0800 && version === 4) || (type === 0x86dd && version === 6) || OTHER_ETHER_TYPES.includes(type);
}

/** A MAC address may start as an IP header does, but hardly with the right checksum or length. */
function isSurelyIp(bytes: Uint8Array): boolean {
  const version = versionAt(bytes, 0);
  if (version !== 4) return version === 6 && IPV6_BYTES + read16(bytes, 4) === bytes.length;
  let sum = 0;
  for (let at = 0; at < (bytes[0] & 15) * 4; at += 2) sum += read16(bytes, at);
  return sum % 0xffff === 0;
}

export function guessLinkType(bytes: Uint8Array): number | undefined {
  if (bytes.length < 20) return undefined;
  if (isSurelyIp(bytes)) return LinkType.raw;
  if (typeFits(bytes, 0, 20) && read16(bytes, 2) === 0 && bytes[10] <= LAST_PACKET_TYPE) return LinkType.cooked2;
  if (typeFits(bytes, 14, 16) && read16(bytes, 0) <= LAST_PACKET_TYPE && bytes[4] === 0) return LinkType.cooked;
  if (typeFits(bytes, 12, 14)) return LinkType.ethernet;
  if (read16(bytes, 1) === 0 && bytes[0] * bytes[3] === 0 && versionAt(bytes, 4)) return LinkType.loopback;
  // Offload leaves the checksum out, and a snap length cuts the packet short.
  const version = versionAt(bytes, 0);
  const statedBytes = version === 4 ? read16(bytes, 2) : IPV6_BYTES + read16(bytes, 4);
  return version && statedBytes >= bytes.length ? LinkType.raw : undefined;
}
