// Frames that are mirrored to a collector inside UDP. Tunnels use the same headers, so mirrors.ts judges whole files.
import { Skip } from '../skip-reasons.js';
import { afterEtherType, ethernet } from './ethernet.js';
import { groupScopeAt, IPV4_BYTES, IPV6_BYTES, isLaterFragment, statedIpBytes } from './ip-header.js';
import { type Layer, type LinkWalk, read16 } from './walk.js';
import { wireless } from './wireless.js';

/** Linux uses 8472 for VXLAN unless it is told otherwise. */
export const UdpPort = { vxlan: 4789, linuxVxlan: 8472, geneve: 6081, tzsp: 37008 } as const;
const UDP_BYTES = 8;
const Protocol = { icmp: 1, igmp: 2, udp: 17, fragment: 44, icmpv6: 58 } as const;
const CONTROL_PROTOCOLS: number[] = [Protocol.icmp, Protocol.igmp, Protocol.icmpv6];
/** RFC 8200 §4: hop-by-hop options, routing, fragment and destination options. */
const IPV6_EXTENSIONS = [0, 43, Protocol.fragment, 60];

const ETHERNET_BRIDGING = 0x6558;
const GENEVE_CONTROL = 0x80;
const TzspTag = { padding: 0, end: 1 } as const;
const TZSP_LINKS: Record<number, Layer | undefined> = { 1: ethernet, 7: (_walk, at) => at, 18: wireless };

/** RFC 7348 §5. */
const vxlan: Layer = (walk, at) => ethernet(walk, at + 8);

/** RFC 8926 §3.4: the version and the options' length in words, flags, and an EtherType. */
function geneve(walk: LinkWalk, start: number): number {
  const { bytes, end } = walk;
  if (start + 8 > end) return Skip.cutOff;
  if (bytes[start] >> 6 !== 0) return Skip.mirrorForm;
  if (bytes[start + 1] & GENEVE_CONTROL) return Skip.collector;
  const at = start + 8 + 4 * bytes[start];
  if (at > end) return Skip.cutOff;
  const type = read16(bytes, start + 2);
  return type === ETHERNET_BRIDGING ? ethernet(walk, at) : afterEtherType(walk, at, type);
}

/** Wireshark's packet-tzsp.c: version 1, a type (0 and 1 hold a frame), the frame's link layer, and a list of tags. */
function tzsp(walk: LinkWalk, start: number): number {
  const { bytes, end } = walk;
  if (start + 4 > end) return Skip.cutOff;
  if (bytes[start] === 1 && bytes[start + 1] > 1) return Skip.collector;
  const link = TZSP_LINKS[read16(bytes, start + 2)];
  if (bytes[start] !== 1 || !link) return Skip.mirrorForm;
  for (let at = start + 4; at + 1 < end; at += bytes[at] === TzspTag.padding ? 1 : 2 + bytes[at + 1]) {
    if (bytes[at] === TzspTag.end) return link(walk, at + 1);
  }
  return Skip.cutOff;
}

const CARRIERS: Record<number, Layer | undefined> = {
  [UdpPort.vxlan]: vxlan,
  [UdpPort.linuxVxlan]: vxlan,
  [UdpPort.geneve]: geneve,
  [UdpPort.tzsp]: tzsp,
};

/**
 * Takes what a layer found, and gives where its UDP header is if that may carry a mirrored frame. Otherwise it gives
 * `Skip.collector` for what any collector sees, such as ARP and its own "port unreachable", or `Skip.notMirrored`.
 */
export function findCarrier({ bytes, end }: LinkWalk, ip: number): number {
  if (ip < 0) return Skip.collector;
  const version = bytes[ip] >> 4;
  if ((version !== 4 && version !== 6) || ip + (version === 4 ? IPV4_BYTES : IPV6_BYTES) > end) return Skip.notMirrored;
  if (groupScopeAt(bytes, ip + (version === 4 ? 16 : 24), version) || (version === 4 && isLaterFragment(bytes, ip)))
    return Skip.collector;
  let protocol = bytes[ip + (version === 4 ? 9 : 6)];
  let at = ip + (version === 4 ? (bytes[ip] & 15) * 4 : IPV6_BYTES);
  while (version === 6 && IPV6_EXTENSIONS.includes(protocol) && at + 8 <= end) {
    const isFragment = protocol === Protocol.fragment;
    if (isFragment && read16(bytes, at + 2) >> 3 !== 0) return Skip.collector;
    protocol = bytes[at];
    at += isFragment ? 8 : 8 + 8 * bytes[at + 1];
  }
  if (CONTROL_PROTOCOLS.includes(protocol)) return Skip.collector;
  const isUdp = protocol === Protocol.udp && at >= ip + IPV4_BYTES && at + UDP_BYTES <= end;
  return isUdp && CARRIERS[read16(bytes, at + 2)] ? at : Skip.notMirrored;
}

/** What the frame in the packet at `ip` holds. `udp` is from `findCarrier`. */
export function unwrapCarrier(walk: LinkWalk, ip: number, udp: number): number {
  const outerEnd = ip + statedIpBytes(walk, ip);
  walk.enterMirror(outerEnd > udp ? outerEnd : Infinity);
  return CARRIERS[read16(walk.bytes, udp + 2)]?.(walk, udp + UDP_BYTES) ?? Skip.mirrorForm;
}
