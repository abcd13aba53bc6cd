// What the map shows of one packet, or of all.
import { printable } from '../../io/terminal.js';
import { counted, formatCount } from '../../io/units.js';
import type { Gap, LoggedQuery, Trace, TraceResult, TransformStep } from '../../trace/explain/result.js';
import { packetsByCandidate, packetsIn, Standings } from '../standings.js';
import { answerText } from '../trace-text.js';
import { arrowsOf, type NamedHop, type WayOf } from './arrows.js';
import type { Mark, Role, Step, View } from './browser/map-data.js';
import type { Sample } from './samples.js';

/** A node's place among those drawn, or −1. */
type PlaceOf = (name: string) => number;
interface Drawn {
  placeOf: PlaceOf;
  wayOf: WayOf;
}
type NamedMark = [name: string, role: Role, text: string];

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

function drawnMarks(marks: NamedMark[], placeOf: PlaceOf): Mark[] {
  const distinct = new Map(marks.map((mark) => [JSON.stringify(mark), mark]));
  return [...distinct.values()]
    .map(([name, role, text]) => ({ node: placeOf(name), role, text }))
    .filter(({ node }) => node >= 0);
}

const loopHops = (loop: string[]): NamedHop[] =>
  loop.map((from, at) => ({ from, to: loop[(at + 1) % loop.length], tone: 'loop', packets: 0 }));

function stepOf(query: LoggedQuery, queries: number, { placeOf, wayOf }: Drawn): Step {
  const { step, router, after, answer } = query;
  const lead = after === router ? '' : `, following ${after}`;
  return {
    router: placeOf(router),
    way: after === router ? [] : wayOf(after, router),
    answer,
    text: `query ${step}: ${answer.replace('-', ' ')}`,
    sentence: printable(`Query ${step} of ${formatCount(queries)}, to ${router}${lead}. Answer: ${answerText(query)}.`),
  };
}

function startsOf({ paths, log = [] }: Trace): string[] {
  if (paths.length > 0) return paths.map((path) => path[path.length - 1]);
  // Where the first queries follow several nodes, every edge router was asked, since the place was not known.
  const first = new Set(log.slice(0, 2).map(({ after }) => after));
  return first.size === 1 ? [...first] : [];
}

export function packetView(trace: Trace, drawn: Drawn): View {
  const { origins, sourceOwner, forged, log = [] } = trace;
  const standings = Standings.ofTrace(trace);
  const marks: NamedMark[] = [
    ...origins.map((name): NamedMark =>
      standings.of(name) === 'origin'
        ? [name, 'origin', forged ? 'real origin' : 'origin']
        : [name, 'possible', origins.length > 1 ? `one of ${counted(origins.length, 'origin')}` : 'possible origin'],
    ),
    ...routerMarks(trace.gaps, [trace]),
    ...startsOf(trace).map((name): NamedMark => [name, 'start', 'trace starts here']),
    ...trace.candidates.map((name): NamedMark => [name, 'candidate', 'candidate']),
  ];
  if (sourceOwner !== null && !origins.includes(sourceOwner)) marks.push([sourceOwner, 'claimed', 'claimed source']);

  const hops = trace.hops.map(({ from, to, seenBy }): NamedHop => {
    return { from, to, tone: standings.toneOfLink(from, to), isInferred: seenBy === 'neither', packets: 1 };
  });
  return {
    marks: drawnMarks(marks, drawn.placeOf),
    arrows: arrowsOf([...hops, ...trace.loops.flatMap(loopHops)], drawn.wayOf),
    steps: log.map((query) => stepOf(query, trace.queries, drawn)),
  };
}

export function totalView(result: TraceResult, samples: readonly Sample[], { placeOf, wayOf }: Drawn): View {
  const standings = Standings.ofTotals(result);
  const traces = samples.map(({ trace }) => trace);
  const marks: NamedMark[] = [
    ...result.origins.map(({ origin, packets }): NamedMark =>
      standings.of(origin) === 'origin'
        ? [origin, 'origin', counted(packets, 'packet')]
        : [origin, 'chance', `${formatCount(packets)}, may be chance`],
    ),
    ...routerMarks(result.gaps, traces),
    ...[...packetsByCandidate(result)].map(([name, packets]): NamedMark => {
      return [name, 'candidate', `candidate for ${formatCount(packets)}`];
    }),
  ];
  const starts = new Map<string, number>();
  for (const { path, packets } of result.paths) {
    const start = path[path.length - 1];
    starts.set(start, (starts.get(start) ?? 0) + packets);
  }
  // A flood has a victim; everyday traffic ends everywhere.
  const total = [...starts.values()].reduce((sum, packets) => sum + packets, 0);
  for (const [start, packets] of starts) {
    if (2 * packets > total) marks.unshift([start, 'start', `${starts.size > 1 ? 'most ' : ''}traces start here`]);
  }
  const hops = result.links.map((link) => ({ ...link, tone: standings.toneOfLink(link.from, link.to) }));
  const joined = arrowsOf([...hops, ...traces.flatMap(({ loops }) => loops.flatMap(loopHops))], wayOf);
  // A packet with two origins on one switch is in both their hops.
  const packetsOn = ({ packets }: { packets: number }): number => Math.min(packets, packetsIn(result));
  const most = joined.reduce((packets, arrow) => Math.max(packets, packetsOn(arrow)), 1);
  const origins = new Set(result.origins.map(({ origin }) => placeOf(origin)));
  const arrows = joined.map((arrow) => ({
    ...arrow,
    weight: Number((packetsOn(arrow) / most).toPrecision(3)),
    // An origin's own label has its count.
    text: origins.has(arrow.from) || arrow.packets === 0 ? undefined : formatCount(packetsOn(arrow)),
  }));
  return { marks: drawnMarks(marks, placeOf), arrows, steps: [] };
}
