// Finds the arrival of a departure that the router has changed.
import { Direction } from '../capture/batch.js';
import { Protocol } from '../digest/ip-layout.js';
import { ArrivalQueues } from './arrival-queues.js';
import type { Directions } from './directions.js';
import { Field, FIELDS, finished, flowOf, Kind, Mark, mixed } from '../digest/features.js';
import { CLOCKS_APART_US, COPY_US, LONGEST_STAY_US, USUAL_STAY_US, type Lanes } from './lanes.js';
import { Likeness, NO_FIT } from './likeness.js';
import { Fragments } from './fragments.js';
import { SoleSenders } from './sole-senders.js';
import { Pieces } from './pieces.js';
import { Fate, type RecentPackets } from './recent-packets.js';

/** Past a handful of possible arrivals, a list of them would be noise. */
const MOST_ARRIVALS = 8;
/** The later departures that are tried against an arrival, which bounds the cost of a flood. */
const MOST_CONTESTANTS = 512;
/** More connections than a small proxy has open at once. One that is forgotten is only not called a proxy's. */
const ACCEPTED_FLOWS = 1 << 16;
/** A proxy connects onward once its client has answered, which takes one round trip. */
const RELAY_US = 500_000;

/** All that is compared but addresses and ports. */
const NOT_OF_THE_FLOW = [
  Field.id,
  Field.sequence,
  Field.acknowledgement,
  Field.stamp,
  Field.window,
  Field.kind,
  Field.size,
  Field.body,
];

export interface Match {
  /** The likeliest first, and none if nothing fits. No two have one key. */
  arrivals: number[];
  /** The other pieces that went into the departure, beside the first arrival. */
  joined: readonly number[];
  /** The true arrival may be one that a capture lost. */
  isLoose: boolean;
  /** Too many arrivals were alike to choose among. */
  isCrowded: boolean;
  /** If so, some of them. */
  crowd: readonly number[];
  /** What fitted best belongs to a connection that ends at the router. */
  isProxied: boolean;
}

const queueHash = (protocol: number, first: number, second = first, third = first): number =>
  finished(mixed(mixed(mixed(protocol, first), second), third));

export class Matcher {
  /**
   * All the open arrivals that the last `takeQuestion` chose from. A "question" is an arrival that the router answers.
   */
  asked: number[] = [];
  private readonly byId: ArrivalQueues;
  private readonly fragments: Fragments;
  private readonly senders: SoleSenders;
  /** The last pair that `find` made. */
  private last = { arrival: -1, departure: -1, isLoose: false };
  private readonly byFlow: ArrivalQueues;
  /** The indexes in which to look for an arrival. One with a `field` finds it only if the box keeps that field. */
  private readonly indexes: { queues: ArrivalQueues; field: number | undefined }[];
  /** All the arrivals that `likeliest` looked at. */
  private readonly weighed: number[] = [];
  private readonly likeness: Likeness;
  private readonly pieces: Pieces;
  /** By hash: the TCP connections whose SYN the router answered itself. */
  private readonly accepted = new Int32Array(ACCEPTED_FLOWS);
  private acceptedUs = -Infinity;
  private readonly relayed = new Int32Array(ACCEPTED_FLOWS);
  private readonly match: Match = {
    arrivals: [],
    joined: [],
    crowd: [],
    isLoose: false,
    isCrowded: false,
    isProxied: false,
  };

