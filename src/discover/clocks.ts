// Sets the captures' clocks right against each other. Those that agree are put together first, so that all of one
// machine's files get one correction. The rest are then fitted, a group at a time, to those that are already right.
import { ClockReader, type Clock } from '../capture/clock.js';
import { SECOND_US } from '../io/units.js';
import { fitClock, mayBeOneClock, type Reading } from './clock-fit.js';
import type { CaptureFile } from './files.js';
import { best, distinct, grouped, Joined, median, sumOf } from './groups.js';
import type { Match } from './matches.js';
import type { Sample, Sighting } from './sample.js';
import { areOfOneNode, type Tap } from './taps.js';

/** The fragments of one datagram pass within this time. */
const BURST_US = 20_000;

/** A file, or its rotated parts. It has one clock. */
type Capture = CaptureFile[];

/** What two captures have in common. */
interface Overlap {
  ends: [Capture, Capture];
  /** Each with the sighting of `ends[0]` first, and the way that the packet went. */
  pairs: { near: Sighting; far: Sighting; way: number; isDirect: boolean; links: number }[];
  isOneNode: boolean;
}

export interface Clocks {
  /** For each capture that was wrong, on top of any offset that its files were given. */
  corrections: Map<Capture, Clock>;
  /** Set if as many nodes keep another time, so that it is a guess which is right. */
  isTied: boolean;
}

const captureOf = ({ lane }: Sighting): Capture => lane.tap.files;

/** A link's frames go two ways, by their MAC addresses. Those that look slower are the ones from near to far. */
function orient(pairs: Overlap['pairs']): void {
  const open = pairs.filter(({ way, isDirect, near }) => way === 0 && isDirect && near.lane.macs.length === 2);
  for (const some of grouped(open, ({ near }) => near.lane.macs.sort().join()).values()) {
    const sides = [...grouped(some, ({ near }) => near.lane.source).values()];
    const [one, other] = sides.map((side) => median(side.map(({ near, far }) => far.timeUs - near.timeUs)));
    if (sides.length === 2)
      sides.forEach((side, at) => side.forEach((pair) => (pair.way = one > other === (at === 0) ? 1 : -1)));
  }
}

/**
 * Two packets with different keys may only look alike, and then so do all their fragments. So a burst of such matches
 * is one piece of evidence.
 */
function withoutBursts(matches: readonly Match[]): Match[] {
  let lastUs = -Infinity;
  return matches
    .toSorted((one, other) => one.first.timeUs - other.first.timeUs)
    .filter(({ first, second }) => {
      if (first.digest === second.digest) return true;
      if (first.timeUs - lastUs < BURST_US) return false;
      lastUs = first.timeUs;
      return true;
    });
}

function overlapsOf(captures: readonly Capture[], matches: readonly Match[]): Overlap[] {
  const places = new Map(captures.map((capture, at) => [capture, at]));
  const placesOf = ({ first, second }: Match): number[] =>
    [first, second].map((each) => places.get(captureOf(each)) ?? 0);
  const between = matches.filter(({ first, second }) => captureOf(first) !== captureOf(second));
  return [...grouped(between, (match) => placesOf(match).sort().join()).values()].map((some) => {
    const ends: Overlap['ends'] = [captureOf(some[0].first), captureOf(some[0].second)];
    const pairs = withoutBursts(some).map((match) => {
      const isTurned = captureOf(match.first) !== ends[0];
      const [near, far] = isTurned ? [match.second, match.first] : [match.first, match.second];
      const isDirect = match.isSameFrame && near.lane.source >= 0 && !areOfOneNode(near.lane.tap, far.lane.tap);
      return {
        near,
        far,
        way: isTurned ? -match.way : match.way,
        isDirect,
        links: areOfOneNode(near.lane.tap, far.lane.tap) ? 1 : match.hops + 1,
      };
    });
    orient(pairs);
    return { ends, pairs, isOneNode: areOfOneNode(some[0].first.lane.tap, some[0].second.lane.tap) };
  });
}

/** From `ends[side]` to the other end. */
function readingsOf({ pairs }: Overlap, side = 0): Reading[] {
  return pairs.map(({ near, far, way, isDirect, links }) => {
    const [from, to] = side === 0 ? [near, far] : [far, near];
    const slackUs = from.lane.tap.hasFineTimes && to.lane.tap.hasFineTimes ? 0 : SECOND_US;
    const laterUs = to.timeUs - from.timeUs;
    return {
      digest: from.digest,
      timeUs: from.timeUs,
      laterUs,
      way: side === 0 ? way : -way,
      isDirect,
      isChanged: from.digest !== to.digest,
      links,
      slackUs,
    };
  });
}

