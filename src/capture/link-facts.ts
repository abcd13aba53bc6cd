// What a row's link headers say beyond the batch's columns. Each is -1 where they do not say.
// For a mirror, these are facts about the mirrored frame.
import { NO_INTERFACE, type PacketBatch } from './batch.js';
import { LinkType } from './link-types.js';
import { ETHERNET_BYTES } from './links/ethernet.js';
import { findIp, LINK_LAYERS } from './links/layers.js';
import { LinkWalk, MAC_BYTES, read16, read32 } from './links/walk.js';

const walk = new LinkWalk();

/** Headers this short cannot hold a second Ethernet header, so the first one's addresses are the frame's. */
const TAGS_BYTES = 12;

function linkTypeOf(batch: PacketBatch, row: number): number {
  const index = batch.interface[row];
  return index === NO_INTERFACE ? -1 : batch.interfaces[index].linkType;
}

/** Such a frame needs no walk. */
function isPlainEthernet(batch: PacketBatch, row: number): boolean {
  const headerBytes = batch.ipOffset[row] - batch.frameOffset[row];
  return (
    batch.version[row] !== 0 &&
    headerBytes <= ETHERNET_BYTES + TAGS_BYTES &&
    linkTypeOf(batch, row) === LinkType.ethernet
  );
}

function walkRow(batch: PacketBatch, row: number): LinkWalk {
  const layer = LINK_LAYERS.get(linkTypeOf(batch, row));
  walk.forgetLink();
  if (layer) findIp(layer, walk, batch, row);
  return walk;
}

export function readMac(bytes: Uint8Array, at: number): number {
  return at < 0 ? -1 : read32(bytes, at) * 0x1_0000 + read16(bytes, at + 4);
}

/** As a 48-bit number, first byte highest. A group address is nobody's: some tools make one up for every frame. */
export function sourceMac(batch: PacketBatch, row: number): number {
  const at = isPlainEthernet(batch, row) ? batch.frameOffset[row] + MAC_BYTES : walkRow(batch, row).sourceMacAt;
  return batch.bytes[at] & 1 ? -1 : readMac(batch.bytes, at);
}

/** For a frame inside another of its link, as with FabricPath: the source address of the one around it. */
export function outerSourceMac(batch: PacketBatch, row: number): number {
  if (isPlainEthernet(batch, row) || linkTypeOf(batch, row) !== LinkType.ethernet) return -1;
  const at = batch.frameOffset[row] + MAC_BYTES;
  const { isMirrored, sourceMacAt } = walkRow(batch, row);
  return isMirrored || sourceMacAt <= at ? -1 : readMac(batch.bytes, at);
}

/** As a 48-bit number, first byte highest. Cooked headers have none. */
export function destinationMac(batch: PacketBatch, row: number): number {
  return readMac(
    batch.bytes,
    isPlainEthernet(batch, row) ? batch.frameOffset[row] : walkRow(batch, row).destinationMacAt,
  );
}

/** The kernel's number for the interface, as `ip link` shows it. Only cooked v2 and NFLOG headers have one. */
export function interfaceIndex(batch: PacketBatch, row: number): number {
  return isPlainEthernet(batch, row) ? -1 : walkRow(batch, row).interfaceIndex;
}

/** Whether a cooked header says that the frame was addressed to another machine. */
export function isOverheard(batch: PacketBatch, row: number): boolean {
  return !isPlainEthernet(batch, row) && walkRow(batch, row).isOverheard;
}

/** In a capture of several interfaces, the one that a frame crossed: its name, or else the system's index. */
export function partOf(batch: PacketBatch, row: number): string | number | undefined {
  const { interfaces } = batch;
  const name = interfaces.length > 1 ? interfaces[batch.interface[row]]?.name : undefined;
  if (name && name !== 'any') return name;
  const index = interfaceIndex(batch, row);
  return index < 0 ? undefined : index;
}

/** RFC 826: Ethernet and IPv4, and their addresses' lengths. */
const ARP_START = Buffer.from([0, 1, 8, 0, 6, 4]);
const ARP_BYTES = 28;

/** For a row that was skipped as ARP: where its sender's IPv4 address is. */
export function arpSenderAt({ bytes, frameOffset, frameCaptured }: PacketBatch, row: number): number {
  const frame = Buffer.from(bytes.buffer, bytes.byteOffset + frameOffset[row], frameCaptured[row]);
  // The last match, since a cooked header may start in the same way.
  const at = frame.length < ARP_BYTES ? -1 : frame.lastIndexOf(ARP_START, frame.length - ARP_BYTES);
  return at < 0 ? -1 : frameOffset[row] + at + 14;
}
