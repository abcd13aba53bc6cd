// Pairs of sightings of one packet. Clocks, links and the check of the files' names all start from these.
import { Direction } from '../capture/batch.js';
import { MOST_HOPS } from '../digest/packet-facts.js';
import { grouped } from './groups.js';
import type { Sample, Sighting } from './sample.js';
import { areOfOneNode, NO_MAC, type Tap } from './taps.js';

/** Each sighting is paired with this many that follow it on the packet's way, which spans two links. */
const NEAREST = 3;

export interface Match {
  /** The one with the higher TTL, or else the earlier. */
  first: Sighting;
  second: Sighting;
  hops: number;
  isSameFrame: boolean;
  /** 1 if the packet went from the first to the second, −1 the other way, 0 if nothing shows it. */
  way: number;
}

const isSameOrUnknown = (first: number, second: number): boolean =>
  first === second || first === NO_MAC || second === NO_MAC;

/** Whether two sightings are of the very same frame, with no router between them. */
export function isSameFrame(first: Sighting, second: Sighting): boolean {
  const [one, other] = [first.lane, second.lane];
  if (first.hopLimit !== second.hopLimit || first.digest !== second.digest) return false;
  if (first.outerHopLimit !== second.outerHopLimit) return false;
  return isSameOrUnknown(one.source, other.source) && isSameOrUnknown(one.destination, other.destination);
}

const byHopLimit = (first: Sighting, second: Sighting): number =>
  second.hopLimit - first.hopLimit || first.timeUs - second.timeUs;

/** Whether a router sent the packet back onto the link that it came from. */
function isTurnedRound(first: Sighting, second: Sighting): boolean {
  const [from, to] = [first.lane, second.lane];
  const isByOwner = from.direction === Direction.in && to.direction === Direction.out;
  return first.hopLimit === second.hopLimit + 1 && (isByOwner || (from.destination === to.source && to.source >= 0));
}

/**
 * Whether one tap has the packet in several forms that no router explains. A sender can put any copy of a packet on its
 * own link, such as the form that it will have further on, so such a packet shows nothing of the network.
 */
function isCopied(sightings: readonly Sighting[]): boolean {
  if (sightings.some(({ hasReturned }) => hasReturned)) return true;
  return [...grouped(sightings, ({ lane }) => lane.tap).values()].some((here) =>
    here
      .sort(byHopLimit)
      .some((each, at) => at > 0 && !isSameFrame(here[at - 1], each) && !isTurnedRound(here[at - 1], each)),
  );
}

/** The sightings of each sampled packet that can be relied on: by its key, and by what a NAT keeps of it. */
export function packetsIn(
  { exact, loose }: Sample,
  taps?: ReadonlySet<Tap>,
): { exact: Sighting[][]; loose: Sighting[][] } {
  const isChanged = (list: Sighting[]): boolean => list.some(({ digest }) => digest !== list[0].digest);
  const usable = (lists: Iterable<Sighting[]>): Sighting[][] =>
    [...lists]
      .map((list) => list.filter(({ lane }) => !taps || taps.has(lane.tap)).sort(byHopLimit))
      .filter((list) => list.length > 0 && !isCopied(list));
  return { exact: usable(exact.values()), loose: usable([...loose.values()].filter(isChanged)) };
}

/** For two sightings with one TTL. `all` are the packet's. */
function wayOf(first: Sighting, second: Sighting, all: readonly Sighting[]): number {
  const isWithinNode = areOfOneNode(first.lane.tap, second.lane.tap);
  /** 1 if its node sent the packet on, −1 if it took it in. */
  const sideOf = ({ lane, hopLimit }: Sighting): number => {
    if (lane.direction !== Direction.unknown) return lane.direction === Direction.out ? 1 : -1;
    const other = all.find((each) => each.hopLimit !== hopLimit && areOfOneNode(each.lane.tap, lane.tap));
    return Math.sign((other?.hopLimit ?? hopLimit) - hopLimit);
  };
  if (!isWithinNode && !isSameFrame(first, second)) return 0;
  return Math.sign(sideOf(first) - sideOf(second)) * (isWithinNode ? -1 : 1);
}

export function matchesOf({ exact, loose }: ReturnType<typeof packetsIn>): Match[] {
  const matches: Match[] = [];
  for (const lists of [exact, loose]) {
    for (const list of lists) {
      const plain = list.filter(({ outerHopLimit, isRepeated }) => outerHopLimit === undefined && !isRepeated);
      plain.forEach((first, at) => {
        for (const second of plain.slice(at + 1, at + 1 + NEAREST)) {
          const hops = first.hopLimit - second.hopLimit;
          // Two hosts' like packets have different keys and one TTL, so only a name can vouch for such a pair.
          const isChange =
            first.digest !== second.digest && (hops > 0 || areOfOneNode(first.lane.tap, second.lane.tap));
          if (hops <= MOST_HOPS && first.lane.tap !== second.lane.tap && (lists === exact || isChange))
            matches.push({
              first,
              second,
              hops,
              isSameFrame: isSameFrame(first, second),
              way: hops > 0 ? 1 : wayOf(first, second, plain),
            });
        }
      });
    }
  }
  return matches;
}
