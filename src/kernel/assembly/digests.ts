// Batch rows to keys to digests. The plain versions are digest/key.ts and digest/batch-digests.ts.
import { hashFlow, marksOf, splitFlow, startFacts, storeMarks } from './facts';
import { IP_CAPTURED, IP_OFFSET, KEY, KEYS, load16, PRESENT, VERSION, WINDOW, WORDS } from './memory';
import { xxh64, xxh64Of40 } from './xxh64';

const TCP: u32 = 6;
const UDP: u32 = 17;
// The values of the `present` column.
const ABSENT: u32 = 0;
const PLAIN: u32 = 1;
const IN_TUNNEL: u32 = 2;
const FOR_PLAIN_CODE: u32 = 3;

// Keys are hashed a group at a time: loading a word right after masking a byte of it would stall the processor.
const GROUP: u32 = 64;
const KEY_STRIDE: u32 = 256;
const LENGTH_AT: u32 = 191;

/** Set by `digestRows`: how many rows are not plain packets with a digest. */
export let unusual: u32 = 0;

function maskMss(tcp: u32, end: u32): void {
  const optionsEnd = min(end, tcp + <u32>(load<u8>(tcp, 12) >> 4) * 4);
  for (let at = tcp + 20; at + 2 < optionsEnd && load<u8>(at) != 0;) {
    if (load<u8>(at) == 2 && load<u8>(at, 1) == 4) return store<u16>(at, 0, 2);
    at += load<u8>(at) == 1 ? 1 : max<u32>(2, load<u8>(at, 1));
  }
}

/** Handles IPv4 without options and IPv6 without extension headers, when the whole key was captured. */
function writeKey(row: u32, digestBytes: u32, key: u32): u32 {
  const version = load<u8>(row, VERSION);
  if (version == 0) return ABSENT;
  const packet = WINDOW + load<u32>(4 * row, IP_OFFSET);
  const captured = load<u32>(4 * row, IP_CAPTURED);
  const isIpv4 = version == 4;
  const headerBytes: u32 = isIpv4 ? 20 : 40;
  const totalBytes = isIpv4 ? load16(packet + 2) : 40 + load16(packet + 4);
  const protocol: u32 = isIpv4 ? load<u8>(packet, 9) : load<u8>(packet, 6);
  const isSimple = isIpv4
    ? load<u8>(packet) == 0x45 && totalBytes >= 20 && load16(packet + 6) != 0x8000
    : totalBytes > 40 && protocol != 0 && protocol != 43 && protocol != 44 && protocol != 60;
  const length = min(totalBytes, headerBytes + digestBytes - 20);
  if (!isSimple || captured < length) return FOR_PLAIN_CODE;

  // Bytes past the key's end are copied and masked too, which is harmless and saves the checks.
  const start = v128.load(packet);
  v128.store(
    key,
    isIpv4
      ? v128.and(start, i32x4(0xffff00ff, -1, 0x0000ff00, -1))
      : v128.or(v128.and(start, i32x4(0, 0x00ffffff, -1, -1)), i32x4(0x60, 0, 0, 0)),
  );
  for (let at: u32 = 16; at < length; at += 16) v128.store(key + at, v128.load(packet + at));
  store<u8>(key, length, LENGTH_AT);

  if (isIpv4 && (load16(packet + 6) & 0x1fff) != 0) return PLAIN;
  if (protocol == TCP) {
    store<u16>(key + headerBytes, 0, 16);
    if (length > headerBytes + 22) maskMss(key + headerBytes, key + length);
    return PLAIN;
  }
  if (protocol != UDP) return protocol == 4 || protocol == 41 || protocol == 47 ? IN_TUNNEL : PLAIN;
  store<u16>(key + headerBytes, 0, 6);
  const port = load16(packet + headerBytes + 2);
  const isTunnel = port == 4789 || port == 8472 || port == 6081 || port == 2152;
  return isTunnel && min(captured, totalBytes) >= headerBytes + 4 ? IN_TUNNEL : PLAIN;
}

/** `detail` is one of `Detail` in digest/batch-digests.ts. */
export function digestRows(rows: u32, digestBytes: u32, seed: u64, detail: u32): void {
  startFacts();
  let others: u32 = 0;
  for (let first: u32 = 0; first < rows; first += GROUP) {
    const end = min(rows, first + GROUP);
    for (let row = first, key = KEYS; row < end; row++, key += KEY_STRIDE) {
      const present = writeKey(row, digestBytes, key);
      store<u8>(row, present, PRESENT);
      others += <u32>(present != PLAIN);
    }
    for (let row = first, key = KEYS; row < end; row++, key += KEY_STRIDE) {
      const length = load<u8>(key, LENGTH_AT);
      store<u64>(8 * row, length == 40 ? xxh64Of40(key, seed) : xxh64(key, length, seed), WORDS);
    }
    for (let row = first, key = KEYS; row < end && detail > 0; row++, key += KEY_STRIDE) {
      const length = load<u8>(key, LENGTH_AT);
      const isKeyed = load<u8>(row, PRESENT) == PLAIN;
      const marks = isKeyed ? marksOf(row, key, length, seed) : 0;
      storeMarks(row, isKeyed && detail > 1 ? marks | splitFlow(row, key, detail > 2 ? length : 0) : marks, isKeyed);
    }
    for (let row = first, key = KEYS; row < end && detail > 1; row++, key += KEY_STRIDE)
      hashFlow(row, key, load<u8>(key, LENGTH_AT), load<u64>(8 * row, WORDS), seed);
  }
  unusual = others;
}

/** Replaces the key in the KEY region with its digest. The seed follows it in memory, which spares a BigInt. */
export function digestKey(length: u32): void {
  store<u64>(KEY, xxh64(KEY, length, load<u64>(KEY, 248)));
}
