// When a packet made each hop, as far as that is known.
import type { Hop } from '../trace/explain/result.js';

/** Only real routers' hops have spans, and a hop that nobody saw has none either way. */
export const isSimulated = (hops: readonly Hop[]): boolean =>
  hops.some(({ seenBy, earliestTime }) => seenBy !== 'neither' && earliestTime === undefined);

/** In whole milliseconds, rounded outwards so that the span stays true. */
function spanText({ earliestTime, latestTime }: Hop): string {
  if (earliestTime === undefined || latestTime === undefined) return '-';
  const latestMs = Date.parse(latestTime) + (latestTime.endsWith('000Z') ? 0 : 1);
  return `${earliestTime.slice(11, 23)} to ${new Date(latestMs).toISOString().slice(11, 23)}`;
}

/** A simulator keeps to the links' delays, so its times are exact. For real routers they would be a guess. */
export function arrivalText(hop: Hop, hops: readonly Hop[]): string {
  const found = hop.frames?.at(-1);
  if (found?.end === 'to') return found.time.slice(11, -1);
  return isSimulated(hops) ? hop.time.slice(11, -1) : spanText(hop);
}
