import { NO_LABEL } from '../archive/accounts.js';
import { FIRST_BLOCK_WORDS, LARGE_BLOCK_WORDS, takeNextBlock } from '../archive/digest-blocks.js';
import type { EarlyFilter } from '../archive/early-filter.js';
import type { PageDraft, RecordSink } from '../archive/records.js';
import { ANY_INTERFACE, directionOf, interfaceOf, LOCAL_SERIES } from '../archive/series.js';
import type { Settings } from '../archive/settings.js';
import { Direction } from '../capture/batch.js';
import type { FilterShape } from '../filter/bit-array.js';
import { closedBits, EARLY_DIGESTS, pageClassFor, type LinkClass } from '../filter/link-classes.js';
import { sha256 } from '../merkle/tree.js';
import type { Peer } from '../topology/model.js';
import type { NetworkMap } from '../topology/network-map.js';

// Past either limit every open page closes early, which costs a little space and loses nothing.
const MAX_OPEN_WORDS = 1 << 24;
const MAX_OPEN_PAGES = 200_000;

/** A page that is still taking packets. It buffers their digests, since its size is known only when it closes. */
class OpenPage {
  startUs = Infinity;
  endUs: number;
  count = 0;
  coarseKeys = 0;
  readonly fullBlocks: Uint32Array[] = [];
  /** Set once its first digests have been built into a filter. */
  early: { filter: EarlyFilter; shape: FilterShape; count: number } | undefined;
  block: Uint32Array = new Uint32Array(FIRST_BLOCK_WORDS);
  used = 0;

  constructor(
    readonly series: Series,
    readonly slotStartUs: number,
    readonly slotEndUs: number,
    readonly serial: number,
  ) {
    this.endUs = slotStartUs;
  }

  nextBlock(): void {
    this.fullBlocks.push(this.block);
    if (this.block.length === LARGE_BLOCK_WORDS) this.series.recorder.buildEarly(this);
    this.block = takeNextBlock(this.block.length);
    this.used = 0;
  }
}

/** The pages of one interface and direction. Several may be open, since packets can come late. */
export class Series {
  readonly open = new Map<number, OpenPage>();
  current: OpenPage | undefined;
  /**
   * A series is split into parts by label, such as one for each sender on a LAN. These are the parts that have pages
   * open, and the most that ever had.
   */
  readonly parts = new Map<number, Series>();
  mostParts = 0;

  /** A part with a `label` has pages of its own, and `whole` is the series that it is part of. */
  constructor(
    readonly recorder: Recorder,
    readonly router: number,
    readonly number: number,
    readonly linkClass: LinkClass,
    private readonly capacity: number,
    readonly label = NO_LABEL,
    readonly whole?: Series,
  ) {}

  part(label: number): Series {
    let part = label === NO_LABEL ? this : this.parts.get(label);
    if (!part) {
      this.mostParts = Math.max(this.mostParts, this.parts.size + 1);
      const capacity = this.recorder.partCapacityOf(this);
      part = new Series(this.recorder, this.router, this.number, this.linkClass, capacity, label, this);
      this.parts.set(label, part);
    }
    return part;
  }

  add(timeUs: number, low: number, high: number, isCoarse = false): void {
    let page = this.current;
    if (page === undefined || timeUs < page.slotStartUs || timeUs >= page.slotEndUs) page = this.pageFor(timeUs);
    if (page.used === page.block.length) page.nextBlock();
    page.block[page.used++] = low;
    page.block[page.used++] = high;
    if (timeUs < page.startUs) page.startUs = timeUs;
    // Keeps the later of the two times, without a branch: packets come slightly out of order, so it would be
    // mispredicted.
    const aheadUs = timeUs - page.endUs;
    page.endUs += (aheadUs + Math.abs(aheadUs)) / 2;
    if (isCoarse) page.coarseKeys++;
    if (++page.count === this.capacity) this.recorder.close(page);
  }

  /** Adds many digests at once if their times fall in one page that has room for them all, and says whether it did. */
  addAll(digests: Uint32Array, earliestUs: number, latestUs: number): boolean {
    const page = this.current;
    const count = digests.length / 2;
    if (!page || earliestUs < page.slotStartUs || latestUs >= page.slotEndUs || page.count + count >= this.capacity)
      return false;
    for (let at = 0; at < digests.length;) {
      if (page.used === page.block.length) page.nextBlock();
      const part = digests.subarray(at, at + page.block.length - page.used);
      page.block.set(part, page.used);
      page.used += part.length;
      at += part.length;
    }
    page.count += count;
    page.startUs = Math.min(page.startUs, earliestUs);
    page.endUs = Math.max(page.endUs, latestUs);
    return true;
  }

  private pageFor(timeUs: number): OpenPage {
    const slotStartUs = this.recorder.slotStart(timeUs);
    let page = this.open.get(slotStartUs);
    if (!page) {
      page = new OpenPage(this, slotStartUs, slotStartUs + this.recorder.settings.pageUs, ++this.recorder.pagesOpened);
      this.open.set(slotStartUs, page);
      this.recorder.openPages.add(page);
    }
    return (this.current = page);
  }
}

/** Sorts routers' digests into pages, and hands each page on when it closes. */
export class Recorder {
  readonly openPages = new Set<OpenPage>();
  /** Tables of mappings, which close when pages do. */
  readonly openTables = new Set<{ slotEndUs: number; close(): void }>();
  pagesOpened = 0;
  private readonly series = new Map<string, Series>();
  private readonly fixedShape: boolean;

