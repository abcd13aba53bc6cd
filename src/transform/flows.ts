// What one router is known to do to each flow that it changes: by the flow that leaves, the one that came in. Flows
// are known by their tags, the low words of their keys' digests.

/** In a table by tag, where a newer flow takes an older one's place. That one is then only learnt again. */
const MOST_FLOWS = 1 << 15;
/** How long an unused mapping is believed: shorter than any NAT keeps a port for one host. */
export const MAPPING_US = 10_000_000;
export const NO_FLOW = -1;

export class Flows {
  /** By slot. */
  before = new Int32Array(0);
  /** The flow that came in, as `flowOf` hashes it for the matcher. */
  matched = new Int32Array(0);
  isLoose = new Uint8Array(0);
  usedUs = new Float64Array(0);
  private after = new Int32Array(0);

  get isEmpty(): boolean {
    return this.after.length === 0;
  }

  /** The slot of the flow that leaves with this tag, or NO_FLOW. */
  find(afterTag: number, timeUs: number): number {
    const slot = afterTag & (MOST_FLOWS - 1);
    return this.after[slot] === afterTag && Math.abs(timeUs - this.usedUs[slot]) <= MAPPING_US ? slot : NO_FLOW;
  }

  /** Returns its slot. */
  learn(beforeTag: number, afterTag: number, isLoose: boolean, timeUs: number): number {
    if (this.isEmpty) {
      [this.before, this.after, this.matched] = [0, 1, 2].map(() => new Int32Array(MOST_FLOWS));
      [this.isLoose, this.usedUs] = [new Uint8Array(MOST_FLOWS), new Float64Array(MOST_FLOWS).fill(-Infinity)];
    }
    const slot = afterTag & (MOST_FLOWS - 1);
    const isKnown = this.find(afterTag, timeUs) === slot && this.before[slot] === beforeTag;
    if (!isKnown) this.matched[slot] = 0;
    this.isLoose[slot] = Number(isLoose && (!isKnown || this.isLoose[slot] === 1));
    this.before[slot] = beforeTag;
    this.after[slot] = afterTag;
    this.usedUs[slot] = isKnown ? Math.max(timeUs, this.usedUs[slot]) : timeUs;
    return slot;
  }
}
