// Worker threads. What they can do is listed in cli/worker.ts.
import { availableParallelism } from 'node:os';
import type { MessagePort, Worker } from 'node:worker_threads';
import { InputError, messageOf, wholeNumber } from './errors.js';
import { packageFile } from './package-files.js';
import { haltOnStop } from './unfinished.js';

/** Threads make little garbage, and V8's default of 48 would be a third of each one's memory. */
const YOUNG_MEBIBYTES = 12;

const MAX_JOBS = 64;
/** More threads than this seldom pay for their memory, so they have to be asked for. */
const DEFAULT_MOST_JOBS = 4;

type Request = { id: number; name: string; input: unknown } | { stop: true };
type Reply = { id: number } & ({ progress: unknown } | { output: unknown } | { error: string; isInput: boolean });

type Task<Input, Output, Progress = never> = (
  input: Input,
  report: (progress: Progress) => void,
  signal: AbortSignal,
) => Promise<Output>;

interface Call {
  resolve(output: unknown): void;
  reject(error: Error): void;
  onProgress?(progress: unknown): void;
}

export function jobCount(jobs: number | undefined): number {
  return wholeNumber(jobs ?? Math.min(DEFAULT_MOST_JOBS, availableParallelism()), '--jobs', 1, MAX_JOBS);
}

/** Starts threads only as work comes, so a small run has none. */
export class WorkerPool {
  private readonly threads: { worker: Promise<Worker>; calls: Map<number, Call> }[] = [];
  private lastId = 0;

  constructor(public size: number) {}

  /** Starts a thread ahead of need, so that its start-up overlaps other work. */
  async warm(): Promise<void> {
    if (this.threads.length === 0 && this.size > 0) this.startThread();
    await this.threads.at(0)?.worker;
  }

  /** Runs on the least busy thread. */
  async run<Input, Output, Progress = never>(
    name: string,
    input: Input,
    onProgress?: (progress: Progress) => void,
  ): Promise<Output> {
    if (this.threads.length < this.size && this.threads.every(({ calls }) => calls.size > 0)) this.startThread();
    const thread = this.threads.reduce((least, each) => (each.calls.size < least.calls.size ? each : least));
    const id = ++this.lastId;
    return new Promise<Output>((resolve, reject) => {
      thread.calls.set(id, { resolve, reject, onProgress });
      thread.worker.then((worker) => worker.postMessage({ id, name, input } satisfies Request)).catch(reject);
    });
  }

  /** Asks the running tasks to end early, with what they have. */
  async stopTasks(): Promise<void> {
    for (const { worker } of this.threads) (await worker).postMessage({ stop: true } satisfies Request);
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.threads.splice(0).map(async ({ worker }) => (await worker).terminate()));
  }

  private startThread(): void {
    const calls = new Map<number, Call>();
    const failAll = (error: Error): void => calls.forEach((call) => call.reject(error));
    const worker = import('node:worker_threads').then(({ Worker }) =>
      // The flags that the host program was started with are not ours to inherit.
      haltOnStop(
        new Worker(packageFile('dist', 'worker.cjs'), {
          execArgv: [],
          resourceLimits: { maxYoungGenerationSizeMb: YOUNG_MEBIBYTES },
        }),
      )
        .on('error', failAll)
        .on('exit', () => failAll(new Error('a worker thread ended early')))
        .on('message', (reply: Reply) => {
          const call = calls.get(reply.id);
          if ('progress' in reply) return call?.onProgress?.(reply.progress);
          calls.delete(reply.id);
          if ('output' in reply) call?.resolve(reply.output);
          else call?.reject(reply.isInput ? new InputError(reply.error) : new Error(reply.error));
        }),
    );
    this.threads.push({ worker, calls });
  }
}

/** The worker's side. */
export function serveTasks(port: MessagePort, tasks: Record<string, Task<never, unknown, unknown>>): void {
  const stopping = new AbortController();
  port.on('message', (request: Request) => {
    if ('stop' in request) return stopping.abort();
    const { id } = request;
    const reply = (message: Reply): void => port.postMessage(message);
    tasks[request.name](request.input as never, (progress) => reply({ id, progress }), stopping.signal).then(
      (output) => reply({ id, output }),
      (error) => reply({ id, error: messageOf(error), isInput: error instanceof InputError }),
    );
  });
}
