// The latest arrivals of one router, for the join (record/join-rows.ts). Arrivals with one key at about one time are one
// entry, since nothing tells them apart. Entries are numbered from 1 on, and the oldest are overwritten.
import { SECOND_US } from '../io/units.js';
import { CLOCKS_APART_US, LONGEST_STAY_US } from './lanes.js';

export const NO_ENTRY = 0;

/** An entry's words. */
export const Word = {
  kept: 0,
  flow: 1,
  /** The entries before it in its two chains. */
  older: 2,
  olderKept: 3,
  /** Its TTL, and the bits of `State`. */
  state: 4,
  /** For the caller to find its row by. */
  place: 5,
  series: 6,
  source: 7,
} as const;
export const WORDS = 8;

export const State = {
  /** It was seen to leave. */
  left: 1 << 8,
  /** A departure came after the last of its arrivals. */
  covered: 1 << 9,
  /** Something like it is with the matcher, which must then see all of them. */
  withMatcher: 1 << 10,
  /** An arrival or a departure of it could not be joined, and may still be waiting with the matcher. */
  waiting: 1 << 11,
} as const;

/** One key's arrivals within this time are one entry. Under LONGEST_STAY_US, so a departure for the last serves all. */
const SAME_ENTRY_US = SECOND_US;
/** A flood of like packets makes long chains, and what is not found in this many steps is left to the matcher. */
const MOST_STEPS = 32;

export class ArrivalIndex {
  /** This round's first entry, and the next one. */
  first = 1;
  next = 1;
  words = new Int32Array(0);
  /** By entry: the times of its first and last arrivals. */
  timesUs = new Float64Array(0);
  mask = 0;
  private newest = new Int32Array(0);
  private newestKept = new Int32Array(0);
  /** The entries before this one are gone, and those from `chained` on are not in the chains by `kept` yet. */
  private oldest = 1;
  private chained = 1;

  /** Makes room for a round, and keeps at least as many entries of earlier ones. */
  startRound(rows: number): void {
    if (2 * rows > this.mask || this.next > 2 ** 30) {
      const size = Math.max(this.mask + 1, 2 ** (32 - Math.clz32(2 * rows)));
      [this.words, this.timesUs] = [new Int32Array(WORDS * size), new Float64Array(2 * size)];
      [this.newest, this.newestKept] = [new Int32Array(size), new Int32Array(size)];
      [this.mask, this.next, this.chained] = [size - 1, 1, 1];
    }
    this.first = this.next;
    // Half the room, so that chains are short.
    this.oldest = Math.max(1, this.next - (this.mask >> 2));
  }

  /** Where an entry's words begin. */
  at(entry: number): number {
    return (entry & this.mask) * WORDS;
  }

  /** Whether all its arrivals and departures are accounted for. */
  hasPassed(entry: number): boolean {
    const state = this.words[this.at(entry) + Word.state];
    return entry !== NO_ENTRY && (state & (State.covered | State.withMatcher)) === State.covered;
  }

  /** Notes an arrival, and gives its entry. `state` is its TTL, and any bits of `State`. */
  arrive(kept: number, flow: number, timeUs: number, state: number): number {
    const { words, timesUs, mask, newest } = this;
    const bucket = (kept ^ flow) & mask;
    const like = this.newestLike(newest[bucket], kept, flow);
    if (like !== NO_ENTRY) {
      const slot = like & mask;
      const sinceUs = Math.abs(timeUs - timesUs[2 * slot]);
      if (like >= this.first && sinceUs <= SAME_ENTRY_US) {
        words[slot * WORDS + Word.state] |= state & ~0xff;
        timesUs[2 * slot] = Math.min(timesUs[2 * slot], timeUs);
        timesUs[2 * slot + 1] = Math.max(timesUs[2 * slot + 1], timeUs);
        return like;
      }
      // One that is waiting with the matcher must be able to meet this one's departure.
      const earlier = words[slot * WORDS + Word.state];
      const isWaiting = like < this.first && (earlier & (State.covered | State.waiting)) !== State.covered;
      if (isWaiting && sinceUs <= SAME_ENTRY_US + LONGEST_STAY_US) state |= State.withMatcher;
    }
    const entry = this.next++;
    const slot = entry & mask;
    const at = slot * WORDS;
    words[at + Word.kept] = kept;
    words[at + Word.flow] = flow;
    words[at + Word.older] = newest[bucket];
    words[at + Word.state] = state;
    words[at + Word.place] = -1;
    timesUs[2 * slot] = timesUs[2 * slot + 1] = timeUs;
    return (newest[bucket] = entry);
  }

