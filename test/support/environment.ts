// Where tests find their data and programs, and how they skip without those from outside the repository.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { afterAll } from 'vitest';
import { UNPACKED } from '../../scripts/scenarios.js';

export const ROOT = resolve(import.meta.dirname, '../..');
export const COMMAND = join(ROOT, 'dist/bloomtrace.cjs');

/** A path among our own scenarios, such as `own('wild/lan', 'victim.pcap')`. They are always there. */
export const own = (...parts) => join(UNPACKED, ...parts);

/** A path among other people's files, such as `shared('public/captures')`. They may not be in the repository. */
export const shared = (...parts) => join(ROOT, '../shared', ...parts);
/** Use as `test.skipIf(noShared)`. */
export const noShared = !existsSync(shared('public'));

/** Use as `test.skipIf(noPosix)` where a test needs signals besides SIGKILL, symbolic links, FIFOs or file modes. */
export const noPosix = process.platform === 'win32';

export const findProgram = (name) =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .concat('/usr/sbin')
    .map((folder) => join(folder, name))
    .find(existsSync);

/** Use as `test.skipIf(lacks('tshark'))`. CI installs every program, so there a missing one is a failure. */
export function lacks(name) {
  // The tests drive these programs through `sh`, FIFOs and signals, so on Windows it is no use finding them.
  if (noPosix) return true;
  if (findProgram(name)) return false;
  if (process.env.CI) throw new Error(`${name} is not installed; add it to .ci/run`);
  return true;
}

/** Call at the top of a test file. The function that it returns gives a new, unused path each time. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'bloomtrace-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  let made = 0;
  return (name = 'file') => join(folder, `${++made}-${name}`);
}

/** Node reads any extra certificates at every start, which doubles the time of a short command. */
export const ENV = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** Runs the built command. */
export function bloomtrace(args, options = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [COMMAND, ...args.map(String)], {
    encoding: 'utf8',
    maxBuffer: 1 << 30,
    timeout: 100_000,
    env: ENV,
    ...options,
  });
  return { status, stdout, stderr, json: () => JSON.parse(stdout) };
}
