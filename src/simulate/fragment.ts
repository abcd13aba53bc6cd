// Cutting a datagram into fragments, and putting it together again.
import { Protocol, write16, write32 } from '../digest/ip-layout.js';
import { SimulatedPacket } from './simulated-packet.js';

const IPV6_BYTES = 40;
const FRAGMENT_HEADER_BYTES = 8;

/** Where IPv4's identification is, or the low half of an IPv6 fragment's. */
export const idAt = (packet: SimulatedPacket): number => (packet.version === 4 ? 4 : packet.payloadAt + 6);

/** An IPv6 router fragments only what it has reassembled itself (RFC 8200 §4.5). */
export function mayFragment(packet: SimulatedPacket, mtu: number, isReassembled = false): boolean {
  if (packet.version === 6) return isReassembled && mtu >= IPV6_BYTES + FRAGMENT_HEADER_BYTES + 8;
  const fits = mtu >= packet.payloadAt + 8 && packet.fragmentOffset + packet.totalBytes <= 0xffff;
  return (packet.bytes[6] & 0x40) === 0 && fits;
}

/** As RFC 791 §3.2, except that only the first fragment keeps the options. `ipv6Id` is for an IPv6 packet. */
export function fragment(packet: SimulatedPacket, mtu: number, ipv6Id: number): SimulatedPacket[] {
  const fragments = [];
  for (let done = 0; done < packet.payloadBytes;) {
    const headerBytes = packet.version === 6 ? IPV6_BYTES + FRAGMENT_HEADER_BYTES : done === 0 ? packet.payloadAt : 20;
    const left = packet.payloadBytes - done;
    const size = headerBytes + left <= mtu ? left : (mtu - headerBytes) & ~7;
    const payload = packet.bytes.subarray(packet.payloadAt + done, packet.payloadAt + done + size);
    const bytes = new Uint8Array(headerBytes + payload.length);
    bytes.set(packet.bytes.subarray(0, headerBytes));
    bytes.set(payload, headerBytes);
    const [offset, isMore] = [packet.fragmentOffset + done, size < left || packet.moreFragments];
    if (packet.version === 4) {
      bytes[0] = 0x40 | (headerBytes / 4);
      write16(bytes, 6, (isMore ? 0x2000 : 0) | (offset / 8));
    } else {
      bytes[6] = Protocol.fragment;
      write32(bytes, IPV6_BYTES, (packet.protocol << 24) | offset | Number(isMore));
      write32(bytes, IPV6_BYTES + 4, ipv6Id);
    }
    fragments.push(SimulatedPacket.resized(bytes, headerBytes + size));
    done += size;
  }
  return fragments;
}

/** What the fragments of one datagram share. Nothing for a packet that is not one that can be reassembled. */
export function datagramName(packet: SimulatedPacket): string | undefined {
  if (!packet.isFragment || (packet.version === 6 && packet.payloadAt !== IPV6_BYTES)) return undefined;
  const id = packet.bytes.subarray(idAt(packet) - (packet.version === 6 ? 2 : 0), idAt(packet) + 2);
  return `${packet.source().join()} ${packet.destination().join()} ${packet.protocol} ${id.join()}`;
}

/** The datagram, if these are all of its fragments, in any order, and none overlaps another. */
export function reassemble(fragments: readonly SimulatedPacket[]): SimulatedPacket | undefined {
  const sorted = fragments.toSorted((first, second) => first.fragmentOffset - second.fragmentOffset);
  let length = 0;
  for (const [at, each] of sorted.entries()) {
    if (each.fragmentOffset !== length || each.moreFragments !== at < sorted.length - 1) return undefined;
    length += each.end - each.dataAt;
  }
  const [first] = sorted;
  if (first.payloadAt + length > 0xffff) return undefined;
  const bytes = new Uint8Array(first.payloadAt + length);
  bytes.set(first.bytes.subarray(0, first.payloadAt));
  for (const each of sorted)
    bytes.set(each.bytes.subarray(each.dataAt, each.end), first.payloadAt + each.fragmentOffset);
  bytes[6] = first.version === 4 ? 0 : first.protocol;
  return SimulatedPacket.resized(bytes);
}
