// Puts stations together into boxes. A packet that went to one station and left another, one hop later, shows that they
// are two interfaces of one router.
import { addressHash } from '../digest/features.js';
import { isFreshHopLimit } from '../digest/packet-facts.js';
import { parseAddress } from '../topology/address.js';
import { SAME_CLOCK_US } from './check-names.js';
import { grouped, sumOf } from './groups.js';
import { allOf, identify, type Identity } from './identity.js';
import type { Link } from './links.js';
import { isSameFrame } from './matches.js';
import type { Passage } from './passages.js';
import type { Station, Stations } from './stations.js';

/** Among many packets, a few from different senders are alike by chance. So a NAT must have changed this share. */
const TRANSLATED_SHARE = 0.1;
/** As many of a lane's packets as are sure to be in the sample. */
const SAMPLED = 24;

export class Box {
  constructor(
    readonly stations: Station[],
    public name?: string,
  ) {}

  on(link: Link): Station[] {
    return this.stations.filter((station) => station.link === link);
  }
}

/** The packets that went to one station, and were next seen coming from another. */
export interface Way {
  into: Station;
  outOf: Station;
  passages: Passage[];
}

const hashOf = (address: string): number => {
  const bytes = parseAddress(address);
  return addressHash(bytes, 0, bytes.length);
};
const isChanged = ({ arrival, departure }: Passage): boolean => arrival.digest !== departure.digest;

function isThroughOneBox(passage: Passage): boolean {
  const { hops, isWeak, isWithinNode, departure } = passage;
  // NAT64 in a program of its own uses up three hops.
  return (
    hops <= 1 || (isWeak && isFreshHopLimit(departure.hopLimit)) || (isWithinNode && (isWeak || isChanged(passage)))
  );
}

function waysOf(stations: Stations, passages: readonly Passage[]): Way[] {
  const placed = passages.flatMap((passage) => {
    const [into, outOf] = [stations.endOf(passage.arrival, 'to'), stations.endOf(passage.departure, 'from')];
    return into && outOf ? { into, outOf, passage } : [];
  });
  return [...grouped(placed, ({ into }) => into)].flatMap(([into, some]) => {
    // What is sent to a node's own address ends there, unless the node changes that address.
    const isSender = into.sent.every(({ countedDown }) => countedDown === 0);
    const answered = allOf(into.sent, 'answersFor').filter(
      (each) => isSender && allOf(into.sent, 'sources').includes(each),
    );
    const own = new Set([...allOf(into.sent, 'asksAs'), ...answered].map(hashOf));
    const onward = some.filter(
      ({ passage: { arrival, departure } }) =>
        !own.has(departure.destination) || departure.destination !== arrival.destination || into.taps.length > 0,
    );
    return [...grouped(onward, ({ outOf }) => outOf)].map(([outOf, its]) => ({
      into,
      outOf,
      passages: its.map(({ passage }) => passage),
    }));
  });
}

/** Clocks that are a little off turn a packet's journey round, so that it seems to pass a known router backwards. */
function withoutBackward(stations: Stations, passages: readonly Passage[]): Passage[] {
  const joined = new Map<Station | undefined, Set<Station | undefined>>();
  for (const { arrival, departure } of passages.filter(({ isWeak }) => !isWeak)) {
    const ends = [stations.endOf(arrival, 'to'), stations.endOf(departure, 'from')];
    for (const [at, end] of ends.entries()) joined.set(end, (joined.get(end) ?? new Set()).add(ends[1 - at]));
  }
  return passages.filter(
    ({ arrival, departure, isWeak, hops }) =>
      !isWeak || hops >= 0 || !joined.get(stations.endOf(departure, 'to'))?.has(stations.endOf(arrival, 'from')),
  );
}

export class Boxes {
  /** Those that are believed, through one box or across several. */
  readonly ways: Way[];
  private readonly boxes: Map<Station, Box>;
  /** By station: the hashes of the addresses for which packets went into it and on. */
  private readonly passedOn = new Map<Station, Set<number>>();
  private readonly identities = new Map<Station, Identity>();
  private readonly doubted = new Set<Station>();

  /** `isOneFile` if a single capture holds all the links, so that no other could bear it out. */
  constructor(
    private readonly stations: Stations,
    passages: readonly Passage[],
    isOneFile: boolean,
  ) {
    this.boxes = new Map(stations.all.map((station) => [station, new Box([station])]));
    const all = waysOf(stations, withoutBackward(stations, passages));
    const from = grouped(all, ({ into }) => into);
    // A sender's copy of a frame from another of its router's links looks like a way between two bystanders.
    const sure = all.filter((way) => way.passages.some(({ isWithinNode, isWeak }) => isWithinNode && !isWeak));
    const owners = grouped(
      sure.flatMap(({ into, outOf }) => [into, outOf]),
      ({ link }) => link,
    );
    const isBelieved = ({ into, outOf, passages: its }: Way): boolean => {
      const fewest = Math.min(SAMPLED, its[0].arrival.lane.packets, its[0].departure.lane.packets);
      const isVouchedFor =
        isOneFile ||
        (its.some(({ isWithinNode }) => isWithinNode) && (owners.get(outOf.link)?.includes(outOf) ?? true)) ||
        !!from.get(outOf)?.some((back) => back.outOf === into);
      return (
        (!its.every(isChanged) || its.length >= TRANSLATED_SHARE * fewest) &&
        (isVouchedFor || its.some(({ isWeak }) => !isWeak))
      );
    };
    this.ways = all.filter(isBelieved);
    const believed = new Set(this.ways);
    for (const way of all) this.notePassing(way, believed.has(way));
    for (const station of stations.all) this.identities.set(station, this.identityOf([station]));

    for (const [first, ...others] of grouped(
      stations.all.filter(({ taps }) => taps.length > 0),
      ({ taps: [tap] }) => tap.hint.owner?.node ?? tap.files,
    ).values()) {
      this.of(first).name = first.taps[0].hint.owner?.node;
      for (const other of others) this.merge(this.of(first), this.of(other));
    }
    const weightOf = ({ passages: its }: Way): number =>
      sumOf(its.filter(isThroughOneBox), ({ isWeak }) => (isWeak ? 1 / passages.length : 1));
    const near = this.ways.filter((way) => 2 * way.passages.filter(isThroughOneBox).length >= way.passages.length);
    for (const { into, outOf } of near.sort((first, second) => weightOf(second) - weightOf(first)))
      if (this.mayBeOne(this.of(into), this.of(outOf))) this.merge(this.of(into), this.of(outOf));
    this.mergeGateways();
  }

