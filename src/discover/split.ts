// A capture with no interfaces in it may still hold several links: a merged file, a mirror of a whole router, or the
// `-i any` of an older tcpdump. It is split into taps by who talks to whom.
import { Direction } from '../capture/batch.js';
import { best, distinct, grouped, Joined, sumOf } from './groups.js';
import type { Survey } from './survey.js';
import { NO_MAC, Tap, type Lane } from './taps.js';

/** The sets of MAC addresses that exchange frames. */
function conversationsOf({ lanes }: Tap): Joined<number> {
  const joined = new Joined<number>();
  for (const { source, destination } of lanes) if (source >= 0 && destination >= 0) joined.join(source, destination);
  // A cooked header has no destination, but a neighbour is on the link where packets leave for its address.
  const ways = new Map<string, Lane[]>();
  const leaving = lanes.filter(({ direction, destination }) => direction === Direction.out && destination === NO_MAC);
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

export function splitTaps({ taps, sample }: Survey): Tap[] {
  const sightings = grouped(sample.all, ({ lane }) => lane.tap);
  return taps.flatMap((tap) => {
    if (tap.part !== undefined || tap.hint.owner?.interface !== undefined) return [tap];
    const conversations = conversationsOf(tap);
    const senders = tap.lanes.flatMap(({ direction, source }) =>
      direction === Direction.out && source >= 0 ? source : [],
    );
    const packets = [...grouped(sightings.get(tap) ?? [], ({ digest }) => digest).values()];
    const crossing = sumOf(packets, (list) =>
      Number(list.some(({ lane }) => !conversations.has(lane.source, list[0].lane.source))),
    );
    // Through a NAT no packet keeps its key, and a router also has packets of its own.
    const isMixed =
      crossing > packets.length / 10 ||
      (distinct(senders).length > 1 && tap.lanes.every(({ destination }) => destination < 0));
    return isMixed ? partsOf(tap, conversations) : [tap];
  });
}
