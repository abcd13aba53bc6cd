// Today's verdict on answers that come from a bundle, told as `trace` tells it.
import { Unproven } from '../archive/excerpt.js';
import { noRecord, type Answer } from '../router/query.js';
import type { NetworkMap } from '../topology/network-map.js';
import { describeFinding } from '../trace/explain/describe.js';
import { pathNotes } from '../trace/explain/notes.js';
import type { Trace } from '../trace/explain/result.js';
import type { TraceRequest } from '../trace/verdict/request.js';
import { judge, type Verdict } from '../trace/verdict/verdict.js';
import type { Asked, Witness } from './open-bundle.js';

export type Retraced = Omit<Trace, 'packet' | 'time'>;

export interface Judged {
  verdict: Verdict;
  trace: Retraced;
}

export function judged(map: NetworkMap, request: TraceRequest, answerTo: Witness): Judged {
  const needed = new Map<Asked, Answer>();
  const verdict = judge(map, request, (asked) => {
    const answer = answerTo(asked);
    needed.set(asked, answer);
    return answer;
  });
  const log = verdict.walk.visits.flatMap((visit) => {
    const answer = needed.get(visit);
    return answer ? [{ visit, after: visit.from, answer }] : [];
  });
  const described = describeFinding(map, { ...verdict, search: { number: 1, queries: log.length, log } });
  return { verdict, trace: { ...described, notes: verdict.routes.length > 0 ? pathNotes(map, verdict) : [] } };
}

/** For older evidence. An answer that it lacks counts as the router's silence, and `unknown` lists those routers. */
export function judgedLeniently(
  map: NetworkMap,
  request: TraceRequest,
  witness: Witness,
): Judged & { unknown: string[] } {
  const unknown = new Set<string>();
  const result = judged(map, request, (asked) => {
    try {
      return witness(asked);
    } catch (error) {
      if (!(error instanceof Unproven)) throw error;
      unknown.add(map.nameOf(asked.router));
      return noRecord('no-answer');
    }
  });
  return { ...result, unknown: [...unknown] };
}

export const restsOnNoes = ({ ends = [] }: Retraced): boolean =>
  ends.some(({ fate }) => fate === 'dropped' || fate === 'lost');

/** For a message: `traced h1 > r1 > victim`, or `dropped h1 > r1`. */
export function outline({ status, fate, paths }: Pick<Trace, 'status' | 'fate' | 'paths'>): string {
  return `${fate ?? status} ${paths.map((path) => path.join(' > ')).join('; ')}`.trim();
}
