import { bytesFor, MAX_BITS, MAX_HASHES, MIN_BITS } from '../filter/bit-array.js';
import { rateFromFill } from '../filter/maths.js';
import { positionsOf, sliceWidth } from '../filter/positions.js';
import { isCarriedLabel, NO_LABEL, TALLY_KINDS } from './accounts.js';
import { entryBytesOf, lowerBound, mappingTable, SHAPES } from './mapping-table.js';
import {
  Damage,
  type Page,
  type SmallFilter,
  type Stretch,
  type TransformRecord,
  type TransformTable,
} from './records.js';
import type { SealedBody } from './sealed-file.js';
import { CHANGES_LABEL, Header, PageEntry, SEGMENT_MAGICS, TransformEntry } from './segment-layout.js';

/** Once in this many probes, a page checks whether all its chunks are loaded, which allows a faster probe. */
const BUSY_PROBES = 64;
/** One vector of the kernel's. Nine in ten absent digests have a clear bit among these, and need no more. */
const FIRST_POSITIONS = 4;
/** A filter of up to 512 bytes holds about a hundred packets, and is quicker to copy than to keep probing in place. */
const SMALL_BITS = 4096;

/** A page that reads only the chunks that it probes. */
export class StoredPage implements Page {
  readonly series: number;
  readonly label: number;
  readonly isCarried: boolean;
  readonly startUs: number;
  readonly endUs: number;
  readonly count: number;
  readonly bits: number;
  readonly hashes: number;
  readonly setBits: number;
  readonly falsePositiveRate: number;
  /** Of its filter, in the segment's body. */
  readonly offset: number;
  readonly saltLow: number;
  readonly saltHigh: number;
  private readonly width: number;
  private probes = 0;
  private isChecked = false;

  constructor(
    private readonly body: SealedBody,
    entry: Buffer,
    version: number,
  ) {
    this.series = entry.readUIntLE(PageEntry.series, 3);
    this.label = entry.length > PageEntry.label ? entry.readUIntLE(PageEntry.label, 6) : NO_LABEL;
    this.isCarried = version > 2 && isCarriedLabel(this.label);
    this.startUs = entry.readDoubleLE(PageEntry.startUs);
    this.endUs = this.startUs + entry.readUInt32LE(PageEntry.lengthUs);
    this.count = entry.readUInt32LE(PageEntry.count);
    this.bits = entry.readUInt32LE(PageEntry.bits);
    this.hashes = entry[PageEntry.hashes];
    this.setBits = entry.readUInt32LE(PageEntry.setBits);
    this.offset = entry.readUInt32LE(PageEntry.offset);
    this.saltLow = entry.readInt32LE(PageEntry.saltLow);
    this.saltHigh = entry.readInt32LE(PageEntry.saltHigh);
    this.falsePositiveRate = rateFromFill(this.bits, this.hashes, this.setBits);
    this.width = sliceWidth(this.hashes);
    const shapeIsSound =
      this.hashes >= 1 &&
      this.hashes <= MAX_HASHES &&
      this.bits >= Math.max(MIN_BITS, this.setBits) &&
      this.bits <= MAX_BITS;
    if (!shapeIsSound || !Number.isSafeInteger(this.endUs) || this.offset + bytesFor(this.bits) > body.bodyBytes) {
      throw new Damage(`${body.path}: its index describes an impossible page`);
    }
  }

  has(low: number, high: number): boolean {
    const { body, offset, hashes, width, bits } = this;
    low ^= this.saltLow;
    high ^= this.saltHigh;
    if (!this.isChecked) {
      if (++this.probes % BUSY_PROBES === 0) this.isChecked = body.isChecked(offset, bytesFor(bits));
      return body.firstClear(offset, positionsOf(low, high, hashes, width, bits), hashes) < 0;
    }
    const first = Math.min(hashes, FIRST_POSITIONS);
    if (!body.hasAll(offset, positionsOf(low, high, first, width, bits), first)) return false;
    return body.hasAll(offset, positionsOf(low, high, hashes, width, bits), hashes);
  }

  smallFilter(): SmallFilter | undefined {
    const { body, offset, bits, hashes, saltLow, saltHigh } = this;
    return bits <= SMALL_BITS ? { hashes, saltLow, saltHigh, bytes: body.read(offset, bytesFor(bits)) } : undefined;
  }
}

/** What a segment's index holds beside pages. */
export type Tables = Pick<Stretch, 'tallies' | 'mappings'> & { changes?: number };

