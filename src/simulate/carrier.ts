import type { Digester } from '../digest/digester.js';
import { keyOf, sameBytes } from '../digest/key.js';
import type { Transform } from '../transform/transform.js';
import type { Series } from '../router/recorder.js';
import { encodeTransform } from '../transform/transform-record.js';
import { parsePrefix } from '../topology/address.js';
import type { TunnelKind } from '../topology/model.js';
import { fragment, mayFragment } from './fragment.js';
import { flowHash } from './hashes.js';
import { deservesError, icmpError } from './icmp-error.js';
import { NatTable } from './nat.js';
import type { DropReason, SimulatedNetwork } from './network.js';
import { NO_ROUTE } from './routing.js';
import { SimulatedPacket } from './simulated-packet.js';
import { encapsulate, TUNNEL_OVERHEAD } from './tunnel.js';

const SENT_HERE = -1;

/** A packet as a router records it. */
interface Seen {
  key: Uint8Array;
  low: number;
  high: number;
}

/** A packet that has reached the last node of its path so far. */
interface Journey {
  packet: SimulatedPacket;
  seen: Seen;
  path: number[];
  /** The port by which it came, or SENT_HERE. */
  arrivedBy: number;
  to: number;
  /** The ports still to leave by. */
  route: number[];
  timeUs: number;
  startUs: number;
}

/** Forwards packets one hop at a time, for those to which something happens on the way. */
export class Carrier {
  private readonly digest = new Uint32Array(2);
  private readonly routeBuffer: Int32Array;
  private readonly natTables = new Map<number, NatTable>();
  private readonly journeys: Journey[] = [];
  private lastId = 0;

  constructor(
    private readonly network: SimulatedNetwork,
    private readonly digester: Digester,
  ) {
    this.routeBuffer = new Int32Array(network.topology.nodes.length);
  }

  carry(packet: SimulatedPacket, from: number, to: number, timeUs: number): void {
    this.begin(packet, from, to, timeUs, timeUs);
    for (let journey = this.journeys.pop(); journey; journey = this.journeys.pop()) this.step(journey);
  }

  private begin(packet: SimulatedPacket, from: number, to: number, timeUs: number, startUs: number): void {
    const seen = this.see(packet);
    const route = this.routeOf(packet, from, to);
    if (!seen || !route?.length) return this.network.tally.drop(!seen ? 'cut-short' : route ? 'same-node' : 'no-route');
    this.record(this.network.local[from], timeUs, seen);
    this.journeys.push({ packet, seen, path: [from], arrivedBy: SENT_HERE, to, route, timeUs, startUs });
  }

  private step(journey: Journey): void {
    const { network } = this;
    const { packet, path, arrivedBy } = journey;
    const node = path[path.length - 1];
    const nat = arrivedBy === SENT_HERE ? undefined : network.topology.nodes[node].nat;
    const fromOutside = nat !== undefined && network.ports.interface[arrivedBy] === nat.outside;
    // An error quotes the packet as it came, so that its sender knows it.
    const received = nat ? SimulatedPacket.copyOf(packet) : packet;
    network.tally.longestTransitUs = Math.max(network.tally.longestTransitUs, journey.timeUs - journey.startUs);

    if (fromOutside && this.natTable(node).enter(packet)) {
      network.placement.place(packet, node);
      const route = this.routeOf(packet, node, network.placement.to);
      if (!route) return network.tally.drop('no-route');
      Object.assign(journey, { to: network.placement.to, route });
    }
    if (node === journey.to) {
      network.tally.delivered++;
      return network.options.onDelivery?.({ packet: received, timeUs: journey.timeUs, path });
    }
    if (arrivedBy !== SENT_HERE && packet.hopLimit <= 1) return this.refuse(journey, received, 'ttl-expired');

    const tunnel = this.tunnelAhead(node, journey.route);
    const ports = journey.route.slice(0, tunnel?.hops ?? 1);
    const linkMtu = Math.min(...ports.map((port) => network.ports.mtu[port]));
    const mtu = tunnel ? Math.min(linkMtu, 0xffff) - TUNNEL_OVERHEAD[tunnel.kind] : linkMtu;
    if (packet.totalBytes > mtu && !mayFragment(packet, mtu)) return this.refuse(journey, received, 'too-big', mtu);
    if (arrivedBy !== SENT_HERE) packet.countHops(1);
    if (nat && !fromOutside && network.ports.interface[ports[0]] === nat.outside) this.natTable(node).leave(packet);

    const pieces = packet.totalBytes > mtu ? fragment(packet, mtu) : [packet];
    network.tally.generated += pieces.length - 1;
    const sent = pieces.flatMap((piece) => this.send(journey, piece, ports, tunnel?.kind) ?? []);
    this.journeys.push(...sent.reverse());
  }

