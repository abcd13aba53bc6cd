// Running a study, and reading what it gives.
import { expect } from 'vitest';
import { LinkType } from '../../../src/capture/link-types.js';
import { writeFrames } from '../../support/captures.js';
import { START_US } from '../../support/networks.js';

export const quickly = (run, options = {}) => run({ seed: '1', quick: true, sweeps: {}, onProgress() {}, ...options });

export const rowsOf = (study, id) =>
  study.sections.flatMap(({ tables }) => tables).find((table) => table.id === id).rows;

export const findingsOf = (study) => study.sections.flatMap(({ findings }) => findings).join('\n');

/** JSON would turn NaN and Infinity into null. */
export function expectPlainData(study) {
  expect(JSON.parse(JSON.stringify(study))).toEqual(study);
  expect(findingsOf(study)).not.toMatch(/NaN|Infinity|undefined|∞/);
}

/** IP packets, a millisecond apart. */
export function writeCapture(path, packets) {
  const frames = packets.map((bytes, at) => [START_US + 1000 * at, bytes]);
  return writeFrames(path, frames, LinkType.raw);
}
