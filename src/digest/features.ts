// The parts of a packet that a box may keep, as one row of whole numbers. IPv4 and IPv6 get the same row where they
// mean the same, so that a packet can be recognised after NAT64.
import { readQuoted } from './carried.js';
import { IpLayout, Protocol, read16, read32 } from './ip-layout.js';
import { groupScopeOf, isNeighbourDiscovery, staysOnLink } from './packet-facts.js';

/** The columns of a row. A packet that lacks a field has 0 there. */
export const Field = {
  /** Addresses are hashed to 32 bits. */
  source: 0,
  destination: 1,
  /** The identification, or the flow label of an IPv6 packet that is not a fragment. */
  id: 2,
  /** A ping's identifier stands for the port of whoever asked (RFC 5508 §3.1). */
  sourcePort: 3,
  destinationPort: 4,
  sequence: 5,
  acknowledgement: 6,
  /** TCP's timestamp option. */
  stamp: 7,
  window: 8,
  /** What no box changes: the protocol, and TCP's main flags or the sort of ICMP message. */
  kind: 9,
  /** Of the payload after the transport header; UNKNOWN_SIZE for a fragment that does not tell. */
  size: 10,
  /** Hashes of the payload's first 8 and first 64 bytes, or 0 if the capture cut them off. */
  head: 11,
  body: 12,
  /** The part of its datagram that it holds, as offset << 16 | length. */
  extent: 13,
  /** The flow that it would be an answer to: its own reversed, or the one that an ICMP error quotes. */
  answered: 14,
  marks: 15,
} as const;
export const FIELDS = 16;
export const UNKNOWN_SIZE = -1;

/** Bits of `kind`, above the protocol. */
export const Kind = { fin: 1 << 8, syn: 2 << 8, rst: 4 << 8, ack: 16 << 8, laterFragment: 1 << 24 } as const;
/** Bits of `marks`. */
export const Mark = {
  fragment: 1,
  ipv6: 2,
  /** Or perhaps to a subnet's broadcast address. Either way it need not be forwarded. */
  toGroup: 4,
  linkOnly: 8,
  timeExceeded: 16,
  encrypted: 32,
  discovery: 64,
} as const;

const HEAD_BYTES = 8;
const BODY_BYTES = 64;
const TCP_MAIN_FLAGS = 0x17;
const TCP_TIMESTAMPS = 8;
const ESP = 50;
/** IPsec through a NAT (RFC 3948), and WireGuard's usual port. */
const ENCRYPTED_PORTS = [4500, 51820];
export const IcmpSort = { request: 1 << 8, reply: 2 << 8, error: 3 << 8, other: 1 << 16 } as const;

export const mixed = (hash: number, value: number): number => Math.imul(hash ^ (hash >>> 15) ^ value, 0x21f0aaad);
/** Never 0, and with its low bits as good as its high ones. */
export const finished = (hash: number): number => mixed(hash, 0) ^ (mixed(hash, 0) >>> 16) || 1;

export function addressHash(bytes: Uint8Array, at: number, size: number): number {
  let hash = read32(bytes, at);
  for (let word = at + 4; word < at + size; word += 4) hash = mixed(mixed(hash, 1), read32(bytes, word));
  return hash;
}

const flowHash = (source: number, destination: number, sourcePort: number, destinationPort: number): number =>
  finished(mixed(mixed(mixed(1, source), destination), (sourcePort << 16) | destinationPort));

/** Of the addresses and ports of the row at `at`. */
export function flowOf(rows: Int32Array, at: number): number {
  return flowHash(
    rows[at + Field.source],
    rows[at + Field.destination],
    rows[at + Field.sourcePort],
    rows[at + Field.destinationPort],
  );
}

/** The same of a flow key (flow.ts). */
export function flowOfKey(flow: Uint8Array): number {
  const size = (flow.length - 8) / 2;
  return flowHash(addressHash(flow, 8, size), addressHash(flow, 8 + size, size), read16(flow, 4), read16(flow, 6));
}

function writePayload({ bytes, end }: IpLayout, from: number, size: number, rows: Int32Array, at: number): void {
  const [headEnd, bodyEnd] = [from + Math.min(size, HEAD_BYTES), from + Math.min(size, BODY_BYTES)];
  rows[at + Field.size] = size;
  if (size <= 0 || headEnd > end) return;
  let hash = 1;
  let next = from;
  for (; next < headEnd; next++) hash = mixed(hash, bytes[next]);
  rows[at + Field.head] = finished(hash);
  if (bodyEnd > end) return;
  for (; next + 4 <= bodyEnd; next += 4) hash = mixed(hash, read32(bytes, next));
  for (; next < bodyEnd; next++) hash = mixed(hash, bytes[next]);
  rows[at + Field.body] = finished(hash);
}

function timestampOf({ bytes, dataAt, end }: IpLayout, headerBytes: number): number {
  const optionsEnd = Math.min(end, dataAt + headerBytes);
  for (
    let at = dataAt + 20;
    at + 6 <= optionsEnd && bytes[at] !== 0;
    at += bytes[at] === 1 ? 1 : Math.max(2, bytes[at + 1])
  ) {
    if (bytes[at] === TCP_TIMESTAMPS) return read32(bytes, at + 2);
  }
  return 0;
}

