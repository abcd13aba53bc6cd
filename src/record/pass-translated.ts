// Pairs the packets that a NAT translated in the commonest way, a round of batches at a time: whole IPv4 packets of TCP
// or UDP in which only an address and its port were changed. A pair is taken only if nothing else in the round is like
// it, and the pairing vouches for it. Giving the rows to the pairing one by one is the plain version of this.
import type { Transformed } from '../archive/records.js';
import { Direction } from '../capture/batch.js';
import { readRow } from '../digest/batch-digests.js';
import { IpLayout, Protocol } from '../digest/ip-layout.js';
import { MAX_KEY_BYTES, prefixesOf, writeKey } from '../digest/key.js';
import type { RouterPages } from '../router/router-pages.js';
import { BODY_BYTES, Field, finished, mixed } from '../digest/features.js';
import { Fit, type Translation } from '../transform/matcher.js';
import type { Pairing } from '../transform/pairing.js';
import { MOST_ENTRIES, NO_ENTRY, RoundIndex } from '../transform/round-index.js';
import { TAUGHT } from '../transform/shortcut.js';
import type { Rows } from './due-rows.js';

/** A packet is given as (its capture's index in the round << 16) | its row. This stands for no packet. */
const NONE = -1;
const SEVERAL = -2;
/** Where things are in an IPv4 packet without options. */
const At = { id: 4, hopLimit: 8, protocol: 9, source: 12, destination: 16, ports: 20, sequence: 24 } as const;

/** A hash of all that such a NAT keeps, or 0 for a packet of another sort. */
function keptHash(view: DataView, at: number, capturedBytes: number): number {
  if (capturedBytes < 28 || view.getUint8(at) !== 0x45) return 0;
  const protocol = view.getUint8(at + At.protocol);
  const isTcp = protocol === Protocol.tcp && capturedBytes >= 40;
  const idAndFragment = view.getInt32(at + At.id);
  if ((!isTcp && protocol !== Protocol.udp) || idAndFragment & 0x3fff) return 0;
  const totalBytes = view.getUint16(at + 2);
  let hash = mixed(mixed(protocol, totalBytes), idAndFragment);
  let next = 28;
  if (isTcp) {
    for (let word = At.sequence; word < 36; word += 4) hash = mixed(hash, view.getInt32(at + word));
    next = 20 + 4 * (view.getUint8(at + 32) >> 4);
  }
  if (totalBytes < next) return 0;
  const end = Math.min(totalBytes, capturedBytes, next + BODY_BYTES);
  for (; next + 4 <= end; next += 4) hash = mixed(hash, view.getInt32(at + next));
  for (; next < end; next++) hash = mixed(hash, view.getUint8(at + next));
  return finished(hash);
}

export class TranslatedPasser {
  private readonly index = new RoundIndex();
  /** By entry. */
  private readonly arrivals = new Int32Array(MOST_ENTRIES + 1);
  private readonly departures = new Int32Array(MOST_ENTRIES + 1);
  /** A bridge or a bond shows each departure twice, and the second copy might come only in the next round. */
  private hasCopies = false;
  private due: readonly Rows[] = [];
  private views: DataView[] = [];
  private readonly packet = new IpLayout();
  private readonly keys = [0, 1].map(() => prefixesOf(new Uint8Array(MAX_KEY_BYTES)));
  private readonly departure: Transformed = { key: new Uint8Array(0), low: 0, high: 0, timeUs: 0 };
  private readonly transforms = [{ kind: 'rewrite' as const, key: this.departure.key, ambiguous: false, loose: false }];
  private readonly translation: Translation = {
    ...{ arrivalSeries: 0, departureSeries: 0, arrivedUs: 0, leftUs: 0 },
    ...{ protocol: 0, id: 0, sequence: 0, hasPayload: false, changed: 0 },
  };

  constructor(
    private readonly pairing: Pairing,
    private readonly pages: RouterPages,
    private readonly digestBytes: number,
  ) {}

