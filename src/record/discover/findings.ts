// From a survey to what it shows of the network. Discovery writes this down, and the check holds a topology to it.
import { Direction } from '../../capture/batch.js';
import { clocksOf, type Clocks } from './clocks.js';
import { grouped, type Port } from './lanes.js';
import { gapsBetween, identify, type Gaps, type Identity } from './neighbours.js';
import { orient, passagesOf, type Passage } from './own-addresses.js';
import { segmentsOf, type Neighbour, type Segment } from './segments.js';
import type { Survey } from './survey.js';

/** Among many packets, a few from different senders are alike by chance. */
const TRANSLATED_SHARE = 0.1;

export interface Findings {
  ports: Port[];
  segments: Segment[];
  identities: Map<Neighbour, Identity>;
  gaps: Gaps;
  clocks: Clocks;
  /** The port by which packets leave each router with a new source address. */
  natOutsides: Map<number, Port>;
  /** Captured nodes that only send and receive for themselves, as the victim does. */
  hosts: Map<number, Identity>;
}

function natOutsidesOf(passages: readonly Passage[]): Map<number, Port> {
  const isTranslated = ({ arrival, departure }: Passage): boolean => arrival.source !== departure.source;
  const outsides = new Map<number, Port>();
  for (const [router, all] of grouped(passages, ({ departure }) => departure.lane.port.router)) {
    // Replies through a port forward change their source too, so the port with the most is the outside.
    const [most] = [...grouped(all.filter(isTranslated), ({ departure }) => departure.lane.port)].sort(
      (a, b) => b[1].length - a[1].length,
    );
    const leaving = all.filter(({ departure }) => departure.lane.port === most?.[0]).length;
    const translated = new Set(most?.[1].map(({ departure }) => departure.digest)).size;
    if (translated > 1 && translated >= TRANSLATED_SHARE * leaving) outsides.set(router, most[0]);
  }
  return outsides;
}

/** A file that is named for an interface may be one side of a NAT, so only one such as victim.pcap is a host's. */
function hostsAmong(ports: readonly Port[], segments: readonly Segment[]): Map<number, Identity> {
  const shared = new Set(segments.flatMap((segment) => (segment.ports.length > 1 ? segment.ports : [])));
  const hosts = new Map<number, Identity>();
  for (const [router, [port, ...others]] of grouped(ports, (each) => each.router)) {
    if (others.length > 0 || !port.isInferred || !shared.has(port) || port.mac === undefined) continue;
    const [sent, received] = [Direction.out, Direction.in].map((way) =>
      port.lanes.filter(({ direction }) => direction === way),
    );
    const identity = identify(
      { mac: port.mac, sent, received: received.filter(({ destination }) => port.own.has(destination)) },
      false,
    );
    if (!identity.forwards) hosts.set(router, identity);
  }
  return hosts;
}

export function findingsOf(survey: Survey): Findings {
  const passages = passagesOf(survey);
  const all = orient(survey, passages);
  const { segments, crossings } = segmentsOf(all, survey.sample);
  const ports = all.filter(({ isInferred, lanes }) => !isInferred || lanes.length > 0);
  const neighbours = segments.flatMap((segment) => segment.neighbours);
  const gaps = gapsBetween(neighbours, survey.sample);
  const hosts = hostsAmong(ports, segments);
  const isKept = new Set(ports);
  const isOnKept = (...ends: Passage['arrival'][]): boolean => ends.every(({ lane }) => isKept.has(lane.port));
  const kept = passages.filter(({ arrival, departure }) => isOnKept(arrival, departure));
  return {
    ports,
    segments,
    identities: new Map(neighbours.map((each) => [each, identify(each, gaps.passedThrough.has(each))])),
    gaps,
    clocks: clocksOf(
      ports,
      kept,
      crossings.filter((ends) => isOnKept(...ends)),
      ({ router }) => hosts.has(router),
    ),
    natOutsides: natOutsidesOf(kept),
    hosts,
  };
}