/** The captures in groups that keep one time. */
function groupsOf(captures: readonly Capture[], overlaps: readonly Overlap[]): Capture[][] {
  // A sender can make copies of packets come early on its own port, but its true ones still agree with the router.
  const agrees = (overlap: Overlap): boolean =>
    (overlap.isOneNode && mayBeOneClock(readingsOf(overlap))) || fitClock(readingsOf(overlap))?.length === 0;
  const judged = grouped(overlaps, agrees);
  const differing = (judged.get(false) ?? []).filter((overlap) => fitClock(readingsOf(overlap)));
  const joined = new Joined<Capture>();
  const weightOf = ({ isOneNode, pairs }: Overlap): number => Number(isOneNode) - 1 / pairs.length;
  for (const { ends, isOneNode } of (judged.get(true) ?? []).sort(
    (first, second) => weightOf(second) - weightOf(first),
  )) {
    const spans = ({ ends: [one, other] }: Overlap): boolean =>
      [0, 1].some((at) => joined.has(one, ends[at]) && joined.has(other, ends[1 - at]));
    if (isOneNode || !differing.some(spans)) joined.join(...ends);
  }
  return joined.setsOf(captures);
}

/** Such as victim.pcap. Its times are those by which the user will ask. */
function isHosts([file]: Capture, taps: readonly Tap[]): boolean {
  const [tap, ...others] = taps;
  return others.length === 0 && !!tap.hint.owner && file.hint.owner?.interface === undefined && !file.isExplicit;
}

/** Corrects the sample's times too. */
export function setClocks(taps: readonly Tap[], sample: Sample, matches: readonly Match[]): Clocks {
  const tapsOf = grouped(taps, ({ files }) => files);
  const sightingsOf = grouped(sample.all, captureOf);
  const correct = (capture: Capture, clock: Clock): void => {
    const reader = new ClockReader(clock);
    for (const each of sightingsOf.get(capture) ?? []) each.timeUs -= reader.aheadAt(each.timeUs);
  };
  for (const capture of tapsOf.keys()) correct(capture, capture[0].clock);

  const overlaps = overlapsOf([...tapsOf.keys()], matches);
  const ownerOf = (capture: Capture): unknown => tapsOf.get(capture)?.[0].hint.owner?.node ?? capture;
  const votesOf = (group: Capture[]): number =>
    distinct(group.map(ownerOf)).length +
    taps.length *
      sumOf(group, (each) => (each[0].isReference ? taps.length : Number(isHosts(each, tapsOf.get(each) ?? []))));
  const waiting = groupsOf([...tapsOf.keys()], overlaps).sort((a, b) => votesOf(b) - votesOf(a) || b.length - a.length);
  const groupOf = new Map(waiting.flatMap((group) => group.map((capture) => [capture, group])));
  /** For each group that is waiting, its overlaps with those that are right, and their side in each. */
  const guides = new Map<Capture[], [Overlap, number][]>();
  const overlapsAt = grouped(
    overlaps.flatMap((each) => [0, 1].map((side): [Overlap, number] => [each, side])),
    ([{ ends }, side]) => ends[side],
  );
  const [right, clocks] = [new Map<Capture, Clock>(), { corrections: new Map<Capture, Clock>(), isTied: false }];
  let leadingVotes = 0;
  while (waiting.length > 0) {
    const [guided] = best([...guides], ([, some]) => sumOf(some, ([{ pairs }]) => pairs.length));
    const group = guided?.[0] ?? waiting[0];
    const readings = guided?.[1].flatMap(([overlap, side]) => readingsOf(overlap, side)) ?? [];
    const direct = readings.filter(({ isDirect }) => isDirect);
    // Captures of one node that have no packet in common are taken to share its clock.
    const sibling = (): Clock | undefined => [...right].find(([each]) => ownerOf(each) === ownerOf(group[0]))?.[1];
    const clock = (guided && fitClock(2 * direct.length > readings.length ? direct : readings)) ?? sibling() ?? [];
    if (!guided) leadingVotes = votesOf(group);
    else clocks.isTied ||= clock.length > 0 && votesOf(group) === leadingVotes;
    waiting.splice(waiting.indexOf(group), 1);
    guides.delete(group);
    for (const capture of group) {
      right.set(capture, clock);
      correct(capture, clock);
      if (clock.length > 0) clocks.corrections.set(capture, clock);
    }
    for (const [overlap, side] of group.flatMap((capture) => overlapsAt.get(capture) ?? [])) {
      const other = groupOf.get(overlap.ends[1 - side]);
      if (other && !right.has(other[0]) && !guides.get(other)?.push([overlap, side]))
        guides.set(other, [[overlap, side]]);
    }
  }
  for (const [capture, clock] of clocks.corrections) {
    const givenUs = capture[0].clock.at(0)?.[1] ?? 0;
    for (const file of capture) file.clock = clock.map(([timeUs, aheadUs]) => [timeUs + givenUs, aheadUs + givenUs]);
  }
  return clocks;
}
