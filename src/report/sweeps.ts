// The parameters that a user may sweep: their flags, and the reports that use them.
import { InputError } from '../io/errors.js';
import type { StudyName, Sweeps } from './studies/study.js';

/** More would make a run very long and its charts unreadable. */
const MOST_VALUES = 64;

type Values = (number | string)[];

interface Sweep {
  flag: string;
  usedBy: readonly StudyName[];
  /** Follows each value on a command line. */
  unit?: string;
  /** Its values may be words. */
  hasWords?: boolean;
}

export const SWEEPS: Record<keyof Sweeps, Sweep> = {
  bitsPerPacket: { flag: '--bits-per-packet', usedBy: ['accuracy', 'hashes', 'filters'] },
  bits: { flag: '--bits', usedBy: ['sweep'] },
  hashes: { flag: '--hashes', usedBy: ['sweep', 'accuracy', 'hashes'] },
  digestBytes: { flag: '--digest-bytes', usedBy: ['sweep', 'digests'] },
  hash: { flag: '--hash', usedBy: ['sweep'], hasWords: true },
  recorders: { flag: '--recorders', usedBy: ['sweep', 'placement'], hasWords: true },
  load: { flag: '--load', usedBy: ['accuracy'] },
  pageUs: { flag: '--page', usedBy: ['sweep', 'accuracy'], unit: 'us' },
  clockErrorUs: { flag: '--clock-error', usedBy: ['sweep', 'accuracy'], unit: 'us' },
  recordingShare: { flag: '--recording-share', usedBy: ['sweep', 'accuracy'] },
  pathLength: { flag: '--path-length', usedBy: ['accuracy'] },
  attackers: { flag: '--attackers', usedBy: ['accuracy'] },
  falsePositiveRate: { flag: '--false-positives', usedBy: ['resources', 'filters'] },
  budgetBytes: { flag: '--budget', usedBy: ['placement', 'resources'] },
};

function given(sweeps: Sweeps): [keyof Sweeps, Values][] {
  return (Object.entries(sweeps) as [keyof Sweeps, Values | undefined][]).flatMap(([key, values]) =>
    values === undefined ? [] : [[key, values]],
  );
}

/** Refuses a sweep that none of the reports would use. Each study checks the range of its own values. */
export function checkSweeps(sweeps: Sweeps, names: readonly StudyName[]): void {
  for (const [key, values] of given(sweeps)) {
    if (!Object.hasOwn(SWEEPS, key)) {
      throw new InputError(`"${key}" is not a sweep; use one of ${Object.keys(SWEEPS).join(', ')}`);
    }
    const { flag, usedBy, hasWords } = SWEEPS[key];
    if (!names.some((name) => usedBy.includes(name))) {
      throw new InputError(`the ${names[0]} report does not use ${flag}; leave it out, or run ${usedBy.join(' or ')}`);
    }
    const isValue = (value: unknown): boolean => Number.isFinite(value) || (!!hasWords && typeof value === 'string');
    if (!Array.isArray(values) || values.length < 1 || values.length > MOST_VALUES || !values.every(isValue)) {
      throw new InputError(`${flag} takes a list of 1 to ${MOST_VALUES} ${hasWords ? 'values' : 'numbers'}`);
    }
  }
}

/** The sweeps that these reports use, each in rising order with no repeats. */
export function sweepsFor(sweeps: Sweeps, names: readonly StudyName[]): Sweeps {
  return Object.fromEntries(
    given(sweeps)
      .filter(([key]) => names.some((name) => SWEEPS[key].usedBy.includes(name)))
      .map(([key, values]) => [key, [...new Set(values)].sort((a, b) => Number(a) - Number(b) || 0)]),
  );
}

/** As they are typed on a command line. */
export function sweepWords(sweeps: Sweeps): string[] {
  return given(sweeps).flatMap(([key, values]) => {
    const { flag, unit = '' } = SWEEPS[key];
    return [
      flag,
      values.map((value) => (value === 0 && /^(bits|hashes)$/.test(key) ? 'auto' : `${value}${unit}`)).join(','),
    ];
  });
}
