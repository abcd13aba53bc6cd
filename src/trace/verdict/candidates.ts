// Who may have sent a packet that has no origin: as few nodes as the records allow.
import { Habit, NO_LABEL, TOO_MANY_SENDERS, Trait } from '../../archive/accounts.js';
import { LOCAL_SERIES } from '../../archive/series.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { Route, Visit } from './graph.js';
import type { Walk } from './walk.js';

/** Whether the packet may have come to a router with another key, so that its neighbours' noes mean nothing. */
function mayHaveChanged({ map, request }: Walk, visit: Visit): boolean {
  if (request.lossless && visit.answer?.verdict !== 'no-record') return false;
  const { habits = 0, stranded, skipped, passedOn } = visit.answer?.account ?? {};
  // A packet that left and never arrived may have come in another form: as an arrival that never left or could not be
  // read, or in an unknown tunnel to the router's own address, of which the only sign is what the router passed on.
  const isUnarrived = visit.answer?.sightings.some(({ series }) => series === LOCAL_SERIES);
  if (isUnarrived && (stranded || skipped || passedOn)) return true;
  const { nat, rewrite } = map.topology.nodes[visit.router];
  return !!nat || !!rewrite || !!(habits & Habit.rewrites) || !!map.hasSource(visit.router, visit.key);
}

function mayBeOwn({ map, request }: Walk, visit: Visit): boolean {
  if (visit.vagueArrival || (request.lossless && !visit.isBlindTo(LOCAL_SERIES))) return false;
  const traits = visit.answer?.sightings.find(({ series }) => series === LOCAL_SERIES)?.label ?? NO_LABEL;
  const hasSource = map.hasSource(visit.router, visit.key) ?? !(traits & Trait.addressElsewhere);
  return !(traits & Trait.countedDown) || hasSource;
}

/** The interfaces on which the packet may have come without being seen to. */
function unseenWays({ map, request }: Walk, visit: Visit): number[] {
  const all = [...map.peers[visit.router].keys()];
  const blind = all.filter((at) => visit.isBlindOn(at));
  return visit.vagueArrival || (blind.length === 0 && !request.lossless) ? all : blind;
}

/** Adds a node and all that lie beyond it. */
function addAllFrom(map: NetworkMap, first: number, passed: Set<number>, found: Set<number>): void {
  const queue = [first];
  for (const node of queue) {
    if (passed.size === passed.add(node).size) continue;
    found.add(node);
    if (map.isHost(node)) continue;
    for (const at of map.peers[node].keys()) for (const next of map.neighboursOf(node, at)) queue.push(next.node);
  }
}

function addUnseen(walk: Walk, route: Route, found: Set<number>): void {
  const { map } = walk;
  const passed = new Set(route.nodes);
  const queue = [route.last];
  for (const visit of queue) {
    if (mayBeOwn(walk, visit)) found.add(visit.router);
    const isChanged = !visit.vagueArrival && mayHaveChanged(walk, visit);
    // If the frame's source MAC address was recorded, a host that is known to have another cannot have sent it.
    const isByAnother = ![NO_LABEL, TOO_MANY_SENDERS].includes(visit.vagueArrival?.label ?? NO_LABEL);
    for (const at of unseenWays(walk, visit)) {
      for (const neighbour of map.neighboursOf(visit.router, at)) {
        const { node } = neighbour;
        if (passed.has(node) || (isByAnother && map.hasMac(neighbour))) continue;
        const up = visit.edges.find((edge) => edge.upNode === node && edge.kind === 'link')?.up;
        if (map.isHost(node) || isChanged || !up) addAllFrom(map, node, passed, found);
        else if (up.sawIt || up.answer?.silence || up.answer?.account?.skipped) {
          passed.add(node);
          queue.push(up);
        }
      }
    }
  }
}

/** In the topology's order. */
export function candidatesOf(walk: Walk, routes: readonly Route[]): number[] {
  const found = new Set<number>();
  for (const route of routes) {
    const { suspects, doubt } = route;
    for (const node of suspects) {
      if (walk.map.isHost(node) || ['like-packets', 'twin', 'like-requests', 'faint'].includes(doubt ?? ''))
        found.add(node);
      else addAllFrom(walk.map, node, new Set(route.nodes), found);
    }
    if (
      suspects.length === 0
        ? doubt !== 'off-the-map'
        : doubt === 'loose-match' || doubt === 'faint' || doubt === 'direction-unknown'
    )
      addUnseen(walk, route, found);
  }
  // The noes have ruled everyone out, yet someone sent the packet. Two captures must have lost it, so the neighbours'
  // noes cannot be trusted.
  if (found.size === 0 && !walk.request.lossless) {
    for (const { nodes, last, doubt } of routes) {
      if (doubt !== 'off-the-map') addAllFrom(walk.map, last.router, new Set(nodes.slice(1)), found);
    }
  }
  return [...found].sort((first, second) => first - second);
}
