// From frame rows to the IP columns.
import { Direction, NO_INTERFACE, type PacketBatch } from './batch.js';
import type { Remarks } from './framer.js';
import { LinkType } from './link-types.js';
import { mayBeGre } from './links/erspan.js';
import { ETHERNET_BYTES, EtherType, isVlan } from './links/ethernet.js';
import { statedIpBytes } from './links/ip-header.js';
import { findIp, LINK_LAYERS } from './links/layers.js';
import { type Layer, LinkWalk } from './links/walk.js';
import { mayHideIp, reasonName, Skip } from './skip-reasons.js';
import { UnreadLinks } from './unread-links.js';

const MAX_NAMED_INTERFACES = 4096;
const { ipv4: IPV4, ipv6: IPV6 } = EtherType;

/**
 * Ethernet, with or without VLAN tags, is nearly all traffic, so it needs no walk.
 * Decodes such rows for as long as they are on interface `index`, and returns the first row that it leaves.
 */
function decodePlainEthernet(batch: PacketBatch, first: number, index: number): number {
  const { bytes, count, interface: interfaces, frameOffset, frameCaptured, frameOnWire } = batch;
  const { version, ipOffset, ipCaptured, ipOnWire } = batch;
  let row = first;
  for (; row < count && interfaces[row] === index; row++) {
    const start = frameOffset[row];
    const end = start + frameCaptured[row];
    let at = start + ETHERNET_BYTES;
    if (at >= end) break;
    let type = (bytes[at - 2] << 8) | bytes[at - 1];
    while (type !== IPV4 && type !== IPV6) {
      at += 4;
      if (at >= end || !isVlan(type)) return row;
      type = (bytes[at - 2] << 8) | bytes[at - 1];
    }
    const found = bytes[at] >> 4;
    if ((found !== 4 && found !== 6) || mayBeGre(bytes, at, found)) break;
    version[row] = found;
    ipOffset[row] = at;
    ipCaptured[row] = end - at;
    ipOnWire[row] = frameOnWire[row] - (at - start);
  }
  return row;
}

export class LinkDecoder {
  private readonly walk = new LinkWalk();
  private readonly unread: UnreadLinks;
  /** Interfaces that only frames' headers name. */
  private readonly named = new Map<string, number>();
  private warnedOfMore = false;

  /** `fileWord` stands for the capture in suggested commands. */
  constructor(
    fileWord: string,
    format: 'pcap' | 'pcapng',
    private readonly remarks: Remarks,
  ) {
    this.unread = new UnreadLinks(fileWord, format, remarks);
  }

  /** Fills in `version` and the `ip` columns, and `direction` and `interface` where the link headers give them. */
  decode(batch: PacketBatch): void {
    for (let row = 0; row < batch.count;) {
      if (batch.interface[row] === NO_INTERFACE) batch.version[row++] = 0;
      else row = this.decodeRun(batch, row);
    }
  }

  /** Decodes rows for as long as they are on the same interface as `first`, and returns the next row. */
  private decodeRun(batch: PacketBatch, first: number): number {
    const { count, interface: interfaces } = batch;
    const index = interfaces[first];
    const { linkType } = batch.interfaces[index];
    const layer = LINK_LAYERS.get(linkType);
    const unread = Skip.linkType(linkType);
    for (let row = first; ; row++) {
      if (linkType === LinkType.ethernet && !batch.isMirror) row = decodePlainEthernet(batch, row, index);
      if (row === count || interfaces[row] !== index) return row;
      if (layer) this.decodeRow(layer, batch, row);
      else this.skip(batch, row, unread);
      if (batch.version[row] === 0 && batch.skipReason[row] === unread) this.unread.note(batch, row);
    }
  }

  private decodeRow(layer: Layer, batch: PacketBatch, row: number): void {
    const { walk } = this;
    const at = findIp(layer, walk, batch, row);
    // The file's own flags tell how a mirrored frame reached the collector, not how it crossed the mirrored port.
    if (walk.isMirrored || batch.direction[row] === Direction.unknown) batch.direction[row] = walk.direction;
    if (walk.interfaceNameAt >= 0) this.nameInterface(batch, row);
    if (walk.hasMore) this.warnOfMore(batch.firstFrame + row);
    if (at < 0 || at >= walk.end) return this.skip(batch, row, at < 0 ? at : Skip.cutOff);
    const version = batch.bytes[at] >> 4;
    if (version !== 4 && version !== 6) return this.skip(batch, row, Skip.ipVersion);
    batch.version[row] = version;
    batch.ipOffset[row] = at;
    batch.ipCaptured[row] = walk.end - at;
    batch.ipOnWire[row] = Math.max(walk.wireEnd - at, walk.mayBePart ? statedIpBytes(walk, at) : 0);
  }

  private skip(batch: PacketBatch, row: number, reason: number): void {
    batch.version[row] = 0;
    batch.skipReason[row] = reason;
    this.remarks.skip(reasonName(reason), mayHideIp(reason));
  }

  /** Moves the row to an interface of the name in its header, as if a pcapng file had described one. */
  private nameInterface({ bytes, interface: column, interfaces }: PacketBatch, row: number): void {
    const { interfaceNameAt, interfaceNameBytes } = this.walk;
    const [name] = Buffer.from(bytes.buffer, bytes.byteOffset + interfaceNameAt, interfaceNameBytes)
      .toString()
      .split('\0', 1);
    const described = interfaces[column[row]].linkType;
    const linkType = described === LinkType.applePktap ? LinkType.pktap : described;
    const key = `${linkType} ${name}`;
    if (name && !this.named.has(key) && this.named.size < MAX_NAMED_INTERFACES) {
      this.named.set(key, interfaces.push({ linkType, name }) - 1);
    }
    column[row] = this.named.get(key) ?? column[row];
  }

  private warnOfMore(frame: number): void {
    if (this.warnedOfMore) return;
    this.warnedOfMore = true;
    this.remarks.warn(
      `some 802.11 frames hold several packets (A-MSDU), from frame ${frame} on; only the first of each is read`,
    );
  }
}
