// Packets that a box has cut or joined: fragments of a datagram, and the segments of a TCP connection. The first
// piece is paired as any packet is. This carries that pairing on to the rest, whose headers may have nothing in common.
import { Protocol } from '../digest/ip-layout.js';
import type { ArrivalQueues } from './arrival-queues.js';
import { Field, FIELDS, finished, flowOf, Kind, Mark, mixed } from '../digest/features.js';
import { MAPPING_US } from './flows.js';
import { CLOCKS_APART_US, LONGEST_STAY_US } from './lanes.js';
import { Fate, type RecentPackets } from './recent-packets.js';

/**
 * A Thread follows one flow or datagram through the box, and is no thread of execution. They are kept in a table by
 * hash, where a newer one takes an older one's place.
 */
const MAX_THREADS = 1 << 14;

/** What the last departure of a flow, or of a datagram, came from. */
class Thread {
  hash = 0;
  timeUs = 0;
  arrival = 0;
  /** The arrival's flow or datagram. */
  source = 0;
  /** Added to a position in the arrival, gives that in the departure. */
  shift = 0;
  /** Where the last departure ended. */
  end = 0;
  isLoose = false;
}

export class Pieces {
  /** Set by `arrivalOf`. */
  isLoose = false;
  mayBeFirst = false;
  rivals: number[] = [];
  private readonly joined: number[] = [];
  private readonly threads = new Array<Thread | undefined>(MAX_THREADS).fill(undefined);

  constructor(
    private readonly ring: RecentPackets,
    private readonly byFlow: ArrivalQueues,
    private readonly byId: ArrivalQueues,
    /** The flow that a departure's is known to be mapped from, or 0. */
    private readonly mappedFrom: (departure: number) => number,
  ) {}

  /** The flow in which the last packet of a departure's flow came in. By default that is its own. */
  sourceFlowOf(departure: number): number {
    return this.threadOf(departure, false)?.source ?? (this.mappedFrom(departure) || this.hashOf(departure, false));
  }

  /** Whether the last pair of a departure's flow was chosen for want of a better. */
  isLooseFlow(departure: number): boolean {
    return this.threadOf(departure, false)?.isLoose ?? false;
  }

  /** The arrival that a later piece was cut from, or −1. */
  arrivalOf(departure: number): number {
    const { ring } = this;
    const inDatagram = (ring.field(departure, Field.kind) & Kind.laterFragment) !== 0;
    if (!inDatagram && !this.hasTcpData(departure)) return -1;
    const thread = this.threadOf(departure, inDatagram);
    const start = this.startOf(departure, inDatagram);
    const position = (start - (thread?.shift ?? 0)) | 0;
    const holds = (arrival: number): boolean =>
      (position - this.startOf(arrival, inDatagram)) >>> 0 < this.lengthOf(arrival, inDatagram);
    this.isLoose = thread?.isLoose ?? !inDatagram;
    const open = this.openNear(departure, inDatagram, thread).filter(holds);
    // A segment that starts where an arrival does is a first piece, whose bytes can be compared. The matcher does that.
    const isFirst = (arrival: number): boolean =>
      !inDatagram &&
      this.startOf(arrival, false) === position &&
      ring.field(arrival, Field.head) === ring.field(departure, Field.head);
    this.mayBeFirst = open.some((arrival) => isFirst(arrival) && ring.timeOf(arrival) <= ring.timeOf(departure));
    const later = open.filter((arrival) => inDatagram || this.startOf(arrival, false) !== position);
    // A queue may have dropped the pieces in between.
    const goesOn =
      thread &&
      thread.arrival >= ring.oldest &&
      holds(thread.arrival) &&
      (inDatagram || ((start - thread.end) | 0) >= 0);
    const found =
      goesOn && (inDatagram || thread.end === start || later.length === 0) ? thread.arrival : (later.at(0) ?? -1);
    // Nothing but its place ties a later piece to an arrival, so another sender's that has that place too is a rival.
    this.rivals = later.filter((arrival) => found >= 0 && !ring.haveOneSender(arrival, found));
    return found;
  }

