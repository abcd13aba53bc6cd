// The digests that every filter is given, and how a design does on them.
import { groupedProportion } from '../intervals.js';
import type { PacketSupply } from '../keys.js';
import { mean } from '../statistics.js';
import type { Estimate } from '../study.js';
import { countHeld, type Design } from './filter.js';

/** Several, since one filter's rate depends on the luck of its own bits. */
const PAGES = 5;

/** No digest is in two places. */
export interface Pages {
  /** In each page. */
  packets: number;
  all: { members: Uint32Array; strangers: Uint32Array }[];
}

export interface Measurement {
  bitsPerPacket: Estimate;
  falsePositives: Estimate;
  falseNegatives: Estimate;
}

/** The counts are for each page. The traffic's own packets come first, so they are the members. */
export function pagesFrom(supply: PacketSupply, packets: number, strangers: number): Pages {
  const digests = supply.digests(PAGES * (packets + strangers));
  const part = (start: number, count: number): Uint32Array => digests.subarray(2 * start, 2 * (start + count));
  const all = Array.from({ length: PAGES }, (_, page) => ({
    members: part(page * packets, packets),
    strangers: part(PAGES * packets + page * strangers, strangers),
  }));
  return { packets, all };
}

export function measure(design: Design, { packets, all }: Pages): Measurement {
  const results = all.map(({ members, strangers }) => {
    const filter = design.build(members);
    return {
      bits: filter.bits,
      positives: { events: countHeld(filter, strangers), trials: strangers.length / 2 },
      negatives: { events: packets - countHeld(filter, members), trials: packets },
    };
  });
  const { value, low, high } = mean(results.map(({ bits }) => bits));
  return {
    bitsPerPacket: { value: value / packets, low: low / packets, high: high / packets },
    falsePositives: groupedProportion(results.map(({ positives }) => positives)),
    falseNegatives: groupedProportion(results.map(({ negatives }) => negatives)),
  };
}
