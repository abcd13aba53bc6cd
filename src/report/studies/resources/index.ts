// What recording costs: by link class, on a real replay, and from a target rate or a budget.
import { inTemporaryFolder } from '../../../io/temporary-folder.js';
import { checkedSweeps } from '../../sweeps.js';
import { progressBetween } from '../parts.js';
import type { RunStudy } from '../study.js';
import { classSection } from './classes.js';
import { measureRecording } from './recording.js';
import { budgetSection, rateSection } from './reverse.js';
import { storageSection } from './storage.js';

const RATES = [1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2];
const BUDGETS_BYTES = [2 ** 24, 2 ** 27, 2 ** 30, 2 ** 33, 2 ** 36];

export const runResources: RunStudy = async (options) => {
  const { falsePositiveRate = RATES, budgetBytes = BUDGETS_BYTES } = checkedSweeps(options.sweeps, 'resources');
  const onProgress = progressBetween(options, 0, 0.7);
  const recording = await inTemporaryFolder((folder) => measureRecording(folder, { ...options, onProgress }));
  const classes = classSection(options, progressBetween(options, 0.7, 1));
  return {
    name: 'resources',
    title: 'What recording costs',
    inputs: { Topology: recording.topology, Traffic: recording.traffic },
    sections: [
      classes,
      storageSection(recording),
      budgetSection(recording, budgetBytes),
      rateSection(falsePositiveRate),
    ],
  };
};
