import { IpLayout, Protocol, read16, write16 } from '../digest/ip-layout.js';
import { checksumAt } from '../digest/key.js';
import { internetChecksum, setHeaderChecksum, setTransportChecksum } from './checksum.js';

/** A packet with bytes of its own, which start at 0 and may be fewer than it had on the wire. */
export class SimulatedPacket extends IpLayout {
  constructor(bytes: Uint8Array, onWire = bytes.length) {
    super();
    this.read(bytes, 0, bytes.length, onWire);
  }

  static copyOf(packet: IpLayout): SimulatedPacket {
    return new SimulatedPacket(new Uint8Array(packet.bytes.subarray(packet.start, packet.end)), packet.totalBytes);
  }

  /** For bytes that were cut or joined, and had `totalBytes` on the wire: sets their length and checksums. */
  static resized(bytes: Uint8Array, totalBytes = bytes.length): SimulatedPacket {
    if (bytes[0] >> 4 === 6) write16(bytes, 4, totalBytes - 40);
    else {
      write16(bytes, 2, totalBytes);
      setHeaderChecksum(bytes);
    }
    setTransportChecksum(bytes);
    return new SimulatedPacket(bytes, totalBytes);
  }

  /** Where TCP's data starts, or 0 unless this is TCP, not a fragment, and has all of its header. */
  get tcpDataAt(): number {
    if (this.protocol !== Protocol.tcp || this.isFragment || !this.hasHeader(20)) return 0;
    const headerBytes = (this.bytes[this.dataAt + 12] >> 4) * 4;
    return headerBytes >= 20 && this.hasHeader(headerBytes) ? this.dataAt + headerBytes : 0;
  }

  get hopLimit(): number {
    return this.bytes[this.hopLimitAt];
  }

  countHops(hops: number): void {
    this.setHopLimit(this.hopLimit - hops);
  }

  setHopLimit(hopLimit: number): void {
    this.bytes[this.hopLimitAt] = hopLimit;
    if (this.version === 4) setHeaderChecksum(this.bytes);
  }

  /** Replaces bytes, and if the transport checksum covers them, mends it without the rest of the packet (RFC 1624). */
  replace(at: number, value: Uint8Array, isCovered = true): void {
    const { bytes } = this;
    const sumAt = this.isIcmp && this.fragmentOffset === 0 ? this.dataAt + 2 : checksumAt(this);
    const isUdp = this.protocol === Protocol.udp;
    if (isCovered && sumAt >= 0 && sumAt + 2 <= this.end && !(isUdp && read16(bytes, sumAt) === 0)) {
      const without = (read16(bytes, sumAt) ^ 0xffff) + internetChecksum(bytes, at, at + value.length);
      write16(bytes, sumAt, internetChecksum(value, 0, value.length, without) || (isUdp ? 0xffff : 0));
    }
    bytes.set(value, at);
  }
}
