import { defineConfig } from 'vitest/config';
import { forbidSkips } from './scripts/forbid-skips.js';
import { nativeSources } from './scripts/native-sources.js';

// Node reads any extra certificates at every start, which doubles the time of a short command.
delete process.env.NODE_EXTRA_CA_CERTS;

/** These leave no state behind, so one process runs many of their files, and loads and compiles src/ only once. */
const SHARING = [
  'test/{capture,digest,filter,io,merkle,random,simulate,topology}/**/*.test.ts',
  'test/{lab/grading,lab/reading,report/charts,report/studies}/**/*.test.ts',
];

/** Left out of `npm test`, which must stay under five minutes. `npm run test:slow` runs them. */
const SLOW = ['test/**/*.slow.test.ts'];

const project = (test) => ({
  plugins: [nativeSources()],
  test: { testTimeout: 120_000, hookTimeout: 120_000, ...test },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: 'scripts/scenarios.js',
    // On Windows, the tests that need a POSIX system always skip.
    ...(process.env.CI && process.platform !== 'win32' && { reporters: ['default', forbidSkips] }),
    projects: [
      project({ name: 'alone', include: ['test/**/*.test.ts'], exclude: [...SHARING, ...SLOW] }),
      project({ name: 'sharing', include: SHARING, exclude: SLOW, isolate: false }),
      project({ name: 'slow', include: SLOW }),
    ],
  },
});
