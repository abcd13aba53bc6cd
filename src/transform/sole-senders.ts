import type { RecentPackets } from './recent-packets.js';

/** In a table by hash. Two kinds in one slot only make each other's sender doubtful. */
const SLOTS = 1 << 14;

/** For each of many kinds of arrival: whether all the recent ones came from one port and MAC address. */
export class SoleSenders {
  /** By slot: the last sender's series and label, when it sent, and when another last did. */
  private table: Float64Array | undefined;

  constructor(private readonly ring: RecentPackets) {}

  note(hash: number, arrival: number): void {
    const table = (this.table ??= new Float64Array(4 * SLOTS).fill(-Infinity));
    const [{ series, label, timeUs }, slot, at] = [this.ring, this.ring.slot(arrival), 4 * (hash & (SLOTS - 1))];
    if (table[at] !== series[slot] || table[at + 1] !== label[slot])
      table[at + 3] = Math.max(table[at + 2], table[at + 3]);
    table[at] = series[slot];
    table[at + 1] = label[slot];
    table[at + 2] = timeUs[slot];
  }

  /** Whether since that time this arrival's sender has sent such a one, and nobody else has. */
  isSole(hash: number, arrival: number, sinceUs: number): boolean {
    const [{ table, ring }, slot, at] = [this, this.ring.slot(arrival), 4 * (hash & (SLOTS - 1))];
    const isLast = table?.[at] === ring.series[slot] && table[at + 1] === ring.label[slot];
    return isLast && table[at + 2] >= sinceUs && table[at + 3] < sinceUs;
  }
}
