// From a finding, which speaks in indexes, to a trace, which speaks in names.
import { NO_LABEL, TOO_MANY_SENDERS } from '../../archive/accounts.js';
import { seriesName } from '../../archive/series.js';
import { isCoarse } from '../../digest/coarse-key.js';
import { Protocol, read16, type IpLayout } from '../../digest/ip-layout.js';
import { layoutOf } from '../../digest/key.js';
import { formatTime } from '../../io/units.js';
import { formatAddress, formatMac } from '../../topology/address.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { Finding } from '../search/coordinator.js';
import { protocolName } from '../selection.js';
import type { Confirmation, Outcome, Tracer } from '../tracer.js';
import { type Edge, isHop, type Route, type Visit } from '../verdict/graph.js';
import { isReflected } from '../verdict/reply.js';
import type { TraceRequest } from '../verdict/request.js';
import { isForged, sourceOwnerOf } from '../verdict/forgery.js';
import { possibleEntriesOf, gapsOf, loopsOf, transitUsOf } from '../verdict/route-facts.js';
import { notesOn } from './notes.js';
import type { End, Entry, Hop, LoggedQuery, PacketAddresses, Trace, TransformStep } from './result.js';

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

function addressesOf(key: Uint8Array): PacketAddresses {
  const packet = layoutOf(key);
  return {
    source: formatAddress(packet.source()),
    destination: formatAddress(packet.destination()),
    ...(packet.hasPorts && { sourcePort: read16(key, packet.dataAt), destinationPort: read16(key, packet.dataAt + 2) }),
  };
}

function hopOf(map: NetworkMap, edge: Edge, timeUs: number, { lossless, isForward }: TraceRequest): Hop {
  const up = { node: edge.upNode, at: edge.upInterface, sighting: edge.far };
  const down = { node: edge.downNode, at: edge.downInterface, sighting: edge.near };
  const [from, to] = isForward ? [down, up] : [up, down];
  const interfaceName = ({ node, at }: typeof up): string => map.topology.nodes.at(node)?.interfaces[at]?.name ?? '';
  const page = lossless ? undefined : (to.sighting ?? from.sighting);
  return {
    from: map.nameOf(from.node),
    fromInterface: interfaceName(from),
    to: map.nameOf(to.node),
    toInterface: interfaceName(to),
    time: formatTime(timeUs),
    ...(page && { earliestTime: formatTime(page.startUs), latestTime: formatTime(page.endUs) }),
    seenBy: from.sighting && to.sighting ? 'both' : from.sighting ? 'sender' : to.sighting ? 'receiver' : 'neither',
    falsePositiveChance: edge.falsePositiveChance ?? null,
  };
}

function entriesOf(map: NetworkMap, route: Route): Entry[] {
  const portOf = (router: number, at: number): Entry => ({
    router: map.nameOf(router),
    interface: map.topology.nodes[router].interfaces[at]?.name ?? '',
  });
  const { entry, last } = route;
  const possible = possibleEntriesOf(map, route).map((at) => ({ ...portOf(last.router, at), possible: true as const }));
  if (!entry) return possible;
  const mac = entry.near?.label ?? NO_LABEL;
  const hasMac = mac !== NO_LABEL && mac !== TOO_MANY_SENDERS;
  return [{ ...portOf(entry.downNode, entry.downInterface), ...(hasMac && { mac: formatMac(mac) }) }, ...possible];
}

/** In the packet's order, without a link that it is not known to have crossed. */
function edgesOf({ edges, nodes, fate }: Route): Edge[] {
  if (!fate) return edges.toReversed();
  return edges.filter(isHop).length < nodes.length ? edges : edges.slice(0, -1);
}

