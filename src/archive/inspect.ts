import type { HashName } from '../digest/digester.js';
import { bytesFor } from '../filter/bit-array.js';
import { formatTime } from '../io/units.js';
import { Archive } from './archive.js';
import { ARCHIVE_VERSION } from './manifest.js';
import { Damage, watchedSpan } from './records.js';
import { sealedBytes } from './seal.js';
import type { Tables } from './segment.js';
import { seriesName } from './series.js';
import { fingerprint } from './signing.js';

export interface SeriesSummary {
  /** `eth0 in`, `local`. */
  name: string;
  packets: number;
  pages: number;
  /** Filters and their index entries. */
  bytes: number;
  /** Of the fullest page. */
  falsePositiveRate: number;
}

export interface RouterSummary {
  name: string;
  packets: number;
  pages: number;
  transforms: number;
  /** Its segment files. */
  bytes: number;
  series: SeriesSummary[];
}

export interface ArchiveSummary {
  version: number;
  madeBy: 'replay' | 'record';
  /** False if it is still being written, or its writer was killed. */
  complete: boolean;
  /** The fingerprint of the key that signed it. */
  signedBy: string | null;
  topology: string;
  digestBytes: number;
  hash: HashName;
  pageUs: number;
  /** The span that was watched and is still kept. */
  firstTime: string | null;
  lastTime: string | null;
  /** Insertions into pages: a packet counts once for each interface that it crossed. */
  packets: number;
  pages: number;
  transforms: number;
  segments: number;
  /** Segments, manifest and head. */
  bytes: number;
  /** Those that have records. */
  routers: RouterSummary[];
  warnings: string[];
}

export function incompleteWarning(place: string): string {
  return `${place} is incomplete: it is still being written, or its writer was killed; what was committed is usable`;
}

function summarizeRouter(archive: Archive, router: number): RouterSummary & { segments: number } {
  const node = archive.manifest.topology.nodes[router];
  const summary = { name: node.name, packets: 0, pages: 0, transforms: 0, bytes: 0, segments: 0 };
  const series = new Map<number, SeriesSummary>();
  const onDamage = (_: unknown, damage: Damage): void => void archive.damage.add(damage.message);
  for (const [segment, reference] of archive.segmentsIn(router, -Infinity, Infinity, onDamage)) {
    summary.segments++;
    summary.bytes += sealedBytes(reference.bodyBytes);
    const tables: Tables = { tallies: [], mappings: [] };
    try {
      for (const page of segment.pages(archive.expiredBeforeUs, Infinity, tables)) {
        let each = series.get(page.series);
        if (!each) {
          each = { name: seriesName(node, page.series), packets: 0, pages: 0, bytes: 0, falsePositiveRate: 0 };
          series.set(page.series, each);
        }
        for (const total of [summary, each]) {
          total.packets += page.count;
          total.pages++;
        }
        each.bytes += segment.entryBytes + bytesFor(page.bits);
        each.falsePositiveRate = Math.max(each.falsePositiveRate, page.falsePositiveRate);
      }
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      onDamage(reference, error);
    }
    // Older segments tell only how many records they have, which is about two for each change.
    summary.transforms += segment.version > 2 ? (tables.changes ?? 0) : segment.transformCount;
  }
  return { ...summary, series: [...series].sort(([first], [second]) => first - second).map(([, each]) => each) };
}

/** Reads the indexes of an archive, and none of its filters. */
export function inspectArchive(folder: string): ArchiveSummary {
  const archive = Archive.open(folder);
  const { head, manifest, files } = archive;
  const totals = { packets: 0, pages: 0, transforms: 0, segments: 0, bytes: files.manifest.length + files.head.length };
  const routers: RouterSummary[] = [];
  for (const chain of head.chains) {
    const { segments, ...router } = summarizeRouter(archive, chain.router);
    for (const name of ['packets', 'pages', 'transforms', 'bytes'] as const) totals[name] += router[name];
    totals.segments += segments;
    if (segments > 0) routers.push(router);
  }
  const span = watchedSpan(head.watches, archive.expiredBeforeUs);
  const { digestBytes, hash, pageUs } = manifest.settings;
  return {
    version: manifest.version ?? ARCHIVE_VERSION,
    madeBy: manifest.madeBy,
    complete: head.complete,
    signedBy: head.signedBy ? fingerprint(head.signedBy) : null,
    topology: manifest.topology.name,
    digestBytes,
    hash,
    pageUs,
    firstTime: span ? formatTime(span[0]) : null,
    lastTime: span ? formatTime(span[1]) : null,
    ...totals,
    routers,
    warnings: [...(head.complete ? [] : [incompleteWarning(folder)]), ...archive.damage],
  };
}
