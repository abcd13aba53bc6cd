// The parameters that a user may sweep: their flags, the reports that use them, and the values that each can take.
import { MAX_DIGEST_BYTES, MIN_DIGEST_BYTES } from '../digest/key.js';
import { MAX_HASHES } from '../filter/bit-array.js';
import { InputError } from '../io/errors.js';
import { formatDuration, SECOND_US } from '../io/units.js';
import { MAX_SKEW_US } from '../router/query.js';
import { LEAST_RATE, MAX_BITS_PER_PACKET } from './studies/filters/sizing.js';
import type { StudyName, Sweeps } from './studies/study.js';
import { MAX_PATH_LENGTH } from './studies/testbed.js';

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

interface Range {
  holds: (value: number) => boolean;
  /** Follows "must be". */
  text: string;
}

const between = (least: number, most: number, show: (value: number) => string = String): Range => ({
  holds: (value) => value >= least && value <= most,
  text: `from ${show(least)} to ${show(most)}`,
});
const whole = (least: number, most: number): Range => ({
  holds: (value) => Number.isInteger(value) && value >= least && value <= most,
  text: `a whole number from ${least} to ${most}`,
});
const RATE: Range = {
  holds: (rate) => rate >= LEAST_RATE && rate < 1,
  text: `from ${LEAST_RATE} to below 1, such as 0.001`,
};
const SIZE: Range = {
  holds: (bytes) => Number.isSafeInteger(bytes) && bytes > 0,
  text: 'a size above zero, such as 512MiB',
};

/** `sweep` and `placement` check their own values, which depend on the network. */
const RANGES: Partial<Record<StudyName, Partial<Record<keyof Sweeps, Range>>>> = {
  resources: { falsePositiveRate: RATE, budgetBytes: SIZE },
  accuracy: {
    bitsPerPacket: between(1, 64),
    hashes: whole(1, MAX_HASHES),
    load: between(0.01, 16),
    pageUs: between(10_000, 60 * SECOND_US, formatDuration),
    clockErrorUs: between(0, MAX_SKEW_US, formatDuration),
    recordingShare: between(0, 1),
    pathLength: whole(1, MAX_PATH_LENGTH),
    attackers: whole(1, 256),
  },
  digests: { digestBytes: whole(MIN_DIGEST_BYTES, MAX_DIGEST_BYTES) },
  hashes: { bitsPerPacket: between(1, MAX_BITS_PER_PACKET), hashes: whole(1, MAX_HASHES) },
  filters: { falsePositiveRate: RATE, bitsPerPacket: between(1, MAX_BITS_PER_PACKET) },
};

function given(sweeps: Sweeps): [keyof Sweeps, Values][] {
  return (Object.entries(sweeps) as [keyof Sweeps, Values | undefined][]).flatMap(([key, values]) =>
    values === undefined ? [] : [[key, values]],
  );
}

/** Refuses a sweep that none of the reports would use, or a value that one of them cannot take. */
export function checkSweeps(sweeps: Sweeps, names: readonly StudyName[]): void {
  for (const [key, values] of given(sweeps)) {
    if (!Object.hasOwn(SWEEPS, key)) {
      throw new InputError(`"${key}" is not a sweep; use one of ${Object.keys(SWEEPS).join(', ')}`);
    }
    const { flag, usedBy, unit, hasWords } = SWEEPS[key];
    if (!names.some((name) => usedBy.includes(name))) {
      throw new InputError(`the ${names[0]} report does not use ${flag}; leave it out, or run ${usedBy.join(' or ')}`);
    }
    const isValue = (value: unknown): boolean => Number.isFinite(value) || (!!hasWords && typeof value === 'string');
    if (!Array.isArray(values) || values.length < 1 || values.length > MOST_VALUES || !values.every(isValue)) {
      throw new InputError(`${flag} takes a list of 1 to ${MOST_VALUES} ${hasWords ? 'values' : 'numbers'}`);
    }
    for (const name of names) {
      const range = RANGES[name]?.[key];
      const bad = values.find((value) => range && !range.holds(Number(value)));
      if (!range || bad === undefined) continue;
      const shown = unit === 'us' ? formatDuration(Number(bad)) : bad;
      throw new InputError(`in the ${name} report, ${flag} must be ${range.text}, not ${shown}`);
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

/** What one study should go through: checked, and in rising order with no repeats. */
export function checkedSweeps(sweeps: Sweeps, name: StudyName): Sweeps {
  checkSweeps(sweeps, [name]);
  return sweepsFor(sweeps, [name]);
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
