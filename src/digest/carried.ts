// Packets inside packets: what a tunnel carries, and what an ICMP error quotes.
import { UdpPort } from '../capture/links/udp-mirrors.js';
import type { TunnelKind } from '../topology/model.js';
import { Protocol, read16, type IpLayout, type LayoutResult } from './ip-layout.js';

export const TunnelPort = { vxlan: UdpPort.vxlan, geneve: UdpPort.geneve, gtp: 2152 } as const;
const UDP_BYTES = 8;
const GTP_PACKET = 255;

const ETHERNET_BRIDGING = 0x6558;
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];

const isIp = (etherType: number): boolean => etherType === 0x0800 || etherType === 0x86dd;

/** Where the IP packet in the Ethernet frame at `at` starts, or −1. */
function pastEthernet({ bytes, end }: IpLayout, at: number): number {
  for (at += 12; at + 2 <= end; at += 4) {
    if (!VLAN_TYPES.includes(read16(bytes, at))) return isIp(read16(bytes, at)) ? at + 2 : -1;
  }
  return -1;
}

/** The tunnel that a packet seems to belong to, going by its headers alone. */
export function tunnelKindOf(packet: IpLayout): TunnelKind | undefined {
  const { protocol } = packet;
  if (packet.fragmentOffset > 0) return undefined;
  if (protocol === Protocol.ipip || protocol === Protocol.ipv6) return 'ipip';
  if (protocol === Protocol.gre) return 'gre';
  if (protocol !== Protocol.udp || !packet.hasPorts) return undefined;
  const port = read16(packet.bytes, packet.dataAt + 2);
  if (port === TunnelPort.vxlan || port === UdpPort.linuxVxlan) return 'vxlan';
  return port === TunnelPort.geneve ? 'geneve' : port === TunnelPort.gtp ? 'gtp' : undefined;
}

/** After a header that names what follows it by an EtherType. */
function pastType(packet: IpLayout, type: number, at: number): number {
  return type === ETHERNET_BRIDGING ? pastEthernet(packet, at) : isIp(type) ? at : -1;
}

/** RFC 8926 §3.4: version 0, the options' length in words, and a flag for messages between the two ends. */
function pastGeneve(packet: IpLayout, at: number): number {
  const { bytes } = packet;
  if (at + 8 > packet.end || bytes[at] >> 6 !== 0 || bytes[at + 1] & 0x80) return -1;
  return pastType(packet, read16(bytes, at + 2), at + 8 + 4 * bytes[at]);
}

/** 3GPP TS 29.281 §5: any of three flags adds a word, whose last byte may begin a chain of extension headers. */
function pastGtp({ bytes, end }: IpLayout, start: number): number {
  if (start + 8 > end || bytes[start] >> 4 !== 3 || bytes[start + 1] !== GTP_PACKET) return -1;
  let at = start + (bytes[start] & 7 ? 12 : 8);
  for (; bytes[start] & 4 && at < end && bytes[at - 1] !== 0; at += 4 * bytes[at]) if (bytes[at] === 0) return -1;
  return at;
}

function carriedAt(packet: IpLayout, kind: TunnelKind): number {
  const { bytes, dataAt } = packet;
  if (kind === 'ipip') return dataAt;
  if (kind === 'vxlan') return pastEthernet(packet, dataAt + 16);
  if (kind === 'geneve') return pastGeneve(packet, dataAt + UDP_BYTES);
  if (kind === 'gtp') return pastGtp(packet, dataAt + UDP_BYTES);
  // RFC 2890 §2: the checksum, key and sequence number are four bytes each, if present. Only version 0 has no more.
  if (!packet.hasHeader(4) || (bytes[dataAt] & 0x40) !== 0 || (bytes[dataAt + 1] & 7) !== 0) return -1;
  const at = dataAt + 4 * (1 + (bytes[dataAt] >> 7) + ((bytes[dataAt] >> 5) & 1) + ((bytes[dataAt] >> 4) & 1));
  return pastType(packet, read16(bytes, dataAt + 2), at);
}

/** Reads the packet that a tunnel's packet carries into `inner`, which may be `packet` itself. */
export function readCarried(packet: IpLayout, inner: IpLayout): LayoutResult | undefined {
  const kind = tunnelKindOf(packet);
  const at = kind ? carriedAt(packet, kind) : -1;
  if (at < 0) return undefined;
  return inner.read(packet.bytes, at, Math.max(0, packet.end - at), packet.start + packet.totalBytes - at);
}

/** Reads the packet that an ICMP error quotes into `quoted`. */
export function readQuoted(packet: IpLayout, quoted: IpLayout): LayoutResult | undefined {
  if (!packet.isIcmpError || !packet.hasHeader(8)) return undefined;
  const at = packet.dataAt + 8;
  return quoted.read(packet.bytes, at, packet.end - at, 0xffff);
}