  constructor(
    private readonly ring: RecentPackets,
    private readonly lanes: Lanes,
    private readonly directions: Directions,
    private readonly isEdge: (series: number) => boolean,
    mappedFrom: (departure: number) => number,
  ) {
    const by = (needed: number, second: number = needed, third: number = needed): ArrivalQueues =>
      new ArrivalQueues(ring, (serial) => {
        const rows = ring.features;
        const at = ring.slot(serial) * FIELDS;
        // Fragments have nothing but their identification to go by, even if it is 0.
        if (rows[at + needed] === 0 && !(needed === Field.id && rows[at + Field.marks] & Mark.fragment)) return 0;
        return queueHash(rows[at + Field.kind] & 0xff, rows[at + needed], rows[at + second], rows[at + third]);
      });
    const byId = (this.byId = by(Field.id));
    [this.fragments, this.senders] = [new Fragments(ring), new SoleSenders(ring)];
    this.byFlow = new ArrivalQueues(ring, (serial) => flowOf(ring.features, ring.slot(serial) * FIELDS));
    this.indexes = [
      { queues: by(Field.sequence), field: Field.sequence },
      { queues: byId, field: Field.id },
      { queues: by(Field.body, Field.kind), field: undefined },
      { queues: by(Field.sourcePort, Field.kind, Field.head), field: Field.sourcePort },
      { queues: by(Field.stamp), field: Field.stamp },
      { queues: this.byFlow, field: undefined },
      { queues: by(Field.kind, Field.head), field: undefined },
    ];
    this.likeness = new Likeness(ring, lanes);
    this.pieces = new Pieces(ring, this.byFlow, byId, mappedFrom);
  }

  noteArrival(arrival: number): void {
    this.fragments.note(arrival);
    this.senders.note(this.payloadHashOf(arrival), arrival);
  }

  dropOldest(): void {
    for (const { queues } of this.indexes) queues.dropOldest();
  }

  /** Takes the likeliest arrival, so that no later departure can. The result is reused. */
  find(departure: number): Match {
    const { ring, match, pieces } = this;
    match.isCrowded = false;
    match.isProxied = this.isAccepted(departure);
    const whole = pieces.arrivalOf(departure);
    const isCut = whole >= 0 && this.directions.mayLeadTo(whole, departure);
    [match.arrivals, match.isLoose] = [[], false];
    if (!isCut || pieces.mayBeFirst) this.choose(departure);
    if (isCut && match.arrivals.length === 0 && !match.isCrowded)
      [match.arrivals, match.isLoose] = [[whole, ...pieces.rivals.slice(0, MOST_ARRIVALS)], pieces.isLoose];
    if (match.arrivals.length === 0 && !match.isCrowded) this.chooseOtherwise(departure);
    if (match.arrivals.length === 1) this.last = { arrival: match.arrivals[0], departure, isLoose: match.isLoose };
    if (match.arrivals.length > 0) ring.fate[ring.slot(match.arrivals[0])] = Fate.paired;
    match.joined = match.arrivals.length === 1 ? pieces.follow(match.arrivals[0], departure, match.isLoose) : [];
    return match;
  }

  /** Whether just one earlier arrival shares a rare field with a departure. It takes nothing. */
  isClear(departure: number): boolean {
    const sourceFlow = this.pieces.sourceFlowOf(departure);
    const [tied, isSure] = this.likeliest(departure, sourceFlow);
    if (tied.length !== 1 || !isSure || this.ring.timeOf(tied[0]) > this.ring.timeOf(departure)) return false;
    return this.rankOf(tied[0], departure, sourceFlow) !== NO_FIT && this.likeness.isPinned;
  }

  /** Takes the open arrival that a departure answers, and returns it, or −1. */
  takeQuestion(departure: number): number {
    const { ring, byFlow } = this;
    const timeUs = ring.timeOf(departure);
    const flow = ring.field(departure, Field.answered);
    byFlow.look(flow, timeUs - LONGEST_STAY_US, timeUs);
    const asked = (this.asked = byFlow.found.filter((arrival) => arrival !== departure));
    // An error in the middle of a burst quotes one packet of it, and the others may be about to leave.
    const isQuoted = (arrival: number): boolean =>
      [Field.sequence, Field.head].every((field) => ring.field(arrival, field) === ring.field(departure, field));
    const question = asked.findLast(isQuoted) ?? asked.at(-1) ?? -1;
    if (question < 0) return question;
    ring.fate[ring.slot(question)] = Fate.paired;
    const synAck = Kind.syn | Kind.ack;
    const isTcp = ring.field(departure, Field.kind) === ((ring.field(question, Field.kind) & 0xff) | synAck);
    if (isTcp && ring.field(question, Field.kind) & Kind.syn)
      [this.accepted[flow & (ACCEPTED_FLOWS - 1)], this.acceptedUs] = [flow, timeUs];
    return question;
  }

