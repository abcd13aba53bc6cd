import { Trait } from '../archive/accounts.js';
import { LOCAL_SERIES, seriesOf } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import type { IpLayout } from '../digest/ip-layout.js';
import type { Recorder, Series } from '../router/recorder.js';
import type { Topology } from '../topology/model.js';
import { Placement } from './placement.js';
import { Ports } from './ports.js';
import { Routing } from './routing.js';
import type { SimulatedPacket } from './simulated-packet.js';

export type DropReason = 'same-node' | 'no-route' | 'ttl-expired' | 'too-big' | 'cut-short';

export interface Delivery {
  packet: SimulatedPacket;
  timeUs: number;
  /** From the node that sent it to the one that received it. */
  path: number[];
}

export interface SimulationOptions {
  /** The node for destinations that nobody owns. */
  to?: number;
  /** Whether routers answer dropped packets with ICMP errors. Default true. */
  icmp?: boolean;
  /** By router: how far ahead of true time its records are. */
  clockErrorsUs?: ReadonlyMap<number, number>;
  onDelivery?: (delivery: Delivery) => void;
  /** A packet as it is on a link, which it enters by `port` at that true time. Its bytes change after the call. */
  onCrossing?: (port: number, packet: IpLayout, timeUs: number) => void;
}

export class Tally {
  /** Fragments count singly. */
  delivered = 0;
  /** Packets that routers added: ICMP errors, and fragments after the first. */
  generated = 0;
  insertions = 0;
  readonly dropped: Partial<Record<DropReason, number>> = {};
  longestTransitUs = 0;

  drop(reason: DropReason): void {
    this.dropped[reason] = (this.dropped[reason] ?? 0) + 1;
  }
}

/** A topology made ready to carry packets: what the plain and the eventful way of forwarding share. */
export class SimulatedNetwork {
  readonly ports: Ports;
  readonly routing: Routing;
  readonly placement: Placement;
  readonly tally = new Tally();
  /** By port; absent at a node that does not record. */
  readonly arriving: (Series | undefined)[];
  readonly leaving: (Series | undefined)[];
  /** By node. */
  readonly local: (Series | undefined)[];
  readonly clockErrorUs: Float64Array;

  constructor(
    readonly topology: Topology,
    readonly recorder: Recorder,
    readonly options: SimulationOptions,
  ) {
    const ports = (this.ports = new Ports(topology));
    this.routing = new Routing(ports);
    this.placement = new Placement(topology, ports, options.to);
    const series = (node: number, number: number): Series | undefined =>
      topology.nodes[node].records ? recorder.seriesOf(node, number) : undefined;
    [this.arriving, this.leaving] = [Direction.in, Direction.out].map((direction) =>
      Array.from(ports.node, (node, port) => series(node, seriesOf(ports.interface[port], direction))),
    );
    this.local = topology.nodes.map((_, node) => series(node, LOCAL_SERIES)?.part(Trait.simulated));
    this.clockErrorUs = Float64Array.from(topology.nodes, (_, node) => options.clockErrorsUs?.get(node) ?? 0);
  }

  record(series: Series | undefined, timeUs: number, low: number, high: number): void {
    if (series === undefined) return;
    series.add(timeUs + this.clockErrorUs[series.router], low, high);
    this.tally.insertions++;
  }
}
