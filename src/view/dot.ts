import { printable } from '../io/terminal.js';
import { formatCount } from '../io/units.js';
import type { TraceResult } from '../trace/explain/result.js';

/** Graphviz reads backslash escapes and HTML entities in a label, so both are made plain. */
function quoted(...lines: string[]): string {
  const plain = (text: string): string => printable(text).replace(/[\\"]/g, '\\$&').replaceAll('&', '&amp;');
  return `"${lines.map(plain).join('\\n')}"`;
}

/** The attack graph, for Graphviz. */
export function toDot(result: TraceResult): string {
  const names = [...new Set(result.paths.flatMap(({ path }) => path))];
  const ids = new Map(names.map((name, at) => [name, `n${at}`]));
  const origins = new Set(result.origins.map(({ origin }) => origin));
  const gaps = new Set(result.gaps.map(({ router }) => router));
  const { links } = result;
  const most = links.reduce((packets, link) => Math.max(packets, link.packets), 1);

  const nodeLines = names.map((name) => {
    const style = origins.has(name)
      ? `label=${quoted(name, '(origin)')}, style=filled, fillcolor="#f6c9c4"`
      : gaps.has(name)
        ? `label=${quoted(name, '(gap)')}, style=dashed`
        : `label=${quoted(name)}`;
    return `  ${ids.get(name)} [${style}];`;
  });
  const linkLines = links.map(({ from, to, packets }) => {
    const weight = ` [label=${quoted(formatCount(packets))}, penwidth=${(1 + (4 * packets) / most).toFixed(1)}]`;
    return `  ${ids.get(from)} -> ${ids.get(to)}${most > 1 ? weight : ''};`;
  });
  return ['digraph trace {', '  rankdir=LR;', '  node [shape=box];', ...nodeLines, ...linkLines, '}', ''].join('\n');
}
