// Pairs, one by one, the packets that the join (record/join-rows.ts) left over: the first of a flow, and those that a
// box cut up or changed in other ways. That is how a NAT's rewrite is learnt with no log from the box.
// Recent packets wait in a ring (recent-packets.ts), where each is known by its serial number, and is "open" until it
// has a pair. Each goes through up to three steps:
//   add     at once, a departure is paired with an arrival that has the same key;
//   judge   once any arrival for it must have been seen, a departure that is still open is paired with one that the
//           router changed, or else is noted as never having arrived;
//   audit   a little later, an arrival that is still open is noted as never having left.
import { Trait } from '../archive/accounts.js';
import { Direction } from '../capture/batch.js';
import type { IpLayout } from '../digest/ip-layout.js';
import { sameBytes } from '../digest/key.js';
import { Directions } from './directions.js';
import { addressHash, Field, Mark } from '../digest/features.js';
import { Flows, NO_FLOW } from './flows.js';
import { CLOCKS_APART_US, COPY_US, Lanes, LONGEST_STAY_US, MAPPED_STAY_US, USUAL_STAY_US } from './lanes.js';
import { Ledger, type Books } from './ledger.js';
import { Matcher, type Match } from './matcher.js';
import { capturedDirection, Fate, RecentPackets, type Seen } from './recent-packets.js';
import { ReplyLinker } from './replies.js';
import type { Transform } from './transform.js';

/** Of a flood of one packet, only the latest so many can be the arrival. */
const MAX_CHAIN_STEPS = 256;
/** In a flood, half a second's wait is a million packets. With this many waiting, a few are tried at once. */
const Scouting = { waiting: 1 << 14, tried: 256 } as const;
/** A time this far ahead of all the captures is a fault in one of them, and must not hold the rest up. */
const GLITCH_US = 5 * LONGEST_STAY_US;

/** A packet that pairing has something to say about. The key is valid only during the call. */
export type Reported = Omit<Seen, 'tunnel'> & { key: Uint8Array };

interface PairingResults extends Books {
  onTransforms(departure: Reported, transforms: Transform[], isPrompt?: boolean): void;
  /** The arrival with this key was joined to others, to make the departure. */
  onJoined(key: Uint8Array, departure: Reported, isLoose: boolean, isPrompt: boolean): void;
  /** It left, and nothing like it came in. */
  onUnarrived(departure: Reported, traits: number): void;
  /** For every packet whose capture gives no direction. Its series now has one, if any could be found. */
  onUndirected(packet: Reported): void;
}

interface PairingOptions {
  digestBytes: number;
  /** The router's own, by the topology. */
  addresses: Uint8Array[];
  /** Whether packets are to be traceable soon, so that an arrival is not waited for as long. */
  isLive: boolean;
  /** Whether only hosts are on a series' link. */
  isEdge: (series: number) => boolean;
  /** The tag of a key's flow. */
  tagOf: (key: Uint8Array) => number;
  /** Given if replies are to be linked to requests: whether a series' link may have a server on it. */
  facesHosts?: (series: number) => boolean;
}

export class Pairing {
  private readonly ring: RecentPackets;
  readonly lanes: Lanes;
  private readonly directions: Directions;
  private readonly matcher: Matcher;
  readonly ledger: Ledger;
  readonly flows = new Flows();
  private readonly auditAfterUs: number;
  private readonly replies: { linker: ReplyLinker; facesHosts: (series: number) => boolean } | undefined;
  /** For each step, the serial of the first packet that has not been through it. */
  private judged = 0;
  private audited = 0;

  constructor(
    { digestBytes, addresses, isLive, tagOf, facesHosts, isEdge }: PairingOptions,
    private readonly results: PairingResults,
  ) {
    const ring = (this.ring = new RecentPackets(digestBytes));
    this.lanes = new Lanes(ring);
    this.directions = new Directions(ring);
    this.matcher = new Matcher(ring, this.lanes, this.directions, isEdge, (departure) => {
      const { flows } = this;
      const slot = flows.isEmpty ? NO_FLOW : flows.find(tagOf(ring.key(departure)), ring.timeOf(departure) | 0);
      return slot === NO_FLOW ? 0 : flows.matchedAt(slot);
    });
    this.ledger = new Ledger(ring, results, this.directions, addresses);
    this.replies = facesHosts && { linker: new ReplyLinker(ring), facesHosts };
    this.auditAfterUs = CLOCKS_APART_US + (isLive ? USUAL_STAY_US : CLOCKS_APART_US);
  }

