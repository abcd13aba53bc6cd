// Holds the files' names, and the directions in their headers, to what the packets show. The contents win.
import { Direction } from '../capture/batch.js';
import { isFreshHopLimit } from '../digest/packet-facts.js';
import { distinct, grouped } from './groups.js';
import type { Match } from './matches.js';
import { areOfOneNode, type Tap } from './taps.js';
import { pathsOf } from './words.js';

/** Two sightings this close are taken to be on one clock, so that their order means something. */
export const SAME_CLOCK_US = 50_000;

const ownerOf = ({ hint }: Tap): string | undefined => hint.owner?.node;
const isWithinNode = ({ first, second }: Match): boolean => areOfOneNode(first.lane.tap, second.lane.tap);

/** Whether two taps that are named for one node have several routers between them. NAT64 changes the key and may too. */
function isSpreadOut(matches: readonly Match[]): boolean {
  const byEnds = grouped(matches, ({ first }) => first.lane.tap);
  return (
    [...byEnds.values()]
      .flatMap((some) => [...grouped(some, ({ second }) => second.lane.tap).values()])
      .some((some) => some.every(({ hops, first, second }) => hops > 1 && first.digest === second.digest)) &&
    2 * matches.filter(({ hops }) => hops > 1).length >= matches.filter(({ hops }) => hops === 1).length
  );
}

/** Such as `ipv6-tun-04` and `ipv6-tun-05`, which look like one capture's rotated files, but ran side by side. */
function hasRivals(taps: readonly Tap[]): boolean {
  const captures = distinct(taps.map(({ files }) => files));
  return captures.some(([{ hint }], at) =>
    captures
      .slice(0, at)
      .some(([other]) => !hint.owner?.interface && JSON.stringify(other.hint) === JSON.stringify(hint)),
  );
}

function dropFalseOwners(taps: readonly Tap[], matches: readonly Match[]): string[] {
  const within = grouped(matches.filter(isWithinNode), ({ first }) => ownerOf(first.lane.tap));
  const named = [
    ...grouped(
      taps.filter((tap) => ownerOf(tap) !== undefined && !tap.isExplicit),
      ownerOf,
    ),
  ];
  const wrong = named.filter(([node, its]) => hasRivals(its) || isSpreadOut(within.get(node) ?? []));
  // One hand named them all. If it was wrong as often as right, the names that cannot be checked are no better.
  const checked = named.filter((each) => within.has(each[0]) || wrong.includes(each));
  for (const [, its] of wrong.length > 0 && 2 * wrong.length >= checked.length ? named : wrong)
    for (const tap of its) tap.hint = { direction: tap.hint.direction };
  return wrong.map(
    ([node, its]) => `${pathsOf(its)}: named as if for one node, ${node}, but taken at different places`,
  );
}

/** Whether it shows that `first` is the arrival. A box that resets a TTL of 63 looks like one passed the other way. */
function showsOrder({ first, second, hops, isSameFrame }: Match): boolean {
  const stayUs = second.timeUs - first.timeUs;
  if (hops === 0) return isSameFrame && stayUs > 0 && stayUs < SAME_CLOCK_US;
  return hops === 1 && (!isFreshHopLimit(first.hopLimit) || stayUs >= 0 || stayUs < -SAME_CLOCK_US);
}

/** bmv2 may name its files from the side of the cable, so that `_in` holds what left the switch. */
function turnReversed(taps: readonly Tap[], matches: readonly Match[]): string[] {
  const named = taps.filter(({ hint, isExplicit }) => hint.direction && !isExplicit);
  const votes = new Map<Tap['port'], Set<boolean>>();
  for (const { first, second, hops } of matches.filter((each) => isWithinNode(each) && showsOrder(each))) {
    // A bridge and its port show one frame twice, going the same way.
    if (hops === 0 && first.lane.direction === second.lane.direction) continue;
    for (const [{ lane }, right] of [
      [first, Direction.in],
      [second, Direction.out],
    ] as const)
      votes.set(lane.tap.port, (votes.get(lane.tap.port) ?? new Set<boolean>()).add(lane.direction === right));
  }
  const isWrong = ({ port }: Tap): boolean => votes.get(port)?.has(true) === false;
  const voted = named.filter(({ port }) => votes.has(port));
  // One tool named them all, so the ports that no packet crossed follow the rest.
  const reversed = voted.length > 0 && voted.every(isWrong) ? named : named.filter(isWrong);
  for (const tap of reversed) {
    const direction = tap.hint.direction === 'in' ? 'out' : 'in';
    tap.hint = { ...tap.hint, direction };
    for (const lane of tap.lanes) lane.direction = Direction[direction];
  }
  if (reversed.length === 0) return [];
  return [
    `${pathsOf(reversed)}: "in" and "out" are the wrong way round in the names, so the packets' TTLs and times were followed`,
  ];
}

/** A mirror's collector marks every frame as incoming, whichever way it crossed the mirrored port. */
export function ignoreCollectorsDirections(taps: readonly Tap[]): void {
  for (const its of grouped(taps, ({ files }) => files).values()) {
    const lanes = its.flatMap((tap) => tap.lanes);
    const senders = (tap: Tap): number => distinct(tap.lanes.map(({ source }) => source)).length;
    if (
      its[0].hint.direction ||
      lanes.some(({ direction }) => direction !== Direction.in) ||
      its.every((tap) => senders(tap) < 2)
    )
      continue;
    for (const tap of its) tap.ignoresDirections = true;
    for (const lane of lanes) lane.direction = Direction.unknown;
  }
}

/** Returns what to tell the user. `areKnown` if the names are those of a topology's nodes. */
export function checkNames(taps: readonly Tap[], matches: readonly Match[], areKnown: boolean): string[] {
  return [...(areKnown ? [] : dropFalseOwners(taps, matches)), ...turnReversed(taps, matches)];
}
