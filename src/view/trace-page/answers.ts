// A router's answer in words that a student can follow on the map: "came in on eth2, from r4".
import { NO_LABEL, TOO_MANY_SENDERS } from '../../archive/accounts.js';
import { directionOf, interfaceOf, LOCAL_SERIES } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import type { Answer, Query } from '../../router/query.js';
import { formatMac } from '../../topology/address.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { LoggedQuery } from '../../trace/explain/result.js';
import type { Finding } from '../../trace/search/coordinator.js';
import { answerText } from '../trace-text.js';

/** One series that said yes. */
interface Claim {
  text: string;
  falsePositiveChance: number;
  /** The interface's name, if it is known. */
  port?: string;
  direction?: Direction;
}

/** What a page needs of a query, beyond its entry in the log. */
export interface Asked {
  router: number;
  /** The node whose answer or capture led here. */
  after: number;
  query: Query;
  verdict: Answer['verdict'];
  /** Those that the trace follows come first. */
  claims: Claim[];
  /** Which earlier yes this answer belies, in a sentence. */
  doubt?: string;
}

/** The direction of the sightings that lead a trace on. */
export const onwardDirection = ({ isForward }: Query): Direction => (isForward ? Direction.out : Direction.in);

/** Whether one of a router's series is on the link to another node. */
export const faces = (map: NetworkMap, router: number, series: number, node: number): boolean =>
  series !== LOCAL_SERIES &&
  interfaceOf(series) >= 0 &&
  map.neighboursOf(router, interfaceOf(series)).some((each) => each.node === node);

/** Who is at the far end of an interface: the sender, if its MAC address was kept, or else the neighbour. */
function farEnd(map: NetworkMap, router: number, at: number, label: number): string | undefined {
  const neighbours = at < 0 ? [] : map.neighboursOf(router, at);
  const peer = map.peers[router][at];
  const beyond = neighbours.length === 1 ? map.nameOf(neighbours[0].node) : peer && map.nameOf(peer.node);
  if (label === NO_LABEL || label === TOO_MANY_SENDERS) return beyond;
  const owners = map.placesOf(label) ?? [];
  if (owners.length === 1) return map.nameOf(owners[0].node);
  return beyond === undefined ? formatMac(label) : `${formatMac(label)} on the link to ${beyond}`;
}

/** What the packets of one series and sender did. */
export function seriesText(map: NetworkMap, router: number, series: number, label: number): string {
  if (series === LOCAL_SERIES) return `started at ${map.nameOf(router)} itself`;
  const [at, direction] = [interfaceOf(series), directionOf(series)];
  const port = map.topology.nodes[router].interfaces[at]?.name ?? 'some interface';
  const far = farEnd(map, router, at, direction === Direction.out ? NO_LABEL : label);
  const [verb, preposition] = [
    ['came in on', 'from'],
    ['went out on', 'to'],
    ['crossed', 'from or to'],
  ][direction];
  return `${verb} ${port}${far === undefined ? '' : `, ${preposition} ${far}`}`;
}

export function askedIn(map: NetworkMap, { search, walk }: Finding, most: number): Asked[] {
  const log = search.log?.slice(0, most) ?? [];
  const { timeUs, skewUs, isForward, lossless } = walk.request;
  const portOf = (router: number, series: number): string | undefined =>
    series === LOCAL_SERIES ? undefined : map.topology.nodes[router].interfaces[interfaceOf(series)]?.name;

  return log.map(({ visit: { router, key, elapsedUs }, after, query: sent, answer }, at): Asked => {
    const query = sent ?? { number: search.number, key, timeUs, elapsedUs, skewUs, isForward };
    const claims = answer.sightings.map(({ series, label, falsePositiveChance }) => ({
      text: seriesText(map, router, series, label),
      falsePositiveChance,
      port: portOf(router, series),
      direction: series === LOCAL_SERIES ? undefined : directionOf(series),
    }));
    const isOnward = ({ direction }: Claim): number => Number(direction === onwardDirection(query));
    // A real capture may have missed the packet, and going forward it may have been lost on the link.
    const isTelling = lossless && !isForward && answer.verdict === 'no' && !answer.silence;
    const belied = (isTelling ? log.slice(0, at) : [])
      .flatMap((earlier) => (earlier.visit.router === after ? earlier.answer.sightings : []))
      .find(({ series }) => faces(map, after, series, router) && directionOf(series) === Direction.in);
    return {
      router,
      after,
      query: { ...query, key: query.key.slice() },
      verdict: answer.verdict,
      claims: claims.sort((first, second) => isOnward(second) - isOnward(first)),
      doubt:
        belied && `So ${map.nameOf(after)}’s yes for ${portOf(after, belied.series)} was probably a false positive.`,
    };
  });
}

/** An answer in parts: the verdict, and a phrase for each thing that it says beside its claims. */
export function answerWords(logged: LoggedQuery, isForward: boolean): { verdict: string; remarks: string[] } {
  const { answer, upstreamKeys, unwatched } = logged;
  if (answer !== 'yes' && answer !== 'no') return { verdict: answerText(logged), remarks: [] };
  const remarks = [
    upstreamKeys.length > 0 && `was changed here, so ask ${isForward ? 'further on' : 'upstream'} for another key`,
    unwatched.length > 0 && `no record for ${unwatched.join(', ')}`,
  ];
  return { verdict: answer, remarks: remarks.filter((remark) => remark !== false) };
}
