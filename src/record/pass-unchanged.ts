// Pairs the packets that a router passed on unchanged, a round of batches at a time. Giving the rows to the pairing one
// by one, as insert-packets.ts does with the rest, is the plain version of this.
import { Direction } from '../capture/batch.js';
import { addressHash } from '../digest/features.js';
import type { Ledger } from '../transform/ledger.js';
import { NO_ENTRY } from '../transform/round-index.js';
import { Shortcut } from '../transform/shortcut.js';
import type { Rows } from './due-rows.js';

/**
 * The multiple of 2^32 nearest to a time. Subtracting it keeps the low 32 bits, and leaves a small number, which V8
 * turns into an integer many times faster.
 */
const wrapsIn = (timeUs: number): number => Math.round(timeUs / 2 ** 32) * 2 ** 32;

export class UnchangedPasser {
  private readonly shortcut = new Shortcut();

  constructor(private readonly ledger: Ledger) {}

  /** Marks the rows that it has paired as done. */
  take(due: readonly Rows[]): void {
    this.shortcut.nextRound();
    for (const rows of due) this.arrive(rows);
    for (const rows of due) this.depart(rows);
    for (const rows of due) this.mark(rows);
  }

  private arrive({ batch, digests: { words }, start, end, notes: { ways, entries } }: Rows): void {
    const { shortcut, ledger } = this;
    const { bytes, ipOffset, version, timeUs } = batch;
    const zeroUs = wrapsIn(timeUs[start]);
    for (let row = start; row < end; row++) {
      entries[row] = NO_ENTRY;
      if (ways[row] !== Direction.in) continue;
      const at = ipOffset[row];
      const isIpv4 = version[row] === 4;
      const hopLimit = bytes[at + (isIpv4 ? 8 : 7)];
      entries[row] = shortcut.arrive(words[2 * row] | 0, words[2 * row + 1] | 0, (timeUs[row] - zeroUs) | 0, hopLimit);
      ledger.noteOutside(isIpv4 ? addressHash(bytes, at + 12, 4) : addressHash(bytes, at + 8, 16));
    }
  }

  private depart({ batch, digests: { words }, start, end, notes }: Rows): void {
    const { shortcut, ledger } = this;
    const { ways, entries, series } = notes;
    const { bytes, ipOffset, version, timeUs } = batch;
    const zeroUs = wrapsIn(timeUs[start]);
    for (let row = start; row < end; row++) {
      if (ways[row] !== Direction.out) continue;
      const leftUs = (timeUs[row] - zeroUs) | 0;
      const entry = (entries[row] = shortcut.depart(words[2 * row] | 0, words[2 * row + 1] | 0, leftUs));
      if (entry === NO_ENTRY && shortcut.hasPassedBefore(words[2 * row] | 0, words[2 * row + 1] | 0, leftUs))
        notes.isDone[row] = 1;
      if (!shortcut.hasPassed(entry)) continue;
      const at = ipOffset[row];
      const isIpv4 = version[row] === 4;
      const source = isIpv4 ? addressHash(bytes, at + 12, 4) : addressHash(bytes, at + 8, 16);
      ledger.noteOutside(isIpv4 ? addressHash(bytes, at + 16, 4) : addressHash(bytes, at + 24, 16));
      ledger.notePassed(series[row], 0, shortcut.arrivalHopLimit(entry), bytes[at + (isIpv4 ? 8 : 7)], source, source);
    }
  }

  private mark({ start, end, notes: { entries, isDone } }: Rows): void {
    const { shortcut } = this;
    for (let row = start; row < end; row++) if (shortcut.hasPassed(entries[row])) isDone[row] = 1;
  }
}
