import type { Hop, Trace } from '../../../trace/explain/result.js';

export const chanceOf = (hop: Hop): number => hop.falsePositiveChance ?? 0;

/** Whether this is the trace's only path. */
export const follows = ({ paths }: Trace, path: string[]): boolean => paths.join(';') === path.join();
