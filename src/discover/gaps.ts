// What lies between the taps and was not captured: links with no tap, routers with none, and the rest of the world.
import { looksCountedDown } from '../digest/packet-facts.js';
import type { Box, Way } from './boxes.js';
import type { Findings } from './findings.js';
import { distinct, grouped, median } from './groups.js';
import type { Form } from './passages.js';

/** Fewer packets of one sender than this may all have been lost by a capture. */
const FEW_PACKETS = 3;

/** Two boxes that packets went between, with no tap on the way. */
export interface Gap {
  from: Box;
  to: Box;
  /** How many other routers lie between them. */
  routers: number;
  delayUs: number;
  /** Those on which a packet came out with another key than it went in with. */
  changing: Way[];
}

/**
 * The routers that packets left which had come in on no tap. A capture that loses frames misses only some of a sender's,
 * and a box that changes packets past recognition has as many that came in from or for the same address and never left.
 */
function withUnseenArrivals({ forms, stations, boxes }: Findings, ways: readonly Way[]): Set<Box> {
  const [arrivals, departures] = (['arrival', 'departure'] as const).map(
    (end) => new Set(ways.flatMap(({ passages }) => passages.flatMap((passage) => passage[end].sightings))),
  );
  const routed = forms.filter(({ outerHopLimit, lane }) => outerHopLimit === undefined && lane.packets > 0);
  const [byReceiver, bySender] = (['to', 'from'] as const).map((end) =>
    grouped(routed, (form) => {
      const station = stations.endOf(form, end);
      return station && boxes.of(station);
    }),
  );
  const isUnseen = (box: Box, sent: Form[]): boolean => {
    const stranded = new Set(
      byReceiver
        .get(box)
        ?.flatMap(({ sightings, source, destination }) => (arrivals.has(sightings[0]) ? [] : [~source, destination])),
    );
    const isExplained = ({ sightings, source, destination }: Form): boolean =>
      departures.has(sightings[0]) || stranded.has(~source) || stranded.has(destination);
    const forwarded = sent.filter(({ hopLimit }) => looksCountedDown(hopLimit));
    const senders = [...grouped(forwarded, ({ source }) => source).values()].filter(
      (some) => some.length >= FEW_PACKETS,
    );
    return [forwarded, ...senders].some((some) => some.length > 0 && !some.some(isExplained));
  };
  return new Set([...bySender].flatMap(([box, sent]) => (box && isUnseen(box, sent) ? box : [])));
}

/** The fewest links from one box to another, up to `most`. Each link is given as the routers on it. */
function distanceOf(from: Box, to: Box, linksOf: Map<Box, Box[][]>, most: number): number {
  const [distances, crossed] = [new Map([[from, 0]]), new Set<Box[]>()];
  for (const [box, distance] of distances) {
    if (box === to) return distance;
    for (const link of (distance < most && linksOf.get(box)) || []) {
      if (crossed.size === crossed.add(link).size) continue;
      for (const next of link) if (!distances.has(next)) distances.set(next, distance + 1);
    }
  }
  return Infinity;
}

/** `open` are the routers that also lead to where no tap was. */
export function gapsOf(findings: Findings): { gaps: Gap[]; open: Set<Box> } {
  const { boxes, stations } = findings;
  const sorted = grouped(boxes.ways, ({ into, outOf }) => boxes.of(into) === boxes.of(outOf));
  const [within, across] = [sorted.get(true) ?? [], sorted.get(false) ?? []];
  const unseen = withUnseenArrivals(findings, within);

  const linksOf = new Map(boxes.all.map((box) => [box, new Array<Box[]>()]));
  const addLink = (routers: Box[]): void => routers.forEach((box) => linksOf.get(box)?.push(routers));
  for (const here of stations.on.values())
    addLink(distinct(here.map((station) => boxes.of(station))).filter((box) => boxes.forwards(box)));
  const gaps: Gap[] = [];
  const hopsOf = ({ passages }: Way): number => median(passages.map(({ hops }) => hops));
  for (const way of across.filter((each) => hopsOf(each) > 1).sort((first, second) => hopsOf(first) - hopsOf(second))) {
    const [from, to, links] = [boxes.of(way.into), boxes.of(way.outOf), hopsOf(way) - 1];
    let gap = gaps.find((each) => (each.from === from && each.to === to) || (each.from === to && each.to === from));
    // A tapped way that is as short explains it, if a capture there lost the packet.
    const distance = distanceOf(from, to, linksOf, links);
    if (!gap && (distance > links || (unseen.has(to) && distance > 1))) {
      const delayUs = median(way.passages.map(({ arrival, departure }) => departure.timeUs - arrival.timeUs));
      gaps.push((gap = { from, to, routers: links - 1, delayUs: Math.max(0, delayUs), changing: [] }));
      if (links === 1) addLink([from, to]);
    }
    if (way.passages.some(({ arrival, departure }) => arrival.digest !== departure.digest)) gap?.changing.push(way);
  }
  // A host's packets came in on no tap either, and some hosts send with a TTL that looks counted down.
  const open = new Set([...withUnseenArrivals(findings, boxes.ways)].filter((box) => boxes.forwards(box)));
  for (const box of boxes.all)
    if (boxes.forwards(box) && distinct(box.stations.map(({ link }) => link)).length === 1) open.add(box);
  return { gaps, open };
}
