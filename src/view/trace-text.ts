// One packet's trace in words, for a terminal.
import { table } from '../io/terminal.js';
import { formatChance, formatCount, formatDuration } from '../io/units.js';
import { GAP_WORDS } from '../trace/explain/reasons.js';
import type { Hop, LoggedQuery, PacketAddresses, Trace, TransformStep } from '../trace/explain/result.js';
import { arrivalText } from './arrivals.js';
import { frameLines } from './delay-text.js';
import { endText, fateText } from './fate-text.js';
import { someNames } from './names.js';
import { notesShown } from './notes-shown.js';
import { replySentences } from './reply-text.js';

export const MAX_ROWS = 20;

const SEEN_BY: Record<Hop['seenBy'], (hop: Hop) => string> = {
  both: () => 'both ends',
  sender: (hop) => hop.from,
  receiver: (hop) => hop.to,
  neither: () => 'nobody',
};

function endpoint(address: string, port: number | undefined): string {
  return port === undefined ? address : address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

export function flowText({
  source = '',
  destination = '',
  sourcePort,
  destinationPort,
}: Partial<PacketAddresses>): string {
  return `${endpoint(source, sourcePort)} > ${endpoint(destination, destinationPort)}`;
}

function transformText({ router, kind, before, after, tunnel }: TransformStep, isForward: boolean): string {
  switch (kind) {
    case 'source-nat':
      return `${router} translated the source ${endpoint(before.source, before.sourcePort)} to ${endpoint(after.source, after.sourcePort)}`;
    case 'destination-nat':
      return `${router} translated the destination ${endpoint(before.destination, before.destinationPort)} to ${endpoint(after.destination, after.destinationPort)}`;
    case 'fragment':
      return isForward ? `${router} cut it into fragments` : `${router} cut this fragment from ${flowText(before)}`;
    case 'reassemble':
      return `${router} put it together from fragments of ${flowText(before)}`;
    case 'resegment':
      return `${router} cut or joined the connection's data anew (offload)`;
    case 'rewrite':
      return `${router} rewrote its header`;
    case 'encapsulate':
      return `${router} put it into the ${tunnel} tunnel ${flowText(after)}`;
    case 'decapsulate':
      return `${router} took it out of the ${tunnel} tunnel ${flowText(before)}`;
  }
}

function addressText({ origins, sourceOwner, forged, source, transforms }: Trace): string {
  const claimed = transforms.find((each) => each.kind === 'source-nat')?.before.source ?? source;
  if (forged && (sourceOwner === null || origins.includes(sourceOwner)))
    return `The source address is forged: ${claimed} is not its own.`;
  if (forged && claimed === sourceOwner) return `The source address is forged: ${claimed} is another node's.`;
  if (claimed === sourceOwner && origins.includes(claimed)) return 'The source address is its own.';
  if (forged) return `The source address is forged: ${claimed} belongs to ${sourceOwner}.`;
  if (sourceOwner === null) return `No node of the topology owns the source address ${claimed}.`;
  return origins.includes(sourceOwner)
    ? `${sourceOwner} owns the source address ${claimed}.`
    : `The source address ${claimed} belongs to ${sourceOwner}; whether it is forged is not known.`;
}

export function verdictText(trace: Trace): string {
  const { status, origins, candidates } = trace;
  if (trace.request) return replySentences(trace, trace.request).join(' ');
  if (trace.ends?.length) return fateText(trace);
  const from = `${origins.length > 1 ? 'one of ' : ''}${someNames(origins)}`;
  if (status === 'traced') return `Origin: ${from}. ${addressText(trace)}`;
  if (status === 'partial') {
    if (origins.length > 0) return `Partly traced: one path leads to ${from}, but another ends in a gap.`;
    const named =
      candidates.length > 0 ? ` Candidate${candidates.length > 1 ? 's' : ''}: ${someNames(candidates)}.` : '';
    return `Partly traced: the path ends in a gap, so the origin is not known.${named}`;
  }
  return { 'not-seen': 'Not seen.', 'no-record': 'No record.', untraceable: 'Untraceable.' }[status];
}

export function answerText(
  { answer, sightings, unwatched, upstreamKeys, reason }: LoggedQuery,
  isForward = false,
): string {
  if (answer === 'already-asked') return 'already asked';
  if (answer === 'no-record') return `no record${reason ? ` (${GAP_WORDS[reason]})` : ''}`;
  const parts = sightings.map((each) => `${each.series} (${formatChance(each.falsePositiveChance)})`);
  if (upstreamKeys.length > 0)
    parts.push(`changed here, so ask ${isForward ? 'further on' : 'upstream'} for another key`);
  const blind = unwatched.length > 0 ? `; no record for ${unwatched.join(', ')}` : '';
  return `${answer}${parts.length > 0 ? `: ${parts.join(', ')}` : ''}${blind}`;
}

function logLines({ log, fate }: Trace): string[] {
  if (!log?.length) return [];
  const keys = [...new Set(log.map((query) => query.key))];
  const keyName = (key: string): string => String.fromCharCode(65 + (keys.indexOf(key) % 26));
  const rows = log.map((query) => [
    `${query.number}.${query.step}`,
    query.router,
    keyName(query.key),
    formatDuration(query.elapsedUs),
    answerText(query, !!fate),
  ]);
  return [
    '',
    ...table([['Query', 'To', 'Key', 'Elapsed', 'Answer (chance of a false yes)'], ...rows], '  '),
    ...keys.map((key) => `  Key ${keyName(key)}: ${key}`),
    '',
  ];
}

const packetText = (trace: Trace): string =>
  trace.protocol === undefined ? '' : `: ${trace.protocol.replace(/^\d/, 'protocol $&')} ${flowText(trace)}`;

/** What routers did to it. The fragments of one packet say the same, which is said once. */
export const transformTexts = ({ transforms, fate }: Trace): string[] => [
  ...new Set(transforms.map((step) => transformText(step, !!fate))),
];

export function entryTexts({ entries }: Trace): string[] {
  const isOneOf = entries.filter(({ possible }) => !possible).length > 1;
  const texts = entries.slice(0, MAX_ROWS).map((entry) => {
    const port = `${entry.router} ${entry.interface}`.trim();
    if (entry.possible) return `It may have entered at ${port}, where an arrival could not be read or followed.`;
    return `It ${isOneOf ? 'may have ' : ''}entered at ${port}${entry.mac ? `, from ${entry.mac}` : ''}.`;
  });
  if (entries.length > MAX_ROWS)
    texts.push(`It has ${formatCount(entries.length - MAX_ROWS)} more entries; see --json.`);
  return texts;
}

/** All that follows the verdict. */
function detailLines(trace: Trace): string[] {
  const { reasons, gaps, others } = notesShown(trace);
  const { paths, ends } = trace;
  const lines = [...reasons];
  paths.slice(0, MAX_ROWS).forEach((path, at) => {
    const start = ends || trace.origins.includes(path[0]) ? '' : '? > ';
    const aside = ends ? endText(ends[at]) : `false-positive chance ${formatChance(trace.falsePositiveChances[at])}`;
    lines.push(`Path:   ${start}${path.join(' > ')}${paths.length > 1 ? `  (${aside})` : ''}`);
  });
  if (trace.paths.length > MAX_ROWS)
    lines.push(`        and ${formatCount(trace.paths.length - MAX_ROWS)} more; see --json`);
  lines.push(...entryTexts(trace));
  if (trace.hops.length > 0) {
    const rows = trace.hops.map((hop) => [
      `${hop.from} ${hop.fromInterface}`,
      `${hop.to} ${hop.toInterface}`,
      arrivalText(hop, trace.hops),
      SEEN_BY[hop.seenBy](hop),
      hop.falsePositiveChance === null ? '-' : formatChance(hop.falsePositiveChance),
    ]);
    lines.push('', ...table([['From', 'To', 'Arrived (UTC)', 'Seen by', 'False-positive chance'], ...rows], '  '));
    lines.push(...frameLines(trace.hops));
  }
  const remarks = [
    ...transformTexts(trace).map((text) => `Transform: ${text}.`),
    ...gaps.map((gap) => `Gap${gap.bridged ? ', bridged' : ''}: ${gap.router} ${GAP_WORDS[gap.reason]}.`),
    ...others,
  ];
  return [...lines, ...(trace.hops.length > 0 && remarks.length > 0 ? [''] : []), ...remarks];
}

export function traceLines(trace: Trace): string[] {
  const { request } = trace;
  const opening = [
    `Frame ${trace.packet}${packetText(trace)} at ${trace.time}`,
    ...logLines(trace),
    verdictText(trace),
  ];
  if (!request) return [...opening, ...detailLines(trace)];
  return [
    ...opening,
    '',
    `The request${packetText(request)}`,
    ...(trace.log ? logLines(request) : []),
    ...detailLines(request),
    '',
    `The reply${packetText(trace)}`,
    ...detailLines(trace),
  ];
}
