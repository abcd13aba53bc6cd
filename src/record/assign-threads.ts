// Which thread records which router.
import { setMaxListeners } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { ArchiveWriter } from '../archive/writer.js';
import type { WorkerPool } from '../io/workers.js';
import type { NetworkMap } from '../topology/network-map.js';
import {
  recordRouter,
  type ReadSoFar,
  type RouterJob,
  type RouterOutcome,
  type RouterProgress,
} from './record-router.js';

/** Less than this is recorded before a thread could start. */
const WORTH_A_THREAD_BYTES = 16 << 20;
/** Small routers spend their time waiting for the disk to sync, so several share this thread. */
const SMALL_ROUTERS_AT_ONCE = 4;

interface ScheduleOptions {
  jobs: number;
  pool: WorkerPool;
  signal: AbortSignal | undefined;
  onProgress: (soFar: ReadSoFar) => void;
}

/** Whether a file, or one in a folder, is worth a thread. What cannot be read is reported when it is opened. */
export function looksLarge(path: string): boolean {
  try {
    const files = statSync(path).isDirectory() ? readdirSync(path).map((name) => join(path, name)) : [path];
    return files.some((file) => statSync(file).size >= WORTH_A_THREAD_BYTES);
  } catch {
    return false;
  }
}

export function bytesOf(job: RouterJob): number {
  return job.bindings.reduce((sum, { bytes }) => sum + (bytes ?? NaN), 0);
}

/**
 * Pipes are all read at once, on this thread. Large routers get a thread each when there are several; when there
 * is one, it is read here and the threads build its pages. After a failure the others are stopped, and awaited.
 */
export async function recordRouters(
  writer: ArchiveWriter,
  map: NetworkMap,
  jobs: RouterJob[],
  options: ScheduleOptions,
): Promise<RouterOutcome[]> {
  const live = jobs.filter((job) => Number.isNaN(bytesOf(job)));
  const large = jobs.filter((job) => bytesOf(job) >= WORTH_A_THREAD_BYTES);
  const small = jobs.filter((job) => bytesOf(job) < WORTH_A_THREAD_BYTES);
  const spread = options.jobs > 1 && large.length > 1;
  const { pool } = options;
  if (spread) pool.size = options.jobs;
  // A router that is left over would start when the rest are nearly done, so this thread takes it from the start.
  const leftOver = spread && large.length % options.jobs === 1 ? large.splice(-1) : [];

  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const failures: unknown[] = [];
  const stop = (): void => {
    stopping.abort();
    void pool.stopTasks();
  };
  const fail = (error: unknown): void => {
    failures.push(error);
    stop();
  };
  const soFar: ReadSoFar = { frames: 0, bytesRead: 0 };
  const outcomes = new Map<RouterJob, RouterOutcome>();

  async function run(job: RouterJob, onThread: boolean): Promise<void> {
    let last: ReadSoFar = { frames: 0, bytesRead: 0 };
    const report = (progress: RouterProgress): void => {
      if ('chains' in progress) return void writer.publish(progress).catch(fail);
      soFar.frames += progress.frames - last.frames;
      soFar.bytesRead += progress.bytesRead - last.bytesRead;
      last = progress;
      options.onProgress(soFar);
    };
    const outcome =
      onThread && !stopping.signal.aborted
        ? pool.run<RouterJob, RouterOutcome, RouterProgress>('recordRouter', job, report)
        : recordRouter(job, report, stopping.signal, { pool: leftOver.length > 0 ? undefined : pool, map });
    await outcome.then((each) => outcomes.set(job, each), fail);
  }
  const inTurn = (queue: RouterJob[], atOnce: number, onThread: boolean): Promise<void>[] =>
    Array.from({ length: atOnce }, async () => {
      for (let job = queue.shift(); job; job = queue.shift()) await run(job, onThread);
    });

  options.signal?.addEventListener('abort', stop);
  if (options.signal?.aborted) stop();
  await Promise.all([
    ...inTurn(live, live.length, false),
    ...inTurn(large, spread ? options.jobs : 1, spread),
    ...inTurn([...leftOver], 1, false),
    ...inTurn(small, SMALL_ROUTERS_AT_ONCE, false),
  ]);
  options.signal?.removeEventListener('abort', stop);
  if (failures.length > 0) throw failures[0];
  return jobs.flatMap((job) => outcomes.get(job) ?? []);
}
