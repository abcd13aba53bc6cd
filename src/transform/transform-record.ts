// A transform as it is stored. The archive masks it: see archive/transform-mask.ts.
import { Damage } from '../archive/records.js';
import { masked } from '../archive/transform-mask.js';
import { IpLayout, read32, write32 } from '../digest/ip-layout.js';
import { MAX_KEY_BYTES, prefixesOf } from '../digest/key.js';
import { TUNNEL_KINDS } from '../topology/model.js';
import type { Transform } from './transform.js';

const Type = { rewrite: 0, ambiguous: 1, encapsulate: 2, decapsulate: 3, loose: 4, quote: 5, request: 6 } as const;
const TYPES = Object.keys(Type) as (keyof typeof Type)[];
/** A run costs two bytes, so one this close to the last is joined to it. */
const JOINED_RUN_GAP = 2;

const scratch = new Uint8Array(8 + 3 * MAX_KEY_BYTES);
const scratchUpTo = prefixesOf(scratch);

/** Bits of a request link's second byte. */
const LinkFlag = { ambiguous: 1, loose: 2, first: 4 } as const;
/** A link has its flags and its age before the key. */
const LINK_KEY_AT = 6;

/** A record that says what a packet became is filed apart, under its digest with this high word. */
export const onwardHigh = (high: number): number => ~high >>> 0;

/**
 * Writes from `scratch[used]` the length of `other`, then the runs in which it differs from `key`, each as offset,
 * length and bytes. Returns where they end.
 */
function writeDifferences(other: Uint8Array, key: Uint8Array, used: number): number {
  scratch[used++] = other.length;
  for (let start = 0, shared = Math.min(other.length, key.length); start < other.length; start++) {
    if (start < shared && other[start] === key[start]) continue;
    let end = start + 1;
    for (let at = end; at < other.length && at <= end + JOINED_RUN_GAP; at++) {
      if (at >= key.length || other[at] !== key[at]) end = at + 1;
    }
    scratch[used++] = start;
    scratch[used++] = end - start;
    while (start < end) scratch[used++] = other[start++];
  }
  return used;
}

function readDifferences(bytes: Uint8Array, at: number, key: Uint8Array): Uint8Array | undefined {
  const other = new Uint8Array(bytes[at++] ?? 0);
  other.set(key.subarray(0, other.length));
  for (; at + 2 < bytes.length && bytes[at] + bytes[at + 1] <= other.length; at += 2 + bytes[at + 1]) {
    other.set(bytes.subarray(at + 2, at + 2 + bytes[at + 1]), bytes[at]);
  }
  return at === bytes.length && isWellFormedKey(other) ? other : undefined;
}

/** Not yet masked. `isOnward` keeps apart the masks of a key's records for the two ways of tracing. The bytes are reused. */
export function encodeTransform(transform: Transform, key: Uint8Array, isOnward = false): Uint8Array {
  const { kind } = transform;
  const type =
    kind !== 'rewrite'
      ? Type[kind]
      : transform.ambiguous
        ? Type.ambiguous
        : transform.loose
          ? Type.loose
          : Type.rewrite;
  scratch[0] = type | (isOnward ? 0x80 : 0);
  if (kind === 'rewrite' || kind === 'quote') return scratchUpTo(writeDifferences(transform.key, key, 1));
  if (kind === 'request') {
    const { ambiguous, loose, isFirst } = transform;
    scratch[1] = (ambiguous ? LinkFlag.ambiguous : 0) | (loose ? LinkFlag.loose : 0) | (isFirst ? LinkFlag.first : 0);
    write32(scratch, 2, transform.ageUs);
    return scratchUpTo(writeDifferences(transform.key, key, LINK_KEY_AT));
  }
  const content = [TUNNEL_KINDS.indexOf(transform.tunnel), ...transform.source, ...transform.destination];
  scratch.set(content, 1);
  return scratchUpTo(1 + content.length);
}

export function isWellFormedKey(key: Uint8Array): boolean {
  return key.length <= MAX_KEY_BYTES && new IpLayout().read(key) === 'ok';
}

export function decodeTransform(payload: Uint8Array, key: Uint8Array, timeUs: number): Transform {
  const bytes = masked(payload, key, timeUs);
  const type = TYPES.at(bytes[0] & 7);
  if (type !== 'encapsulate' && type !== 'decapsulate') {
    const other = type && readDifferences(bytes, type === 'request' ? LINK_KEY_AT : 1, key);
    if (other && type === 'quote') return { kind: type, key: other };
    if (other && type === 'request') {
      const [ambiguous, loose, isFirst] = Object.values(LinkFlag).map((flag) => (bytes[1] & flag) !== 0);
      return { kind: type, key: other, ageUs: read32(bytes, 2) >>> 0, ambiguous, loose, isFirst };
    }
    if (other)
      return { kind: 'rewrite', key: other, ambiguous: type === 'ambiguous', ...(type === 'loose' && { loose: true }) };
  } else if (bytes[1] < TUNNEL_KINDS.length && (bytes.length === 10 || bytes.length === 34)) {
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
