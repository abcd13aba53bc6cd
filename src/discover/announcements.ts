// What nodes say of themselves on a link: their addresses, and whether they forward. All of it is only a claim.
import type { PacketBatch } from '../capture/batch.js';
import { arpSenderAt } from '../capture/link-facts.js';
import { isArp, Skip } from '../capture/skip-reasons.js';
import { read16, type IpLayout } from '../digest/ip-layout.js';
import type { Lane } from './taps.js';

const LLDP = 0x88cc;
/** IEEE 802.1AB §8.5.8: the field for a system's capabilities, and two of their bits. */
const Lldp = { capabilities: 7, router: 0x10, stationOnly: 0x80 } as const;
/** RFC 4861 §4. */
const Discovery = { routerAdvertisement: 134, solicitation: 135, advertisement: 136, routerFlag: 0x80 } as const;
/** RFC 826: the operation's low byte lies this far before the sender's IP address. */
const Arp = { operationBefore: 7, request: 1 } as const;
/** EIGRP, OSPF, PIM and VRRP, which only routers speak. */
export const ROUTING_PROTOCOLS = [88, 89, 103, 112];

function announce(addresses: Lane['asksAs'], bytes: Uint8Array): void {
  const isLinkLocal = bytes.length === 16 && bytes[0] === 0xfe && (bytes[1] & 0xc0) === 0x80;
  if (!isLinkLocal && bytes.some((byte) => byte !== 0)) addresses.note(bytes, 0, bytes.length);
}

function roleInLldp(frame: Buffer): Lane['role'] {
  const start = frame.indexOf(Uint8Array.of(LLDP >> 8, LLDP & 0xff, 2), 12);
  for (let at = start + 2; start >= 0 && at + 6 <= frame.length; at += 2 + (read16(frame, at) & 0x1ff)) {
    if (frame[at] >> 1 !== Lldp.capabilities) continue;
    const enabled = read16(frame, at + 4);
    return enabled & Lldp.router ? 'router' : enabled === Lldp.stationOnly ? 'host' : undefined;
  }
  return undefined;
}

export const isAnnouncement = (reason: number): boolean => isArp(reason) || reason === Skip.etherType(LLDP);

/** For a row of ARP or LLDP. */
export function noteLinkFrame(lane: Lane, batch: PacketBatch, row: number): void {
  const { bytes, frameOffset, frameCaptured, skipReason } = batch;
  const at = isArp(skipReason[row]) ? arpSenderAt(batch, row) : undefined;
  if (at === undefined)
    lane.role ??= roleInLldp(Buffer.from(bytes.buffer, bytes.byteOffset + frameOffset[row], frameCaptured[row]));
  else if (at >= 0)
    announce(
      bytes[at - Arp.operationBefore] === Arp.request ? lane.asksAs : lane.answersFor,
      bytes.subarray(at, at + 4),
    );
}

/** For any ICMPv6 packet. Only one with a hop limit of 255 can have been made on this link. */
export function noteDiscovery(lane: Lane, packet: IpLayout): void {
  const { bytes, dataAt } = packet;
  if (bytes[packet.hopLimitAt] !== 255 || !packet.hasHeader(24)) return;
  const type = bytes[dataAt];
  if (type === Discovery.solicitation) announce(lane.asksAs, packet.source());
  if (type === Discovery.advertisement) announce(lane.answersFor, bytes.subarray(dataAt + 8, dataAt + 24));
  if (
    type === Discovery.routerAdvertisement ||
    (type === Discovery.advertisement && bytes[dataAt + 4] & Discovery.routerFlag)
  )
    lane.role = 'router';
}
