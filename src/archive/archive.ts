import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileError, InputError } from '../io/errors.js';
import { sha256 } from '../merkle/tree.js';
import { decodeCatalog, fileNameOf, routerFolder, type Reference } from './catalog.js';
import { decodeHead, HEAD_FILE, type Chain, type Head } from './head.js';
import { decodeManifest, MANIFEST_FILE, type Manifest } from './manifest.js';
import { Damage, watchesOf, type RouterRecords, type Stretch } from './records.js';
import { SealedFile, type SealedBody } from './sealed-file.js';
import { Segment } from './segment.js';
import { seriesCount } from './series.js';

const MAX_JSON_BYTES = 256 << 20;
const NOT_THE_MANIFEST = `it is not the one that ${HEAD_FILE} was written for`;
const CACHE_BYTES = 192 << 20;

/** Where an archive's bytes come from: its folder, or the part of it that a piece of evidence holds. */
export interface ArchiveFiles {
  /** For messages. */
  place: string;
  manifest: Buffer;
  head: Buffer;
  /** `path` is relative to the archive. */
  open(path: string, reference: Reference, onRead: (bytes: number) => void): SealedBody;
}

/** The manifest or the head cannot be trusted, so nothing else can. */
export class DamagedArchive extends InputError {}

export function isArchive(folder: string): boolean {
  try {
    return statSync(join(folder, MANIFEST_FILE)).isFile();
  } catch {
    return false;
  }
}