  /** Marks the rows that it has paired as done. */
  take(due: readonly Rows[]): void {
    const { index, arrivals, departures } = this;
    if (this.hasCopies) return;
    index.clear();
    this.due = due;
    this.views = due.map(({ batch: { bytes } }) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length));
    for (let place = 0; place < due.length; place++) this.arrive(place);
    // With the index full, a rival may be missing from it.
    if (index.size > MOST_ENTRIES) return;
    for (let place = 0; place < due.length; place++) this.depart(place);
    for (let entry = 1; entry < index.size && !this.hasCopies; entry++) {
      const from = arrivals[entry];
      const to = departures[entry];
      if (from >= 0 && to >= 0) this.pair(from >> 16, from & 0xffff, to >> 16, to & 0xffff);
    }
  }

  private arrive(place: number): void {
    const { index, arrivals, departures } = this;
    const { batch, notes, start, end } = this.due[place];
    const view = this.views[place];
    for (let row = start; row < end; row++) {
      if (notes.isDone[row] === 1 || notes.ways[row] === Direction.out) continue;
      const hash = keptHash(view, batch.ipOffset[row], batch.ipCaptured[row]);
      if (hash === 0 || ((hash >> 16) & (TAUGHT - 1)) === 0) continue;
      const like = index.find(hash, hash);
      const entry = like === NO_ENTRY ? index.add(hash) : like;
      // A row with no direction is never taken, but may be the true arrival.
      arrivals[entry] = like === NO_ENTRY && notes.ways[row] === Direction.in ? (place << 16) | row : SEVERAL;
      departures[entry] = NONE;
    }
  }

  private depart(place: number): void {
    const { index, departures } = this;
    const { batch, digests, notes, start, end } = this.due[place];
    const view = this.views[place];
    for (let row = start; row < end; row++) {
      if (notes.isDone[row] === 1 || notes.ways[row] !== Direction.out) continue;
      const hash = keptHash(view, batch.ipOffset[row], batch.ipCaptured[row]);
      const entry = index.findNext(hash, hash, 1);
      if (entry === NO_ENTRY) continue;
      const other = departures[entry];
      departures[entry] = other === NONE ? (place << 16) | row : SEVERAL;
      if (other < 0) continue;
      const earlier = this.due[other >> 16];
      const isSame = earlier.digests.words[2 * (other & 0xffff)] === digests.words[2 * row];
      this.hasCopies ||= isSame && earlier.notes.series[other & 0xffff] !== notes.series[row];
    }
  }

  private pair(fromPlace: number, fromRow: number, toPlace: number, toRow: number): void {
    const { translation, departure, transforms } = this;
    const from = this.due[fromPlace];
    const to = this.due[toPlace];
    const was = this.views[fromPlace];
    const is = this.views[toPlace];
    const wasAt = from.batch.ipOffset[fromRow];
    const isAt = to.batch.ipOffset[toRow];
    const protocol = is.getUint8(isAt + At.protocol);
    const sequence = protocol === Protocol.tcp ? is.getInt32(isAt + At.sequence) : 0;
    // Among so many packets, two may have one hash by chance.
    if (was.getInt32(wasAt + At.id) !== is.getInt32(isAt + At.id)) return;
    if (protocol === Protocol.tcp && was.getInt32(wasAt + At.sequence) !== sequence) return;

    const sourceBefore = was.getInt32(wasAt + At.source);
    const source = is.getInt32(isAt + At.source);
    const destination = is.getInt32(isAt + At.destination);
    const isRedirected = was.getInt32(wasAt + At.destination) !== destination;
    const ports = was.getInt32(wasAt + At.ports) ^ is.getInt32(isAt + At.ports);
    translation.arrivalSeries = from.notes.series[fromRow];
    translation.departureSeries = to.notes.series[toRow];
    translation.arrivedUs = from.batch.timeUs[fromRow];
    translation.leftUs = to.batch.timeUs[toRow];
    translation.protocol = protocol;
    translation.id = is.getUint16(isAt + At.id);
    translation.sequence = sequence;
    translation.hasPayload =
      protocol === Protocol.tcp && is.getUint16(isAt + 2) > 20 + 4 * (is.getUint8(isAt + 32) >> 4);
    translation.changed =
      (Number(sourceBefore !== source) << Field.source) |
      (Number(isRedirected) << Field.destination) |
      (Number(ports >>> 16 !== 0) << Field.sourcePort) |
      (Number((ports & 0xffff) !== 0) << Field.destinationPort);
    const fit = this.pairing.fitOf(translation);
    if (fit === Fit.unsure) return;

    from.notes.isDone[fromRow] = to.notes.isDone[toRow] = 1;
    const { ledger } = this.pairing;
    ledger.noteOutside(sourceBefore);
    ledger.noteOutside(destination);
    ledger.notePassed(
      translation.departureSeries,
      ledger.habitOfChange(sourceBefore !== source || isRedirected),
      was.getUint8(wasAt + At.hopLimit),
      is.getUint8(isAt + At.hopLimit),
      sourceBefore,
      source,
    );
    departure.key = this.keyOf(to, toRow, this.keys[0]);
    departure.low = to.digests.words[2 * toRow];
    departure.high = to.digests.words[2 * toRow + 1];
    departure.timeUs = translation.leftUs;
    transforms[0].key = this.keyOf(from, fromRow, this.keys[1]);
    transforms[0].loose = fit === Fit.loose;
    this.pages.addTransforms(departure, transforms);
  }

  private keyOf({ batch }: Rows, row: number, upTo: (length: number) => Uint8Array): Uint8Array {
    readRow(batch, row, this.packet);
    return upTo(writeKey(this.packet, this.digestBytes, upTo(MAX_KEY_BYTES)));
  }
}
