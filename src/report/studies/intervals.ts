// Intervals for trials that are not quite independent, and words for them.
import { formatCount } from '../../io/units.js';
import { contains, mean, proportion } from './statistics.js';
import type { Estimate } from './study.js';

/** Trials that share something drawn at random: a filter's bits, or which routers record. */
interface Group {
  events: number;
  trials: number;
}

const FEWEST_GROUPS = 4;

/** Wilson's interval over all the trials, widened if the groups differ by more than it allows for. */
export function groupedProportion(groups: readonly Group[]): Estimate {
  const total = (field: keyof Group): number => groups.reduce((sum, group) => sum + group[field], 0);
  const pooled = proportion(total('events'), total('trials'));
  if (groups.length < FEWEST_GROUPS) return pooled;
  const between = mean(groups.map(({ events, trials }) => events / trials));
  const half = between.high - between.value;
  const low = half < pooled.value ? Math.min(pooled.low, pooled.value - half) : pooled.low;
  return { ...pooled, low, high: Math.min(1, Math.max(pooled.high, pooled.value + half)) };
}

/** The mean of counts that are mostly zero, where the normal interval alone would be empty or reach below zero. */
export function meanCount(counts: readonly number[]): Estimate {
  const affected = proportion(counts.filter(Boolean).length, counts.length);
  if (affected.value === 0) return affected;
  const { value, low, high } = mean(counts);
  const each = value / affected.value;
  return {
    value,
    low: Math.min(low > 0 ? low : value, affected.low * each),
    high: Math.max(high, affected.high * each),
  };
}

export const figure = (value: number): string =>
  value >= 1000 ? formatCount(value) : String(Number(value.toPrecision(3)));

export const roundPercent = (share: number): string => `${figure(100 * share)} %`;

/** Keeps the digits that tell a share from 100 %. */
export function percent(share: number): string {
  return `${Number((100 * share).toPrecision(share > 0.99 ? 5 : 3))} %`;
}

/** `2.61 %`, or `none (under 0.015 %)`. */
export function shareText({ value, high, events }: Estimate): string {
  return events === 0 ? `none (under ${roundPercent(high)})` : roundPercent(value);
}

/** `12 % of traces`, or `none of 500 traces (under 0.597 %)`. */
export function shareOfTraces({ value, high, events, trials = 0 }: Estimate): string {
  return events === 0
    ? `none of ${formatCount(trials)} traces (under ${percent(high)})`
    : `${percent(value)} of traces`;
}

export function agreement(points: readonly { measured: Estimate; theory: number }[]): string {
  const inside = points.filter(({ measured, theory }) => contains(measured, theory)).length;
  return `Theory lies within the 95 % interval at ${inside} of ${points.length} points.`;
}
