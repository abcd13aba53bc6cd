// From a finding, which speaks in indexes, to a trace, which speaks in names.
import { seriesName } from '../../archive/series.js';
import { read16 } from '../../digest/ip-layout.js';
import { layoutOf } from '../../digest/key.js';
import { formatTime } from '../../io/units.js';
import { formatAddress } from '../../topology/address.js';
import type { Finding } from '../verdict/conclusion.js';
import { type Edge, isHop, type Visit } from '../search/graph.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { Hop, LoggedQuery, PacketAddresses, Trace, TransformStep } from './result.js';
import { delayUsOf, gapsOf, isForged, sourceOwnerOf, transitUsOf } from '../verdict/route-facts.js';
import { protocolName } from '../selection.js';
import type { Subject } from '../subject.js';

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

function addressesOf(key: Uint8Array): PacketAddresses {
  const packet = layoutOf(key);
  return {
    source: formatAddress(packet.source()),
    destination: formatAddress(packet.destination()),
    ...(packet.hasPorts && { sourcePort: read16(key, packet.dataAt), destinationPort: read16(key, packet.dataAt + 2) }),
  };
}

function hopOf(map: NetworkMap, edge: Edge, timeUs: number): Hop {
  const [from, to] = [map.topology.nodes[edge.upNode], map.topology.nodes[edge.downNode]];
  return {
    from: from.name,
    fromInterface: from.interfaces[edge.upInterface].name,
    to: to.name,
    toInterface: to.interfaces[edge.downInterface].name,
    time: formatTime(timeUs),
    seenBy: edge.near && edge.far ? 'both' : edge.far ? 'sender' : edge.near ? 'receiver' : 'neither',
    falsePositiveChance: edge.falsePositiveChance ?? null,
  };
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
  if (was.isFragment && is.payloadBytes > was.payloadBytes) kinds.push('reassemble');
  if (changed('destination')) kinds.push('destination-nat');
  if (changed('source')) kinds.push('source-nat');
  if (is.isFragment && is.payloadBytes < was.payloadBytes) kinds.push('fragment');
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
      ...tunnelStepsOf(router, up, 'decapsulate'),
      ...tunnelStepsOf(router, up, 'encapsulate'),
      ...(transform && down ? rewritesOf(router, up.key, down.key) : []),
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
      elapsedUs: visit.elapsedUs,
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
function elapsedTimes(map: NetworkMap, { routes }: Finding): Map<Edge, number> {
  const times = new Map<Edge, number>();
  for (const route of routes) {
    let elapsedUs = 0;
    for (const edge of route.edges) {
      if (!times.has(edge)) times.set(edge, elapsedUs);
      elapsedUs += delayUsOf(map, edge);
    }
  }
  return times;
}

/** All of a trace that follows from the finding alone. */
export function describeFinding(map: NetworkMap, finding: Finding): Omit<Trace, 'packet' | 'time' | 'notes'> {
  const { search, status } = finding;
  const { key, enteredUs } = search.request;
  const reached = finding.routes.find((route) => !route.gap);
  const timeUs = enteredUs !== undefined && reached ? enteredUs + transitUsOf(map, reached) : search.request.timeUs;
  const routes = distinct(finding.routes, (route) => route.nodes.join());
  const origins = [...new Set(routes.filter((route) => !route.gap).map((route) => route.nodes[0]))];
  const owner = routes.length > 0 ? sourceOwnerOf(map, routes[0]) : map.ownerOfSource(key);
  const edges = [...new Set(finding.routes.flatMap((route) => route.edges.toReversed()))];
  const elapsedUs = elapsedTimes(map, finding);
  const hops = edges.filter(isHop).map((edge) => hopOf(map, edge, timeUs - (elapsedUs.get(edge) ?? 0)));
  return {
    status,
    origins: origins.map((node) => map.nameOf(node)),
    paths: routes.map((route) => route.nodes.map((node) => map.nameOf(node))),
    falsePositiveChances: routes.map((route) => route.falsePositiveChance),
    ...addressesOf(key),
    protocol: protocolName(layoutOf(key).protocol),
    sourceOwner: owner < 0 ? null : map.nameOf(owner),
    forged: isForged(finding, owner),
    hops: finding.routes.length > 1 ? distinct(hops) : hops,
    gaps: gapsOf(finding).map((gap) => ({ ...gap, router: map.nameOf(gap.router) })),
    transforms: distinct(transformsOf(map, edges)),
    queries: search.queries,
    ...(search.log && { log: logOf(map, finding) }),
  };
}

export function describe(map: NetworkMap, subject: Subject, finding: Finding | undefined, notes: string[]): Trace {
  const { frame: packet, sourcePort, destinationPort } = subject;
  const time = formatTime(subject.timeUs);
  if (finding) {
    // The shortest keys end before the ports.
    return {
      packet,
      ...describeFinding(map, finding),
      ...(sourcePort >= 0 && { sourcePort, destinationPort }),
      time,
      notes,
    };
  }
  const nothing = { origins: [], paths: [], falsePositiveChances: [], hops: [], gaps: [], transforms: [] };
  return { packet, status: 'untraceable', ...nothing, sourceOwner: null, forged: null, queries: 0, time, notes };
}
