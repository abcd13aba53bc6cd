import { setImmediate } from 'node:timers/promises';

const LONGEST_BUSY_MS = 100;
let lastMs = performance.now();

/** Await it in long work that never waits for anything else, or Ctrl-C would not be heard until that is over. */
export function breathe(): Promise<void> | undefined {
  if (performance.now() - lastMs < LONGEST_BUSY_MS) return undefined;
  lastMs = performance.now();
  return setImmediate();
}
