import type { Estimate } from '../study.js';

const percent = (share: number): string => `${Number((100 * share).toPrecision(3))} %`;

/** For a sentence: `2.61 %`, or `none (under 0.015 %)` where nothing was seen. */
export function shareText({ value, high, events }: Estimate): string {
  return events === 0 ? `none (under ${percent(high)})` : percent(value);
}
