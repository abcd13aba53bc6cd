import { bestHashes, falsePositiveRate } from './maths.js';

/** The shortest IP packet that fills an Ethernet frame. */
export const SMALLEST_PACKET_BYTES = 46;

/** The shape of the pages on links up to one speed. */
export interface LinkClass {
  bitsPerSecond: number;
  /** The packets that a page may hold: a second of the smallest ones. */
  capacity: number;
  bits: number;
  hashes: number;
  /** Of a full page. */
  falsePositiveRate: number;
}

export function packetsPerSecond(bitsPerSecond: number): number {
  return Math.floor(bitsPerSecond / (8 * SMALLEST_PACKET_BYTES));
}

function linkClass(bitsPerSecond: number, bits: number): LinkClass {
  const capacity = packetsPerSecond(bitsPerSecond);
  const hashes = bestHashes(bits, capacity);
  return { bitsPerSecond, capacity, bits, hashes, falsePositiveRate: falsePositiveRate(bits, hashes, capacity) };
}

/** The speeds and sizes are those of Kruk and Tobiś (2004). */
export const LINK_CLASSES: readonly LinkClass[] = [
  linkClass(2e6, 2 ** 16),
  linkClass(10e6, 2 ** 19),
  linkClass(100e6, 2 ** 22),
  linkClass(1e9, 2 ** 26),
];

/** The smallest class at or above the speed. Faster links use the last, and their pages close sooner. */
export function classFor(bitsPerSecond: number): LinkClass {
  return LINK_CLASSES.find((each) => each.bitsPerSecond >= bitsPerSecond) ?? LINK_CLASSES[LINK_CLASSES.length - 1];
}

/**
 * The chance of a false yes that all of a router's lone series (see `pageClassFor`) may have together, for one page
 * each.
 */
const LONE_RATE = 5e-7;

/**
 * The class for a "lone" series: one whose yes no second router can confirm, such as the one in from a host. A single
 * false positive there is a false origin, so its pages have the class's largest size but take fewer packets, with more
 * bits for each. The more `loneSeries` a router has, the lower the rate of each. With 0, this is the link's own class.
 */
export function pageClassFor(bitsPerSecond: number, loneSeries: number): LinkClass {
  const base = classFor(bitsPerSecond);
  if (loneSeries === 0) return base;
  // More positions would save a few bits, and make every insertion slower.
  const { hashes } = LINK_CLASSES[LINK_CLASSES.length - 1];
  const rate = LONE_RATE / loneSeries;
  const capacity = Math.floor((base.bits * -Math.log1p(-(rate ** (1 / hashes)))) / hashes);
  return { ...base, capacity, hashes, falsePositiveRate: falsePositiveRate(base.bits, hashes, capacity) };
}

/**
 * A page with this many digests may have been built at its class's size while it was open, and can then only be halved.
 */
export const EARLY_DIGESTS = 1 << 19;
// A page with just too many packets for the half would then take twice the bits a packet of a full one, and more with
// its seal. Letting the half take 2 % more keeps it under twice, for a false-positive rate of up to 1.27 times the class's.
const OVERLOAD = 1.02;
// The formula is optimistic about very small filters, so they get more room.
const SPARE_BITS = 128;

/** The size at which a page of `count` digests is stored: the least that holds its class's rate. */
export function closedBits(pageClass: LinkClass, count: number): number {
  const exact = (count * pageClass.bits) / pageClass.capacity;
  if (count < EARLY_DIGESTS) return Math.min(pageClass.bits, 8 * Math.ceil((exact + SPARE_BITS) / 8));
  const needed = exact / OVERLOAD;
  let bits = pageClass.bits;
  while (bits / 2 >= needed && bits % 2 === 0) bits /= 2;
  return bits;
}
