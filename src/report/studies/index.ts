import type { RunStudy, StudyName } from './study.js';

/** Each study is loaded only when it is run. */
export const STUDIES: Record<StudyName, () => Promise<RunStudy>> = {
  resources: async () => (await import('./resources/index.js')).runResources,
  accuracy: async () => (await import('./accuracy/index.js')).runAccuracy,
  digests: async () => (await import('./digests/index.js')).runDigests,
  hashes: async () => (await import('./hashes/index.js')).runHashes,
  sweep: async () => (await import('./sweep/index.js')).runSweep,
  placement: async () => (await import('./placement/index.js')).runPlacement,
  filters: async () => (await import('./filters/index.js')).runFilters,
};
