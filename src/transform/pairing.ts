import { ANY_INTERFACE, directionOf, interfaceOf, OUTSIDE_IN, OUTSIDE_OUT } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { IpLayout } from '../digest/ip-layout.js';
import { sameBytes } from '../digest/key.js';
import { SECOND_US } from '../io/units.js';
import type { Transform } from './transform.js';
import { contentHash, datagramHash, isSameSize, likeness, SOURCE_HASHES, sourceHash } from './likeness.js';
import { Chains, RecentPackets, type TunnelEnds } from './recent-packets.js';

/** The longest that a packet is taken to stay in a router, waiting for ARP or for its other fragments. */
const LONGEST_STAY_US = 2 * SECOND_US;
const USUAL_STAY_US = 50_000;
/** Two interfaces of one router may stamp a packet out of order by this much. */
export const JITTER_US = 50_000;
const MAX_CHAIN_STEPS = 256;
const MAX_CANDIDATES = 8;

/** What became of an arrival. */
const Fate = { unknown: 0, forwarded: 1, rewritten: 2, perhapsRewritten: 3 } as const;

export interface Departure {
  /** Valid only during the call. */
  key: Uint8Array;
  timeUs: number;
  low: number;
  high: number;
  hopLimit: number;
}

interface FinderResults {
  onTransforms(departure: Departure, transforms: Transform[]): void;
  /** It left, and nothing like it came in. `sourceArrived` if other packets with its source address did. */
  onUnexplained(departure: Departure, sourceArrived: boolean): void;
}

function directionAt(series: number): Direction {
  return series === OUTSIDE_IN ? Direction.in : series === OUTSIDE_OUT ? Direction.out : directionOf(series);
}

/** Pairs what left one router with what entered it, and so learns what it changed and what it sent itself. */
export class Pairing {
  private ring: RecentPackets;
  /** Departures that wait until every capture has passed their time. */
  private waiting: number[] = [];
  private settledUs = -Infinity;
  // Arrivals are indexed only once a departure needs them, so a router that changes nothing pays nothing.
  private byContent: Chains | undefined;
  private byDatagram: Chains | undefined;
  private indexed = 0;
  private hasFragments = false;
  /** Marks the source addresses that have arrived. A collision only makes it slower to blame the router. */
  private readonly sources = new Uint8Array(SOURCE_HASHES);
  private readonly before = new IpLayout();
  private readonly after = new IpLayout();

  constructor(
    digestBytes: number,
    private readonly results: FinderResults,
  ) {
    this.ring = new RecentPackets(digestBytes);
  }

  add(packet: IpLayout, series: number, timeUs: number, low: number, high: number, tunnel?: TunnelEnds): void {
    if (this.ring.isFull) this.makeRoom();
    const serial = this.ring.add(packet, series, timeUs, low, high, tunnel);
    if (directionAt(series) !== Direction.in) this.waiting.push(serial);
    else this.sources[sourceHash(packet)] = 1;
  }

  /** Decides about every departure up to a time that all the captures have passed. */
  settle(untilUs: number): void {
    const { ring } = this;
    const unmatched: number[] = [];
    this.settledUs = untilUs;
    this.waiting = this.waiting.filter((serial) => {
      if (ring.timeUs[ring.slot(serial)] > untilUs) return true;
      if (!this.matchUnchanged(serial)) unmatched.push(serial);
      return false;
    });
    if (unmatched.length === 0) return;
    this.indexArrivals();
    unmatched.sort((first, second) => ring.timeUs[ring.slot(first)] - ring.timeUs[ring.slot(second)]);
    for (const serial of unmatched) this.matchRewritten(serial);
  }

  private makeRoom(): void {
    const { ring } = this;
    const isWaiting = this.waiting[0] === ring.oldest;
    if (ring.canGrow && (isWaiting || ring.timeUs[ring.slot(ring.oldest)] >= this.settledUs - LONGEST_STAY_US)) {
      this.ring = ring.grown();
      this.byContent = this.byDatagram = undefined;
    } else if (isWaiting) this.settle(Infinity);
  }

  private departureAt(slot: number): Departure {
    const { ring } = this;
    return {
      key: ring.key(slot),
      timeUs: ring.timeUs[slot],
      low: ring.low[slot],
      high: ring.high[slot],
      hopLimit: ring.hopLimit[slot],
    };
  }

  /** Whether the packet in one slot could be the arrival of the departure in another. */
  private couldPrecede(arrival: number, departure: number): boolean {
    const { timeUs, series, hopLimit } = this.ring;
    const stayUs = timeUs[departure] - timeUs[arrival];
    if (arrival === departure || stayUs > LONGEST_STAY_US || stayUs < -JITTER_US) return false;
    const direction = directionAt(series[arrival]);
    if (direction !== Direction.unknown) return direction === Direction.in;
    // With no direction to go by, forwarding shows as a hop used up, or as another interface later on.
    const isElsewhere = series[arrival] !== series[departure] && interfaceOf(series[arrival]) !== ANY_INTERFACE;
    return hopLimit[arrival] > hopLimit[departure] || (isElsewhere && stayUs > 0);
  }

