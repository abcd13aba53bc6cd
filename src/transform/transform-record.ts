// A transform as it is stored. All but the first byte is masked with a stream made from the key that came out of
// the transform, so only someone who holds that packet can read what went in.
import { hash } from 'node:crypto';
import { Damage } from '../archive/records.js';
import { IpLayout } from '../digest/ip-layout.js';
import { MAX_KEY_BYTES } from '../digest/key.js';
import { TUNNEL_KINDS } from '../topology/model.js';
import type { Transform } from './transform.js';

const TYPES = ['rewrite', 'ambiguous', 'encapsulate', 'decapsulate', 'loose', 'quote'] as const;
/** A run costs two bytes, so one this close to the last is joined to it. */
const JOINED_RUN_GAP = 2;

/** By the key's length: what is hashed for a mask. */
const inputs: Buffer[] = [];
const scratch = new Uint8Array(2 + 3 * MAX_KEY_BYTES);

/** Of the first `length` bytes. */
function masked(payload: Uint8Array, length: number, key: Uint8Array, timeUs: number): Uint8Array {
  const input = (inputs[key.length] ??= Buffer.alloc(10 + key.length));
  input[0] = 0;
  input[1] = payload[0];
  input.writeDoubleLE(timeUs, 2);
  input.set(key, 10);
  const result = new Uint8Array(length);
  result[0] = payload[0];
  for (let at = 1; at < length; input[0]++) {
    // As text, since making a Buffer takes longer than the hash.
    const stream = hash('sha256', input, 'binary');
    for (let next = 0; next < stream.length && at < length; at++) result[at] = payload[at] ^ stream.charCodeAt(next++);
  }
  return result;
}

/**
 * Writes from `scratch[1]` the length of `before`, then the runs in which it differs from `after`, each as offset,
 * length and bytes. Returns where they end.
 */
function writeDifferences(before: Uint8Array, after: Uint8Array): number {
  let used = 1;
  scratch[used++] = before.length;
  for (let start = 0; start < before.length; start++) {
    if (start < after.length && before[start] === after[start]) continue;
    let end = start + 1;
    for (let at = end; at < before.length && at <= end + JOINED_RUN_GAP; at++) {
      if (at >= after.length || before[at] !== after[at]) end = at + 1;
    }
    scratch[used++] = start;
    scratch[used++] = end - start;
    while (start < end) scratch[used++] = before[start++];
  }
  return used;
}

function typeOf(transform: Transform): (typeof TYPES)[number] {
  if (transform.kind !== 'rewrite') return transform.kind;
  return transform.ambiguous ? 'ambiguous' : transform.loose ? 'loose' : 'rewrite';
}

/** `ordinal` keeps apart the masks of several records for one key and time. */
export function encodeTransform(transform: Transform, key: Uint8Array, timeUs: number, ordinal = 0): Uint8Array {
  scratch[0] = TYPES.indexOf(typeOf(transform)) | (ordinal << 3);
  if ('key' in transform) return masked(scratch, writeDifferences(transform.key, key), key, timeUs);
  const content = [TUNNEL_KINDS.indexOf(transform.tunnel), ...transform.source, ...transform.destination];
  scratch.set(content, 1);
  return masked(scratch, 1 + content.length, key, timeUs);
}

export function isWellFormedKey(key: Uint8Array): boolean {
  return key.length <= MAX_KEY_BYTES && new IpLayout().read(key) === 'ok';
}

export function decodeTransform(payload: Uint8Array, key: Uint8Array, timeUs: number): Transform {
  const bytes = masked(payload, payload.length, key, timeUs);
  const type = TYPES.at(bytes[0] & 7);
  if (type === 'rewrite' || type === 'ambiguous' || type === 'loose' || type === 'quote') {
    const before = new Uint8Array(bytes[1] ?? 0);
    before.set(key.subarray(0, before.length));
    let at = 2;
    for (; at + 2 < bytes.length && bytes[at] + bytes[at + 1] <= before.length; at += 2 + bytes[at + 1]) {
      before.set(bytes.subarray(at + 2, at + 2 + bytes[at + 1]), bytes[at]);
    }
    if (at === bytes.length && isWellFormedKey(before)) {
      if (type === 'quote') return { kind: type, key: before };
      return {
        kind: 'rewrite',
        key: before,
        ambiguous: type === 'ambiguous',
        ...(type === 'loose' && { loose: true }),
      };
    }
  } else if (type !== undefined && bytes[1] < TUNNEL_KINDS.length && (bytes.length === 10 || bytes.length === 34)) {
    const middle = 1 + bytes.length / 2;
    return {
      kind: type,
      tunnel: TUNNEL_KINDS[bytes[1]],
      source: bytes.slice(2, middle),
      destination: bytes.slice(middle),
    };
  }
  throw new Damage('a transform record cannot be read');
}
