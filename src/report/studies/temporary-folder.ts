import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { fileError } from '../../io/errors.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

function makeFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), 'bloomtrace-report-'));
  } catch (error) {
    throw fileError(error, 'write', tmpdir());
  }
}

/** Gives `work` a folder that is removed afterwards, even on Ctrl-C: it may hold hundreds of megabytes. */
export async function inTemporaryFolder<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = makeFolder();
  const remove = (): void => {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    remove();
    // Our listener took the place of the default action, which is to stop.
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  try {
    return await work(folder);
  } finally {
    // A signal that is waiting would be lost with its listener.
    await setImmediate();
    remove();
  }
}
