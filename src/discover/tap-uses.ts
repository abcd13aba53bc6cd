// Which interfaces record from each tap. Both a discovered topology and a given one lead to this.
import { Direction } from '../capture/batch.js';
import type { LinkEnd } from '../topology/model.js';
import { sumOf } from './groups.js';
import type { Link } from './links.js';
import type { Station, Stations } from './stations.js';
import type { Lane, Tap } from './taps.js';

/** One frame may be stamped this far apart at the two ends of a link. */
const SLACK_US = 500_000;

export interface TapUser {
  node: number;
  /** Absent where the frames have to say. */
  interface?: number;
  /** On the tap's link: those whose frames it is to take for its own, as far as they are known. */
  stations: readonly Station[];
  /** For a user that has a capture of its own: the one direction which that lacks. */
  only?: Direction;
}

/** As a `CapturePlace`. */
export interface TapUse {
  at?: TapUser;
  for: (TapUser & LinkEnd)[];
  across: (TapUser & LinkEnd & { seenBy: LinkEnd })[];
}

export class TapUses extends Map<Tap, TapUse> {
  of(tap: Tap): TapUse {
    const use = this.get(tap) ?? { for: [], across: [] };
    this.set(tap, use);
    return use;
  }
}

/** The direction in which an interface's own taps have no packet, `unknown` if that is both, or nothing. */
export function lackedBy(taps: readonly Tap[], own: readonly Station[]): Direction | undefined {
  const [hasIn, hasOut] = (['received', 'sent'] as const).map((way) =>
    own.some((station) => station[way].some(({ tap, packets }) => packets > 0 && taps.includes(tap))),
  );
  return hasIn ? (hasOut ? undefined : Direction.out) : hasOut ? Direction.in : Direction.unknown;
}

/** The fewest other taps on a link that between them hold the frames which an interface's own taps lack. */
export function lendersOf(
  link: Link,
  own: readonly Station[],
  stations: Stations,
  ownTaps: readonly Tap[] = [],
): Tap[] {
  const lacked = lackedBy(ownTaps, own);
  if (lacked === undefined) return [];
  const wanted = new Set(
    own.flatMap(({ sent, received }) => [
      ...(lacked === Direction.in ? [] : sent),
      ...(lacked === Direction.out ? [] : received),
    ]),
  );
  const lanesOf = (tap: Tap): Lane[] =>
    tap.lanes.filter(
      (lane) => wanted.has(lane) || (ownTaps.length === 0 && lane.source < 0 && !stations.endsOf(lane).from),
    );
  const packetsOf = (tap: Tap): number => sumOf(lanesOf(tap), ({ packets }) => packets);
  const covers = (one: Lane, other: Lane): boolean => {
    const [first, second] = [stations.endsOf(one), stations.endsOf(other)];
    const [aheadUs, otherAheadUs] = [one, other].map(({ tap }) => tap.files[0].clock.at(0)?.[1] ?? 0);
    const overlaps =
      one.firstUs - aheadUs - SLACK_US <= other.lastUs - otherAheadUs &&
      other.firstUs - otherAheadUs <= one.lastUs - aheadUs + SLACK_US;
    return first.from === second.from && first.to === second.to && overlaps;
  };
  const taken: Tap[] = [];
  for (const tap of link.taps
    .filter((each) => !ownTaps.includes(each))
    .sort((first, second) => packetsOf(second) - packetsOf(first))) {
    const held = taken.flatMap(lanesOf);
    const adds = lanesOf(tap).some((lane) => lane.packets > 0 && !held.some((other) => covers(other, lane)));
    if (adds || (taken.length + ownTaps.length === 0 && lanesOf(tap).length > 0)) taken.push(tap);
  }
  return taken;
}
