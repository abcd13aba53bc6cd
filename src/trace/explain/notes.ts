// What a reader should know about a trace, beyond its paths: the likely cause of a miss, and what went unseen.
import { Habit, Trait } from '../../archive/accounts.js';
import { directionOf, interfaceOf, LOCAL_SERIES, seriesName } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import { shellWord } from '../../io/terminal.js';
import { formatCount, formatDuration, formatTime, SECOND_US } from '../../io/units.js';
import { MAX_SKEW_US } from '../../router/query.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { CaptureClock } from '../search/clocks.js';
import type { Finding } from '../search/coordinator.js';
import type { Outcome, Tracer } from '../tracer.js';
import { isCrowd, MAX_SENDERS_A_PORT } from '../verdict/crowds.js';
import { forgesSource, wasSeenWithSource } from '../verdict/forgery.js';
import { isDirected, type Edge, type Visit } from '../verdict/graph.js';
import { ANY_EDGE } from '../verdict/request.js';
import { loopsOf } from '../verdict/route-facts.js';
import { MAX_PATHS } from '../verdict/routes.js';
import type { Verdict } from '../verdict/verdict.js';
import { fateNote } from './fates.js';
import { GAP_WORDS, reasonNote } from './reasons.js';

/** The reader is warned of a path whose chance of being false reaches this. */
const DOUBTFUL_CHANCE = 0.05;
const MAX_REASONS = 5;
/** Few paths are longer, so a TTL above this is an unlikely cause of a miss. */
const LONG_PATH_ROUTERS = 16;

/** For a node whose clock ran `aheadUs` further ahead than is allowed for. */
function offsetCure({ map, coordinator }: Tracer, node: number, aheadUs: number, flags = ''): string {
  const name = map.nameOf(node);
  const extraUs = aheadUs + coordinator.offsetOf(node);
  const totalUs = extraUs + map.topology.nodes[node].clockOffsetUs;
  const flag = `trace with ${flags}--clock-offset ${shellWord(`${name}=${extraUs / SECOND_US}s`)}`;
  return flags
    ? flag
    : `${flag}, or give ${name} "clockOffset: ${totalUs / SECOND_US}s" in the topology and record again`;
}

function captureCure(tracer: Tracer, { node, isStart }: CaptureClock, aheadUs: number): string {
  const { map } = tracer;
  if (map.isHost(node) && !map.isStranger(node))
    return offsetCure(tracer, node, aheadUs, isStart ? '' : `--from ${shellWord(map.nameOf(node))} `);
  // A router's offset moves its records along with the capture.
  const skewUs = Math.ceil((Math.abs(aheadUs) + tracer.skewUs) / SECOND_US) * SECOND_US;
  return skewUs <= MAX_SKEW_US
    ? `trace with --skew ${skewUs / SECOND_US}s`
    : `move its times by ${-aheadUs / SECOND_US} s, as editcap -t does for a pcap`;
}

export function clockNote(tracer: Tracer, router: number): string {
  const offsetUs = tracer.clocks.offsetsUs.get(router) ?? 0;
  const capture = tracer.clocks.captureClocks.get(router);
  const name = tracer.map.nameOf(router);
  const seen = `${name} saw the packet ${formatDuration(Math.abs(offsetUs))} ${offsetUs > 0 ? 'later' : 'earlier'} than expected`;
  if (capture?.isSure) {
    return `${seen}, and other routers agree with it, so the capture's clock is probably wrong: ${captureCure(tracer, capture, -offsetUs)}.`;
  }
  return (
    `${seen}, so a clock is probably wrong. ` +
    (capture ? `If it is the capture's, ${captureCure(tracer, capture, -offsetUs)}. ` : '') +
    `If it is ${name}'s, ${offsetCure(tracer, router, offsetUs)}.`
  );
}