/** What a router did, read off the keys on either side of it. */
function rewritesOf(router: string, beforeKey: Uint8Array, afterKey: Uint8Array): TransformStep[] {
  const [before, after] = [addressesOf(beforeKey), addressesOf(afterKey)];
  const [was, is] = [layoutOf(beforeKey), layoutOf(afterKey)];
  const changed = (address: 'source' | 'destination'): boolean => {
    const [oldPort, newPort] = [before[`${address}Port`], after[`${address}Port`]];
    return (
      before[address] !== after[address] || (oldPort !== undefined && newPort !== undefined && oldPort !== newPort)
    );
  };
  const kinds: TransformStep['kind'][] = [];
  const dataBytes = (packet: IpLayout): number => packet.payloadBytes - (packet.dataAt - packet.payloadAt);
  const growth = isCoarse(afterKey) ? 0 : dataBytes(is) - dataBytes(was);
  if (was.isFragment && growth > 0) kinds.push('reassemble');
  if (changed('destination')) kinds.push('destination-nat');
  if (changed('source')) kinds.push('source-nat');
  if (is.isFragment && growth < 0) kinds.push('fragment');
  const isSegment = (packet: IpLayout): boolean =>
    packet.protocol === Protocol.tcp && !packet.isFragment && packet.hasHeader(13);
  const headerBytes = ({ bytes, dataAt }: IpLayout): number => (bytes[dataAt + 12] >> 4) * 4;
  if (growth !== 0 && isSegment(was) && isSegment(is) && growth !== headerBytes(is) - headerBytes(was))
    kinds.push('resegment');
  return (kinds.length > 0 ? kinds : ['rewrite' as const]).map((kind) => ({ router, kind, before, after }));
}

function tunnelStepsOf(router: string, visit: Visit, wanted: 'encapsulate' | 'decapsulate'): TransformStep[] {
  return (visit.answer?.transforms ?? []).flatMap((transform) => {
    if (transform.kind !== wanted) return [];
    const inner = addressesOf(visit.key);
    const outer = { source: formatAddress(transform.source), destination: formatAddress(transform.destination) };
    const [before, after] = wanted === 'encapsulate' ? [inner, outer] : [outer, inner];
    return [{ router, kind: wanted, before, after, tunnel: transform.tunnel }];
  });
}

/** In the order in which they happened. */
function transformsOf(map: NetworkMap, edges: Edge[]): TransformStep[] {
  return edges.flatMap(({ up, down, transform }) => {
    if (!up) return [];
    const router = map.nameOf(up.router);
    return [
      ...(transform && down && up.isForward ? rewritesOf(router, down.key, up.key) : []),
      ...tunnelStepsOf(router, up, 'decapsulate'),
      ...tunnelStepsOf(router, up, 'encapsulate'),
      ...(transform && down && !up.isForward ? rewritesOf(router, up.key, down.key) : []),
    ];
  });
}

function logOf(map: NetworkMap, { search }: Finding): LoggedQuery[] {
  return (search.log ?? []).map(({ visit, answer, after }, at) => {
    const node = map.topology.nodes[visit.router];
    return {
      number: search.number,
      step: at + 1,
      router: node.name,
      after: map.nameOf(after),
      key: hex(visit.key),
      elapsedUs: Math.abs(visit.elapsedUs),
      answer: answer.verdict,
      sightings: answer.sightings.map(({ series, falsePositiveChance, startUs, endUs }) => ({
        series: seriesName(node, series),
        falsePositiveChance,
        firstTime: formatTime(startUs),
        lastTime: formatTime(endUs),
      })),
      unwatched: answer.unwatched.map((series) => seriesName(node, series)),
      upstreamKeys: answer.transforms.flatMap((each) => (each.kind === 'rewrite' ? [hex(each.key)] : [])),
      ...(answer.silence && { reason: answer.silence }),
    };
  });
}

function distinct<Item>(items: Item[], nameOf: (item: Item) => string = JSON.stringify): Item[] {
  if (items.length < 2) return items;
  const names = new Set<string>();
  return items.filter((item) => names.size < names.add(nameOf(item)).size);
}

/** From each edge to the end of its first route. A visit's own elapsed time may be that of another way to it. */
function elapsedTimes({ routes }: Finding): Map<Edge, number> {
  const times = new Map<Edge, number>();
  for (const route of routes) {
    let elapsedUs = 0;
    for (const edge of route.edges) {
      if (!times.has(edge)) times.set(edge, route.fate ? -elapsedUs - edge.delayUs : elapsedUs);
      elapsedUs += edge.delayUs;
    }
  }
  return times;
}

export function endOf(map: NetworkMap, { nodes, last, gap, fate = 'unknown' }: Route): End {
  const node = map.nameOf(nodes[nodes.length - 1]);
  return fate === 'lost' || (gap && !last.sawIt) ? { fate, node, next: map.nameOf(last.router) } : { fate, node };
}

