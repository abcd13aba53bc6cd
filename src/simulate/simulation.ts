import type { Digester } from '../digest/digester.js';
import type { IpLayout } from '../digest/ip-layout.js';
import type { Recorder } from '../router/recorder.js';
import type { Topology } from '../topology/model.js';
import { isBox } from './box.js';
import { Carrier } from './carrier.js';
import { flowHash } from './hashes.js';
import { SimulatedNetwork, type SimulationOptions, type Tally } from './network.js';
import { BY_SOURCE } from './placement.js';
import { NO_ROUTE } from './routing.js';
import { SimulatedPacket } from './simulated-packet.js';

/**
 * Sends packets through a network of recording routers. Each goes its whole way before the next starts, unless an
 * interface holds it to join it to the next.
 */
export class Simulation {
  readonly tally: Tally;
  /** By node: the packets that were sent there because nobody owns their destination. */
  readonly spread: Float64Array;
  private readonly network: SimulatedNetwork;
  private readonly carrier: Carrier;
  private readonly route: Int32Array;
  /** By node: 1 where a packet may be rewritten, tunnelled, answered, filtered or lost. */
  private readonly transforms: Uint8Array;

  constructor(topology: Topology, recorder: Recorder, digester: Digester, options: SimulationOptions = {}) {
    this.network = new SimulatedNetwork(topology, recorder, digester, options);
    this.tally = this.network.tally;
    this.spread = new Float64Array(topology.nodes.length);
    this.carrier = new Carrier(this.network);
    this.route = new Int32Array(topology.nodes.length);
    this.transforms = Uint8Array.from(topology.nodes, (node) => Number(isBox(node) || !!(node.answers ?? node.drop)));
    for (const { loss, ends } of topology.links) if (loss) for (const { node } of ends) this.transforms[node] = 1;
    for (const tunnel of topology.tunnels) for (const node of tunnel.between) this.transforms[node] = 1;
  }

  /** By router: the addresses that it was given so far, because it needed one and the topology had none. */
  get givenAddresses(): ReadonlyMap<number, readonly Uint8Array[]> {
    return this.network.placement.givenAddresses;
  }

  get givenSources(): Map<number, Set<number>> {
    return this.network.placement.givenSources;
  }

  /**
   * Nothing will be sent before `timeUs`, which is Infinity at the end. Returns the time before which nothing more
   * will be recorded or delivered.
   */
  advance(timeUs: number): number {
    this.carrier.release(timeUs);
    return Math.min(timeUs, this.carrier.heldSinceUs);
  }

  /** For a well-formed packet whose digest is not known yet. */
  sendBytes(bytes: Uint8Array, timeUs: number, entry = BY_SOURCE): void {
    this.carrier.firstUs = Math.min(this.carrier.firstUs, timeUs);
    const packet = new SimulatedPacket(new Uint8Array(bytes));
    const { placement } = this.network;
    placement.place(packet, entry);
    this.carrier.carry(packet, placement.from, placement.to, timeUs);
  }

  /** Most packets only lose hop count on their way, so one digest serves for every router and nothing is copied. */
  send(packet: IpLayout, timeUs: number, low: number, high: number, entry = BY_SOURCE): void {
    const { network, route, tally, carrier } = this;
    if (timeUs < carrier.firstUs) carrier.firstUs = timeUs;
    const { ports, placement, leaving } = network;
    placement.place(packet, entry);
    const { from, to } = placement;
    if (placement.isSpread) this.spread[to]++;
    if (from === to) return tally.drop('same-node');
    const links = network.routing.route(from, to, flowHash(packet), route);
    if (links === NO_ROUTE) return tally.drop('no-route');
    if (this.isEventful(packet, links)) return this.carrier.carry(SimulatedPacket.copyOf(packet), from, to, timeUs);

    network.record(network.local[from], timeUs, low, high);
    let transitUs = 0;
    for (let link = 0, sender = 0; link < links; link++) {
      const port = route[link];
      if (ports.isSwitch[ports.node[port]] === 0) sender = port;
      network.record(leaving[port], timeUs + transitUs, low, high);
      transitUs += ports.delayUs[port];
      network.record(network.arrivalsAt(ports.peer[port], sender), timeUs + transitUs, low, high);
    }
    tally.delivered++;
    if (transitUs > tally.longestTransitUs) tally.longestTransitUs = transitUs;
    if (network.options.onDelivery) {
      const received = SimulatedPacket.copyOf(packet);
      const path = [from, ...ports.hopsOf(route.subarray(0, links)).map((hop) => ports.node[hop.in])];
      received.countHops(path.length - 2);
      network.options.onDelivery({ packet: received, timeUs: timeUs + transitUs, path });
    }
  }

  private isEventful(packet: IpLayout, links: number): boolean {
    const { ports, hasOffload, options } = this.network;
    const { totalBytes } = packet;
    if (hasOffload || options.onFrame || (links > 1 && packet.bytes[packet.hopLimitAt] < links)) return true;
    for (let link = 0; link < links; link++) {
      const port = this.route[link];
      if (totalBytes > ports.mtu[port] || this.transforms[ports.nodeBehind(port)] === 1) return true;
    }
    return false;
  }
}
