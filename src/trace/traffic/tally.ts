// What one thread counts of the traffic behind its outcomes.
import { layoutOf } from '../../digest/key.js';
import type { Outcome, Tracer } from '../tracer.js';
import { isForged } from '../verdict/forgery.js';
import { isReflected, linksOf, soleOriginOf } from '../verdict/reply.js';
import { countPacket, type Senders } from './counter.js';
import { traitsOf } from './traits.js';

export interface TrafficTally {
  senders: Senders;
  /** Of the forged requests behind reflected replies. */
  forgers: Senders;
  /** Packets that look like replies and were linked to no request, so that their origins may be only reflectors. */
  unlinkedPackets: number;
}

export const emptyTally = (): TrafficTally => ({ senders: new Map(), forgers: new Map(), unlinkedPackets: 0 });

/** For an outcome that was just traced. */
export function tallyTraffic(tally: TrafficTally, tracer: Tracer, { subject, finding, requestFinding }: Outcome): void {
  if (!finding || finding.fate || !subject.key) return;
  if (requestFinding && isReflected(finding, requestFinding)) {
    const [{ key }] = linksOf(finding);
    const request = { key, traits: traitsOf(layoutOf(key)), timeUs: subject.timeUs, totalBytes: 0 };
    countPacket(tally.forgers, request, requestFinding.routes[0], tracer.sentKeyOf(key, requestFinding), true);
  }
  if (finding.status !== 'traced') return;
  const forged = !!isForged(tracer.map, finding);
  if (soleOriginOf(finding) !== undefined)
    countPacket(tally.senders, subject, finding.routes[0], tracer.sentKeyOf(subject.key, finding), forged);
  // A reflector never forges its address.
  if (subject.looksLikeReply && !requestFinding && !forged) tally.unlinkedPackets++;
}
