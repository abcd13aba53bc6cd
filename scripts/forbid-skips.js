// A Vitest reporter for CI, which has all that the tests need. A test that skipped there would never be run at all.
export const forbidSkips = {
  onTestRunEnd(files) {
    const skipped = files.flatMap((file) => [...file.children.allTests('skipped')]);
    if (skipped.length === 0) return;
    console.error('No test may skip in CI. Add what these need to .ci/run, or put ../shared/public in place:');
    for (const test of skipped) console.error(`  ${test.module.relativeModuleId} > ${test.fullName}`);
    process.exitCode = 1;
  },
};
