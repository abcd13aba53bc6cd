import { printable } from '../io/terminal.js';
import { counted, formatCount } from '../io/units.js';
import type { Counts, End, Fate, TraceResult } from '../trace/explain/result.js';
import { partText } from './parts.js';
import { packetsByCandidate, packetsIn, Standings, type Standing, type Tone } from './standings.js';
import { summaryNoteLines } from './summary-text.js';

const MAX_CANDIDATES = 50;
const CAPTION_COLUMNS = 110;

const RED_STYLE = 'style=filled, fillcolor="#f6c9c4"';
const CANDIDATE_STYLE = 'style="filled,rounded", fillcolor="#fdf3dc", color="#935c00"';
/** A node with several parts has the style of the first. */
const NODE_STYLES: Record<Standing | Exclude<Fate, 'lost'> | 'candidate' | 'gap', string> = {
  forger: `${RED_STYLE}, shape=octagon`,
  origin: RED_STYLE,
  reflector: 'style=filled, fillcolor="#d3eef2", color="#0b7285", peripheries=2',
  server: 'color="#0b7285"',
  client: 'color="#0a7553"',
  asker: 'style=bold',
  possible: 'style=bold',
  ordinary: 'color="#59636e"',
  chance: 'style=dotted, color="#59636e", fontcolor="#59636e"',
  dropped: `${RED_STYLE}, shape=octagon`,
  unknown: 'style=dashed, color="#935c00"',
  delivered: 'style=filled, fillcolor="#c9eedd", peripheries=2',
  candidate: CANDIDATE_STYLE,
  gap: 'style=dashed',
};
const LINK_STYLES: Record<Tone, string[]> = {
  sure: [],
  forward: [],
  reply: ['color="#0b7285"', 'fontcolor="#0b7285"'],
  honest: ['color="#0a7553"', 'fontcolor="#0a7553"'],
  ordinary: ['color="#8c96a1"', 'fontcolor="#59636e"'],
  open: ['color="#935c00"'],
  doubtful: ['style=dashed', 'color="#8c96a1"'],
};
const RED_LINK = ['color="#c8371e"', 'fontcolor="#c8371e"'];
const REQUEST_KEY = 'Dotted: requests, red where some are forged. Solid: the traced packets, teal for replies.';

interface NodeMark {
  name: string;
  role: keyof typeof NODE_STYLES;
  words: string;
}

