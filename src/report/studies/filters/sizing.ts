// Solving for a filter's size where no formula can be turned round.
import { MAX_HASHES } from '../../../filter/bit-array.js';
import type { Design, FilterKind } from './filter.js';

export const LEAST_RATE = 1e-15;
export const MAX_BITS_PER_PACKET = 256;
const WORST_RATE = 0.99;
const HALVINGS = 18;

/** The point nearest to `bad` at which `holds`, which changes once between the two; `good` if there is none. */
function boundary(good: number, bad: number, holds: (value: number) => boolean): number {
  for (let step = 0; step < HALVINGS; step++) {
    const middle = Math.sqrt(good * bad);
    if (holds(middle)) good = middle;
    else bad = middle;
  }
  return good;
}

/** The fewest cells of `cellBits` that reach a rate, with the best number of hashes for them. */
export function cellsForRate(
  packets: number,
  rate: number,
  cellBits: number,
  rateOf: (cells: number, hashes: number) => number,
): { cells: number; hashes: number; falsePositiveRate: number } {
  const bestWith = (cells: number): ReturnType<typeof cellsForRate> => {
    let [hashes, falsePositiveRate] = [1, rateOf(cells, 1)];
    for (; hashes < MAX_HASHES; hashes++) {
      const next = rateOf(cells, hashes + 1);
      if (next >= falsePositiveRate) break;
      falsePositiveRate = next;
    }
    return { cells, hashes, falsePositiveRate };
  };
  const most = Math.max(2, (packets * MAX_BITS_PER_PACKET) / cellBits);
  const cells = boundary(most, most / 4096, (each) => bestWith(Math.ceil(each)).falsePositiveRate <= rate);
  return bestWith(Math.ceil(cells));
}

/** Nothing if the kind cannot reach the rate. */
export function designForRate(kind: FilterKind, packets: number, rate: number): Design | undefined {
  const design = kind.design(packets, rate);
  // Rounding may leave a design that was solved exactly a hair over.
  return design.falsePositiveRate <= rate * (1 + 1e-9) ? design : undefined;
}

/** The design with the lowest rate that fits, or nothing if none does. */
export function designForMemory(kind: FilterKind, packets: number, bitsPerPacket: number): Design | undefined {
  const fits = (rate: number): boolean => kind.design(packets, rate).bits <= packets * bitsPerPacket;
  return fits(WORST_RATE) ? kind.design(packets, boundary(WORST_RATE, LEAST_RATE, fits)) : undefined;
}
