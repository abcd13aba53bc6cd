// Follows each sampled packet from link to link. Between two of its forms lies a box, or several.
import { Direction } from '../capture/batch.js';
import { isFreshHopLimit, MOST_HOPS } from '../digest/packet-facts.js';
import { SECOND_US } from '../io/units.js';
import { SAME_CLOCK_US } from './check-names.js';
import { grouped } from './groups.js';
import type { Link } from './links.js';
import { isSameFrame, type packetsIn } from './matches.js';
import type { Sighting } from './sample.js';
import { areOfOneNode, type Tap } from './taps.js';

/** A shaper may hold a packet for seconds. What is further apart than this is another packet that looks the same. */
const LONGEST_STAY_US = 4 * SECOND_US;

/** A packet as it crossed one link. Its first sighting stands for all, but for where and when each was made. */
export interface Form extends Sighting {
  link: Link;
  sightings: Sighting[];
}

export interface Passage {
  arrival: Form;
  departure: Form;
  /** By how much the TTL fell. Below 1, the box kept or reset it. */
  hops: number;
  /** Chance or a sender could have staged it, so it needs a name or traffic the other way to vouch for it. */
  isWeak: boolean;
  /** Both forms were captured on one node. */
  isWithinNode: boolean;
}

const isCarried = ({ outerHopLimit }: Sighting): boolean => outerHopLimit !== undefined;

function formsOf(sightings: readonly Sighting[], linkOf: ReadonlyMap<Tap, Link>): Form[] {
  const forms: Form[] = [];
  for (const each of sightings) {
    const link = linkOf.get(each.lane.tap);
    const form = forms.find((other) => other.link === link && isSameFrame(other, each));
    if (form) form.sightings.push(each);
    else if (link) forms.push({ ...each, link, sightings: [each] });
  }
  // A tunnel's own interface shows the same hop in the clear.
  return forms.filter(
    (form) => !isCarried(form) || !forms.some((other) => !isCarried(other) && other.hopLimit === form.hopLimit),
  );
}

function* pairsWithinNode(arrival: Form, departure: Form): Generator<[Sighting, Sighting]> {
  for (const from of arrival.sightings)
    for (const to of departure.sightings) if (areOfOneNode(from.lane.tap, to.lane.tap)) yield [from, to];
}

/** Whether the node that captured both saw them in this order, by its directions or else by its clock. */
function isInOrder(arrival: Form, departure: Form): boolean | undefined {
  for (const [from, to] of pairsWithinNode(arrival, departure)) {
    if (from.lane.direction !== Direction.unknown)
      return from.lane.direction === Direction.in && to.lane.direction !== Direction.in;
    // Files whose times were corrected by different amounts agree only to within the links' delays.
    if (String(from.lane.tap.files[0].clock) !== String(to.lane.tap.files[0].clock)) continue;
    const stayUs = to.timeUs - from.timeUs;
    if (stayUs !== 0 && Math.abs(stayUs) < SAME_CLOCK_US) return stayUs > 0;
  }
  return undefined;
}

/** Routers count the TTL down, so it gives the order, unless a box kept or reset it. */
function isDescent(forms: readonly Form[]): boolean {
  return forms.every((form, at) => {
    const before = forms[at - 1];
    if (at === 0 || (isCarried(before) && isCarried(form))) return true;
    const isReset = isFreshHopLimit(before.hopLimit) && isInOrder(before, form) === false;
    return before.hopLimit > form.hopLimit && before.hopLimit - form.hopLimit <= MOST_HOPS && !isReset;
  });
}

/** A packet that was sent twice makes two journeys. */
function journeysOf(forms: Form[]): Form[][] {
  const journeys: Form[][] = [];
  let lastUs = -Infinity;
  for (const form of forms.sort((first, second) => first.timeUs - second.timeUs)) {
    if (form.timeUs - lastUs > LONGEST_STAY_US) journeys.push([]);
    journeys[journeys.length - 1].push(form);
    lastUs = form.timeUs;
  }
  return journeys;
}

function passagesAlong(byTime: Form[]): Passage[] {
  const byHopLimit = byTime.toSorted(
    (a, b) => b.hopLimit - a.hopLimit || (b.outerHopLimit ?? 0) - (a.outerHopLimit ?? 0),
  );
  const isPlain = isDescent(byHopLimit);
  const forms = isPlain ? byHopLimit : byTime;
  return forms.slice(1).flatMap((departure, at): Passage[] => {
    const arrival = forms[at];
    const isWithinNode = !pairsWithinNode(arrival, departure).next().done;
    if ((isCarried(arrival) && isCarried(departure)) || (!isPlain && isInOrder(arrival, departure) === false))
      return [];
    // Inside a tunnel the TTL stands still, so only a fresh one around it shows that no router lies between.
    const isFar =
      !isWithinNode && (isCarried(arrival) || (isCarried(departure) && !isFreshHopLimit(departure.outerHopLimit ?? 0)));
    const hops = arrival.hopLimit - departure.hopLimit + Number(isFar);
    const isInOneFile = arrival.lane.tap.isSplit && arrival.lane.tap.files === departure.lane.tap.files;
    // Any host would seem to forward its own packet, if another sent a copy with a TTL that is one higher.
    const isAsSent = isFreshHopLimit(departure.hopLimit);
    const isWeak = !isPlain || isCarried(arrival) || isCarried(departure) || isInOneFile || isAsSent;
    return [{ arrival, departure, hops: isPlain || hops > 0 ? hops : Math.min(0, hops), isWeak, isWithinNode }];
  });
}

/** A relay that sends the same data on between two other addresses, with a new TTL, has made a packet of its own. */
function isTranslation({ arrival, departure, hops }: Passage): boolean {
  const keepsOneEnd = arrival.source === departure.source || arrival.destination === departure.destination;
  return arrival.digest !== departure.digest && (keepsOneEnd || (hops > 0 && !isFreshHopLimit(departure.hopLimit)));
}

/** Also gives every form of the packets that were followed by their keys. */
export function passagesOf(
  packets: ReturnType<typeof packetsIn>,
  links: readonly Link[],
): { passages: Passage[]; forms: Form[] } {
  const linkOf = new Map(links.flatMap((link) => link.taps.map((tap) => [tap, link])));
  const exact = packets.exact.map((sightings) => formsOf(sightings, linkOf));
  const changed = packets.loose
    .flatMap((sightings) => journeysOf(formsOf(sightings, linkOf)).flatMap(passagesAlong))
    .filter(isTranslation);
  // Both of a packet's loose hashes may have found it.
  const once = [...grouped(changed, ({ departure }) => departure.sightings[0]).values()].map(([first]) => first);
  return { passages: [...exact.flatMap(journeysOf).flatMap(passagesAlong), ...once], forms: exact.flat() };
}
