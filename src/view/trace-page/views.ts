// What the map shows of one packet, or of all.
import { printable } from '../../io/terminal.js';
import { counted, formatCount } from '../../io/units.js';
import type { Gap, LoggedQuery, Trace, TraceResult, TransformStep } from '../../trace/explain/result.js';
import { answerText } from '../trace-text.js';
import type { Arrow, Mark, Role, Step, View } from './browser/map-data.js';
import type { Sample } from './samples.js';

/** A node's place among those drawn, or −1. */
type PlaceOf = (name: string) => number;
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

function routerMarks(gaps: Gap[], transforms: TransformStep[]): NamedMark[] {
  return [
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

const isDrawn = ({ from, to }: Arrow): boolean => from >= 0 && to >= 0;

function stepOf(query: LoggedQuery, queries: number, placeOf: PlaceOf): Step {
  const { step, router, after, answer } = query;
  const lead = after === router ? '' : `, following ${after}`;
  return {
    router: placeOf(router),
    after: placeOf(after),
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

export function packetView(trace: Trace, placeOf: PlaceOf): View {
  const { origins, sourceOwner, forged, log = [] } = trace;
  const marks: NamedMark[] = [
    ...origins.map((name): NamedMark => [name, 'origin', forged ? 'real origin' : 'origin']),
    ...routerMarks(trace.gaps, trace.transforms),
    ...startsOf(trace).map((name): NamedMark => [name, 'start', 'trace starts here']),
  ];
  if (sourceOwner !== null && !origins.includes(sourceOwner)) marks.push([sourceOwner, 'claimed', 'claimed source']);

  const arrows = new Map<string, Arrow>();
  for (const hop of trace.hops) {
    const [from, to] = [placeOf(hop.from), placeOf(hop.to)];
    arrows.set(`${from} ${to}`, { from, to, isInferred: hop.seenBy === 'neither' });
  }
  return {
    marks: drawnMarks(marks, placeOf),
    arrows: [...arrows.values()].filter(isDrawn),
    steps: log.map((query) => stepOf(query, trace.queries, placeOf)),
  };
}

export function totalView(result: TraceResult, samples: readonly Sample[], placeOf: PlaceOf): View {
  const { links } = result;
  const marks: NamedMark[] = [
    ...result.origins.map(({ origin, packets }): NamedMark => [origin, 'origin', counted(packets, 'packet')]),
    ...routerMarks(
      result.gaps,
      samples.flatMap(({ trace }) => trace.transforms),
    ),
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
  const origins = new Set(result.origins.map(({ origin }) => origin));
  const arrows = links.map(({ from, to, packets }) => ({
    from: placeOf(from),
    to: placeOf(to),
    weight: Number((packets / links[0].packets).toPrecision(3)),
    // An origin's own label has its count.
    text: origins.has(from) ? undefined : formatCount(packets),
  }));
  return { marks: drawnMarks(marks, placeOf), arrows: arrows.filter(isDrawn), steps: [] };
}
