import { Direction } from '../capture/batch.js';
import { Fate, type RecentPackets } from './recent-packets.js';

/** More packets than this that look alike, and are in a router at once, are not looked through. */
const MOST_LOOKED_AT = 32;

/**
 * The arrivals that have not left, in queues by a hash of some of their fields, oldest first. Packets leave a router
 * roughly in the order that they came, so the one that is wanted is near the front even in a flood of like packets.
 */
export class ArrivalQueues {
  /** What the last `look` found. */
  readonly found: number[] = [];
  private first = new Float64Array(0);
  private last = new Float64Array(0);
  private behind = new Float64Array(0);
  private hashes = new Int32Array(0);
  private indexed = 0;

  /** `hashOf` gives 0 for a packet that lacks the fields. */
  constructor(
    private readonly ring: RecentPackets,
    readonly hashOf: (serial: number) => number,
  ) {}

  /** Puts the open arrivals with this hash and in this span in `found`. Returns false if there were too many. */
  look(hash: number, fromUs: number, toUs: number): boolean {
    const { ring, found } = this;
    found.length = 0;
    if (hash === 0) return true;
    this.catchUp();
    const { first, last, behind, hashes } = this;
    const bucket = ring.slot(hash);
    let ahead = -1;
    for (let serial = first[bucket], steps = 0; serial >= ring.oldest; serial = behind[ring.slot(serial)]) {
      const slot = ring.slot(serial);
      if (ring.fate[slot] !== Fate.open || ring.direction[slot] === Direction.out || ring.timeUs[slot] < fromUs) {
        if (ahead < 0) first[bucket] = behind[slot];
        else behind[ring.slot(ahead)] = behind[slot];
        if (last[bucket] === serial) last[bucket] = ahead;
        continue;
      }
      if (ring.timeUs[slot] > toUs) break;
      if (found.length === MOST_LOOKED_AT || ++steps > 8 * MOST_LOOKED_AT) return false;
      if (hashes[slot] === hash) found.push(serial);
      ahead = serial;
    }
    return true;
  }

  /** Call before the ring's oldest packet is overwritten, since its queue goes on from it. */
  dropOldest(): void {
    const { ring } = this;
    if (ring.oldest >= this.indexed || this.first.length !== ring.capacity) return;
    const slot = ring.slot(ring.oldest);
    const bucket = ring.slot(this.hashes[slot]);
    if (this.first[bucket] === ring.oldest) this.first[bucket] = this.behind[slot];
  }

  /** Arrivals are queued only once a departure needs them, so a router that changes nothing pays nothing. */
  private catchUp(): void {
    const { ring } = this;
    if (this.first.length !== ring.capacity) {
      [this.first, this.last, this.behind] = [0, 1, 2].map(() => new Float64Array(ring.capacity).fill(-1));
      [this.hashes, this.indexed] = [new Int32Array(ring.capacity), 0];
    }
    for (let serial = Math.max(this.indexed, ring.oldest); serial < ring.next; serial++) {
      const slot = ring.slot(serial);
      const hash = ring.fate[slot] === Fate.open && ring.direction[slot] !== Direction.out ? this.hashOf(serial) : 0;
      if (hash === 0) continue;
      const bucket = ring.slot(hash);
      this.hashes[slot] = hash;
      this.behind[slot] = -1;
      if (this.first[bucket] < ring.oldest) this.first[bucket] = serial;
      else this.behind[ring.slot(this.last[bucket])] = serial;
      this.last[bucket] = serial;
    }
    this.indexed = ring.next;
  }
}