function readWhole(folder: string, name: string): Buffer {
  const path = join(folder, name);
  try {
    const stat = statSync(path, { throwIfNoEntry: false });
    if (!stat?.isFile()) throw new DamagedArchive(`${path} is missing; restore the archive from a copy`);
    if (stat.size > MAX_JSON_BYTES) throw new DamagedArchive(`${path} is over the limit of 256 MiB`);
    return readFileSync(path);
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

function folderFiles(folder: string): ArchiveFiles {
  if (!isArchive(folder)) {
    try {
      statSync(folder);
    } catch (error) {
      throw fileError(error, 'read', folder);
    }
    throw new InputError(
      `${folder} is not an archive: it has no ${MANIFEST_FILE}; give the folder that --out named in replay or record`,
    );
  }
  return {
    place: folder,
    manifest: readWhole(folder, MANIFEST_FILE),
    head: readWhole(folder, HEAD_FILE),
    open: (path, { bodyBytes, root }, onRead) =>
      new SealedFile(join(folder, path), bodyBytes, Buffer.from(root, 'base64'), onRead),
  };
}

function decoded<Value>(files: ArchiveFiles, name: string, decode: () => Value): Value {
  try {
    return decode();
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    throw new DamagedArchive(`${join(files.place, name)} is damaged: ${error.message}; restore it from a copy`, {
      cause: error,
    });
  }
}

function decodeTop(files: ArchiveFiles): { manifest: Manifest; head: Head } {
  const hash = sha256(files.manifest).toString('base64');
  // If the head holds another manifest's hash, this one is damaged, even if the damage looks like a newer version.
  const isDisowned = files.head.includes('"head":{"manifest":"') && !files.head.includes(hash);
  const manifest = decoded(files, MANIFEST_FILE, () => {
    if (!isDisowned) return decodeManifest(files.manifest, files.place);
    decoded(files, HEAD_FILE, () => decodeHead(files.head));
    throw new Damage(NOT_THE_MANIFEST);
  });
  const head = decoded(files, HEAD_FILE, () => decodeHead(files.head));
  const { nodes } = manifest.topology;
  decoded(files, MANIFEST_FILE, () => {
    if (hash !== head.manifest) throw new Damage(NOT_THE_MANIFEST);
    if ([...head.chains, ...head.watches].some(({ router }) => router !== undefined && !nodes[router])) {
      throw new Damage(`it lacks a router that ${HEAD_FILE} names`);
    }
  });
  return { manifest, head };
}

/** An archive as it was when it was opened. Segments are read, and checked, only as queries need them. */
export class Archive {
  readonly manifest: Manifest;
  readonly head: Head;
  /** Every fault met so far. */
  readonly damage = new Set<string>();
  private readonly chains: Map<number, Chain>;
  private readonly segments = new Map<string, Segment>();
  private readonly catalogs = new Map<string, Reference[]>();
  private cachedBytes = 0;

  static open(folder: string): Archive {
    return new Archive(folderFiles(folder));
  }

  /** `known` saves decoding the same manifest and head again. */
  constructor(
    readonly files: ArchiveFiles,
    known?: Archive,
  ) {
    const isSame = known?.files.head.equals(files.head) && known.files.manifest.equals(files.manifest);
    ({ manifest: this.manifest, head: this.head } = known && isSame ? known : decodeTop(files));
    this.chains = new Map(this.head.chains.map((chain) => [chain.router, chain]));
  }

  get expiredBeforeUs(): number {
    return this.head.expiredBeforeUs ?? -Infinity;
  }

  recordsOf(router: number): RouterRecords {
    // A simulated router has nothing to account for, and from version 2 on its records say what it made of packets.
    const isFaultless = this.manifest.madeBy === 'replay' && this.manifest.version !== 1;
    return {
      watches: watchesOf(this.head.watches, router),
      profile:
        this.head.profiles.find((profile) => profile.router === router) ??
        (isFaultless ? { router, habits: [], dropped: 0, dropSpans: [], heard: [] } : undefined),
      expiredBeforeUs: this.expiredBeforeUs,
      stretch: (startUs, endUs) => this.stretch(router, startUs, endUs),
      onDamage: (damage) => this.damage.add(damage.message),
    };
  }

  /** Relative to the archive. */
  pathOf(router: number, reference: Reference): string {
    return `${routerFolder(router, this.manifest.topology.nodes[router].name)}/${fileNameOf(reference)}`;
  }

  /** A router's segments that overlap a span and have not expired, in the order written. */
  *segmentsIn(
    router: number,
    startUs: number,
    endUs: number,
    onDamage: (reference: Reference, damage: Damage) => void,
    references = this.chains.get(router)?.references ?? [],
  ): Generator<[Segment, Reference]> {
    for (const reference of references) {
      if (reference.startUs > endUs || reference.endUs < Math.max(startUs, this.expiredBeforeUs)) continue;
      try {
        if (reference.level === 0) yield [this.segment(router, reference), reference];
        else yield* this.segmentsIn(router, startUs, endUs, onDamage, this.catalog(router, reference));
      } catch (error) {
        if (!(error instanceof Damage)) throw error;
        onDamage(reference, error);
      }
    }
  }

  catalog(router: number, reference: Reference): Reference[] {
    return this.cached(this.catalogs, router, reference, (body) => {
      const bytes = body.read(0, body.bodyBytes);
      try {
        return decodeCatalog(bytes, reference);
      } catch (error) {
        throw error instanceof Damage ? new Damage(`${body.path}: ${error.message}`) : error;
      }
    });
  }

  segment(router: number, reference: Reference): Segment {
    return this.cached(this.segments, router, reference, (body) => {
      const segment = new Segment(body);
      if (segment.router === router && segment.sequence === reference.sequence) return segment;
      throw new Damage(`${body.path}: it belongs elsewhere in the archive`);
    });
  }

  private stretch(router: number, startUs: number, endUs: number): Stretch {
    const stretch: Stretch = { pages: [], tallies: [], transforms: [], mappings: [], damaged: [] };
    const limit = seriesCount(this.manifest.topology.nodes[router]);
    const onDamage = (reference: Reference, damage: Damage): void => {
      stretch.damaged.push([reference.startUs, reference.endUs]);
      this.damage.add(damage.message);
    };
    for (const [segment, reference] of this.segmentsIn(router, startUs, endUs, onDamage)) {
      try {
        for (const page of segment.pages(Math.max(startUs, this.expiredBeforeUs), endUs, stretch)) {
          if (page.series >= limit) throw new Damage(`${segment.body.path}: it has a page for no known interface`);
          stretch.pages.push(page);
        }
        if (segment.transformCount > 0) stretch.transforms.push(segment);
      } catch (error) {
        if (!(error instanceof Damage)) throw error;
        onDamage(reference, error);
      }
    }
    return stretch;
  }

  private cached<Value>(
    cache: Map<string, Value>,
    router: number,
    reference: Reference,
    decode: (body: SealedBody) => Value,
  ): Value {
    if (this.cachedBytes > CACHE_BYTES) {
      this.segments.clear();
      this.catalogs.clear();
      this.cachedBytes = 0;
    }
    const name = `${router} ${reference.sequence} ${reference.root}`;
    let value = cache.get(name);
    if (value === undefined) {
      value = decode(
        this.files.open(this.pathOf(router, reference), reference, (bytes) => (this.cachedBytes += bytes)),
      );
      cache.set(name, value);
    }
    return value;
  }
}
