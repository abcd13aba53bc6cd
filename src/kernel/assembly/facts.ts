// What the recorder needs of a row beside its digest. The plain versions are digest/flow.ts and digest/coarse-key.ts,
// and digest/row-facts.ts says what the words mean.
import { COARSE, DIRECTION, FACTS, FRAME_OFFSET, INTERFACE, IP_OFFSET, LINKS, load16, WINDOW } from './memory';
import { xxh64, xxh64Of40 } from './xxh64';

const TCP: u32 = 6;
const UDP: u32 = 17;
const FACT_BYTES: u32 = 20;
const JOINABLE: u32 = 1 << 8;
const PINNED: u32 = 1 << 9;
const OVERSIZE: u32 = 1 << 10;
const MAY_BE_CUT: u32 = 1 << 11;
const MAPPABLE: u32 = 1 << 12;
const SORT_SHIFT: u32 = 13;
const OWN_LINK: u32 = 255;
/** Where the flow key goes, in a key's stride. */
const FLOW_AT: u32 = 192;
const LINK_BYTES: u32 = 48;
const LINK_SLOTS: u32 = 1024;
const LINK_TABLE: u32 = LINKS + OWN_LINK * LINK_BYTES;

/** 1 if all the rows have one link header. */
export let links: u32 = 0;
let known: u32 = 0;
export let coarseKeys: u32 = 0;

export function startFacts(): void {
  links = known = coarseKeys = 0;
  memory.fill(LINK_TABLE, <u8>OWN_LINK, LINK_SLOTS);
}

function ownLink(): u32 {
  links += 2;
  return OWN_LINK;
}

/** A number that rows share if their interfaces, directions and link headers are the same. */
function linkOf(row: u32): u32 {
  const frame = load<u32>(4 * row, FRAME_OFFSET);
  const length = load<u32>(4 * row, IP_OFFSET) - frame;
  if (length > 32) return ownLink();
  const places = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  const first = v128.and(v128.load(frame, WINDOW), i8x16.lt_s(places, i8x16.splat(<i8>length)));
  const second = v128.and(v128.load(frame, WINDOW + 16), i8x16.lt_s(places, i8x16.splat(<i8>(length - 16))));
  const rest = ((<u64>load<u32>(4 * row, INTERFACE)) << 16) | (length << 8) | load<u8>(row, DIRECTION);
  const both = v128.xor(first, second);
  const hash = (i64x2.extract_lane(both, 0) + rotl<i64>(i64x2.extract_lane(both, 1), 21) + rest) * 0x2545f4914f6cdd1d;
  // The table is never more than a quarter full, so this ends at an empty slot.
  for (let slot = <u32>((<u64>hash) >> 54); slot < LINK_SLOTS; slot = (slot + 1) & (LINK_SLOTS - 1)) {
    const link: u32 = load<u8>(slot, LINK_TABLE);
    const at = LINK_BYTES * (link == OWN_LINK ? known : link);
    if (link != OWN_LINK) {
      const change = v128.or(v128.xor(first, v128.load(at, LINKS)), v128.xor(second, v128.load(at, LINKS + 16)));
      if (!v128.any_true(change) && load<u64>(at, LINKS + 32) == rest) return link;
    } else if (known == OWN_LINK) return ownLink();
    else {
      v128.store(at, first, LINKS);
      v128.store(at, second, LINKS + 16);
      store<u64>(at, rest, LINKS + 32);
      store<u8>(slot, known, LINK_TABLE);
      links++;
      return known++;
    }
  }
  return ownLink();
}

function addressHash(at: u32, isIpv4: bool): u32 {
  let hash = bswap<u32>(load<u32>(at));
  for (let word = at + 4; !isIpv4 && word < at + 16; word += 4) {
    hash = (hash ^ (hash >> 15) ^ 1) * 0x21f0aaad;
    hash = (hash ^ (hash >> 15) ^ bswap<u32>(load<u32>(word))) * 0x21f0aaad;
  }
  return hash;
}

/** Lists the digests of a TCP segment's coarse keys. */
function listCoarse(row: u32, key: u32, isIpv4: bool, dataBytes: u32, seed: u64): void {
  const to = key + FLOW_AT;
  const header: u32 = isIpv4 ? 20 : 40;
  store<u64>(to, isIpv4 ? 0x0080000028000045 : 0x0006140000008060);
  if (isIpv4) {
    store<u64>(to, (load<u64>(key, 8) & 0xffffffff00000000) | 0x600, 8);
    store<u64>(to, load<u64>(key, 16), 16);
    store<u64>(to, 0, 32);
  } else {
    v128.store(to, v128.load(key, 8), 8);
    v128.store(to, v128.load(key, 24), 24);
    store<u32>(to, load<u32>(key, 40), 40);
    v128.store(to, i32x4.splat(0), 48);
  }
  const sequence = bswap<u32>(load<u32>(key + header, 4));
  for (let offset: u32 = 0; offset < (sequence & 0x3fff) + dataBytes; offset += 0x4000) {
    const block = bswap<u32>((sequence & ~0x3fff) + offset);
    if (isIpv4) store<u64>(to, block, 24);
    else store<u32>(to, block, 44);
    const at = 12 * coarseKeys++;
    store<u32>(at, row, COARSE);
    store<u64>(at, isIpv4 ? xxh64Of40(to, seed) : xxh64(to, 60, seed), COARSE + 4);
  }
}

