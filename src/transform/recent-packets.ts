import type { IpLayout } from '../digest/ip-layout.js';
import { writeKey } from '../digest/key.js';
import type { Transform } from './transform.js';

const FIRST_CAPACITY = 1 << 10;
/** About 55 MiB with the default key. */
const MAX_CAPACITY = 1 << 19;

export type TunnelEnds = Omit<Extract<Transform, { tunnel: unknown }>, 'kind'>;

/** Finds a ring's entries by a hash, newest first. Nothing is ever removed: a chain ends at a serial that is gone. */
export class Chains {
  private readonly heads: Float64Array;
  private readonly older: Float64Array;
  private readonly mask: number;

  constructor(capacity: number) {
    this.mask = capacity - 1;
    this.heads = new Float64Array(capacity).fill(-1);
    this.older = new Float64Array(capacity);
  }

  add(hash: number, serial: number): void {
    this.older[serial & this.mask] = this.heads[hash & this.mask];
    this.heads[hash & this.mask] = serial;
  }

  newest(hash: number): number {
    return this.heads[hash & this.mask];
  }

  before(serial: number): number {
    return this.older[serial & this.mask];
  }
}

/** The packets that one router saw lately, in a ring of columns. Each is known by its serial number. */
export class RecentPackets {
  /** Serials from `oldest` up to `next` are held. */
  oldest = 0;
  next = 0;
  readonly timeUs: Float64Array;
  readonly low: Uint32Array;
  readonly high: Uint32Array;
  readonly series: Int32Array;
  readonly hopLimit: Uint8Array;
  /** What became of an arrival; the pairing gives the values. */
  readonly fate: Uint8Array;
  /** For a packet that was seen inside a tunnel. */
  readonly tunnel: (TunnelEnds | undefined)[];
  readonly byDigest: Chains;
  private readonly keyLengths: Uint8Array;
  private readonly keys: Uint8Array;
  private readonly keyStride: number;

  constructor(
    private readonly digestBytes: number,
    readonly capacity = FIRST_CAPACITY,
  ) {
    this.keyStride = digestBytes + 20;
    this.timeUs = new Float64Array(capacity);
    [this.low, this.high] = [new Uint32Array(capacity), new Uint32Array(capacity)];
    this.series = new Int32Array(capacity);
    [this.hopLimit, this.fate, this.keyLengths] = [0, 1, 2].map(() => new Uint8Array(capacity));
    this.keys = new Uint8Array(capacity * this.keyStride);
    this.tunnel = new Array<undefined>(capacity).fill(undefined);
    this.byDigest = new Chains(capacity);
  }

  get isFull(): boolean {
    return this.next - this.oldest === this.capacity;
  }

  get canGrow(): boolean {
    return this.capacity < MAX_CAPACITY;
  }

  slot(serial: number): number {
    return serial & (this.capacity - 1);
  }

  /** Takes the place of the oldest if the ring is full. */
  add(packet: IpLayout, series: number, timeUs: number, low: number, high: number, tunnel?: TunnelEnds): number {
    if (this.isFull) this.oldest++;
    const slot = this.slot(this.next);
    this.timeUs[slot] = timeUs;
    this.low[slot] = low;
    this.high[slot] = high;
    this.series[slot] = series;
    this.hopLimit[slot] = packet.bytes[packet.hopLimitAt];
    this.fate[slot] = 0;
    this.tunnel[slot] = tunnel;
    this.keyLengths[slot] = writeKey(packet, this.digestBytes, this.keys, slot * this.keyStride);
    this.byDigest.add(low, this.next);
    return this.next++;
  }

  /** Aliases the ring. */
  key(slot: number): Uint8Array {
    return this.keys.subarray(slot * this.keyStride, slot * this.keyStride + this.keyLengths[slot]);
  }

  /** The same packets, with the same serials, in a ring of twice the size. */
  grown(): RecentPackets {
    const ring = new RecentPackets(this.digestBytes, 2 * this.capacity);
    [ring.oldest, ring.next] = [this.oldest, this.next];
    // A serial's slot in the larger ring is its old one or that plus the old capacity, so two copies cover both.
    for (const name of ['timeUs', 'low', 'high', 'series', 'hopLimit', 'fate', 'keyLengths', 'keys'] as const) {
      ring[name].set(this[name]);
      ring[name].set(this[name], this[name].length);
    }
    for (let serial = this.oldest; serial < this.next; serial++) {
      ring.tunnel[ring.slot(serial)] = this.tunnel[this.slot(serial)];
      ring.byDigest.add(this.low[this.slot(serial)], serial);
    }
    return ring;
  }
}
