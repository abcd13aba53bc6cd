// The totals over many packets, for a terminal.
import { table } from '../io/terminal.js';
import { counted, formatChance, formatCount } from '../io/units.js';
import { GAP_WORDS } from '../trace/explain/reasons.js';
import type { Counts, OriginCount, PathCount, ReplyCount, ReplyTotals, TraceResult } from '../trace/explain/result.js';
import { delayLines } from './delay-text.js';
import { capitalised, endText, fatesFollowed } from './fate-text.js';
import { someNames } from './names.js';
import { notesShown, reasonsHeading, underHeading } from './notes-shown.js';
import { amplificationText, FORGERS_TITLE, reflectorsTitle, repliesText, SENDERS_TITLE } from './reply-text.js';
import { packetsIn, Standings, type Standing } from './standings.js';
import { MAX_ROWS } from './trace-text.js';
import {
  addressesText,
  enteredText,
  rateText,
  recipeLines,
  sentText,
  spanText,
  standingTitle,
  standingOut,
  whyText,
} from './traffic-text.js';

export const CHANCE_SENTENCE = 'False positives could explain these, and no packet names one of them alone';

function someRows(heading: string[], rows: string[][], title?: string): string[] {
  if (rows.length === 0) return [];
  const more = rows.length > MAX_ROWS ? [`  and ${formatCount(rows.length - MAX_ROWS)} more; see --json`] : [];
  return ['', ...(title ? [`${title}:`] : []), ...table([heading, ...rows.slice(0, MAX_ROWS)], '  '), ...more];
}

export function statusText({ summary, fates }: TraceResult): string {
  const others = Object.entries(summary).filter(([status]) => status !== 'traced' && status !== 'partial');
  const counts = fates ? { ...fatesFollowed(fates, summary), ...Object.fromEntries(others) } : summary;
  const parts = Object.entries(counts).flatMap(([word, count]) => (count > 0 ? `${formatCount(count)} ${word}` : []));
  return `${counted(packetsIn({ summary }), 'packet')}${parts.length > 0 ? `: ${parts.join(', ')}` : ''}.`;
}

/** False if every packet that has a path is a reply, so that a list of origins would only blame those who answered. */
export const hasOwnOrigins = ({ summary, replies }: TraceResult): boolean =>
  summary.traced + summary.partial > (replies?.packets ?? 0);

/** A range, since a packet with two origins may be the other's. Only those with one are surely its forgeries. */
export function forgedText({ packets, alone, forged }: OriginCount): string {
  const least = Math.max(0, forged - (packets - alone));
  return least < forged ? `${formatCount(least)} to ${formatCount(forged)}` : formatCount(forged);
}

export function ordinaryText(origins: readonly OriginCount[]): string {
  const packets = origins.reduce((sum, each) => sum + each.packets, 0);
  return `${counted(origins.length, 'ordinary sender')}, with ${counted(packets, 'packet')}`;
}

/** From the lowest among a path's packets to the highest. */
export function chancesText({ falsePositiveChance, highestFalsePositiveChance }: PathCount): string {
  return [...new Set([falsePositiveChance, highestFalsePositiveChance].map(formatChance))].join(' to ');
}

/** Ordinary senders' paths are set apart only if some path is to blame. */
export function withOrdinaryApart(paths: readonly PathCount[], standings: Standings): [PathCount[], PathCount[]] {
  const hasRed = paths.some((path) => standings.toneOfPath(path) === 'sure');
  const isApart = (path: PathCount): boolean => hasRed && standings.toneOfPath(path) === 'ordinary';
  return [paths.filter((path) => !isApart(path)), paths.filter(isApart)];
}

function standingLines({ origins }: TraceResult): string[] {
  return someRows(
    ['Origin', 'Why', 'Sent', 'Packets', 'Rate', 'When (UTC)', 'Entered at'],
    standingOut(origins).map(({ count, group }) => [
      count.origin,
      whyText(group),
      sentText(group),
      formatCount(group.packets),
      rateText(group),
      spanText(group),
      enteredText(group),
    ]),
    standingTitle(origins),
  );
}

