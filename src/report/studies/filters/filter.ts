// The one interface behind which filters are compared.
import { bytesFor, hasDigest, type FilterShape } from '../../../filter/bit-array.js';
import { buildFilter } from '../../../filter/build.js';

export interface Filter {
  /** All that a router would store for it. */
  readonly bits: number;
  has(low: number, high: number): boolean;
  /** Only for a digest that it holds, and only once. */
  remove?(low: number, high: number): void;
}

/** A filter's shape for some number of packets, and what theory expects of it. */
export interface Design {
  parameters: string;
  bits: number;
  falsePositiveRate: number;
  /** Absent where none is possible before a deletion. */
  falseNegativeRate?: number;
  /** The digests are two words each, and all different. */
  build(digests: Uint32Array): Filter;
}

export interface FilterKind {
  name: string;
  /** Whose idea it is. */
  source: string;
  /** Whether it takes packets one at a time, or needs them all before it is built. */
  incremental: boolean;
  /** What can be deleted, in words. */
  deletion: string;
  /** The smallest that reaches a false-positive rate, or else its nearest. */
  design(packets: number, rate: number): Design;
}

/** Built as the recorder builds a page. */
export function pageFilter(shape: FilterShape, digests: Uint32Array): Filter {
  const bytes = new Uint8Array(bytesFor(shape.bits));
  buildFilter(bytes, shape, [digests]);
  return { bits: shape.bits, has: (low, high) => hasDigest(bytes, shape, low | 0, high | 0) };
}

export function eachDigest(digests: Uint32Array, visit: (low: number, high: number) => void): void {
  for (let at = 0; at < digests.length; at += 2) visit(digests[at], digests[at + 1]);
}

/** How many of the digests it says yes to. */
export function countHeld(filter: Filter, digests: Uint32Array): number {
  let held = 0;
  for (let at = 0; at < digests.length; at += 2) if (filter.has(digests[at], digests[at + 1])) held++;
  return held;
}
