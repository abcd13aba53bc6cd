// A flow is what a NAT changes of a packet: its addresses and ports. A flow key holds those and nothing else, as
// protocol, sort of ports, two zero bytes, both ports and both addresses. This is part of the archive format.
import { Protocol, read16, write16, IpLayout } from './ip-layout.js';
import { copyBytes, layoutOf } from './key.js';

const PORTS_AT = 4;
const ADDRESSES_AT = 8;
export const MAX_FLOW_BYTES = ADDRESSES_AT + 32;

/** A ping's identifier stands for the port of whoever asked (RFC 5508 §3.1). */
const Ports = { none: 0, both: 1, request: 2, reply: 3 } as const;

const layout = new IpLayout();

const addressBytesOf = (flow: Uint8Array): number => (flow.length - ADDRESSES_AT) / 2;

function portsOf(packet: IpLayout): number {
  if (packet.hasPorts) return Ports.both;
  if (!packet.isIcmp || !packet.hasHeader(8)) return Ports.none;
  const type = packet.bytes[packet.dataAt];
  const isIpv4 = packet.version === 4;
  return type === (isIpv4 ? 8 : 128) ? Ports.request : type === (isIpv4 ? 0 : 129) ? Ports.reply : Ports.none;
}

/** Returns the flow key's length. `packet` may be a key. */
export function writeFlow(packet: IpLayout, flow: Uint8Array): number {
  const { bytes, dataAt, addressBytes, sourceAt, destinationAt } = packet;
  const ports = portsOf(packet);
  for (let at = 2; at < ADDRESSES_AT; at++) flow[at] = 0;
  flow[0] = packet.protocol;
  flow[1] = ports;
  if (ports === Ports.both) copyBytes(bytes, dataAt, dataAt + 4, flow, PORTS_AT);
  else if (ports !== Ports.none) copyBytes(bytes, dataAt + 4, dataAt + 6, flow, PORTS_AT + 2 * (ports - Ports.request));
  copyBytes(bytes, sourceAt, sourceAt + addressBytes, flow, ADDRESSES_AT);
  copyBytes(bytes, destinationAt, destinationAt + addressBytes, flow, ADDRESSES_AT + addressBytes);
  return ADDRESSES_AT + 2 * addressBytes;
}

/** The sum of the words of a flow key that ICMP's checksum covers: ICMPv6's takes in the addresses (RFC 4443 §2.3). */
function coveredSum(flow: Uint8Array): number {
  let sum = 0;
  for (let at = PORTS_AT; at < (flow[0] === Protocol.icmp ? ADDRESSES_AT : flow.length); at += 2)
    sum += read16(flow, at);
  return sum;
}

/** A copy of a key of the flow `from`, as it would be in the flow `to`. */
export function movedKey(key: Uint8Array, from: Uint8Array, to: Uint8Array): Uint8Array {
  const moved = new Uint8Array(key.length);
  moved.set(key);
  const packet = layout;
  packet.read(moved);
  const { dataAt, sourceAt } = packet;
  copyBytes(to, ADDRESSES_AT, to.length, moved, sourceAt);
  if (to[1] === Ports.both) copyBytes(to, PORTS_AT, ADDRESSES_AT, moved, dataAt);
  else if (to[1] !== Ports.none) write16(moved, dataAt + 4, read16(to, PORTS_AT + 2 * (to[1] - Ports.request)));
  // Keys keep ICMP's checksum, which a NAT corrects (RFC 1624).
  if (packet.isIcmp && packet.hasHeader(4)) {
    const sum = read16(moved, dataAt + 2) + coveredSum(from) - coveredSum(to);
    write16(moved, dataAt + 2, ((sum % 0xffff) + 0xffff) % 0xffff);
  }
  return moved;
}

function differ(first: Uint8Array, second: Uint8Array, at: number, count: number): boolean {
  for (const end = at + count; at < end; at++) if (first[at] !== second[at]) return true;
  return false;
}

/** The ends, as 1 for the source and 2 for the destination, at which two flows of one IP version have different ports. */
export function changedPorts(first: Uint8Array, second: Uint8Array): number {
  return Number(differ(first, second, PORTS_AT, 2)) + 2 * Number(differ(first, second, PORTS_AT + 2, 2));
}

/** The same for their addresses. */
export function changedAddresses(first: Uint8Array, second: Uint8Array): number {
  const size = addressBytesOf(first);
  return (
    Number(differ(first, second, ADDRESSES_AT, size)) + 2 * Number(differ(first, second, ADDRESSES_AT + size, size))
  );
}

/** Offload gives each piece its own length, identification, sequence number and flags: these bytes of its key. */
const CUT_BYTES = [
  [2, 3, 4, 5, 24, 25, 26, 27, 33],
  [4, 5, 44, 45, 46, 47, 53],
];
export const cutBytesOf = (isIpv6: boolean): readonly number[] => CUT_BYTES[Number(isIpv6)];

/** The bytes that `writeEnds` takes. */
export const bytesOfEnds = (ends: number, isIpv6: boolean): number => ((ends + 1) >> 1) * (isIpv6 ? 18 : 6);

/** Writes the port and the address of each of these ends. Returns where that stops. */
export function writeEnds(flow: Uint8Array, ends: number, bytes: Uint8Array, at: number): number {
  const size = addressBytesOf(flow);
  for (let end = 0; end < 2; end++) {
    if (((ends >> end) & 1) === 0) continue;
    copyBytes(flow, PORTS_AT + 2 * end, PORTS_AT + 2 * end + 2, bytes, at);
    copyBytes(flow, ADDRESSES_AT + size * end, ADDRESSES_AT + size * (end + 1), bytes, at + 2);
    at += 2 + size;
  }
  return at;
}

/** A copy of a flow key, with the ends that `writeEnds` wrote. */
export function withEnds(flow: Uint8Array, ends: number, bytes: Uint8Array, at: number): Uint8Array {
  const [other, size] = [flow.slice(), addressBytesOf(flow)];
  for (let end = 0; end < 2; end++) {
    if (((ends >> end) & 1) === 0) continue;
    other.set(bytes.subarray(at, at + 2), PORTS_AT + 2 * end);
    other.set(bytes.subarray(at + 2, (at += 2 + size)), ADDRESSES_AT + size * end);
  }
  return other;
}

export const isIpv6Flow = (flow: Uint8Array): boolean => flow.length === MAX_FLOW_BYTES;

/** Whether `packet` is one whole TCP or UDP packet or ping, whose key holds its ports. The kernel tests the same. */
function isMappable(packet: IpLayout): boolean {
  const checksum = packet.isIcmp ? read16(packet.bytes, packet.dataAt + 2) : 1;
  // Both of these checksums stand for zero, so the one that a NAT wrote cannot be worked out.
  return !packet.isFragment && packet.hasHeader(8) && portsOf(packet) !== Ports.none && checksum % 0xffff !== 0;
}

/** What a NAT keeps of a key: all but its flow. Nothing if the key has no flow to speak of. */
export function keptOf(key: Uint8Array, flow: Uint8Array): Uint8Array | undefined {
  if (!isMappable(layoutOf(key))) return undefined;
  return movedKey(
    key,
    flow,
    flow.map((byte, at) => (at < 2 ? byte : 0)),
  );
}