  /** Packets must come in order of time, or nearly. One that `isJoined` is here only to be linked to a request or reply. */
  add(packet: IpLayout, seen: Seen, isJoined = false): void {
    const { ring } = this;
    if (ring.isFull) this.makeRoom(seen.timeUs);
    const serial = ring.add(packet, seen);
    this.replies?.linker.read(serial, packet);
    const direction = this.directions.of(serial);
    const extras = seen.tunnel && direction !== Direction.unknown ? ring.extras.get(serial) : undefined;
    if (extras?.tunnel)
      extras.isPassing = this.ledger.isPassing(extras.tunnel[direction === Direction.in ? 'destination' : 'source']);
    // A NAT gives a passing tunnel its own address.
    if (extras && direction === Direction.out) extras.isPassing ||= this.hasPassingArrival(serial);
    if (!extras?.isPassing) this.ledger.noteAddress(serial, direction);
    if (direction !== Direction.out && !isJoined) this.matcher.noteArrival(serial);
    if (isJoined) ring.fate[ring.slot(serial)] = Fate.paired;
    else if (direction !== Direction.in) this.pairUnchanged(serial, !!seen.tunnel);
    else if (this.hasCopy(serial, (other) => ring.label[other] === seen.label && ring.series[other] !== seen.series)) {
      ring.fate[ring.slot(serial)] = Fate.paired;
    }
  }

  /** For an IPv4 address at `at` that ARP gives as the router's, or as that of `sender` if that may be the router. */
  noteAnnounced(bytes: Uint8Array, at: number, sender?: number): void {
    this.ledger.noteAnnounced(addressHash(bytes, at, 4), sender);
  }

  /** Every capture has passed `timeUs`. Returns the time before which everything has been reported. */
  advance(timeUs: number): number {
    const { ring } = this;
    const isDue = (serial: number, afterUs: number): boolean =>
      ring.timeOf(serial) <= timeUs - afterUs || ring.timeOf(serial) > timeUs + GLITCH_US;
    while (this.judged < ring.next && isDue(this.judged, CLOCKS_APART_US)) this.judge(this.judged++);
    while (this.audited < this.judged && isDue(this.audited, this.auditAfterUs)) this.audit(this.audited++, false);
    if (this.flows.isEmpty && ring.next - this.judged > Scouting.waiting) this.scout();
    this.ledger.advance(timeUs);
    return timeUs - this.auditAfterUs;
  }

  /** Judges a few clear departures before their time, so that the join learns that the router maps flows. */
  private scout(): void {
    const { ring } = this;
    for (let serial = ring.next - Scouting.waiting / 2, end = serial + Scouting.tried; serial < end; serial++) {
      const slot = ring.slot(serial);
      if (ring.fate[slot] === Fate.open && ring.direction[slot] === Direction.out && this.matcher.isClear(serial))
        this.judge(serial);
    }
  }

  private makeRoom(nowUs: number): void {
    const { ring } = this;
    const { oldest } = ring;
    const slot = ring.slot(oldest);
    const ageUs = nowUs - ring.timeUs[slot];
    const isDone = ring.fate[slot] !== Fate.open && ring.direction[slot] !== Direction.unknown;
    const isWanted = isDone ? ageUs < USUAL_STAY_US : ageUs < LONGEST_STAY_US || oldest >= this.audited;
    if (isWanted && ring.canGrow) return ring.grow();
    // The oldest packet must go. If it is an open arrival, first judge the later packets, one of which may be its
    // departure. It would otherwise count as never having left.
    const end = isDone || oldest < this.audited ? oldest + 1 : ring.next - ring.capacity / 8;
    while (this.judged <= oldest || (this.judged < end && ring.fate[slot] === Fate.open)) this.judge(this.judged++);
    if (this.audited === oldest) this.audit(this.audited++, ageUs < this.auditAfterUs);
    this.matcher.dropOldest();
  }

  /** Whether the same packet was seen going the same way just before. `isWanted` is given its slot. */
  private hasCopy(serial: number, isWanted: (slot: number) => boolean): boolean {
    const { ring } = this;
    for (
      let other = ring.likeBefore(serial), steps = 0;
      other >= ring.oldest && steps < 8;
      other = ring.likeBefore(other), steps++
    ) {
      if (ring.timeOf(serial) - ring.timeOf(other) > COPY_US) break;
      if (
        ring.isSame(other, serial) &&
        this.directions.of(other) === this.directions.of(serial) &&
        isWanted(ring.slot(other))
      )
        return true;
    }
    return false;
  }

