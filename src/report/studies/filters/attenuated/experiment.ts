// The coordinator's traces again, cut short wherever attenuated filters lead to the place of entry.
import type { NetworkMap } from '../../../../topology/network-map.js';
import { mean, proportion } from '../../statistics.js';
import type { Estimate } from '../../study.js';
import { encodeBits } from '../coder.js';
import { shapeOf } from '../kinds/bloom.js';
import type { Baseline, Traffic } from './baseline.js';
import { AttenuatedFilters } from './filters.js';

export const DEPTH = 4;
export const HASHES = 4;
/** The size of every level, in bits for each packet that enters at an average router. */
export const WIDTHS = [16, 64, 256];

export interface Outcome {
  baseline: Baseline;
  /** Both are 0 for the control, which has no attenuated filters and only stops at the place of entry. */
  width: number;
  depth: number;
  queries: Estimate;
  saved: Estimate;
  rightEntry: Estimate;
  /** Over the whole network, for each packet that it carried. */
  memoryBitsPerPacket: number;
  exchangeBitsPerPacket: number;
}

type Steer = (router: number, low: number, high: number) => Iterable<number>;

function steered(
  { packet, rounds, foundEntry }: Baseline['traces'][number],
  { entryPages }: Traffic,
  steer: Steer,
): { queries: number; isRight: boolean } {
  const { low, high, entry } = packet;
  const claims = (router: number): boolean => entryPages.get(router)?.some((page) => page.has(low, high)) ?? false;
  let queries = 0;
  for (const round of rounds) {
    queries += round.queries;
    const claimant = round.sawIt.find(claims);
    if (claimant !== undefined) return { queries, isRight: claimant === entry };
    for (const start of round.sawIt) {
      for (const router of steer(start, low, high)) {
        queries++;
        if (claims(router)) return { queries, isRight: router === entry };
      }
    }
  }
  return { queries, isRight: foundEntry };
}

export function steeringOutcomes(map: NetworkMap, traffic: Traffic, onProgress: (fraction: number) => void): Outcome[] {
  const { packets, baselines } = traffic;
  const outcomesOf = (width: number, depth: number, keptBits: number, sentBits: number, steer: Steer): Outcome[] =>
    baselines.map((baseline) => {
      const results = baseline.traces.map((trace) => steered(trace, traffic, steer));
      return {
        baseline,
        width,
        depth,
        queries: mean(results.map(({ queries }) => queries)),
        saved: mean(results.map(({ queries }, at) => baseline.traces[at].queries - queries)),
        rightEntry: proportion(results.filter(({ isRight }) => isRight).length, results.length),
        memoryBitsPerPacket: (keptBits + baseline.missingEntryBits) / packets.length,
        exchangeBitsPerPacket: sentBits / packets.length,
      };
    });

  const entered = new Map<number, number[]>();
  for (const { entry, low, high } of packets) if (!entered.get(entry)?.push(low, high)) entered.set(entry, [low, high]);
  const outcomes = outcomesOf(0, 0, 0, 0, () => []);
  WIDTHS.forEach((width, at) => {
    const bits = 8 * Math.ceil((width * packets.length) / entered.size / 8);
    const filters = new AttenuatedFilters(map, entered, shapeOf(bits, HASHES), DEPTH);
    for (let depth = 1, keptBits = 0, sentBits = 0; depth <= DEPTH; depth++) {
      onProgress((at + (depth - 1) / DEPTH) / WIDTHS.length);
      for (const bytes of filters.level(depth)) {
        keptBits += bits;
        sentBits += Math.min(bits, 8 * encodeBits(bytes).length);
      }
      outcomes.push(
        ...outcomesOf(width, depth, keptBits, sentBits, (router, low, high) => filters.steer(router, low, high, depth)),
      );
    }
  });
  return outcomes;
}
