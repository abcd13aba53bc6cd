// Measures many settings, on all the cores.
import { join } from 'node:path';
import { openCapture } from '../../capture/reader.js';
import { InputError } from '../../io/errors.js';
import { inTemporaryFolder } from '../../io/temporary-folder.js';
import { SECOND_US } from '../../io/units.js';
import { jobCount, WorkerPool } from '../../io/workers.js';
import { measure, type Experiment, type Job, type Measurement, type Setting } from './measure.js';

export interface CaptureTotals {
  packets: number;
  frameBytes: number;
  /** Of the longest capture. */
  spanUs: number;
  /** The packets in each capture's busiest second, added up. */
  peakPackets: number;
}

export async function captureTotals(captures: Experiment['captures']): Promise<CaptureTotals> {
  const totals = { packets: 0, frameBytes: 0, spanUs: 0, peakPackets: 0 };
  const files = captures.map((capture) => (typeof capture === 'string' ? capture : capture.file));
  for (const file of files) {
    const reader = await openCapture(file);
    let [firstUs, lastUs, second, count, peak] = [Infinity, -Infinity, NaN, 0, 0];
    for (let batch = await reader.next(); batch; batch = await reader.next()) {
      for (let row = 0; row < batch.count; row++) {
        if (batch.version[row] === 0) continue;
        const timeUs = batch.timeUs[row];
        totals.packets++;
        totals.frameBytes += batch.frameOnWire[row];
        firstUs = Math.min(firstUs, timeUs);
        lastUs = Math.max(lastUs, timeUs);
        if (Math.floor(timeUs / SECOND_US) !== second) [second, count] = [Math.floor(timeUs / SECOND_US), 0];
        peak = Math.max(peak, ++count);
      }
    }
    await reader.close();
    totals.spanUs = Math.max(totals.spanUs, lastUs - firstUs);
    totals.peakPackets += peak;
  }
  if (totals.packets === 0) throw new InputError(`${files.join(', ')} holds no IP packet; give a capture that does`);
  return totals;
}

/** One measurement for each setting, in order. `onDone` hears how many are finished. */
export function runSettings(
  experiment: Experiment,
  settings: readonly Setting[],
  jobs: number | undefined,
  onDone: (count: number) => void,
): Promise<Measurement[]> {
  const threads = Math.min(jobCount(jobs), settings.length);
  return inTemporaryFolder(async (root) => {
    const pool = new WorkerPool(threads - 1);
    const [results, waiting] = [new Array<Measurement>(), [...settings.entries()]];
    let done = 0;
    async function work(thread: number): Promise<void> {
      for (let next = waiting.shift(); next; next = waiting.shift()) {
        const job: Job = { experiment, setting: next[1], folder: join(root, String(next[0])) };
        results[next[0]] = await (thread === 0 ? measure(job) : pool.run<Job, Measurement>('measure', job));
        onDone(++done);
      }
    }
    const running = Array.from({ length: threads }, (_, thread) => work(thread));
    try {
      await Promise.all(running);
      return results;
    } finally {
      // The folder may go only when no thread writes in it.
      waiting.length = 0;
      await pool.close();
      await Promise.allSettled(running);
    }
  });
}