  private hasPassingArrival(departure: number): boolean {
    const { ring } = this;
    for (
      let other = ring.likeBefore(departure), steps = 0;
      other >= ring.oldest && steps < MAX_CHAIN_STEPS;
      other = ring.likeBefore(other), steps++
    ) {
      const isOpen = ring.fate[ring.slot(other)] === Fate.open && this.directions.of(other) === Direction.in;
      if (isOpen && ring.isSame(other, departure) && ring.extras.get(other)?.isPassing) return true;
    }
    return false;
  }

  /** A copy inside a host's packet must not take a clear arrival, so until that is ruled out it `staysWrapped`. */
  private pairUnchanged(departure: number, staysWrapped: boolean): boolean {
    const { ring } = this;
    const to = ring.slot(departure);
    let found = -1;
    for (let other = ring.newestLike(departure), steps = 0; other >= ring.oldest; other = ring.likeBefore(other)) {
      const from = ring.slot(other);
      const stayUs = ring.timeUs[to] - ring.timeUs[from];
      if (stayUs > LONGEST_STAY_US || ++steps > MAX_CHAIN_STEPS) break;
      if (stayUs < -CLOCKS_APART_US || !ring.isSame(other, departure) || !this.directions.mayLeadTo(other, departure))
        continue;
      if (staysWrapped && !ring.extras.get(other)?.tunnel) continue;
      // The router's own packet may come back to it round a loop.
      if (stayUs < 0 && ring.hopLimit[from] < ring.hopLimit[to] && ring.isFresh(departure)) continue;
      const wasOpen = ring.fate[from] === Fate.open;
      // Nothing tells identical packets apart, so one departure pairs all the identical arrivals that are waiting.
      ring.fate[from] = Fate.paired;
      // A copy inside a packet does not show that the router unwrapped what also came in the clear.
      if (
        found < 0 ||
        (ring.extras.get(found)?.tunnel && !ring.extras.get(other)?.tunnel && !ring.extras.get(departure)?.tunnel)
      )
        found = other;
      if (!wasOpen) break;
    }
    if (found < 0) return false;
    const lane = this.lanes.between(found, departure);
    lane.learnFields(this.lanes.sortOf(departure), 0);
    lane.learnStay(ring.timeUs[to] - ring.timeOf(found));
    this.notePair(found, departure);
    return true;
  }

  private judge(serial: number): void {
    const { ring, matcher, ledger } = this;
    const slot = ring.slot(serial);
    const direction = this.directions.of(serial);
    if (capturedDirection(ring.series[slot]) === Direction.unknown) ledger.noteAddress(serial, direction);
    if (ring.fate[slot] !== Fate.open || direction === Direction.in) return;
    // The packet around it comes just before. If that arrived, this one was not wrapped here.
    const extras = ring.extras.size > 0 ? ring.extras.get(serial) : undefined;
    const cameWrapped = !!extras?.tunnel && ring.fate[ring.slot(serial - 1)] === Fate.paired;
    if (this.pairUnchanged(serial, cameWrapped)) return;
    if (direction === Direction.out) ring.fate[slot] = Fate.settled;
    const isCopyOfPaired = (other: number): boolean => ring.fate[other] === Fate.paired;
    if (this.hasCopy(serial, (other) => isCopyOfPaired(other) && ring.series[other] !== ring.series[slot])) return;

    if (extras?.isPassing || cameWrapped) return;
    const match = ring.field(serial, Field.marks) & Mark.linkOnly ? undefined : matcher.find(serial);
    if (match?.arrivals.length) return this.notePair(match.arrivals[0], serial, match);
    if (direction !== Direction.out || this.hasCopy(serial, isCopyOfPaired)) return;
    const question = ring.isFresh(serial) ? matcher.takeQuestion(serial) : -1;
    // The packet that it carries comes next in the ring. If that arrived, the router only wrapped it.
    const isWrapping =
      !!ring.extras.get(serial + 1)?.tunnel &&
      (ring.fate[ring.slot(serial + 1)] === Fate.paired || this.pairUnchanged(serial + 1, false));
    const traits =
      ledger.noteUnarrived(serial, question, match, isWrapping) | (matcher.isRelayed(serial) ? Trait.relayed : 0);
    this.results.onUnarrived(this.reported(serial), traits);
    this.noteTunnels(-1, serial);
    if (!this.replies) return;
    if (question >= 0) for (const arrival of matcher.asked) this.replies.linker.noteRequest(arrival, true);
    this.noteReply(serial, true);
  }

