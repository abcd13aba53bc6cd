// How large filters must be, by the formula: for a link, a target rate or a memory budget.
import { InputError, wholeNumber } from '../io/errors.js';
import { formatBytes, formatDuration, formatSpeed, parseBytes, parseSpeed, SECOND_US } from '../io/units.js';
import { MAX_HASHES, MIN_BITS } from './bit-array.js';
import { classFor, closedBits, packetsPerSecond, pageClassFor } from './link-classes.js';
import { bestHashes, falsePositiveRate } from './maths.js';

/** Far above any page, and low enough for counts of bits to stay exact. */
const MAX_PACKETS = 1e12;
const LEAST_RATE = 1e-15;
const DIRECTIONS = 2;
const MINUTE_US = 60 * SECOND_US;

/** A filter of m `bits` and k `hashes` that holds n packets, its `capacity`. */
export interface FilterSize {
  bits: number;
  hashes: number;
  capacity: number;
  bitsPerPacket: number;
  falsePositiveRate: number;
}

/** What recording one link at full capacity takes. */
export interface LinkSize extends FilterSize {
  bitsPerSecond: number;
  /** Of the smallest packets, in one direction. */
  packetsPerSecond: number;
  /** How long a page lasts at full capacity. */
  pageUs: number;
  /** Both directions, with every page at its class's full size. */
  bytesPerMinute: number;
}

function lineRate(speed: number | string): number {
  const rate = packetsPerSecond(parseSpeed(speed));
  if (rate < 1) throw new InputError(`a link of ${speed} bits a second carries no packets; did you mean ${speed}M?`);
  return rate;
}

function onLink(speed: number | string, page: FilterSize): LinkSize {
  const rate = lineRate(speed);
  const pagesPerSecond = Math.max(1, rate / page.capacity);
  return {
    bitsPerSecond: parseSpeed(speed),
    packetsPerSecond: rate,
    ...page,
    pageUs: Math.round(SECOND_US / pagesPerSecond),
    bytesPerMinute: Math.round((DIRECTIONS * 60 * pagesPerSecond * page.bits) / 8),
  };
}

/** The predicted rate of a filter. Without `hashes`, k is m/n · ln 2. */
export function sizeFilter({ bits, hashes, packets }: { bits: number; hashes?: number; packets: number }): FilterSize {
  wholeNumber(bits, '--bits', MIN_BITS, Number.MAX_SAFE_INTEGER);
  wholeNumber(packets, '--packets', 1, MAX_PACKETS);
  hashes = wholeNumber(hashes ?? Math.min(MAX_HASHES, bestHashes(bits, packets)), '--hashes', 1, MAX_HASHES);
  return {
    bits,
    hashes,
    capacity: packets,
    bitsPerPacket: bits / packets,
    falsePositiveRate: falsePositiveRate(bits, hashes, packets),
  };
}

/** The smallest filter that holds `packets` at a false-positive `rate` or better. Without `hashes`, every k is tried. */
export function sizeFilterForRate(target: { rate: number; packets: number; hashes?: number }): FilterSize {
  const { rate, packets } = target;
  if (!(rate >= LEAST_RATE && rate < 1)) {
    throw new InputError(`--false-positives must be from ${LEAST_RATE} to below 1, such as 0.001 or 1e-6, not ${rate}`);
  }
  wholeNumber(packets, '--packets', 1, MAX_PACKETS);
  const choices =
    target.hashes === undefined
      ? Array.from({ length: MAX_HASHES }, (_, at) => at + 1)
      : [wholeNumber(target.hashes, '--hashes', 1, MAX_HASHES)];
  // The formula, solved for m.
  const needed = choices.map((hashes) =>
    Math.max(MIN_BITS, Math.ceil((-hashes * packets) / Math.log1p(-(rate ** (1 / hashes))))),
  );
  const bits = Math.min(...needed);
  if (!Number.isSafeInteger(bits)) throw new InputError(`a rate of ${rate} needs over 2^53 bits; raise --hashes`);
  return sizeFilter({ bits, hashes: choices[needed.indexOf(bits)], packets });
}

/** The pages that a link between routers gets. `speed` is in bits a second, or text such as `1G`. */
export function sizeLink(speed: number | string): LinkSize {
  const { bits, hashes, capacity } = classFor(parseSpeed(speed));
  return onLink(speed, sizeFilter({ bits, hashes, packets: capacity }));
}

/** The pages in from a router's only host, and a minute of that link at full capacity in both directions. */
export function sizeLinkToHost(speed: number | string): FilterSize & Pick<LinkSize, 'bytesPerMinute'> {
  // The router's `local` series is its other lone one.
  const lone = pageClassFor(parseSpeed(speed), 2);
  const { bits, hashes, capacity } = lone;
  const rate = lineRate(speed);
  const left = rate % capacity;
  // As in `sizeLink`, a second takes at least one page of the full size.
  const inBits = Math.max(bits, Math.floor(rate / capacity) * bits + (left && closedBits(lone, left)));
  return {
    ...sizeFilter({ bits, hashes, packets: capacity }),
    bytesPerMinute: Math.round((60 * inBits) / 8 + sizeLink(speed).bytesPerMinute / DIRECTIONS),
  };
}

/** The predicted rate of one-second pages of a given shape, at full capacity. */
export function sizeLinkForBits(speed: number | string, bits: number, hashes?: number): LinkSize {
  return onLink(speed, sizeFilter({ bits, hashes, packets: lineRate(speed) }));
}

/** The smallest one-second pages that keep to a false-positive `rate` at full capacity. */
export function sizeLinkForRate(speed: number | string, rate: number, hashes?: number): LinkSize {
  return onLink(speed, sizeFilterForRate({ rate, hashes, packets: lineRate(speed) }));
}

/** The largest one-second pages, so the best rate, of which `budget` bytes hold `retainUs` in both directions. */
export function sizeLinkForBudget(
  speed: number | string,
  budget: number | string,
  retainUs: number,
  hashes?: number,
): LinkSize {
  if (!(retainUs > 0)) throw new InputError(`--retain must be longer than zero, not ${formatDuration(retainUs)}`);
  const pages = DIRECTIONS * Math.ceil(retainUs / SECOND_US);
  const bits = 8 * Math.floor(parseBytes(budget) / pages);
  if (bits < MIN_BITS) {
    throw new InputError(
      `${formatBytes(parseBytes(budget))} is under a byte a page for ${formatDuration(retainUs)} of a ` +
        `${formatSpeed(parseSpeed(speed))} link; raise --budget or shorten --retain`,
    );
  }
  return sizeLinkForBits(speed, Math.min(bits, Number.MAX_SAFE_INTEGER), hashes);
}

/** How far back `budget` bytes of filters reach, with the link at full capacity in both directions. */
export function budgetReachUs(size: LinkSize, budget: number | string): number {
  return Math.floor((parseBytes(budget) * MINUTE_US) / size.bytesPerMinute);
}
