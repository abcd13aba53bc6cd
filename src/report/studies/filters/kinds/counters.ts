// Counters in place of bits. A packet adds a hashed amount from L to 2L − 1 to each of its k counters, so taking that
// amount away must leave 0 or at least L. With L = 1 this is the ordinary counting filter.
import { draw } from '../draw.js';
import { Fields } from '../fields.js';
import { eachDigest, type Design, type Filter } from '../filter.js';
import { cellsForRate } from '../sizing.js';

class Counters implements Filter {
  readonly bits: number;

  constructor(
    private readonly counters: Fields,
    private readonly hashes: number,
    private readonly least: number,
  ) {
    this.bits = counters.bits;
  }

  has(low: number, high: number): boolean {
    for (let index = 0; index < this.hashes; index++) {
      const count = this.counters.get(draw(low, high, index, this.counters.length));
      const rest = count - this.increment(low, high, index);
      if (rest !== 0 && rest < this.least) return false;
    }
    return true;
  }

  remove(low: number, high: number): void {
    this.change(low, high, -1);
  }

  change(low: number, high: number, sign: 1 | -1): void {
    const { counters } = this;
    for (let index = 0; index < this.hashes; index++) {
      const at = draw(low, high, index, counters.length);
      const count = counters.get(at);
      // A full counter has lost count, and lowering it could cause a false negative.
      if (count === counters.most) continue;
      counters.set(at, Math.min(counters.most, count + sign * this.increment(low, high, index)));
    }
  }

  private increment(low: number, high: number, index: number): number {
    return this.least + draw(low, high, this.hashes + index, this.least);
  }
}

/** A counter rules a stranger out if it holds no packet, and often if it holds one or two. */
function passChance(meanLoad: number, least: number): number {
  const one = ((least - 1) / least) * meanLoad;
  const two = ((least ** 2 - 1) / (6 * least ** 2)) * (meanLoad ** 2 / 2);
  return 1 - Math.exp(-meanLoad) * (1 + one + two);
}

/** `least` is L. */
export function countersDesign(packets: number, rate: number, counterBits: number, least: number): Design {
  const rateOf = (cells: number, hashes: number): number => passChance((hashes * packets) / cells, least) ** hashes;
  const { cells, hashes, falsePositiveRate } = cellsForRate(packets, rate, counterBits, rateOf);
  return {
    parameters: `k = ${hashes}, ${counterBits}-bit counters${least > 1 ? `, L = ${least}` : ''}`,
    bits: cells * counterBits,
    falsePositiveRate,
    build(digests) {
      const filter = new Counters(new Fields(cells, counterBits), hashes, least);
      eachDigest(digests, (low, high) => filter.change(low, high, 1));
      return filter;
    },
  };
}