  private audit(serial: number, isEarly: boolean): void {
    const { ring } = this;
    const slot = ring.slot(serial);
    if (capturedDirection(ring.series[slot]) === Direction.unknown) this.results.onUndirected(this.reported(serial));
    const isPassing = ring.extras.size > 0 && ring.extras.get(serial)?.isPassing;
    if (!isPassing && this.replies?.facesHosts(ring.series[slot])) {
      const direction = this.directions.of(serial);
      if (direction === Direction.out) this.replies.linker.noteRequest(serial, false);
      else if (direction === Direction.in) this.noteReply(serial, false);
    }
    if (ring.fate[slot] !== Fate.open || isPassing) return;
    if (!this.hasCopy(serial, (other) => ring.fate[other] === Fate.paired)) this.ledger.noteUnsent(serial, isEarly);
  }

  private noteReply(serial: number, isOwn: boolean): void {
    const links = this.replies?.linker.linksOf(serial, isOwn);
    if (links?.length) this.results.onTransforms(this.reported(serial), links);
  }

  /** `match` is absent for a packet that is unchanged. */
  private notePair(first: number, second: number, match?: Match): void {
    const { ring } = this;
    // Two hosts' arrivals may be roughly alike too, so something must show that this one was leaving.
    if (match?.isLoose && !this.directions.showsPassage(first, second)) return;
    ring.fate[ring.slot(second)] = Fate.paired;
    const way = match && match.arrivals.length > 1 ? 1 : this.directions.orient(first, second, !match?.isLoose);
    // If nothing shows which is the arrival (`way` is 0), the pair is stored both ways round. A trace then follows the
    // one that starts from the key that it holds.
    if (way >= 0) this.noteForwarded(first, second, match, match?.arrivals);
    // Not the other way round, though, if that puts the arrival further after its departure than clocks may differ. A
    // better arrival could then lie outside the time that was searched.
    const isFarApart = !!match?.isLoose && ring.timeOf(second) - ring.timeOf(first) > CLOCKS_APART_US;
    if (way <= 0 && !isFarApart) this.noteForwarded(second, first, match, [second]);
  }

  private noteForwarded(arrival: number, departure: number, match: Match | undefined, arrivals: number[] = []): void {
    const { ring } = this;
    this.ledger.notePair(arrival, departure, this.directions.seriesOf(departure));
    if (match) {
      const ambiguous = arrivals.length > 1;
      const transforms = arrivals.map((each): Transform => ({
        kind: 'rewrite',
        key: ring.key(each),
        ambiguous,
        loose: match.isLoose,
      }));
      const before = ring.extras.get(arrival)?.quotedKey;
      const after = before && ring.extras.get(departure)?.quotedKey;
      if (before && after && !ambiguous && !sameBytes(before, after)) transforms.push({ kind: 'quote', key: before });
      const isPrompt = Math.abs(ring.timeOf(departure) - ring.timeOf(arrival)) <= MAPPED_STAY_US;
      this.results.onTransforms(this.reported(departure), transforms, isPrompt);
      for (const other of match.joined)
        this.results.onJoined(ring.key(other), this.reported(departure), match.isLoose, isPrompt);
    }
    this.noteTunnels(arrival, departure);
  }

  private noteTunnels(arrival: number, departure: number): void {
    const { extras } = this.ring;
    if (extras.size === 0) return;
    const [from, into] = [extras.get(arrival)?.tunnel, extras.get(departure)?.tunnel];
    if (from && into && from.tunnel === into.tunnel && sameBytes(from.destination, into.destination)) return;
    if (from) this.results.onTransforms(this.reported(arrival), [{ kind: 'decapsulate', ...from }]);
    if (into) this.results.onTransforms(this.reported(departure), [{ kind: 'encapsulate', ...into }]);
  }

  private reported(serial: number): Reported {
    const { ring } = this;
    const slot = ring.slot(serial);
    const { timeUs, label, low, high } = ring;
    return {
      key: ring.key(serial),
      series: this.directions.seriesOf(serial),
      label: label[slot],
      timeUs: timeUs[slot],
      low: low[slot],
      high: high[slot],
    };
  }
}
