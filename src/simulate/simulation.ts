import type { Digester } from '../digest/digester.js';
import type { IpLayout } from '../digest/ip-layout.js';
import type { Recorder } from '../router/recorder.js';
import type { Topology } from '../topology/model.js';
import { Carrier } from './carrier.js';
import { flowHash } from './hashes.js';
import { SimulatedNetwork, type SimulationOptions, type Tally } from './network.js';
import { BY_SOURCE } from './placement.js';
import { NO_ROUTE } from './routing.js';
import { SimulatedPacket } from './simulated-packet.js';

/** Sends packets through a network of recording routers. Each goes its whole way before the next starts. */
export class Simulation {
  readonly tally: Tally;
  private readonly network: SimulatedNetwork;
  private readonly carrier: Carrier;
  private readonly route: Int32Array;
  /** By node: 1 where a packet may be translated or tunnelled. */
  private readonly transforms: Uint8Array;

  constructor(topology: Topology, recorder: Recorder, digester: Digester, options: SimulationOptions = {}) {
    this.network = new SimulatedNetwork(topology, recorder, options);
    this.tally = this.network.tally;
    this.carrier = new Carrier(this.network, digester);
    this.route = new Int32Array(topology.nodes.length);
    this.transforms = Uint8Array.from(topology.nodes, (node) => Number(node.nat !== undefined));
    for (const tunnel of topology.tunnels) for (const node of tunnel.between) this.transforms[node] = 1;
  }

  /** By router: the addresses that it was given so far, because it needed one and the topology had none. */
  get givenAddresses(): ReadonlyMap<number, readonly Uint8Array[]> {
    return this.network.placement.givenAddresses;
  }

  /** For a well-formed packet whose digest is not known yet. */
  sendBytes(bytes: Uint8Array, timeUs: number, entry = BY_SOURCE): void {
    const packet = new SimulatedPacket(new Uint8Array(bytes));
    const { placement } = this.network;
    placement.place(packet, entry);
    this.carrier.carry(packet, placement.from, placement.to, timeUs);
  }

  /** Most packets only lose hop count on their way, so one digest serves for every router and nothing is copied. */
  send(packet: IpLayout, timeUs: number, low: number, high: number, entry = BY_SOURCE): void {
    const { network, route, tally } = this;
    const { ports, placement, leaving, arriving } = network;
    placement.place(packet, entry);
    const { from, to } = placement;
    if (from === to) return tally.drop('same-node');
    const hops = network.routing.route(from, to, flowHash(packet), route);
    if (hops === NO_ROUTE) return tally.drop('no-route');
    if (this.isEventful(packet, hops)) return this.carrier.carry(SimulatedPacket.copyOf(packet), from, to, timeUs);

    network.record(network.local[from], timeUs, low, high);
    let transitUs = 0;
    for (let hop = 0; hop < hops; hop++) {
      const port = route[hop];
      network.record(leaving[port], timeUs + transitUs, low, high);
      transitUs += ports.delayUs[port];
      network.record(arriving[ports.peer[port]], timeUs + transitUs, low, high);
    }
    tally.delivered++;
    if (transitUs > tally.longestTransitUs) tally.longestTransitUs = transitUs;
    if (network.options.onCrossing) this.showCrossings(packet, hops, timeUs);
    if (network.options.onDelivery) {
      const received = SimulatedPacket.copyOf(packet);
      received.countHops(hops - 1);
      const path = [from, ...Array.from(route.subarray(0, hops), (port) => ports.nodeBehind(port))];
      network.options.onDelivery({ packet: received, timeUs: timeUs + transitUs, path });
    }
  }

  private showCrossings(packet: IpLayout, hops: number, timeUs: number): void {
    const { ports, options } = this.network;
    const onLink = SimulatedPacket.copyOf(packet);
    for (let hop = 0; hop < hops; hop++) {
      if (hop > 0) onLink.countHops(1);
      options.onCrossing?.(this.route[hop], onLink, timeUs);
      timeUs += ports.delayUs[this.route[hop]];
    }
  }

  private isEventful(packet: IpLayout, hops: number): boolean {
    const { ports } = this.network;
    const { totalBytes } = packet;
    if (hops > 1 && packet.bytes[packet.hopLimitAt] < hops) return true;
    for (let hop = 0; hop < hops; hop++) {
      const port = this.route[hop];
      if (totalBytes > ports.mtu[port] || this.transforms[ports.nodeBehind(port)] === 1) return true;
    }
    return false;
  }
}