  /**
   * For a TCP packet that the router sent itself: whether it opened that connection just after it accepted one, as a
   * proxy does.
   */
  isRelayed(departure: number): boolean {
    const { ring, relayed } = this;
    const flow = this.byFlow.hashOf(departure);
    const isSyn = ring.field(departure, Field.kind) === (Protocol.tcp | Kind.syn);
    if (isSyn && ring.timeOf(departure) - this.acceptedUs <= RELAY_US) relayed[flow & (ACCEPTED_FLOWS - 1)] = flow;
    return relayed[flow & (ACCEPTED_FLOWS - 1)] === flow;
  }

  private isAccepted(serial: number): boolean {
    const flow = this.byFlow.hashOf(serial);
    return this.accepted[flow & (ACCEPTED_FLOWS - 1)] === flow;
  }

  private rankOf(arrival: number, departure: number, sourceFlow: number): number {
    const { likeness } = this;
    if (!this.directions.mayLeadTo(arrival, departure)) return NO_FIT;
    if (likeness.compare(arrival, departure, this.byFlow.hashOf(arrival) === sourceFlow) === NO_FIT) return NO_FIT;
    // A proxy's own packets are much like its client's, and must not be paired with them. But a kept identification, or
    // a kept sequence number and payload, shows a forwarded packet, such as a SYN proxy later passes on.
    if (this.isKept(arrival, Field.id) || (this.isKept(arrival, Field.sequence) && this.isKept(arrival, Field.head)))
      return likeness.rank;
    if (!this.isAccepted(arrival)) return this.looksMadeAnew(arrival, departure) ? NO_FIT : likeness.rank;
    this.match.isProxied = true;
    return NO_FIT;
  }

  private isKept(arrival: number, field: number): boolean {
    return (this.likeness.changed & (1 << field)) === 0 && this.ring.field(arrival, field) !== 0;
  }

  /**
   * Whether an empty TCP packet looks as if a proxy made it. A proxy is usually known by the SYN-ACK that it sent its
   * client, but the capture may have lost that.
   */
  private looksMadeAnew(arrival: number, departure: number): boolean {
    const { ring, lanes } = this;
    const { changed } = this.likeness;
    if (
      ring.field(departure, Field.size) !== 0 ||
      ring.field(departure, Field.sequence) === 0 ||
      !(changed & (1 << Field.id))
    )
      return false;
    if (!ring.isFresh(departure) || !lanes.between(arrival, departure).mostlyKeeps(lanes.sortOf(departure), Field.id))
      return false;
    return ring.field(departure, Field.id) === 0 || (changed & (1 << Field.window)) !== 0;
  }

  /** The arrivals of the highest rank, oldest first, and whether no other can rank as high. */
  private likeliest(departure: number, sourceFlow: number): [tied: number[], isSure: boolean] {
    const { ring, lanes } = this;
    const timeUs = ring.timeOf(departure);
    let bestRank = 0;
    let tied: number[] = [];
    this.weighed.length = 0;
    for (const { queues, field } of this.indexes) {
      const hash = queues === this.byFlow ? sourceFlow : queues.hashOf(departure);
      const isWhole = queues.look(hash, timeUs - LONGEST_STAY_US, timeUs + CLOCKS_APART_US);
      for (const arrival of queues.found) {
        this.weighed.push(arrival);
        const rank = this.rankOf(arrival, departure, sourceFlow);
        if (rank > bestRank) tied = [arrival];
        else if (rank === bestRank && !tied.includes(arrival)) tied.push(arrival);
        bestRank = Math.max(bestRank, rank);
      }
      if (tied.length === 0 || !queues.found.includes(tied[0])) continue;
      // A rival as good as this one would keep the same field, and so be in this queue. So stop if the whole queue was
      // read, or if the rest of it came too late to have left yet.
      const lane = lanes.between(tied[0], departure);
      const isPastRivals = timeUs - ring.timeOf(queues.found[queues.found.length - 1]) < Math.min(0, lane.leastStayUs);
      if ((isWhole || isPastRivals) && (field === undefined || lane.mostlyKeeps(lanes.sortOf(departure), field)))
        return [tied, true];
    }
    return [tied, false];
  }

