// Why a packet's fate is not known, and what would settle it: the words for the rules in verdict/fate.ts.
import { ANY_INTERFACE, directionOf, interfaceOf } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import { formatTime } from '../../io/units.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { Doubt, Route, Visit } from '../verdict/graph.js';
import { silentCapture, unwatchedWay } from '../verdict/silence.js';
import { ANOTHER_PACKET, REASON_LEADS, sentencesFor, shortfallsAt } from './reasons.js';

/** Which capture may have missed the packet, and when it was last or first known to be running. */
function silenceAt(map: NetworkMap, visit: Visit): string {
  const node = map.topology.nodes[visit.router];
  const at = unwatchedWay(map, visit) ?? visit.via;
  const name = node.interfaces[at]?.name;
  const entry = silentCapture(visit, at, visit.sawIt ? Direction.out : Direction.in);
  if (!entry) return `its capture${name ? ` of ${name}` : ''} has no frames from about that time`;
  const [series, firstUs, lastUs] = entry;
  const way = ['what came in on ', 'what left on ', ''][directionOf(series)];
  const capture = `its capture of ${way}${interfaceOf(series) === ANY_INTERFACE ? 'all interfaces' : name}`;
  if (lastUs === 0) return `${capture} has no frames`;
  return `${capture} is silent at that time, and known to have run only from ${formatTime(firstUs)} to ${formatTime(lastUs)}`;
}

function forwardSentences(map: NetworkMap, doubt: Doubt, route: Route): [why: string, cure: string] {
  const router = map.nameOf(route.last.router);
  const unseen = `${router} did not see it ${route.last.sawIt ? 'leave' : 'arrive'}`;
  switch (doubt) {
    case 'unaccounted':
      return [
        `${unseen}, but ${shortfallsAt(route) ?? 'its captures lose frames'}, so it may have gone on`,
        ANOTHER_PACKET,
      ];
    case 'no-accounts':
      return [
        `${unseen}, but these records are too old to say what routers made of packets`,
        'Record again with this release',
      ];
    case 'wrong-clock':
      return [`${unseen} at that time, but a clock seems to be wrong`, 'Correct the clock and trace again'];
    case 'idle-capture':
      return [
        `${unseen}, but ${silenceAt(map, route.last)}`,
        `Either that capture was not running, or the link was silent and the packet was ${route.last.sawIt ? `dropped in ${router}` : `lost on its way to ${router}`}. ` +
          'Capturing again with dumpcap, which writes down when it starts and stops, would settle it',
      ];
    case 'one-witness':
      return [
        `${unseen}, but a link of ${router} was captured in one place only, so the packet may have been lost on that link`,
        `Captures taken on ${router} itself would settle it`,
      ];
    case 'changed-unseen':
      return [
        `${unseen}, but ${router} translates addresses, so if its capture lost the departure, no neighbour would know the packet`,
        'Another packet of the same flow may settle it',
      ];
    case 'own-address':
      return [
        `${unseen}, but it may have been meant for ${router}`,
        `Give ${router}'s addresses in the topology and record again`,
      ];
    case 'reassembled':
      return [
        `${unseen}, but it is a fragment, and ${router} may put fragments together before they are captured`,
        'A backward trace of the whole packet, as its receiver got it, would show whether it arrived',
      ];
    case 'looping':
      return [
        `it went round a routing loop through ${router}, and filters do not count how often`,
        'An ICMP error that quotes it would say where its TTL ran out',
      ];
    case 'off-the-map':
      return [
        `it left ${router} on an interface that has no link in the topology`,
        'Add that link to the topology, and record again',
      ];
    case 'interface-unknown':
      return [
        `${router}'s capture does not say on which interface it left`,
        `Give its interfaces' "index" in the topology and record again`,
      ];
    case 'direction-unknown':
      return [
        `${router}'s captures do not say which way it went`,
        `Give its interfaces' "mac" in the topology and record again`,
      ];
    case 'shared-segment':
    case 'foreign-address':
      return [
        `${router} sent it onto a link where no host has its destination address, and no router saw it`,
        "Give that link's hosts their addresses in the topology and record again",
      ];
    case 'loose-match':
      return ['a router on the way changed it, and what came out may have been another packet like it', ANOTHER_PACKET];
    case 'faint':
      return [`what ${router} saw of it may be a false positive`, ANOTHER_PACKET];
    default:
      return sentencesFor(router, doubt, route);
  }
}

/** For a route whose fate is unknown. */
export function fateNote(map: NetworkMap, route: Route, isOnlyOutcome: boolean): string {
  const [why, cure] = forwardSentences(map, route.doubt ?? 'gap', route);
  return `${isOnlyOutcome ? REASON_LEADS.fate : REASON_LEADS.branch}: ${why}. ${cure}.`;
}
