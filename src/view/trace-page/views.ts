// What the map shows of one packet, or of all.
import { printable } from '../../io/terminal.js';
import { counted, formatCount } from '../../io/units.js';
import type { Counts, End, Gap, Trace, TraceResult, TransformStep } from '../../trace/explain/result.js';
import { partInRequest, partText } from '../parts.js';
import { packetsByCandidate, packetsIn, Standings } from '../standings.js';
import { arrowsOf, type Drawn, type NamedHop, type WayOf } from './arrows.js';
import type { Arrow, Loss, Mark, Role, Step, View } from './browser/map-data.js';
import type { Sample } from './samples.js';

type NamedMark = [name: string, role: Role, text: string];
/** What is drawn of the traced packets themselves, or of their requests. */
interface Leg {
  marks: NamedMark[];
  arrows: (Arrow & { packets: number })[];
}

const TRANSFORM_WORDS: Record<TransformStep['kind'], string> = {
  'source-nat': 'source NAT',
  'destination-nat': 'destination NAT',
  fragment: 'fragmented',
  reassemble: 'reassembled',
  resegment: 'cut or joined',
  rewrite: 'rewritten',
  encapsulate: 'into a tunnel',
  decapsulate: 'out of a tunnel',
};

function routerMarks(gaps: Gap[], traces: readonly Trace[]): NamedMark[] {
  const transforms = traces.flatMap((trace) => trace.transforms);
  return [
    ...traces.flatMap(({ loops }) => loops.flat()).map((router): NamedMark => [router, 'loop', 'routing loop']),
    ...gaps.map(({ router, bridged }): NamedMark => [router, 'gap', bridged ? 'gap, bridged' : 'gap: trail ends']),
    ...transforms.map(({ router, kind }): NamedMark => [router, 'transform', TRANSFORM_WORDS[kind]]),
  ];
}

function drawnMarks(marks: NamedMark[], placeOf: Drawn['placeOf']): Mark[] {
  const distinct = new Map(marks.map((mark) => [JSON.stringify(mark), mark]));
  return [...distinct.values()]
    .map(([name, role, text]) => ({ node: placeOf(name), role, text }))
    .filter(({ node }) => node >= 0);
}

const loopHops = (loop: string[]): NamedHop[] =>
  loop.map((from, at) => ({ from, to: loop[(at + 1) % loop.length], tone: 'loop', packets: 0 }));

const arrowsWithLoops = (
  hops: NamedHop[],
  traces: readonly Trace[],
  isRequest: true | undefined,
  wayOf: WayOf,
): Leg['arrows'] =>
  arrowsOf(
    [...hops, ...traces.flatMap(({ loops }) => loops.flatMap(loopHops))].map((hop) => ({ ...hop, isRequest })),
    wayOf,
  );

/** The interfaces at both ends of each hop. */
function portsOnPaths({ hops, request }: Trace, { placeOf }: Drawn): View['ports'] {
  return [...hops, ...(request?.hops ?? [])].flatMap(({ from, fromInterface, to, toInterface }): [number, string][] => [
    [placeOf(from), printable(fromInterface)],
    [placeOf(to), printable(toInterface)],
  ]);
}

const startOf = (path: string[], isForward: boolean): string => path[isForward ? 0 : path.length - 1];

function startsOf({ paths, fate, log = [] }: Trace): string[] {
  if (paths.length > 0) return paths.map((path) => startOf(path, !!fate));
  // Where the first queries follow several nodes, every edge router was asked, since the place was not known.
  const first = new Set(log.slice(0, 2).map(({ after }) => after));
  return first.size === 1 ? [...first] : [];
}

type CountedEnd = End & { packets?: number };

function endLabel({ fate, packets }: CountedEnd): string {
  const words = fate === 'unknown' ? 'fate unknown' : fate;
  return packets === undefined ? `${words} here` : `${formatCount(packets)} ${words}`;
}

const endMarks = (ends: readonly CountedEnd[] = []): NamedMark[] =>
  ends.flatMap((end): NamedMark[] => (end.fate === 'lost' ? [] : [[end.node, end.fate, endLabel(end)]]));

/** A loss on the way through switches is shown on its first link. */
function lossesOf(ends: readonly CountedEnd[] | undefined, wayOf: WayOf): Loss[] | undefined {
  return ends?.flatMap((end) => {
    if (end.fate !== 'lost' || end.next === undefined) return [];
    const [from, to] = wayOf(end.node, end.next);
    return from >= 0 && to >= 0 ? { from, to, text: endLabel(end) } : [];
  });
}

/** Where a forward trace's trail ends, its fate is marked, which says the same. */
const gapsMarked = ({ gaps, ends }: Pick<Trace, 'gaps' | 'ends'>): Gap[] =>
  gaps.filter(({ router, bridged }) => bridged || !ends?.some(({ node }) => node === router));

