// Which way packets went, where a capture does not say. A router counts the TTL down, so of two copies of a packet
// the one with the lower TTL is leaving. Its source MAC address is then the router's, which settles the rest.
import { NO_LABEL } from '../archive/accounts.js';
import { ANY_INTERFACE, interfaceOf, seriesOf } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { capturedDirection, type RecentPackets } from './recent-packets.js';

/** NAT64 in a program of its own uses up three hops. */
const MOST_HOPS = 3;
/**
 * Of two copies, the later may have the higher TTL. Within this time, the box may have reset it. Any later, the copies
 * are more likely in the wrong order, from clocks that differ.
 */
const PROMPT_US = 1000;
/** Odd pairs, from wrong clocks or a sender's copies, may outvote an address's true direction only by this factor. */
const MAJORITY = 4;
/** More than a LAN has hosts. A flood of forged MAC addresses stops here. */
const MAX_ADDRESSES = 1 << 16;

export class Directions {
  /** By MAC address: how often it was the source of an arrival, and of a departure. */
  private readonly votes = new Map<number, [arrivals: number, departures: number]>();
  /** By series: the router's own address there. */
  private readonly ownAddresses = new Map<number, number>();
  /** By MAC address: the series on which it was the source of a departure. */
  private readonly ownSeries = new Map<number, Set<number>>();

  constructor(private readonly ring: RecentPackets) {}

  /** The packet's direction, from its capture or from what pairing has shown so far. */
  of(serial: number): Direction {
    const { ring } = this;
    const slot = ring.slot(serial);
    const direction = ring.direction[slot] as Direction;
    if (direction !== Direction.unknown || ring.label[slot] === NO_LABEL) return direction;
    let voted = this.votedFor(ring.label[slot]);
    // A host can send from the address that the router has on another link.
    if (voted === Direction.out && !this.ownSeries.get(ring.label[slot])?.has(ring.series[slot]))
      voted = Direction.unknown;
    const own = this.ownAddresses.get(ring.series[slot]);
    const isAnothers = own !== undefined && own !== ring.label[slot] && this.votedFor(own) === Direction.out;
    return voted === Direction.unknown && isAnothers ? Direction.in : voted;
  }

  /** With the direction filled in, if it is known. */
  seriesOf(serial: number): number {
    const series = this.ring.series[this.ring.slot(serial)];
    return capturedDirection(series) === Direction.unknown ? seriesOf(interfaceOf(series), this.of(serial)) : series;
  }

  /** Whether one packet may be the arrival of another, which is not known to be an arrival itself. */
  mayLeadTo(arrival: number, departure: number): boolean {
    const { ring } = this;
    const direction = this.of(arrival);
    if (arrival === departure || direction === Direction.out) return false;
    if (ring.extras.size > 0) {
      // What a passing tunnel carries stays inside it.
      const [came, left] = [ring.extras.get(arrival), ring.extras.get(departure)];
      if ((came?.isPassing && !left?.tunnel) || (left?.isPassing && !came?.tunnel)) return false;
    }
    if (direction === Direction.in || this.of(departure) === Direction.out) return true;
    // With nothing to go by, the later of two packets looks for the earlier, and `orient` then sorts them out.
    const [from, to] = [ring.slot(arrival), ring.slot(departure)];
    if (ring.label[from] === ring.label[to] && ring.label[from] !== NO_LABEL && ring.series[from] === ring.series[to])
      return false;
    return arrival < departure && (ring.series[from] !== ring.series[to] || ring.hopLimit[from] !== ring.hopLimit[to]);
  }

  /** Whether one of two packets is known to be leaving, or has the TTL of the other counted down. */
  showsPassage(first: number, second: number): boolean {
    const { ring } = this;
    const hops = Math.abs(ring.hopLimit[ring.slot(first)] - ring.hopLimit[ring.slot(second)]);
    return this.of(second) === Direction.out || (hops >= 1 && hops <= MOST_HOPS);
  }

  /**
   * For a pair that `mayLeadTo` allowed: 1 if `first` is the arrival, −1 if `second` is, 0 if nothing shows. Only a
   * pair that `isSure` teaches anything about other packets.
   */
  orient(first: number, second: number, isSure: boolean): 1 | 0 | -1 {
    const { ring } = this;
    const [from, to] = [ring.slot(first), ring.slot(second)];
    if (ring.direction[from] === Direction.in && ring.direction[to] === Direction.out) return 1;
    const hops = ring.hopLimit[from] - ring.hopLimit[to];
    const stayUs = ring.timeUs[to] - ring.timeUs[from];
    const isCountedDown = hops >= 1 && hops <= MOST_HOPS && (stayUs >= 0 || stayUs < -PROMPT_US);
    if (isCountedDown || this.of(first) === Direction.in || this.of(second) === Direction.out) {
      this.settle(from, to, isCountedDown && isSure);
      return 1;
    }
    if (hops > -1 || hops < -MOST_HOPS || stayUs <= PROMPT_US) return 0;
    this.settle(to, from, isSure);
    return -1;
  }

  private settle(arrivalSlot: number, departureSlot: number, isWitnessed: boolean): void {
    const { direction, label, series } = this.ring;
    for (const [slot, way] of [
      [arrivalSlot, Direction.in],
      [departureSlot, Direction.out],
    ]) {
      if (direction[slot] !== Direction.unknown) continue;
      direction[slot] = way;
      if (!isWitnessed || label[slot] === NO_LABEL) continue;
      const votes = this.votes.get(label[slot]) ?? [0, 0];
      votes[way]++;
      if (this.votes.size < MAX_ADDRESSES) this.votes.set(label[slot], votes);
      if (way === Direction.in || !this.votes.has(label[slot])) continue;
      this.ownSeries.set(label[slot], (this.ownSeries.get(label[slot]) ?? new Set<number>()).add(series[slot]));
      if (interfaceOf(series[slot]) !== ANY_INTERFACE) this.ownAddresses.set(series[slot], label[slot]);
    }
  }

  /** The direction of the frames that come from a MAC address. */
  votedFor(address: number): Direction {
    const [arrivals, departures] = this.votes.get(address) ?? [0, 0];
    return arrivals > MAJORITY * departures
      ? Direction.in
      : departures > MAJORITY * arrivals
        ? Direction.out
        : Direction.unknown;
  }
}
