// What `verify` prints.
import { disputedIn, type VerifiedTrace, type VerifyResult } from '../api/verify.js';
import { counted, formatBytes, formatCount, formatDuration } from '../io/units.js';
import { traceLines, verdictText } from '../view/trace-text.js';

const MAX_FAULTS_SHOWN = 50;

function verdictLines({ kind, ok, authentic, signedBy, faults, archive, traces }: VerifyResult): string[] {
  if (!ok) {
    const more =
      faults.length > MAX_FAULTS_SHOWN
        ? [`  and ${formatCount(faults.length - MAX_FAULTS_SHOWN)} more; see --json`]
        : [];
    return [
      `FAILED: ${counted(faults.length, 'fault')} in the ${kind}.`,
      ...faults.slice(0, MAX_FAULTS_SHOWN).map((fault) => `  ${fault.message}`),
      ...more,
    ];
  }
  const signed =
    signedBy.length === 0
      ? 'It is not signed.'
      : `Signed by ${authentic ? 'the trusted' : 'the unchecked'} key ${signedBy.join(', ')}.`;
  if (traces?.some(({ claimed }) => claimed))
    return [
      `OK: the evidence's records give its answers, and its claims rest on them. ${signed}`,
      "It was made by older rules. The results below are by today's, each with what the evidence claims.",
    ];
  if (!archive) return [`OK: the evidence's records give the answers and paths that it claims. ${signed}`];
  return [
    `OK: ${counted(archive.segments, 'segment')} (${formatBytes(archive.bytes)}), as sealed. ${signed}`,
    `Head: ${archive.head}`,
  ];
}

function captureLines({ capture }: VerifiedTrace): string[] {
  if (!capture) return [];
  const { frame, lateUs, quoted } = capture;
  const when = `, ${formatDuration(Math.abs(lateUs))} ${lateUs > 0 ? 'after' : 'before'} the question's time`;
  return [`In your capture: ${quoted ? 'quoted by ' : ''}frame ${frame}${lateUs === 0 ? '' : when}.`];
}

function disputeLines({ today }: VerifiedTrace): string[] {
  if (!today || today.disputed.length === 0) return [];
  const { disputed, status, origins, candidates, notes, unknown } = today;
  const details = [
    `Today's verdict on the same records: ${status}${origins.length > 0 ? `, from ${origins.join(', ')}` : ''}.`,
    ...(candidates.length > 0 ? [`Candidates: ${candidates.join(', ')}.`] : []),
    ...notes,
    ...(unknown.length > 0 ? [`The evidence lacks answers from ${unknown.join(', ')}, which count as unknown.`] : []),
  ];
  return [`CAUTION: today's rules would not name ${disputed.join(', ')}.`, ...details.map((line) => `  ${line}`)];
}

function claimLines(claimed: VerifiedTrace['claimed'], of = ''): string[] {
  if (!claimed) return [];
  const { isSame, disputed, unknown, status, fate, origins, candidates, paths, request } = claimed;
  const details = isSame
    ? [`The evidence claims the same${of}.`]
    : [
        `The evidence claims${of}: ${fate ?? status}${origins.length > 0 ? `, from ${origins.join(', ')}` : ''}.`,
        ...(candidates.length > 0 ? [`Its candidates: ${candidates.join(', ')}.`] : []),
        ...paths.map((path) => `Its path: ${path.join(' > ')}`),
      ];
  if (unknown.length > 0) details.push(`It lacks answers from ${unknown.join(', ')}, which count as unknown.`);
  return [
    ...(disputed.length > 0
      ? [`CAUTION: today's rules would not ${fate ? 'say' : 'name'} ${disputed.join(', ')}.`]
      : []),
    ...details.map((line) => `  ${line}`),
    ...claimLines(request, ' for the request'),
  ];
}

/** Whatever qualifies the result goes right under it, where it cannot be missed. */
function verifiedLines(trace: VerifiedTrace, withLog: boolean): string[] {
  const notes = trace.notes.filter((note) => !trace.assumptions.includes(note));
  const lines = traceLines({ ...trace, notes, log: withLog ? trace.log : undefined });
  const beside = [
    ...disputeLines(trace),
    ...claimLines(trace.claimed),
    ...[...captureLines(trace), ...trace.assumptions].map((line) => `  ${line}`),
  ];
  let at = Math.max(0, lines.indexOf(verdictText(trace))) + 1;
  while (at < lines.length && /^(Path:| )/.test(lines[at])) at++;
  return lines.toSpliced(at, 0, ...beside);
}

export function verifyLines(result: VerifyResult, withLog: boolean): string[] {
  const { traces = [] } = result;
  const disputed = traces.filter((trace) => disputedIn(trace).length > 0).length;
  const what = traces.some(({ fate }) => fate) ? 'fate' : 'origin';
  const caution = `CAUTION: it was made by older rules, and today's would not name its ${what} for ${counted(disputed, 'packet')}.`;
  return [
    ...verdictLines(result),
    ...(disputed > 0 ? [caution] : []),
    ...traces.flatMap((trace) => ['', ...verifiedLines(trace, withLog)]),
  ];
}
