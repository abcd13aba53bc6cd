// Offload and reassembly cut the same bytes differently at the two ends of a link, so the two captures have no key in
// common. A coarse key is what they do share: a TCP connection and a stretch of its data, or the start of a datagram.
// It is laid out as a key is, with a flag that no real packet has, so routers answer for it as for any other.
import { IpLayout, Protocol, read16, read32, write16, write32 } from './ip-layout.js';
import { DEFAULT_DIGEST_BYTES } from './key.js';

/** TCP's sequence numbers are taken in blocks of this many bytes. */
const BLOCK_BYTES = 1 << 14;
const DATAGRAM_BYTES = 12;
const TCP_BYTES = 20;
/** RFC 791 §3.1: a datagram up to this size is never fragmented in practice. */
const SMALLEST_CUT_BYTES = 576;
export const ETHERNET_MTU = 1500;
/** The bit of IPv4's flags that must be zero. For IPv6, it is a traffic class, which a key otherwise masks. */
const MARK = 0x80;

export const MAX_COARSE_KEY_BYTES = 40 + TCP_BYTES;

const layout = new IpLayout();
const scratch = new Uint8Array(MAX_COARSE_KEY_BYTES);

function tcpDataBytes(packet: IpLayout): number {
  if (packet.protocol !== Protocol.tcp || !packet.hasHeader(13)) return 0;
  return packet.payloadBytes - (packet.dataAt - packet.payloadAt) - (packet.bytes[packet.dataAt + 12] >> 4) * 4;
}

/** Writes all but the last `dataBytes`, which it clears. Returns where those start. */
function writeHeader(packet: IpLayout, dataBytes: number, key: Uint8Array): number {
  const { bytes, addressBytes, sourceAt, destinationAt } = packet;
  const isIpv4 = packet.version === 4;
  const headerBytes = isIpv4 ? 20 : 40;
  for (let at = 0; at < headerBytes + dataBytes; at++) key[at] = 0;
  key[0] = isIpv4 ? 0x45 : 0x60;
  key[isIpv4 ? 6 : 1] = MARK;
  key[isIpv4 ? 9 : 6] = packet.protocol;
  write16(key, isIpv4 ? 2 : 4, (isIpv4 ? 20 : 0) + dataBytes);
  for (let at = 0, to = isIpv4 ? 12 : 8; at < addressBytes; at++) {
    key[to + at] = bytes[sourceAt + at];
    key[to + addressBytes + at] = bytes[destinationAt + at];
  }
  return headerBytes;
}

function writeTcpKey(packet: IpLayout, dataBytes: number, index: number, key: Uint8Array): number {
  const sequence = read32(packet.bytes, packet.dataAt + 4);
  const offset = sequence & (BLOCK_BYTES - 1);
  if (index * BLOCK_BYTES >= offset + dataBytes) return 0;
  const at = writeHeader(packet, TCP_BYTES, key);
  write32(key, at, read32(packet.bytes, packet.dataAt));
  write32(key, at + 4, (sequence - offset + index * BLOCK_BYTES) | 0);
  return at + TCP_BYTES;
}

function writeDatagramKey(packet: IpLayout, key: Uint8Array): number {
  const at = writeHeader(packet, DATAGRAM_BYTES, key);
  for (let next = 0; next < DATAGRAM_BYTES; next++) key[at + next] = packet.bytes[packet.dataAt + next];
  if (packet.version === 4) write16(key, 4, read16(packet.bytes, packet.start + 4));
  if (packet.protocol === Protocol.udp) write16(key, at + 6, 0);
  return at + DATAGRAM_BYTES;
}

/**
 * Writes one of the coarse keys that a router records for a packet, or for its key, and returns its length. Past the
 * last it returns 0. Most packets that hold no TCP data have none.
 */
export function writeCoarseKey(
  packet: IpLayout,
  index: number,
  key: Uint8Array,
  wholeAboveBytes = ETHERNET_MTU,
): number {
  const dataBytes = tcpDataBytes(packet);
  if (dataBytes > 0) return writeTcpKey(packet, dataBytes, index, key);
  const mayBeCut = packet.moreFragments || packet.totalBytes > wholeAboveBytes;
  return index === 0 && mayBeCut && packet.hasHeader(DATAGRAM_BYTES) ? writeDatagramKey(packet, key) : 0;
}

function keysOf(packet: IpLayout, wholeAboveBytes: number): Uint8Array[] {
  const keys = [];
  for (let length; (length = writeCoarseKey(packet, keys.length, scratch, wholeAboveBytes)) > 0;)
    keys.push(scratch.slice(0, length));
  return keys;
}

/** Coarse keys need the length of TCP's header, which a key shorter than the default does not reach. */
export const hasCoarseKeys = (digestBytes: number): boolean => digestBytes >= DEFAULT_DIGEST_BYTES;

/** All that `writeCoarseKey` gives. */
export function coarseKeysToRecord(packet: IpLayout): Uint8Array[] {
  return keysOf(packet, ETHERNET_MTU);
}

/** The coarse key to ask a neighbour for, if it did not see the packet's own key. */
export function coarseKeyToAsk(key: Uint8Array): Uint8Array | undefined {
  layout.read(key);
  return isCoarse(key) ? undefined : keysOf(layout, SMALLEST_CUT_BYTES).at(0);
}

export function isCoarse(key: Uint8Array): boolean {
  return key[0] >> 4 === 4 ? key[1] === 0 && key[6] === MARK && key[7] === 0 && key.length <= 40 : key[1] === MARK;
}
