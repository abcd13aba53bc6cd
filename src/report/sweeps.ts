// The parameters that a user may sweep: their flags, and the reports that use them.
import { InputError } from '../io/errors.js';
import type { StudyName, Sweeps } from './studies/study.js';

/** More would make a run very long and its charts unreadable. */
const MOST_VALUES = 64;

interface Sweep {
  flag: string;
  usedBy: readonly StudyName[];
  /** Follows each value on a command line. */
  unit?: string;
}

export const SWEEPS: Record<keyof Sweeps, Sweep> = {
  bitsPerPacket: { flag: '--bits-per-packet', usedBy: ['accuracy', 'hashes', 'filters'] },
  hashes: { flag: '--hashes', usedBy: ['accuracy', 'hashes'] },
  digestBytes: { flag: '--digest-bytes', usedBy: ['digests'] },
  load: { flag: '--load', usedBy: ['accuracy'] },
  pageUs: { flag: '--page', usedBy: ['accuracy'], unit: 'us' },
  clockErrorUs: { flag: '--clock-error', usedBy: ['accuracy'], unit: 'us' },
  recordingShare: { flag: '--recording-share', usedBy: ['accuracy'] },
  pathLength: { flag: '--path-length', usedBy: ['accuracy'] },
  attackers: { flag: '--attackers', usedBy: ['accuracy'] },
  falsePositiveRate: { flag: '--false-positives', usedBy: ['resources', 'filters'] },
  budgetBytes: { flag: '--budget', usedBy: ['resources'] },
};

function given(sweeps: Sweeps): [keyof Sweeps, number[]][] {
  return (Object.entries(sweeps) as [keyof Sweeps, number[] | undefined][]).flatMap(([key, values]) =>
    values === undefined ? [] : [[key, values]],
  );
}

/** Refuses a sweep that none of the reports would use. Each study checks the range of its own values. */
export function checkSweeps(sweeps: Sweeps, names: readonly StudyName[]): void {
  for (const [key, values] of given(sweeps)) {
    if (!Object.hasOwn(SWEEPS, key)) {
      throw new InputError(`"${key}" is not a sweep; use one of ${Object.keys(SWEEPS).join(', ')}`);
    }
    const { flag, usedBy } = SWEEPS[key];
    if (!names.some((name) => usedBy.includes(name))) {
      throw new InputError(`the ${names[0]} report does not use ${flag}; leave it out, or run ${usedBy.join(' or ')}`);
    }
    if (!Array.isArray(values) || values.length < 1 || values.length > MOST_VALUES || !values.every(Number.isFinite)) {
      throw new InputError(`${flag} takes a list of 1 to ${MOST_VALUES} numbers`);
    }
  }
}

/** The sweeps that these reports use, each in rising order with no repeats. */
export function sweepsFor(sweeps: Sweeps, names: readonly StudyName[]): Sweeps {
  return Object.fromEntries(
    given(sweeps)
      .filter(([key]) => names.some((name) => SWEEPS[key].usedBy.includes(name)))
      .map(([key, values]) => [key, [...new Set(values)].sort((a, b) => a - b)]),
  );
}

/** As they are typed on a command line. */
export function sweepWords(sweeps: Sweeps): string[] {
  return given(sweeps).flatMap(([key, values]) => {
    const { flag, unit = '' } = SWEEPS[key];
    return [flag, values.map((value) => `${value}${unit}`).join(',')];
  });
}
