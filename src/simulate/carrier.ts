import { keyOf, sameBytes } from '../digest/key.js';
import type { Series } from '../router/recorder.js';
import type { TunnelKind } from '../topology/model.js';
import type { Transform } from '../transform/transform.js';
import { answersTo } from './answers.js';
import { Box, isBox } from './box.js';
import { filterOf, isLost, type Filter } from './drops.js';
import { fragment, mayFragment } from './fragment.js';
import { flowHash } from './hashes.js';
import { deservesError, icmpError, quoteIn } from './icmp-error.js';
import type { Arrival, Journey, Seen, Sighting } from './journey.js';
import type { Delivery, DropReason, SimulatedNetwork } from './network.js';
import type { Hop } from './ports.js';
import { ReceiveOffload } from './receive-offload.js';
import { NO_ROUTE } from './routing.js';
import { maySegment, segment } from './segment.js';
import { SimulatedPacket } from './simulated-packet.js';
import { encapsulate, TUNNEL_OVERHEAD } from './tunnel.js';

const MAX_TTL = 255;
/** How long a node takes to answer a request. */
const ANSWER_US = 100;

/** Forwards packets one hop at a time, for those to which something happens on the way. */
export class Carrier {
  /** When the first packet was sent, whether or not it was carried here. */
  firstUs = Infinity;
  private readonly digest = new Uint32Array(2);
  private readonly routeBuffer: Int32Array;
  private readonly boxes: (Box | undefined)[];
  private readonly filters: (Filter | undefined)[];
  private readonly offload: ReceiveOffload;
  /** The last is the next to go on. */
  private readonly journeys: Journey[] = [];
  /** Those that the latest step has led to, in order. */
  private readonly arrived: Journey[] = [];
  private lastId = 0;
  private lastFragmentId = 0;

  constructor(private readonly network: SimulatedNetwork) {
    const { nodes } = network.topology;
    this.routeBuffer = new Int32Array(nodes.length);
    this.boxes = nodes.map((node, at) => (isBox(node) ? new Box(at, node, network.placement) : undefined));
    this.filters = nodes.map(({ drop }) => drop && filterOf(drop));
    this.offload = new ReceiveOffload(network, (arrival) => this.arrive(arrival));
  }

  get heldSinceUs(): number {
    return this.offload.heldSinceUs;
  }

  carry(packet: SimulatedPacket, from: number, to: number, timeUs: number): void {
    this.release(timeUs);
    this.begin(packet, from, to, timeUs, timeUs);
    this.run();
  }

  /** Sends on what interfaces have held for long enough. */
  release(timeUs: number): void {
    while (this.offload.release(timeUs)) this.run();
  }

  /** Depth first, so that the pieces of a packet keep their order everywhere. */
  private run(): void {
    const { journeys, arrived } = this;
    for (;;) {
      for (let next = arrived.pop(); next; next = arrived.pop()) journeys.push(next);
      const journey = journeys.pop();
      if (!journey) return;
      this.step(journey);
    }
  }

  private begin(
    packet: SimulatedPacket,
    from: number,
    to: number,
    timeUs: number,
    startUs: number,
    request?: Sighting,
  ): void {
    const seen = this.see(packet);
    const route = this.routeOf(packet, from, to);
    if (!seen || !route?.length) return this.network.tally.drop(!seen ? 'cut-short' : route ? 'same-node' : 'no-route');
    this.record(this.network.local[from], timeUs, packet, seen);
    this.arrived.push({
      packet,
      seen,
      path: [from],
      cameBy: undefined,
      joined: undefined,
      to,
      route,
      timeUs,
      startUs,
      left: undefined,
      request,
    });
  }