  private choose(departure: number): void {
    const { ring, likeness, match } = this;
    const sourceFlow = this.pieces.sourceFlowOf(departure);
    const [tied, isSure] = this.likeliest(departure, sourceFlow);
    if (tied.length === 0) return;
    const arrival = Math.min(...tied);
    const isSole = this.hasSoleSender(arrival, departure);
    const rank = this.rankOf(arrival, departure, sourceFlow);
    const { changed, isPinned, isBarelyPinned, hasUsualStay, isNovel } = likeness;
    const lane = this.lanes.between(arrival, departure);
    const stayUs = ring.timeOf(departure) - ring.timeOf(arrival);
    if ((isNovel || !hasUsualStay) && !isSole && this.isContested(arrival, departure, rank)) return;
    if (!hasUsualStay && !isPinned) {
      // Either another sender's packet, or the first sign of a longer queue or of clocks that differ.
      if (stayUs > 0 || !lane.knowsItsClocks) lane.allow(stayUs);
      return;
    }
    lane.learnFields(this.lanes.sortOf(departure), changed);
    const others = isSole ? [] : this.othersLike(arrival, departure, sourceFlow);
    const rivals = isSole ? [arrival] : this.distinct([arrival, ...tied, ...others], departure);
    if (tied.length === 1 && isSure) lane.learnStay(stayUs);
    // If arrivals A and B fit equally, this departure takes the older, A. B notes A as its rival, so that the departure
    // which later takes B lists both as well.
    for (const other of isSole ? [] : [...tied, ...others])
      if (!ring.isSame(other, arrival)) ring.extras.set(other, { ...ring.extras.get(other), rival: arrival });
    // Another sender's fragments may have been put together into this very packet.
    const parts = this.fragments.haveCome && ring.field(departure, Field.id) > 1 ? this.partsOf(departure)[0] : [];
    const pieces = parts.filter((each) => !ring.haveOneSender(each, arrival));
    match.isCrowded = rivals.length > MOST_ARRIVALS || (!isSure && rivals.length > 1) || pieces.length > 0;
    match.crowd = pieces.length > 0 ? [...rivals, ...pieces] : rivals;
    if (match.isCrowded) ring.fate[ring.slot(arrival)] = Fate.paired;
    else
      [match.arrivals, match.isLoose] = [
        rivals,
        !isPinned || isBarelyPinned || !hasUsualStay || isNovel || !isSure || (isSole && tied.length > 1),
      ];
  }

  /** What no box changes. */
  private payloadHashOf(serial: number): number {
    return finished(mixed(mixed(1, this.ring.field(serial, Field.kind)), this.ring.field(serial, Field.head)));
  }

  /** Whether all that could have become this departure came from one host. It then matters little which did. */
  private hasSoleSender(arrival: number, departure: number): boolean {
    const { ring } = this;
    if (!this.isEdge(ring.series[ring.slot(arrival)])) return false;
    return this.senders.isSole(this.payloadHashOf(arrival), arrival, ring.timeOf(departure) - LONGEST_STAY_US);
  }

