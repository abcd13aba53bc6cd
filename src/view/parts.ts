// The part that a sender played. Only an `origin` or a `forger` is to blame, and only they are drawn in red.
import type { ReplyTotals, Trace, TraceResult } from '../trace/explain/result.js';

/**
 * A reply comes from a `reflector`, or from a `server` if its request was honest. A request comes from a `forger`, from
 * an honest `client`, or from an `asker` that is not known to be either. Among many packets, a sender that
 * neither forges nor sends heavily is `ordinary`.
 */
export type Part = 'origin' | 'ordinary' | 'reflector' | 'server' | 'forger' | 'client' | 'asker';
export type PartOf = (sender: string) => Part;

export const partInTrace = ({ request, reflected }: Trace): Part =>
  !request ? 'origin' : reflected === false ? 'server' : 'reflector';

export const partInRequest = ({ reflected }: Trace): Part =>
  reflected ? 'forger' : reflected === false ? 'client' : 'asker';

/** A host that floods and also answers a ping is still an origin, so most of its packets decide. */
export function partsInTotals({ origins, replies, summary }: TraceResult): PartOf {
  const reflected = new Map(replies?.reflectors.map(({ node, packets }) => [node, packets]));
  const asked = new Map<string, number>();
  for (const { path, packets } of replies?.requests.paths ?? []) {
    const server = path[path.length - 1];
    asked.set(server, (asked.get(server) ?? 0) + packets);
  }
  const answering = origins.filter(
    ({ origin, packets }) => 2 * Math.max(asked.get(origin) ?? 0, reflected.get(origin) ?? 0) >= packets,
  );
  const servers = new Set(answering.map(({ origin }) => origin));
  const isMany = summary.traced + summary.partial > 1;
  const ordinary = new Set(
    origins.flatMap((each) => (isMany && each.concern === null && !each.forged ? each.origin : [])),
  );
  const own = (sender: string): Part => (ordinary.has(sender) ? 'ordinary' : 'origin');
  return (sender) => (!servers.has(sender) ? own(sender) : reflected.has(sender) ? 'reflector' : 'server');
}

export function partsInRequests({ forgers, requests, honest, reflected }: ReplyTotals): PartOf {
  const names = new Set(forgers.map(({ node }) => node));
  // The totals do not say whose requests were honest, unless every request with one sender was judged.
  const isRestHonest = requests.origins.reduce((sum, { alone }) => sum + alone, 0) === honest + reflected;
  return (sender) => (names.has(sender) ? 'forger' : isRestHonest ? 'client' : 'asker');
}

export function partText(part: Part, isAnyForged: boolean): string {
  const reflector = isAnyForged ? 'reflector' : 'may be a reflector';
  const words = { origin: 'origin', forger: 'forger', server: 'answered', client: 'really asked', asker: 'asked' };
  return { ...words, reflector, ordinary: 'ordinary sender' }[part];
}
