// Timing whole processes, and the inputs that they share.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

export const ROOT = resolve(import.meta.dirname, '..');
export const FOLDER = join(tmpdir(), 'bloomtrace-bench');
export const BLOOMTRACE = [process.execPath, join(ROOT, 'dist/bloomtrace.cjs')];
const GNU_TIME = '/usr/bin/time';

mkdirSync(FOLDER, { recursive: true });

export const has = (program) => spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0;

/** Runs in the inputs' folder, and gives standard output. */
export function run([program, ...words], options = {}) {
  const result = spawnSync(program, words, { cwd: FOLDER, encoding: 'utf8', maxBuffer: 1 << 28, ...options });
  if (result.status !== 0) throw new Error(`${[program, ...words].join(' ')} failed: ${result.error ?? result.stderr}`);
  return result.stdout;
}

export function compiled(name, ...libraries) {
  try {
    run(['cc', '-O3', '-march=native', join(ROOT, `bench/baselines/${name}.c`), '-o', name, ...libraries]);
    return `./${name}`;
  } catch {
    console.error(`leaving out ${name}.c: it needs a C compiler, libpcap-dev and libxxhash-dev`);
    return undefined;
  }
}

/** Makes an input unless an earlier run has. `make` is given the name to write. */
export async function input(name, make) {
  if (!existsSync(join(FOLDER, name))) {
    console.error(`making ${name}`);
    rmSync(join(FOLDER, `${name}.part`), { recursive: true, force: true });
    await make(`${name}.part`);
    renameSync(join(FOLDER, `${name}.part`), join(FOLDER, name));
  }
  return name;
}

export const generated = (name, words) =>
  input(name, (out) => run([...BLOOMTRACE, 'generate', ...words.split(' '), '--out', out]));

export const bytesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => statSync(join(folder, name)))
    .reduce((sum, stat) => sum + (stat.isFile() ? stat.size : 0), 0);

export const median = (values) => values.toSorted((first, second) => first - second)[Math.floor(values.length / 2)];

function once({ command }) {
  for (const name of ['out', 'memory.txt']) rmSync(join(FOLDER, name), { recursive: true, force: true });
  const timed =
    process.platform === 'linux' && existsSync(GNU_TIME)
      ? [GNU_TIME, '-f', '%M', '-o', 'memory.txt', ...command]
      : command;
  const started = performance.now();
  const stdout = run(timed);
  const seconds = (performance.now() - started) / 1000;
  return {
    seconds,
    stdout,
    mebibytes: timed === command ? NaN : Number(readFileSync(join(FOLDER, 'memory.txt'), 'utf8')) / 1024,
  };
}

/**
 * Runs the cases in turn, several times over, so that a slow spell of the machine falls on all alike. A case has a
 * `label` and a `command`, which may write to `out`.
 */
export function measure(cases, runs) {
  const results = cases.map(() => []);
  for (let round = 1; round <= runs; round++) {
    cases.forEach((each, at) => {
      if (round > (each.runs ?? runs)) return;
      console.error(`${round}/${runs} ${each.label}`);
      results[at].push(once(each));
    });
  }
  return cases.map((each, at) => ({
    ...each,
    seconds: median(results[at].map((result) => result.seconds)) ?? NaN,
    mebibytes: Math.max(...results[at].map((result) => result.mebibytes)),
    stdout: results[at][0]?.stdout,
  }));
}

export const figure = (value, digits = 3) =>
  Number.isNaN(value) ? 'not measured' : Number(value.toPrecision(digits)).toLocaleString('en');

export function table(heading, rows) {
  return [heading, heading.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** Imports from a source file, for what the library does not export. */
export async function fromSource(path) {
  const { build } = await import('esbuild');
  // Inside dist/, so that it finds the kernel and our packages.
  const outfile = join(ROOT, 'dist', `bench-${basename(path, '.ts')}.js`);
  await build({
    entryPoints: [join(ROOT, path)],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
  const exports = await import(pathToFileURL(outfile).href);
  rmSync(outfile);
  return exports;
}