  /**
   * Other senders' arrivals that differ from the best one only in their flows. What was learnt of the router's ways
   * may put them second, but a sender can teach it those, so they stay. Only a mapping of this very flow removes them.
   */
  private othersLike(arrival: number, departure: number, sourceFlow: number): number[] {
    const { ring } = this;
    if (this.byFlow.hashOf(arrival) === sourceFlow && !this.pieces.isLooseFlow(departure)) return [];
    const isLike = (other: number): boolean =>
      NOT_OF_THE_FLOW.every((field) => ring.field(other, field) === ring.field(arrival, field));
    const isForSame = (other: number): boolean =>
      [Field.source, Field.destination].some((field) => ring.field(other, field) === ring.field(departure, field));
    return this.weighed.filter(
      (other) =>
        !ring.haveOneSender(other, arrival) &&
        isLike(other) &&
        isForSame(other) &&
        this.directions.mayLeadTo(other, departure) &&
        this.lanes.between(other, departure).isUsual(ring.timeOf(departure) - ring.timeOf(other)),
    );
  }

  /** For a departure that no arrival fits as a whole. */
  private chooseOtherwise(departure: number): void {
    const { ring, match, last, fragments } = this;
    const timeUs = ring.timeOf(departure);
    // On its way out through a bridge, a packet is seen again with more of it translated.
    const isCopy =
      last.arrival >= ring.oldest &&
      timeUs - ring.timeOf(last.departure) <= COPY_US &&
      ring.series[ring.slot(departure)] !== ring.series[ring.slot(last.departure)] &&
      (ring.field(departure, Field.id) > 1 || ring.field(departure, Field.sequence) !== 0) &&
      NOT_OF_THE_FLOW.every((field) => ring.field(departure, field) === ring.field(last.departure, field));
    if (isCopy) return void ([match.arrivals, match.isLoose] = [[last.arrival], last.isLoose]);

    // It may have been put together from fragments of which the first was too short to compare, or came long ago.
    const [parts, isWhole] = this.partsOf(departure);
    const latest = parts.at(-1);
    if (latest === undefined) return;
    match.isCrowded =
      !isWhole || !fragments.hasOneSender(latest) || parts.some((each) => !ring.haveOneSender(each, latest));
    match.crowd = parts;
    if (match.isCrowded) return;
    [match.arrivals, match.isLoose] = [[latest], true];
    for (const each of parts) ring.fate[ring.slot(each)] = Fate.paired;
  }

  /** The open fragments that may be of a departure, and whether those are all. */
  private partsOf(departure: number): [parts: number[], isWhole: boolean] {
    const { ring, byId } = this;
    const timeUs = ring.timeOf(departure);
    const hash = queueHash(ring.field(departure, Field.kind) & 0xff, ring.field(departure, Field.id));
    const isWhole = byId.look(hash, timeUs - LONGEST_STAY_US, timeUs);
    const isPart = (each: number): boolean =>
      this.fragments.mayBePart(each, departure) && this.directions.mayLeadTo(each, departure);
    return [byId.found.filter(isPart), isWhole];
  }

  /** One arrival for each key, with those that earlier departures may have taken in their place. */
  private distinct(arrivals: number[], departure: number): number[] {
    const { ring } = this;
    const kept: number[] = [];
    for (const arrival of arrivals) {
      if (kept.length > MOST_ARRIVALS) break;
      if (kept.some((other) => ring.isSame(other, arrival))) continue;
      kept.push(arrival);
      const rival = ring.extras.size > 0 ? (ring.extras.get(arrival)?.rival ?? -1) : -1;
      if (
        rival >= ring.oldest &&
        this.lanes.between(rival, departure).isUsual(ring.timeOf(departure) - ring.timeOf(rival))
      )
        arrivals.push(rival);
    }
    return kept;
  }

  /** Whether a later departure fits the arrival better, as when this one's own arrival was lost by a capture. */
  private isContested(arrival: number, departure: number, rank: number): boolean {
    const { ring } = this;
    const first = Math.max(arrival, departure) + 1;
    for (let other = first; other < Math.min(ring.next, first + MOST_CONTESTANTS); other++) {
      if (ring.timeOf(other) > ring.timeOf(arrival) + USUAL_STAY_US) break;
      if (ring.fate[ring.slot(other)] !== Fate.open || this.directions.of(other) === Direction.in) continue;
      if (this.rankOf(arrival, other, this.pieces.sourceFlowOf(other)) > rank) return true;
    }
    return false;
  }
}
