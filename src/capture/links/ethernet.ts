// Ethernet, and everything that an EtherType can lead to. These headers nest in any order, so they share a file.
import { Skip } from '../skip-reasons.js';
import { isIpHeader } from './ip-header.js';
import { type LinkWalk, MAC_BYTES, read16, read32 } from './walk.js';

export const ETHERNET_BYTES = 14;
export const EtherType = {
  ipv4: 0x0800,
  arp: 0x0806,
  vlan: 0x8100,
  ipv6: 0x86dd,
  mpls: 0x8847,
  mplsMulticast: 0x8848,
  pppoe: 0x8864,
  serviceVlan: 0x88a8,
  macsec: 0x88e5,
  fabricPath: 0x8903,
  vnTag: 0x8926,
  oldQinQ: 0x9100,
  arista: 0xd28b,
} as const;
const COMMON_TYPES: number[] = Object.values(EtherType);
/** IEEE 802.3 §3.2.6: a smaller value is a length, and an LLC header follows. */
export const FIRST_ETHER_TYPE = 0x0600;
/** As an EtherType: an LLC header follows. */
export const LLC = 0;
/** The most frames that may lie within one another. */
export const MAX_DEPTH = 8;

/** Tags of a fixed length, which counts the EtherType that ends them. */
const TAG_BYTES: Record<number, number | undefined> = {
  [EtherType.vnTag]: 6,
  0x8909: 8, // Cisco TrustSec metadata.
  0x892f: 6, // HSR, IEC 62439-3.
  0x893f: 8, // E-Tag, IEEE 802.1BR.
  0x8988: 8, // Cisco Nexus time tag.
  0xf1c1: 6, // R-Tag, IEEE 802.1CB.
};
const ARISTA_TIMESTAMP = 1;
/** By the format in its version field: a time of 64 or of 48 bits. */
const ARISTA_BYTES = [undefined, 14, 12];
const MacsecFlag = { channel: 0x20, encryptedOrChanged: 0x0c } as const;

const AccessPoint = { ip: 0x06, stp: 0x42, snap: 0xaa } as const;
const Organisation = { etherType: 0, bridgeTunnel: 0xf8, cisco: 0x0c } as const;
const CiscoProtocol = { perVlanStp: 0x010b, cdp: 0x2000 } as const;
const PppProtocol = { ipv4: 0x21, ipv6: 0x57, mpls: 0x281, mplsMulticast: 0x283 } as const;
const PPP_ADDRESS_AND_CONTROL = 0xff03;
const PPPOE_BYTES = 6;
const CONTROL_WORD_BYTES = 4;

export function isVlan(type: number): boolean {
  return type === EtherType.vlan || type === EtherType.serviceVlan || type === EtherType.oldQinQ;
}

export function ethernet(walk: LinkWalk, at: number): number {
  if (at + ETHERNET_BYTES <= walk.end) {
    walk.destinationMacAt = at;
    walk.sourceMacAt = at + MAC_BYTES;
  }
  return carriedFrame(walk, at);
}

/** An Ethernet frame whose addresses say nothing of the link that was captured. */
function carriedFrame(walk: LinkWalk, at: number): number {
  if (at + ETHERNET_BYTES > walk.end) return Skip.cutOff;
  if (++walk.depth > MAX_DEPTH) return Skip.tooDeep;
  return afterEtherType(walk, at + ETHERNET_BYTES, read16(walk.bytes, at + 12));
}

/** `start` is just after a field that held `firstType`. */
export function afterEtherType(walk: LinkWalk, start: number, firstType: number): number {
  const { bytes, end } = walk;
  for (let type = firstType, at = start; ; type = read16(bytes, at - 2)) {
    if (type === EtherType.ipv4 || type === EtherType.ipv6) return at;
    if (isVlan(type)) at += 4;
    else if (type === EtherType.mpls || type === EtherType.mplsMulticast) return mpls(walk, at);
    else if (type === EtherType.pppoe) return pppoe(walk, at);
    // FabricPath's outer addresses are the numbers of switches. The real ones follow its two-byte tag.
    else if (type === EtherType.fabricPath) return ethernet(walk, at + 2);
    else if (type >= FIRST_ETHER_TYPE) {
      const length = tagBytes(walk, at, type);
      if (length === undefined) return Skip.etherType(type);
      at += length;
    } else if (at + 3 > end) return Skip.cutOff;
    else if (bytes[at] === AccessPoint.ip) return at + 3;
    else if (bytes[at] !== AccessPoint.snap) return bytes[at] === AccessPoint.stp ? Skip.stp : Skip.llc(bytes[at]);
    else {
      // RFC 1042: SNAP is three bytes of LLC, an organisation's code, and a type in that organisation's numbering.
      at += 8;
      const organisation = read32(bytes, at - 6) & 0xff_ffff;
      const isEtherType = organisation === Organisation.etherType || organisation === Organisation.bridgeTunnel;
      if (at <= end && !isEtherType) return snapReason(organisation, read16(bytes, at - 2));
    }
    if (at > end) return Skip.cutOff;
  }
}

