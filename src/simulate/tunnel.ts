import { TunnelPort } from '../digest/carried.js';
import { Protocol, write16 } from '../digest/ip-layout.js';
import type { TunnelKind } from '../topology/model.js';
import { setHeaderChecksum } from './checksum.js';
import { ipv4Packet } from './icmp-error.js';
import { SimulatedPacket } from './simulated-packet.js';

/** The outer headers are always IPv4. */
export const TUNNEL_OVERHEAD: Record<TunnelKind, number> = { ipip: 20, gre: 24, vxlan: 50, geneve: 50, gtp: 36 };

export function encapsulate(
  inner: SimulatedPacket,
  kind: TunnelKind,
  id: number,
  source: Uint8Array,
  destination: Uint8Array,
): SimulatedPacket {
  const overhead = TUNNEL_OVERHEAD[kind];
  const length = overhead + inner.totalBytes;
  const ipip = inner.version === 4 ? Protocol.ipip : Protocol.ipv6;
  const protocol = kind === 'ipip' ? ipip : kind === 'gre' ? Protocol.gre : Protocol.udp;
  const bytes = ipv4Packet(overhead + inner.bytes.length, id, protocol, source, destination);
  write16(bytes, 2, length);
  setHeaderChecksum(bytes);
  if (kind !== 'ipip' && kind !== 'gre') {
    // UDP without a checksum. Each of these headers names network, or tunnel, number 1.
    write16(bytes, 20, 49152);
    write16(bytes, 22, TunnelPort[kind]);
    write16(bytes, 24, length - 20);
    const macs = [2, 0, ...destination, 2, 0, ...source];
    const headers = {
      // RFC 7348 §5 and RFC 8926 §3.4, each with an Ethernet header after it; 3GPP TS 29.281 §5.1.
      vxlan: [8, 0, 0, 0, 0, 0, 1, 0, ...macs],
      geneve: [0, 0, 0x65, 0x58, 0, 0, 1, 0, ...macs],
      gtp: [0x30, 0xff, inner.totalBytes >> 8, inner.totalBytes, 0, 0, 0, 1],
    };
    bytes.set(headers[kind], 28);
  }
  if (kind !== 'ipip' && kind !== 'gtp') write16(bytes, overhead - 2, inner.version === 4 ? 0x0800 : 0x86dd);
  bytes.set(inner.bytes, overhead);
  return new SimulatedPacket(bytes, length);
}