  get all(): Box[] {
    return [...new Set(this.boxes.values())];
  }

  of(station: Station): Box {
    return this.boxes.get(station) ?? new Box([station]);
  }

  forwards({ stations }: Box): string | undefined {
    return stations.map((station) => this.identities.get(station)?.forwards).find(Boolean);
  }

  /** Whether it passes frames on as they are, so that the MAC addresses at its ports are other nodes'. */
  isSwitch(box: Box): boolean {
    const through = this.ways.filter(({ into, outOf }) => this.of(into) === box && this.of(outOf) === box);
    return (
      through.length > 0 &&
      through.every(
        ({ passages: [{ arrival, departure }] }) => arrival.lane.source >= 0 && isSameFrame(arrival, departure),
      )
    );
  }

  identityOf(stations: readonly Station[]): Identity {
    const passed = stations.flatMap((station) => this.passedOn.get(station) ?? []);
    return identify(
      stations,
      passed.length > 0 ? (address) => passed.some((each) => each.has(hashOf(address))) : undefined,
    );
  }

  /** Two routers that share a virtual address, as with VRRP, still send from their own on the same link. */
  mayBeOne(first: Box, second: Box): boolean {
    if (first.name !== undefined && second.name !== undefined && first.name !== second.name) return false;
    const sendsOn = ({ sent }: Station): boolean => sent.some(({ countedDown }) => countedDown > 0);
    const talksTo = ({ sent }: Station, other: Station): boolean =>
      sent.some((lane) => this.stations.endsOf(lane).to === other);
    const areTwo = (one: Station, other: Station): boolean =>
      talksTo(one, other) ||
      talksTo(other, one) ||
      (sendsOn(one) && sendsOn(other) && one.taps.length + other.taps.length === 0);
    return first === second || !first.stations.some((one) => second.on(one.link).some((other) => areTwo(one, other)));
  }

  /** Whether a packet crossed other routers between the two. */
  areApart(first: Box, second: Box): boolean {
    return this.ways.some(({ into, outOf }) => {
      const ends = [this.of(into), this.of(outOf)];
      return first !== second && ends.includes(first) && ends.includes(second);
    });
  }

  /** Whether all that speaks for its being a router is a file's name. */
  isInDoubt({ stations }: Box): boolean {
    return stations.some((station) => this.doubted.has(station));
  }

  /** For a station that looks like a host's, but may be a router's after all. */
  doubt(station: Station, forwards: string): void {
    station.mayForward = true;
    this.doubted.add(station);
    this.identities.set(station, { ...this.identityOf([station]), forwards });
  }

  merge(kept: Box, other: Box): Box {
    if (kept === other) return kept;
    kept.name ??= other.name;
    kept.stations.push(...other.stations);
    for (const station of other.stations) this.boxes.set(station, kept);
    return kept;
  }

  /** A way that is not believed still casts a doubt on its last station, which may be a box that keeps the TTL. */
  private notePassing({ into, outOf, passages }: Way, isBelieved: boolean): void {
    const isPrompt = ({ arrival, departure }: Passage): boolean =>
      departure.timeUs >= arrival.timeUs && departure.timeUs - arrival.timeUs < SAME_CLOCK_US;
    if (!isBelieved) {
      outOf.mayForward ||=
        passages.filter(isPrompt).length >=
        Math.min(
          SAMPLED,
          sumOf(outOf.sent, ({ packets }) => packets),
        ) /
          2;
      return;
    }
    for (const station of [into, outOf]) if (!this.passedOn.has(station)) this.passedOn.set(station, new Set());
    for (const { arrival, departure } of passages)
      if (arrival.destination === departure.destination) this.passedOn.get(into)?.add(arrival.destination);
  }

  /** Hosts that each captured only their own frames show one gateway on what look like several links. */
  private mergeGateways(): void {
    const gateways = [...this.stations.on.values()].flatMap((here) => {
      const forwarding = here.filter((station) => this.identities.get(station)?.forwards);
      return forwarding.length === 1 && forwarding[0].macs.length > 0 ? forwarding : [];
    });
    for (const [first, ...others] of grouped(gateways, ({ macs }) => macs[0]).values()) {
      for (const other of others) {
        const [box, its] = [this.of(first), this.of(other)];
        if (Math.min(box.stations.length, its.stations.length) === 1 && this.mayBeOne(box, its)) this.merge(box, its);
      }
    }
  }
}