/** Returns the length of the transport header. */
function writeTransport(packet: IpLayout, dataBytes: number, rows: Int32Array, at: number): number {
  const { bytes, dataAt, protocol } = packet;
  if (packet.isIcmp && packet.hasHeader(8)) {
    const type = bytes[dataAt] - (packet.version === 6 ? 128 : 0);
    const isRequest = type === (packet.version === 6 ? 0 : 8);
    if (!isRequest && type !== (packet.version === 6 ? 1 : 0)) {
      rows[at + Field.kind] |= IcmpSort.other | (bytes[dataAt] << 8);
      return 4;
    }
    rows[at + Field.kind] |= isRequest ? IcmpSort.request : IcmpSort.reply;
    rows[at + (isRequest ? Field.sourcePort : Field.destinationPort)] = read16(bytes, dataAt + 4);
    return 6;
  }
  if (!packet.hasPorts) return 0;
  rows[at + Field.sourcePort] = read16(bytes, dataAt);
  rows[at + Field.destinationPort] = read16(bytes, dataAt + 2);
  if (protocol === Protocol.udp) return 8;
  if (packet.hasHeader(8)) rows[at + Field.sequence] = read32(bytes, dataAt + 4);
  if (!packet.hasHeader(16)) return dataBytes;
  const headerBytes = (bytes[dataAt + 12] >> 4) * 4;
  // Offload moves the FIN flag to the last of the pieces that it cuts.
  const flags = (bytes[dataAt + 13] & TCP_MAIN_FLAGS) << 8;
  rows[at + Field.kind] |= dataBytes > headerBytes ? flags & ~Kind.fin : flags;
  rows[at + Field.acknowledgement] = read32(bytes, dataAt + 8);
  rows[at + Field.window] = read16(bytes, dataAt + 14);
  rows[at + Field.stamp] = timestampOf(packet, headerBytes);
  return headerBytes;
}

function marksOf(packet: IpLayout, rows: Int32Array, at: number): number {
  const { bytes, destinationAt, dataAt } = packet;
  const isIpv6 = packet.version === 6;
  const isToGroup = groupScopeOf(packet) !== undefined || (!isIpv6 && bytes[destinationAt + 3] === 255);
  const isEncrypted =
    packet.protocol === ESP ||
    (packet.protocol === Protocol.udp &&
      (ENCRYPTED_PORTS.includes(rows[at + Field.sourcePort]) ||
        ENCRYPTED_PORTS.includes(rows[at + Field.destinationPort])));
  return (
    (packet.isFragment ? Mark.fragment : 0) |
    (isIpv6 ? Mark.ipv6 : 0) |
    (isToGroup ? Mark.toGroup : 0) |
    (staysOnLink(packet) ? Mark.linkOnly : 0) |
    (packet.isIcmpError && bytes[dataAt] === (isIpv6 ? 3 : 11) ? Mark.timeExceeded : 0) |
    (isNeighbourDiscovery(packet) ? Mark.discovery : 0) |
    (isEncrypted ? Mark.encrypted : 0)
  );
}

function writeAddresses(packet: IpLayout, rows: Int32Array, at: number): void {
  const { bytes, start, addressBytes, dataAt } = packet;
  rows[at + Field.source] = addressHash(bytes, packet.sourceAt, addressBytes);
  rows[at + Field.destination] = addressHash(bytes, packet.destinationAt, addressBytes);
  // RFC 7915 §5.1.1: a translator keeps the low half of an IPv6 fragment's identification.
  rows[at + Field.id] =
    packet.version === 4
      ? read16(bytes, start + 4)
      : dataAt > packet.payloadAt
        ? read16(bytes, dataAt - 2)
        : read32(bytes, start) & 0xfffff;
}

function writeContent(packet: IpLayout, rows: Int32Array, at: number): void {
  const dataBytes = Math.min(0xffff, packet.payloadBytes - (packet.dataAt - packet.payloadAt));
  writeAddresses(packet, rows, at);
  rows[at + Field.kind] =
    (packet.isIcmp ? Protocol.icmp : packet.protocol) | (packet.fragmentOffset > 0 ? Kind.laterFragment : 0);
  rows[at + Field.extent] = (packet.fragmentOffset << 16) | dataBytes;
  const headerBytes = writeTransport(packet, dataBytes, rows, at);
  writePayload(packet, packet.dataAt + headerBytes, Math.max(0, dataBytes - headerBytes), rows, at);
  if (packet.moreFragments && packet.fragmentOffset === 0) {
    const tellsSize = packet.protocol === Protocol.udp && packet.hasHeader(6);
    rows[at + Field.size] = tellsSize ? read16(packet.bytes, packet.dataAt + 4) - 8 : UNKNOWN_SIZE;
  }
}

const quoted = new IpLayout();

/** Writes a packet's row, starting at `rows[at]`. */
export function writeFeatures(packet: IpLayout, rows: Int32Array, at: number): void {
  for (let field = 0; field < FIELDS; field++) rows[at + field] = 0;
  if (readQuoted(packet, quoted) === 'ok') {
    // An error is known by the packet that it quotes, which a NAT translates the other way round.
    writeContent(quoted, rows, at);
    const [sourcePort, destinationPort] = [rows[at + Field.sourcePort], rows[at + Field.destinationPort]];
    rows[at + Field.answered] = flowOf(rows, at);
    rows[at + Field.sourcePort] = destinationPort;
    rows[at + Field.destinationPort] = sourcePort;
    rows[at + Field.acknowledgement] = rows[at + Field.id];
    rows[at + Field.kind] = Protocol.icmp | IcmpSort.error | ((rows[at + Field.kind] & 0x7f) << 17);
    rows[at + Field.extent] = packet.payloadBytes & 0xffff;
    writeAddresses(packet, rows, at);
  } else {
    writeContent(packet, rows, at);
    rows[at + Field.answered] = flowHash(
      rows[at + Field.destination],
      rows[at + Field.source],
      rows[at + Field.destinationPort],
      rows[at + Field.sourcePort],
    );
  }
  rows[at + Field.marks] = marksOf(packet, rows, at);
}