  private step(journey: Journey): void {
    const { network } = this;
    const { ports, placement, tally } = network;
    const { path, cameBy } = journey;
    let { packet } = journey;
    const node = path[path.length - 1];
    const box = cameBy && this.boxes[node];
    // An error quotes the packet as it came, so that its sender knows it.
    const received = box ? SimulatedPacket.copyOf(packet) : packet;
    tally.longestTransitUs = Math.max(tally.longestTransitUs, journey.timeUs - journey.startUs);

    if (journey.request?.router === node) this.link(journey, journey.request);
    if (cameBy && this.filters[node]?.(packet, journey.timeUs - this.firstUs)) return this.drop('filtered', journey);

    const isTranslated = cameBy && box?.enter(packet, ports.interface[cameBy.in]);
    if (isTranslated) {
      placement.place(packet, node);
      const route = this.routeOf(packet, node, placement.to);
      if (!route) return this.drop('no-route', journey);
      Object.assign(journey, { to: placement.to, route });
    }
    if (node === journey.to) {
      tally.delivered++;
      network.options.onDelivery?.({ packet: received, timeUs: journey.timeUs, path });
      return this.answer(journey, received);
    }
    const hasExpired = cameBy && packet.hopLimit <= 1 && network.topology.nodes[node].ttl !== 'keep';
    // Two boxes that forward a port to each other, and do not count the TTL down, would never stop.
    if (hasExpired || path.length > this.boxes.length + MAX_TTL) return this.refuse(journey, received, 'ttl-expired');

    const tunnel = this.tunnelAhead(node, journey.route);
    const hops = journey.route.slice(0, tunnel?.hops ?? 1);
    const linkMtu = Math.min(...hops.map((hop) => hop.mtu));
    const mtu = tunnel ? Math.min(linkMtu, 0xffff) - TUNNEL_OVERHEAD[tunnel.kind] : linkMtu;
    const { joined } = journey;
    const mostBytes = Math.min(mtu, joined?.largestBytes ?? Infinity);
    const splits = !tunnel && network.offloads(hops[0].out, 'split');
    const isSegmented = (splits || joined?.from === 'segments') && maySegment(packet, mostBytes);
    if (packet.totalBytes > mtu && !isSegmented && !mayFragment(packet, mostBytes, joined?.from === 'fragments'))
      return this.refuse(journey, received, 'too-big', mtu);
    if (box) {
      const keepsSource = isTranslated || cameBy.in === hops[0].out;
      packet = box.leave(packet, keepsSource ? undefined : ports.interface[hops[0].out]);
    } else if (cameBy) packet.countHops(1);

    const isCut = packet.totalBytes > mostBytes;
    const pieces = !isCut
      ? [packet]
      : isSegmented
        ? segment(packet, mostBytes)
        : fragment(packet, mostBytes, ++this.lastFragmentId);
    tally.generated += pieces.length - 1;
    // A card that splits does so after the capture, which shows the packet whole.
    for (const captured of isCut && isSegmented && splits ? [packet] : pieces) {
      const seen = this.depart(journey, received, captured);
      if (seen) journey.left = this.sighting(journey, seen);
      if (!seen) tally.drop('cut-short');
      else if (tunnel) this.sendThrough(tunnel.kind, hops, journey, captured, seen);
      else this.send(hops[0], journey, captured, seen, captured === packet ? pieces : [captured]);
    }
  }

  /** Notes how what is about to leave differs from what was received. */
  private depart(journey: Journey, received: SimulatedPacket, packet: SimulatedPacket): Seen | undefined {
    const seen = this.see(packet);
    if (!seen || sameBytes(seen.key, journey.seen.key)) return seen;
    const transforms: Transform[] = [{ kind: 'rewrite', key: journey.seen.key, ambiguous: false }];
    const [before, after] = [this.quotedKey(received), this.quotedKey(packet)];
    if (before && after && !sameBytes(before, after)) transforms.push({ kind: 'quote', key: before });
    this.note(journey.path[journey.path.length - 1], journey.timeUs, seen, transforms);
    return seen;
  }

  /** `pieces` are what crosses the hop for `packet`. */
  private send(hop: Hop, journey: Journey, packet: SimulatedPacket, seen: Seen, pieces: SimulatedPacket[]): void {
    const { network } = this;
    this.record(network.leaving[hop.out], journey.timeUs, packet, seen);
    network.options.onFrame?.(hop.out, hop, packet, journey.timeUs);
    for (const piece of pieces) {
      if (isLost(hop, piece, journey.timeUs)) this.drop('lost', { ...journey, packet: piece });
      else this.offload.receive(this.beyond([hop], journey, piece, piece === packet ? seen : undefined));
    }
  }

