// Collects what one router did to flows, a page's time at once. A mapping is stored once for all its packets in that time.
import { encodeMappings, Shape } from '../archive/mapping-table.js';
import type { Transformed } from '../archive/records.js';
import { CHANGES_LABEL } from '../archive/segment-layout.js';
import { appendTransform, newBatch, type TransformBatch } from '../archive/transform-batch.js';
import { changedAddresses, changedPorts, cutBytesOf, isIpv6Flow, writeEnds } from '../digest/flow.js';
import { prefixesOf } from '../digest/key.js';
import { sha256 } from '../merkle/tree.js';
import type { Recorder } from './recorder.js';

/** The mappings that are remembered as stored. One that is forgotten is only stored again. */
const REMEMBERED = 1 << 14;
/** A table is closed early at this many entries, which bounds the memory that a flood of new flows takes. */
const MOST_ENTRIES = 1 << 17;

/** One flow as it came in and as it left. The object may be reused. */
export interface Mapping {
  before: Uint8Array;
  after: Uint8Array;
  /** The low words of their digests. */
  beforeTag: number;
  afterTag: number;
  isLoose: boolean;
}

/** Room for both ends of an IPv6 flow and a cut packet's bytes. */
const MOST_PAYLOAD_BYTES = 64;

const shapeOf = ({ before, after, isLoose }: Mapping): number =>
  changedAddresses(before, after) |
  changedPorts(before, after) |
  (isIpv6Flow(after) ? Shape.ipv6 : 0) |
  (isLoose ? Shape.loose : 0);

/** The tables of one page's time. */
class OpenTables {
  startUs = Infinity;
  endUs = -Infinity;
  /** The packets that the router changed, whether or not by a mapping. */
  changes = 0;
  entries = 0;
  readonly byShape: (TransformBatch | undefined)[] = [];

  constructor(
    readonly serial: number,
    readonly slotStartUs: number,
    readonly slotEndUs: number,
    readonly close: () => void,
  ) {}
}

export class Mappings {
  private readonly open = new Map<number, OpenTables>();
  private current: OpenTables | undefined;
  private serials = 0;
  private readonly spare: TransformBatch[] = [];
  /** By hash: both tags, and twice the serial of the tables that hold the mapping, with 1 more if it is sure. */
  private stored: Int32Array | undefined;
  private readonly payload = prefixesOf(new Uint8Array(MOST_PAYLOAD_BYTES));
  private readonly record: Transformed = { key: new Uint8Array(0), low: 0, high: 0, timeUs: 0 };

  constructor(
    private readonly router: number,
    private readonly recorder: Recorder,
  ) {}

  /** For every changed packet. Its mapping, if it has one, must be dealt with before the next is counted. */
  count(timeUs: number, changes: number): void {
    let tables = this.current;
    if (tables && tables.entries >= MOST_ENTRIES) this.close(tables);
    tables = this.current;
    if (!tables || timeUs < tables.slotStartUs || timeUs >= tables.slotEndUs) tables = this.tablesFor(timeUs);
    tables.changes += changes;
    if (timeUs < tables.startUs) tables.startUs = timeUs;
    if (timeUs > tables.endUs) tables.endUs = timeUs;
  }

  /** Whether the mapping is still to be added. From now on it is not. */
  isNew(beforeTag: number, afterTag: number, isLoose: boolean): boolean {
    const stored = (this.stored ??= new Int32Array(3 * REMEMBERED));
    const at = 3 * (afterTag & (REMEMBERED - 1));
    const state = 2 * (this.current?.serial ?? 0) + Number(!isLoose);
    const isSame = stored[at] === beforeTag && stored[at + 1] === afterTag;
    if (isSame && (stored[at + 2] === state || stored[at + 2] === (state | 1))) return false;
    stored[at] = beforeTag;
    stored[at + 1] = afterTag;
    stored[at + 2] = state;
    return true;
  }

  /** Files it both ways: under the flow that left for backward traces, and under the one that came for forward ones. */
  add(mapping: Mapping): void {
    const { before, after, beforeTag, afterTag } = mapping;
    const shape = shapeOf(mapping);
    this.file(shape, afterTag, after, before);
    this.file(shape | Shape.onward, beforeTag, before, after);
  }

  /** Files under a packet's `key` that it was cut from `other`, or with `isOnward` that it went into it. */
  addCut(mapping: Mapping, tag: number, key: Uint8Array, other: Uint8Array, isOnward: boolean): void {
    const shape = shapeOf(mapping) | Shape.cut | (isOnward ? Shape.onward : 0);
    this.file(shape, tag, key, isOnward ? mapping.after : mapping.before, other);
  }

  private file(shape: number, tag: number, key: Uint8Array, otherFlow: Uint8Array, otherKey?: Uint8Array): void {
    const { current, record } = this;
    if (!current) return;
    const bytes = this.payload(MOST_PAYLOAD_BYTES);
    bytes[0] = shape;
    let length = writeEnds(otherFlow, shape & Shape.ends, bytes, 1);
    if (otherKey) for (const at of cutBytesOf(isIpv6Flow(otherFlow))) bytes[length++] = otherKey[at];
    record.key = key;
    record.high = tag;
    current.entries++;
    appendTransform((current.byShape[shape] ??= this.spare.pop() ?? newBatch()), record, this.payload(length));
  }

  private tablesFor(timeUs: number): OpenTables {
    const { recorder } = this;
    const startUs = recorder.slotStart(timeUs);
    const tables: OpenTables =
      this.open.get(startUs) ??
      new OpenTables(++this.serials, startUs, startUs + recorder.settings.pageUs, () => this.close(tables));
    this.open.set(startUs, tables);
    recorder.openTables.add(tables);
    return (this.current = tables);
  }

  private close(tables: OpenTables): void {
    const { router, recorder } = this;
    const { startUs, endUs, serial } = tables;
    recorder.openTables.delete(tables);
    this.open.delete(tables.slotStartUs);
    if (this.current === tables) this.current = undefined;
    const page = { series: 0, startUs, endUs, hashes: 0, saltLow: 0, saltHigh: 0, digests: [] };
    if (tables.changes > 0)
      recorder.sink.addTable?.(router, { ...page, label: CHANGES_LABEL, count: tables.changes, bits: 0 });
    tables.byShape.forEach((batch, shape) => {
      if (!batch) return;
      const saltLow = sha256(`${recorder.settings.secret} ${router} ${startUs} ${serial} ${shape}`).readUInt32LE(0);
      const earlier = encodeMappings(batch, shape, saltLow);
      const table = { ...page, label: shape, count: batch.count, bits: 8 * earlier.length, saltLow, earlier };
      recorder.sink.addTable?.(router, table);
      batch.count = 0;
      this.spare.push(batch);
    });
  }
}
