// The conditions under which packets are recorded and traced, and what theory expects of them.
import { classFor, closedBits, pageClassFor, type LinkClass } from '../../../filter/link-classes.js';
import { bestHashes, falsePositiveRate } from '../../../filter/maths.js';
import { SECOND_US } from '../../../io/units.js';
import { DEFAULT_SKEW_US } from '../../../router/query.js';

export interface Scenario {
  /** The speed of every link, which chooses the product's pages. */
  bitsPerSecond: number;
  /** If set, pages are not the product's: every series, lone or not, has these bits a packet and the best k for them. */
  uniformBitsPerPacket?: number;
  /**
   * A full page's size. Its rate depends only on the bits a packet, so small pages stand in for large ones.
   */
  pageBits: number;
  /** The packets a second in every series, as a share of its link class's capacity. */
  load: number;
  /** Adds packets until a series' last page is full too. A lone series' is not, at full capacity. */
  fillsLastPage: boolean;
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

/** The product's defaults, on 1G links that are full of the smallest packets. */
export const FULL_CAPACITY: Scenario = {
  bitsPerSecond: 1e9,
  pageBits: 2 ** 12,
  load: 1,
  fillsLastPage: false,
  pageUs: SECOND_US,
  skewUs: DEFAULT_SKEW_US,
  clockErrorUs: 0,
  recordingShare: 1,
  attackers: 1,
  oneTable: false,
};

/**
 * `pageClassFor`, scaled down. `linkSpeed` is infinite for a series with no link, such as `local`. The capacity is
 * rounded up, so that a page is never emptier than the one that it stands for.
 */
export function pageClassOf(scenario: Scenario, linkSpeed = scenario.bitsPerSecond, loneSeries = 0): LinkClass {
  const { uniformBitsPerPacket, pageBits: bits } = scenario;
  const bitsPerSecond = linkSpeed === Infinity ? linkSpeed : scenario.bitsPerSecond;
  const real = pageClassFor(bitsPerSecond, loneSeries);
  const capacity = Math.ceil(bits / (uniformBitsPerPacket ?? real.bits / real.capacity));
  const hashes = uniformBitsPerPacket === undefined ? real.hashes : bestHashes(bits, capacity);
  return { bitsPerSecond, capacity, bits, hashes, falsePositiveRate: falsePositiveRate(bits, hashes, capacity) };
}

/** The packets that a series of that class takes in one page length. A lone series carries no fewer than another. */
export function packetsPerSlot(scenario: Scenario, { bitsPerSecond, capacity } = pageClassOf(scenario)): number {
  const perSecond = scenario.load * pageClassOf(scenario, bitsPerSecond).capacity;
  const packets = Math.max(1, Math.round((perSecond * scenario.pageUs) / SECOND_US));
  return scenario.fillsLastPage ? capacity * Math.ceil(packets / capacity) : packets;
}

/** The chance that a series says yes to a packet that it never saw, in any of the pages within the skew. */
export function seriesRate(scenario: Scenario, pageClass = pageClassOf(scenario)): number {
  const packets = packetsPerSlot(scenario, pageClass);
  let logOfNone = 0;
  for (let left = packets; left > 0; left -= pageClass.capacity) {
    const count = Math.min(left, pageClass.capacity);
    const timesAsked = count / packets + (2 * scenario.skewUs) / scenario.pageUs;
    logOfNone += timesAsked * Math.log1p(-falsePositiveRate(closedBits(pageClass, count), pageClass.hashes, count));
  }
  return -Math.expm1(logOfNone);
}