  private matchUnchanged(serial: number): boolean {
    const { ring } = this;
    const slot = ring.slot(serial);
    let steps = 0;
    for (let other = ring.byDigest.newest(ring.low[slot]); other >= ring.oldest; other = ring.byDigest.before(other)) {
      const arrival = ring.slot(other);
      const isSame = ring.low[arrival] === ring.low[slot] && ring.high[arrival] === ring.high[slot];
      if (isSame && this.couldPrecede(arrival, slot)) {
        ring.fate[arrival] = Fate.forwarded;
        this.noteTunnels(arrival, slot);
        return true;
      }
      // A flood of one packet makes a chain too long to search. Saying nothing about it blames nobody.
      if (++steps > MAX_CHAIN_STEPS) return true;
    }
    return false;
  }

  private noteTunnels(arrival: number | undefined, departure: number): void {
    const { ring } = this;
    const [from, into] = [arrival === undefined ? undefined : ring.tunnel[arrival], ring.tunnel[departure]];
    if (from === into || (from && into && from.tunnel === into.tunnel && sameBytes(from.destination, into.destination)))
      return;
    if (from && arrival !== undefined)
      this.results.onTransforms(this.departureAt(arrival), [{ kind: 'decapsulate', ...from }]);
    if (into) this.results.onTransforms(this.departureAt(departure), [{ kind: 'encapsulate', ...into }]);
  }

  private indexArrivals(): void {
    const { ring, before } = this;
    if (!this.byContent || !this.byDatagram) {
      [this.byContent, this.byDatagram, this.indexed] = [new Chains(ring.capacity), new Chains(ring.capacity), 0];
    }
    for (let serial = Math.max(this.indexed, ring.oldest); serial < ring.next; serial++) {
      const slot = ring.slot(serial);
      if (ring.fate[slot] === Fate.forwarded || directionAt(ring.series[slot]) === Direction.out) continue;
      before.read(ring.key(slot));
      this.hasFragments ||= before.isFragment;
      this.byContent.add(contentHash(before), serial);
      if (before.version === 4 || before.isFragment) this.byDatagram.add(datagramHash(before), serial);
    }
    this.indexed = ring.next;
  }

  /** Higher is likelier; below 0 is impossible. Candidates that tie cannot be told apart. */
  private score(arrival: number, departure: number): number {
    const { ring, before, after } = this;
    if (ring.fate[arrival] === Fate.forwarded || !this.couldPrecede(arrival, departure)) return -1;
    // Without this, a router's own hello or solicitation would pass for its neighbour's, translated.
    if (ring.hopLimit[arrival] <= ring.hopLimit[departure]) return -1;
    before.read(ring.key(arrival));
    const addressesKept = sameBytes(before.bytes, after.bytes) ? -1 : likeness(before, after);
    if (addressesKept < 0) return -1;
    const stayUs = ring.timeUs[departure] - ring.timeUs[arrival];
    // A packet leaves a NAT once, but a fragmenting router many times.
    const isFree = ring.fate[arrival] !== Fate.rewritten || !isSameSize(before, after);
    const facts = [
      stayUs >= 0,
      isFree,
      ring.hopLimit[arrival] === ring.hopLimit[departure] + 1,
      stayUs <= USUAL_STAY_US,
    ];
    return facts.reduce((score, fact) => 2 * score + Number(fact), addressesKept);
  }

  private likeliestArrivals(departure: number): number[] {
    const { ring, after } = this;
    after.read(ring.key(departure));
    let [bestScore, best] = [0, new Array<number>()];
    const searches: [Chains | undefined, number][] = [
      [this.byContent, contentHash(after)],
      [this.byDatagram, datagramHash(after)],
    ];
    for (const [chains, hash] of searches) {
      let serial = chains?.newest(hash) ?? -1;
      for (let steps = 0; chains && serial >= ring.oldest; serial = chains.before(serial)) {
        const arrival = ring.slot(serial);
        if (ring.timeUs[arrival] < ring.timeUs[departure] - 2 * LONGEST_STAY_US) break;
        // Later arrivals are passed over cheaply, so they do not count as steps.
        if (ring.timeUs[arrival] <= ring.timeUs[departure] && ++steps > MAX_CHAIN_STEPS) break;
        const score = this.score(arrival, departure);
        if (score > bestScore) [bestScore, best] = [score, [arrival]];
        else if (score === bestScore) best.push(arrival);
      }
      if (!after.isFragment && (best.length > 0 || !this.hasFragments)) break;
    }
    return best;
  }

  private matchRewritten(serial: number): void {
    const { ring } = this;
    const slot = ring.slot(serial);
    const departure = this.departureAt(slot);
    const tied = this.likeliestArrivals(slot);
    const arrivals = [...new Map(tied.map((each) => [`${ring.low[each]} ${ring.high[each]}`, each])).values()];
    const ambiguous = arrivals.length > 1;
    for (const each of tied) ring.fate[each] = ambiguous ? Fate.perhapsRewritten : Fate.rewritten;
    // Past a handful of candidates the answer would be noise, so the trace is left to end at this router.
    if (arrivals.length > MAX_CANDIDATES) return;
    if (arrivals.length > 0) {
      this.results.onTransforms(
        departure,
        arrivals.map((each) => ({ kind: 'rewrite', key: ring.key(each), ambiguous })),
      );
    } else if (directionAt(ring.series[slot]) === Direction.out) {
      this.results.onUnexplained(departure, this.sources[sourceHash(this.after)] === 1);
    } else return;
    this.noteTunnels(arrivals.at(0), slot);
  }
}
