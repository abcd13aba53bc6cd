// Keeps the accounts of one router: what its pairs show of its habits, and the packets that have no pair.
import { Habit, NO_LABEL, Trait, type TallyKind } from '../archive/accounts.js';
import { Direction } from '../capture/batch.js';
import { Protocol } from '../digest/ip-layout.js';
import { isFreshHopLimit } from '../digest/packet-facts.js';
import { SECOND_US } from '../io/units.js';
import type { Directions } from './directions.js';
import { addressHash, Field, finished, Mark } from '../digest/features.js';
import { CLOCKS_APART_US } from './lanes.js';
import type { Match } from './matcher.js';
import type { RecentPackets } from './recent-packets.js';

/** Addresses are noted in a table by hash. A collision only makes a packet look less like the router's own. */
const ADDRESS_HASHES = 1 << 18;
/** More than a router has, short of a whole pool for NAT. */
const MAX_OWN_ADDRESSES = 1 << 12;
/** Addresses move, as with DHCP and VRRP. What was seen of one is forgotten after one to two of these periods. */
const PERIOD_US = 600 * SECOND_US;
/** WireGuard's ends both send within this time, or the session ends. */
const SESSION_US = 180 * SECOND_US;

export interface Books {
  tally(kind: TallyKind, timeUs: number, series?: number): void;
  noteHabit(series: number, bits: number): void;
}

export class Ledger {
  /** Bit 0 for an address that was seen in this period, and bit 1 for the last. */
  private readonly elsewhere = new Uint8Array(ADDRESS_HASHES);
  private period = NaN;
  private encryptedUs = -Infinity;
  private readonly declared: Set<number>;
  /** By address: the MAC address of whoever gave it as their own, or NO_LABEL if that was surely the router. */
  private readonly announcers = new Map<number, number>();
  private translates = false;
  /**
   * The source addresses of packets that looked like the router's own. An arrival for one of them is not expected to
   * leave.
   */
  private readonly apparent = new Set<number>();
  /** Those of both that were announced or used in this period. */
  private readonly used = new Set<number>();

  /** `addresses` are those that the topology gives the router. */
  constructor(
    private readonly ring: RecentPackets,
    private readonly books: Books,
    private readonly directions: Directions,
    addresses: Uint8Array[],
  ) {
    this.declared = new Set(addresses.map((bytes) => addressHash(bytes, 0, bytes.length)));
  }

  /** Forgets what is old. */
  advance(timeUs: number): void {
    const period = Math.floor(timeUs / PERIOD_US);
    if (period > this.period && period < Infinity) {
      this.elsewhere.forEach((bits, at, all) => (all[at] = (bits & 1) << 1));
      for (const address of this.announcers.keys()) if (!this.used.has(address)) this.announcers.delete(address);
      for (const address of this.apparent) if (!this.used.has(address)) this.apparent.delete(address);
      this.used.clear();
    }
    if (!(period <= this.period)) this.period = period;
  }

  /** Whether a tunnel with this end, at the router's side, only passes through it. */
  isPassing(end: Uint8Array): boolean {
    const address = addressHash(end, 0, end.length);
    return !this.isOwn(address) && this.isElsewhere(address);
  }

  noteAnnounced(address: number, announcer = NO_LABEL): void {
    this.noteUsed(address);
    if (this.announcers.size < MAX_OWN_ADDRESSES && !this.isAnnounced(address)) this.announcers.set(address, announcer);
  }

  /** Notes an address as being outside the router: an arrival's source, or a departure's destination. */
  noteAddress(serial: number, direction: Direction): void {
    const { ring } = this;
    if (direction === Direction.unknown || ring.series[ring.slot(serial)] < 0) return;
    this.noteOutside(ring.field(serial, direction === Direction.in ? Field.source : Field.destination));
  }

  noteOutside(address: number): void {
    this.elsewhere[finished(address) & (ADDRESS_HASHES - 1)] |= 1;
  }

  /** For any pair, with its TTLs and source addresses. `bits` are 0, or those from `habitOfChange`. */
  notePassed(
    series: number,
    bits: number,
    hopLimitBefore: number,
    hopLimit: number,
    sourceBefore: number,
    source: number,
  ): void {
    if (hopLimit < hopLimitBefore && !isFreshHopLimit(hopLimit)) bits |= Habit.countsDown;
    else bits |= Habit.forwardsFresh | (source === sourceBefore && !this.isOwn(source) ? 0 : Habit.forwardsAsOwn);
    this.books.noteHabit(series, bits);
  }

  /** For a pair whose keys differ. */
  habitOfChange(hasNewAddress: boolean): number {
    this.translates ||= hasNewAddress;
    return Habit.rewrites | (hasNewAddress ? Habit.translates : 0);
  }

