// A few packets of every lane, each with all the places where it was seen. The packets are chosen first, from the start
// of every capture, so that each is then looked for everywhere, whatever the clocks say.
import type { Lane } from './taps.js';

const FIRST_OF_A_LANE = 24;
/** After those, a lane adds 2^2 = 4 packets to the sample each time that its count doubles. */
const FOR_EACH_DOUBLING_BITS = 2;
/**
 * A lane also adds a packet this often, to follow its clock. The spacing doubles after each `beforeDoubling`, so that a
 * day takes about 3,000.
 */
const Spacing = { firstUs: 250_000, beforeDoubling: 500 } as const;
/** About 100 MB. */
const MAX_SIGHTINGS = 800_000;
/** A packet on a path of 48 links, seen at both ends of each. */
const MAX_PLACES = 96;
const FILTER_BITS = 1 << 22;
/** A mirror or a merged file shows one frame twice within this time. */
const COPY_US = 20_000;

export interface Sighting {
  lane: Lane;
  /** As the capture has it, and once the clocks are known, set right. */
  timeUs: number;
  hopLimit: number;
  /** The low word of the digest of its key, and hashes of its addresses. */
  digest: number;
  source: number;
  destination: number;
  /** For the packet inside a tunnel: the TTL of the one around it. */
  outerHopLimit: number | undefined;
  /** The lane had several such packets, so its time cannot be compared with another lane's. */
  isRepeated: boolean;
  /** The lane also had it with another TTL. */
  hasReturned: boolean;
}

/** Says which of one lane's packets to put in the sample. */
export class Picker {
  private count = 0;
  private spaced = 0;
  private lastUs = -Infinity;

  isDue(timeUs: number): boolean {
    const count = ++this.count;
    const spacingUs = Spacing.firstUs * 2 ** Math.floor(this.spaced / Spacing.beforeDoubling);
    if (Math.abs(timeUs - this.lastUs) >= spacingUs) {
      [this.lastUs, this.spaced] = [timeUs, this.spaced + 1];
      return true;
    }
    const strideBits = Math.max(0, 31 - Math.clz32(count) - FOR_EACH_DOUBLING_BITS);
    return count <= FIRST_OF_A_LANE || (count & ((1 << strideBits) - 1)) === 0;
  }
}

export class Sample {
  /** By digest, and by the hashes of what a NAT would keep. */
  readonly exact = new Map<number, Sighting[]>();
  readonly loose = new Map<number, Sighting[]>();
  /** Each capture's in the order of its frames. */
  readonly all: Sighting[] = [];
  /** Digests that were chosen after some captures had been read, which may hold them too. */
  readonly late = new Set<number>();
  private readonly filter = new Uint8Array(FILTER_BITS / 8);
  private readonly spoilt = new Set<number>();
  private count = 0;

  /** False if the digest is certainly not in the sample. */
  mayHold(digest: number): boolean {
    const bit = digest & (FILTER_BITS - 1);
    return (this.filter[bit >> 3] & (1 << (bit & 7))) !== 0;
  }

  /** From now on the packet is looked for. */
  choose(digest: number, looseHashes: readonly number[], isLate: boolean): void {
    if (this.count + this.exact.size >= MAX_SIGHTINGS / 2 || this.exact.has(digest)) return;
    const bit = digest & (FILTER_BITS - 1);
    this.filter[bit >> 3] |= 1 << (bit & 7);
    this.exact.set(digest, []);
    if (isLate) this.late.add(digest);
    for (const hash of looseHashes) if (!this.loose.has(hash) && !this.spoilt.has(hash)) this.loose.set(hash, []);
  }

  wants(digest: number, looseHashes: readonly number[]): boolean {
    return (this.mayHold(digest) && this.exact.has(digest)) || looseHashes.some((hash) => this.loose.has(hash));
  }

  note(sighting: Sighting, looseHashes: readonly number[]): void {
    const { count } = this;
    const kept = this.noteIn(this.exact.get(sighting.digest), sighting);
    for (const hash of looseHashes) {
      const list = this.loose.get(hash);
      // Like packets in one lane, as in a flood, leave it open which became which.
      if (list?.some(({ lane, digest }) => lane === kept.lane && digest !== kept.digest)) this.spoil(hash);
      else if (!list?.includes(kept)) this.noteIn(list, kept);
    }
    if (kept === sighting && this.count > count) this.all.push(sighting);
  }

  private spoil(hash: number): void {
    this.loose.delete(hash);
    this.spoilt.add(hash);
  }

  /** Returns the sighting that stands for this one in its lane. */
  private noteIn(list: Sighting[] | undefined, sighting: Sighting): Sighting {
    const earlier = list?.find(({ lane, digest }) => lane === sighting.lane && digest === sighting.digest);
    if (earlier) {
      earlier.hasReturned ||= earlier.hopLimit !== sighting.hopLimit;
      earlier.isRepeated ||= Math.abs(earlier.timeUs - sighting.timeUs) > COPY_US;
    } else if (list && list.length < MAX_PLACES && this.count < MAX_SIGHTINGS) {
      list.push(sighting);
      this.count++;
    }
    return earlier ?? sighting;
  }
}
