// The values that each experiment goes through: the user's, checked, or ours.
import { checkedSweeps } from '../../sweeps.js';
import type { StudyOptions } from '../study.js';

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

export function planOf({ sweeps, quick }: StudyOptions): Plan {
  const given = checkedSweeps(sweeps, 'accuracy');
  const inUs = (...valuesMs: number[]): number[] => valuesMs.map((each) => each * 1000);
  return {
    filterBitsPerPacket: given.bitsPerPacket ?? [4, 8, 12, 16, 20],
    hashes: given.hashes ?? [1, 2, 3, 4, 6, 8, 11, 14, 17],
    traceBitsPerPacket: given.bitsPerPacket ?? [6, 8, 10, 12, 16, 20, 24],
    load: given.load ?? (quick ? [0.5, 0.75, 1, 2] : [0.25, 0.5, 0.75, 1, 1.5, 2, 4, 10]),
    pageUs:
      given.pageUs?.map(Math.round) ?? (quick ? inUs(125, 250, 500, 1000) : inUs(50, 100, 125, 250, 500, 1000, 2000)),
    clockErrorUs: given.clockErrorUs?.map(Math.round) ?? inUs(0, 250, 500, 600, 750, 1000, 1500),
    recordingShare: given.recordingShare ?? [0.25, 0.5, 0.75, 0.9, 1],
    pathLength: given.pathLength ?? [2, 4, 8, 16, 32],
    attackers: given.attackers ?? [1, 2, 4, 8, 16],
  };
}
