// The headers that Linux puts in place of a link's own.
import { Direction } from '../batch.js';
import { padded } from '../formats.js';
import { Skip } from '../skip-reasons.js';
import { afterEtherType, ETHERNET_BYTES, FIRST_ETHER_TYPE } from './ethernet.js';
import { type LinkWalk, MAC_BYTES, read16, read32, readLittle16 } from './walk.js';

const LINUX_LLC = 4;
const NETLINK_DEVICE = 824;
const OTHER_HOST = 3;
const OUTGOING = 4;

const Family = { ipv4: 2, arp: 3, ipv6: 10 } as const;
/** The NFULA_ numbers of linux/netfilter/nfnetlink_log.h. */
const Attribute = { packet: 1, inIndex: 4, outIndex: 5, sourceAddress: 8, payload: 9, linkHeader: 16 } as const;
/** The hooks are prerouting, input, forward, output and postrouting. */
const OUTPUT_HOOK = 3;

function afterCooked(walk: LinkWalk, at: number, packetType: number, device: number, protocol: number): number {
  // Packet types 0 to 3 were all received: for this host, broadcast, multicast, or for another host.
  if (packetType <= OUTGOING) walk.direction = packetType === OUTGOING ? Direction.out : Direction.in;
  walk.isOverheard = packetType === OTHER_HOST;
  if (device === NETLINK_DEVICE) return Skip.netlink;
  if (protocol < FIRST_ETHER_TYPE && protocol !== LINUX_LLC) return Skip.linuxProtocol(protocol);
  return afterEtherType(walk, at, protocol);
}

/** Packet type (2 bytes), device type (2), address length (2), address (8), protocol (2). */
export function cooked(walk: LinkWalk, at: number): number {
  const { bytes } = walk;
  if (at + 16 > walk.end) return Skip.cutOff;
  if (read16(bytes, at + 4) === MAC_BYTES) walk.sourceMacAt = at + 6;
  return afterCooked(walk, at + 16, read16(bytes, at), read16(bytes, at + 2), read16(bytes, at + 14));
}

/** Protocol (2 bytes), reserved (2), interface index (4), device type (2), packet type, address length, address (8). */
export function cooked2(walk: LinkWalk, at: number): number {
  const { bytes } = walk;
  if (at + 20 > walk.end) return Skip.cutOff;
  if (bytes[at + 11] === MAC_BYTES) walk.sourceMacAt = at + 12;
  walk.interfaceIndex = read32(bytes, at + 4);
  return afterCooked(walk, at + 20, bytes[at + 10], read16(bytes, at + 8), read16(bytes, at));
}

/** An address family and three more bytes, then netlink attributes, of which the packet is the last. */
export function nflog(walk: LinkWalk, start: number): number {
  const { bytes, end } = walk;
  // Lengths and types are in the byte order of the machine that captured them. The first type fits one byte.
  const readField = bytes[start + 6] === 0 ? read16 : readLittle16;
  let protocol = 0;
  let hook = 0;
  let inIndex = -1;
  let outIndex = -1;
  for (let at = start + 4; at + 4 <= end;) {
    const type = readField(bytes, at + 2);
    const valueBytes = readField(bytes, at) - 4;
    const value = at + 4;
    if (valueBytes < 0) return Skip.badHeader;
    if (type === Attribute.payload) {
      walk.endAt(value + valueBytes);
      walk.mayBePart = true;
      placeLogged(walk, hook, inIndex, outIndex);
      if (bytes[start] === Family.ipv4 || bytes[start] === Family.ipv6) return value;
      if (protocol >= FIRST_ETHER_TYPE) return afterEtherType(walk, value, protocol);
      return bytes[start] === Family.arp ? Skip.arp : Skip.addressFamily(bytes[start]);
    }
    at = value + padded(valueBytes);
    if (at > end || valueBytes < 4) continue;
    if (type === Attribute.packet) {
      protocol = read16(bytes, value);
      hook = bytes[value + 2];
    } else if (type === Attribute.inIndex) inIndex = read32(bytes, value);
    else if (type === Attribute.outIndex) outIndex = read32(bytes, value);
    else if (type === Attribute.sourceAddress && valueBytes >= 4 + MAC_BYTES && read16(bytes, value) === MAC_BYTES) {
      walk.sourceMacAt = value + 4;
    } else if (type === Attribute.linkHeader && valueBytes === ETHERNET_BYTES) {
      walk.destinationMacAt = value;
      walk.sourceMacAt = value + MAC_BYTES;
    }
  }
  return Skip.cutOff;
}

/** A packet that is being forwarded names both interfaces. Until postrouting it counts as having come in. */
function placeLogged(walk: LinkWalk, hook: number, inIndex: number, outIndex: number): void {
  const isLeaving = hook >= OUTPUT_HOOK || (inIndex < 0 && outIndex >= 0);
  // The logged addresses are those of the frame that brought the packet.
  if (isLeaving) walk.forgetLink();
  if (isLeaving || inIndex >= 0) walk.direction = isLeaving ? Direction.out : Direction.in;
  walk.interfaceIndex = isLeaving ? outIndex : inIndex;
}
