// Why no origin is named, and what would settle it: one pair of sentences for each rule in verdict/rules.ts.
import type { Account } from '../../archive/accounts.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { Doubt, GapReason, Route } from '../verdict/graph.js';

/** Each completes a sentence that starts with the router's name. */
export const GAP_WORDS: Record<GapReason, string> = {
  'not-recording': 'does not record',
  'not-watched': 'has no record of that time',
  expired: 'has dropped its pages for that time',
  damaged: 'has damaged records for that time',
  'no-answer': 'did not answer',
  'not-seen': 'did not see the packet, though its neighbour saw it come from there',
  'not-seen-entering': 'saw the packet leave, but not arrive',
  'not-seen-leaving':
    'did not see the packet leave, though its neighbour got it from there; a capture may have lost it',
  'interface-unknown': 'has a capture that does not say on which interface the packet arrived',
  'direction-unknown': 'has captures that do not say which way the packet went',
  'off-the-map': 'got the packet on an interface that has no link in the topology',
  'sender-unknown': 'saw the packet, but its records do not single out who sent it there',
  'not-received': 'did not see the packet, though it was sent that way',
  'fate-unknown': 'saw the packet, but its records cannot tell what became of it',
  'query-limit': 'is where the trace stopped, since too many routers said yes',
};

const GAP_CURES: Partial<Record<GapReason, string>> = {
  'not-recording': 'Captures of its interfaces would settle it',
  'not-watched': 'Captures of all its interfaces at that time would settle it',
  expired: 'Record its captures again without --retain',
  damaged: 'A sound copy of the archive would settle it',
  'no-answer': 'Trace again when its agent is running',
  'not-seen': 'Check its clock, or trace another packet of the same flow',
  'query-limit': 'Larger filters, or a smaller --skew, would settle it',
};

export const ANOTHER_PACKET = 'Another packet of the same flow may settle it';

function shortfalls({ skipped, dropped, evicted, passedOn, unarrived, stranded }: Account): string[] {
  return [
    skipped && 'frames that could not be read',
    dropped && 'frames that the capturing program dropped',
    evicted && 'more packets at once than could be paired',
    (passedOn || (!stranded && !skipped && !dropped && !evicted && unarrived)) && 'departures that never arrived',
    stranded && 'arrivals that never left',
  ].filter((each) => typeof each === 'string');
}

/** What was amiss at a route's last router, if anything. */
export function shortfallsAt({ last }: Route): string | undefined {
  const found = last.answer?.account ? shortfalls(last.answer.account) : [];
  return found.length > 0 ? `at that time its captures have ${found.join(', and ')}` : undefined;
}

export function sentencesFor(router: string, doubt: Doubt, route: Route): [why: string, cure: string] {
  const { gap, last } = route;
  const account = last.answer?.account;
  const amiss = shortfallsAt(route);
  const unseen = `it left ${router} and was not seen to arrive there`;
  const inputCure = account?.skipped
    ? `Captures of ${router} whose frames can all be read would settle it`
    : ANOTHER_PACKET;
  switch (doubt) {
    // All but the first are a forward trace's, and fates.ts has their words.
    case 'gap':
    case 'wrong-clock':
    case 'idle-capture':
    case 'own-address':
    case 'reassembled':
    case 'looping':
    case 'one-witness':
    case 'changed-unseen':
      return [`${router} ${GAP_WORDS[gap ?? 'not-watched']}`, GAP_CURES[gap ?? 'not-watched'] ?? ANOTHER_PACKET];
    case 'off-the-map':
      return [`${router} ${GAP_WORDS[doubt]}`, 'Add that link to the topology, and record again'];
    case 'interface-unknown':
      return [
        `${router} ${GAP_WORDS[doubt]}, and being the only host left is no evidence`,
        `Give its interfaces' "index", or its neighbours' "mac", in the topology and record again`,
      ];
    case 'direction-unknown':
      return [
        `${router} ${GAP_WORDS[doubt]}, so the host on that link may have received it`,
        `Give its interfaces' "mac" in the topology and record again`,
      ];
    case 'shared-segment':
      return [
        `it came to ${router} over a shared segment, and no MAC address singles out the sender`,
        `Captures with Ethernet headers, and each node's "mac" in the topology, would settle it, unless the segment was flooded with addresses`,
      ];
    case 'wrong-link':
      return [
        `it came to ${router} from a neighbour that the topology puts on another link`,
        'If the topology is wrong, correct it and record again; if not, an address was forged',
      ];
    case 'relayed':
      return [
        `it came to ${router} from a MAC address that also hands on other nodes' packets, as a router or a repeater does`,
        'A capture behind that device would settle it',
      ];
    case 'faint':
      return [
        `${router}'s filter is too full to be believed where the true sighting may be missing`,
        'Record again without --bits and --hashes, or with more bits',
      ];
    case 'twin':
      return ['the very same packet also came in elsewhere, so this sender made only one of the two', ANOTHER_PACKET];
    case 'like-packets':
      return [
        `several like packets were inside ${router} at once, and any of them may have become this one`,
        ANOTHER_PACKET,
      ];
    case 'loose-match':
      return [`${router} has only a rough match for it, and ${amiss ?? 'may have missed the true one'}`, inputCure];
    case 'never-arrived':
      return [`${unseen}: the sighting is a false positive, or a real router's capture lost the arrival`, inputCure];
    case 'foreign-address':
      return [
        `${unseen}, but its source address is not known to be ${router}'s`,
        `If that address is ${router}'s, add it to the topology and record again. ${inputCure}`,
      ];
    case 'counted-down':
      return [`${unseen}, but its TTL had been counted down, as a forwarded packet's is`, inputCure];
    case 'like-forwarded':
      return [
        `${unseen}, but nothing shows that what ${router} forwards looks any different`,
        `A capture on ${router} itself, or on a host behind it, would settle it`,
      ];
    case 'unaccounted':
      return [
        `${unseen}, but ${amiss ?? 'not all of its interfaces were captured'}. It may have been forwarded, or have come through a proxy or an encrypted tunnel`,
        inputCure,
      ];
    case 'no-accounts':
      return [
        `${unseen}, but these records are too old to say whether the captures missed it`,
        'Record the captures again with this release',
      ];
    case 'neighbour-sent':
      return [`${unseen}, but a neighbour saw it go there`, ANOTHER_PACKET];
    case 'like-requests':
      return [
        `the reply has too little of its request in it for ${router} to tell which one it answers, so the sender may be a candidate or another`,
        'A reply to a request with other ports may settle it',
      ];
    case 'proxy':
      return [
        `${router} is a proxy for this connection, so the trace must stop there`,
        `The log of ${router} would say for whom it sent the packet`,
      ];
    case 'encrypted':
      return [
        `an encrypted tunnel ends at ${router}, so the trace must stop there`,
        `A capture of the tunnel's inside, as on enc0 or wg0, would settle it`,
      ];
  }
}

/** How a reason begins, by which the views know it from other notes. */
export const REASON_LEADS = {
  only: 'No origin is named',
  amongOthers: 'One path has no origin',
  fate: 'Its fate is not known',
  branch: 'One path has no known fate',
};

/** For a route that reaches no origin. */
export function reasonNote(map: NetworkMap, route: Route, isOnlyOutcome: boolean): string {
  const [why, cure] = sentencesFor(map.nameOf(route.last.router), route.doubt ?? 'gap', route);
  return `${isOnlyOutcome ? REASON_LEADS.only : REASON_LEADS.amongOthers}: ${why}. ${cure}.`;
}
