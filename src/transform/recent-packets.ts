import { directionOf, OUTSIDE_IN, OUTSIDE_OUT } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { readQuoted } from '../digest/carried.js';
import { IpLayout } from '../digest/ip-layout.js';
import { keyOf, writeKey } from '../digest/key.js';
import { Field, FIELDS, Mark, writeFeatures } from '../digest/features.js';
import { isFreshHopLimit } from '../digest/packet-facts.js';
import type { TunnelEnds } from './transform.js';

/** Small, since a network may have thousands of quiet routers. */
const FIRST_CAPACITY = 1 << 10;
/** A third of a second of gigabit Ethernet, in and out. */
export const MAX_CAPACITY = 1 << 20;
/** A ring this large is on a busy router, and is likely to grow further. */
const RESERVING_CAPACITY = 1 << 15;

/** What has become of a packet. */
export const Fate = { open: 0, paired: 1, settled: 2 } as const;

/** One packet as a capture shows it. The object is reused. */
export interface Seen {
  series: number;
  /** The source MAC address, or NO_LABEL. */
  label: number;
  timeUs: number;
  low: number;
  high: number;
  /** For a packet that was seen inside a tunnel. */
  tunnel: TunnelEnds | undefined;
}

/** Facts that few packets have, which are therefore kept in a map and not in columns. */
interface Extras {
  tunnel?: TunnelEnds;
  /** The tunnel neither begins nor ends at this router, so what it carries was not wrapped or unwrapped here. */
  isPassing?: boolean;
  quotedKey?: Uint8Array;
  /** The serial of an arrival that was taken in this one's place, though either could have been meant. */
  rival?: number;
}

export function capturedDirection(series: number): Direction {
  return series === OUTSIDE_IN ? Direction.in : series === OUTSIDE_OUT ? Direction.out : directionOf(series);
}

const COLUMNS = [
  'timeUs',
  'label',
  'low',
  'high',
  'series',
  'direction',
  'hopLimit',
  'fate',
  'features',
  'keyLengths',
  'keys',
] as const;
const quoted = new IpLayout();

/** The packets that one router saw lately, in order of time, in a ring of columns. Each is known by a serial number. */
export class RecentPackets {
  /** Serials from `oldest` up to `next` are held. */
  oldest = 0;
  next = 0;
  capacity = FIRST_CAPACITY;
  timeUs = new Float64Array(FIRST_CAPACITY);
  label = new Float64Array(FIRST_CAPACITY);
  low = new Uint32Array(FIRST_CAPACITY);
  high = new Uint32Array(FIRST_CAPACITY);
  series = new Int32Array(FIRST_CAPACITY);
  /** The capture's, or where that gives none, what pairing has shown. */
  direction = new Uint8Array(FIRST_CAPACITY);
  hopLimit = new Uint8Array(FIRST_CAPACITY);
  fate = new Uint8Array(FIRST_CAPACITY);
  /** FIELDS numbers a packet. */
  features = new Int32Array(FIRST_CAPACITY * FIELDS);
  keyLengths = new Uint8Array(FIRST_CAPACITY);
  keys: Uint8Array;
  /** By serial. */
  readonly extras = new Map<number, Extras>();
  /** Chains of packets with like digests, newest first. Nothing is removed: a chain ends at a serial that is gone. */
  private newest = new Float64Array(FIRST_CAPACITY).fill(-1);
  private older = new Float64Array(FIRST_CAPACITY);
  private readonly keyStride: number;

  constructor(private readonly digestBytes: number) {
    this.keyStride = digestBytes + 20;
    this.keys = new Uint8Array(FIRST_CAPACITY * this.keyStride);
  }

  get isFull(): boolean {
    return this.next - this.oldest === this.capacity;
  }

  /** Whether over a thousand packets have been in the router at about one time. */
  get isBusy(): boolean {
    return this.capacity > FIRST_CAPACITY;
  }

  get canGrow(): boolean {
    return this.capacity < MAX_CAPACITY;
  }

