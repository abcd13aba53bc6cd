import { copyBytes } from '../digest/key.js';
import { bytesFor, foldBytes } from '../filter/bit-array.js';
import { buildFilter } from '../filter/build.js';
import { TALLY_KINDS, type Tally } from './accounts.js';
import type { PageDraft } from './records.js';
import { Header, PageEntry, SEGMENT_MAGICS, TransformEntry } from './segment-layout.js';
import type { TransformBatch } from './transform-batch.js';

export interface SegmentContent {
  router: number;
  sequence: number;
  /** In base64: the root of this router's last segment, or for its first the manifest's hash. */
  previousRoot: string;
  pages: PageDraft[];
  transforms: TransformBatch;
  /** Those of the batch's records whose places are from `start` up to `end` go into this segment. */
  places: Int32Array;
  start: number;
  end: number;
}

/** A tally is stored as a page with no filter, so that it is found, sealed and expired as pages are. */
export function tallyDraft({ kind, series = 0, ...counts }: Tally): PageDraft {
  const shape = { bits: 0, hashes: 0, saltLow: 0, saltHigh: 0 };
  return { ...counts, ...shape, series, label: TALLY_KINDS.indexOf(kind), digests: [] };
}

function payloadBytesOf({ transforms: { count, bounds }, places, start, end }: SegmentContent): number {
  let bytes = 0;
  for (let record = 0; record < count; record++)
    if (places[record] >= start && places[record] < end) bytes += bounds[2 * record + 1] - bounds[2 * record];
  return bytes;
}

/** Writes their index at `indexAt`, and then their payloads, in the order that they came. Returns where those end. */
function writeTransforms(body: Buffer, { transforms, places, start, end }: SegmentContent, indexAt: number): number {
  const { count, digests, timesUs, bounds, bytes } = transforms;
  const view = new DataView(body.buffer, body.byteOffset, body.length);
  let offset = indexAt + (end - start) * TransformEntry.bytes;
  for (let record = 0; record < count; record++) {
    if (places[record] < start || places[record] >= end) continue;
    const at = indexAt + (places[record] - start) * TransformEntry.bytes;
    const length = bounds[2 * record + 1] - bounds[2 * record];
    view.setUint32(at + TransformEntry.low, digests[2 * record], true);
    view.setUint32(at + TransformEntry.high, digests[2 * record + 1], true);
    view.setFloat64(at + TransformEntry.timeUs, timesUs[record], true);
    view.setUint32(at + TransformEntry.offset, offset, true);
    body[at + TransformEntry.length] = length;
    copyBytes(bytes, bounds[2 * record], bounds[2 * record + 1], body, offset);
    offset += length;
  }
  return offset;
}

/** Builds the pages' filters and lays out the body, in zeroed memory from `allocate`. */
export function encodeSegment(
  content: SegmentContent,
  allocate = (length: number): Buffer => Buffer.alloc(length),
): Buffer {
  const pages = content.pages.toSorted((a, b) => a.startUs - b.startUs || a.series - b.series);
  const transformCount = content.end - content.start;
  const transformsAt = Header.bytes + pages.length * PageEntry.bytes;
  let offset = transformsAt + transformCount * TransformEntry.bytes;
  const body = allocate(pages.reduce((sum, page) => sum + bytesFor(page.bits), offset) + payloadBytesOf(content));

  body.writeUInt32LE(SEGMENT_MAGICS[SEGMENT_MAGICS.length - 1], Header.magic);
  body.writeUInt32LE(content.router, Header.router);
  body.writeUInt32LE(content.sequence, Header.sequence);
  body.writeUInt32LE(pages.length, Header.pages);
  body.writeUInt32LE(transformCount, Header.transforms);
  const longestPageUs = pages.reduce((longest, page) => Math.max(longest, page.endUs - page.startUs), 0);
  body.writeUInt32LE(longestPageUs, Header.longestPageUs);
  body.write(content.previousRoot, Header.previousRoot, 'base64');

  offset = writeTransforms(body, content, transformsAt);

  pages.forEach((page, index) => {
    const filter = body.subarray(offset, offset + bytesFor(page.bits));
    let { earlier } = page;
    while (earlier && earlier.length > filter.length) earlier = foldBytes(earlier, earlier);
    if (earlier && page.hashes === 0) filter.set(earlier);
    const setBits = page.hashes === 0 ? 0 : buildFilter(filter, page, page.digests, earlier);
    const at = Header.bytes + index * PageEntry.bytes;
    body.writeDoubleLE(page.startUs, at + PageEntry.startUs);
    body.writeUInt32LE(page.endUs - page.startUs, at + PageEntry.lengthUs);
    body.writeUIntLE(page.series, at + PageEntry.series, 3);
    body.writeUInt8(page.hashes, at + PageEntry.hashes);
    body.writeUInt32LE(page.count - (page.coarseKeys ?? 0), at + PageEntry.count);
    body.writeUInt32LE(page.bits, at + PageEntry.bits);
    body.writeUInt32LE(setBits, at + PageEntry.setBits);
    body.writeUInt32LE(offset, at + PageEntry.offset);
    body.writeUInt32LE(page.saltLow, at + PageEntry.saltLow);
    body.writeUInt32LE(page.saltHigh, at + PageEntry.saltHigh);
    body.writeUIntLE(page.label, at + PageEntry.label, 6);
    offset += filter.length;
  });
  return body;
}