  /** `classOf` lets an experiment put other link classes in place of the four. */
  constructor(
    readonly map: NetworkMap,
    readonly settings: Settings,
    /** It may be replaced until the first packet. */
    public sink: RecordSink,
    private readonly classOf: typeof pageClassFor = pageClassFor,
  ) {
    this.fixedShape = settings.bits !== undefined || settings.hashes !== undefined;
  }

  seriesOf(router: number, number: number): Series {
    const series = this.series.get(`${router} ${number}`) ?? this.createSeries(router, number);
    this.series.set(`${router} ${number}`, series);
    return series;
  }

  /**
   * The packets that a page of one part of a series may hold. A query probes every part, and each is one more chance of
   * a false positive. So the more parts there are, the sooner their pages close.
   */
  partCapacityOf({ router, number, mostParts }: Series): number {
    return this.fixedShape ? Infinity : this.classAt(router, number, mostParts).capacity;
  }

  /** Pages share their boundaries, which are multiples of the page length since 1970. */
  slotStart(timeUs: number): number {
    return Math.floor(timeUs / this.settings.pageUs) * this.settings.pageUs;
  }

  /** Closes the pages that end by `timeUs`. Returns the time before which none is open. */
  advance(timeUs: number): number {
    let openWords = 0;
    for (const tables of this.openTables) if (tables.slotEndUs <= timeUs) tables.close();
    for (const page of this.openPages) {
      if (page.slotEndUs <= timeUs) this.close(page);
      else openWords += 2 * (page.count - (page.early?.count ?? 0));
    }
    if (openWords > MAX_OPEN_WORDS || this.openPages.size > MAX_OPEN_PAGES) this.closeAll();
    return this.slotStart(timeUs);
  }

  closeAll(): void {
    for (const tables of this.openTables) tables.close();
    for (const page of this.openPages) this.close(page);
  }

  close(page: OpenPage): void {
    const { series } = page;
    this.openPages.delete(page);
    series.open.delete(page.slotStartUs);
    if (series.current === page) series.current = undefined;
    if (series.open.size === 0 && series.whole?.parts.get(series.label) === series)
      series.whole.parts.delete(series.label);
    this.sink.addPage(series.router, this.draftOf(page), page.early?.filter);
  }

  /** Hands a busy page's full blocks on, once there are enough for a round of the kernel. */
  buildEarly(page: OpenPage): void {
    if (!this.sink.startFilter || page.early?.filter.isBusy) return;
    let [blocks, count] = [0, 0];
    while (blocks < page.fullBlocks.length && count + LARGE_BLOCK_WORDS / 2 <= EARLY_DIGESTS)
      count += page.fullBlocks[blocks++].length / 2;
    if (count + LARGE_BLOCK_WORDS / 2 <= EARLY_DIGESTS || page.count < EARLY_DIGESTS) return;
    if (!page.early) {
      const shape = this.shapeOf(page, page.fullBlocks[0]);
      page.early = { filter: this.sink.startFilter(shape), shape, count: 0 };
    }
    page.early.count += count;
    page.early.filter.add(page.fullBlocks.splice(0, blocks));
  }

  /** The page's filter at its largest. Most pages are built smaller, once they have closed. */
  private shapeOf({ series, slotStartUs }: OpenPage, firstBlock: Uint32Array): FilterShape {
    const { secret, bits = series.linkClass.bits, hashes = series.linkClass.hashes } = this.settings;
    const salt = sha256(`${secret} ${series.router} ${series.number} ${slotStartUs} ${firstBlock[0]} ${series.label}`);
    return { bits, hashes, saltLow: salt.readUInt32LE(0), saltHigh: salt.readUInt32LE(4) };
  }

  private draftOf(page: OpenPage): PageDraft {
    const { series, startUs, endUs, count } = page;
    const digests = [...page.fullBlocks, page.block.subarray(0, page.used)];
    const { hashes, saltLow, saltHigh, ...nominal } = page.early?.shape ?? this.shapeOf(page, digests[0]);
    const bits = this.fixedShape ? nominal.bits : closedBits(this.sizingClassOf(series), count);
    return {
      series: series.number,
      label: series.label,
      startUs,
      endUs,
      count,
      bits,
      hashes,
      saltLow,
      saltHigh,
      digests,
      coarseKeys: page.coarseKeys,
    };
  }

  /** For the same reason as in `partCapacityOf`, the more parts there are, the more bits each gets for a packet. */
  private sizingClassOf({ router, number, linkClass, whole }: Series): LinkClass {
    return whole && whole.mostParts > 1 ? this.classAt(router, number, whole.mostParts) : linkClass;
  }

  private classAt(router: number, number: number, parts = 1): LinkClass {
    const { peers, topology } = this.map;
    const isLone = (peer: Peer | undefined): boolean => !peer || !topology.nodes[peer.node].records;
    const peer =
      number === LOCAL_SERIES || interfaceOf(number) === ANY_INTERFACE ? undefined : peers[router][interfaceOf(number)];
    const namesOrigins = number === LOCAL_SERIES || (directionOf(number) !== Direction.out && isLone(peer));
    // `local` is one of the lone series. One with no link of its own gets the fastest class.
    const loneSeries = namesOrigins ? parts * (1 + peers[router].filter(isLone).length) : 0;
    return this.classOf(peer?.link.bitsPerSecond ?? Infinity, loneSeries);
  }

  private createSeries(router: number, number: number): Series {
    const linkClass = this.classAt(router, number);
    return new Series(this, router, number, linkClass, this.fixedShape ? Infinity : linkClass.capacity);
  }
}