/** Reads one segment. Anything in it may throw Damage. */
export class Segment implements TransformTable {
  readonly version: number;
  readonly router: number;
  readonly sequence: number;
  readonly previousRoot: string;
  readonly pageCount: number;
  readonly transformCount: number;
  /** Of one entry in the page index. */
  readonly entryBytes: number;
  private readonly longestPageUs: number;
  private readonly transformsAt: number;

  constructor(readonly body: SealedBody) {
    const header = body.read(0, Header.bytes);
    this.router = header.readUInt32LE(Header.router);
    this.sequence = header.readUInt32LE(Header.sequence);
    this.previousRoot = header.toString('base64', Header.previousRoot);
    this.pageCount = header.readUInt32LE(Header.pages);
    this.transformCount = header.readUInt32LE(Header.transforms);
    this.longestPageUs = header.readUInt32LE(Header.longestPageUs);
    this.version = 1 + SEGMENT_MAGICS.indexOf(header.readUInt32LE(Header.magic));
    this.entryBytes = this.version === 1 ? PageEntry.label : PageEntry.bytes;
    this.transformsAt = Header.bytes + this.pageCount * this.entryBytes;
    const indexEnd = this.transformsAt + this.transformCount * TransformEntry.bytes;
    if (this.version === 0 || indexEnd > body.bodyBytes) {
      throw new Damage(`${body.path}: it is not a segment`);
    }
  }

  page(index: number): StoredPage {
    return new StoredPage(this.body, this.pageEntry(index), this.version);
  }

  /** The pages that overlap the span. The index's other entries that do are added to `tables`. */
  pages(startUs: number, endUs: number, tables: Tables = { tallies: [], mappings: [] }): StoredPage[] {
    const startOf = (index: number): number => this.pageEntry(index).readDoubleLE(PageEntry.startUs);
    const pages: StoredPage[] = [];
    let index = lowerBound(this.pageCount, (each) => startOf(each) < startUs - this.longestPageUs);
    for (; index < this.pageCount && startOf(index) <= endUs; index++) {
      const entry = this.pageEntry(index);
      if (startOf(index) + entry.readUInt32LE(PageEntry.lengthUs) < startUs) continue;
      const isTally = this.version > 1 && entry.readUInt32LE(PageEntry.bits) === 0;
      if (isTally || (this.version > 2 && entry[PageEntry.hashes] === 0)) this.addTable(entry, tables);
      else pages.push(new StoredPage(this.body, entry, this.version));
    }
    return pages;
  }

  find(low: number, high: number): TransformRecord[] {
    const wordAt = (index: number, field: number): number =>
      this.body.readWord(this.transformsAt + index * TransformEntry.bytes + field);
    const compare = (index: number): number =>
      wordAt(index, TransformEntry.high) - high || wordAt(index, TransformEntry.low) - low;
    const records = [];
    let index = lowerBound(this.transformCount, (each) => compare(each) < 0);
    for (; index < this.transformCount && compare(index) === 0; index++) {
      const entry = this.body.read(this.transformsAt + index * TransformEntry.bytes, TransformEntry.bytes);
      const payload = this.body.read(entry.readUInt32LE(TransformEntry.offset), entry[TransformEntry.length]);
      records.push({ low, high, timeUs: entry.readDoubleLE(TransformEntry.timeUs), payload });
    }
    return records;
  }

  private addTable(entry: Buffer, tables: Tables): void {
    const { body } = this;
    const [label, startUs] = [entry.readUIntLE(PageEntry.label, 6), entry.readDoubleLE(PageEntry.startUs)];
    const [lengthUs, count, bits, offset, saltLow] = (['lengthUs', 'count', 'bits', 'offset', 'saltLow'] as const).map(
      (field) => entry.readUInt32LE(PageEntry[field]),
    );
    const [endUs, kind, series] = [startUs + lengthUs, TALLY_KINDS.at(label), entry.readUIntLE(PageEntry.series, 3)];
    if (bits === 0 && kind) tables.tallies.push({ kind, series, startUs, endUs, count });
    else if (bits === 0 && label === CHANGES_LABEL) tables.changes = (tables.changes ?? 0) + count;
    else if (label < SHAPES && bits === 8 * count * entryBytesOf(label) && offset + bits / 8 <= body.bodyBytes) {
      const wordAt = (at: number): number => body.readWord(offset + at);
      tables.mappings.push(mappingTable({ label, count, saltLow, startUs, endUs }, wordAt));
    } else throw new Damage(`${body.path}: its index describes an impossible ${bits === 0 ? 'tally' : 'table'}`);
  }

  private pageEntry(index: number): Buffer {
    return this.body.read(Header.bytes + index * this.entryBytes, this.entryBytes);
  }
}
