import { join } from 'node:path';
import type { FilterShape } from '../filter/bit-array.js';
import type { WorkerPool } from '../io/workers.js';
import type { Topology } from '../topology/model.js';
import type { Profile, Tally } from './accounts.js';
import { routerFolder } from './catalog.js';
import { extendChain, type Extension } from './chain-writer.js';
import { giveBack } from './digest-blocks.js';
import { EarlyFilter } from './early-filter.js';
import type { Chain } from './head.js';
import { addWatch, type PageDraft, type RecordSink, type Transformed, type Watch } from './records.js';
import type { Span } from './span.js';
import { tallyDraft } from './segment-encoder.js';
import { appendTransform, releaseBatch, takeBatch } from './transform-batch.js';

// What makes a commit due. These are counts, not times, so that the same input gives the same segments.
const COMMIT_DIGESTS = 2_500_000;
const COMMIT_RECORDS = 100_000;
/** Syncing takes long and uses no processor, so several routers' files are written at once. */
const PARALLEL_ROUTERS = 8;
/** Below this many digests a page, handing pages to another thread costs more than building them. */
const WORTH_A_THREAD = 2000;
/** Storing a transform record takes about as long as this many digests. */
const TRANSFORM_COST = 10;

/** All that a committer needs to know of its archive. It is plain data, so that another thread can have it. */
export interface CommitPlace {
  folder: string;
  topology: Topology;
  /** In base64: what every router's first segment names as its predecessor. */
  manifestHash: string;
  chains: Chain[];
  expiredBeforeUs: number;
}

/** Files that are on disk, and what the head should now say. */
export interface Commit {
  /** Those that changed. They may still refer to files that have just expired. */
  chains: Chain[];
  watches: Watch[];
  profiles: Profile[];
  expiredBeforeUs: number;
}

interface Pending extends Pick<Extension, 'pages' | 'transforms'> {
  early: EarlyFilter[];
}

/** Collects the closed pages of some routers, and turns them into segments while the caller records more. */
export class Committer implements RecordSink {
  private pending = new Map<number, Pending>();
  private pendingDigests = 0;
  private pendingRecords = 0;
  private watches: Watch[] = [];
  private profiles: Profile[] = [];
  private readonly chains: Map<number, Chain>;
  expiredBeforeUs: number;
  private inFlight: Promise<void> = Promise.resolve();

  constructor(
    private readonly place: CommitPlace,
    private readonly publish: (commit: Commit) => Promise<void> | void,
    private readonly pool?: WorkerPool,
  ) {
    this.chains = new Map(place.chains.map((chain) => [chain.router, chain]));
    this.expiredBeforeUs = place.expiredBeforeUs;
  }

  get commitIsDue(): boolean {
    return this.pendingDigests >= COMMIT_DIGESTS || this.pendingRecords >= COMMIT_RECORDS;
  }

  startFilter(shape: FilterShape): EarlyFilter {
    return new EarlyFilter(shape, this.pool);
  }

  addPage(router: number, page: PageDraft, early?: EarlyFilter): void {
    const pending = this.pendingFor(router);
    pending.pages.push(early ? { ...page, earlier: early.bytes } : page);
    if (early) pending.early.push(early);
    this.pendingDigests += page.count;
  }

  addTransform(router: number, packet: Transformed, payload: Uint8Array): void {
    appendTransform(this.pendingFor(router).transforms, packet, payload);
  }

  addTable(router: number, table: PageDraft): void {
    this.pendingFor(router).pages.push(table);
    this.pendingDigests += table.bits / 64;
  }

  addTally(router: number, tally: Tally): void {
    this.pendingFor(router).pages.push(tallyDraft(tally));
  }

  addProfile(profile: Profile): void {
    this.profiles.push(profile);
  }

  /** Only for a span whose pages have all been added, since the next commit vouches for it. */
  watch(span: Span, router?: number, series?: number[]): void {
    addWatch(this.watches, span, router, series);
  }

  expireBefore(timeUs: number): void {
    this.expiredBeforeUs = Math.max(this.expiredBeforeUs, timeUs);
  }

  /** Waits for the last commit, then starts one. Its failure is thrown by the next call that waits for it. */
  async commit(): Promise<void> {
    // Several routers may ask at once, and each must wait for the one that got in before it.
    for (let awaited; awaited !== this.inFlight;) await (awaited = this.inFlight);
    this.inFlight = this.write(this.pending, {
      chains: [],
      watches: this.watches,
      profiles: this.profiles,
      expiredBeforeUs: this.expiredBeforeUs,
    });
    this.inFlight.catch(() => undefined);
    [this.pending, this.watches, this.profiles] = [new Map<number, Pending>(), [], []];
    this.pendingDigests = this.pendingRecords = 0;
  }

  async finish(): Promise<void> {
    await this.commit();
    await this.inFlight;
  }

  /** Resolves when nothing is being written any more, however that ended. */
  idle(): Promise<void> {
    return this.inFlight.catch(() => undefined);
  }

  private pendingFor(router: number): Pending {
    this.pendingRecords++;
    let pending = this.pending.get(router);
    if (!pending) this.pending.set(router, (pending = { pages: [], transforms: takeBatch(), early: [] }));
    return pending;
  }

  private async write(pending: Map<number, Pending>, commit: Commit): Promise<void> {
    const queue = pending.entries();
    const results = await Promise.allSettled(
      Array.from({ length: PARALLEL_ROUTERS }, async () => {
        for (const [router, records] of queue) {
          for (const early of records.early) await early.done;
          const chain = await this.extend(router, records, commit.expiredBeforeUs);
          for (const page of records.pages) page.digests.forEach(giveBack);
          for (const early of records.early) early.release();
          releaseBatch(records.transforms);
          if (!chain) continue;
          commit.chains.push(chain);
          this.chains.set(router, withoutExpired(chain, commit.expiredBeforeUs));
        }
      }),
    );
    for (const result of results) if (result.status === 'rejected') throw result.reason;
    await this.publish(commit);
  }

  private async extend(router: number, records: Pending, expiredBeforeUs: number): Promise<Chain | undefined> {
    const { folder, topology, manifestHash } = this.place;
    const pages = records.pages.filter((page) => page.endUs >= expiredBeforeUs);
    const { transforms } = records;
    const hasTransforms = transforms.timesUs.subarray(0, transforms.count).some((timeUs) => timeUs >= expiredBeforeUs);
    if (pages.length === 0 && !hasTransforms) return undefined;
    const extension: Extension = {
      folder: join(folder, routerFolder(router, topology.nodes[router].name)),
      chain: this.chains.get(router) ?? { router, length: 0, lastRoot: manifestHash, references: [] },
      pages,
      transforms,
      expiredBeforeUs,
    };
    const digests = pages.reduce((sum, page) => sum + page.count, 0);
    // With a page built early, the other threads have the most to do, and sealing it here evens that out.
    const isHeavy =
      records.early.length === 0 &&
      digests + TRANSFORM_COST * transforms.count >= WORTH_A_THREAD * Math.max(16, pages.length);
    return isHeavy && this.pool?.size
      ? this.pool.run<Extension, Chain>('extendChain', extension)
      : extendChain(extension);
  }
}

export function withoutExpired(chain: Chain, expiredBeforeUs: number): Chain {
  return { ...chain, references: chain.references.filter((each) => each.endUs >= expiredBeforeUs) };
}
