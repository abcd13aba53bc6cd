// What a bundle's maker chose, and the records cannot vouch for.
import { formatDuration, formatTime } from '../io/units.js';
import { DEFAULT_SKEW_US } from '../router/query.js';
import type { Inquiry } from './bundle.js';
import type { Question } from './question.js';

/** A replayed capture's skew is a little over the default, to allow for the time that packets took to cross. */
const WIDEST_USUAL_SKEW_US = 2 * DEFAULT_SKEW_US;

export const LABEL_NOTE =
  "The frame number is only the maker's label. To be sure which packet this is, compare the key that --log shows. " +
  'With --capture, verify does that for you.';

export function questionNote({ start, timeUs, skewUs }: Question): string {
  return `The question: this packet, at ${start ?? 'any edge'}, within ${formatDuration(skewUs)} of ${formatTime(timeUs)}.`;
}

export function assumptionsOf({ question, routers }: Inquiry): string[] {
  const { start, skewUs, isHeld, bridge, lossless, carriedKey, clockOffsetsUs } = question;
  const [skew, usual] = [skewUs, DEFAULT_SKEW_US].map(formatDuration);
  return [
    ...clockOffsetsUs.map(([name, offsetUs]) => `${name}'s clock ran ${formatDuration(offsetUs)} ahead`),
    ...routers.map(
      ([name, source]) =>
        typeof source === 'string' && `${name} ${source === 'damaged' ? 'had damaged records' : 'did not answer'}`,
    ),
    skewUs < DEFAULT_SKEW_US &&
      `the clocks agreed to within ${skew}, where ${usual} is usual. A narrow window can miss a sighting`,
    skewUs > WIDEST_USUAL_SKEW_US &&
      `the clocks may have been ${skew} apart, where ${usual} is usual. A wide window can take in an identical packet`,
    isHeld && !lossless && `the packet was held by ${start}, and not just addressed to it`,
    carriedKey !== undefined && "it is a tunnel's packet, and carried the one that the question gives",
    !bridge && 'no router has records of that time, so none was asked around a gap',
  ].flatMap((each) => (each ? [`Assumed, not proven: ${each}.`] : []));
}