/** Undefined for what is no tag, or hides what follows it. */
function tagBytes({ bytes, end }: LinkWalk, at: number, type: number): number | undefined {
  if (type !== EtherType.macsec && type !== EtherType.arista) return TAG_BYTES[type];
  if (at + 4 > end) return undefined;
  // tcpdump's print-arista.c: a subtype, a version and the time.
  if (type === EtherType.arista)
    return read16(bytes, at) === ARISTA_TIMESTAMP ? ARISTA_BYTES[bytes[at + 3] >> 4] : undefined;
  // IEEE 802.1AE §9.3: flags, a length, a packet number and perhaps a channel. The check value trails like padding.
  if (bytes[at] & MacsecFlag.encryptedOrChanged) return undefined;
  return bytes[at] & MacsecFlag.channel ? 16 : 8;
}

function snapReason(organisation: number, protocol: number): number {
  if (organisation === Organisation.cisco && protocol === CiscoProtocol.perVlanStp) return Skip.stp;
  if (organisation === Organisation.cisco && protocol === CiscoProtocol.cdp) return Skip.cdp;
  return Skip.snap(protocol);
}

function looksLikeEthernet({ bytes, end }: LinkWalk, at: number): boolean {
  return at + ETHERNET_BYTES <= end && COMMON_TYPES.includes(read16(bytes, at + 12));
}

/**
 * Nothing names what follows a label stack. The first four bits are 4 or 6 for IP, 0 for a pseudowire's control word
 * and 1 for its management channel (RFC 4385), but the control word is optional and a MAC address may start with any.
 */
function mpls(walk: LinkWalk, start: number): number {
  const { bytes, end } = walk;
  let at = start;
  do {
    at += 4;
    if (at >= end) return Skip.cutOff;
  } while ((bytes[at - 2] & 1) === 0);

  const first = bytes[at] >> 4;
  const isFrame = looksLikeEthernet(walk, at);
  if (first === 4 || first === 6) return isFrame && !isIpHeader(walk, at) ? carriedFrame(walk, at) : at;
  if (first === 0) {
    const after = at + CONTROL_WORD_BYTES;
    if (isIpHeader(walk, after)) return after;
    const isBare = isFrame && isIpHeader(walk, at + ETHERNET_BYTES);
    if (!isBare && looksLikeEthernet(walk, after)) return carriedFrame(walk, after);
  }
  if (isFrame) return carriedFrame(walk, at);
  return at + CONTROL_WORD_BYTES + ETHERNET_BYTES > end && end < walk.wireEnd ? Skip.cutOff : Skip.mpls;
}

/** RFC 2516 §4: any code but 0 belongs to discovery. */
export function pppoe(walk: LinkWalk, at: number): number {
  if (at + PPPOE_BYTES > walk.end) return Skip.cutOff;
  return walk.bytes[at + 1] === 0 ? ppp(walk, at + PPPOE_BYTES) : Skip.pppoeDiscovery;
}

/** RFC 1661 §6.5 and §6.6: the address and control bytes may be left out, and so may a protocol's leading zero. */
export function ppp(walk: LinkWalk, start: number): number {
  const { bytes, end } = walk;
  if (start + 2 > end) return Skip.cutOff;
  const protocolAt = read16(bytes, start) === PPP_ADDRESS_AND_CONTROL ? start + 2 : start;
  const isShort = (bytes[protocolAt] & 1) === 1;
  const at = protocolAt + (isShort ? 1 : 2);
  if (at > end) return Skip.cutOff;
  const protocol = isShort ? bytes[protocolAt] : read16(bytes, protocolAt);
  if (protocol === PppProtocol.ipv4 || protocol === PppProtocol.ipv6) return at;
  return protocol === PppProtocol.mpls || protocol === PppProtocol.mplsMulticast ? mpls(walk, at) : Skip.ppp(protocol);
}
