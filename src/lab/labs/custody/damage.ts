// What was done to the archive: one page wiped, and one segment removed.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Archive } from '../../../archive/archive.js';
import { CHUNK_BYTES } from '../../../archive/seal.js';
import type { Segment } from '../../../archive/segment.js';
import { seriesName } from '../../../archive/series.js';
import { bytesFor } from '../../../filter/bit-array.js';
import { formatTime } from '../../../io/units.js';
import { nodeIndex } from '../../../topology/lookup.js';
import type { TopologyNode } from '../../../topology/model.js';
import type { Hop, Trace } from '../../../trace/explain/result.js';

/** Half a chunk: `verify` then names every page of a damaged chunk, and half of the pages lie in two chunks. */
export const PAGE_SHAPE = { bits: (CHUNK_BYTES / 2) * 8, hashes: 6 };

/** One end of a hop. `series` is as in `eth0 in`. */
export interface Witness {
  router: string;
  series: string;
}

export interface PlacedPage extends Witness {
  startUs: number;
  /** Its segment, relative to the archive. */
  file: string;
  /** Of its bits in that file, the end not included. */
  start: number;
  end: number;
}

export const witnessesOf = ({ from, fromInterface, to, toInterface }: Hop): [sender: Witness, receiver: Witness] => [
  { router: from, series: `${fromInterface} out` },
  { router: to, series: `${toInterface} in` },
];

export const chunkAt = (offset: number): number => Math.floor(offset / CHUNK_BYTES);

/** A replay this short gives each router one segment. */
function segmentOf(archive: Archive, name: string): { segment: Segment; file: string; node: TopologyNode } {
  const router = nodeIndex(archive.manifest.topology, name);
  const [[segment, reference]] = archive.segmentsIn(router, -Infinity, Infinity, (_, damage) => {
    throw damage;
  });
  return { segment, file: archive.pathOf(router, reference), node: archive.manifest.topology.nodes[router] };
}

/** The page behind a witness's yes in a trace's log. */
export function pageOf(archive: Archive, { log }: Trace, { router, series }: Witness): PlacedPage {
  const sighting = log?.find((query) => query.router === router)?.sightings.find((each) => each.series === series);
  const { segment, file, node } = segmentOf(archive, router);
  const [{ startUs, offset, bits }] = segment
    .pages(-Infinity, Infinity)
    .filter((page) => seriesName(node, page.series) === series && formatTime(page.startUs) === sighting?.firstTime);
  return { router, series, startUs, file, start: offset, end: offset + bytesFor(bits) };
}

export function removeSegment(archive: Archive, router: string): void {
  rmSync(join(archive.files.place, segmentOf(archive, router).file));
}

/**
 * Clears a page's bits, and keeps it so if `isWanted` then agrees. The page must have set bits in two chunks, since
 * only that tells it from its neighbours, and neither may be the first, whose loss would take the whole index.
 */
export async function tryWiping(
  archive: Archive,
  page: PlacedPage,
  isWanted: () => Promise<boolean>,
): Promise<boolean> {
  const path = join(archive.files.place, page.file);
  const bytes = readFileSync(path);
  const border = chunkAt(page.end - 1) * CHUNK_BYTES;
  const parts = [bytes.subarray(page.start, border), bytes.subarray(border, page.end)];
  if (chunkAt(page.start) === 0 || !parts.every((part) => part.some(Boolean))) return false;
  writeFileSync(path, Buffer.from(bytes).fill(0, page.start, page.end));
  if (await isWanted()) return true;
  writeFileSync(path, bytes);
  return false;
}
