// What one thread counts of the traffic behind its outcomes.
import { layoutOf } from '../../digest/key.js';
import type { Finding } from '../search/coordinator.js';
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

/** For outcomes that were just traced. Gives the first that may be a reflector's. */
export function tallyTraffic(tally: TrafficTally, tracer: Tracer, outcomes: readonly Outcome[]): Outcome | undefined {
  // Many packets share a finding, but only if all are forged or none.
  const judged = new Map<Finding, { isForged: boolean; isSole: boolean }>();
  let unlinked: Outcome | undefined;
  for (const outcome of outcomes) {
    const { subject, finding, requestFinding } = outcome;
    if (!finding || finding.fate || !subject.key) continue;
    if (requestFinding && isReflected(finding, requestFinding)) {
      const [{ key }] = linksOf(finding);
      const request = { key, traits: traitsOf(layoutOf(key)), timeUs: subject.timeUs, totalBytes: 0 };
      countPacket(tally.forgers, request, requestFinding.routes[0], tracer.sentKeyOf(key, requestFinding), true);
    }
    if (finding.status !== 'traced') continue;
    let facts = judged.get(finding);
    if (!facts) {
      facts = { isForged: !!isForged(tracer.map, finding), isSole: soleOriginOf(finding) !== undefined };
      judged.set(finding, facts);
    }
    if (facts.isSole)
      countPacket(tally.senders, subject, finding.routes[0], tracer.sentKeyOf(subject.key, finding), facts.isForged);
    // A reflector never forges its address.
    if (!subject.looksLikeReply || requestFinding || facts.isForged) continue;
    tally.unlinkedPackets++;
    unlinked ??= outcome;
  }
  return unlinked;
}
