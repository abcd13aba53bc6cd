// Most packets leave a router unchanged, microseconds after they came. Those are joined by digest a round of batches at
// a time, in a table that fits the cache, and never enter the pairing's ring. Whatever is less plain is left to it.
import { BATCH_ROWS } from '../capture/batch.js';
import { COPY_US, USUAL_STAY_US } from './lanes.js';

const SLOTS = 1 << 16;
const PROBES = 4;
/** The words of a slot. `time` is the low 32 bits of the arrival's. */
const Word = { high: 0, time: 1, round: 2, state: 3 } as const;
const WORDS = 4;
/** The low byte of `state` is the arrival's TTL. */
const State = { left: 1 << 8, inRing: 1 << 9 } as const;
/** One packet in this many goes through the ring all the same, so that it goes on learning the router's ways. */
const TAUGHT = 64;

export const NO_SLOT = -1;

export class Shortcut {
  private readonly table = new Int32Array(SLOTS * WORDS);
  private round = 0;

  /** For the slot of each row of a batch. */
  static newColumn = (): Int32Array => new Int32Array(BATCH_ROWS);

  /** In each round, give all the arrivals, then all the departures, and then ask which have passed. */
  nextRound(): void {
    this.round++;
  }

  arrive(low: number, high: number, timeUs: number, hopLimit: number): number {
    const { table, round } = this;
    if (high % TAUGHT === 0) return NO_SLOT;
    for (let probe = 0; probe < PROBES; probe++) {
      const at = ((low + probe) & (SLOTS - 1)) * WORDS;
      const isSame = table[at + Word.high] === high;
      if (table[at + Word.round] !== round) {
        // An earlier one that is waiting in the ring must be able to meet this one's departure.
        const isAwaited = isSame && !this.hasPassed(at);
        table[at + Word.high] = high;
        table[at + Word.time] = timeUs;
        table[at + Word.round] = round;
        table[at + Word.state] = hopLimit | (isAwaited ? State.inRing : 0);
        return at;
      }
      if (!isSame) continue;
      // Like packets that are further apart than copies need their own departures.
      if (Math.abs(((timeUs | 0) - table[at + Word.time]) | 0) > COPY_US) table[at + Word.state] |= State.inRing;
      return at;
    }
    return NO_SLOT;
  }

  depart(low: number, high: number, timeUs: number): number {
    const { table } = this;
    for (let probe = 0; probe < PROBES; probe++) {
      const at = ((low + probe) & (SLOTS - 1)) * WORDS;
      if (table[at + Word.high] !== high) continue;
      const isPrompt = ((timeUs | 0) - table[at + Word.time]) >>> 0 <= USUAL_STAY_US;
      // A second departure, as of a multicast, may come in a later round.
      if (table[at + Word.round] !== this.round) return isPrompt ? at : NO_SLOT;
      table[at + Word.state] |= isPrompt ? State.left : State.inRing;
      return at;
    }
    return NO_SLOT;
  }

  hasPassed(slot: number): boolean {
    return slot !== NO_SLOT && this.table[slot + Word.state] >> 8 === State.left >> 8;
  }

  arrivalHopLimit(slot: number): number {
    return this.table[slot + Word.state] & 0xff;
  }
}
