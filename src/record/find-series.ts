import { NO_LABEL } from '../archive/accounts.js';
import { ANY_INTERFACE, interfaceOf, NOT_OURS, OUTSIDE_IN, OUTSIDE_OUT, seriesOf } from '../archive/series.js';
import { Direction, type CaptureInterface, type PacketBatch } from '../capture/batch.js';
import { destinationMac, interfaceIndex, outerSourceMac, partOf, sourceMac } from '../capture/link-facts.js';
import { LinkType } from '../capture/link-types.js';
import { addressHash } from '../digest/features.js';
import type { Binding } from '../discover/bindings.js';
import { isGroupMac, macNumber } from '../topology/address.js';
import { findInterface } from '../topology/lookup.js';
import type { NodeInterface } from '../topology/model.js';
import type { NetworkMap } from '../topology/network-map.js';

const UNKNOWN = -2;
/** As an interface: one that the router has and the topology does not, such as a tunnel device or loopback. */
const OUTSIDE = -3;

const COOKED_TYPES: number[] = [LinkType.cooked, LinkType.cooked2];

/** By MAC address, the router's interface that it stands for. Several may share one, as VLANs do. */
function byMac(macs: (string | undefined)[]): Map<number, number> {
  const interfaces = new Map<number, number>();
  macs.forEach((text, at) => {
    const mac = macNumber(text);
    if (mac > 0) interfaces.set(mac, interfaces.has(mac) ? UNKNOWN : at);
  });
  return interfaces;
}

/** Finds the series of each frame of one capture: from its binding, then its headers, then its MAC addresses. */
export class SeriesFinder {
  /** Set if the binding alone decides. */
  readonly fixedSeries: number | undefined;
  /** Whether frames with one link header are all of one series. */
  readonly goesByHeaders: boolean;
  outsideFrames = 0;
  private readonly boundMac: number;
  private readonly ownMacs: Map<number, number>;
  private readonly peerMacs: Map<number, number>;
  private readonly byIndex = new Map<number, number>();
  private readonly knowsEveryIndex: boolean;
  private readonly interfaces: readonly NodeInterface[];
  /** For each of the capture's interfaces, the router's of that name. */
  private named: number[] = [];
  private readonly met = new Set<number>();
  private lastMet = UNKNOWN;

  constructor(
    private readonly map: NetworkMap,
    private readonly binding: Binding,
  ) {
    const { nodes } = map.topology;
    const { interfaces } = nodes[binding.router];
    const isBound = binding.interface !== ANY_INTERFACE && binding.direction !== Direction.unknown;
    const takesAll = !binding.macs && binding.part === undefined && binding.borrowed !== 'gap';
    this.fixedSeries = isBound && takesAll ? seriesOf(binding.interface, binding.direction) : undefined;
    this.goesByHeaders = !binding.ways;
    this.interfaces = interfaces;
    const listed = binding.interface === ANY_INTERFACE ? undefined : interfaces[binding.interface].mac;
    this.boundMac = (!listed && binding.interface !== ANY_INTERFACE && binding.ownMac) || macNumber(listed);
    this.ownMacs = byMac(interfaces.map((each) => each.mac));
    this.peerMacs = byMac(
      map.peers[binding.router].map((peer) => peer && nodes[peer.node].interfaces[peer.interface].mac),
    );
    interfaces.forEach(({ index }, at) => index !== undefined && this.byIndex.set(index, at));
    this.knowsEveryIndex = this.byIndex.size === interfaces.length;
  }

  /** Call for each batch, since a pcapng file may describe an interface at any point. */
  describe(interfaces: readonly CaptureInterface[]): void {
    if (interfaces.length === this.named.length) return;
    const found = interfaces.map(({ name }) => findInterface(this.interfaces, name ?? ''));
    // Where some names are the topology's, the others are really other interfaces, not other spellings.
    const isOutside = (at: number): boolean =>
      found.some((each) => each >= 0) && ![undefined, 'any'].includes(interfaces[at].name);
    this.named = found.map((each, at) => (each >= 0 ? each : isOutside(at) ? OUTSIDE : UNKNOWN));
    for (const each of found) if (each >= 0) this.met.add(each);
    if (interfaces.some(({ linkType }, at) => found[at] < 0 && !isOutside(at) && COOKED_TYPES.includes(linkType))) {
      this.met.add(ANY_INTERFACE);
    }
  }

  /** For a packet, which also shows that its interface was captured. */
  seriesOf(batch: PacketBatch, row: number): number {
    const series = this.placeOf(batch, row);
    if (series >= 0) this.noteCaptured(series);
    return series;
  }

