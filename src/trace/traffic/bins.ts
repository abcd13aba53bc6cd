// Packets counted by time, in bins that double in length as the span grows.

/** Enough for a chart across a page. */
const MOST_BINS = 160;
/** Doubled six times it is a second, so the longer bins are whole seconds. */
const SHORTEST_US = 15_625;

export interface Bins {
  stepUs: number;
  /** By the number of steps since 1970. */
  counts: Map<number, number>;
  firstUs: number;
  lastUs: number;
}

export const emptyBins = (): Bins => ({ stepUs: SHORTEST_US, counts: new Map(), firstUs: Infinity, lastUs: -Infinity });

export function addToBins(bins: Bins, timeUs: number, packets: number): void {
  bins.firstUs = Math.min(bins.firstUs, timeUs);
  bins.lastUs = Math.max(bins.lastUs, timeUs);
  while (bins.lastUs - bins.firstUs > MOST_BINS * bins.stepUs) lengthen(bins);
  const at = Math.floor(timeUs / bins.stepUs);
  bins.counts.set(at, (bins.counts.get(at) ?? 0) + packets);
}

function lengthen(bins: Bins): void {
  const counts = new Map<number, number>();
  for (const [at, count] of bins.counts) counts.set(Math.floor(at / 2), (counts.get(Math.floor(at / 2)) ?? 0) + count);
  [bins.counts, bins.stepUs] = [counts, 2 * bins.stepUs];
}

/** Adds `other` to `bins`. With a `weight` of 0, it only makes them span as much. */
export function joinBins(bins: Bins, other: Bins, weight = 1): Bins {
  if (other.counts.size === 0) return bins;
  for (const timeUs of [other.firstUs, other.lastUs]) addToBins(bins, timeUs, 0);
  for (const [at, count] of other.counts) addToBins(bins, Math.max(other.firstUs, at * other.stepUs), weight * count);
  return bins;
}

/** From the first bin to the last. */
export function countsOf({ counts, stepUs, firstUs, lastUs }: Bins): number[] {
  const first = Math.floor(firstUs / stepUs);
  return Array.from({ length: Math.floor(lastUs / stepUs) - first + 1 }, (_, at) => counts.get(first + at) ?? 0);
}