/** Graphviz reads backslash escapes and HTML entities in a label, so both are made plain. */
const plain = (text: string): string => printable(text).replace(/[\\"]/g, '\\$&').replaceAll('&', '&amp;');
const quoted = (...lines: string[]): string => `"${lines.map(plain).join('\\n')}"`;

/** The summary's notes, under the graph. Graphviz breaks no lines, and may refuse one very long string. */
function captionLines(result: TraceResult): string[] {
  const pieces = new RegExp(`.{1,${CAPTION_COLUMNS}}(?: |$)|.{${CAPTION_COLUMNS}}`, 'gsu');
  const lines = [
    ...(result.replies ? [REQUEST_KEY] : []),
    ...summaryNoteLines(result),
    ...result.warnings.map((warning) => `Warning: ${warning}.`),
  ];
  const rows = lines.flatMap((line) =>
    (line.match(pieces) ?? ['']).map((row, at) => `"${at > 0 ? '      ' : ''}${plain(row.trimEnd())}\\l"`),
  );
  return rows.length > 0 ? [`  label=${rows.join('\n    + ')};`, '  labeljust=l; fontsize=10;'] : [];
}

function senderMarks(counts: Counts, standings: Standings, isAnyForged: boolean, isRequest: boolean): NodeMark[] {
  const unsure = { possible: isRequest ? 'may have asked' : 'possible origin', chance: 'may be chance' };
  return counts.origins.map(({ origin: name }) => {
    const role = standings.of(name) ?? 'chance';
    return { name, role, words: role === 'possible' || role === 'chance' ? unsure[role] : partText(role, isAnyForged) };
  });
}

function candidateMarks(counts: Counts, what: string): NodeMark[] {
  return [...packetsByCandidate(counts)].map(([name, packets]) => {
    const share =
      packetsIn(counts) > 1 ? ` for ${counted(packets, what)}` : what === 'packet' ? '' : ` for the ${what}`;
    return { name, role: 'candidate', words: `candidate${share}` };
  });
}

function endWords(result: TraceResult, { fate, packets }: End & { packets: number }): string {
  return `${packetsIn(result) > 1 ? `${formatCount(packets)} ` : ''}${fate === 'unknown' ? 'fate unknown' : fate}`;
}

function nodeMarks(result: TraceResult): NodeMark[] {
  const { replies, ends = [] } = result;
  const isAnyForged = !!replies?.reflected;
  const marks = [
    ...(replies ? senderMarks(replies.requests, Standings.ofRequests(replies), isAnyForged, true) : []),
    ...senderMarks(result, Standings.ofTotals(result), isAnyForged, false),
    ...ends.flatMap((end) =>
      end.fate === 'lost' ? [] : { name: end.node, role: end.fate, words: endWords(result, end) },
    ),
  ];
  const marked = new Set(marks.map(({ name }) => name));
  const gaps = new Set([...result.gaps, ...(replies?.requests.gaps ?? [])].map(({ router }) => router));
  return [
    ...marks,
    ...[...gaps].filter((name) => !marked.has(name)).map((name): NodeMark => ({ name, role: 'gap', words: 'gap' })),
    ...candidateMarks(result, 'packet'),
    ...(replies ? candidateMarks(replies.requests, 'request') : []),
  ];
}

function nodeLine(id: string | undefined, name: string, marks: readonly NodeMark[]): string {
  const style = Object.entries(NODE_STYLES).find(([role]) => marks.some((mark) => mark.role === role))?.[1];
  return `  ${id} [label=${quoted(name, ...marks.map(({ words }) => `(${words})`))}${style ? `, ${style}` : ''}];`;
}

function linkLines(result: TraceResult, ids: Map<string, string>): string[] {
  const { links, replies, ends = [] } = result;
  const requests = replies?.requests.links ?? [];
  const most = [...links, ...requests].reduce((packets, link) => Math.max(packets, link.packets), 1);
  const weight = (packets: number): string[] =>
    most > 1 ? [`label=${quoted(formatCount(packets))}`, `penwidth=${(1 + (4 * packets) / most).toFixed(1)}`] : [];
  const line = (from: string, to: string, attributes: string[]): string =>
    `  ${ids.get(from)} -> ${ids.get(to)}${attributes.length > 0 ? ` [${attributes.join(', ')}]` : ''};`;
  const [own, asked] = [Standings.ofTotals(result), replies && Standings.ofRequests(replies)];
  return [
    ...links.map(({ from, to, packets }) =>
      line(from, to, [...weight(packets), ...LINK_STYLES[own.toneOfLink(from, to)]]),
    ),
    ...requests.map(({ from, to, packets }) => {
      const tone = asked?.toneOfLink(from, to) ?? 'doubtful';
      const colour = tone === 'sure' ? RED_LINK : LINK_STYLES[tone].filter((each) => !each.startsWith('style'));
      const width = most > 1 ? weight(packets) : ['penwidth=2'];
      return line(from, to, [...width, ...colour, 'style=dotted', 'arrowhead=empty']);
    }),
    ...ends.flatMap((end) => {
      const attributes = [`label=${quoted(endWords(result, end))}`, ...RED_LINK, 'style=dashed', 'arrowhead=tee'];
      return end.fate === 'lost' && end.next !== undefined ? line(end.node, end.next, attributes) : [];
    }),
  ];
}

/** The attack graph, for Graphviz. */
export function toDot(result: TraceResult): string {
  const marks = new Map<string, NodeMark[]>();
  for (const mark of nodeMarks(result)) marks.set(mark.name, [...(marks.get(mark.name) ?? []), mark]);
  const onPaths = new Set([
    ...[...result.paths, ...(result.replies?.requests.paths ?? [])].flatMap(({ path }) => path),
    ...(result.ends ?? []).flatMap(({ fate, next }) => (fate === 'lost' && next) || []),
  ]);
  const isCandidate = (name: string): boolean => !!marks.get(name)?.some(({ role }) => role === 'candidate');
  const offPaths = [...marks.keys()].filter((name) => !onPaths.has(name) && isCandidate(name));
  const names = [...onPaths, ...offPaths.slice(0, MAX_CANDIDATES)];
  const ids = new Map(names.map((name, at) => [name, `n${at}`]));

  const nodeLines = names.map((name) => nodeLine(ids.get(name), name, marks.get(name) ?? []));
  if (offPaths.length > MAX_CANDIDATES) {
    const label = quoted(counted(offPaths.length - MAX_CANDIDATES, 'more candidate'));
    nodeLines.push(`  more [label=${label}, ${CANDIDATE_STYLE}];`);
  }
  const settings = ['  rankdir=LR;', '  node [shape=box];', ...captionLines(result)];
  return ['digraph trace {', ...settings, ...nodeLines, ...linkLines(result, ids), '}', ''].join('\n');
}
