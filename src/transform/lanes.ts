// What a box does to packets, learnt from those that have been paired: which fields it changes, and how long a packet
// stays inside. It is learnt apart for each lane, or way through the box, since a NAT changes the source from eth0 to
// eth1, and the destination on the way back.
import { Protocol } from '../digest/ip-layout.js';
import { SECOND_US } from '../io/units.js';
import { Field, Mark } from '../digest/features.js';
import type { RecentPackets } from './recent-packets.js';

/** The longest that a packet is taken to stay in a router, waiting for ARP or for its other fragments. */
export const LONGEST_STAY_US = 2 * SECOND_US;
/** A departure may be stamped this long before its arrival, since two machines may have captured them. */
export const CLOCKS_APART_US = 550_000;
/** A mapping serves only packets that stayed less than the default skew, so that one query finds both their keys. */
export const MAPPED_STAY_US = 400_000;
/** How much longer than the longest so far a packet may stay without being unusual: a busy machine's hiccup. */
export const USUAL_STAY_US = 50_000;
/** A bridge, a bond or a VLAN shows one packet on each of its interfaces within this time. */
export const COPY_US = 1000;
/** How much two machines' clocks may seem to move from one packet to the next. */
const JITTER_US = 1000;
/** Fewer pairs than this show no habit. */
const FEW_PAIRS = 3;
/** The usual stay is judged from the last 4,096 to 8,192 pairs, so that it follows a queue as it grows and shrinks. */
const RUN_PAIRS = 4096;

/** The fields before this one are those that a box may keep or change. */
export const COMPARED_FIELDS = Field.kind;
const PAIRS = COMPARED_FIELDS;
export const SORT_WORDS = PAIRS + 1;
/** TCP, UDP, ICMP and the rest. */
const PROTOCOLS = 4;

/** Where a lane keeps its counts for packets of one protocol and IP version. */
function sortOf(protocol: number, isIpv6: boolean): number {
  const place = protocol === Protocol.tcp ? 1 : protocol === Protocol.udp ? 2 : protocol === Protocol.icmp ? 3 : 0;
  return (2 * place + Number(isIpv6)) * SORT_WORDS;
}

/** The way from one series of a router to another. */
class Lane {
  private pairs = 0;
  private shortestUs = Infinity;
  private longestUs = -Infinity;
  private earlierShortestUs = Infinity;
  private earlierLongestUs = -Infinity;
  /** For each protocol and IP version: how often each field was changed, and then the number of pairs. */
  private readonly counts = new Float64Array(2 * PROTOCOLS * SORT_WORDS);

  get knowsItsClocks(): boolean {
    return this.pairs >= FEW_PAIRS;
  }

  /** No packet has come through in less time than this, give or take. Below zero, the clocks differ. */
  get leastStayUs(): number {
    const shortestUs = Math.min(this.shortestUs, this.earlierShortestUs);
    return shortestUs < 0 ? shortestUs - JITTER_US : this.knowsItsClocks ? Math.max(0, shortestUs - USUAL_STAY_US) : 0;
  }

  isUsual(stayUs: number): boolean {
    const longestUs = Math.max(this.longestUs, this.earlierLongestUs, 0);
    return stayUs >= this.leastStayUs && stayUs <= longestUs + USUAL_STAY_US;
  }

  /** Whether it has kept a field at least as often as not. `sort` is from `sortOf`. */
  mostlyKeeps(sort: number, field: number): boolean {
    return 2 * this.counts[sort + field] <= this.counts[sort + PAIRS];
  }

  alwaysKeeps(sort: number, field: number): boolean {
    return this.counts[sort + field] === 0 && this.knows(sort);
  }

  /** Whether it is known to change one address, which `changed` has the bit for, and to keep what tells packets apart. */
  maps(sort: number, changed: number, stayUs: number): boolean {
    const field = changed === 1 << Field.source ? Field.source : Field.destination;
    const keepsPins = this.mostlyKeeps(sort, Field.id) && this.mostlyKeeps(sort, Field.sequence);
    const isInTime = this.leastStayUs >= 0 && this.isUsual(stayUs);
    return changed === 1 << field && this.knows(sort) && !this.alwaysKeeps(sort, field) && keepsPins && isInTime;
  }

  knows(sort: number): boolean {
    return this.counts[sort + PAIRS] >= FEW_PAIRS;
  }

  /** `changed` has a bit for each field. */
  learnFields(sort: number, changed: number): void {
    this.counts[sort + PAIRS]++;
    for (let field = 0; changed >> field !== 0; field++) this.counts[sort + field] += (changed >> field) & 1;
  }

  learnStay(stayUs: number): void {
    if (++this.pairs % RUN_PAIRS === 0) {
      [this.earlierShortestUs, this.earlierLongestUs] = [this.shortestUs, this.longestUs];
      this.shortestUs = this.longestUs = stayUs;
    }
    this.allow(stayUs);
  }

  /** Widens the range of usual stays to take in this one, without counting it as a pair. */
  allow(stayUs: number): void {
    if (stayUs < this.shortestUs) this.shortestUs = stayUs;
    if (stayUs > this.longestUs) this.longestUs = stayUs;
  }
}

export class Lanes {
  private readonly byDeparture: (Lane | undefined)[][] = [];

  constructor(private readonly ring: RecentPackets) {}

  between(arrival: number, departure: number): Lane {
    const { ring } = this;
    return this.betweenSeries(ring.series[ring.slot(arrival)], ring.series[ring.slot(departure)]);
  }

  betweenSeries(arrivals: number, departures: number): Lane {
    // The series for interfaces that the topology lacks are −1 and −2.
    return ((this.byDeparture[departures + 2] ??= [])[arrivals + 2] ??= new Lane());
  }

  sortOf(serial: number): number {
    return sortOf(this.ring.field(serial, Field.kind) & 0xff, (this.ring.field(serial, Field.marks) & Mark.ipv6) !== 0);
  }
}