  notePair(arrival: number, departure: number, series: number): void {
    const { ring } = this;
    const sourceBefore = ring.field(arrival, Field.source);
    const source = ring.field(departure, Field.source);
    const hasNewAddress =
      source !== sourceBefore || ring.field(departure, Field.destination) !== ring.field(arrival, Field.destination);
    const bits = ring.isSame(arrival, departure) ? 0 : this.habitOfChange(hasNewAddress);
    const hopLimit = ring.hopLimit[ring.slot(departure)];
    // A packet of a sort that routers never forward, or with a TTL that senders start with, must not teach that this
    // router counts the TTL down.
    const hopLimitBefore = ring.isFresh(departure) ? hopLimit : ring.hopLimit[ring.slot(arrival)];
    this.notePassed(series, bits, hopLimitBefore, hopLimit, sourceBefore, source);
    // A query for the departure does not look back this far.
    if (ring.timeOf(departure) - ring.timeOf(arrival) > CLOCKS_APART_US)
      this.noteUnfollowed(arrival, ring.timeOf(departure));
  }

  /** For a departure that never arrived. `question` is the arrival that it answers, or −1. Returns its traits. */
  noteUnarrived(departure: number, question: number, match: Match | undefined, isWrapping: boolean): number {
    const { ring, books } = this;
    const [source, marks, timeUs] = [
      ring.field(departure, Field.source),
      ring.field(departure, Field.marks),
      ring.timeOf(departure),
    ];
    const isFresh = ring.isFresh(departure);
    const isElsewhere = this.isElsewhere(source);
    const hasExpired = question >= 0 && marks & Mark.timeExceeded && ring.hopLimit[ring.slot(question)] <= 1;
    if (match?.isCrowded) books.tally('evicted', timeUs);
    for (const arrival of match?.isCrowded ? match.crowd : []) this.noteUnfollowed(arrival, timeUs);
    this.noteUsed(source);
    if (marks & Mark.encrypted) books.tally('encrypted', (this.encryptedUs = timeUs));
    if (marks & Mark.discovery && ring.hopLimit[ring.slot(departure)] === 255) this.noteAnnounced(source);
    if (!(marks & Mark.linkOnly)) {
      const isPassedOn = this.isOwn(source)
        ? !isFresh && (isElsewhere || this.translates)
        : !isFresh || isElsewhere || (this.declared.size > 0 && question < 0);
      if (question < 0 && !isWrapping) books.tally('unarrived', timeUs);
      if (isPassedOn) books.noteHabit(this.directions.seriesOf(departure), Habit.lossy);
      if (isPassedOn) books.tally('passedOn', timeUs);
      else if (this.apparent.size < MAX_OWN_ADDRESSES) this.apparent.add(source);
    }
    return (
      Trait.unarrived |
      (isFresh ? 0 : Trait.countedDown) |
      (isElsewhere ? Trait.addressElsewhere : 0) |
      (question >= 0 ? Trait.answers : 0) |
      (hasExpired ? Trait.expired : 0) |
      (this.isAnnounced(source) ? Trait.announced : 0) |
      (match?.isCrowded ? Trait.crowded : 0) |
      (match?.isProxied ? Trait.proxied : 0)
    );
  }

  /** For an arrival that never left. `isEarly` if it was given up before its time, for lack of room. */
  noteUnsent(arrival: number, isEarly: boolean): void {
    const { ring, books } = this;
    const [destination, marks, timeUs] = [
      ring.field(arrival, Field.destination),
      ring.field(arrival, Field.marks),
      ring.timeOf(arrival),
    ];
    // Anyone can send from a tunnel's port, so in UDP it counts only if the router speaks that way too.
    const isTunnel =
      (ring.field(arrival, Field.kind) & 0xff) !== Protocol.udp || timeUs - this.encryptedUs < SESSION_US;
    if (marks & Mark.encrypted && isTunnel) books.tally('encrypted', timeUs);
    if (marks & (Mark.toGroup | Mark.linkOnly) || ring.hopLimit[ring.slot(arrival)] <= 1) return;
    if (isEarly) books.tally('evicted', timeUs);
    if (isEarly || this.isOwn(destination) || this.apparent.has(destination)) return;
    books.tally('stranded', timeUs);
    this.noteUnfollowed(arrival, timeUs);
    if ((ring.field(arrival, Field.kind) & 0xff) === Protocol.icmp) books.tally('strandedIcmp', timeUs);
  }

  private noteUnfollowed(arrival: number, timeUs: number): void {
    const series = this.ring.series[this.ring.slot(arrival)];
    if (series > 0) this.books.tally('unfollowed', timeUs, series);
  }

  private noteUsed(address: number): void {
    if (this.used.size < 2 * MAX_OWN_ADDRESSES) this.used.add(address);
  }

  private isElsewhere(address: number): boolean {
    return this.elsewhere[finished(address) & (ADDRESS_HASHES - 1)] !== 0;
  }

  private isOwn(address: number): boolean {
    return this.declared.has(address) || this.isAnnounced(address);
  }

  private isAnnounced(address: number): boolean {
    const announcer = this.announcers.get(address);
    return announcer === NO_LABEL || (announcer !== undefined && this.directions.votedFor(announcer) === Direction.out);
  }
}
