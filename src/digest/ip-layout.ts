export const Protocol = { icmp: 1, ipip: 4, tcp: 6, udp: 17, ipv6: 41, fragment: 44, gre: 47, icmpv6: 58 } as const;

/** Shared, since making a typed array costs more than reading a header. */
const NO_BYTES = new Uint8Array(0);
const HOP_BY_HOP = 0;
const ROUTING = 43;
const NO_NEXT_HEADER = 59;
const DESTINATION_OPTIONS = 60;
const LOOSE_SOURCE_ROUTE = 131;
const STRICT_SOURCE_ROUTE = 137;

export function read16(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

/** As a signed word. */
export function read32(bytes: Uint8Array, at: number): number {
  return (read16(bytes, at) << 16) | read16(bytes, at + 2);
}

export function write16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 8;
  bytes[at + 1] = value;
}

export function write32(bytes: Uint8Array, at: number, value: number): void {
  write16(bytes, at, value >>> 16);
  write16(bytes, at + 2, value);
}

export type LayoutResult = 'ok' | 'cut-short' | 'malformed';

/**
 * Where the parts of one IP packet lie. One object is reused from packet to packet, and aliases the bytes it read.
 * A key is laid out like a packet, so this reads keys too. Offsets count from the start of `bytes`.
 */
export class IpLayout {
  bytes: Uint8Array = NO_BYTES;
  start = 0;
  /** Where the captured bytes end, link padding left out. */
  end = 0;
  version: 4 | 6 = 4;
  addressBytes: 4 | 16 = 4;
  sourceAt = 0;
  /** The final destination, even where a source route has put another in the header. */
  destinationAt = 0;
  hopLimitAt = 0;
  /** What follows the options, or the extension headers that routers may change. */
  payloadAt = 0;
  /** As sent, however much was captured. */
  payloadBytes = 0;
  /** What is at `payloadAt`. */
  nextHeader = 0;
  /** As `nextHeader`, but looking past an IPv6 fragment header. */
  protocol = 0;
  /** Where the protocol's bytes begin: `payloadAt`, or past an IPv6 fragment header. */
  dataAt = 0;
  fragmentOffset = 0;
  moreFragments = false;

  /** The length of the packet as sent. */
  get totalBytes(): number {
    return this.payloadAt - this.start + this.payloadBytes;
  }

  get isFragment(): boolean {
    return this.moreFragments || this.fragmentOffset > 0;
  }

  /** Whether the first `count` bytes of the protocol's own header are at `dataAt`. */
  hasHeader(count: number): boolean {
    return this.fragmentOffset === 0 && this.dataAt + count <= this.end;
  }

  get hasPorts(): boolean {
    return (this.protocol === Protocol.tcp || this.protocol === Protocol.udp) && this.hasHeader(4);
  }

  get isIcmp(): boolean {
    return this.protocol === (this.version === 4 ? Protocol.icmp : Protocol.icmpv6);
  }

  /** Whether it is one of the ICMP messages that quote a packet (RFC 792; RFC 4443 §2.1). */
  get isIcmpError(): boolean {
    if (!this.isIcmp || !this.hasHeader(1)) return false;
    const type = this.bytes[this.dataAt];
    return this.version === 6 ? type < 128 : type === 3 || type === 4 || type === 5 || type === 11 || type === 12;
  }

  source(): Uint8Array {
    return this.bytes.subarray(this.sourceAt, this.sourceAt + this.addressBytes);
  }

  destination(): Uint8Array {
    return this.bytes.subarray(this.destinationAt, this.destinationAt + this.addressBytes);
  }

  /** The other fields mean something only after `ok`. */
  read(bytes: Uint8Array, start = 0, captured = bytes.length - start, onWire = captured): LayoutResult {
    this.bytes = bytes;
    this.start = start;
    this.end = start + captured;
    if (captured < 20) return onWire < 20 ? 'malformed' : 'cut-short';
    const version = bytes[start] >> 4;
    const result = version === 4 ? this.readIpv4(onWire) : version === 6 ? this.readIpv6(onWire) : 'malformed';
    this.end = Math.min(this.end, this.payloadAt + this.payloadBytes);
    return result;
  }

