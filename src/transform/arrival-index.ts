// The latest arrivals of one router, for the join (record/join-rows.ts). Arrivals with one key at about one time are one
// entry, since nothing tells them apart. Entries are numbered from 1 on, and the oldest are overwritten.
import { SECOND_US } from '../io/units.js';
import { CLOCKS_APART_US, COPY_US, LONGEST_STAY_US, USUAL_STAY_US } from './lanes.js';

export const NO_ENTRY = 0;

/** An entry's words. */
export const enum Word {
  kept = 0,
  flow = 1,
  /** The entries before it in its two chains. */
  older = 2,
  olderKept = 3,
  /** Its TTL, the bits of `State`, and its series. */
  state = 4,
  /** For the caller to find its row by. */
  place = 5,
  /** The times of its first and last arrivals. Times here are only their low 32 bits. */
  firstUs = 6,
  lastUs = 7,
}
const WORDS = 8;
export const SERIES_SHIFT = 12;

export const enum State {
  /** It was seen to leave. */
  left = 1 << 8,
  /** A departure came after the last of its arrivals. */
  covered = 1 << 9,
  /** Something like it is with the matcher, which must then see all of them. */
  withMatcher = 1 << 10,
  /** An arrival or a departure of it could not be joined, and may still be waiting with the matcher. */
  waiting = 1 << 11,
}

/** One key's arrivals within this time are one entry. Under LONGEST_STAY_US, so a departure for the last serves all. */
const SAME_ENTRY_US = SECOND_US;
/** A flood of like packets makes long chains, and what is not found in this many steps is left to the matcher. */
const MOST_STEPS = 32;
/** Copies of a departure come soon after it, so few entries of earlier rounds are kept, and chains are short. */
const LATE_ENTRIES = 4096;

export class ArrivalIndex {
  /** This round's first entry, and the next one. */
  first = 1;
  next = 1;
  words = new Int32Array(0);
  private mask = 0;
  private newest = new Int32Array(0);
  private newestKept = new Int32Array(0);
  /** The entries before this one are not looked for by key, and those from `chained` on are not in the chains by `kept` yet. */
  private oldest = 1;
  private chained = 1;
  /** Packets mostly leave in the order that they came, so the entry after the last one found is tried first. */
  private expected = 1;

  /** Makes room for a round, and keeps at least as many entries of earlier ones. */
  startRound(rows: number): void {
    if (2 * rows > this.mask || this.next > 2 ** 30) {
      const size = Math.max(this.mask + 1, 2 ** (32 - Math.clz32(2 * rows)));
      this.words = new Int32Array(WORDS * size);
      [this.newest, this.newestKept] = [new Int32Array(size), new Int32Array(size)];
      [this.mask, this.next, this.chained] = [size - 1, 1, 1];
    }
    this.first = this.next;
    this.oldest = Math.max(1, this.next - Math.min(this.mask >> 2, LATE_ENTRIES));
  }

  /** Where an entry's words begin. */
  at(entry: number): number {
    return (entry & this.mask) * WORDS;
  }

  /** Whether all its arrivals and departures are accounted for. */
  hasPassed(entry: number): boolean {
    const state = this.words[this.at(entry) + Word.state];
    return entry !== NO_ENTRY && (state & State.covered) !== 0 && (state & State.withMatcher) === 0;
  }

  /** Notes an arrival, and gives its entry. */
  arrive(kept: number, flow: number, timeUs: number, state: number, place: number): number {
    const { words, mask, newest } = this;
    const bucket = (kept ^ flow) & mask;
    const older = newest[bucket];
    const like = older < this.oldest ? NO_ENTRY : this.newestLike(older, kept, flow);
    if (like !== NO_ENTRY) {
      if (this.joins(like, timeUs, state)) return like;
      if (this.isWaiting(like, timeUs)) state |= State.withMatcher;
      else if (this.isResent(like, timeUs)) {
        words[this.at(like) + Word.state] |= State.withMatcher;
        state |= State.withMatcher;
      }
    }
    const entry = this.next++;
    const at = (entry & mask) * WORDS;
    words[at + Word.kept] = kept;
    words[at + Word.flow] = flow;
    words[at + Word.older] = older;
    words[at + Word.state] = state;
    words[at + Word.place] = place;
    words[at + Word.firstUs] = words[at + Word.lastUs] = timeUs;
    return (newest[bucket] = entry);
  }

  /** Notes a departure of what came in with these hashes, and gives its entry, if there is one. */
  depart(kept: number, flow: number, timeUs: number, longestUs: number): number {
    const { words, expected } = this;
    const at = this.at(expected);
    const isNext =
      words[at + Word.kept] === kept &&
      words[at + Word.flow] === flow &&
      expected >= this.first &&
      expected < this.next;
    if (!isNext || (timeUs - words[at + Word.lastUs]) >>> 0 > USUAL_STAY_US)
      return this.search(kept, flow, timeUs, longestUs);
    words[at + Word.state] |= State.left | State.covered;
    return this.expected++;
  }

