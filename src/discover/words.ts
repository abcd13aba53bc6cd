import { counted } from '../io/units.js';
import { distinct } from './groups.js';
import type { Tap } from './taps.js';

const MOST_NAMED = 3;

/** The first few of a list, and a count of the rest. */
export function someOf(names: readonly string[], most = MOST_NAMED): string {
  const shown = names.length > most + 1 ? most : names.length;
  return (
    names.slice(0, shown).join(', ') + (names.length > shown ? ` and ${counted(names.length - shown, 'other')}` : '')
  );
}

export const pathsOf = (taps: readonly Tap[]): string =>
  someOf(distinct(taps.flatMap(({ files }) => files.map(({ path }) => path))));