  private noteCaptured(series: number): void {
    const at = interfaceOf(series);
    // A broadcast names no interface of ours, and so shows nothing about which ones were captured.
    const isTelling = at >= 0 || this.ownMacs.size < this.interfaces.length;
    if (at !== this.lastMet && isTelling) this.met.add((this.lastMet = at));
  }

  /** For any frame. */
  placeOf(batch: PacketBatch, row: number): number {
    const { binding } = this;
    if (binding.part !== undefined && partOf(batch, row) !== binding.part) return NOT_OURS;
    if (binding.macs) return this.placeByMacs(binding.macs, batch, row);
    let direction = binding.direction === Direction.unknown ? this.directionOf(batch, row) : binding.direction;
    let at = binding.interface === ANY_INTERFACE ? this.interfaceOf(batch, row) : binding.interface;

    if (direction === Direction.unknown || at < 0) {
      const source = sourceMac(batch, row);
      const destination = source < 0 ? -1 : destinationMac(batch, row);
      // Nearly every frame of a file that is bound to an interface is to its address or from it. Anyone can send from it.
      const isToRouter = destination === this.boundMac || (destination === source && source > 0 && at >= 0);
      if (direction === Direction.unknown && isToRouter) return seriesOf(at, Direction.in);
      if (direction === Direction.unknown && source === this.boundMac) return seriesOf(at, Direction.out);
      const sentOn = this.ownMacs.get(source) ?? this.peerMacs.get(destination);
      const receivedOn = this.ownMacs.get(destination) ?? this.peerMacs.get(source);
      if (direction === Direction.unknown) {
        const isToAll = isGroupMac(destination);
        if (sentOn !== undefined) direction = Direction.out;
        else if (receivedOn !== undefined || (isToAll && this.ownMacs.size === this.interfaces.length))
          direction = Direction.in;
      }
      const byAddress = direction === Direction.out ? sentOn : receivedOn;
      if (at < 0 && byAddress !== undefined && byAddress >= 0) at = byAddress;
    }

    if (at === OUTSIDE) return direction === Direction.out ? OUTSIDE_OUT : OUTSIDE_IN;
    return seriesOf(Math.max(ANY_INTERFACE, at), direction);
  }

  /** The label of an arrival's page. Beyond a gap, the frame's address is not that of a neighbour. */
  senderOf(batch: PacketBatch, row: number): number {
    if (this.binding.borrowed === 'gap') return NO_LABEL;
    // A fabric's outer addresses are numbers of switches. One that is a node's shows that the inner ones are its claim.
    const outer = outerSourceMac(batch, row);
    return outer >= 0 && this.map.placesOf(outer) ? outer : Math.max(NO_LABEL, sourceMac(batch, row));
  }

  /** The series that this capture watches, as far as can be told. */
  watchedSeries(): number[] {
    const { binding, met } = this;
    if (binding.interface !== ANY_INTERFACE) return [seriesOf(binding.interface, binding.direction)];
    const interfaces = met.size === 0 || met.has(ANY_INTERFACE) ? [ANY_INTERFACE] : [...met];
    return interfaces.map((at) => seriesOf(at, binding.direction));
  }

  private directionOf(batch: PacketBatch, row: number): Direction {
    const { headers, ways } = this.binding;
    const direction = headers === 'ignored' ? Direction.unknown : (batch.direction[row] as Direction);
    if (direction !== Direction.unknown) return headers === 'reversed' ? ((1 - direction) as Direction) : direction;
    if (!ways || batch.version[row] === 0) return direction;
    const [offset, size] = batch.version[row] === 4 ? [16, 4] : [24, 16];
    return ways.get(addressHash(batch.bytes, batch.ipOffset[row] + offset, size)) ?? direction;
  }

  private placeByMacs(macs: readonly number[], batch: PacketBatch, row: number): number {
    const { interface: at, direction: only } = this.binding;
    const destination = destinationMac(batch, row);
    const isToUs = macs.includes(destination);
    const direction = !isToUs && macs.includes(sourceMac(batch, row)) ? Direction.out : Direction.in;
    const isOthers = direction === Direction.in && !isToUs && destination > 0 && !isGroupMac(destination);
    return isOthers || (only !== Direction.unknown && only !== direction) ? NOT_OURS : seriesOf(at, direction);
  }

  private interfaceOf(batch: PacketBatch, row: number): number {
    const named = this.named[batch.interface[row]] ?? UNKNOWN;
    const index = named === UNKNOWN ? interfaceIndex(batch, row) : -1;
    return index < 0 ? named : (this.byIndex.get(index) ?? (this.knowsEveryIndex ? OUTSIDE : UNKNOWN));
  }
}
