// How series are told apart, in colour and without it.
import type { ChartSeries } from '../studies/study.js';

/** Our own name for the font that we ship, so that no font of the machine's stands in for it. */
export const FONT = 'BloomtraceSans';
export const INK = '#1c2127';
const FAINT = '#b4bcc5';
export const DASHES = [10, 7];

// Okabe and Ito's palette for colour-blind readers, less its yellow, which is faint on white.
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000'];
// Seven colours and four marks give 28 different pairs.
const MARKS = ['circle', 'rect', 'rectRot', 'triangle'] as const;

export interface Look {
  group: number;
  colour: string;
  mark: (typeof MARKS)[number];
}

/** What is deeper is drawn behind. */
export const depthOf = ({ emphasis }: Pick<ChartSeries, 'emphasis'>): number =>
  emphasis ? { strong: 0, faint: 2 }[emphasis] : 1;

export function looksOf(all: readonly ChartSeries[]): Look[] {
  const groupOf = ({ group, label }: ChartSeries): string => group ?? label;
  const groups = [...new Set(all.map(groupOf))];
  return all.map((series, at) => {
    const group = groups.indexOf(groupOf(series));
    const earlier = all.slice(0, at).filter((each) => groupOf(each) === groupOf(series) && each.role === series.role);
    if (series.emphasis === 'faint') return { group, colour: FAINT, mark: 'circle' };
    if (series.emphasis === 'strong') return { group, colour: COLOURS[1], mark: 'rectRot' };
    return { group, colour: COLOURS[group % COLOURS.length], mark: MARKS[(group + earlier.length) % MARKS.length] };
  });
}

/** Breaks at spaces where it can, and ends with … what is longer than `mostLines`. */
export function wrap(text: string, width: number, mostLines: number): string[] {
  const pattern = new RegExp(`\\S.{0,${width - 1}}(?= |$)|\\S{${width}}`, 'gu');
  const lines = text.replace(/[\s\p{Cc}]+/gu, ' ').match(pattern) ?? [''];
  return lines.length > mostLines ? [...lines.slice(0, mostLines - 1), `${lines[mostLines - 1]}…`] : lines;
}
