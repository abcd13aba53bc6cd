// Digests to a filter's bits. The plain versions are filter/positions.ts and filter/bit-array.ts.
import { DIGESTS, FILTER, POSITIONS } from './memory';

const FIRST_FACTOR = 0x21f0aaad;
const SECOND_FACTOR = 0x735a2d97;

/** For a power of two, the shift that takes the place of a multiplication. Otherwise 0. */
function shiftFor(bits: u32): u32 {
  return popcnt(bits) == 1 ? 32 - ctz(bits) : 0;
}

function mix(words: v128, firstFactor: v128, secondFactor: v128): v128 {
  const once = i32x4.mul(v128.xor(words, i32x4.shr_u(words, 16)), firstFactor);
  return i32x4.mul(v128.xor(once, i32x4.shr_u(once, 15)), secondFactor);
}

function multiplyHigh(left: v128, right: v128): v128 {
  const low = i64x2.extmul_low_i32x4_u(left, right);
  return i32x4.shuffle(low, i64x2.extmul_high_i32x4_u(left, right), 1, 3, 5, 7);
}

function setBit(bit: u32): void {
  const at = (bit >> 5) << 2;
  store<u32>(at, load<u32>(at, FILTER) | ((<u32>1) << bit), FILTER);
}

/** Salts the staged digests, and turns each four into a vector of low words and one of high words. */
export function saltStaged(count: u32, saltLow: u32, saltHigh: u32): void {
  // Setting a digest's bits twice does no harm, so the last vector is filled up with the first digest.
  for (let at = count; at % 4 != 0; at++) store<u64>(8 * at, load<u64>(DIGESTS), DIGESTS);
  for (let at = DIGESTS; at < DIGESTS + 8 * count; at += 32) {
    const first = v128.load(at);
    const second = v128.load(at, 16);
    const high = v128.xor(i32x4.shuffle(first, second, 1, 3, 5, 7), i32x4.splat(saltHigh));
    v128.store(at, v128.xor(i32x4.shuffle(first, second, 0, 2, 4, 6), i32x4.splat(saltLow)));
    v128.store(at, v128.or(high, i32x4.splat(1)), 16);
  }
}

/** Sets position `index` of every staged digest. These all lie in one slice of the filter, which stays in the cache. */
export function setSlice(count: u32, bits: u32, index: u32, width: u32): void {
  const widths = i32x4.splat(width);
  const sizes = i32x4.splat(bits);
  const firstFactor = i32x4.splat(FIRST_FACTOR);
  const secondFactor = i32x4.splat(SECOND_FACTOR);
  const shift = shiftFor(bits);
  const indexes = i32x4.splat(index);
  const sliceStart = i32x4.splat(index * width);
  for (let at = DIGESTS; at < DIGESTS + 8 * count; at += 32) {
    const stepped = i32x4.add(v128.load(at), i32x4.mul(indexes, v128.load(at, 16)));
    const fractions = i32x4.add(sliceStart, multiplyHigh(mix(stepped, firstFactor, secondFactor), widths));
    const positions = shift != 0 ? i32x4.shr_u(fractions, shift) : multiplyHigh(fractions, sizes);
    setBit(i32x4.extract_lane(positions, 0));
    setBit(i32x4.extract_lane(positions, 1));
    setBit(i32x4.extract_lane(positions, 2));
    setBit(i32x4.extract_lane(positions, 3));
  }
}

/** Writes all the positions of one salted digest to the POSITIONS region. */
export function findPositions(low: u32, high: u32, bits: u32, hashes: u32, width: u32): void {
  for (let first: u32 = 0; first < hashes; first += 4) {
    const indexes = i32x4.add(i32x4.splat(first), i32x4(0, 1, 2, 3));
    const stepped = i32x4.add(i32x4.splat(low), i32x4.mul(indexes, i32x4.splat(high | 1)));
    const mixed = mix(stepped, i32x4.splat(FIRST_FACTOR), i32x4.splat(SECOND_FACTOR));
    const fractions = i32x4.add(i32x4.mul(indexes, i32x4.splat(width)), multiplyHigh(mixed, i32x4.splat(width)));
    v128.store(POSITIONS + 4 * first, multiplyHigh(fractions, i32x4.splat(bits)));
  }
}

/** Clears a word past the end too, so that `countBits` needs no tail. */
export function clearFilter(start: u32, end: u32): void {
  memory.fill(FILTER + start, 0, end - start + 8);
}

export function countBits(bytes: u32): u32 {
  let count: u64 = 0;
  for (let at: u32 = 0; at < bytes; at += 8) count += popcnt(load<u64>(at, FILTER));
  return <u32>count;
}