  /** Notes a departure of what came in with these hashes, and gives its entry, if there is one. */
  depart(kept: number, flow: number, timeUs: number, longestUs: number): number {
    const { words, timesUs, mask } = this;
    let later = NO_ENTRY;
    let entry = this.newestLike(this.newest[(kept ^ flow) & mask], kept, flow);
    for (let steps = 0; entry !== NO_ENTRY && timesUs[2 * (entry & mask)] > timeUs; steps++) {
      if (timesUs[2 * (entry & mask)] - timeUs <= CLOCKS_APART_US) later = entry;
      entry = steps < MOST_STEPS ? this.newestLike(words[this.at(entry) + Word.older], kept, flow) : NO_ENTRY;
    }
    const stayUs = entry === NO_ENTRY ? Infinity : timeUs - timesUs[2 * (entry & mask) + 1];
    if (stayUs > LONGEST_STAY_US) entry = later;
    if (entry === NO_ENTRY) return entry;
    // Only the matcher weighs a departure that is stamped before its arrival, or long after it.
    const state = stayUs > longestUs ? State.withMatcher : stayUs >= 0 ? State.covered : 0;
    if (entry >= this.first) words[this.at(entry) + Word.state] |= State.left | state;
    else if (state === State.covered && !this.hasPassed(entry))
      words[this.at(entry) + Word.state] |= State.left | State.covered | State.withMatcher;
    return entry;
  }

  /**
   * The one arrival that a NAT could have made a departure from, whatever its flow. NO_ENTRY if there are several, or
   * if it is not of this round.
   */
  onlySource(kept: number, timeUs: number): number {
    const { words, timesUs, mask, newestKept } = this;
    for (let entry = Math.max(this.chained, this.oldest); entry < this.next; entry++) {
      const at = this.at(entry);
      if (words[at + Word.state] & State.left) continue;
      words[at + Word.olderKept] = newestKept[words[at + Word.kept] & mask];
      newestKept[words[at + Word.kept] & mask] = entry;
    }
    this.chained = this.next;
    let found = NO_ENTRY;
    for (let entry = newestKept[kept & mask], steps = 0; entry >= this.oldest; steps++) {
      const at = this.at(entry);
      const stayUs = timeUs - timesUs[2 * (entry & mask)];
      const isNear = stayUs >= -CLOCKS_APART_US && stayUs <= SAME_ENTRY_US + LONGEST_STAY_US;
      if (words[at + Word.kept] === kept && isNear && !(words[at + Word.state] & State.left)) {
        if (found !== NO_ENTRY || entry < this.first || words[at + Word.state] & State.withMatcher) return NO_ENTRY;
        found = entry;
      }
      if (steps === MOST_STEPS) return NO_ENTRY;
      entry = words[at + Word.olderKept];
    }
    return found;
  }

  private newestLike(entry: number, kept: number, flow: number): number {
    const { words, mask, oldest } = this;
    for (; entry >= oldest; entry = words[(entry & mask) * WORDS + Word.older]) {
      const at = (entry & mask) * WORDS;
      if (words[at + Word.kept] === kept && words[at + Word.flow] === flow) return entry;
    }
    return NO_ENTRY;
  }
}
