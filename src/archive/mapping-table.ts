// What a NAT did to flows during one page's time. A table is stored as a page with no hashes, so that it is found,
// sealed and expired as pages are. Its entries are sorted, and each is a flow's tag and its masked other side.
import { bytesOfEnds, cutBytesOf } from '../digest/flow.js';
import { copyBytes } from '../digest/key.js';
import type { MappingTable, PageDraft } from './records.js';
import { placesByDigest, type TransformBatch } from './transform-batch.js';
import { masked, maskAll } from './transform-mask.js';

/** Bits of a table's label, */
export const Shape = {
  /** The ends of the flow that its entries hold, as `changedPorts` gives them. */
  ends: 3,
  ipv6: 4,
  /** It says what arriving flows became, for forward traces. */
  onward: 8,
  /** Its pairs were chosen for want of better. */
  loose: 16,
  /** Its entries are for single TCP packets that were cut anew, and hold the bytes of `cutBytesOf` too. */
  cut: 32,
} as const;
export const SHAPES = 64;

/** The low word of the digest of a flow key, or of a cut packet's key. Pages confirm every use of a mapping, so two flows may share a tag. */
const TAG_BYTES = 4;

export function entryBytesOf(shape: number): number {
  const isIpv6 = (shape & Shape.ipv6) !== 0;
  return TAG_BYTES + bytesOfEnds(shape & Shape.ends, isIpv6) + (shape & Shape.cut ? cutBytesOf(isIpv6).length : 0);
}

/** Takes the place of a record's time in its mask, so that no two entries share one. */
const nonceOf = (salt: number, index: number): number => index * 2 ** 32 + salt;

/** Each record of `batch` has a tag for its digest, the shape and the ends for its payload, and the key or flow key that it is filed under. */
export function encodeMappings(batch: TransformBatch, shape: number, salt: number): Uint8Array {
  const { count, bounds, digests, timesUs } = batch;
  const { places } = placesByDigest(batch, -Infinity);
  for (let record = 0; record < count; record++) timesUs[record] = nonceOf(salt, places[record]);
  maskAll(batch);
  const entryBytes = entryBytesOf(shape);
  const bytes = new Uint8Array(count * entryBytes);
  const view = new DataView(bytes.buffer);
  for (let record = 0; record < count; record++) {
    const at = places[record] * entryBytes;
    view.setUint32(at, digests[2 * record + 1], true);
    copyBytes(batch.bytes, bounds[2 * record] + 1, bounds[2 * record + 1], bytes, at + TAG_BYTES);
  }
  return bytes;
}

/** The first index below `count` at which `isBefore` is false. */
export function lowerBound(count: number, isBefore: (index: number) => boolean): number {
  let low = 0;
  for (let high = count; low < high;) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** `wordAt` gives four bytes of the table, low first, and may throw Damage. */
export function mappingTable(
  {
    label: shape,
    count,
    saltLow,
    startUs,
    endUs,
  }: Pick<PageDraft, 'label' | 'count' | 'saltLow' | 'startUs' | 'endUs'>,
  wordAt: (at: number) => number,
): MappingTable {
  const entryBytes = entryBytesOf(shape);
  const payload = new Uint8Array(1 + entryBytes - TAG_BYTES).fill(shape);
  const tagAt = (index: number): number => wordAt(index * entryBytes);
  function find(tag: number, key: Uint8Array): Uint8Array[] {
    const others = [];
    for (let index = lowerBound(count, (each) => tagAt(each) < tag); index < count && tagAt(index) === tag; index++) {
      // Each byte is read as the last of a word, which then never runs past the table's end.
      for (let at = 1; at < payload.length; at++) payload[at] = wordAt(index * entryBytes + at) >>> 24;
      others.push(masked(payload, key, nonceOf(saltLow, index)));
    }
    return others;
  }
  return { shape, startUs, endUs, find };
}
