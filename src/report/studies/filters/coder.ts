// A binary arithmetic coder for bit arrays. Its model is one number, the share of ones, which is all that a Bloom
// filter's bits have in common.
import { countSetBits } from '../../../filter/bit-array.js';

const SCALE = 2 ** 16;
const HEADER_BYTES = 2;

/** The bits needed for each bit of an array with this share of ones. */
export function entropy(share: number): number {
  return share <= 0 || share >= 1 ? 0 : -share * Math.log2(share) - (1 - share) * Math.log2(1 - share);
}

/** The part of [0, 1) that the bits so far stand for, less the leading bytes on which its two ends agree. */
class Interval {
  low = 0;
  high = 0xffffffff;

  /** `ones` is out of SCALE. */
  constructor(private readonly ones: number) {}

  /** A one takes the values up to this, and a zero the rest. */
  get split(): number {
    return this.low + Math.floor(((this.high - this.low) * this.ones) / SCALE);
  }

  get isByteSettled(): boolean {
    return (this.low ^ this.high) >>> 24 === 0;
  }

  narrow(isOne: boolean, split: number): void {
    if (isOne) this.high = split;
    else this.low = split + 1;
  }

  takeByte(): number {
    const byte = this.low >>> 24;
    this.low = (this.low << 8) >>> 0;
    this.high = ((this.high << 8) | 0xff) >>> 0;
    return byte;
  }
}

export function encodeBits(bytes: Uint8Array): Uint8Array {
  const share = countSetBits(bytes) / Math.max(1, 8 * bytes.length);
  const ones = Math.min(SCALE - 1, Math.max(1, Math.round(share * SCALE)));
  const interval = new Interval(ones);
  const coded = [ones >>> 8, ones & 0xff];
  for (let bit = 0; bit < 8 * bytes.length; bit++) {
    interval.narrow(((bytes[bit >>> 3] >>> (bit & 7)) & 1) === 1, interval.split);
    while (interval.isByteSettled) coded.push(interval.takeByte());
  }
  // The decoder reads zeros past the end, and this byte followed by zeros lies within the interval.
  coded.push(interval.high >>> 24);
  return Uint8Array.from(coded);
}

/** `length` is in bytes, and is known from the filter's shape. */
export function decodeBits(coded: Uint8Array, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  const interval = new Interval((coded[0] << 8) | coded[1]);
  let next = HEADER_BYTES;
  const shifted = (value: number): number => ((value << 8) | (next < coded.length ? coded[next++] : 0)) >>> 0;
  let value = shifted(shifted(shifted(shifted(0))));
  for (let bit = 0; bit < 8 * length; bit++) {
    const { split } = interval;
    if (value <= split) bytes[bit >>> 3] |= 1 << (bit & 7);
    interval.narrow(value <= split, split);
    for (; interval.isByteSettled; value = shifted(value)) interval.takeByte();
  }
  return bytes;
}
