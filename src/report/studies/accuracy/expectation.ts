// What theory expects of one trace, given the paths that its packet really took.
import { eitherChance } from '../../../filter/maths.js';
import type { NetworkMap } from '../../../topology/network-map.js';
import type { Scenario } from './scenario.js';

/**
 * The series in which a single false positive makes a false origin: the `local` series of each router on the way, and
 * its arrivals from each host that is not an end of a true path. Any other mistake needs at least two.
 */
function loneWitnesses(map: NetworkMap, paths: number[][]): number {
  const nodes = new Set<number>();
  for (const path of paths) for (const node of path) nodes.add(node);
  let count = 0;
  for (const node of nodes) {
    if (map.isHost(node)) continue;
    count++;
    for (const peer of map.peers[node]) if (peer && map.isHost(peer.node) && !nodes.has(peer.node)) count++;
  }
  return count;
}

/**
 * That some router on the way looks in the wrong pages. Past the skew, a fast clock loses the packets at one end of a
 * page, and a slow one those at the other.
 */
function clockChance(
  { clockErrorUs, skewUs, pageUs }: Scenario,
  errorsUs: ReadonlyMap<number, number>,
  paths: number[][],
): number {
  if (clockErrorUs <= skewUs) return 0;
  const directions = new Set(paths.flat().flatMap((node) => errorsUs.get(node) ?? [])).size;
  return Math.min(1, (directions * (clockErrorUs - skewUs)) / pageUs);
}

/** The chance that a trace is not exact, to first order, where every router records. */
export function inexactChance(
  map: NetworkMap,
  scenario: Scenario,
  seriesRate: number,
  errorsUs: ReadonlyMap<number, number>,
  paths: number[][],
): number {
  return eitherChance(1 - (1 - seriesRate) ** loneWitnesses(map, paths), clockChance(scenario, errorsUs, paths));
}