/** All of a trace that follows from the finding alone. */
export function describeFinding(
  map: NetworkMap,
  finding: Finding,
  confirmation?: Confirmation,
): Omit<Trace, 'packet' | 'time' | 'notes'> {
  const { walk, search, status, fate } = finding;
  const { key, enteredUs } = walk.request;
  const nameOf = (node: number): string => map.nameOf(node);
  const reached = finding.routes.find((route) => !route.gap);
  const timeUs = enteredUs !== undefined && reached ? enteredUs + transitUsOf(reached) : walk.request.timeUs;
  const routes = distinct(finding.routes, (route) => `${route.nodes.join()}${route.fate ?? ''}`);
  const origins = [...new Set(routes.filter((route) => !route.gap && !fate).map((route) => route.nodes[0]))];
  const owners = (fate ? [] : routes).map((route) => sourceOwnerOf(map, route));
  const owner = owners.find((each, at) => each === routes[at].nodes[0]) ?? owners.at(0) ?? map.ownerOfSource(key);
  const edges = [...new Set(finding.routes.flatMap(edgesOf))];
  const elapsedUs = elapsedTimes(finding);
  const hops = edges.filter(isHop).map((edge) => hopOf(map, edge, timeUs - (elapsedUs.get(edge) ?? 0), walk.request));
  if (confirmation) edges.filter(isHop).forEach((edge, at) => Object.assign(hops[at], confirmation.hops.get(edge)));
  const reasons = finding.routes.flatMap(({ last, doubt }) =>
    doubt ? [{ router: nameOf(last.router), rule: doubt }] : [],
  );
  return {
    status,
    origins: origins.map(nameOf),
    candidates: finding.candidates.map(nameOf),
    entries: distinct(finding.routes.flatMap((route) => entriesOf(map, route))),
    reasons: distinct(reasons),
    paths: routes.map((route) => route.nodes.map(nameOf)),
    falsePositiveChances: routes.map((route) => route.falsePositiveChance),
    ...addressesOf(key),
    protocol: protocolName(layoutOf(key).protocol),
    sourceOwner: owner < 0 ? null : map.nameOf(owner),
    forged: isForged(map, finding),
    hops: finding.routes.length > 1 ? distinct(hops) : hops,
    gaps: gapsOf(finding).map((gap) => ({ ...gap, router: map.nameOf(gap.router) })),
    transforms: distinct(transformsOf(map, edges)),
    loops: distinct(loopsOf(finding).map((loop) => loop.map(nameOf))),
    ...(fate && { fate, ends: routes.map((route) => endOf(map, route)) }),
    queries: search.queries,
    ...(search.log && { log: logOf(map, finding) }),
  };
}

function describeRequest(tracer: Tracer, { subject, confirmation }: Outcome, finding: Finding): Trace {
  const notes = notesOn(tracer, { subject, finding, errorFinding: undefined });
  const time = formatTime(finding.walk.request.timeUs);
  return { packet: subject.frame, ...describeFinding(tracer.map, finding, confirmation), time, notes };
}

export function describe(tracer: Tracer, outcome: Outcome): Trace {
  const { map } = tracer;
  const { subject, finding, requestFinding, confirmation } = outcome;
  const notes = [...notesOn(tracer, outcome), ...(confirmation?.notes ?? [])];
  const { frame: packet, sourcePort, destinationPort } = subject;
  const time = formatTime(subject.timeUs);
  if (finding) {
    // The shortest keys end before the ports.
    return {
      packet,
      ...describeFinding(map, finding, confirmation),
      ...(sourcePort >= 0 && { sourcePort, destinationPort }),
      time,
      notes,
      ...(requestFinding && {
        reflected: isReflected(finding, requestFinding),
        request: describeRequest(tracer, outcome, requestFinding),
      }),
    };
  }
  const nothing = {
    origins: [],
    candidates: [],
    entries: [],
    reasons: [],
    paths: [],
    falsePositiveChances: [],
    hops: [],
    gaps: [],
    transforms: [],
    loops: [],
    ...(tracer.isForward && { fate: 'unknown' as const, ends: [] }),
  };
  return { packet, status: 'untraceable', ...nothing, sourceOwner: null, forged: null, queries: 0, time, notes };
}
