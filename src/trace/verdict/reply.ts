// From the verdict on a reply to the question about its request, and what the two say together.
import { Habit } from '../../archive/accounts.js';
import type { RequestLink } from '../../transform/transform.js';
import type { Visit } from './graph.js';
import type { TraceRequest } from './request.js';
import { isForged } from './forgery.js';
import { mayHaveLostArrivals } from './rules.js';
import type { Verdict } from './verdict.js';

const linksAt = (visit: Visit | undefined): RequestLink[] =>
  visit?.answer?.transforms.filter((each) => each.kind === 'request') ?? [];

/** The router nearest to the sender that linked the reply to a request, if every path passes it. */
function linkingVisit({ routes, walk }: Verdict): Visit | undefined {
  if (walk.request.isForward) return undefined;
  const visit = routes.at(0)?.edges.findLast(({ up }) => !!up?.answer?.transforms.length && linksAt(up).length > 0)?.up;
  return visit && routes.every(({ edges }) => edges.some(({ up }) => up === visit)) ? visit : undefined;
}

/** The requests that a packet may answer, newest first. */
export const linksOf = (reply: Verdict): RequestLink[] =>
  linksAt(linkingVisit(reply)).sort((first, second) => first.ageUs - second.ageUs);

/** The node that all of a verdict's paths name, if there is one. */
export function soleOriginOf({ routes }: Verdict): number | undefined {
  const origin = routes.at(0)?.nodes[0];
  return routes.every(({ gap, nodes }) => !gap && nodes[0] === origin) ? origin : undefined;
}

/** How to trace the request that a packet answers, if a router has linked it to one. */
export function requestBehind(reply: Verdict): TraceRequest | undefined {
  const visit = linkingVisit(reply);
  if (!visit) return undefined;
  const { map, request } = reply.walk;
  const [newest, ...others] = linksOf(reply);
  const origin = reply.routes[0].last === visit ? soleOriginOf(reply) : undefined;
  const start = origin === undefined || map.isStranger(origin) ? visit.router : origin;
  const delayUs = start === visit.router ? 0 : (reply.routes[0].edges.at(-1)?.delayUs ?? 0);
  const account = visit.answer?.account;
  const mayHaveLostIt = mayHaveLostArrivals(visit) || !!account?.stranded || !!((account?.habits ?? 0) & Habit.lossy);
  const isUnsure = [newest, ...others].some(({ ambiguous, loose }) => ambiguous || (loose && mayHaveLostIt));
  return {
    key: newest.key,
    timeUs: request.timeUs - visit.elapsedUs - newest.ageUs + delayUs,
    skewUs: request.skewUs,
    start,
    isHeld: true,
    bridge: true,
    lossless: request.lossless,
    ...(others.length > 0 && { rivals: others.map(({ key, ageUs }) => ({ key, elapsedUs: ageUs - newest.ageUs })) }),
    ...(isUnsure && { isUnsure }),
  };
}

/** Whether a request came from another node than the one that got the reply. Null if that is not known. */
export function isReflected(reply: Verdict, request: Verdict): boolean | null {
  const { map } = reply.walk;
  const sender = soleOriginOf(request);
  const receiver = reply.routes[0].edges[0].downNode;
  if (sender === undefined) return null;
  if (sender === receiver) return false;
  // The start is the user's word, so it makes nobody a forger unless a router saw the reply go there.
  const isSeenThere = !!reply.routes[0].edges[0].far;
  return isForged(map, request) ?? (isSeenThere && map.isHost(receiver) && !map.isStranger(sender) ? true : null);
}
