// Offload and reassembly cut the same bytes differently at the two ends of a link, so the two captures have no key in
// common. A coarse key is what they do share: a TCP connection and a stretch of its data, or the start of a datagram.
// It is laid out as a key is, with a flag that no real packet has, so routers answer for it as for any other.
import { IpLayout, Protocol, read32, write16 } from './ip-layout.js';
import { DEFAULT_DIGEST_BYTES } from './key.js';

/** TCP's sequence numbers are taken in blocks of this many bytes. */
const BLOCK_BYTES = 1 << 14;
const DATAGRAM_BYTES = 12;
const TCP_BYTES = 20;
/** RFC 791 §3.1: a datagram up to this size is never fragmented in practice. */
const SMALLEST_CUT_BYTES = 576;
const ETHERNET_MTU = 1500;
/** The bit of IPv4's flags that must be zero. For IPv6, it is a traffic class, which a key otherwise masks. */
const MARK = 0x80;

const layout = new IpLayout();

function tcpDataBytes(packet: IpLayout): number {
  if (packet.protocol !== Protocol.tcp || !packet.hasHeader(13)) return 0;
  return packet.payloadBytes - (packet.dataAt - packet.payloadAt) - (packet.bytes[packet.dataAt + 12] >> 4) * 4;
}

function headerOf(packet: IpLayout, dataBytes: number): Uint8Array {
  const isIpv4 = packet.version === 4;
  const key = new Uint8Array((isIpv4 ? 20 : 40) + dataBytes);
  key[0] = isIpv4 ? 0x45 : 0x60;
  key[isIpv4 ? 6 : 1] = MARK;
  key[isIpv4 ? 9 : 6] = packet.protocol;
  write16(key, isIpv4 ? 2 : 4, (isIpv4 ? 20 : 0) + dataBytes);
  for (let at = 0, to = isIpv4 ? 12 : 8; at < packet.addressBytes; at++) {
    key[to + at] = packet.bytes[packet.sourceAt + at];
    key[to + packet.addressBytes + at] = packet.bytes[packet.destinationAt + at];
  }
  return key;
}

function tcpKeys(packet: IpLayout, dataBytes: number): Uint8Array[] {
  const sequence = read32(packet.bytes, packet.dataAt + 4) >>> 0;
  const keys = [];
  for (let start = sequence - (sequence % BLOCK_BYTES); start < sequence + dataBytes; start += BLOCK_BYTES) {
    const key = headerOf(packet, TCP_BYTES);
    const at = key.length - TCP_BYTES;
    for (let port = 0; port < 4; port++) key[at + port] = packet.bytes[packet.dataAt + port];
    write16(key, at + 4, start >>> 16);
    write16(key, at + 6, start);
    keys.push(key);
  }
  return keys;
}

function datagramKey(packet: IpLayout): Uint8Array {
  const key = headerOf(packet, DATAGRAM_BYTES);
  key.set(packet.bytes.subarray(packet.dataAt, packet.dataAt + DATAGRAM_BYTES), key.length - DATAGRAM_BYTES);
  if (packet.version === 4) key.set(packet.bytes.subarray(packet.start + 4, packet.start + 6), 4);
  if (packet.protocol === Protocol.udp) write16(key, key.length - DATAGRAM_BYTES + 6, 0);
  return key;
}

function keysOf(packet: IpLayout, wholeAboveBytes: number): Uint8Array[] {
  const dataBytes = tcpDataBytes(packet);
  if (dataBytes > 0) return tcpKeys(packet, dataBytes);
  const mayBeCut = packet.moreFragments || packet.totalBytes > wholeAboveBytes;
  return mayBeCut && packet.hasHeader(DATAGRAM_BYTES) ? [datagramKey(packet)] : [];
}

/** Shorter keys end before TCP says how long its header is. */
export const hasCoarseKeys = (digestBytes: number): boolean => digestBytes >= DEFAULT_DIGEST_BYTES;

/** Those that a router records for a packet, or for its key. Most packets that hold no TCP data have none. */
export function coarseKeysToRecord(packet: IpLayout): Uint8Array[] {
  return keysOf(packet, ETHERNET_MTU);
}

/** The one to ask for, where a neighbour did not see a key. */
export function coarseKeyToAsk(key: Uint8Array): Uint8Array | undefined {
  layout.read(key);
  return isCoarse(key) ? undefined : keysOf(layout, SMALLEST_CUT_BYTES).at(0);
}

export function isCoarse(key: Uint8Array): boolean {
  return key[0] >> 4 === 4 ? key[6] === MARK && key[7] === 0 && key.length <= 40 : key[1] === MARK;
}
