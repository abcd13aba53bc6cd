// What one router is known to do to each flow that it changes: by the flow that leaves, the one that came in. Flows
// are known by their tags, the low words of their keys' digests.

/** In a table by tag, where a newer flow takes an older one's place. That one is then only learnt again. */
const MOST_FLOWS = 1 << 15;
/** How long an unused mapping is believed: shorter than any NAT keeps a port for one host. */
export const MAPPING_US = 10_000_000;
export const NO_FLOW = -1;

/** A flow's words. `matched` is the flow that came in, as `flowOf` hashes it for the matcher, or 0. */
const enum Word {
  after = 0,
  before = 1,
  matched = 2,
  usedUs = 3,
}

/** Times here are only their low 32 bits. */
export class Flows {
  isEmpty = true;
  private words = new Int32Array(0);
  private isLoose = new Uint8Array(0);

  /** The slot of the flow that leaves with this tag, or NO_FLOW. */
  find(afterTag: number, timeUs: number): number {
    const { words } = this;
    const slot = 4 * (afterTag & (MOST_FLOWS - 1));
    const isKnown =
      words[slot + Word.after] === afterTag && Math.abs((timeUs - words[slot + Word.usedUs]) | 0) <= MAPPING_US;
    return isKnown ? slot : NO_FLOW;
  }

  /** Returns its slot. A mapping that was once sure stays so. */
  learn(beforeTag: number, afterTag: number, isLoose: boolean, timeUs: number): number {
    if (this.isEmpty)
      [this.words, this.isLoose, this.isEmpty] = [new Int32Array(4 * MOST_FLOWS), new Uint8Array(MOST_FLOWS), false];
    const { words } = this;
    const slot = 4 * (afterTag & (MOST_FLOWS - 1));
    const isKnown = this.find(afterTag, timeUs) === slot && words[slot + Word.before] === beforeTag;
    if (!isKnown) words[slot + Word.matched] = 0;
    if (!isKnown || !isLoose) this.isLoose[slot >> 2] = Number(isLoose);
    words[slot + Word.before] = beforeTag;
    words[slot + Word.after] = afterTag;
    words[slot + Word.usedUs] = timeUs;
    return slot;
  }

  beforeAt(slot: number): number {
    return this.words[slot + Word.before];
  }

  matchedAt(slot: number): number {
    return this.words[slot + Word.matched];
  }

  isLooseAt(slot: number): boolean {
    return this.isLoose[slot >> 2] === 1;
  }

  match(slot: number, matched: number): void {
    this.words[slot + Word.matched] = matched;
  }

  makeSure(slot: number): void {
    this.isLoose[slot >> 2] = 0;
  }
}