function noRecordNotes({ map }: Tracer, finding: Finding, visits: Visit[]): string[] {
  const { timeUs, start } = finding.walk.request;
  if (visits.length === 0) return [`${start === ANY_EDGE ? 'No host' : map.nameOf(start)} is linked to no router.`];
  if (finding.walk.roots.some((edge) => edge.far && !isDirected(edge.far))) {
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

/** For a forward trace that found nothing to follow. */
function unsentNote(map: NetworkMap, { walk }: Finding, visits: Visit[]): string {
  const { request } = walk;
  const { start, skewUs } = request;
  // A start that was only a guess says nothing about the capture.
  const witness = !request.isHeld ? undefined : walk.visits.find(({ sawIt }) => sawIt);
  if (witness) {
    const way = !witness.parent && witness.sighting(witness.via, Direction.out) ? 'go to' : 'but not coming from';
    const cause = way === 'go to' ? 'the capture holds incoming packets too' : 'say where it was sent with --from';
    return `${map.nameOf(witness.router)} saw it${way === 'go to' ? '' : ','} ${way} ${map.nameOf(start)}: ${cause}.`;
  }
  const asked = request.isHeld ? `${map.nameOf(visits[0].router)} did not see it` : 'No router saw it come from a host';
  return (
    `${asked} within ${formatDuration(skewUs)} of that time. It may have been lost on the first link, or have ` +
    'stayed on its own LAN; if the capture was taken elsewhere, say where with --from.'
  );
}

/** For packets that look like replies, and were linked to no request. */
export function replyNote({ linksReplies }: Tracer['source']): string {
  const cure = linksReplies
    ? "No request was found: a capture may have lost it, or it came from the sender's own LAN."
    : 'Records made with --replies lead on to whoever asked.';
  return `The sender of what looks like a reply may be only a reflector, answering a forged request. ${cure}`;
}

function missNotes(tracer: Tracer, finding: Finding, hopLimit = Infinity): string[] {
  const { map } = tracer;
  const { roots, request } = finding.walk;
  const visits = roots.flatMap((edge) => edge.up ?? []);
  const notes = finding.status === 'no-record' ? noRecordNotes(tracer, finding, visits) : [];

  if (request.isForward)
    return notes.length > 0 || tracer.clocks.blamed(finding).length > 0 ? notes : [unsentNote(map, finding, visits)];

  for (const visit of new Set(visits)) {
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
        : `${router} saw it arrive from ${map.nameOf(peer.node)}, but it was not seen to reach a host in this form. ` +
            (request.isHeld || request.lossless || request.start === ANY_EDGE
              ? ''
              : `If the capture was taken at ${map.nameOf(request.start)}, say so with --from ${shellWord(map.nameOf(request.start))}. `) +
            `If it was dropped or changed on the way, --from ${shellWord(router)} traces it that far.`,
    );
  }
  if (notes.length === 0 && tracer.clocks.blamed(finding).length === 0) {
    const asked = request.start === ANY_EDGE ? 'No edge router saw' : `${map.nameOf(visits[0].router)} did not see`;
    notes.push(
      `${asked} it within ${formatDuration(request.skewUs)} of that time. It may have been dropped on the way, ` +
        'or never have crossed this network; if the capture was taken elsewhere, say where with --from.',
    );
  }
  // The file is one that the archive was replayed from, so the packet did enter the network.
  if (request.enteredUs !== undefined && tracer.clocks.blamed(finding).length === 0) {
    const routers = map.topology.nodes.filter(({ kind }) => kind === 'router').length;
    if (hopLimit <= Math.min(routers, LONG_PATH_ROUTERS) && finding.status !== 'no-record')
      return [`It entered the replay with a TTL of ${hopLimit}, which probably ran out; --forward shows where.`];
    notes.push('The replay may have dropped it; --forward shows where.');
  }
  return notes;
}

function* edgeNotes(map: NetworkMap, edge: Edge): Generator<string> {
  const { up, near, far, kind, upNode, downNode, downInterface } = edge;
  if (kind !== 'local' && ((near && !isDirected(near)) || (far && !isDirected(far)))) {
    yield 'Some captures do not say which way packets went; the direction is taken from where the trace began.';
  }
  if (edge.exact && up?.isCoarse) {
    yield (
      `${map.nameOf(upNode)} saw these bytes cut into other packets than ${map.nameOf(downNode)} did (offload or ` +
      'reassembly), so the trace follows that part of the flow.'
    );
  }
  if (edge.down?.isForward || up?.isForward) return;
  if (kind === 'local' && (near?.label ?? 0) & Trait.relayed)
    yield `${map.nameOf(upNode)} opened this connection just after it accepted one, so it may be a proxy. Its log would say for whom.`;
  const blind =
    up?.sawIt && up.answer?.unwatched.filter((each) => each !== LOCAL_SERIES && directionOf(each) === Direction.in);
  if (up && blind && blind.length > 0) {
    yield `${map.nameOf(up.router)} has no record for ${blind.map((series) => seriesName(map.topology.nodes[up.router], series)).join(', ')}.`;
  }
  if (kind !== 'host' || (map.peers[downNode][downInterface]?.node === upNode && !((near?.habits ?? 0) & Habit.shared)))
    return;
  if (
    !map.isStranger(upNode) &&
    map.peers[upNode].some((peer) => peer?.node === downNode) &&
    !map.peers[downNode][downInterface]
  )
    return;
  const place = `${map.nameOf(downNode)} ${map.topology.nodes[downNode].interfaces[downInterface].name}`;
  if (map.isStranger(upNode))
    yield `The topology lists nobody with the sender's MAC address at ${place}, so it goes by that address. It may be a router.`;
  yield `The sender is known by its MAC address, which another host on the segment at ${place} could forge.`;
}

/** For a verdict that has paths. No sentence has a figure of its own, so that a summary can count them. */
export function pathNotes(map: NetworkMap, verdict: Verdict): string[] {
  const { routes } = verdict;
  const unsettled = routes.filter((route) => route.gap);
  const notes = new Set(
    unsettled
      .slice(0, MAX_REASONS)
      .map((route) => (verdict.fate ? fateNote : reasonNote)(map, route, unsettled.length === routes.length)),
  );
  for (const route of routes) for (const edge of route.edges) for (const note of edgeNotes(map, edge)) notes.add(note);
  for (const { router, answer } of verdict.walk.visits) {
    for (const { series } of answer?.sightings.filter(isCrowd) ?? []) {
      notes.add(
        `More than ${MAX_SENDERS_A_PORT} MAC addresses sent this packet at ${map.nameOf(router)} ` +
          `${seriesName(map.topology.nodes[router], series)}. That is the limit for one port, so the trace goes by the port alone.`,
      );
    }
  }
  for (const loop of loopsOf(verdict)) {
    const names = [...loop, loop[0]].map((node) => map.nameOf(node));
    notes.add(`It went round a routing loop, ${names.join(' > ')}, at least once. The path leaves that out.`);
  }
  if (routes.some((route) => route.falsePositiveChance >= DOUBTFUL_CHANCE)) {
    notes.add(
      `The filters are too full to be sure: a path may be false with a chance of over ${100 * DOUBTFUL_CHANCE} %.`,
    );
  }
  if (
    routes.length > 1 &&
    !verdict.fate &&
    verdict.status === 'traced' &&
    routes.some(({ nodes }) => nodes.join() !== routes[0].nodes.join())
  ) {
    notes.add(
      'There is more than one path: identical packets took each, or some are false positives. The chances do not ' +
        'say which, since a busy sender fills its own filters.',
    );
  }
  if (verdict.truncated) notes.add(`There may be more paths; at most ${formatCount(MAX_PATHS)} are listed.`);
  return [...notes];
}

/** False only if `pathNotes` would have nothing to say, which is quicker to find out. */
export function hasPathNotes({ walk, routes }: Verdict): boolean {
  if (routes.length !== 1 || walk.request.isForward) return routes.length > 0;
  const [{ edges, gap, falsePositiveChance }] = routes;
  if (gap || falsePositiveChance >= DOUBTFUL_CHANCE || walk.visits.length !== edges.length - 1) return true;
  if (walk.visits.some(({ answer }) => answer?.sightings.some(isCrowd))) return true;
  const { upNode, downNode, downInterface } = edges[edges.length - 1];
  const isPlain = ({ near, far, down }: Edge): boolean =>
    isDirected(near ?? far) &&
    !((near?.habits ?? 0) & Habit.shared) &&
    (!down || (down.edges.length === 1 && down.answer?.unwatched.length === 0));
  return !edges.every(isPlain) || walk.map.peers[downNode][downInterface]?.node !== upNode;
}

export function notesOn(tracer: Tracer, outcome: Pick<Outcome, 'subject' | 'finding' | 'errorFinding'>): string[] {
  const { finding, errorFinding, subject } = outcome;
  if (!finding) return [subject.fault ?? ''];
  const notes = tracer.clocks.blamed(finding).map((router) => clockNote(tracer, router));
  if (errorFinding === finding) notes.push('The ICMP error itself was not found, so there is no place to start from.');
  else if (errorFinding) {
    const sender = tracer.map.nameOf(finding.walk.request.start);
    notes.push(`This is the packet that the frame quotes. The ICMP error was traced to ${sender}.`);
  }
  const holder = finding.routes.find((route) => forgesSource(tracer.map, route) === null && wasSeenWithSource(route));
  if (holder && !holder.gap && !finding.fate && tracer.map.hasAddresses(holder.nodes[0])) {
    const name = tracer.map.nameOf(holder.nodes[0]);
    notes.push(`${name} announced the source address or got packets for it, so it is not called forged.`);
  }
  if (finding.routes.length > 0) return [...notes, ...pathNotes(tracer.map, finding)];
  return [...notes, ...missNotes(tracer, finding, subject.hopLimit)];
}
