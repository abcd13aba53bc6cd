// A model of what paths do to packets. Each rewrite changes real bytes, and knows nothing of the key.
import { read16, write16, type IpLayout } from '../../../digest/ip-layout.js';
import { checksumAt, mssAt } from '../../../digest/key.js';
import type { MaskName } from '../../../digest/masks.js';
import type { Random } from '../../../random/random.js';
import { internetChecksum, setHeaderChecksum } from '../../../simulate/checksum.js';
import { layoutOfPacket } from '../keys.js';
import type { StudyPacket } from '../packets.js';

/** The share of paths that make each rewrite. It is an assumption, not a measurement of the Internet. */
export const REWRITING_SHARE = 0.1;
/** Under what any IPv4 or IPv6 host on Ethernet offers. */
const CLAMPED_MSS = 1200;
/** RFC 791 §3.1: a no-operation, then a record-route option with room for one address. */
const RECORD_ROUTE = [1, 7, 7, 4, 0, 0, 0, 0];

/** One packet, as captured near its sender and at its destination. */
export interface Journey {
  sent: StudyPacket;
  received: StudyPacket;
}

interface Rewrite {
  share: number;
  /** The fields that it should change, from which the expected loss is reckoned. */
  changes: MaskName[];
  appliesTo(packet: IpLayout): boolean;
  /** `packet` is the layout of both ends' bytes. */
  apply(journey: Journey, packet: IpLayout, random: Random): void;
}

const hasChecksum = (packet: IpLayout): boolean => checksumAt(packet) >= 0 && checksumAt(packet) + 2 <= packet.end;

function withRecordRoute(packet: StudyPacket, option: number[]): StudyPacket {
  const bytes = Uint8Array.of(...packet.bytes.subarray(0, 20), ...option, ...packet.bytes.subarray(20));
  const totalBytes = packet.totalBytes + option.length;
  bytes[0] += option.length / 4;
  write16(bytes, 2, totalBytes);
  return { ...packet, bytes, totalBytes };
}

const forwarding: Rewrite = {
  share: 1,
  changes: ['hop limit', 'header checksum'],
  appliesTo: () => true,
  apply({ received }, { hopLimitAt }, random) {
    received.bytes[hopLimitAt] -= random.between(1, 15);
  },
};

const remarking: Rewrite = {
  share: REWRITING_SHARE,
  changes: ['traffic class'],
  appliesTo: () => true,
  apply({ received: { bytes } }, { version }, random) {
    // RFC 2474 §3: the DSCP is the first six bits of the field.
    write16(bytes, 0, read16(bytes, 0) ^ (random.between(1, 63) << (version === 4 ? 2 : 6)));
  },
};

const relabelling: Rewrite = {
  share: REWRITING_SHARE,
  changes: ['flow label'],
  appliesTo: ({ version }) => version === 6,
  apply({ received: { bytes } }, _, random) {
    write16(bytes, 2, read16(bytes, 2) ^ random.between(1, 0xffff));
  },
};

const clamping: Rewrite = {
  share: REWRITING_SHARE,
  changes: ['MSS', 'transport checksum'],
  appliesTo(packet) {
    const at = mssAt(packet, packet.end);
    return at >= 0 && at + 2 <= packet.end && read16(packet.bytes, at) > CLAMPED_MSS;
  },
  apply({ received: { bytes } }, packet) {
    const sum = (): number => internetChecksum(bytes, packet.dataAt, packet.end);
    const before = sum();
    write16(bytes, mssAt(packet, packet.end), CLAMPED_MSS);
    // RFC 1624: the checksum moves by as much as the sum did, so the rest of the packet is not needed.
    const at = checksumAt(packet);
    write16(bytes, at, (read16(bytes, at) + sum() - before + 0xffff) % 0xffff);
  },
};

const offload: Rewrite = {
  share: REWRITING_SHARE,
  changes: ['transport checksum'],
  appliesTo: hasChecksum,
  apply({ sent: { bytes } }, packet) {
    // Until the card finishes it, the field holds the sum of the pseudo-header.
    const { sourceAt, addressBytes, protocol, payloadBytes } = packet;
    const unfinished = internetChecksum(bytes, sourceAt, sourceAt + 2 * addressBytes, protocol + payloadBytes);
    write16(bytes, checksumAt(packet), unfinished ^ 0xffff);
  },
};

const recordRoute: Rewrite = {
  share: REWRITING_SHARE,
  changes: ['options'],
  appliesTo: ({ version, payloadAt, totalBytes }) =>
    version === 4 && payloadAt + RECORD_ROUTE.length <= 60 && totalBytes + RECORD_ROUTE.length <= 0xffff,
  apply(journey, _, random) {
    journey.sent = withRecordRoute(journey.sent, RECORD_ROUTE);
    journey.received = withRecordRoute(journey.received, [1, 7, 7, 8, 192, 0, 2, random.between(1, 254)]);
  },
};

/** Record-route is last, since it moves the payload. */
const REWRITES = [forwarding, remarking, relabelling, clamping, offload, recordRoute];

/** Sends a packet along a path of its own, drawn at random. */
export function travel(packet: StudyPacket, random: Random): Journey {
  const journey = {
    sent: { ...packet, bytes: packet.bytes.slice() },
    received: { ...packet, bytes: packet.bytes.slice() },
  };
  const layout = layoutOfPacket(packet);
  for (const rewrite of REWRITES) {
    if (random.fraction() < rewrite.share && rewrite.appliesTo(layout)) rewrite.apply(journey, layout, random);
  }
  if (layout.version === 4) for (const { bytes } of [journey.sent, journey.received]) setHeaderChecksum(bytes);
  return journey;
}

/** The chance that a path changes this field of this packet. */
export function chanceOfChange(packet: IpLayout, field: MaskName): number {
  const rewrites = REWRITES.filter((rewrite) => rewrite.changes.includes(field) && rewrite.appliesTo(packet));
  return 1 - rewrites.reduce((unchanged, { share }) => unchanged * (1 - share), 1);
}
