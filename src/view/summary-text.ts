// The totals over many packets, for a terminal.
import { table } from '../io/terminal.js';
import { counted, formatChance, formatCount } from '../io/units.js';
import { GAP_WORDS } from '../trace/explain/reasons.js';
import type { OriginCount, PathCount, TraceResult } from '../trace/explain/result.js';
import { notesShown, REASONS_HEADING, underHeading } from './notes-shown.js';
import { packetsIn, Standings, type Standing } from './standings.js';
import { MAX_ROWS, someNames } from './trace-text.js';

export const CHANCE_SENTENCE = 'False positives could explain these, and no packet names one of them alone';

function someRows(heading: string[], rows: string[][], title?: string): string[] {
  if (rows.length === 0) return [];
  const more = rows.length > MAX_ROWS ? [`  and ${formatCount(rows.length - MAX_ROWS)} more; see --json`] : [];
  return ['', ...(title ? [`${title}:`] : []), ...table([heading, ...rows.slice(0, MAX_ROWS)], '  '), ...more];
}

export function statusText(summary: TraceResult['summary']): string {
  const parts = Object.entries(summary).flatMap(([status, count]) =>
    count > 0 ? `${formatCount(count)} ${status}` : [],
  );
  return `${counted(packetsIn({ summary }), 'packet')}${parts.length > 0 ? `: ${parts.join(', ')}` : ''}.`;
}

/** A packet that names two origins may be the other's, so only those that name one are sure to be this one's forgeries. */
export function forgedText({ packets, alone, forged }: OriginCount): string {
  const least = Math.max(0, forged - (packets - alone));
  return least < forged ? `${formatCount(least)} to ${formatCount(forged)}` : formatCount(forged);
}

function originLines({ origins, gaps }: TraceResult, standings: Standings): string[] {
  const those = (standing: Standing): OriginCount[] =>
    origins.filter(({ origin }) => standings.of(origin) === standing);
  const isShared = origins.some(({ alone, packets }) => alone < packets);
  const ifShared = (cell: string): string[] => (isShared ? [cell] : []);
  const possible = those('possible').map(({ origin }) => origin);
  const orGap = gaps.some(({ bridged }) => !bridged) ? ', or a sender beyond a gap' : '';
  return [
    ...(possible.length > 0
      ? ['', `Origin: ${possible.length > 1 ? 'one of ' : ''}${someNames(possible, MAX_ROWS)}${orGap}.`]
      : []),
    ...someRows(
      ['Origin', 'Packets', ...ifShared('As the only origin'), "With another node's address"],
      those('origin').map((count) => [
        count.origin,
        formatCount(count.packets),
        ...ifShared(formatCount(count.alone)),
        forgedText(count),
      ]),
    ),
    ...someRows(
      ['Not supported', 'Packets'],
      those('chance').map(({ origin, packets }) => [origin, formatCount(packets)]),
      CHANCE_SENTENCE,
    ),
  ];
}

function pathLines({ paths }: TraceResult, standings: Standings): string[] {
  const isDoubtful = (path: PathCount): boolean => standings.toneOfPath(path) === 'doubtful';
  return someRows(
    ['Packets', 'False-positive chance', 'Path'],
    [...paths.filter((path) => !isDoubtful(path)), ...paths.filter(isDoubtful)].map((count) => [
      formatCount(count.packets),
      formatChance(count.falsePositiveChance),
      `${count.origin === null ? '? > ' : ''}${count.path.join(' > ')}${isDoubtful(count) ? '  (may be false)' : ''}`,
    ]),
  );
}

/** Bounded, and a paragraph apart for the reasons. */
export function summaryNoteLines(result: TraceResult): string[] {
  const { reasons, gaps, others } = notesShown(result);
  const remarks = [
    ...gaps
      .slice(0, MAX_ROWS)
      .map(
        (gap) =>
          `Gap${gap.bridged ? ', bridged' : ''} (${counted(gap.packets, 'packet')}): ${gap.router} ${GAP_WORDS[gap.reason]}.`,
      ),
    ...(gaps.length > MAX_ROWS ? [`And ${counted(gaps.length - MAX_ROWS, 'more gap')}; see --json.`] : []),
    ...others,
  ];
  return [
    ...(reasons.length > 0 ? ['', `${REASONS_HEADING}:`, ...reasons.map((each) => `  ${underHeading(each)}`)] : []),
    ...(remarks.length > 0 ? ['', ...remarks] : []),
  ];
}

export function summaryLines(result: TraceResult): string[] {
  const standings = Standings.ofTotals(result);
  return [
    statusText(result.summary),
    ...originLines(result, standings),
    ...someRows(
      ['Packets with no origin', 'Candidates'],
      result.candidates.map(({ candidates, packets }) => [formatCount(packets), someNames(candidates)]),
    ),
    ...pathLines(result, standings),
    ...summaryNoteLines(result),
  ];
}
