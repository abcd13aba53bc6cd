// A packet has a slot in each of three neighbouring segments, and the three XOR to its fingerprint. The equations are
// solved by peeling: a slot that only one packet uses can be left until last.
import { draw, fingerprintBitsFor } from '../draw.js';
import { Fields } from '../fields.js';
import type { Filter, FilterKind } from '../filter.js';

const WAYS = 3;
const MAX_SEEDS = 1000;

class Layout {
  readonly slots: number;
  private readonly segmentSlots: number;
  private readonly firstSegments: number;

  /** The constants are the authors' for three ways. */
  constructor(
    packets: number,
    private readonly seed = 0,
  ) {
    const logPackets = Math.log(Math.max(2, packets));
    const slotsPerPacket = Math.max(1.125, 0.875 + (0.25 * Math.log(1e6)) / logPackets);
    this.segmentSlots = 2 ** Math.floor(logPackets / Math.log(3.33) + 2.25);
    const segments = Math.max(WAYS, Math.ceil((packets * slotsPerPacket) / this.segmentSlots));
    this.firstSegments = segments - (WAYS - 1);
    this.slots = segments * this.segmentSlots;
  }

  /** Writes a digest's three slots to `into`, from `at`. */
  place(low: number, high: number, into: Int32Array, at: number): void {
    const index = 1 + this.seed * (WAYS + 1);
    const first = draw(low, high, index + WAYS, this.firstSegments);
    for (let way = 0; way < WAYS; way++) {
      into[at + way] = (first + way) * this.segmentSlots + draw(low, high, index + way, this.segmentSlots);
    }
  }
}

/** The slots in the order peeled, and the packet that each is left to. Nothing if some packets cannot be peeled. */
function peel(places: Int32Array, slots: number): { order: number[]; owners: Int32Array } | undefined {
  const users = new Int32Array(slots);
  // The XOR of a slot's users, which names the last one.
  const owners = new Int32Array(slots);
  places.forEach((slot, at) => {
    users[slot]++;
    owners[slot] ^= Math.floor(at / WAYS);
  });
  const lone: number[] = [];
  users.forEach((count, slot) => count === 1 && lone.push(slot));
  const order: number[] = [];
  for (const slot of lone) {
    if (users[slot] !== 1) continue;
    order.push(slot);
    const packet = owners[slot];
    for (let way = 0; way < WAYS; way++) {
      const other = places[WAYS * packet + way];
      if (--users[other] === 1) lone.push(other);
      if (other !== slot) owners[other] ^= packet;
    }
  }
  return order.length === places.length / WAYS ? { order, owners } : undefined;
}

function fuseOf(fingerprintBits: number, digests: Uint32Array): Filter {
  const packets = digests.length / 2;
  const places = new Int32Array(WAYS * packets);
  for (let seed = 0; seed < MAX_SEEDS; seed++) {
    const layout = new Layout(packets, seed);
    for (let at = 0; at < packets; at++) layout.place(digests[2 * at], digests[2 * at + 1], places, WAYS * at);
    const peeled = peel(places, layout.slots);
    if (!peeled) continue;
    const slots = new Fields(layout.slots, fingerprintBits);
    const own = new Int32Array(WAYS);
    const mismatch = (low: number, high: number): number => {
      layout.place(low, high, own, 0);
      return draw(low, high, 0, slots.most + 1) ^ slots.get(own[0]) ^ slots.get(own[1]) ^ slots.get(own[2]);
    };
    for (const slot of peeled.order.reverse()) {
      const at = 2 * peeled.owners[slot];
      slots.set(slot, mismatch(digests[at], digests[at + 1]));
    }
    return { bits: slots.bits, has: (low, high) => mismatch(low, high) === 0 };
  }
  throw new Error('a binary fuse filter cannot hold one digest twice');
}

export const binaryFuse: FilterKind = {
  name: 'Binary fuse',
  source: 'Graf and Lemire, 2022',
  incremental: false,
  deletion: 'nothing: it must be built again',
  design(packets, rate) {
    const fingerprintBits = fingerprintBitsFor(1 / rate);
    return {
      parameters: `${fingerprintBits}-bit fingerprints, ${WAYS} ways`,
      bits: new Layout(packets).slots * fingerprintBits,
      falsePositiveRate: 2 ** -fingerprintBits,
      build: (digests) => fuseOf(fingerprintBits, digests),
    };
  },
};
