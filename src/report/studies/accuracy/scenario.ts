// The conditions under which packets are recorded and traced, and what theory expects of them.
import { classFor, foldedBits, type LinkClass } from '../../../filter/link-classes.js';
import { bestHashes, falsePositiveRate } from '../../../filter/maths.js';
import { SECOND_US } from '../../../io/units.js';
import { DEFAULT_SKEW_US } from '../../../router/query.js';

export interface Scenario {
  /** Of a full page. The hashes are the best number for it. */
  bitsPerPacket: number;
  /** A page's nominal size. Its rate depends on the bits a packet, so small pages stand in for large ones. */
  pageBits: number;
  /** The packets a second in every series, as a share of a page's capacity. */
  load: number;
  pageUs: number;
  skewUs: number;
  /** Every router's clock is this far ahead or behind. */
  clockErrorUs: number;
  recordingShare: number;
  /** The hosts that send the very same packet. */
  attackers: number;
  /** One series a router, as in SPIE, in place of one for each interface and direction. */
  oneTable: boolean;
}

export function bitsPerPacketAt(bitsPerSecond: number): number {
  const { bits, capacity } = classFor(bitsPerSecond);
  return bits / capacity;
}

/** The product's defaults, with every page as full as the 1G class allows. */
export const FULL_PAGES: Scenario = {
  bitsPerPacket: bitsPerPacketAt(1e9),
  pageBits: 2 ** 12,
  load: 1,
  pageUs: SECOND_US,
  skewUs: DEFAULT_SKEW_US,
  clockErrorUs: 0,
  recordingShare: 1,
  attackers: 1,
  oneTable: false,
};

/** The capacity is rounded up, so that a page is never emptier than the one that it stands for. */
export function pageClassOf({ bitsPerPacket, pageBits: bits }: Scenario): LinkClass {
  const capacity = Math.ceil(bits / bitsPerPacket);
  const hashes = bestHashes(bits, capacity);
  return {
    bitsPerSecond: Infinity,
    capacity,
    bits,
    hashes,
    falsePositiveRate: falsePositiveRate(bits, hashes, capacity),
  };
}

/** The packets that a series takes in one page length. */
export function packetsPerSlot(scenario: Scenario): number {
  return Math.max(1, Math.round((scenario.load * pageClassOf(scenario).capacity * scenario.pageUs) / SECOND_US));
}

/** The chance that a series says yes to a packet that it never saw, in any of the pages within the skew. */
export function seriesRate(scenario: Scenario): number {
  const pageClass = pageClassOf(scenario);
  const packets = packetsPerSlot(scenario);
  let logOfNone = 0;
  for (let left = packets; left > 0; left -= pageClass.capacity) {
    const count = Math.min(left, pageClass.capacity);
    const timesAsked = count / packets + (2 * scenario.skewUs) / scenario.pageUs;
    logOfNone += timesAsked * Math.log1p(-falsePositiveRate(foldedBits(pageClass, count), pageClass.hashes, count));
  }
  return -Math.expm1(logOfNone);
}
