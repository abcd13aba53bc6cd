import { Protocol, read16, read32, write16, write32 } from '../digest/ip-layout.js';
import { parsePrefix } from '../topology/address.js';
import type { Rewrite, TopologyNode } from '../topology/model.js';
import { idAt } from './fragment.js';
import { addressHash, mix } from './hashes.js';
import { NatTable } from './nat.js';
import type { Placement } from './placement.js';
import { SimulatedPacket } from './simulated-packet.js';
import { TcpFlag } from './traffic/packet.js';

const TCP_BYTES = 20;

/** Whether a node does more to what it forwards than count down the TTL. */
export const isBox = ({ nat, rewrite, ttl }: TopologyNode): boolean => !!(nat || rewrite || ttl);

function add(packet: SimulatedPacket, at: number, amount: number): void {
  const sum = new Uint8Array(4);
  write32(sum, 0, read32(packet.bytes, at) + amount);
  packet.replace(at, sum);
}

function withoutTcpOptions(packet: SimulatedPacket): SimulatedPacket {
  const [start, end] = [packet.dataAt + TCP_BYTES, packet.tcpDataAt];
  if (end <= start) return packet;
  const bytes = packet.bytes.copyWithin(start, end).subarray(0, packet.end - (end - start));
  bytes[packet.dataAt + 12] = (TCP_BYTES / 4) << 4;
  return SimulatedPacket.resized(bytes, packet.totalBytes - (end - start));
}

/** What one router changes in the packets that it forwards. Interfaces are given by their place in its list. */
export class Box {
  private readonly tables: (NatTable | undefined)[] = [];
  private lastId = 0;

  constructor(
    private readonly router: number,
    private readonly node: TopologyNode,
    private readonly placement: Placement,
  ) {}

  /** Undoes a translation, or follows a forward. Returns whether the packet has a new destination. */
  enter(packet: SimulatedPacket, from: number): boolean {
    return this.tableAt(from)?.enter(packet) ?? false;
  }

  /** `to` is absent for a packet that keeps its source. The packet that is given may not be used again. */
  leave(packet: SimulatedPacket, to: number | undefined): SimulatedPacket {
    const { ttl } = this.node;
    if (this.rewrites('id')) this.renumber(packet);
    // Before the source is translated, so that a flow and its replies have the same two ends here.
    if (this.rewrites('sequence')) this.shiftSequence(packet);
    if (to !== undefined) this.tableAt(to)?.leave(packet);
    packet.setHopLimit(ttl === 'keep' ? packet.hopLimit : (ttl ?? packet.hopLimit - 1));
    return this.rewrites('options') ? withoutTcpOptions(packet) : packet;
  }

  private rewrites(field: Rewrite): boolean {
    return !!this.node.rewrite?.includes(field);
  }

  /** With `nat`, only the outside translates. Without, every interface does. */
  private tableAt(at: number): NatTable | undefined {
    const { nat, interfaces } = this.node;
    const [changesAddresses, changesPorts] = [!!nat || this.rewrites('address'), this.rewrites('port')];
    if (nat ? at !== nat.outside : !changesAddresses && !changesPorts) return undefined;
    const outside = (): Uint8Array[] =>
      interfaces[at].addresses.length > 0
        ? interfaces[at].addresses.map((text) => parsePrefix(text).bytes)
        : [this.placement.addressOf(this.router, 4, at)];
    return (this.tables[at] ??= new NatTable({
      addresses: changesAddresses ? outside() : undefined,
      forwards: nat?.forwards ?? [],
      changesPorts,
    }));
  }

  /** The fragments of one datagram must get one id, so theirs comes from the old one. */
  private renumber(packet: SimulatedPacket): void {
    const { bytes, isFragment } = packet;
    if (packet.version === 6 && !isFragment) return;
    const old = isFragment
      ? addressHash(bytes, packet.sourceAt, packet.addressBytes) + read16(bytes, idAt(packet))
      : ++this.lastId;
    // An odd factor gives every id once before it gives any again.
    write16(bytes, idAt(packet), Math.imul(old + mix(this.router + 1), 0x9e37));
  }

  /** Each direction of a connection has its own shift, which is taken off again in the other's acknowledgements. */
  private shiftSequence(packet: SimulatedPacket): void {
    if (packet.protocol !== Protocol.tcp || !packet.hasHeader(14)) return;
    const { bytes, dataAt, addressBytes } = packet;
    const source = addressHash(bytes, packet.sourceAt, addressBytes) + read16(bytes, dataAt);
    const destination = addressHash(bytes, packet.destinationAt, addressBytes) + read16(bytes, dataAt + 2);
    const shift = (from: number, to: number): number => mix(mix(from + this.router) ^ to);
    add(packet, dataAt + 4, shift(source, destination));
    if (bytes[dataAt + 13] & TcpFlag.ack) add(packet, dataAt + 8, -shift(destination, source));
  }
}
