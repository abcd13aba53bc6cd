// Version 2, made under older rules. Those rules are not kept: the claims must rest on the proven answers, and today's
// rules, which give the result, must not name anyone else.
import { isDeepStrictEqual } from 'node:util';
import { Unproven } from '../archive/excerpt.js';
import { Damage } from '../archive/records.js';
import { formatTime } from '../io/units.js';
import { isReflected } from '../trace/verdict/reply.js';
import type { BundledTrace, Inquiry } from './bundle.js';
import { checkAnswers, refuseForeignFields, refuseForwardQuote } from './check-v2.js';
import { judgedLeniently, outline, type Judged, type Retraced } from './judging.js';
import type { OpenBundle } from './open-bundle.js';
import { hex, questionBehind, requestOf } from './question.js';
import { claimsOf, claimsShape, type Claims } from './statements.js';
import { Support, type Proven } from './support.js';

/** What evidence of older rules claims, and how that differs from today's verdict. */
export interface OlderClaims extends Claims {
  /** Whether today's rules give just these claims. */
  isSame: boolean;
  /** The origins that it claims, or fates such as `dropped at r3`, and that today's rules would not name. */
  disputed: string[];
  /** The routers that today's rules would ask something that the evidence does not answer. That counts as unknown. */
  unknown: string[];
  /** For a reply: the same of its request. If the evidence has none, and today's rules do, its status is `no-record`. */
  request?: OlderClaims;
}

type Today = ReturnType<typeof judgedLeniently>;

const NO_CLAIMS: Claims = { status: 'no-record', origins: [], candidates: [], paths: [] };

const namedBy = ({ origins, ends = [] }: Claims): string[] => [
  ...origins,
  ...ends.filter(({ fate }) => fate !== 'unknown').map(({ fate, node }) => `${fate} at ${node}`),
];

function readClaims({ claims }: Inquiry, about: string): Claims {
  try {
    return claimsShape(claims);
  } catch (error) {
    throw error instanceof Damage ? new Unproven(`its claims about ${about} are malformed: ${error.message}`) : error;
  }
}

/** `today` is absent for a request that today's rules do not link to the reply. */
function compare(
  { map }: OpenBundle,
  inquiry: Inquiry,
  proven: Proven[],
  today: Today | undefined,
  about: string,
): OlderClaims {
  const claims = readClaims(inquiry, about);
  const now = today ? claimsOf(today.trace) : NO_CLAIMS;
  const unknown = today?.unknown ?? [];
  if (today && isDeepStrictEqual(claims, now)) return { ...claims, isSame: true, disputed: [], unknown };

  const support = new Support(map, inquiry.question, proven);
  const both = `It claims: ${outline(claims)}. Today's rules give: ${outline(now)}`;
  const isHidden = claims.paths.length === 0 && now.paths.length > 0 && unknown.length === 0;
  const lack = isHidden ? `the status ${claims.status}` : support.lackIn(claims, now);
  if (lack) throw new Unproven(`its answers about ${about} do not support ${lack}. ${both}`);

  const isAmong = (name: string, others: string[]): boolean =>
    others.some((other) => (claims.fate ? name === other : support.isSameSender(name, other)));
  const allowed = [...namedBy(claims), ...claims.candidates];
  // A path that ended without a name or a candidate, or in an unknown fate, has ruled nothing out.
  const isOpen = claims.fate
    ? claims.ends?.some(({ fate }) => fate === 'unknown')
    : claims.status === 'partial' && allowed.length === 0;
  const others = isOpen ? [] : namedBy(now).filter((name) => !isAmong(name, allowed));
  if (others.length > 0)
    throw new Unproven(
      `it was made by older rules, and for ${about} today's name ${others.join(', ')} instead. ${both}`,
    );
  const disputed = namedBy(claims).filter((name) => !isAmong(name, namedBy(now)));
  return { ...claims, isSame: false, disputed, unknown };
}

/** From the records, since they may hold answers that the older rules had no need to list. */
async function judgeToday(opened: OpenBundle, inquiry: Pick<Inquiry, 'question' | 'routers'>): Promise<Today> {
  return judgedLeniently(opened.map, requestOf(opened.map, inquiry.question), await opened.witnessFor(inquiry));
}

/** For a question that the maker chose. */
export async function checkOlderChosen(
  opened: OpenBundle,
  inquiry: Inquiry,
  about: string,
): Promise<Judged & { claimed: OlderClaims; proven: Proven[] }> {
  refuseForeignFields(inquiry, about);
  const proven = await checkAnswers(opened, inquiry, about);
  const today = await judgeToday(opened, inquiry);
  return { ...today, proven, claimed: compare(opened, inquiry, proven, today, about) };
}

/** Today's rules choose a reply's request. The one that the evidence gives need only be linked to it by a router. */
export async function checkOlder(
  opened: OpenBundle,
  bundled: BundledTrace,
): Promise<Retraced & { claimed: OlderClaims }> {
  const { packet, question, request } = bundled;
  const about = `frame ${packet}`;
  refuseForwardQuote(bundled);
  const { verdict, trace, claimed, proven } = await checkOlderChosen(opened, bundled, about);
  const derived = questionBehind(verdict, question);
  const today = derived && (await judgeToday(opened, { question: derived, routers: (request ?? bundled).routers }));
  if (request) {
    const links = proven.flatMap(({ answer }) => answer.transforms).filter((each) => each.kind === 'request');
    const { key, rivals = [], isForward } = request.question;
    if (isForward || ![{ key }, ...rivals].every((each) => links.some((link) => hex(link.key) === each.key)))
      throw new Unproven(`the request that it gives for ${about} is not one that its records link it to`);
    const behind = `the request behind ${about}`;
    claimed.request = compare(opened, request, await checkAnswers(opened, request, behind), today, behind);
  } else if (today) claimed.request = { ...NO_CLAIMS, isSame: false, disputed: [], unknown: today.unknown };
  if (!today) return { ...trace, claimed };
  return {
    ...trace,
    claimed,
    reflected: isReflected(verdict, today.verdict),
    request: { packet, ...today.trace, time: formatTime(derived.timeUs) },
  };
}
