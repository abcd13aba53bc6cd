// Text does not say where a packet starts: tcpdump -x leaves out the header that -xx prints. The bytes have to tell.
import { LinkType } from '../link-types.js';
import { looksLikePflog } from '../links/bsd.js';
import { IPV4_BYTES, IPV6_BYTES, isIpHeader, statedIpBytes } from '../links/ip-header.js';
import { hasJuniperMagic } from '../links/juniper.js';
import { LINK_LAYERS } from '../links/layers.js';
import { LinkWalk, read16 } from '../links/walk.js';

/** ARP, VLAN tags, MPLS and PPPoE. */
const OTHER_ETHER_TYPES = [0x0806, 0x8100, 0x88a8, 0x9100, 0x8847, 0x8864];
/** Linux's packet types, from "for this host" to "outgoing". */
const LAST_PACKET_TYPE = 4;
/** Known by leading to an IP header. MPLS is last, since nearly any bytes pass for labels. */
const TRIED_LINK_TYPES = [
  ...[LinkType.ethernet, LinkType.raw, LinkType.loopback, LinkType.enc, LinkType.juniperEthernet, LinkType.juniperPpp],
  ...[LinkType.pktap, LinkType.nflog, LinkType.radiotap, LinkType.ppp, LinkType.pppoe, LinkType.mpls],
];
/** ICMP, TCP, UDP, IPv6's fragment header, GRE, ESP and ICMPv6. */
const USUAL_PROTOCOLS = [1, 6, 17, 44, 47, 50, 58];
/** Version 4, with no options. */
const PLAIN_IPV4 = 0x45;
/** ERSPAN's header has 8 to 20 bytes, and NSH's 24 unless it has options. Each has whole words. */
const TunnelHeader = { wordBytes: 4, maxBytes: 64 } as const;

type IpTest = (walk: LinkWalk, at: number) => boolean;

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

/** Offload leaves the checksum out, so the right length will do in its place. */
const isWholeIp: IpTest = (walk, at) =>
  isIpHeader(walk, at) || (walk.bytes[at] === PLAIN_IPV4 && statedIpBytes(walk, at) === walk.end - at);

/** After a snap length, IPv6 and offloaded IPv4 have neither a checksum nor a length to be known by. */
const mayBeCutIp: IpTest = (walk, at) => {
  const { bytes, end } = walk;
  const protocol = bytes[at] === PLAIN_IPV4 ? bytes[at + 9] : bytes[at] >> 4 === 6 ? bytes[at + 6] : 0;
  return USUAL_PROTOCOLS.includes(protocol) && statedIpBytes(walk, at) >= end - at;
};

/** The first of `linkTypes` whose decoder finds an IP header. */
function leadingToIp(bytes: Uint8Array, isIp: IpTest, linkTypes: number[] = TRIED_LINK_TYPES): number | undefined {
  return linkTypes.find((linkType) => {
    const walk = Object.assign(new LinkWalk(), { bytes, end: bytes.length, wireEnd: bytes.length });
    const at = LINK_LAYERS.get(linkType)?.(walk, 0) ?? -1;
    return at >= 0 && isIp(walk, at);
  });
}

/** The surest signs are tried first. */
export function guessLinkType(bytes: Uint8Array): number | undefined {
  if (bytes.length < IPV4_BYTES) return undefined;
  if (isSurelyIp(bytes)) return LinkType.raw;
  if (looksLikePflog(bytes)) return LinkType.pflog;
  if (typeFits(bytes, 0, 20) && read16(bytes, 2) === 0 && bytes[10] <= LAST_PACKET_TYPE) return LinkType.cooked2;
  if (typeFits(bytes, 14, 16) && read16(bytes, 0) <= LAST_PACKET_TYPE && bytes[4] === 0) return LinkType.cooked;
  const sure = leadingToIp(bytes, isWholeIp);
  if (sure !== undefined) return sure;
  if (typeFits(bytes, 12, 14)) return LinkType.ethernet;
  if (read16(bytes, 1) === 0 && bytes[0] * bytes[3] === 0 && versionAt(bytes, 4)) return LinkType.loopback;
  const likely = leadingToIp(bytes, mayBeCutIp);
  if (likely !== undefined || hasJuniperMagic(bytes, 0)) return likely ?? LinkType.juniperEthernet;
  const version = versionAt(bytes, 0);
  const statedBytes = version === 4 ? read16(bytes, 2) : IPV6_BYTES + read16(bytes, 4);
  return version && statedBytes >= bytes.length ? LinkType.raw : undefined;
}

/** For bytes that may start with a header that no link type stands for, such as ERSPAN's, NSH's or a VLAN tag. */
export function afterTunnelHeader(bytes: Uint8Array): { linkType: number; bytes: Uint8Array } | undefined {
  for (let at = 0; at <= TunnelHeader.maxBytes; at += TunnelHeader.wordBytes) {
    const linkType = leadingToIp(bytes.subarray(at), isWholeIp, [LinkType.ethernet, LinkType.raw]);
    if (linkType !== undefined) return { linkType, bytes: bytes.subarray(at) };
  }
  return undefined;
}
