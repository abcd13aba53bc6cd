// Runs a target in a process of its own, because no timer can interrupt a loop in the thread that set it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { shellWord } from '../../src/io/terminal.js';
import { findProgram, noShared, own, ROOT, shared } from '../support/environment.js';

/** Far more than a case needs, so that a busy machine is not taken for a hang. */
const DEADLINE_MS = 20_000;
const SETUP_DEADLINE_MS = 120_000;
const HEAP_MIB = 256;
const POLL_MS = 100;

async function supervise(script, folder, { deadlineMs = DEADLINE_MS, heapMiB = HEAP_MIB, ...job }) {
  mkdirSync(folder);
  const [progressFile, reportFile] = ['progress', 'report.json'].map((name) => join(folder, name));
  writeFileSync(progressFile, '');
  const programs = Object.fromEntries(['zstd', 'xz', 'bzip2', 'lz4'].map((name) => [name, findProgram(name)]));
  const places = { folder, root: ROOT, own: own(), published: noShared ? undefined : shared('public'), programs };
  const words = [
    `--max-old-space-size=${heapMiB}`,
    script,
    JSON.stringify({ ...job, places, progressFile, reportFile }),
  ];
  const child = spawn(process.execPath, words, { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
  let [stderr, running, sinceMs, hung] = ['', '', performance.now(), undefined];
  child.stderr.on('data', (text) => (stderr += text));
  const watchdog = setInterval(() => {
    const now = readFileSync(progressFile, 'utf8');
    if (now !== running) [running, sinceMs] = [now, performance.now()];
    const allowedMs = running ? deadlineMs : SETUP_DEADLINE_MS;
    if (performance.now() - sinceMs < allowedMs) return;
    hung = `it did not end within ${allowedMs} ms`;
    child.kill('SIGKILL');
  }, POLL_MS);
  const [status, signal] = await once(child, 'close').finally(() => clearInterval(watchdog));

  const report = existsSync(reportFile) ? JSON.parse(readFileSync(reportFile, 'utf8')) : { failures: [], outcomes: {} };
  if (!report.cases || status !== 0) {
    const cause = hung ?? `the process ended with ${signal ?? `status ${status}`} before the case did\n${stderr}`;
    report.failures.push({ number: readFileSync(progressFile, 'utf8'), cause });
  }
  const again = (number) =>
    `FUZZ_SEED=${shellWord(job.seed)} FUZZ_CASE=${number} npm run fuzz -- -t 'target ${job.target}'`;
  const failures = report.failures.map(
    ({ number, cause }) => `${number === '' ? 'While making seeds' : again(number)}\n${cause}`,
  );
  return { ...report, failures };
}

/** Bundles the sources as they are now. The function that it returns runs one target. */
export async function buildFuzzer(path) {
  const script = path('fuzzer.cjs');
  await build({
    entryPoints: [join(import.meta.dirname, 'run-cases.ts')],
    outfile: script,
    bundle: true,
    platform: 'node',
    // The kernel is looked for from here.
    define: { 'import.meta.url': JSON.stringify(pathToFileURL(join(ROOT, 'package.json'))) },
  });
  return (job) => supervise(script, path(job.target), job);
}
