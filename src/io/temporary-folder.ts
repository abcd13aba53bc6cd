import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { fileError } from './errors.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

function makeFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), 'bloomtrace-'));
  } catch (error) {
    throw fileError(error, 'write', tmpdir());
  }
}

/**
 * Gives `work` a private folder that is removed afterwards, even on Ctrl-C: it may hold gigabytes.
 * Where another listener turns the first Ctrl-C into `graceful`, the folder stays until `work` ends, or until a second.
 */
export async function inTemporaryFolder<Result>(
  work: (folder: string) => Promise<Result>,
  graceful?: AbortSignal,
): Promise<Result> {
  const folder = makeFolder();
  const remove = (): void => {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    process.off('exit', remove);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    if (graceful?.aborted === false && process.listenerCount(signal) > 1) return;
    remove();
    // Our listener took the place of the default action, which is to stop.
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  process.on('exit', remove);
  try {
    return await work(folder);
  } finally {
    // A signal that is waiting would be lost with its listener.
    await setImmediate();
    remove();
  }
}
