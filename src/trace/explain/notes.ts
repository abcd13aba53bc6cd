// What a reader should know about a trace, beyond its paths: the likely cause of a miss, and what went unseen.
import { ANY_INTERFACE, directionOf, interfaceOf, LOCAL_SERIES, seriesName } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import { shellWord } from '../../io/terminal.js';
import { formatChance, formatCount, formatDuration, formatTime } from '../../io/units.js';
import type { Finding } from '../verdict/conclusion.js';
import { MAX_PATHS } from '../verdict/routes.js';
import { isDirected, type GapReason, type Visit } from '../search/graph.js';
import { ANY_EDGE } from '../search/search.js';
import type { Outcome, Tracer } from '../tracer.js';

const ETHERNET_MTU = 1500;
const DOUBTFUL_CHANCE = 0.05;

/** Each follows the router's name. */
export const GAP_WORDS: Record<GapReason, string> = {
  'not-recording': 'does not record',
  'not-watched': 'has no record of that time',
  expired: 'has dropped its pages for that time',
  damaged: 'has damaged records for that time',
  'no-answer': 'did not answer',
  'not-seen': 'did not see the packet, though its neighbour saw it come from there',
  'not-seen-entering':
    'saw the packet leave, but nothing confirms where it came from; a capture lost it, or this is a false positive',
  'not-seen-leaving':
    'did not see the packet leave, though its neighbour saw it come from there; a capture may have lost it',
  'interface-unknown': 'has a capture that does not say on which interface the packet arrived',
  'direction-unknown': 'has captures that do not say which way the packet went',
  'off-the-map': 'got the packet on an interface that has no link in the topology',
  'query-limit': 'is where the trace stopped, since too many routers said yes',
};

export function clockNote({ map, clocks, coordinator }: Tracer, router: number): string {
  const offsetUs = clocks.offsetsUs.get(router) ?? 0;
  const name = map.nameOf(router);
  const extraUs = offsetUs + coordinator.offsetOf(router);
  const totalUs = extraUs + map.topology.nodes[router].clockOffsetUs;
  return (
    `${name} saw the packet ${formatDuration(Math.abs(offsetUs))} ${offsetUs > 0 ? 'later' : 'earlier'} than ` +
    `expected, so a clock is probably wrong. If it is ${name}'s, trace with --clock-offset ` +
    `${shellWord(`${name}=${extraUs / 1e6}s`)}, or give ${name} "clockOffset: ${totalUs / 1e6}s" in the topology ` +
    `and record again.`
  );
}

function noRecordNotes({ map }: Tracer, finding: Finding, visits: Visit[]): string[] {
  const { timeUs, start } = finding.search.request;
  if (visits.length === 0) return [`${start === ANY_EDGE ? 'No host' : map.nameOf(start)} is linked to no router.`];
  if (finding.search.roots.some((edge) => edge.far && !isDirected(edge.far))) {
    return ['Routers saw it, but their captures do not say which way it went; say where it arrived with --from.'];
  }
  const silent = visits.find((visit) => visit.answer?.silence);
  if (!silent?.answer?.silence) return [];
  const { silence, nearest } = silent.answer;
  const note = `No record covers ${formatTime(timeUs)}: ${map.nameOf(silent.router)} ${GAP_WORDS[silence]}.`;
  return [
    nearest ? `${note} Its nearest records run from ${formatTime(nearest[0])} to ${formatTime(nearest[1])}.` : note,
  ];
}