function packetLeg(trace: Trace, reply: Trace | undefined, wayOf: WayOf): Leg {
  const { origins, forged } = trace;
  const standings = Standings.ofTrace(trace, reply && partInRequest(reply));
  const senders = origins.map((name): NamedMark => {
    const role = standings.of(name) ?? 'possible';
    if (role === 'origin') return [name, role, forged ? 'real origin' : 'origin'];
    if (role !== 'possible' && role !== 'chance') return [name, role, partText(role, !!trace.reflected)];
    if (reply || trace.request) return [name, role, `may have ${reply ? 'asked' : 'answered'}`];
    return [name, role, origins.length > 1 ? `one of ${counted(origins.length, 'origin')}` : 'possible origin'];
  });
  const hops = trace.hops.map(({ from, to, seenBy }): NamedHop => {
    return { from, to, tone: standings.toneOfLink(from, to), isInferred: seenBy === 'neither', packets: 1 };
  });
  return {
    marks: [
      ...senders,
      ...routerMarks(gapsMarked(trace), [trace]),
      ...trace.candidates.map((name): NamedMark => [name, 'candidate', reply ? 'may have asked' : 'candidate']),
    ],
    arrows: arrowsWithLoops(hops, [trace], reply && true, wayOf),
  };
}

export function packetView(trace: Trace, drawn: Drawn, steps: Step[]): View {
  const { origins, sourceOwner, request, fate, ends } = trace;
  const legs = [packetLeg(trace, undefined, drawn.wayOf), ...(request ? [packetLeg(request, trace, drawn.wayOf)] : [])];
  const marks: NamedMark[] = [
    ...legs.flatMap((leg) => leg.marks),
    ...startsOf(trace).map((name): NamedMark => [name, 'start', 'trace starts here']),
    ...endMarks(ends),
  ];
  if (!fate && sourceOwner !== null && !origins.includes(sourceOwner))
    marks.push([sourceOwner, 'claimed', 'claimed source']);
  return {
    marks: drawnMarks(marks, drawn.placeOf),
    arrows: legs.flatMap((leg) => leg.arrows),
    steps,
    ports: portsOnPaths(trace, drawn),
    losses: lossesOf(ends, drawn.wayOf),
  };
}

function totalSenderMarks(counts: Counts, standings: Standings, { replies }: TraceResult): NamedMark[] {
  const ranked = new Map(
    (counts === replies?.requests ? replies.forgers : replies?.reflectors)?.map(({ node, packets }) => [node, packets]),
  );
  return [
    ...counts.origins.map(({ origin, packets }): NamedMark => {
      const role = standings.of(origin) ?? 'chance';
      if (role === 'origin' || role === 'ordinary') return [origin, role, counted(packets, 'packet')];
      if (role === 'possible' || role === 'chance') return [origin, 'chance', `${formatCount(packets)}, may be chance`];
      const count = ranked.get(origin);
      return [origin, role, partText(role, !!replies?.reflected) + (count ? `: ${formatCount(count)}` : '')];
    }),
    ...[...packetsByCandidate(counts)].map(([name, packets]): NamedMark => {
      return [name, 'candidate', `candidate for ${formatCount(packets)}`];
    }),
  ];
}

/** A flood has a victim; everyday traffic ends everywhere. */
function commonStartMarks({ paths, fates }: TraceResult): NamedMark[] {
  const starts = new Map<string, number>();
  for (const { path, packets } of paths) {
    const start = startOf(path, !!fates);
    starts.set(start, (starts.get(start) ?? 0) + packets);
  }
  const total = [...starts.values()].reduce((sum, packets) => sum + packets, 0);
  return [...starts]
    .filter(([, packets]) => 2 * packets > total)
    .map(([start]) => [start, 'start', `${starts.size > 1 ? 'most ' : ''}traces start here`]);
}

export function totalView(result: TraceResult, samples: readonly Sample[], { placeOf, wayOf }: Drawn): View {
  const { replies, ends } = result;
  const traces = samples.map(({ trace }) => trace);
  const leg = (counts: Counts, standings: Standings, shown: Trace[], isRequest?: true): Leg => {
    const hops = counts.links.map((link) => ({ ...link, tone: standings.toneOfLink(link.from, link.to) }));
    return {
      marks: [...totalSenderMarks(counts, standings, result), ...routerMarks(gapsMarked(counts), shown)],
      arrows: arrowsWithLoops(hops, shown, isRequest, wayOf),
    };
  };
  const requests = traces.flatMap(({ request }) => request ?? []);
  const legs = [
    leg(result, Standings.ofTotals(result), traces),
    ...(replies ? [leg(replies.requests, Standings.ofRequests(replies), requests, true)] : []),
  ];
  const marks = drawnMarks(
    [...commonStartMarks(result), ...legs.flatMap((each) => each.marks), ...endMarks(ends)],
    placeOf,
  );
  const joined = legs.flatMap((each) => each.arrows);
  // A packet with two origins on one switch is in both their hops.
  const packetsOn = ({ packets }: { packets: number }): number => Math.min(packets, packetsIn(result));
  const most = joined.reduce((packets, arrow) => Math.max(packets, packetsOn(arrow)), 1);
  const senders = [...result.origins, ...(replies?.requests.origins ?? [])];
  const origins = new Set(senders.map(({ origin }) => placeOf(origin)));
  const arrows = joined.map((arrow) => ({
    ...arrow,
    weight: Number((packetsOn(arrow) / most).toPrecision(3)),
    // An origin's own label has its count.
    text: origins.has(arrow.from) || arrow.packets === 0 ? undefined : formatCount(packetsOn(arrow)),
  }));
  return { marks, arrows, steps: [], losses: lossesOf(ends, wayOf) };
}
