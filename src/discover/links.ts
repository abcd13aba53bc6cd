// Which taps are on one link or LAN: those that hold the same frames, or the same two addresses' conversation.
import { Direction } from '../capture/batch.js';
import { best, distinct, grouped, Joined, sumOf } from './groups.js';
import { isSameFrame, type Match } from './matches.js';
import { isSwitchName } from './names.js';
import type { Sighting } from './sample.js';
import { areOfOneNode, GROUP, type Lane, type Tap } from './taps.js';

/** A satellite link, and clocks that were left as they are. */
const LONGEST_CROSSING_US = 1_500_000;

export class Link {
  constructor(readonly taps: Tap[]) {}

  get lanes(): Lane[] {
    return this.taps.flatMap(({ lanes }) => lanes);
  }
}

type Port = Tap['port'];
const portOf = ({ lane }: Sighting): Port => lane.tap.port;
const ownerOf = ({ hint, files }: Tap): unknown => hint.owner?.node ?? files;

/** What one interface's taps show, all together. */
interface View {
  macs: Set<number>;
  /** The addresses that it is most surely about: its owner's, and those that take in most of what goes further. */
  principals: number[];
}

function viewsOf(taps: readonly Tap[], matches: readonly Match[]): Map<Port, View> {
  const onward = grouped(distinct(matches.flatMap(({ first, hops }) => (hops > 0 ? first : []))), ({ lane }) => lane);
  const views = [...grouped(taps, ({ port }) => port)].map(([port, its]): [Port, View] => {
    const lanes = its.flatMap((tap) => tap.lanes);
    const byMac = grouped(
      lanes.flatMap((lane) => lane.macs.map((mac) => ({ mac, lane }))),
      ({ mac }) => mac,
    );
    const most = (weightOf: (lane: Lane) => number, among: number[]): number[] =>
      best(among, (mac) => sumOf(byMac.get(mac) ?? [], ({ lane }) => weightOf(lane)));
    const busiest = most(
      ({ packets }) => packets,
      most((lane) => onward.get(lane)?.length ?? 0, [...byMac.keys()]),
    );
    const own = lanes.flatMap(({ direction, source }) => (direction === Direction.out && source >= 0 ? source : []));
    return [port, { macs: new Set(byMac.keys()), principals: [...own, ...busiest] }];
  });
  return new Map(views);
}

/** The sightings of one frame, in order, cut where it passed through a node unchanged, as through a switch. A router's own bridge is one LAN. */
function stretchesOf(sightings: Sighting[], routers: ReadonlySet<unknown>): Sighting[][] {
  const isThrough = ({ lane: from }: Sighting, { lane: to }: Sighting): boolean =>
    areOfOneNode(from.tap, to.tap) &&
    (from.direction !== to.direction ||
      (from.direction === Direction.unknown &&
        (from.source < 0 || from.tap.isExplicit || isSwitchName(from.tap.hint.owner?.node ?? '')))) &&
    (!routers.has(ownerOf(from.tap)) || from.source < 0);
  const stretches: Sighting[][] = [[]];
  for (const each of sightings.sort((first, second) => first.timeUs - second.timeUs)) {
    if (stretches[stretches.length - 1].some((before) => isThrough(before, each))) stretches.push([]);
    stretches[stretches.length - 1].push(each);
  }
  // A switch floods a broadcast to all its ports at once, which leaves no order to go by.
  return stretches.length > 1 && sightings[0].lane.destination === GROUP ? [] : stretches;
}

/** Whether two taps have the same lane at the same time. With no frame in common, they are then of twin networks. */
function runSideBySide(first: Tap, second: Tap): boolean {
  const aheadUs = (second.files[0].clock.at(0)?.[1] ?? 0) - (first.files[0].clock.at(0)?.[1] ?? 0);
  return first.lanes.some((one) =>
    second.lanes.some(
      (other) =>
        one.packets * other.packets > 0 &&
        one.source === other.source &&
        one.destination === other.destination &&
        one.firstUs <= other.lastUs - aheadUs &&
        other.firstUs - aheadUs <= one.lastUs,
    ),
  );
}

export function linksOf(taps: readonly Tap[], packets: readonly Sighting[][], matches: readonly Match[]): Link[] {
  const views = viewsOf(taps, matches);
  const joined = new Joined<Port>();
  const tried = new Map<Port, Set<Port>>();
  // A sender can copy another link's frames onto its own, but cannot put its own router's frames onto that link.
  const shows = (port: Port, other: Port): boolean => {
    const [{ macs }, { principals }] = [port, other].map(
      (each) => views.get(each) ?? { macs: new Set(), principals: [] },
    );
    return macs.size === 0 || principals.length === 0 || principals.some((mac) => macs.has(mac));
  };
  const isNew = (first: Port, second: Port): boolean => {
    const done = tried.get(first) ?? new Set<Port>();
    tried.set(first, done);
    return done.size < done.add(second).size && !joined.has(first, second);
  };
  const tryJoining = (first: Port, second: Port): boolean =>
    shows(first, second) && shows(second, first) && joined.join(first, second);

  const lowering = matches.filter(
    ({ first, second, hops }) => hops > 0 && areOfOneNode(first.lane.tap, second.lane.tap),
  );
  const routers = new Set(lowering.map(({ first }) => ownerOf(first.lane.tap)));
  for (const packet of packets) {
    const plain = packet.filter(({ outerHopLimit }) => outerHopLimit === undefined);
    for (const alike of grouped(plain, ({ hopLimit }) => hopLimit).values()) {
      const stretches = alike.length > 1 ? stretchesOf(alike, routers) : [];
      const stretchOf = new Map(stretches.flatMap((stretch) => stretch.map((each) => [each, stretch])));
      for (const [at, first] of alike.entries()) {
        for (const second of alike.slice(0, at)) {
          const isTogether = stretchOf.has(first) && stretchOf.get(first) === stretchOf.get(second);
          if (isTogether && isOneCrossing(first, second) && isNew(portOf(first), portOf(second)))
            tryJoining(portOf(first), portOf(second));
        }
      }
    }
  }

  const related = grouped(matches, ({ first }) => portOf(first));
  const share = (first: Tap, second: Tap): boolean =>
    !!related.get(first.port)?.some((match) => portOf(match.second) === second.port);
  const conversations = taps.flatMap((tap) =>
    distinct(tap.lanes.flatMap(({ macs }) => (macs.length === 2 ? macs.sort().join() : []))).map((name) => ({
      name,
      tap,
    })),
  );
  for (const some of grouped(conversations, ({ name }) => name).values()) {
    for (const [at, { tap }] of some.entries()) {
      for (const { tap: other } of some.slice(0, at)) {
        if (!isNew(other.port, tap.port) || areOfOneNode(tap, other) || share(tap, other) || share(other, tap))
          continue;
        if (!runSideBySide(tap, other)) tryJoining(tap.port, other.port);
      }
    }
  }
  return [...grouped(taps, ({ port }) => joined.rootOf(port)).values()].map((its) => new Link(its));
}

/** Two nodes do not both send one frame, or both take it in. With no MAC addresses, only time tells it from a twin. */
function isOneCrossing(first: Sighting, second: Sighting): boolean {
  const [one, other] = [first.lane, second.lane];
  if (!isSameFrame(first, second)) return false;
  const isSameWay = one.direction === other.direction && one.direction !== Direction.unknown;
  if (one.source >= 0 && other.source >= 0)
    return !isSameWay || one.destination === GROUP || areOfOneNode(one.tap, other.tap);
  return !isSameWay && Math.abs(first.timeUs - second.timeUs) < LONGEST_CROSSING_US;
}