  private arrive(arrival: Arrival): void {
    const { network } = this;
    const { packet, cameBy, timeUs, seen = this.see(packet) } = arrival;
    if (!seen) return network.tally.drop('cut-short');
    this.record(network.arrivalsAt(cameBy.in, cameBy.out), timeUs, packet, seen);
    network.options.onFrame?.(cameBy.in, cameBy, packet, timeUs);
    this.arrived.push({ ...arrival, seen });
  }

  /** Routers under a tunnel record the packet inside as well. Their offload does not touch it. */
  private sendThrough(tunnel: TunnelKind, hops: Hop[], journey: Journey, packet: SimulatedPacket, seen: Seen): void {
    const { network } = this;
    const { ports, placement, options } = network;
    const [first, last] = [hops[0].out, hops[hops.length - 1].in];
    const [head, tail] = [ports.node[first], ports.node[last]];
    const ends = {
      tunnel,
      source: placement.addressOf(head, 4, ports.interface[first]),
      destination: placement.addressOf(tail, 4, ports.interface[last]),
    };
    const wrapped = encapsulate(packet, tunnel, ++this.lastId, ends.source, ends.destination);
    const outer = this.see(wrapped);
    if (outer) this.record(network.local[head], journey.timeUs, wrapped, outer);

    const observe = (series: Series | undefined, port: number, hop: Hop, timeUs: number): void => {
      this.record(series, timeUs, packet, seen);
      if (outer) this.record(series, timeUs, wrapped, outer);
      options.onFrame?.(port, hop, wrapped, timeUs);
    };
    let { timeUs } = journey;
    this.note(head, timeUs, seen, [{ kind: 'encapsulate', ...ends }]);
    for (const [at, hop] of hops.entries()) {
      // A tunnel of any length delivers, so the outer TTL stops at 1.
      if (at > 0 && wrapped.hopLimit > 1) wrapped.countHops(1);
      observe(network.leaving[hop.out], hop.out, hop, timeUs);
      if (isLost(hop, wrapped, timeUs)) return this.drop('lost', this.beyond(hops.slice(0, at), journey, packet, seen));
      timeUs += hop.delayUs;
      observe(network.arrivalsAt(hop.in, hop.out), hop.in, hop, timeUs);
      if (this.filters[ports.node[hop.in]]?.(wrapped, timeUs - this.firstUs))
        return this.drop('filtered', this.beyond(hops.slice(0, at + 1), journey, packet, seen));
    }
    this.note(tail, timeUs, seen, [{ kind: 'decapsulate', ...ends }]);
    this.arrived.push({ ...this.beyond(hops, journey, packet, seen), seen });
  }

  /** The journey as it is after the next hops of its route. */
  private beyond(hops: Hop[], journey: Journey, packet: SimulatedPacket, seen: Seen | undefined): Arrival {
    return {
      packet,
      seen,
      path: [...journey.path, ...hops.map((hop) => this.network.ports.node[hop.in])],
      cameBy: hops[hops.length - 1],
      joined: undefined,
      to: journey.to,
      route: journey.route.slice(hops.length),
      timeUs: hops.reduce((timeUs, hop) => timeUs + hop.delayUs, journey.timeUs),
      startUs: journey.startUs,
      left: journey.left,
      request: journey.request,
    };
  }

  private drop(reason: DropReason, { packet, timeUs, path }: Delivery): void {
    this.network.tally.drop(reason);
    this.network.options.onDrop?.(reason, { packet, timeUs, path });
  }

  private refuse(journey: Journey, packet: SimulatedPacket, reason: 'ttl-expired' | 'too-big', mtu?: number): void {
    const { tally, placement, ports, options } = this.network;
    const { cameBy, to, timeUs, startUs } = journey;
    this.drop(reason, journey);
    if (options.icmp === false || !cameBy || !deservesError(packet)) return;
    const router = ports.node[cameBy.in];
    const from = placement.addressOf(router, packet.addressBytes, ports.interface[cameBy.in]);
    const error = new SimulatedPacket(icmpError(packet, from, ++this.lastId, mtu));
    tally.generated++;
    this.begin(
      error,
      router,
      placement.homeOfSource(packet, to),
      timeUs,
      startUs,
      this.sighting(journey, journey.seen),
    );
  }

