// Who is on each link. A station is one interface: a MAC address, the owner of a tap, or one side of a link whose
// frames have no addresses.
import { Direction } from '../capture/batch.js';
import { best, distinct, grouped, Joined, sole, sumOf } from './groups.js';
import type { Link } from './links.js';
import type { Form, Passage } from './passages.js';
import type { Sighting } from './sample.js';
import { areOfOneNode, GROUP, NO_MAC, type Lane, type Tap } from './taps.js';

export class Station {
  /** Those that it sends from come first. */
  macs: number[] = [];
  readonly sent: Lane[] = [];
  readonly received: Lane[] = [];
  /** Those whose frames say that they were captured on it. */
  readonly taps: Tap[] = [];
  /** The link has forwarded packets that cannot be put down to either side. */
  mayForward = false;

  constructor(readonly link: Link) {}

  /** It has only sent what any interface does when it comes up, as the far ends of bmv2's virtual cables do. */
  get isSilent(): boolean {
    const says = ({ packets, asksAs, answersFor, role }: Lane): boolean =>
      packets + asksAs.size + answersFor.size > 0 || role === 'router';
    return this.received.length + this.taps.length === 0 && !this.sent.some(says);
  }
}

interface Ends {
  from?: Station;
  to?: Station;
}

/** Stands for a station until it is known which are the same: a MAC address, a tap's port, or any other object. */
type Token = unknown;
type Tokens = [from: Token, to: Token];

/** By the start of the address, and the bits that follow: VRRP (RFC 9568 §7.3), both versions of HSRP, and GLBP. */
const VIRTUAL_MACS = [
  [0x00005e0001, 8],
  [0x00005e0002, 8],
  [0x00000c07ac, 8],
  [0x00000c9ff, 12],
  [0x0007b4, 24],
];
const isVirtual = (mac: number): boolean => VIRTUAL_MACS.some(([start, bits]) => Math.floor(mac / 2 ** bits) === start);

const isBare = ({ source, direction }: Lane): boolean => source === NO_MAC && direction === Direction.unknown;

/** For two lanes with a frame in common. A bridge's ports, and two listeners on a hub, see it between other ends. */
function haveOneWay(first: Lane, second: Lane): boolean {
  if (first.direction === Direction.unknown || second.direction === Direction.unknown) return true;
  return first.tap !== second.tap && areOfOneNode(first.tap, second.tap) === (first.direction === second.direction);
}

/**
 * The lanes in which a bridge sends on other nodes' frames: it has received more from that address than it has sent.
 * A mere echo of its own frames, as Docker gives, does not count.
 */
function relayedAmong(lanes: readonly Lane[]): Set<Lane> {
  const most = (some: Lane[], way: Direction): number =>
    Math.max(
      ...[...grouped(some, ({ tap }) => tap).values()].map((its) =>
        sumOf(its, (each) => (each.direction === way && each.source !== each.destination ? each.frames : 0)),
      ),
    );
  const bySender = [...grouped(lanes, ({ tap }) => tap.hint.owner?.node ?? tap.files).values()].flatMap((its) => [
    ...grouped(its, ({ source }) => source),
  ]);
  const relayed = bySender.filter(([mac, its]) => mac >= 0 && most(its, Direction.in) >= most(its, Direction.out));
  return new Set(relayed.flatMap(([, its]) => its.filter(({ direction }) => direction === Direction.out)));
}

class LinkStations {
  private readonly joined = new Joined<Token>();
  private readonly tokens = new Map<Lane, Tokens>();
  private readonly lanes: Lane[];

  constructor(private readonly link: Link) {
    this.lanes = link.lanes;
    const relayed = relayedAmong(this.lanes);
    const others = new Set(
      this.lanes.flatMap(({ source, destination, direction }) =>
        direction === Direction.out ? [source, destination] : source,
      ),
    );
    for (const lane of this.lanes) {
      const { source, destination, direction, tap } = lane;
      const [own, isOut] = [tap.port, direction === Direction.out];
      const from = isOut ? own : source >= 0 ? source : undefined;
      const to = destination >= 0 ? destination : direction === Direction.in && destination !== GROUP ? own : undefined;
      this.tokens.set(lane, isBare(lane) && lane.packets > 0 ? [{}, {}] : [from, to]);
      if (isOut && source >= 0 && !relayed.has(lane)) this.joined.join(own, source);
      if (direction === Direction.in && destination >= 0 && !others.has(destination))
        this.joined.join(own, destination);
    }
  }

