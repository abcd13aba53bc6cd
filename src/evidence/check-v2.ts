// Version 2: each listed answer is proven by itself, and then the rules are applied to them.
import { isDeepStrictEqual } from 'node:util';
import { Unproven } from '../archive/excerpt.js';
import { seriesName } from '../archive/series.js';
import { formatTime } from '../io/units.js';
import { isReflected } from '../trace/verdict/reply.js';
import type { BundledTrace, Inquiry } from './bundle.js';
import { judged, outline, type Judged, type Retraced } from './judging.js';
import type { Asked, OpenBundle } from './open-bundle.js';
import { hex, keyFrom, nodeNamed, questionBehind, requestOf } from './question.js';
import { claimsOf, statedAnswer } from './statements.js';
import type { Proven } from './support.js';

export const nameOfAsked = ({ router, key, elapsedUs }: Asked): string => `${router} ${elapsedUs} ${hex(key)}`;

/** `about` is for messages, as in `frame 17`. */
export async function checkAnswers(opened: OpenBundle, inquiry: Inquiry, about: string): Promise<Proven[]> {
  const { map } = opened;
  const witness = await opened.witnessFor(inquiry);
  return inquiry.answers.map(({ router: name, key, elapsedUs, answer: stated }) => {
    const asked = { router: nodeNamed(map, name), key: keyFrom(key), elapsedUs };
    const node = map.topology.nodes[asked.router];
    const answer = witness(asked);
    if (!isDeepStrictEqual(statedAnswer(node, answer), stated)) {
      const seenOn = answer.sightings.map(({ series }) => `, ${seriesName(node, series)}`).join('');
      throw new Unproven(
        `its answer from ${name} about ${about} is not what its records show, which is: ${answer.verdict}${seenOn}`,
      );
    }
    return { ...asked, answer };
  });
}

async function checkInquiry(opened: OpenBundle, inquiry: Inquiry, about: string): Promise<Judged> {
  const { map } = opened;
  const proven = new Map((await checkAnswers(opened, inquiry, about)).map((each) => [nameOfAsked(each), each.answer]));
  const result = judged(map, requestOf(map, inquiry.question), (asked) => {
    const answer = proven.get(nameOfAsked(asked));
    if (answer) return answer;
    throw new Unproven(`${map.nameOf(asked.router)} had to be asked about ${about}, and its answer is left out`);
  });
  if (isDeepStrictEqual(claimsOf(result.trace), inquiry.claims)) return result;
  throw new Unproven(`its claims about ${about} are not what its records show, which is: ${outline(result.trace)}`);
}

export function refuseForeignFields({ question }: Inquiry, about: string): void {
  const { rivals, isUnsure, hasWrongClock, isForward } = question;
  if (rivals || isUnsure || (hasWrongClock && !isForward))
    throw new Unproven(`its question about ${about} has a field that belongs to another kind of trace`);
}

export function refuseForwardQuote({ packet, question, quotedBy }: BundledTrace): void {
  if (quotedBy && (question.isForward || quotedBy.question.isForward))
    throw new Unproven(`it traces frame ${packet} forward and as a quoted packet, which no trace does`);
}

/** For a question that the maker chose. */
export async function checkChosen(opened: OpenBundle, inquiry: Inquiry, about: string): Promise<Judged> {
  refuseForeignFields(inquiry, about);
  return checkInquiry(opened, inquiry, about);
}

/** A reply is never shown without its request, or the evidence would seem to blame a server that only answered. */
export async function checkV2(opened: OpenBundle, bundled: BundledTrace): Promise<Retraced> {
  const { packet, question, request } = bundled;
  const about = `frame ${packet}`;
  refuseForwardQuote(bundled);
  const reply = await checkChosen(opened, bundled, about);
  const derived = questionBehind(reply.verdict, question);
  if (!derived && !request) return reply.trace;
  if (!derived) throw new Unproven(`it gives a request for ${about}, which its records link to none`);
  if (!request) throw new Unproven(`its records show that ${about} is a reply, and the request's trace is left out`);
  if (!isDeepStrictEqual(request.question, derived))
    throw new Unproven(`the request that it gives for ${about} is not the one that its records link it to`);
  const { verdict, trace } = await checkInquiry(opened, request, `the request behind ${about}`);
  return {
    ...reply.trace,
    reflected: isReflected(reply.verdict, verdict),
    request: { packet, ...trace, time: formatTime(derived.timeUs) },
  };
}