  /** Takes a packet over one link, or through a tunnel over several. */
  private send(journey: Journey, packet: SimulatedPacket, route: number[], tunnel?: TunnelKind): Journey | undefined {
    const { ports, leaving, arriving, placement, local, options } = this.network;
    const seen = this.see(packet);
    if (!seen) return void this.network.tally.drop('cut-short');
    const head = ports.node[route[0]];
    const arrivedBy = ports.peer[route[route.length - 1]];
    const tail = ports.node[arrivedBy];
    if (!sameBytes(seen.key, journey.seen.key)) {
      this.note(head, journey.timeUs, seen, { kind: 'rewrite', key: journey.seen.key, ambiguous: false });
    }
    const ends = tunnel && {
      tunnel,
      source: placement.addressOf(head, 4, ports.interface[route[0]]),
      destination: placement.addressOf(tail, 4, ports.interface[arrivedBy]),
    };
    const wrapped = ends && encapsulate(packet, ends.tunnel, ++this.lastId, ends.source, ends.destination);
    const outer = wrapped && this.see(wrapped);
    if (outer) this.record(local[head], journey.timeUs, outer);

    let { timeUs } = journey;
    for (const port of route) {
      for (const each of outer ? [seen, outer] : [seen]) {
        this.record(leaving[port], timeUs, each);
        this.record(arriving[ports.peer[port]], timeUs + ports.delayUs[port], each);
      }
      if (options.onCrossing) {
        // A tunnel of any length delivers, so the outer TTL stops at 1.
        if (wrapped && port !== route[0] && wrapped.hopLimit > 1) wrapped.countHops(1);
        options.onCrossing(port, wrapped ?? packet, timeUs);
      }
      timeUs += ports.delayUs[port];
    }
    if (ends) {
      this.note(head, journey.timeUs, seen, { kind: 'encapsulate', ...ends });
      this.note(tail, timeUs, seen, { kind: 'decapsulate', ...ends });
    }
    const path = [...journey.path, ...route.map((port) => ports.nodeBehind(port))];
    return { ...journey, packet, seen, path, arrivedBy, route: journey.route.slice(route.length), timeUs };
  }

  private refuse(journey: Journey, packet: SimulatedPacket, reason: DropReason, mtu?: number): void {
    const { tally, placement, ports, options } = this.network;
    tally.drop(reason);
    if (options.icmp === false || journey.arrivedBy === SENT_HERE || !deservesError(packet)) return;
    const router = ports.node[journey.arrivedBy];
    const from = placement.addressOf(router, packet.addressBytes, ports.interface[journey.arrivedBy]);
    const error = new SimulatedPacket(icmpError(packet, from, ++this.lastId, mtu));
    tally.generated++;
    this.begin(error, router, placement.homeOfSource(packet, journey.to), journey.timeUs, journey.startUs);
  }

  /** A tunnel takes the packets whose route passes both of its ends. */
  private tunnelAhead(node: number, route: number[]): { kind: TunnelKind; hops: number } | undefined {
    for (const { kind, between } of this.network.topology.tunnels) {
      if (!between.includes(node)) continue;
      const hops = 1 + route.findIndex((port) => between.includes(this.network.ports.nodeBehind(port)));
      if (hops > 0) return { kind, hops };
    }
    return undefined;
  }

  private natTable(router: number): NatTable {
    let table = this.natTables.get(router);
    if (!table) {
      const { nat, interfaces } = this.network.topology.nodes[router];
      const outside = nat?.outside ?? 0;
      const declared = interfaces[outside].addresses.map((text) => parsePrefix(text).bytes);
      const addresses = declared.length > 0 ? declared : [this.network.placement.addressOf(router, 4, outside)];
      this.natTables.set(router, (table = new NatTable(addresses, nat?.forwards ?? [])));
    }
    return table;
  }

  private routeOf(packet: SimulatedPacket, from: number, to: number): number[] | undefined {
    const hops = this.network.routing.route(from, to, flowHash(packet), this.routeBuffer);
    return hops === NO_ROUTE ? undefined : Array.from(this.routeBuffer.subarray(0, hops));
  }

  private see(packet: SimulatedPacket): Seen | undefined {
    const key = keyOf(packet, this.network.recorder.settings.digestBytes);
    if (!key) return undefined;
    this.digester.digest(key, key.length, this.digest, 0);
    return { key, low: this.digest[0], high: this.digest[1] };
  }

  private record(series: Series | undefined, timeUs: number, { low, high }: Seen): void {
    this.network.record(series, timeUs, low, high);
  }

  private note(router: number, trueTimeUs: number, { key, low, high }: Seen, transform: Transform): void {
    if (!this.network.topology.nodes[router].records) return;
    const timeUs = trueTimeUs + this.network.clockErrorUs[router];
    this.network.recorder.sink.addTransform(router, {
      low,
      high,
      timeUs,
      payload: encodeTransform(transform, key, timeUs),
    });
  }
}
