// Traces in words, for a terminal.
import { table } from '../io/terminal.js';
import { counted, formatChance, formatCount, formatDuration } from '../io/units.js';
import { GAP_WORDS } from '../trace/explain/reasons.js';
import type { Hop, LoggedQuery, PacketAddresses, Trace, TraceResult, TransformStep } from '../trace/explain/result.js';

const MAX_ROWS = 20;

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

export function transformText({ router, kind, before, after, tunnel }: TransformStep): string {
  switch (kind) {
    case 'source-nat':
      return `${router} translated the source ${endpoint(before.source, before.sourcePort)} to ${endpoint(after.source, after.sourcePort)}`;
    case 'destination-nat':
      return `${router} translated the destination ${endpoint(before.destination, before.destinationPort)} to ${endpoint(after.destination, after.destinationPort)}`;
    case 'fragment':
      return `${router} cut this fragment from ${flowText(before)}`;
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

export function verdictText({ status, origins, sourceOwner, forged, source, transforms }: Trace): string {
  const claimed = transforms.find((each) => each.kind === 'source-nat')?.before.source ?? source;
  const from = origins.join(', ');
  if (status === 'traced') {
    if (forged) return `Origin: ${from}. The source address is forged: ${claimed} belongs to ${sourceOwner}.`;
    return `Origin: ${from}. ${sourceOwner === null ? 'No node of the topology' : sourceOwner} owns the source address ${claimed}.`;
  }
  if (status === 'partial') {
    return origins.length > 0
      ? `Partly traced: one path leads to ${from}, but another ends in a gap.`
      : 'Partly traced: the path ends in a gap, so the origin is not known.';
  }
  return { 'not-seen': 'Not seen.', 'no-record': 'No record.', untraceable: 'Untraceable.' }[status];
}

export function answerText({ answer, sightings, unwatched, upstreamKeys, reason }: LoggedQuery): string {
  if (answer === 'already-asked') return 'already asked';
  if (answer === 'no-record') return `no record${reason ? ` (${GAP_WORDS[reason]})` : ''}`;
  const parts = sightings.map((each) => `${each.series} (${formatChance(each.falsePositiveChance)})`);
  if (upstreamKeys.length > 0) parts.push('changed here, so ask upstream for another key');
  const blind = unwatched.length > 0 ? `; no record for ${unwatched.join(', ')}` : '';
  return `${answer}${parts.length > 0 ? `: ${parts.join(', ')}` : ''}${blind}`;
}

function logLines(log: LoggedQuery[]): string[] {
  const keys = [...new Set(log.map((query) => query.key))];
  const keyName = (key: string): string => String.fromCharCode(65 + (keys.indexOf(key) % 26));
  const rows = log.map((query) => [
    `${query.number}.${query.step}`,
    query.router,
    keyName(query.key),
    formatDuration(query.elapsedUs),
    answerText(query),
  ]);
  return [
    ...table([['Query', 'To', 'Key', 'Elapsed', 'Answer (chance of a false yes)'], ...rows], '  '),
    ...keys.map((key) => `  Key ${keyName(key)}: ${key}`),
  ];
}

export function traceLines(trace: Trace): string[] {
  const packet =
    trace.protocol === undefined ? '' : `: ${trace.protocol.replace(/^\d/, 'protocol $&')} ${flowText(trace)}`;
  const lines = [`Frame ${trace.packet}${packet} at ${trace.time}`];
  if (trace.log?.length) lines.push('', ...logLines(trace.log), '');
  lines.push(verdictText(trace));
  trace.paths.slice(0, MAX_ROWS).forEach((path, at) => {
    const start = trace.origins.includes(path[0]) ? '' : '? > ';
    const chance =
      trace.paths.length > 1 ? `  (false-positive chance ${formatChance(trace.falsePositiveChances[at])})` : '';
    lines.push(`Path:   ${start}${path.join(' > ')}${chance}`);
  });
  if (trace.paths.length > MAX_ROWS)
    lines.push(`        and ${formatCount(trace.paths.length - MAX_ROWS)} more; see --json`);
  if (trace.hops.length > 0) {
    const rows = trace.hops.map((hop) => [
      `${hop.from} ${hop.fromInterface}`,
      `${hop.to} ${hop.toInterface}`,
      hop.time.slice(11, -1),
      SEEN_BY[hop.seenBy](hop),
      hop.falsePositiveChance === null ? '-' : formatChance(hop.falsePositiveChance),
    ]);
    lines.push('', ...table([['From', 'To', 'Arrived (UTC)', 'Seen by', 'False-positive chance'], ...rows], '  '));
  }
  const remarks = [
    ...trace.transforms.map((step) => `Transform: ${transformText(step)}.`),
    ...trace.gaps.map((gap) => `Gap${gap.bridged ? ', bridged' : ''}: ${gap.router} ${GAP_WORDS[gap.reason]}.`),
    ...trace.notes,
  ];
  return [...lines, ...(trace.hops.length > 0 && remarks.length > 0 ? [''] : []), ...remarks];
}

function someRows(heading: string[], rows: string[][]): string[] {
  if (rows.length === 0) return [];
  const more = rows.length > MAX_ROWS ? [`  and ${formatCount(rows.length - MAX_ROWS)} more; see --json`] : [];
  return ['', ...table([heading, ...rows.slice(0, MAX_ROWS)], '  '), ...more];
}

export function statusText(summary: TraceResult['summary']): string {
  const counts = Object.entries(summary).filter(([, count]) => count > 0);
  const total = counts.reduce((sum, [, count]) => sum + count, 0);
  const parts = counts.map(([status, count]) => `${formatCount(count)} ${status}`);
  return `${counted(total, 'packet')}${parts.length > 0 ? `: ${parts.join(', ')}` : ''}.`;
}

export function summaryLines({ summary, origins, paths, gaps, notes }: TraceResult): string[] {
  const remarks = [
    ...gaps
      .slice(0, MAX_ROWS)
      .map(
        (gap) =>
          `Gap${gap.bridged ? ', bridged' : ''} (${counted(gap.packets, 'packet')}): ${gap.router} ${GAP_WORDS[gap.reason]}.`,
      ),
    ...notes,
  ];
  const isShared = origins.some(({ alone, packets }) => alone < packets);
  const ifShared = (cell: string): string[] => (isShared ? [cell] : []);
  return [
    statusText(summary),
    ...someRows(
      ['Origin', 'Packets', ...ifShared('As the only origin'), "With another node's address"],
      origins.map(({ origin, packets, alone, forged }) => [
        origin,
        formatCount(packets),
        ...ifShared(formatCount(alone)),
        formatCount(forged),
      ]),
    ),
    ...someRows(
      ['Packets', 'False-positive chance', 'Path'],
      paths.map(({ path, origin, packets, falsePositiveChance }) => [
        formatCount(packets),
        formatChance(falsePositiveChance),
        `${origin === null ? '? > ' : ''}${path.join(' > ')}`,
      ]),
    ),
    ...(remarks.length > 0 ? ['', ...remarks] : []),
  ];
}
