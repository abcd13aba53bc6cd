import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileError, InputError } from '../io/errors.js';
import { sha256 } from '../merkle/tree.js';
import type { Profile } from './accounts.js';
import { Archive, isArchive } from './archive.js';
import { ROUTERS_FOLDER } from './catalog.js';
import { withoutExpired, type Commit, type CommitPlace } from './committer.js';
import { syncFolder, writeDurably } from './durable-file.js';
import { encodeHead, HEAD_FILE, type Chain, type Head, type RecordedCapture, type ReplayedCapture } from './head.js';
import { encodeManifest, MANIFEST_FILE, type Manifest } from './manifest.js';
import { claimFolder, type ClaimedFolder } from './output-folder.js';
import { removeExpired, removeUncommitted } from './pruning.js';
import { addWatch, joinProfiles, type Watch } from './records.js';
import { fingerprint, type Signer } from './signing.js';

/** The head is written often, and is part of all evidence. So it forgets the oldest files past this many. */
const MOST_RECORDED = 10_000;

interface WriterOptions {
  force?: boolean;
  append?: boolean;
  /** As `append`, but only to an archive that a killed writer left incomplete. */
  resume?: boolean;
  signer?: Signer;
  /** With `append`: throws unless the new records may join this archive. */
  checkExisting?: (existing: Manifest) => void;
}

/**
 * Refuses to append with another key than the archive's. The new signature would vouch for records that someone else
 * wrote, and with no key the old signature would be lost.
 */
function checkSigner(folder: string, { signedBy }: Head, signer: Signer | undefined): void {
  if (signedBy === signer?.publicKey) return;
  const why = signedBy
    ? `it is signed by key ${fingerprint(signedBy)}; give that to --sign`
    : 'it is not signed; leave out --sign';
  throw new InputError(`cannot add to ${folder}: ${why}, or choose another --out`);
}

function isIncomplete(folder: string): boolean {
  return isArchive(folder) && !Archive.open(folder).head.complete;
}

/** Owns an archive's folder and its head, which committers' segments join. Ends with `finish`, `abandon` or `erase`. */
export class ArchiveWriter {
  private recorded: RecordedCapture[];
  private readonly watches: Watch[];
  private readonly profiles: Map<number, Profile>;
  private readonly chains: Map<number, Chain>;
  private expiredBeforeUs: number;
  private syncedChains: number;
  /** A live recording is kept from its first segment on, and may never finish. */
  private isLive = false;
  /** Chains as they were before the last commits, which may refer to files that no head will. */
  private replaced: Chain[] = [];
  private saving: Promise<void> = Promise.resolve();
  private nextSave: Promise<void> | undefined;

  static async open(folder: string, manifest: Manifest, options: WriterOptions): Promise<ArchiveWriter> {
    let claim: ClaimedFolder | undefined;
    try {
      const resuming = options.resume && !options.force && isIncomplete(folder);
      const keepsPart = manifest.madeBy === 'record';
      claim = claimFolder(folder, { force: options.force, append: options.append || resuming, keepsPart });
      if (claim.appending) {
        const existing = Archive.open(folder);
        options.checkExisting?.(existing.manifest);
        checkSigner(folder, existing.head, options.signer);
        removeUncommitted(existing);
        const writer = new ArchiveWriter(folder, existing.manifest, existing.head, claim, options.signer);
        await writer.writeHead(false);
        return writer;
      }
      const bytes = encodeManifest(manifest);
      const head = {
        manifest: sha256(bytes).toString('base64'),
        complete: false,
        replayed: [],
        watches: [],
        profiles: [],
        chains: [],
      };
      const writer = new ArchiveWriter(folder, manifest, head, claim, options.signer);
      writer.isLive = !!options.resume;
      // The manifest is what makes a folder an archive, so it comes second.
      await writer.writeHead(false);
      await writeDurably(join(folder, MANIFEST_FILE), [bytes]);
      return writer;
    } catch (error) {
      if (claim?.appending) claim.release();
      else claim?.erase();
      throw fileError(error, 'write', folder);
    }
  }

