// Recording one router from start to end. Routers have nothing in common, so each may have a thread of its own.
import { Habit, type Captured } from '../archive/accounts.js';
import { joinHeard } from '../archive/records.js';
import { seriesOf } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { Committer, type Commit, type CommitPlace } from '../archive/committer.js';
import type { Span } from '../archive/span.js';
import type { Settings } from '../archive/settings.js';
import { BatchDigests } from '../digest/batch-digests.js';
import { createDigester } from '../digest/digester.js';
import type { Binding } from '../discover/bindings.js';
import { formatTime } from '../io/units.js';
import type { WorkerPool } from '../io/workers.js';
import { NetworkMap } from '../topology/network-map.js';
import { Recorder } from '../router/recorder.js';
import { CaptureFeed } from './read-capture.js';
import { CaptureMerge } from './merge-captures.js';
import { OutageFinder } from './outages.js';
import { PacketInserter } from './insert-packets.js';

/** While a pipe is open, what has closed is committed this often. */
const LIVE_COMMIT_MS = 1000;

/** A few broadcasts and stray frames always go without a direction, and are not worth a warning. */
const UNDIRECTED_SHARE = 0.25;

export interface RouterJob {
  place: CommitPlace;
  settings: Settings;
  retainUs: number | undefined;
  router: number;
  /** The interfaces whose links are not as the topology has them. */
  miswired: number[];
  bindings: Binding[];
}

export interface ReadSoFar {
  frames: number;
  bytesRead: number;
}

export type RouterProgress = ReadSoFar | Commit;

export interface RouterOutcome {
  insertions: number;
  transforms: number;
  replies: number;
  /** Absent if no capture had a frame. */
  span: Span | undefined;
  series: number[];
  /** By path: its frames, and those of them that have no key. */
  counts: [path: string, frames: number, skipped: number][];
  isUndirected: boolean;
  warnings: string[];
}

/** Calls `commit` at intervals until it is stopped, and `onFailure` if that fails. */
function commitRegularly(commit: () => Promise<void>, onFailure: () => void): () => void {
  let timer: NodeJS.Timeout | undefined;
  const tick = (): void => {
    timer = setTimeout(() => void commit().then(() => timer && tick(), onFailure), LIVE_COMMIT_MS);
  };
  tick();
  return () => (timer = void clearTimeout(timer));
}

/** What has expired stays so, and a capture that goes back to that time would otherwise vanish without a word. */
function expiryWarnings(name: string, nowUs: number, expiredBeforeUs: number): string[] {
  if (nowUs === -Infinity || nowUs >= expiredBeforeUs) return [];
  return [
    `the last packets of ${name}, at ${formatTime(nowUs)}, were not kept: the archive has already dropped all before ` +
      `${formatTime(expiredBeforeUs)}. If a clock jumped or these captures are older, record them into another --out`,
  ];
}

export async function recordRouter(
  job: RouterJob,
  report: (progress: RouterProgress) => Promise<void> | void,
  signal: AbortSignal,
  shared?: { pool: WorkerPool | undefined; map: NetworkMap },
): Promise<RouterOutcome> {
  const { settings, router, retainUs } = job;
  const map = shared?.map ?? new NetworkMap(job.place.topology);
  const digester = await createDigester(settings);
  const committer = new Committer(job.place, report, shared?.pool);
  const createDigests = (): BatchDigests => new BatchDigests(digester, settings.digestBytes, () => inserter.detail);
  const feeds = job.bindings.map((binding) => new CaptureFeed(map, binding, createDigests, signal));
  const inserter: PacketInserter = new PacketInserter(
    map,
    router,
    feeds,
    new Recorder(map, settings, committer),
    digester,
  );
  for (const at of job.miswired)
    for (const way of [Direction.in, Direction.unknown]) inserter.books.noteHabit(seriesOf(at, way), Habit.miswired);
  const merge = new CaptureMerge(inserter, feeds, settings.pageUs);
  const total = (name: keyof CaptureFeed['counts']): number => feeds.reduce((sum, feed) => sum + feed.counts[name], 0);
  const captured = (): Captured[] => joinHeard(feeds.flatMap((feed) => feed.captured));
  const findOutages = async (): Promise<Captured[]> => {
    // What came down a pipe cannot be read again.
    if (merge.isLive) return [];
    try {
      return await new OutageFinder(map, feeds, signal).find(captured(), (us) => inserter.books.onlyStrandedAfter(us));
    } catch (error) {
      if (signal.aborted) return [];
      throw error;
    }
  };
  const commit = (outages: Captured[] = []): Promise<void> => {
    const span = merge.watchedSpan();
    if (span) committer.watch(span, router, inserter.watchedSeries());
    for (const feed of feeds)
      for (const { count, ...span } of feed.drops.splice(0))
        inserter.books.noteDropped(count, [span.startUs, span.endUs]);
    committer.addProfile({
      ...inserter.books.takeProfile([...captured(), ...outages]),
      relays: inserter.relays.all,
      held: inserter.senders.all,
    });
    if (retainUs) committer.expireBefore(merge.nowUs - retainUs);
    return committer.commit();
  };

  // After a failed commit, stopping leads to the last one, which throws it.
  const stop = (): void => void merge.stop();
  const stopCommitting = merge.isLive ? commitRegularly(commit, stop) : undefined;
  signal.addEventListener('abort', stop);
  try {
    if (signal.aborted) stop();
    await merge.run(async () => {
      if (committer.commitIsDue) await commit();
      await report({ frames: total('frames'), bytesRead: total('bytesRead') });
    });
    await commit(await findOutages());
    await committer.finish();
  } catch (error) {
    await merge.stop();
    // What came down a pipe cannot be read again.
    if (merge.isLive) inserter.flush();
    if (merge.isLive) await commit().catch(() => undefined);
    await committer.idle();
    throw error;
  } finally {
    stopCommitting?.();
    signal.removeEventListener('abort', stop);
  }
  return {
    counts: feeds.map(({ binding, counts }) => [binding.path, counts.frames, counts.skipped]),
    insertions: inserter.pages.insertions,
    transforms: inserter.pages.transforms,
    replies: inserter.pages.replies,
    span: merge.watchedSpan(),
    series: inserter.watchedSeries(),
    isUndirected: inserter.undirected > UNDIRECTED_SHARE * total('frames'),
    warnings: [
      ...feeds.flatMap((feed) => feed.warnings),
      ...expiryWarnings(map.nameOf(router), merge.nowUs, committer.expiredBeforeUs),
    ],
  };
}