  /** Notes a pair, and counts the other arrivals that were joined into the departure as paired. Gives those, in a reused list. */
  follow(arrival: number, departure: number, isLoose: boolean): readonly number[] {
    const { ring, joined } = this;
    if (joined.length > 0) joined.length = 0;
    if ((ring.field(arrival, Field.marks) | ring.field(departure, Field.marks)) & Mark.fragment)
      this.followIn(arrival, departure, true, isLoose);
    if (!(ring.field(departure, Field.kind) & Kind.laterFragment)) this.followIn(arrival, departure, false, isLoose);
    return joined;
  }

  private followIn(arrival: number, departure: number, inDatagram: boolean, isLoose: boolean): void {
    const { ring } = this;
    const [start, length] = [this.startOf(departure, inDatagram), this.lengthOf(departure, inDatagram)];
    const earlier = this.threadOf(departure, inDatagram);
    const source = this.hashOf(arrival, inDatagram);
    const into = (start - (earlier?.source === source ? earlier.shift : 0) - this.startOf(arrival, inDatagram)) | 0;
    const offset = into >= 0 && into < this.lengthOf(arrival, inDatagram) ? into : 0;

    const hash = this.hashOf(departure, inDatagram);
    const thread = (this.threads[hash & (MAX_THREADS - 1)] ??= new Thread());
    thread.hash = hash;
    thread.timeUs = ring.timeOf(departure);
    thread.arrival = arrival;
    thread.source = source;
    thread.shift = (start - this.startOf(arrival, inDatagram) - offset) | 0;
    thread.end = (start + length) | 0;
    thread.isLoose = isLoose;
    if (offset + length <= this.lengthOf(arrival, inDatagram)) return;
    for (let isMore = true; isMore;) {
      isMore = false;
      for (const other of this.openNear(departure, inDatagram, thread)) {
        if (
          (this.startOf(other, inDatagram) + thread.shift - start) >>> 0 >= length ||
          this.lengthOf(other, inDatagram) === 0
        )
          continue;
        ring.fate[ring.slot(other)] = Fate.paired;
        this.joined.push(other);
        thread.arrival = other;
        isMore = true;
      }
    }
  }

  /** The open arrivals of the flow or datagram that a departure came from. */
  private openNear(departure: number, inDatagram: boolean, thread: Thread | undefined): number[] {
    const { ring } = this;
    const timeUs = ring.timeOf(departure);
    const isHeld = thread !== undefined && thread.arrival >= ring.oldest;
    const queues = inDatagram ? this.byId : this.byFlow;
    const hash = inDatagram ? queues.hashOf(isHeld ? thread.arrival : departure) : this.sourceFlowOf(departure);
    queues.look(hash, timeUs - LONGEST_STAY_US, timeUs + CLOCKS_APART_US);
    if (!inDatagram) return queues.found;
    // Two senders may give a datagram the same number, so with no thread to go by, both addresses must be kept.
    const source = thread?.source ?? this.hashOf(departure, true);
    return queues.found.filter((arrival) => this.hashOf(arrival, true) === source);
  }

  private threadOf(departure: number, inDatagram: boolean): Thread | undefined {
    const hash = this.hashOf(departure, inDatagram);
    const thread = this.threads[hash & (MAX_THREADS - 1)];
    const lifeUs = inDatagram ? LONGEST_STAY_US : MAPPING_US;
    return thread?.hash === hash && this.ring.timeOf(departure) - thread.timeUs <= lifeUs ? thread : undefined;
  }

  private hashOf(serial: number, inDatagram: boolean): number {
    const { ring } = this;
    if (!inDatagram) return flowOf(ring.features, ring.slot(serial) * FIELDS);
    const addresses = mixed(mixed(2, ring.field(serial, Field.source)), ring.field(serial, Field.destination));
    return finished(mixed(mixed(addresses, ring.field(serial, Field.id)), ring.field(serial, Field.kind) & 0xff));
  }

  private hasTcpData(serial: number): boolean {
    return (
      (this.ring.field(serial, Field.kind) & (0xff | Kind.laterFragment)) === Protocol.tcp &&
      this.ring.field(serial, Field.size) > 0
    );
  }

  private startOf(serial: number, inDatagram: boolean): number {
    return inDatagram ? this.ring.field(serial, Field.extent) >>> 16 : this.ring.field(serial, Field.sequence);
  }

  private lengthOf(serial: number, inDatagram: boolean): number {
    if (inDatagram) return this.ring.field(serial, Field.extent) & 0xffff;
    return this.hasTcpData(serial) ? this.ring.field(serial, Field.size) : 0;
  }
}
