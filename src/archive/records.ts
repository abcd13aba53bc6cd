// What routers keep, as the recorder hands it over and as a query reads it, on disk or in memory.
import type { FilterShape } from '../filter/bit-array.js';
import { Habit, type Profile, type Tally } from './accounts.js';
import type { EarlyFilter } from './early-filter.js';
import { joinHeld } from './held-addresses.js';
import { joinSpans, type Span } from './span.js';

interface PageFacts {
  series: number;
  /** What all its packets have in common: see accounts.ts. */
  label: number;
  /** The times of its earliest and latest packets. */
  startUs: number;
  endUs: number;
  /** Insertions, so a repeated packet counts twice. */
  count: number;
}

/** A closed page whose filter is not built yet. */
export interface PageDraft extends PageFacts, FilterShape {
  /** Blocks of digests, two words each. */
  digests: Uint32Array[];
  /** If some of its digests were built into a full-size filter while the page was open: that filter's bytes. */
  earlier?: Uint8Array;
  /** How many of its digests are of coarse keys. The stored count leaves those out, as they are no packets. */
  coarseKeys?: number;
}

export interface Page extends PageFacts {
  /** Its label is one that `carriedLabel` made. */
  isCarried?: boolean;
  bits: number;
  /** Worked out from the share of its bits that are set, not from the formula. */
  falsePositiveRate: number;
  /** The words may be signed. Throws Damage if the bits that it needs cannot be trusted. */
  has(low: number, high: number): boolean;
  /** Its whole filter, if that is small. Throws Damage. */
  smallFilter?(): SmallFilter | undefined;
}

export interface SmallFilter extends Omit<FilterShape, 'bits'> {
  bytes: Uint8Array;
}

/** How to undo a transform, filed under the digest of the packet that came out of it. */
export interface TransformRecord {
  low: number;
  high: number;
  timeUs: number;
  payload: Uint8Array;
}

/** The packet that came out of a transform. */
export interface Transformed extends Omit<TransformRecord, 'payload'> {
  key: Uint8Array;
}

export interface TransformTable {
  /** Throws Damage. */
  find(low: number, high: number): TransformRecord[];
}

/** See mapping-table.ts. */
export interface MappingTable {
  shape: number;
  startUs: number;
  endUs: number;
  /** The entries with this tag, unmasked, each after a byte for the shape. Throws Damage. */
  find(tag: number, key: Uint8Array): Uint8Array[];
}

/** All that a router kept about a span of time, and perhaps some from outside it. */
export interface Stretch {
  pages: Page[];
  tallies: Tally[];
  transforms: TransformTable[];
  mappings: MappingTable[];
  /** Spans for which records exist but cannot be read. */
  damaged: Span[];
}

/** When series were being recorded. Without `router` it is every router that records; without `series`, all. */
export interface Watch {
  router?: number;
  series?: number[];
  spans: Span[];
}

export interface RouterRecords {
  watches: Watch[];
  /** Absent for records of version 1, and for those in memory. */
  profile?: Profile;
  /** What is older has been dropped. */
  expiredBeforeUs: number;
  stretch(startUs: number, endUs: number): Stretch;
  /** Hears of damage that a page or table from a stretch has thrown. */
  onDamage?(damage: Damage): void;
}

export interface RecordSink {
  /** A sink without this is given all of a page's digests. */
  startFilter?(shape: FilterShape): EarlyFilter;
  addPage(router: number, page: PageDraft, early?: EarlyFilter): void;
  /** The sink masks the payload. It and the packet are valid only during the call. */
  addTransform(router: number, packet: Transformed, payload: Uint8Array): void;
  /** An entry of the page index that has no hashes, and its bytes, if any, as `earlier`. */
  addTable?(router: number, table: PageDraft): void;
  addTally?(router: number, tally: Tally): void;
}

/** Stored bytes that are missing, or are not the ones that were sealed. */
export class Damage extends Error {
  override name = 'Damage';
}

export function watchesOf(watches: readonly Watch[], router: number): Watch[] {
  return watches.filter((watch) => watch.router === undefined || watch.router === router);
}

/** Adds a span to a list of watches, joining it to those that it touches. */
export function addWatch(watches: Watch[], span: Span, router?: number, series?: number[]): void {
  if (!(span[0] <= span[1])) return;
  let watch = watches.find((each) => each.router === router && String(each.series) === String(series));
  if (!watch) watches.push((watch = { router, series, spans: [] }));
  watch.spans = joinSpans([...watch.spans, span]);
}

/** One entry for each interface of `heard`, or each series of `captured`. */
export function joinHeard(entries: Profile['heard']): Profile['heard'] {
  const spans = new Map<number, Span>();
  for (const [at, firstUs, lastUs] of entries) {
    const [earliestUs, latestUs] = spans.get(at) ?? [0, 0];
    spans.set(at, [Math.min(earliestUs || firstUs, firstUs || earliestUs), Math.max(latestUs, lastUs)]);
  }
  return [...spans].sort(([a], [b]) => a - b).map(([at, span]) => [at, ...span]);
}

/** All that two commits saw of one router. */
export function joinProfiles(first: Profile | undefined, second: Profile): Profile {
  const habits = new Map(first?.habits);
  for (const [series, bits] of second.habits) habits.set(series, (habits.get(series) ?? 0) | bits);
  const relays = [...new Set([...(first?.relays ?? []), ...(second.relays ?? [])])];
  const isAlwaysLossy = !first?.lossySpan && first?.habits.some(([, bits]) => bits & Habit.lossy);
  const lossyUs = isAlwaysLossy ? [] : [...(first?.lossySpan ?? []), ...(second.lossySpan ?? [])];
  const captured = joinHeard([...(first?.captured ?? []), ...(second.captured ?? [])]);
  return {
    router: second.router,
    ...(lossyUs.length > 0 && { lossySpan: [Math.min(...lossyUs), Math.max(...lossyUs)] }),
    ...(relays.length > 0 && { relays }),
    ...((first?.held ?? second.held) && { held: joinHeld([...(first?.held ?? []), ...(second.held ?? [])]) }),
    heard: joinHeard([...(first?.heard ?? []), ...second.heard]),
    ...(captured.length > 0 && { captured }),
    habits: [...habits].sort(([a], [b]) => a - b),
    dropped: (first?.dropped ?? 0) + second.dropped,
    dropSpans: joinSpans([...(first?.dropSpans ?? []), ...second.dropSpans]),
  };
}

/** From the first moment that anything was watched, and is still kept, to the last. */
export function watchedSpan(watches: readonly Watch[], expiredBeforeUs: number): Span | undefined {
  let [startUs, endUs] = [Infinity, -Infinity];
  for (const span of watches.flatMap((watch) => watch.spans)) {
    startUs = Math.min(startUs, span[0]);
    endUs = Math.max(endUs, span[1]);
  }
  startUs = Math.max(startUs, expiredBeforeUs);
  return startUs <= endUs ? [startUs, endUs] : undefined;
}
