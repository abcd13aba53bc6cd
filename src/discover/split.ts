// A capture with no interfaces in it may still hold several links: a merged file, a mirror of a whole router, or the
// `-i any` of an older tcpdump. It is split into taps by who talks to whom.
import { Direction } from '../capture/batch.js';
import { best, distinct, grouped, Joined, sumOf } from './groups.js';
import { packetsIn } from './matches.js';
import type { Sample } from './sample.js';
import type { Survey } from './survey.js';
import { NO_MAC, Tap, type Lane } from './taps.js';

/** Of a capture's sampled frames, the share that must be of packets which crossed from one set to another. */
const CROSSING_SHARE = 0.05;
/** Of the packets in a capture of several links, the share that must have crossed two routers to rule out one node. */
const FAR_SHARE = 0.05;

/** The sets of MAC addresses that exchange frames. */
function conversationsOf({ lanes }: Tap): Joined<number> {
  const joined = new Joined<number>();
  for (const { source, destination } of lanes) if (source >= 0 && destination >= 0) joined.join(source, destination);
  // A cooked header has no destination, but a neighbour is on the link where packets leave for its address.
  const ways = new Map<string, Lane[]>();
  const packetsOf = (its: Lane[], way: Direction): number =>
    sumOf(its, ({ direction, packets }) => (direction === way ? packets : 0));
  // A bridge also sends its neighbours' frames, which came in too.
  const leaving = [...grouped(lanes, ({ source }) => source).values()]
    .filter((its) => packetsOf(its, Direction.out) > packetsOf(its, Direction.in))
    .flatMap((its) =>
      its.filter(({ direction, destination }) => direction === Direction.out && destination === NO_MAC),
    );
  for (const lane of leaving) for (const to of lane.destinations) ways.set(to, [...(ways.get(to) ?? []), lane]);
  for (const { source, direction, asksAs, answersFor } of lanes) {
    const found = [...asksAs, ...answersFor].flatMap((address) => ways.get(address) ?? []);
    if (
      direction === Direction.in &&
      source >= 0 &&
      found.length > 0 &&
      !leaving.some((each) => joined.has(each.source, source))
    )
      joined.join(best(found, ({ packets }) => packets)[0].source, source);
  }
  return joined;
}

function partsOf(tap: Tap, conversations: Joined<number>): Tap[] {
  const groups = grouped(tap.lanes, ({ source }) => conversations.rootOf(source));
  return [...groups.values()].map((lanes) => {
    const part = Object.assign(new Tap(tap.files, tap.part), { ...tap, lanes, isSplit: true });
    for (const lane of lanes) lane.tap = part;
    return part;
  });
}

/** By tap: the lanes in which it has each packet that it has in several. */
function repeatsIn({ exact, loose }: Sample): Map<Tap, Lane[][]> {
  const lists = [...exact.values(), ...loose.values()].flatMap((list) => [
    ...grouped(
      list.map(({ lane }) => lane),
      ({ tap }) => tap,
    ).values(),
  ]);
  return grouped(
    lists.filter((lanes) => lanes.length > 1),
    ([{ tap }]) => tap,
  );
}

/**
 * One node has a packet on two links at most, as it came and as it left. A file that has packets on three, each with
 * another TTL, was merged from several nodes' captures, whatever it is called.
 */
export function disownMerged(taps: readonly Tap[], sample: Sample): void {
  const named = taps.filter(
    ({ isSplit, isDirected, isExplicit, hint }) => isSplit && !isDirected && !isExplicit && hint.owner,
  );
  for (const parts of grouped(named, ({ files }) => files).values()) {
    const packets = packetsIn(sample, new Set(parts)).exact;
    const far = packets.filter((all) => {
      const plain = all.filter(({ outerHopLimit }) => outerHopLimit === undefined);
      return (
        distinct(plain.map(({ lane }) => lane.tap)).length > 2 &&
        distinct(plain.map(({ hopLimit }) => hopLimit)).length > 2
      );
    });
    if (far.length > FAR_SHARE * packets.length) for (const part of parts) part.hint = {};
  }
}

export function splitTaps({ taps, sample }: Survey): Tap[] {
  const [sightings, repeats] = [grouped(sample.all, ({ lane }) => lane.tap), repeatsIn(sample)];
  return taps.flatMap((tap) => {
    if (tap.part !== undefined || tap.hint.owner?.interface !== undefined) return [tap];
    const conversations = conversationsOf(tap);
    const crossing = repeats
      .get(tap)
      ?.filter((lanes) => lanes.some(({ source }) => !conversations.has(source, lanes[0].source)));
    const senders = distinct(
      tap.lanes.flatMap(({ direction, source }) => (direction === Direction.out && source >= 0 ? source : [])),
    );
    const isMixed =
      (crossing?.length ?? 0) > CROSSING_SHARE * (sightings.get(tap)?.length ?? 0) ||
      (senders.length > 1 && tap.lanes.every(({ destination }) => destination < 0));
    return isMixed ? partsOf(tap, conversations) : [tap];
  });
}
