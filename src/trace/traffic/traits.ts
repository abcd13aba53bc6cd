// The fields of a packet by which traffic is grouped, and which a filter can test.
import type { PacketBatch } from '../../capture/batch.js';
import { LinkType } from '../../capture/link-types.js';
import { addressHash } from '../../digest/features.js';
import { Protocol, read16, type IpLayout } from '../../digest/ip-layout.js';

/** `tcp` is any segment but a SYN or a reset, and `other` any packet of no other kind. */
export const KINDS = [
  ...['syn', 'syn-ack', 'reset', 'tcp', 'udp'],
  ...['ping', 'ping-reply', 'icmp-error', 'fragment', 'other'],
] as const;
export type TrafficKind = (typeof KINDS)[number];

/** The places in a list of traits. Addresses are hashes. */
export const enum At {
  version,
  protocol,
  kind,
  destination,
  port,
  source,
  sourcePort,
  bytes,
  hopLimit,
  window,
}
/** Stands for a field that a packet lacks, or that differs among several packets. No hash is this large. */
export const ANY = 2 ** 32;

const [SYN, RESET, ACK] = [0x02, 0x04, 0x10];
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];

export function kindOf(packet: IpLayout): TrafficKind {
  const { bytes, dataAt, protocol, version } = packet;
  if (packet.isFragment) return 'fragment';
  if (protocol === Protocol.tcp && packet.hasHeader(14)) {
    const flags = bytes[dataAt + 13];
    return flags & RESET ? 'reset' : !(flags & SYN) ? 'tcp' : flags & ACK ? 'syn-ack' : 'syn';
  }
  if (protocol === Protocol.udp) return 'udp';
  if (packet.isIcmpError) return 'icmp-error';
  const type = packet.isIcmp && packet.hasHeader(1) ? bytes[dataAt] : -1;
  return type === (version === 4 ? 8 : 128) ? 'ping' : type === (version === 4 ? 0 : 129) ? 'ping-reply' : 'other';
}

export function traitsOf(packet: IpLayout): number[] {
  const { bytes, dataAt, addressBytes } = packet;
  const hasPorts = packet.hasPorts && !packet.isFragment;
  return [
    packet.version,
    packet.protocol,
    KINDS.indexOf(kindOf(packet)),
    addressHash(bytes, packet.destinationAt, addressBytes),
    hasPorts ? read16(bytes, dataAt + 2) : ANY,
    addressHash(bytes, packet.sourceAt, addressBytes),
    hasPorts ? read16(bytes, dataAt) : ANY,
    packet.totalBytes,
    bytes[packet.hopLimitAt],
    hasPorts && packet.protocol === Protocol.tcp && packet.hasHeader(16) ? read16(bytes, dataAt + 14) : ANY,
  ];
}

/** A tcpdump filter must step over each. */
export function vlanTagsOf(batch: PacketBatch, row: number): number {
  if (batch.interfaces[batch.interface[row]]?.linkType !== LinkType.ethernet) return 0;
  const typeAt = batch.frameOffset[row] + 12;
  let tags = 0;
  while (typeAt + 4 * tags + 2 < batch.ipOffset[row] && VLAN_TYPES.includes(read16(batch.bytes, typeAt + 4 * tags)))
    tags++;
  return tags;
}