  slot(serial: number): number {
    return serial & (this.capacity - 1);
  }

  field(serial: number, field: number): number {
    return this.features[this.slot(serial) * FIELDS + field];
  }

  timeOf(serial: number): number {
    return this.timeUs[this.slot(serial)];
  }

  /** Whether it has a TTL that senders start with, or is of a sort that no router forwards. */
  isFresh(serial: number): boolean {
    return isFreshHopLimit(this.hopLimit[this.slot(serial)]) || (this.field(serial, Field.marks) & Mark.linkOnly) !== 0;
  }

  isSame(first: number, second: number): boolean {
    const one = this.slot(first);
    const other = this.slot(second);
    return this.low[one] === this.low[other] && this.high[one] === this.high[other];
  }

  haveOneSender(first: number, second: number): boolean {
    const [one, other] = [this.slot(first), this.slot(second)];
    return this.series[one] === this.series[other] && this.label[one] === this.label[other];
  }

  /** The newest packet that may have this one's digest. Go on with `likeBefore` while the serial is held. */
  newestLike(serial: number): number {
    return this.newest[this.slot(this.low[this.slot(serial)])];
  }

  likeBefore(serial: number): number {
    return this.older[this.slot(serial)];
  }

  /** Takes the place of the oldest if the ring is full. */
  add(packet: IpLayout, { series, label, timeUs, low, high, tunnel }: Seen): number {
    if (this.isFull && this.extras.size > 0) this.extras.delete(this.oldest);
    if (this.isFull) this.oldest++;
    const slot = this.slot(this.next);
    this.timeUs[slot] = timeUs;
    this.label[slot] = label;
    this.low[slot] = low;
    this.high[slot] = high;
    this.series[slot] = series;
    this.direction[slot] = capturedDirection(series);
    this.hopLimit[slot] = packet.bytes[packet.hopLimitAt];
    this.fate[slot] = Fate.open;
    this.keyLengths[slot] = writeKey(packet, this.digestBytes, this.keys, slot * this.keyStride);
    writeFeatures(packet, this.features, slot * FIELDS);
    const quotedKey = readQuoted(packet, quoted) === 'ok' ? keyOf(quoted, this.digestBytes) : undefined;
    if (tunnel || quotedKey) this.extras.set(this.next, { tunnel, quotedKey });
    this.chain(this.next);
    return this.next++;
  }

  /** A view into the ring, not a copy, so it is valid only until the slot is reused. */
  key(serial: number): Uint8Array {
    const slot = this.slot(serial);
    return this.keys.subarray(slot * this.keyStride, slot * this.keyStride + this.keyLengths[slot]);
  }

  /** Doubles the ring. Serials stay as they are, but slots and columns do not. */
  grow(): void {
    // A serial's slot in the larger ring is its old one or that plus the old capacity, so two copies cover both.
    for (const name of COLUMNS) {
      const old = this[name];
      const Column = old.constructor as new (buffer: ArrayBufferLike, offset: number, length: number) => typeof old;
      // Memory that is never touched costs nothing, so a large ring reserves all that it may need and leaves no garbage.
      const bytes = old.byteLength * (this.capacity < RESERVING_CAPACITY ? 2 : MAX_CAPACITY / this.capacity);
      const column = new Column(
        old.buffer.byteLength >= bytes ? old.buffer : new ArrayBuffer(bytes),
        0,
        2 * old.length,
      );
      if (column.buffer !== old.buffer) column.set(old);
      column.copyWithin(old.length, 0, old.length);
      Object.assign(this, { [name]: column });
    }
    this.capacity *= 2;
    [this.newest, this.older] = [new Float64Array(this.capacity).fill(-1), new Float64Array(this.capacity)];
    for (let serial = this.oldest; serial < this.next; serial++) this.chain(serial);
  }

  private chain(serial: number): void {
    const bucket = this.slot(this.low[this.slot(serial)]);
    this.older[this.slot(serial)] = this.newest[bucket];
    this.newest[bucket] = serial;
  }
}
