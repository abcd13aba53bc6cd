import { statSync } from 'node:fs';
import { Archive } from '../archive/archive.js';
import { jobCount, WorkerPool } from '../io/workers.js';
import type { TraceResult } from './explain/result.js';
import { archiveSource } from './source.js';
import { finishTrace, type SharedResult } from './explain/shares.js';
import { traceCapture, traceShareOf, type CaptureTraceOptions, type Share, type TraceHooks } from './trace-capture.js';

/** A capture has to be about this large for each thread to earn its start-up. */
const BYTES_A_THREAD = 4 << 20;

interface ArchiveTraceOptions extends CaptureTraceOptions {
  /** The folder that `replay` or `record` wrote. */
  archive: string;
  /** Threads for a summary of a large capture. Default: the processors, up to 4. */
  jobs?: number;
}

interface ShareJob {
  options: ArchiveTraceOptions;
  share: Share;
}

/** What a worker thread runs. It reports how many packets it has traced. */
export async function traceShare(
  { options, share }: ShareJob,
  report: (packets: number) => void,
): Promise<SharedResult> {
  const source = await archiveSource(Archive.open(options.archive));
  return traceShareOf(source, { ...options, onProgress: (_, packets) => report(packets) }, share);
}

function threadsFor(options: ArchiveTraceOptions, hooks: TraceHooks): number {
  const jobs = jobCount(options.jobs);
  const wantsEach = !options.summary || options.onTrace || hooks.onOutcome || (hooks.review && !hooks.reviewsAtMost);
  const { packets, capture = '-' } = options;
  // What `origin` left out is counted in one place.
  const isNarrowed = packets !== undefined || options.origin !== undefined;
  if (wantsEach || isNarrowed || capture === '-' || capture.startsWith('/dev/')) return 1;
  try {
    return Math.max(1, Math.min(jobs, Math.floor(statSync(capture).size / BYTES_A_THREAD)));
  } catch {
    // The reader has the words for a file that cannot be read.
    return 1;
  }
}

/** Shares a summary of a large capture among threads. */
export async function traceArchive(options: ArchiveTraceOptions, hooks: TraceHooks): Promise<TraceResult> {
  const source = await archiveSource(Archive.open(options.archive));
  const count = threadsFor(options, hooks);
  if (count === 1) return traceCapture(source, options, hooks);

  const { onProgress, ...plain } = options;
  const traced = new Array<number>(count).fill(0);
  const pool = new WorkerPool(count - 1);
  const onOwnProgress = (fraction: number | undefined, packets: number): void =>
    onProgress?.(
      fraction,
      traced.reduce((sum, each) => sum + each, packets),
    );
  try {
    const results = traced.map((_, index) =>
      index === 0
        ? traceShareOf(source, { ...plain, onProgress: onOwnProgress }, { index, count })
        : pool.run<ShareJob, SharedResult, number>(
            'traceShare',
            { options: plain, share: { index, count } },
            (packets) => (traced[index] = packets),
          ),
    );
    return await finishTrace(source, options, await Promise.all(results));
  } finally {
    await pool.close();
  }
}
