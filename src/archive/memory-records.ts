import { bytesFor, hasDigest } from '../filter/bit-array.js';
import { buildFilter } from '../filter/build.js';
import { rateFromFill } from '../filter/maths.js';
import { mappingTable } from './mapping-table.js';
import type {
  MappingTable,
  Page,
  PageDraft,
  RecordSink,
  RouterRecords,
  Transformed,
  TransformRecord,
} from './records.js';
import { masked } from './transform-mask.js';

export function filterPage(draft: PageDraft): Page {
  const { series, label, startUs, endUs, count, bits, hashes, saltLow, saltHigh } = draft;
  const shape = { bits, hashes, saltLow, saltHigh };
  const bytes = new Uint8Array(bytesFor(bits));
  const falsePositiveRate = rateFromFill(bits, hashes, buildFilter(bytes, shape, draft.digests));
  const has = (low: number, high: number): boolean => hasDigest(bytes, shape, low, high);
  return { series, label, startUs, endUs, count, bits, falsePositiveRate, has };
}

/** Routers' records without a disk, for experiments. Every series counts as watched at all times. */
export class MemoryRecords implements RecordSink {
  readonly pages = new Map<number, Page[]>();
  private readonly mappings = new Map<number, MappingTable[]>();
  private readonly transforms = new Map<string, TransformRecord[]>();

  /** `buildPage` decides what stands for a page: a Bloom filter, or something to compare one with. */
  constructor(private readonly buildPage: (draft: PageDraft) => Page = filterPage) {}

  addPage(router: number, draft: PageDraft): void {
    if (!this.pages.has(router)) this.pages.set(router, []);
    this.pages.get(router)?.push(this.buildPage(draft));
  }

  addTable(router: number, { earlier, ...table }: PageDraft): void {
    if (!earlier) return;
    const view = new DataView(earlier.buffer, earlier.byteOffset);
    this.mappings.set(router, [
      ...(this.mappings.get(router) ?? []),
      mappingTable(table, (at) => view.getUint32(at, true)),
    ]);
  }

  addTransform(router: number, { key, low, high, timeUs }: Transformed, payload: Uint8Array): void {
    const name = `${router} ${low} ${high}`;
    const record = { low, high, timeUs, payload: masked(payload, key, timeUs) };
    this.transforms.set(name, [...(this.transforms.get(name) ?? []), record]);
  }

  recordsOf(router: number): RouterRecords {
    const find = (low: number, high: number): TransformRecord[] =>
      this.transforms.get(`${router} ${low} ${high}`) ?? [];
    return {
      watches: [{ spans: [[-Infinity, Infinity]] }],
      expiredBeforeUs: -Infinity,
      stretch: (startUs, endUs) => ({
        pages: (this.pages.get(router) ?? []).filter((page) => page.startUs <= endUs && page.endUs >= startUs),
        transforms: this.transforms.size > 0 ? [{ find }] : [],
        mappings: this.mappings.get(router) ?? [],
        tallies: [],
        damaged: [],
      }),
    };
  }
}