  private readIpv4(onWire: number): LayoutResult {
    const { bytes, start } = this;
    const headerBytes = (bytes[start] & 15) * 4;
    // Segmentation offload leaves the length at 0.
    const totalBytes = read16(bytes, start + 2) || onWire;
    if (headerBytes < 20 || totalBytes < headerBytes) return 'malformed';
    if (start + headerBytes > this.end) return 'cut-short';
    this.version = 4;
    this.addressBytes = 4;
    this.sourceAt = start + 12;
    this.destinationAt = start + 16;
    this.hopLimitAt = start + 8;
    this.payloadAt = this.dataAt = start + headerBytes;
    this.payloadBytes = totalBytes - headerBytes;
    this.nextHeader = this.protocol = bytes[start + 9];
    this.fragmentOffset = (read16(bytes, start + 6) & 0x1fff) * 8;
    this.moreFragments = (bytes[start + 6] & 0x20) !== 0;
    if (headerBytes > 20) this.followSourceRoute();
    return 'ok';
  }

  // RFC 791 §3.1: until the pointer has passed the end of a source route, its last address is the destination.
  private followSourceRoute(): void {
    const { bytes, payloadAt } = this;
    for (let at = this.start + 20; at + 2 < payloadAt && bytes[at] !== 0;) {
      const length = bytes[at] === 1 ? 1 : bytes[at + 1];
      if (length < 1 || at + length > payloadAt) return;
      const isRoute = bytes[at] === LOOSE_SOURCE_ROUTE || bytes[at] === STRICT_SOURCE_ROUTE;
      if (isRoute && length >= 7 && bytes[at + 2] <= length) this.destinationAt = at + length - 4;
      at += length;
    }
  }

  private readIpv6(onWire: number): LayoutResult {
    const { bytes, start } = this;
    if (start + 40 > this.end) return onWire < 40 ? 'malformed' : 'cut-short';
    let next = bytes[start + 6];
    const declared = read16(bytes, start + 4);
    const packetEnd = start + (declared === 0 && next !== NO_NEXT_HEADER ? onWire : 40 + declared);
    this.version = 6;
    this.addressBytes = 16;
    this.sourceAt = start + 8;
    this.destinationAt = start + 24;
    this.hopLimitAt = start + 7;

    let at = start + 40;
    while (next === HOP_BY_HOP || next === ROUTING || next === DESTINATION_OPTIONS) {
      const length = at + 2 <= this.end ? (bytes[at + 1] + 1) * 8 : 8;
      if (at + length > packetEnd) return 'malformed';
      if (at + length > this.end) return 'cut-short';
      // RFC 8200 §4.4: with segments left, the header's destination is only the next stop. A segment routing
      // header lists the last stop first (RFC 8754 §2); types 0 and 2 list it last.
      if (next === ROUTING && bytes[at + 3] > 0 && length >= 24) {
        if (bytes[at + 2] === 4) this.destinationAt = at + 8;
        else if (bytes[at + 2] === 0 || bytes[at + 2] === 2) this.destinationAt = at + length - 16;
      }
      next = bytes[at];
      at += length;
    }
    this.payloadAt = this.dataAt = at;
    this.payloadBytes = packetEnd - at;
    this.nextHeader = this.protocol = next;
    this.fragmentOffset = 0;
    this.moreFragments = false;
    if (next === Protocol.fragment && at + 8 <= Math.min(this.end, packetEnd)) {
      this.protocol = bytes[at];
      this.dataAt = at + 8;
      this.fragmentOffset = read16(bytes, at + 2) & 0xfff8;
      this.moreFragments = (bytes[at + 3] & 1) !== 0;
    }
    return 'ok';
  }
}
