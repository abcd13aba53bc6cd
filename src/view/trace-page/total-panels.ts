// Many packets' traces, summed up.
import { counted, formatChance, formatCount } from '../../io/units.js';
import type { Trace, TraceResult } from '../../trace/explain/result.js';
import { statusText } from '../trace-text.js';
import { card, grid, list, markup, pathText, type Content } from './markup.js';
import { fact, gapNote, type Panels } from './packet-panels.js';
import type { Sample } from './samples.js';

const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);

export function totalPanels(result: TraceResult, samples: readonly Sample[]): Panels {
  const { summary, origins, paths, gaps } = result;
  const packets = sum(Object.values(summary));
  const example = (isLike: (trace: Trace) => boolean): Content => {
    const at = samples.findIndex(({ trace }) => isLike(trace));
    return at >= 0 && markup`<a href="#frame-${samples[at].trace.packet}">frame ${samples[at].trace.packet}</a>`;
  };
  const bar = (count: number, most: number): Content =>
    markup`<svg class="bar" aria-hidden="true"><rect height="100%" width="${Math.ceil((100 * count) / most)}%"/></svg>${formatCount(count)}`;

  const originTable = grid(['Origin', 'Packets', 'Alone', 'Forged', 'Example'], origins, (count) => [
    count.origin,
    bar(count.packets, origins[0].packets),
    formatCount(count.alone),
    formatCount(count.forged),
    example((trace) => trace.origins.includes(count.origin)),
  ]);
  const pathTable = grid(['Packets', 'Path', 'Lowest false-positive chance', 'Example'], paths, (count) => [
    bar(count.packets, paths[0].packets),
    markup`<span class="path">${pathText(count.path, count.origin !== null)}</span>`,
    formatChance(count.falsePositiveChance),
    example((trace) => trace.paths.some((path) => path.join('\n') === count.path.join('\n'))),
  ]);
  const shown = sum(samples.map((sample) => sample.packets));
  const sampling =
    samples.length < packets &&
    `Open an example to see its queries and bytes. There is one for each different result` +
      (shown === packets ? '.' : `, up to ${samples.length}, and they stand for ${counted(shown, 'packet')}.`);
  const twice =
    sum(paths.map((path) => path.packets)) > summary.traced + summary.partial &&
    ' A packet with several paths counts under each. “Alone” counts the packets that name no other origin.';
  const notes = [
    ...gaps.map((gap) => markup`${gapNote(gap)} This affects ${counted(gap.packets, 'packet')}.`),
    ...result.notes,
  ];
  const forged = formatCount(result.forged);
  const facts = markup`<dl class="facts">${[
    fact('Known to be forged', forged, 'packets with another node’s address', 'claimed'),
    fact('Origins', formatCount(origins.length), `over ${counted(paths.length, 'path')}`, 'origin'),
  ]}</dl>`;
  return {
    title: `All ${counted(packets, 'packet')}`,
    above: markup`<div><h1>${statusText(summary)}</h1><p class="aside">${sampling}${twice}</p></div>
${origins.length > 0 && facts}<div class="notes">${list(notes)}</div>`,
    beside: card('Origins', originTable || markup`<p class="aside">No origin was found.</p>`),
    below: card('Paths', pathTable),
  };
}
