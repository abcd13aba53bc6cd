// The values that each experiment goes through: the user's, checked, or ours.
import { MAX_HASHES } from '../../../filter/bit-array.js';
import { InputError, wholeNumber } from '../../../io/errors.js';
import { formatDuration, SECOND_US } from '../../../io/units.js';
import { MAX_SKEW_US } from '../../../router/query.js';
import type { StudyOptions } from '../study.js';
import { MAX_PATH_LENGTH } from '../testbed.js';

const MAX_VALUES = 64;

export interface Plan {
  filterBitsPerPacket: number[];
  hashes: number[];
  traceBitsPerPacket: number[];
  load: number[];
  pageUs: number[];
  clockErrorUs: number[];
  recordingShare: number[];
  pathLength: number[];
  attackers: number[];
}

function checked(
  given: number[] | undefined,
  flag: string,
  least: number,
  most: number,
  show: (value: number) => string = String,
): number[] | undefined {
  if (!given?.length) return undefined;
  if (given.length > MAX_VALUES) throw new InputError(`${flag} has ${given.length} values; give up to ${MAX_VALUES}`);
  for (const value of given) {
    if (value >= least && value <= most) continue;
    throw new InputError(
      `${flag} must be from ${show(least)} to ${show(most)} in the accuracy report, not ${show(value)}`,
    );
  }
  return [...new Set(given)].sort((first, second) => first - second);
}

function checkedWhole(given: number[] | undefined, flag: string, most: number): number[] | undefined {
  return checked(given, flag, 1, most)?.map((value) => wholeNumber(value, flag, 1, most));
}

function checkedTimes(
  given: number[] | undefined,
  flag: string,
  leastUs: number,
  mostUs: number,
): number[] | undefined {
  return checked(given, flag, leastUs, mostUs, formatDuration)?.map(Math.round);
}

export function planOf({ sweeps, quick }: StudyOptions): Plan {
  const bitsPerPacket = checked(sweeps.bitsPerPacket, '--bits-per-packet', 1, 64);
  const inUs = (...valuesMs: number[]): number[] => valuesMs.map((each) => each * 1000);
  return {
    filterBitsPerPacket: bitsPerPacket ?? [4, 8, 12, 16, 20],
    hashes: checkedWhole(sweeps.hashes, '--hashes', MAX_HASHES) ?? [1, 2, 3, 4, 6, 8, 11, 14, 17],
    traceBitsPerPacket: bitsPerPacket ?? [6, 8, 10, 12, 16, 20, 24],
    load: checked(sweeps.load, '--load', 0.01, 16) ?? (quick ? [0.5, 0.75, 1, 2] : [0.25, 0.5, 0.75, 1, 1.5, 2, 4, 10]),
    pageUs:
      checkedTimes(sweeps.pageUs, '--page', 10_000, 60 * SECOND_US) ??
      (quick ? inUs(125, 250, 500, 1000) : inUs(50, 100, 125, 250, 500, 1000, 2000)),
    clockErrorUs:
      checkedTimes(sweeps.clockErrorUs, '--clock-error', 0, MAX_SKEW_US) ?? inUs(0, 250, 500, 600, 750, 1000, 1500),
    recordingShare: checked(sweeps.recordingShare, '--recording-share', 0, 1) ?? [0.25, 0.5, 0.75, 0.9, 1],
    pathLength: checkedWhole(sweeps.pathLength, '--path-length', MAX_PATH_LENGTH) ?? [2, 4, 8, 16, 32],
    attackers: checkedWhole(sweeps.attackers, '--attackers', 256) ?? [1, 2, 4, 8, 16],
  };
}
