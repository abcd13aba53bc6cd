// Whether a packet that a router did not see arrive, or leave, may have crossed a link while nobody was capturing there.
import type { Captured } from '../../archive/accounts.js';
import { ANY_INTERFACE, directionOf, interfaceOf } from '../../archive/series.js';
import { Direction } from '../../capture/batch.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { Visit } from './graph.js';

/** The capture of one direction of an interface, if nothing shows that it was running. */
export function silentCapture({ answer }: Visit, at: number, direction: Direction): Captured | undefined {
  return answer?.account?.silent?.find(
    ([series]) =>
      [at, ANY_INTERFACE].includes(interfaceOf(series)) &&
      (directionOf(series) === direction || directionOf(series) === Direction.unknown),
  );
}

function isRunning(visit: Visit, at: number, direction: Direction): boolean {
  const account = visit.answer?.account;
  const isIdle = account?.idle?.some((each) => each === at || each === ANY_INTERFACE);
  return !!account && !isIdle && !silentCapture(visit, at, direction);
}

/** Whether an exit was captured up to the last arrival. Clocks differ, so that packet may seem to come after both ends. */
function outlastsEntry(visit: Visit, at: number): boolean {
  const [entry, exit] = [silentCapture(visit, visit.via, Direction.in), silentCapture(visit, at, Direction.out)];
  return visit.sawIt && !!entry && !!exit && exit[1] < entry[2] && exit[2] >= entry[2];
}

/** By router: a number for each other node, the same for those that can reach each other without that router. */
const sidesByMap = new WeakMap<NetworkMap, Map<number, Int32Array>>();

function sidesOf(map: NetworkMap, router: number): Int32Array {
  const known = sidesByMap.get(map) ?? new Map<number, Int32Array>();
  let sides = known.get(router);
  if (sides) return sides;
  sides = new Int32Array(map.peers.length).fill(-1);
  sidesByMap.set(map, known.set(router, sides));
  for (const first of map.peers[router]) {
    const queue = first ? [first.node] : [];
    for (const node of queue) {
      if (node === router || sides[node] >= 0) continue;
      sides[node] = queue[0];
      for (const peer of map.peers[node]) if (peer) queue.push(peer.node);
    }
  }
  return sides;
}

/** Whether a neighbour may be the packet's destination, or on a way there. */
function mayLeadOn(map: NetworkMap, { router, key }: Visit, node: number): boolean {
  const owner = map.ownerOfDestination(key);
  if (owner < 0 || map.hasDestination(node, key)) return true;
  if (map.isHost(node)) return false;
  const sides = sidesOf(map, router);
  return sides[owner] < 0 || sides[owner] === sides[node];
}

/**
 * The interface by which the packet may have left unseen. A silent capture does not count if the packet would have been
 * seen further on: otherwise no drop beside an idle link could ever be known. `behind` are the routers on the way here.
 */
function unwatchedExit(map: NetworkMap, visit: Visit, behind: readonly number[]): number | undefined {
  const wouldShow = (node: number): boolean =>
    visit.edges.some(({ up, upNode, upInterface }) => {
      if (upNode !== node || up?.answer?.verdict !== 'no' || up.answer.silence) return false;
      if (!up.answer.account || isRunning(up, upInterface, Direction.in)) return true;
      if (map.hasDestination(node, up.key)) return false;
      // The search ends after two noes in a row, and so does the doubt.
      return !up.expanded || unwatchedExit(map, up, [...behind, visit.router]) === undefined;
    });
  const mayTakeIt = (node: number): boolean =>
    !behind.includes(node) && mayLeadOn(map, visit, node) && !wouldShow(node);
  const exit = map.peers[visit.router].findIndex(
    (_, at) =>
      at !== visit.via &&
      !isRunning(visit, at, Direction.out) &&
      !outlastsEntry(visit, at) &&
      map.neighboursOf(visit.router, at).some(({ node }) => mayTakeIt(node)),
  );
  return exit < 0 ? undefined : exit;
}

/** The interface on which a router's captures may have missed the packet because they were not running, if any. */
export function unwatchedWay(map: NetworkMap, visit: Visit): number | undefined {
  if (visit.sawIt) return unwatchedExit(map, visit, []);
  return isRunning(visit, visit.via, Direction.in) ? undefined : visit.via;
}
