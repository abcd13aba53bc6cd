import { formatChance } from '../../io/units.js';
import type { Estimate } from './study.js';

const Z_95 = 1.959964;
/** Fewer give too rough a variance to narrow an interval by. */
const FEWEST_CLUSTERS = 20;

/** With Wilson's interval; with no events, or nothing else, the exact one-sided bound. */
export function proportion(events: number, trials: number): Estimate {
  const value = trials > 0 ? events / trials : 0;
  const bound = trials > 0 ? -Math.expm1(Math.log(0.05) / trials) : 1;
  if (events === 0) return { value, low: 0, high: bound, events, trials };
  if (events === trials) return { value, low: 1 - bound, high: 1, events, trials };
  const spread = Z_95 ** 2 / trials;
  const centre = (value + spread / 2) / (1 + spread);
  const half = (Z_95 * Math.sqrt((value * (1 - value) + spread / 4) / trials)) / (1 + spread);
  return { value, low: centre - half, high: centre + half, events, trials };
}

/**
 * For trials that come in clusters, such as the packets of a flow, which tend to fare alike. The interval is that of as
 * many independent trials as would vary as much (Kish, 1965). Where that cannot be measured, a cluster's
 * trials are taken to fare exactly alike.
 */
export function clusteredProportion(clusters: readonly { events: number; trials: number }[]): Estimate {
  const sum = (of: (cluster: (typeof clusters)[number]) => number): number =>
    clusters.reduce((total, cluster) => total + of(cluster), 0);
  const [events, trials] = [sum((each) => each.events), sum((each) => each.trials)];
  if (trials === 0) return proportion(0, 0);
  const value = events / trials;
  const fewest = trials ** 2 / sum((each) => each.trials ** 2);
  const variance = sum((each) => (each.events - value * each.trials) ** 2) / trials ** 2;
  // How much they vary shows only in those that had an event, or in those that had a miss.
  const telling = Math.min(
    sum((each) => Math.sign(each.events)),
    sum((each) => Math.sign(each.trials - each.events)),
  );
  const trust = variance > 0 ? Math.min(1, telling / FEWEST_CLUSTERS) : 0;
  const measured = trust > 0 ? (value * (1 - value)) / variance : fewest;
  // Between the two by degrees, so that like rows of a table get like intervals.
  const effective = Math.min(trials, Math.max(fewest, fewest * (measured / fewest) ** trust));
  return { ...proportion(value * effective, effective), value, events, trials };
}

/** The mean of many independent values, with the normal interval. */
export function mean(values: readonly number[]): Estimate {
  const value = values.reduce((sum, each) => sum + each, 0) / Math.max(1, values.length);
  const variance = values.reduce((sum, each) => sum + (each - value) ** 2, 0) / Math.max(1, values.length - 1);
  const half = Z_95 * Math.sqrt(variance / Math.max(1, values.length));
  return { value, low: value - half, high: value + half };
}

export function contains({ low, high }: Estimate, value: number): boolean {
  return low <= value && value <= high;
}

/** For a sentence: `2.1e-4`, or `under 3.0e-6` where nothing was seen. */
export function rateText({ value, high, events }: Estimate): string {
  return events === 0 ? `under ${formatChance(high)}` : formatChance(value);
}
