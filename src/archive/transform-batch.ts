import { copyBytes } from '../digest/key.js';
import type { Transformed } from './records.js';
import type { Span } from './span.js';

const FIRST_RECORDS = 32;
/** Columns grow by this large factor, since untouched memory costs nothing, and each growth costs a copy. */
const GROWTH = 16;
const USUAL_BYTES = 56;
/** Four bits of a record's first byte. */
const ORDINALS = 16;

/**
 * Transform records on their way to a segment. A flood may make one for every packet, so they are kept in columns. It is
 * plain data, so that another thread can mask and sort it.
 */
export interface TransformBatch {
  count: number;
  /** Two words a record, low first. */
  digests: Uint32Array;
  timesUs: Float64Array;
  /** Record n's payload is in `bytes` from `bounds[2n]`, and its key from `bounds[2n + 1]` up to `bounds[2n + 2]`. */
  bounds: Uint32Array;
  bytes: Uint8Array;
}

/** Large batches are used again: one is being filled while the other is written. */
const spare: TransformBatch[] = [];
const MAX_SPARE = 2;

export const takeBatch = (): TransformBatch => spare.pop() ?? newBatch();

export function newBatch(): TransformBatch {
  return {
    count: 0,
    digests: new Uint32Array(2 * FIRST_RECORDS),
    timesUs: new Float64Array(FIRST_RECORDS),
    bounds: new Uint32Array(2 * FIRST_RECORDS + 1),
    bytes: new Uint8Array(USUAL_BYTES * FIRST_RECORDS),
  };
}

/** For a batch that nothing will read again. */
export function releaseBatch(batch: TransformBatch): void {
  batch.count = 0;
  if (batch.timesUs.length > FIRST_RECORDS && spare.length < MAX_SPARE) spare.push(batch);
}

/** In memory that other threads share. */
function grown<Column extends Uint8Array | Uint32Array | Float64Array>(old: Column): Column {
  const Column = old.constructor as new (buffer: SharedArrayBuffer) => Column;
  const larger = new Column(new SharedArrayBuffer(GROWTH * old.byteLength));
  larger.set(old);
  return larger;
}

export function appendTransform(batch: TransformBatch, packet: Transformed, payload: Uint8Array): void {
  const index = batch.count++;
  if (index === batch.timesUs.length)
    [batch.digests, batch.timesUs, batch.bounds] = [grown(batch.digests), grown(batch.timesUs), grown(batch.bounds)];
  const { key } = packet;
  const start = batch.bounds[2 * index];
  const keyAt = (batch.bounds[2 * index + 1] = start + payload.length);
  const end = (batch.bounds[2 * index + 2] = keyAt + key.length);
  if (end > batch.bytes.length) batch.bytes = grown(batch.bytes);
  batch.digests[2 * index] = packet.low;
  batch.digests[2 * index + 1] = packet.high;
  batch.timesUs[index] = packet.timeUs;
  const { bytes } = batch;
  copyBytes(payload, 0, payload.length, bytes, start);
  copyBytes(key, 0, key.length, bytes, keyAt);
}

/** Each record's place by its digest's high word, then its low word, then time; −1 for one from before `fromUs`. */
export function placesByDigest(
  { count, digests, timesUs }: TransformBatch,
  fromUs: number,
): { places: Int32Array; count: number } {
  // Digests are evenly spread, so dealing them out by their first bits leaves only a few in each bucket to sort.
  const shift = Math.clz32(count | 1);
  const ends = new Uint32Array(2 ** (32 - shift) + 1);
  for (let index = 0; index < count; index++)
    if (timesUs[index] >= fromUs) ends[(digests[2 * index + 1] >>> shift) + 1]++;
  for (let bucket = 1; bucket < ends.length; bucket++) ends[bucket] += ends[bucket - 1];
  const order = new Uint32Array(ends[ends.length - 1]);
  for (let index = 0; index < count; index++)
    if (timesUs[index] >= fromUs) order[ends[digests[2 * index + 1] >>> shift]++] = index;

  const compare = (a: number, b: number): number =>
    digests[2 * a + 1] - digests[2 * b + 1] || digests[2 * a] - digests[2 * b] || timesUs[a] - timesUs[b] || a - b;
  for (let bucket = 0, start = 0; start < order.length; start = ends[bucket++]) {
    // A flood of one packet fills one bucket, on which the insertion sort would be quadratic.
    if (ends[bucket] - start > 16) order.subarray(start, ends[bucket]).sort(compare);
    for (let next = start + 1; next < ends[bucket]; next++) {
      const index = order[next];
      let at = next;
      for (; at > start && compare(order[at - 1], index) > 0; at--) order[at] = order[at - 1];
      order[at] = index;
    }
  }
  const places = new Int32Array(count).fill(-1);
  for (let place = 0; place < order.length; place++) places[order[place]] = place;
  return { places, count: order.length };
}

/**
 * A record's mask is made from its first byte, its time and its key. So those with one digest and time are numbered in
 * that byte, and when the numbers run out they are put a microsecond later.
 */
export function keepMasksApart({ count, digests, timesUs, bounds, bytes }: TransformBatch, places: Int32Array): void {
  const order = new Int32Array(count).fill(-1);
  for (let record = 0; record < count; record++) if (places[record] >= 0) order[places[record]] = record;
  for (let place = 1, ordinal = 0; place < count && order[place] >= 0; place++) {
    const [before, record] = [order[place - 1], order[place]];
    const isAlike = digests[2 * before] === digests[2 * record] && digests[2 * before + 1] === digests[2 * record + 1];
    if (!isAlike || timesUs[record] > timesUs[before]) ordinal = 0;
    else timesUs[record] = timesUs[before] + Number((ordinal = (ordinal + 1) % ORDINALS) === 0);
    bytes[bounds[2 * record]] |= ordinal << 3;
  }
}

/** Of the records whose places are from `start` up to `end`. */
export function spanOf({ count, timesUs }: TransformBatch, places: Int32Array, start: number, end: number): Span {
  const span = Float64Array.of(Infinity, -Infinity);
  for (let record = 0; record < count; record++) {
    if (places[record] < start || places[record] >= end) continue;
    span[0] = Math.min(span[0], timesUs[record]);
    span[1] = Math.max(span[1], timesUs[record]);
  }
  return [span[0], span[1]];
}