  private constructor(
    readonly folder: string,
    readonly manifest: Manifest,
    private readonly firstHead: Head,
    private readonly claim: ClaimedFolder,
    private readonly signer?: Signer,
  ) {
    this.recorded = firstHead.recorded ?? [];
    this.watches = firstHead.watches;
    this.profiles = new Map(firstHead.profiles.map((profile) => [profile.router, profile]));
    this.chains = new Map(firstHead.chains.map((chain) => [chain.router, chain]));
    this.syncedChains = this.chains.size;
    this.expiredBeforeUs = firstHead.expiredBeforeUs ?? -Infinity;
  }

  get appending(): boolean {
    return this.claim.appending;
  }

  /** For a committer of these routers, or of all. No two may share a router. */
  placeFor(routers?: number[]): CommitPlace {
    const { chains, manifest, expiredBeforeUs = -Infinity } = this.firstHead;
    return {
      folder: this.folder,
      topology: this.manifest.topology,
      manifestHash: manifest,
      chains: routers ? chains.filter((chain) => routers.includes(chain.router)) : chains,
      expiredBeforeUs,
    };
  }

  /** Resolves when a head that includes the commit is on disk. Commits that come together share one. */
  publish({ chains, watches, profiles, expiredBeforeUs }: Commit): Promise<void> {
    for (const chain of chains) {
      this.replaced.push(this.chains.get(chain.router) ?? chain);
      this.chains.set(chain.router, chain);
    }
    for (const { spans, router, series } of watches)
      for (const span of spans) addWatch(this.watches, span, router, series);
    for (const each of profiles) this.profiles.set(each.router, joinProfiles(this.profiles.get(each.router), each));
    this.expiredBeforeUs = Math.max(this.expiredBeforeUs, expiredBeforeUs);
    return (this.nextSave ??= this.saving =
      this.saving.then(() => {
        this.nextSave = undefined;
        return this.writeHead(false);
      }));
  }

  /** They join the head with the next commit. */
  addRecorded(captures: readonly RecordedCapture[]): void {
    const all = new Map([...this.recorded, ...captures].map((each) => [`${each.fingerprint}${each.nameHash}`, each]));
    this.recorded = [...all.values()].slice(-MOST_RECORDED);
  }

  async finish(replayed: ReplayedCapture[] = []): Promise<void> {
    await this.saving;
    await this.writeHead(true, replayed);
    this.claim.dropReplaced();
    this.claim.release();
  }

  /** Stops, and leaves what was committed as an incomplete archive. */
  async abandon(): Promise<void> {
    await this.saving.catch(() => undefined);
    this.claim.release();
  }

  async erase(): Promise<void> {
    await this.saving.catch(() => undefined);
    this.claim.erase();
  }

  private async writeHead(complete: boolean, replayed: ReplayedCapture[] = []): Promise<void> {
    const { folder, expiredBeforeUs } = this;
    const chains = [...this.chains.values()].sort((first, second) => first.router - second.router);
    const replaced = this.replaced.splice(0);
    const bytes = encodeHead(
      {
        manifest: this.firstHead.manifest,
        complete,
        expiredBeforeUs: expiredBeforeUs > -Infinity ? expiredBeforeUs : undefined,
        replayed,
        recorded: this.recorded,
        // Routers finish in any order. Sorting keeps the archive the same, byte for byte, however many threads made it.
        watches: this.watches.toSorted((first, second) => (first.router ?? -1) - (second.router ?? -1)),
        profiles: [...this.profiles.values()].sort((first, second) => first.router - second.router),
        chains: chains.map((chain) => withoutExpired(chain, expiredBeforeUs)),
      },
      this.signer,
    );
    try {
      const routers = join(folder, ROUTERS_FOLDER);
      if (chains.length > this.syncedChains && existsSync(routers)) await syncFolder(routers);
      this.syncedChains = chains.length;
      await writeDurably(join(folder, HEAD_FILE), [bytes]);
      await syncFolder(folder);
      if (this.isLive && chains.length > 0) this.claim.dropReplaced();
      if (expiredBeforeUs > -Infinity)
        removeExpired(folder, this.manifest.topology, [...replaced, ...chains], expiredBeforeUs);
    } catch (error) {
      throw fileError(error, 'write', folder);
    }
  }
}