/** For a row whose key has been digested. Gives its marks, without its link. */
export function marksOf(row: u32, key: u32, length: u32, seed: u64): u32 {
  const isIpv4 = load<u8>(key) == 0x45;
  const header: u32 = isIpv4 ? 20 : 40;
  const total = isIpv4 ? load16(key + 2) : 40 + load16(key + 4);
  const protocol: u32 = isIpv4 ? load<u8>(key, 9) : load<u8>(key, 6);
  const fragment = isIpv4 ? load16(key + 6) & 0x3fff : 0;
  let marks = JOINABLE | load<u8>(load<u32>(4 * row, IP_OFFSET) + (isIpv4 ? 8 : 7), WINDOW);
  if (total > 1500) marks |= OVERSIZE;
  const isTcp = protocol == TCP && (fragment & 0x1fff) == 0 && length >= header + 20;
  const dataBytes = isTcp ? <i32>(total - header) - 4 * <i32>(load<u8>(key + header, 12) >> 4) : 0;
  if (dataBytes > 0) listCoarse(row, key, isIpv4, dataBytes, seed);
  else if (total > 1500 || fragment != 0 || (protocol == TCP && !isTcp)) marks |= MAY_BE_CUT;
  return marks;
}

/** Moves the flow out of a key, so that what is left is what a NAT keeps. Gives more marks. A `length` of 0 leaves it. */
export function splitFlow(row: u32, key: u32, length: u32): u32 {
  const isIpv4 = load<u8>(key) == 0x45;
  const data = key + (isIpv4 ? 20 : 40);
  const protocol: u32 = isIpv4 ? load<u8>(key, 9) : load<u8>(key, 6);
  const isIcmp = protocol == (isIpv4 ? 1 : 58);
  store<u32>(FACT_BYTES * row, addressHash(key + (isIpv4 ? 12 : 8), isIpv4), FACTS + 8);
  store<u32>(FACT_BYTES * row, addressHash(key + (isIpv4 ? 16 : 24), isIpv4), FACTS + 12);
  const sort = (2 * (protocol == TCP ? 1 : protocol == UDP ? 2 : isIcmp ? 3 : 0) + <u32>!isIpv4) << SORT_SHIFT;
  if (data + 8 > key + length || (isIpv4 && (load16(key + 6) & 0x3fff) != 0)) return sort;

  const flow = key + FLOW_AT;
  if (protocol == TCP || protocol == UDP) {
    store<u64>(flow, ((<u64>load<u32>(data)) << 32) | 0x100 | protocol);
    store<u32>(data, 0);
  } else {
    const type = load<u8>(data);
    const isRequest = type == (isIpv4 ? 8 : 128);
    let sum = load16(data + 2);
    if (!isIcmp || (!isRequest && type != (isIpv4 ? 0 : 129)) || sum % 0xffff == 0) return sort;
    store<u64>(flow, ((<u64>load<u16>(data, 4)) << (isRequest ? 32 : 48)) | (isRequest ? 0x200 : 0x300) | protocol);
    for (let at = key + 8; !isIpv4 && at < data; at += 2) sum += load16(at);
    store<u32>(data, bswap<u16>(<u16>((sum + load16(data + 4)) % 0xffff)), 2);
  }
  if (isIpv4) {
    store<u64>(flow, load<u64>(key, 12), 8);
    store<u64>(key, 0, 12);
  } else {
    for (let at: u32 = 8; at < 40; at += 16) {
      v128.store(flow + at, v128.load(key + at));
      v128.store(key + at, i32x4.splat(0));
    }
  }
  const isPinned = (isIpv4 && load16(key + 4) > 1) || (protocol == TCP && bswap<u32>(load<u32>(data, 4)) > 1);
  return sort | MAPPABLE | (isPinned ? PINNED : 0);
}

/** After `splitFlow`. A row with no flow has its digest's two words in place of the two hashes. */
export function hashFlow(row: u32, key: u32, length: u32, digest: u64, seed: u64): void {
  const at = FACT_BYTES * row;
  if ((load<u32>(at, FACTS + 16) & MAPPABLE) == 0) return store<u64>(at, digest, FACTS);
  store<u32>(at, <u32>(length == 40 ? xxh64Of40(key, seed) : xxh64(key, length, seed)), FACTS);
  store<u32>(
    at,
    <u32>(load<u8>(key) == 0x45 ? xxh64(key + FLOW_AT, 16, seed) : xxh64Of40(key + FLOW_AT, seed)),
    FACTS + 4,
  );
}

export function storeMarks(row: u32, marks: u32, isKeyed: bool): void {
  store<u32>(FACT_BYTES * row, (isKeyed ? marks : MAY_BE_CUT) | (linkOf(row) << 16), FACTS + 16);
}
