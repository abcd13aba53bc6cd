// What confirming found, in words: a packet's frames, and where delay and loss lie.
import { table } from '../io/terminal.js';
import { formatCount, formatDuration } from '../io/units.js';
import type { Delay, DelayCount, Hop, TraceResult } from '../trace/explain/result.js';

/** As many as the summary's other tables have. */
const MOST_PLACES = 20;

export const FRAME_HEADINGS = ['Capture', 'Frame', 'Time (UTC)', 'Time taken'];
export const DELAYS_TITLE = 'Where delay and loss lie';

const timeText = (us: number | null): string => (us === null ? '-' : formatDuration(us));
const uncertaintyText = (us: number | null): string => `± ${us === null ? '?' : formatDuration(us)}`;
const delayText = (delay: Delay | undefined, place: string): string =>
  delay ? `${timeText(delay.us)} ${uncertaintyText(delay.uncertaintyUs)} ${place}` : '';

export function frameRows(hops: readonly Hop[]): string[][] {
  return hops.flatMap(({ from, to, frames = [], routerDelay, linkDelay }) =>
    frames.map(({ file, frame, time, end, guessed, differs }) => [
      file,
      `${frame}${guessed ? ' (nearest of several)' : ''}${differs ? ' (other bytes)' : ''}`,
      time.slice(11, -1),
      end === 'from' ? delayText(routerDelay, `in ${from}`) : delayText(linkDelay, `from ${from} to ${to}`),
    ]),
  );
}

/** How far the links' times can be trusted. */
function clockSentences(links: readonly Pick<Delay, 'uncertaintyUs'>[]): string[] {
  return [
    ...(links.some(({ uncertaintyUs }) => uncertaintyUs !== null)
      ? ["A link's time assumes that it is equally fast both ways; ± is the most that the clocks can hide."]
      : []),
    ...(links.some(({ uncertaintyUs }) => uncertaintyUs === null)
      ? ['± ?: no round trip shows how the two clocks differ, so that time is only as good as they are.']
      : []),
  ];
}

export function frameSentences(hops: readonly Hop[]): string[] {
  const isCorrected = hops.some(({ frames }) => frames?.some(({ capturedTime }) => capturedTime));
  return [
    ...(isCorrected ? ["Times are corrected for the captures' clocks, so Wireshark shows others."] : []),
    ...clockSentences(hops.flatMap(({ linkDelay }) => linkDelay ?? [])),
  ];
}

export function frameLines(hops: readonly Hop[]): string[] {
  const rows = frameRows(hops);
  if (rows.length === 0) return [];
  return ['', ...table([FRAME_HEADINGS, ...rows], '  '), ...frameSentences(hops).map((each) => `  ${each}`)];
}

export const delayHeadings = ({ fates }: TraceResult): string[] => [
  ...['Place', 'Packets timed', 'Median', '99th percentile', 'Uncertainty'],
  ...(fates ? ['Lost'] : []),
];

export function delayCells({ node, next, packets, medianUs, p99Us, uncertaintyUs, lost }: DelayCount): string[] {
  return [
    next === undefined ? `in ${node}` : `${node} > ${next}`,
    formatCount(packets),
    timeText(medianUs),
    timeText(p99Us),
    packets > 0 ? uncertaintyText(uncertaintyUs) : '-',
    ...(lost === undefined ? [] : [formatCount(lost)]),
  ];
}

export const delaySentences = ({ delays = [] }: TraceResult): string[] =>
  clockSentences(delays.filter(({ next, packets }) => next !== undefined && packets > 0));

/** With a blank line before them. None if the trace was not confirmed. */
export function delayLines(result: TraceResult): string[] {
  const { delays = [] } = result;
  if (delays.length === 0) return [];
  return [
    '',
    `${DELAYS_TITLE}:`,
    ...table([delayHeadings(result), ...delays.slice(0, MOST_PLACES).map(delayCells)], '  '),
    ...(delays.length > MOST_PLACES ? [`  and ${formatCount(delays.length - MOST_PLACES)} more; see --json`] : []),
    ...delaySentences(result).map((each) => `  ${each}`),
  ];
}
