import { printable } from '../io/terminal.js';
import { counted, formatCount } from '../io/units.js';
import type { TraceResult } from '../trace/explain/result.js';
import { packetsByCandidate, packetsIn, Standings, type Standing, type Tone } from './standings.js';
import { summaryNoteLines } from './summary-text.js';

const MAX_CANDIDATES = 50;
const CAPTION_COLUMNS = 110;

const ORIGINS: Record<Standing, { words: string; style: string }> = {
  origin: { words: '(origin)', style: 'style=filled, fillcolor="#f6c9c4"' },
  possible: { words: '(possible origin)', style: 'style=bold' },
  chance: { words: '(may be chance)', style: 'style=dotted, color="#59636e", fontcolor="#59636e"' },
};
const CANDIDATE_STYLE = 'style="filled,rounded", fillcolor="#fdf3dc", color="#935c00"';
const LINK_STYLES: Record<Tone, string[]> = {
  sure: [],
  open: ['color="#935c00"'],
  doubtful: ['style=dashed', 'color="#8c96a1"'],
};

/** Graphviz reads backslash escapes and HTML entities in a label, so both are made plain. */
const plain = (text: string): string => printable(text).replace(/[\\"]/g, '\\$&').replaceAll('&', '&amp;');
const quoted = (...lines: string[]): string => `"${lines.map(plain).join('\\n')}"`;

/** The summary's notes, under the graph. Graphviz breaks no lines, and may refuse one very long string. */
function captionLines(result: TraceResult): string[] {
  const pieces = new RegExp(`.{1,${CAPTION_COLUMNS}}(?: |$)|.{${CAPTION_COLUMNS}}`, 'gsu');
  const lines = [...summaryNoteLines(result), ...result.warnings.map((warning) => `Warning: ${warning}.`)];
  const rows = lines.flatMap((line) =>
    (line.match(pieces) ?? ['']).map((row, at) => `"${at > 0 ? '      ' : ''}${plain(row.trimEnd())}\\l"`),
  );
  return rows.length > 0 ? [`  label=${rows.join('\n    + ')};`, '  labeljust=l; fontsize=10;'] : [];
}

/** The attack graph, for Graphviz. */
export function toDot(result: TraceResult): string {
  const standings = Standings.ofTotals(result);
  const candidates = packetsByCandidate(result);
  const onPaths = new Set(result.paths.flatMap(({ path }) => path));
  const offPaths = [...candidates.keys()].filter((name) => !onPaths.has(name));
  const names = [...onPaths, ...offPaths.slice(0, MAX_CANDIDATES)];
  const ids = new Map(names.map((name, at) => [name, `n${at}`]));
  const gaps = new Set(result.gaps.map(({ router }) => router));
  const { links } = result;
  const most = links.reduce((packets, link) => Math.max(packets, link.packets), 1);

  const nodeLines = names.map((name) => {
    const [standing, packets] = [standings.of(name), candidates.get(name)];
    const share = packets && packetsIn(result) > 1 ? ` for ${counted(packets, 'packet')}` : '';
    const words = [
      ...(standing ? [ORIGINS[standing].words] : gaps.has(name) ? ['(gap)'] : []),
      ...(packets ? [`(candidate${share})`] : []),
    ];
    const style = standing ? ORIGINS[standing].style : packets ? CANDIDATE_STYLE : gaps.has(name) ? 'style=dashed' : '';
    return `  ${ids.get(name)} [label=${quoted(name, ...words)}${style && `, ${style}`}];`;
  });
  if (offPaths.length > MAX_CANDIDATES) {
    const label = quoted(counted(offPaths.length - MAX_CANDIDATES, 'more candidate'));
    nodeLines.push(`  more [label=${label}, ${CANDIDATE_STYLE}];`);
  }
  const linkLines = links.map(({ from, to, packets }) => {
    const weight = [`label=${quoted(formatCount(packets))}`, `penwidth=${(1 + (4 * packets) / most).toFixed(1)}`];
    const attributes = [...(most > 1 ? weight : []), ...LINK_STYLES[standings.toneOfLink(from, to)]];
    return `  ${ids.get(from)} -> ${ids.get(to)}${attributes.length > 0 ? ` [${attributes.join(', ')}]` : ''};`;
  });
  const settings = ['  rankdir=LR;', '  node [shape=box];', ...captionLines(result)];
  return ['digraph trace {', ...settings, ...nodeLines, ...linkLines, '}', ''].join('\n');
}
