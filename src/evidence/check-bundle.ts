// Checks each trace of a bundle by the rules of its version, and then against the checker's own capture.
import { Unproven } from '../archive/excerpt.js';
import { displayName } from '../io/text-file.js';
import { counted, formatTime } from '../io/units.js';
import { isReadableBy } from '../router/proving.js';
import type { Trace } from '../trace/explain/result.js';
import { transitUsOf } from '../trace/verdict/route-facts.js';
import { RULES_VERSION } from '../trace/verdict/rules.js';
import { assumptionsOf, LABEL_NOTE, questionNote } from './assumptions.js';
import type { Bundle, BundledTrace, Inquiry } from './bundle.js';
import { checkOlder, checkOlderChosen, type OlderClaims } from './check-older.js';
import { checkV1, type TodaysVerdict } from './check-v1.js';
import { checkChosen, checkV2 } from './check-v2.js';
import { findInCapture, type CaptureMatch, type Quoting, type Sought } from './find-in-capture.js';
import { restsOnNoes } from './judging.js';
import type { OpenBundle } from './open-bundle.js';
import { hex } from './question.js';

export interface VerifiedTrace extends Trace {
  /** The question, and all else that the maker chose and the records cannot vouch for. `notes` begins with them too. */
  assumptions: string[];
  /** For evidence of version 1, whose other fields are what the rules of that version give. */
  today?: TodaysVerdict;
  /** For evidence of version 2 that older rules made: its claims. The other fields are what today's rules give. */
  claimed?: OlderClaims;
  /** With a capture: the frame of it that this is about. */
  capture?: CaptureMatch;
}

interface Checked {
  traces: VerifiedTrace[];
  /** A sentence for each trace that is about no packet of the capture. Those are left out of `traces`. */
  strays: string[];
  warnings: string[];
}

/**
 * Refuses records that are newer than the rules. A forger could otherwise pass new evidence off as old, and blame a node
 * that today's rules do not name. Rules 1 and 2 came with the archive formats of the same numbers.
 */
function checkRecordsFit({ rules, sources }: Bundle, { archives }: OpenBundle): void {
  if (rules <= 2 && !archives.every((archive, at) => isReadableBy(rules, archive, sources[at].files)))
    throw new Unproven(`it claims rules of version ${rules}, and holds records of a later version`);
}

async function checkQuoting(opened: OpenBundle, rules: number, inquiry: Inquiry, packet: number): Promise<Quoting> {
  const check = rules < RULES_VERSION ? checkOlderChosen : checkChosen;
  const route = (await check(opened, inquiry, `the ICMP error in frame ${packet}`)).verdict.routes.at(0);
  const transforms = route?.edges.flatMap(({ down }) => down?.answer?.transforms ?? []) ?? [];
  return {
    question: inquiry.question,
    transitUs: route ? transitUsOf(route) : 0,
    earlierQuotes: transforms.flatMap((each) => (each.kind === 'quote' ? [hex(each.key)] : [])),
  };
}

async function checkTrace(
  opened: OpenBundle,
  { version, rules }: Bundle,
  bundled: BundledTrace,
  hasCapture: boolean,
): Promise<Sought & { trace: VerifiedTrace }> {
  const { packet, question, quotedBy } = bundled;
  const check = version === 1 ? checkV1 : rules < RULES_VERSION ? checkOlder : checkV2;
  const found = await check(opened, bundled);
  const assumptions = [questionNote(question), ...(hasCapture ? [] : [LABEL_NOTE]), ...assumptionsOf(bundled, found)];
  const notes = [...assumptions, ...found.notes];
  return {
    trace: { packet, ...found, time: formatTime(question.timeUs), notes, assumptions },
    version,
    question,
    restsOnNoes: restsOnNoes(found),
    quoting: quotedBy && (await checkQuoting(opened, rules, quotedBy, packet)),
  };
}

/** The claims of older rules about a packet and, for a reply, its request. */
const olderClaimsIn = ({ claimed }: VerifiedTrace): OlderClaims[] => [claimed ?? [], claimed?.request ?? []].flat();

/** What older evidence claims, and today's rules would not name. */
export const disputedIn = (trace: VerifiedTrace): string[] =>
  trace.today?.disputed ?? olderClaimsIn(trace).flatMap(({ disputed }) => disputed);

/** Whether today's rules, without disputing a name, leave open what the older ones settled, or find a request that they did not. */
function isLessSure(trace: VerifiedTrace): boolean {
  const { claimed, status, request } = trace;
  if (!claimed || disputedIn(trace).length > 0) return false;
  const isRequestLessSure =
    claimed.request?.isSame === false && (request?.status !== 'traced' || claimed.request.paths.length === 0);
  return (!claimed.isSame && status !== 'traced') || isRequestLessSure;
}

function disputeWarnings(traces: readonly VerifiedTrace[]): string[] {
  const disputed = traces.map(disputedIn).filter((names) => names.length > 0);
  const lessSure = traces.filter(isLessSure);
  const unknown = new Set(traces.flatMap(olderClaimsIn).flatMap((claims) => claims.unknown));
  return [
    disputed.length > 0 &&
      `this evidence was made by rules that could blame an innocent node. For ${counted(disputed.length, 'packet')}, ` +
        `today's would not name ${[...new Set(disputed.flat())].join(', ')}`,
    lessSure.length > 0 &&
      `this evidence was made by older rules. For ${counted(lessSure.length, 'packet')}, today's leave other possibilities open`,
    unknown.size > 0 &&
      `today's rules need answers from ${[...unknown].join(', ')} that this older evidence lacks. They count as unknown`,
  ].filter((warning) => warning !== false);
}

/** No rule can undo what a recorder was led to write down, so this holds even where both verdicts agree. */
function recorderWarnings({ version }: Bundle, { archives }: OpenBundle, traces: readonly VerifiedTrace[]): string[] {
  const isOld = archives.some(({ manifest }) => manifest.madeBy !== 'replay' && (manifest.version ?? Infinity) <= 2);
  if (version === 1 || !isOld || traces.every(({ origins }) => origins.length === 0)) return [];
  return [
    'the records are from an older release, whose recorder a sender could mislead with crafted frames into naming ' +
      'a neighbour. To rule that out, record the captures again',
  ];
}

/** Throws Unproven if anything that the bundle says is not what its records show. */
export async function checkBundle(bundle: Bundle, opened: OpenBundle, capture?: string): Promise<Checked> {
  checkRecordsFit(bundle, opened);
  const checked = [];
  for (const each of bundle.traces) checked.push(await checkTrace(opened, bundle, each, capture !== undefined));
  const all = checked.map(({ trace }) => trace);
  const warningsOn = (traces: VerifiedTrace[]): string[] => [
    ...disputeWarnings(traces),
    ...recorderWarnings(bundle, opened, traces),
  ];
  if (capture === undefined) return { traces: all, strays: [], warnings: warningsOn(all) };

  const { outcomes, warnings } = await findInCapture(opened, checked, capture);
  const [traces, strays]: [VerifiedTrace[], string[]] = [[], []];
  outcomes.forEach((outcome, at) => {
    if (typeof outcome !== 'string') traces.push({ ...all[at], capture: outcome });
    else strays.push(`the packet that it calls frame ${all[at].packet} is not in ${displayName(capture)}: ${outcome}`);
  });
  return { traces, strays, warnings: [...warningsOn(traces), ...warnings] };
}