  /** Says that two lanes go the same way, or opposite ways, unless that makes one station of a lane's two ends. */
  relate(first: Lane, second: Lane, isSameWay: boolean): void {
    const [[from, to] = [], other = []] = [this.tokens.get(first), this.tokens.get(second)];
    const [near, far] = isSameWay ? other : other.toReversed();
    const isOne = (one: Token, another: Token): boolean =>
      one !== undefined && another !== undefined && this.joined.has(one, another);
    if (isOne(from, far) || isOne(to, near)) return;
    for (const [one, another] of [
      [from, near],
      [to, far],
    ])
      if (one !== undefined && another !== undefined) this.joined.join(one, another);
  }

  /** Frames with no addresses go the same way if they come from the same link, go to the same one, or are for one host. */
  orient(passages: readonly Passage[]): void {
    const bare = this.lanes.filter((lane) => isBare(lane) && lane.packets > 0);
    if (bare.length === 0) return;
    for (const [first, ...others] of grouped(bare, ({ destinations }) => [...destinations].join()).values())
      for (const other of others) this.relate(first, other, true);
    const sides = passages.flatMap(({ arrival, departure, hops, isWeak }) =>
      hops !== 1 || isWeak
        ? []
        : arrival.link === this.link
          ? { form: arrival, other: departure.link, isIn: false }
          : { form: departure, other: arrival.link, isIn: true },
    );
    for (const [first, ...others] of grouped(sides, ({ other }) => other).values())
      for (const other of others) this.relate(first.form.lane, other.form.lane, first.isIn === other.isIn);
    const byDestination = new Map(bare.map((lane) => [[...lane.destinations].join(), lane]));
    for (const [address, lane] of byDestination) {
      for (const source of lane.sources) {
        const answer = byDestination.get(source);
        if (answer?.sources.has(address)) this.relate(lane, answer, false);
      }
    }
  }

  /** Adds each lane's ends to `ends`. */
  finish(ends: Map<Lane, Ends>): Station[] {
    const { joined, link, lanes } = this;
    const rootsOf = (lane: Lane): Token[] =>
      (this.tokens.get(lane) ?? []).map((each) => (each === undefined ? each : joined.rootOf(each)));
    // A link has two sides. Lanes that nothing ties to the busiest pair of them are left without.
    const known = new Set(lanes.filter((lane) => !isBare(lane)).flatMap(rootsOf));
    const bare = lanes.filter((lane) => isBare(lane) && lane.packets > 0);
    if (bare.length === lanes.filter(({ packets }) => packets > 0).length)
      for (const lane of best(bare, ({ packets }) => packets).slice(0, 1))
        for (const root of rootsOf(lane)) known.add(root);
    const adrift = new Set(bare.filter((lane) => !rootsOf(lane).some((root) => known.has(root))));

    const stations = new Map<Token, Station>();
    const stationOf = (root: Token): Station | undefined =>
      root === undefined ? undefined : (stations.get(root) ?? stations.set(root, new Station(link)).get(root));
    for (const lane of lanes) {
      const [from, to] = adrift.has(lane) ? [] : rootsOf(lane).map(stationOf);
      if (from !== to || !from) ends.set(lane, { from, to });
    }
    const relayed = new Set(lanes.flatMap(({ isRelayed, source }) => (isRelayed ? source : [])));
    for (const tap of link.taps) if (tap.isDirected) stations.get(joined.rootOf(tap.port))?.taps.push(tap);
    for (const mac of distinct(
      lanes
        .toSorted((a, b) => b.frames - a.frames)
        .flatMap(({ source }) => source)
        .concat(lanes.map(({ destination }) => destination)),
    )) {
      const station = mac >= 0 ? stations.get(joined.rootOf(mac)) : undefined;
      if (station && !(station.taps.length > 0 && relayed.has(mac))) station.macs.push(mac);
    }
    this.fillIn(ends, stations);

    for (const lane of lanes) {
      ends.get(lane)?.from?.sent.push(lane);
      ends.get(lane)?.to?.received.push(lane);
    }
    for (const station of stations.values())
      station.mayForward = [...adrift].some(({ countedDown }) => countedDown > 0);
    return [...stations.values()];
  }