function originLines(result: TraceResult): string[] {
  const { origins, gaps, replies } = result;
  const standings = Standings.ofTotals(result);
  const those = (...wanted: Standing[]): OriginCount[] =>
    origins.filter(({ origin }) => wanted.includes(standings.of(origin) ?? 'chance'));
  const isShared = origins.some(({ alone, packets }) => alone < packets);
  const ifShared = (cell: string): string[] => (isShared ? [cell] : []);
  const possible = those('possible').map(({ origin }) => origin);
  const orGap = gaps.some(({ bridged }) => !bridged) ? ', or a sender beyond a gap' : '';
  const ordinary = those('ordinary');
  const isFolded = origins.some(({ concern }) => concern);
  const listed = isFolded ? those('origin', 'reflector', 'server') : those('origin', 'reflector', 'server', 'ordinary');
  const mostly = ({ traffic: [group] = [] }: OriginCount): string => (group ? sentText(group) : '');
  return [
    ...(possible.length > 0
      ? [
          '',
          `${replies ? 'Sender' : 'Origin'}: ${possible.length > 1 ? 'one of ' : ''}${someNames(possible, MAX_ROWS)}${orGap}.`,
        ]
      : []),
    ...someRows(
      [replies ? 'Sender' : 'Origin', 'Packets', ...ifShared('As the only origin'), 'Forged', 'Addresses', 'Mostly'],
      listed.map((count) => [
        count.origin,
        formatCount(count.packets),
        ...ifShared(formatCount(count.alone)),
        forgedText(count),
        addressesText(count),
        mostly(count),
      ]),
      replies && SENDERS_TITLE,
    ),
    ...(isFolded && ordinary.length > 0
      ? [
          `  and ${ordinaryText(ordinary)}: ${someNames(
            ordinary.map(({ origin }) => origin),
            MAX_ROWS,
          )}`,
        ]
      : []),
    ...someRows(
      ['Not supported', 'Packets'],
      those('chance').map(({ origin, packets }) => [origin, formatCount(packets)]),
      CHANCE_SENTENCE,
    ),
  ];
}

function candidateLines({ candidates: groups }: Counts, heading: string): string[] {
  return someRows(
    [heading, 'Candidates'],
    groups.map(({ candidates, packets }) => [formatCount(packets), someNames(candidates)]),
  );
}

function pathLines(counts: Counts, standings: Standings, heading: string): string[] {
  const [paths] = withOrdinaryApart(counts.paths, standings);
  const isDoubtful = (path: PathCount): boolean => standings.toneOfPath(path) === 'doubtful';
  return someRows(
    ['Packets', 'False-positive chance', heading],
    [...paths.filter((path) => !isDoubtful(path)), ...paths.filter(isDoubtful)].map((count) => [
      formatCount(count.packets),
      chancesText(count),
      `${count.origin === null ? '? > ' : ''}${count.path.join(' > ')}${isDoubtful(count) ? '  (may be false)' : ''}`,
    ]),
  );
}

function replyLines(replies: ReplyTotals): string[] {
  const ranking = (role: string, counts: ReplyCount[], title: string): string[] =>
    someRows(
      [role, 'Replies', 'Reply bytes', 'Request bytes', 'Amplification'],
      counts.map((count) => [
        count.node,
        ...[count.packets, count.bytes, count.requestBytes].map(formatCount),
        amplificationText(count),
      ]),
      title,
    );
  return [
    repliesText(replies),
    ...ranking('Forger', replies.forgers, FORGERS_TITLE),
    ...candidateLines(replies.requests, "Replies whose request's sender is not known"),
    ...ranking('Reflector', replies.reflectors, reflectorsTitle(replies)),
    ...pathLines(replies.requests, Standings.ofRequests(replies), "The request's path"),
  ];
}

function forwardLines({ ends = [], paths }: TraceResult): string[] {
  return [
    ...someRows(
      ['Packets', 'Where they end'],
      ends.map((end) => [formatCount(end.packets), capitalised(endText(end))]),
    ),
    ...someRows(
      ['Packets', 'Fate', 'Path'],
      paths.map(({ packets, fate = 'unknown', path }) => [formatCount(packets), fate, path.join(' > ')]),
    ),
  ];
}

function backwardLines(result: TraceResult): string[] {
  const { replies } = result;
  return [
    ...(replies ? replyLines(replies) : []),
    ...standingLines(result),
    ...(hasOwnOrigins(result) ? originLines(result) : []),
    ...candidateLines(result, 'Packets with no origin'),
    ...pathLines(result, Standings.ofTotals(result), replies ? "The packet's own path" : 'Path'),
  ];
}

/** The notes, up to a limit, with the reasons for naming nobody in a paragraph of their own. */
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
    ...(reasons.length > 0
      ? ['', `${reasonsHeading(result)}:`, ...reasons.map((each) => `  ${underHeading(each)}`)]
      : []),
    ...(remarks.length > 0 ? ['', ...remarks] : []),
  ];
}

export function summaryLines(result: TraceResult): string[] {
  return [
    statusText(result),
    ...(result.fates ? forwardLines : backwardLines)(result),
    ...delayLines(result),
    ...summaryNoteLines(result),
    ...recipeLines(result),
  ];
}
