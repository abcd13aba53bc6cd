// A packet's key: its first bytes, without anything that an ordinary router may change.
import { IpLayout, Protocol, write16 } from './ip-layout.js';

export const MIN_DIGEST_BYTES = 20;
export const MAX_DIGEST_BYTES = 128;
export const DEFAULT_DIGEST_BYTES = 40;
/** IPv6's header is 20 bytes longer than the one that `digestBytes` counts. */
export const MAX_KEY_BYTES = MAX_DIGEST_BYTES + 20;

const TCP_MSS_OPTION = 2;

/** Where the TCP or UDP checksum is, or −1. Offload leaves it unfinished, and MSS clamping changes it. */
export function checksumAt(packet: IpLayout): number {
  if (packet.fragmentOffset > 0) return -1;
  return packet.protocol === Protocol.tcp
    ? packet.dataAt + 16
    : packet.protocol === Protocol.udp
      ? packet.dataAt + 6
      : -1;
}

/** Where the value of the TCP MSS option is (RFC 9293 §3.1), looking only at the bytes before `end`, or −1. */
export function mssAt(packet: IpLayout, end: number): number {
  const { bytes, dataAt } = packet;
  if (dataAt + 22 >= end || packet.protocol !== Protocol.tcp || packet.fragmentOffset > 0) return -1;
  const optionsEnd = Math.min(end, dataAt + (bytes[dataAt + 12] >> 4) * 4);
  for (let at = dataAt + 20; at + 2 < optionsEnd && bytes[at] !== 0;) {
    if (bytes[at] === TCP_MSS_OPTION && bytes[at + 1] === 4) return at + 2;
    at += bytes[at] === 1 ? 1 : Math.max(2, bytes[at + 1]);
  }
  return -1;
}

/** The largest `digestBytes` for which the capture holds this packet's whole key. */
export function digestBytesThatFit(packet: IpLayout): number {
  return 20 + packet.end - packet.payloadAt;
}

/** Writes the key into `key` at `keyAt` and returns its length, or 0 if the capture cut some of it off. */
export function writeKey(packet: IpLayout, digestBytes: number, key: Uint8Array, keyAt = 0): number {
  const { bytes, start, payloadAt } = packet;
  const end = payloadAt + Math.min(packet.payloadBytes, digestBytes - 20);
  if (end > packet.end) return 0;

  const headerBytes = packet.version === 4 ? 20 : 40;
  const destinationAt = headerBytes - packet.addressBytes;
  const shift = keyAt + headerBytes - payloadAt;
  if (payloadAt === start + headerBytes) copyBytes(bytes, start, end, key, keyAt);
  else {
    copyBytes(bytes, start, start + destinationAt, key, keyAt);
    copyBytes(bytes, packet.destinationAt, packet.destinationAt + packet.addressBytes, key, keyAt + destinationAt);
    copyBytes(bytes, payloadAt, end, key, payloadAt + shift);
  }

  // The lengths are those of a packet without options, since routers may add and drop options.
  if (packet.version === 4) {
    write16(key, keyAt, 0x4500);
    write16(key, keyAt + 2, Math.min(20 + packet.payloadBytes, 0xffff));
    key[keyAt + 8] = key[keyAt + 10] = key[keyAt + 11] = 0;
    // The reserved flag alone is what marks a coarse key, so a real packet that has it gets a mark of its own.
    if (key[keyAt + 6] === 0x80 && key[keyAt + 7] === 0) key[keyAt + 1] = 1;
  } else {
    write16(key, keyAt, 0x6000);
    key[keyAt + 2] = key[keyAt + 3] = key[keyAt + 7] = 0;
    write16(key, keyAt + 4, Math.min(packet.payloadBytes, 0xffff));
    key[keyAt + 6] = packet.nextHeader;
  }
  maskField(key, checksumAt(packet), shift, end);
  maskField(key, mssAt(packet, end), shift, end);
  return end + shift - keyAt;
}

/** Four at a time, since for so few bytes the loop costs more than the copying, and `set` more than both. */
export function copyBytes(from: Uint8Array, at: number, end: number, to: Uint8Array, toAt: number): void {
  for (; at + 4 <= end; at += 4, toAt += 4) {
    to[toAt] = from[at];
    to[toAt + 1] = from[at + 1];
    to[toAt + 2] = from[at + 2];
    to[toAt + 3] = from[at + 3];
  }
  while (at < end) to[toAt++] = from[at++];
}

function maskField(key: Uint8Array, at: number, shift: number, end: number): void {
  if (at < 0) return;
  if (at < end) key[at + shift] = 0;
  if (at + 1 < end) key[at + 1 + shift] = 0;
}

/** Gives the first so many bytes of a reused buffer, without a new object for each packet. */
export function prefixesOf(buffer: Uint8Array): (length: number) => Uint8Array {
  const views = new Array<Uint8Array | undefined>(buffer.length + 1).fill(undefined);
  return (length) => (views[length] ??= buffer.subarray(0, length));
}

const scratchKey = new Uint8Array(MAX_KEY_BYTES);

/** The key in a buffer of its own, for paths where an object per packet does no harm. */
export function keyOf(packet: IpLayout, digestBytes: number): Uint8Array | undefined {
  const length = writeKey(packet, digestBytes, scratchKey);
  return length === 0 ? undefined : scratchKey.slice(0, length);
}

/** The layout of a key, or of a whole packet that is known to be well-formed. */
export function layoutOf(bytes: Uint8Array): IpLayout {
  const layout = new IpLayout();
  layout.read(bytes);
  return layout;
}

export function sameBytes(first: Uint8Array, second: Uint8Array): boolean {
  if (first === second || first.length !== second.length) return first === second;
  // Keys are too short for Buffer.compare to earn the cost of calling it.
  for (let at = 0; at < first.length; at++) if (first[at] !== second[at]) return false;
  return true;
}
