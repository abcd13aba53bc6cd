// What a page says of a confirmed trace.
import type { Hop, TraceResult } from '../../trace/explain/result.js';
import {
  delayCells,
  delayHeadings,
  DELAYS_TITLE,
  delaySentences,
  FRAME_HEADINGS,
  frameRows,
  frameSentences,
} from '../delay-text.js';
import { card, grid, markup, type Content } from './markup.js';

const aside = (sentences: string[]): Content =>
  sentences.length > 0 && markup`<p class="aside">${sentences.join(' ')}</p>`;

/** A file's path may be of any length, and the time taken is a phrase. */
const wrapped = (row: string[]): Content[] =>
  row.map((cell, at) => (at === 0 || at === row.length - 1 ? markup`<span class="wrapped">${cell}</span>` : cell));

export function frameTable(hops: readonly Hop[]): Content {
  return [grid(FRAME_HEADINGS, frameRows(hops), wrapped), aside(frameSentences(hops))];
}

/** Nothing if the trace was not confirmed. */
export function delayPanel(result: TraceResult): Content {
  return card(DELAYS_TITLE, [
    grid(delayHeadings(result), result.delays ?? [], delayCells),
    aside(delaySentences(result)),
  ]);
}
