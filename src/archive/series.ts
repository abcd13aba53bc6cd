// A router's series are numbered: 0 is `local`, and then three for each interface, starting with "not known".
import { Direction } from '../capture/batch.js';
import type { TopologyNode } from '../topology/model.js';

/** The packets that the router sent itself. */
export const LOCAL_SERIES = 0;
/** Stands for the interface where a capture does not say which it was. */
export const ANY_INTERFACE = -1;

/** In place of a series, for frames on an interface that the topology does not have. They go into no page. */
export const OUTSIDE_IN = -1;
export const OUTSIDE_OUT = -2;
/** For frames that a capture holds, and that the router neither sent nor received. */
export const NOT_OURS = -3;

export function seriesOf(interfaceIndex: number, direction: Direction): number {
  return 4 + 3 * interfaceIndex + direction;
}

/** Not for the local series. */
export function interfaceOf(series: number): number {
  return (((series - 1) / 3) | 0) - 1;
}

/** Not for the local series. */
export function directionOf(series: number): Direction {
  return ((series - 1) % 3) as Direction;
}

export function seriesCount(node: TopologyNode): number {
  return seriesOf(node.interfaces.length, Direction.in);
}

/** `eth0 in`, `local`. */
export function seriesName(node: TopologyNode, series: number): string {
  if (series === LOCAL_SERIES) return 'local';
  const name = node.interfaces[interfaceOf(series)]?.name ?? 'some interface';
  return `${name} ${['in', 'out', 'in or out'][directionOf(series)]}`;
}