function missNotes(tracer: Tracer, { subject }: Outcome, finding: Finding): string[] {
  const { map, source } = tracer;
  const { roots, request } = finding.search;
  const visits = roots.flatMap((edge) => edge.up ?? []);
  const notes = finding.status === 'no-record' ? noRecordNotes(tracer, finding, visits) : [];

  for (const visit of visits) {
    const arrival = visit.answer?.sightings.find(
      ({ series, falsePositiveChance }) =>
        series !== LOCAL_SERIES && directionOf(series) === Direction.in && falsePositiveChance < DOUBTFUL_CHANCE,
    );
    const peer = arrival && map.peers[visit.router][interfaceOf(arrival.series)];
    if (!peer || notes.length > 2) continue;
    const router = map.nameOf(visit.router);
    notes.push(
      peer.node === request.start
        ? `${router} saw it come from ${map.nameOf(peer.node)}, not go to it: the capture holds outgoing packets too.`
        : `${router} saw it arrive from ${map.nameOf(peer.node)}, but it was not seen to reach a host in this form: ` +
            `it was dropped or changed on the way. To trace it that far, use --from ${shellWord(router)}.`,
    );
  }
  const mtus = roots.map((edge) => map.peers[edge.downNode][edge.downInterface]?.link.mtu);
  const mtu = Math.max(0, ...mtus.map((each) => each ?? (source.simulated ? Infinity : ETHERNET_MTU)));
  if (finding.status === 'not-seen' && subject.totalBytes > mtu) {
    notes.push(
      `At ${formatCount(subject.totalBytes)} bytes it is larger than the link's MTU of ${formatCount(mtu)}, so it ` +
        'probably crossed in pieces that the capturing host joined (GRO, TSO or reassembly). Capture again after ' +
        '"ethtool -K IFACE gro off lro off tso off", or trace one of the fragments.',
    );
  }
  if (notes.length === 0 && tracer.clocks.blamed(finding).length === 0) {
    const asked = request.start === ANY_EDGE ? 'No edge router saw' : `${map.nameOf(visits[0].router)} did not see`;
    notes.push(
      `${asked} it within ${formatDuration(request.skewUs)} of that time. It may have been dropped on the way, ` +
        'or never have crossed this network; if the capture was taken elsewhere, say where with --from.',
    );
  }
  return notes;
}

function isPlainlyOwn(map: Tracer['map'], { router, key }: Visit): boolean {
  return map.hasAddresses(router) && !map.disowns(router, key) && !map.topology.nodes[router].nat;
}

function pathNotes({ map, source }: Tracer, finding: Finding): string[] {
  const notes = new Set<string>();
  const { nodes } = map.topology;
  for (const route of finding.routes) {
    for (const { up, near, far, transform, kind, downNode } of route.edges) {
      if (kind !== 'local' && [near, far].some((each) => each && !isDirected(each))) {
        notes.add(
          'Some captures do not say which way packets went; the direction is taken from where the trace began.',
        );
      }
      if (transform?.kind === 'rewrite' && transform.ambiguous) {
        notes.add(`${map.nameOf(downNode)} translated several like packets at once; any of them may be this one.`);
      }
      const blind =
        up?.sawIt && up.answer?.unwatched.filter((each) => each !== LOCAL_SERIES && directionOf(each) === Direction.in);
      if (up && blind && blind.length > 0) {
        const names = blind.map((series) => seriesName(nodes[up.router], series)).join(', ');
        notes.add(`${map.nameOf(up.router)} has no record for ${names}.`);
      }
    }
    const entry = route.edges.at(-1);
    if (entry?.kind === 'host' && entry.near && interfaceOf(entry.near.series) === ANY_INTERFACE) {
      notes.add(
        `${map.nameOf(entry.downNode)}'s capture does not name interfaces. ${map.nameOf(entry.upNode)} is the origin ` +
          'because no other neighbour was seen to send the packet; a capture that dropped it would look the same.',
      );
    }
    const isOwn = !route.gap && route.nodes[0] === route.last.router;
    if (isOwn && !source.simulated && !isPlainlyOwn(map, route.last)) {
      notes.add(
        `${map.nameOf(route.last.router)} is the origin because the packet left it and was not seen to enter; a ` +
          'capture that dropped the packet would look the same.',
      );
    }
  }
  const worst = Math.max(...finding.routes.map((route) => route.falsePositiveChance));
  if (worst >= DOUBTFUL_CHANCE) {
    notes.add(`The filters are too full to be sure: a path may be false with a chance of ${formatChance(worst)}.`);
  }
  if (finding.routes.length > 1 && finding.status === 'traced') {
    notes.add(
      'There is more than one path: identical packets took each, or some are false positives. The chances do not ' +
        'say which, since a busy sender fills its own filters.',
    );
  }
  if (finding.truncated) notes.add(`There may be more paths; at most ${formatCount(MAX_PATHS)} are listed.`);
  return [...notes];
}

export function notesOn(tracer: Tracer, outcome: Outcome): string[] {
  const { finding, errorFinding, subject } = outcome;
  if (!finding) return [subject.fault ?? ''];
  const notes = tracer.clocks.blamed(finding).map((router) => clockNote(tracer, router));
  if (errorFinding === finding) notes.push('The ICMP error itself was not found, so there is no place to start from.');
  else if (errorFinding) {
    const sender = tracer.map.nameOf(finding.search.request.start);
    notes.push(`This is the packet that the frame quotes. The ICMP error was traced to ${sender}.`);
  }
  return [
    ...notes,
    ...(finding.routes.length === 0 ? missNotes(tracer, outcome, finding) : pathNotes(tracer, finding)),
  ];
}