  /** Sends a node's replies to a packet that it has received, to wherever the packet's source address lives. */
  private answer(journey: Journey, packet: SimulatedPacket): void {
    const { tally, placement, topology } = this.network;
    const { to: server, timeUs, startUs } = journey;
    const services = topology.nodes[server].answers;
    if (!services) return;
    const client = placement.homeOfSource(packet, server);
    const request = this.sighting(journey, journey.seen);
    const replies = answersTo(packet, services, timeUs, () => ++this.lastId);
    if (replies.length > 0) tally.answered++;
    for (const reply of replies) {
      // IPv6 routers do not fragment, so the server does, as if it had already learnt the path's MTU.
      const mtu = reply.version === 6 ? this.pathMtu(reply, server, client) : Infinity;
      const isCut = reply.totalBytes > mtu && mayFragment(reply, mtu, true);
      for (const piece of isCut ? fragment(reply, mtu, ++this.lastFragmentId) : [reply]) {
        tally.generated++;
        this.begin(piece, server, client, timeUs + ANSWER_US, startUs, request);
      }
    }
  }

  private pathMtu(packet: SimulatedPacket, from: number, to: number): number {
    return (this.routeOf(packet, from, to) ?? []).reduce((mtu, hop) => Math.min(mtu, hop.mtu), Infinity);
  }

  /** The packet as the journey's last node has it now or, if that keeps no records, as it left the last that does. */
  private sighting({ path, timeUs, left }: Journey, { key }: Seen): Sighting | undefined {
    const { recorder, topology } = this.network;
    const router = path[path.length - 1];
    return recorder.settings.replies && topology.nodes[router].records
      ? { router, key, timeUs, isAnswered: false }
      : left;
  }

  private link(reply: Journey, request: Sighting): void {
    const { router, key, timeUs, isAnswered } = request;
    this.note(router, reply.timeUs, reply.seen, [
      { kind: 'request', key, ageUs: reply.timeUs - timeUs, ambiguous: false, loose: false, isFirst: !isAnswered },
    ]);
    this.network.tally.replies++;
    request.isAnswered = true;
    reply.request = undefined;
  }

  /** A tunnel takes the packets whose route passes both of its ends. */
  private tunnelAhead(node: number, route: Hop[]): { kind: TunnelKind; hops: number } | undefined {
    for (const { kind, between } of this.network.topology.tunnels) {
      if (!between.includes(node)) continue;
      const hops = 1 + route.findIndex((hop) => between.includes(this.network.ports.node[hop.in]));
      if (hops > 0) return { kind, hops };
    }
    return undefined;
  }

  private routeOf(packet: SimulatedPacket, from: number, to: number): Hop[] | undefined {
    const links = this.network.routing.route(from, to, flowHash(packet), this.routeBuffer);
    return links === NO_ROUTE ? undefined : this.network.ports.hopsOf(this.routeBuffer.subarray(0, links));
  }

  private see(packet: SimulatedPacket): Seen | undefined {
    const key = keyOf(packet, this.network.recorder.settings.digestBytes);
    if (!key) return undefined;
    this.network.digester.digest(key, key.length, this.digest, 0);
    return { key, low: this.digest[0], high: this.digest[1] };
  }

  private quotedKey(packet: SimulatedPacket): Uint8Array | undefined {
    const quote = quoteIn(packet);
    return quote && keyOf(quote, this.network.recorder.settings.digestBytes);
  }

  private record(series: Series | undefined, timeUs: number, packet: SimulatedPacket, { low, high }: Seen): void {
    const { network } = this;
    network.record(series, timeUs, low, high);
    if (!series || !network.hasOffload) return;
    const { router, number, label } = series;
    network.pagesOf(router).insertCoarse(packet, number, label, timeUs + network.clockErrorUs[router]);
  }

  private note(router: number, trueTimeUs: number, { key, low, high }: Seen, transforms: Transform[]): void {
    const { network } = this;
    if (!network.topology.nodes[router].records) return;
    const timeUs = trueTimeUs + network.clockErrorUs[router];
    network.pagesOf(router).addTransforms({ key, low, high, timeUs }, transforms);
  }
}