  /** A header that does not name the other end leaves no doubt where only one other station takes part. */
  private fillIn(ends: Map<Lane, Ends>, stations: Map<Token, Station>): void {
    const talking = this.lanes.filter(({ packets, asksAs, answersFor }) => packets + asksAs.size + answersFor.size > 0);
    const active = distinct(talking.flatMap((lane) => [ends.get(lane)?.from ?? [], ends.get(lane)?.to ?? []].flat()));
    for (const lane of this.lanes) {
      const { from, to } = ends.get(lane) ?? {};
      if (lane.packets === 0 || !from === !to) continue;
      if (active.length === 1) stations.set({}, active[active.push(new Station(this.link)) - 1]);
      const other = sole(active.filter((station) => station !== (from ?? to)));
      ends.set(lane, { from: from ?? other, to: to ?? other });
    }
  }
}

export class Stations {
  readonly on = new Map<Link, Station[]>();
  private readonly ends = new Map<Lane, Ends>();
  /** For frames to a virtual address: the router that held it at the time. */
  private readonly holders = new Map<Sighting, Station>();

  constructor(links: readonly Link[], forms: readonly Form[], passages: readonly Passage[]) {
    for (const lane of relayedAmong(links.flatMap(({ lanes }) => lanes))) lane.isRelayed = true;
    const formsOn = grouped(forms, ({ link }) => link);
    const passagesAt = grouped(
      passages.flatMap((passage) => [passage.arrival.link, passage.departure.link].map((link) => ({ link, passage }))),
      ({ link }) => link,
    );
    for (const link of links) {
      const found = new LinkStations(link);
      for (const { lane, sightings } of formsOn.get(link) ?? [])
        for (const other of sightings) if (haveOneWay(lane, other.lane)) found.relate(lane, other.lane, true);
      found.orient(passagesAt.get(link)?.map(({ passage }) => passage) ?? []);
      const stations = found.finish(this.ends);
      const virtual = stations.filter(({ taps, macs }) => taps.length === 0 && macs.some(isVirtual));
      const shared = virtual.filter((station) => this.shareOut(station, formsOn.get(link) ?? []));
      this.on.set(
        link,
        stations.filter((station) => !shared.includes(station)),
      );
    }
  }

  get all(): Station[] {
    return [...this.on.values()].flat();
  }

  endsOf(lane: Lane): Ends {
    return this.ends.get(lane) ?? {};
  }

  /** Any of a form's sightings may be the one that names an end. */
  endOf({ sightings }: Form, end: keyof Ends): Station | undefined {
    return (
      (end === 'to' && this.holders.get(sightings[0])) ||
      sightings.map(({ lane }) => this.endsOf(lane)[end]).find(Boolean)
    );
  }

  /**
   * Routers take turns at a virtual address, and answer from their own. So a frame to it is put down to the router that
   * sent that node a packet at the nearest time. Returns whether any was.
   */
  private shareOut(virtual: Station, forms: readonly Form[]): boolean {
    const isAnswer = (form: Form): boolean =>
      form.lane.countedDown > 0 && ![virtual, undefined].includes(this.endOf(form, 'from'));
    const answers = grouped(forms.filter(isAnswer), (form) => this.endOf(form, 'to'));
    const holders = new Set<Station>();
    const asking = grouped(
      forms.filter((form) => this.endOf(form, 'to') === virtual),
      (form) => this.endOf(form, 'from'),
    );
    for (const [sender, its] of asking) {
      const times = (answers.get(sender) ?? []).sort((first, second) => first.timeUs - second.timeUs);
      let at = 0;
      for (const form of times.length > 0 ? its.sort((first, second) => first.timeUs - second.timeUs) : []) {
        while (at + 1 < times.length && times[at + 1].timeUs - form.timeUs < form.timeUs - times[at].timeUs) at++;
        const holder = this.endOf(times[at], 'from') ?? virtual;
        this.holders.set(form.sightings[0], holder);
        holders.add(holder);
      }
    }
    const [first] = holders;
    if (!first) return false;
    for (const holder of holders) {
      holder.macs.push(...virtual.macs);
      holder.received.push(...virtual.received);
    }
    // A tap beside one of them has only its share.
    const holderIn = (tap: Tap): Station =>
      best([...holders], ({ sent }) => sumOf(sent, (lane) => (lane.tap === tap ? lane.packets : 0)))[0];
    for (const lane of virtual.received) this.ends.set(lane, { ...this.endsOf(lane), to: holderIn(lane.tap) });
    for (const lane of virtual.sent) this.ends.delete(lane);
    return true;
  }
}