  private search(kept: number, flow: number, timeUs: number, longestUs: number): number {
    const { words } = this;
    let later = NO_ENTRY;
    let entry = this.newestLike(this.newest[(kept ^ flow) & this.mask], kept, flow);
    for (let steps = 0; entry !== NO_ENTRY; steps++) {
      const earlyUs = (words[this.at(entry) + Word.firstUs] - timeUs) | 0;
      if (earlyUs <= 0) break;
      if (earlyUs <= CLOCKS_APART_US) later = entry;
      entry = steps < MOST_STEPS ? this.newestLike(words[this.at(entry) + Word.older], kept, flow) : NO_ENTRY;
    }
    const stayUs = entry === NO_ENTRY ? LONGEST_STAY_US + 1 : (timeUs - words[this.at(entry) + Word.lastUs]) | 0;
    if (stayUs > LONGEST_STAY_US) entry = later;
    if (entry === NO_ENTRY) return entry;
    // Only the matcher weighs a departure that is stamped before its arrival, or long after it.
    const state = stayUs > longestUs ? State.withMatcher : stayUs >= 0 ? State.covered : 0;
    if (entry >= this.first) words[this.at(entry) + Word.state] |= State.left | state;
    else if (state === State.covered && !this.hasPassed(entry))
      words[this.at(entry) + Word.state] |= State.left | State.covered | State.withMatcher;
    this.expected = entry + 1;
    return entry;
  }

  /** Whether one more arrival of an entry's key is now part of it. */
  private joins(entry: number, timeUs: number, state: number): boolean {
    const [{ words }, at] = [this, this.at(entry)];
    if (entry < this.first || Math.abs((timeUs - words[at + Word.firstUs]) | 0) > SAME_ENTRY_US) return false;
    words[at + Word.state] |= state & (State.withMatcher | State.waiting);
    if (((timeUs - words[at + Word.firstUs]) | 0) < 0) words[at + Word.firstUs] = timeUs;
    if (((timeUs - words[at + Word.lastUs]) | 0) > 0) words[at + Word.lastUs] = timeUs;
    return true;
  }

  /** An arrival that is waiting with the matcher must be able to meet the departure of a later one with its key. */
  private isWaiting(entry: number, timeUs: number): boolean {
    const at = this.at(entry);
    const state = this.words[at + Word.state];
    const isOpen = (state & State.covered) === 0 || (state & State.waiting) !== 0;
    return entry < this.first && isOpen && Math.abs((timeUs - this.words[at + Word.lastUs]) | 0) <= LONGEST_STAY_US;
  }

  /**
   * Whether an arrival repeats one of this round after a pause, as TCP resends a SYN after a second. The first may never
   * have left, and the matcher then lets one departure serve both. A flood has no pause, and stays with the join.
   */
  private isResent(entry: number, timeUs: number): boolean {
    const pauseUs = Math.abs((timeUs - this.words[this.at(entry) + Word.lastUs]) | 0);
    return entry >= this.first && pauseUs > USUAL_STAY_US && pauseUs <= LONGEST_STAY_US;
  }

  /**
   * The one arrival that a NAT could have made a departure from, whatever its flow. NO_ENTRY if there are several, or
   * if it is not of this round.
   */
  onlySource(kept: number, timeUs: number): number {
    const { words, mask, newestKept } = this;
    const oldest = Math.max(1, this.first - (mask >> 1));
    for (let entry = Math.max(this.chained, oldest); entry < this.next; entry++) {
      const at = this.at(entry);
      if (words[at + Word.state] & State.left) continue;
      words[at + Word.olderKept] = newestKept[words[at + Word.kept] & mask];
      newestKept[words[at + Word.kept] & mask] = entry;
    }
    this.chained = this.next;
    let found = NO_ENTRY;
    for (let entry = newestKept[kept & mask], steps = 0; entry >= oldest; steps++) {
      const at = this.at(entry);
      const stayUs = (timeUs - words[at + Word.firstUs]) | 0;
      const isNear = stayUs >= -CLOCKS_APART_US && stayUs <= SAME_ENTRY_US + LONGEST_STAY_US;
      if (words[at + Word.kept] === kept && isNear && !(words[at + Word.state] & State.left)) {
        if (found !== NO_ENTRY || entry < this.first || words[at + Word.state] & State.withMatcher) return NO_ENTRY;
        found = entry;
      } else if (words[at + Word.kept] === kept && stayUs >>> 0 <= COPY_US && entry >= this.first) {
        // A bridge may show one packet leaving twice, half translated and then wholly.
        words[at + Word.state] |= State.withMatcher;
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
