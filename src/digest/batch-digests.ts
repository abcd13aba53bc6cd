import { NO_INTERFACE, type PacketBatch } from '../capture/batch.js';
import { counted } from '../io/units.js';
import { loadKernel } from '../kernel/kernel.js';
import { tunnelKindOf } from './carried.js';
import { hasCoarseKeys } from './coarse-key.js';
import type { Digester } from './digester.js';
import { IpLayout } from './ip-layout.js';
import { digestBytesThatFit, MAX_KEY_BYTES, MIN_DIGEST_BYTES, writeKey } from './key.js';
import { Fact, FACTS, PLAIN_MARKS } from './row-facts.js';

/** In `present`: the packet may carry another. */
export const IN_TUNNEL = 2;
const FOR_PLAIN_CODE = 3;
const COLUMNS = ['version', 'frameOffset', 'ipOffset', 'ipCaptured', 'interface', 'direction'] as const;

/** How much is wanted of each row: its digest, and in turn its marks and coarse keys, addresses, and flow (row-facts.ts). */
export const Detail = { digests: 0, marks: 1, addresses: 2, flows: 3 } as const;

/** Reads the IP packet of one row into `layout`. */
export function readRow(batch: PacketBatch, row: number, layout: IpLayout): ReturnType<IpLayout['read']> {
  return layout.read(batch.bytes, batch.ipOffset[row], batch.ipCaptured[row], batch.ipOnWire[row]);
}

/** The digests of one batch at a time, and a count of the IP packets that have none. */
export class BatchDigests {
  /** Two words a row, low first. */
  words = new Uint32Array(0);
  /** 0 for a row that has no digest. */
  present = new Uint8Array(0);
  /** FACTS words a row. */
  facts = new Int32Array(0);
  /** The coarse keys that the kernel listed, in order of rows: for each, its row and its digest. Then −1. */
  coarse = Int32Array.of(-1);
  /** Whether all the rows have one link header. False may also mean that it is not known. */
  isOneLink = false;
  /** Whether every row has a digest and none may carry another packet. False may also mean that it is not known. */
  allPlain = false;
  malformed = 0;
  cutShort = 0;
  /** The largest `digestBytes` that every cut packet would have had a key for. */
  private fittingBytes = Infinity;
  private readonly layout = new IpLayout();
  private readonly key = new Uint8Array(MAX_KEY_BYTES);

  constructor(
    private readonly digester: Digester,
    private readonly digestBytes: number,
    private readonly detail: () => number = () => Detail.digests,
  ) {}

  compute(batch: PacketBatch): void {
    const { count, capacity } = batch;
    if (this.present.length < capacity) {
      [this.words, this.present] = [new Uint32Array(2 * capacity), new Uint8Array(capacity)];
      if (this.detail() !== Detail.digests) this.facts = new Int32Array(FACTS * capacity);
    }
    const { present } = this;
    this.allPlain = this.computeInKernel(batch);
    for (let row = 0; row < count && !this.allPlain; row++) {
      if (present[row] !== FOR_PLAIN_CODE) continue;
      const hasDigest = batch.version[row] !== 0 && this.computeRow(batch, row);
      present[row] = !hasDigest ? 0 : tunnelKindOf(this.layout) ? IN_TUNNEL : 1;
    }
  }

  /** Returns whether every row was a plain packet. What the kernel cannot do, it marks for the plain code. */
  private computeInKernel(batch: PacketBatch): boolean {
    const { count } = batch;
    const { xxh64Seed } = this.digester;
    const kernel = xxh64Seed === undefined ? undefined : loadKernel();
    const end = batch.frameOffset[count - 1] + batch.frameCaptured[count - 1];
    if (!kernel || xxh64Seed === undefined || batch.bytes.length > kernel.window.length) {
      this.present.fill(FOR_PLAIN_CODE, 0, count);
      for (let at: number = Fact.marks; at < Math.min(this.facts.length, FACTS * count); at += FACTS)
        this.facts[at] = PLAIN_MARKS;
      [this.coarse[0], this.isOneLink] = [-1, false];
      return false;
    }
    if (!kernel.stillHolds(batch.kernelTicket)) {
      kernel.claimWindow();
      kernel.window.set(batch.interface[count - 1] === NO_INTERFACE ? batch.bytes : batch.bytes.subarray(0, end));
    }
    for (const name of COLUMNS) kernel[name].set(batch[name].subarray(0, count));
    kernel.calls.digestRows(count, this.digestBytes, xxh64Seed, this.detail());
    if (this.detail() !== Detail.digests) {
      const coarseWords = hasCoarseKeys(this.digestBytes) ? 3 * kernel.calls.coarseKeys.value : 0;
      if (this.coarse.length <= coarseWords) this.coarse = new Int32Array(2 * coarseWords);
      this.coarse.set(kernel.coarse.subarray(0, coarseWords));
      this.coarse[coarseWords] = -1;
      this.facts.set(kernel.facts.subarray(0, FACTS * count));
      this.isOneLink = kernel.calls.links.value === 1;
    }
    this.present.set(kernel.present.subarray(0, count));
    this.words.set(kernel.words.subarray(0, 2 * count));
    return kernel.calls.unusual.value === 0;
  }

  private computeRow(batch: PacketBatch, row: number): boolean {
    const result = readRow(batch, row, this.layout);
    const length = result === 'ok' ? writeKey(this.layout, this.digestBytes, this.key) : 0;
    if (length > 0) this.digester.digest(this.key, length, this.words, 2 * row);
    else if (result === 'malformed') this.malformed++;
    else {
      this.cutShort++;
      this.fittingBytes = Math.min(this.fittingBytes, result === 'ok' ? digestBytesThatFit(this.layout) : 0);
    }
    return length > 0;
  }

  /** What to tell the user about the packets that were left out. */
  warnings(path: string): string[] {
    const warnings = [];
    if (this.cutShort > 0) {
      const cure =
        this.fittingBytes >= MIN_DIGEST_BYTES
          ? `--digest-bytes ${this.fittingBytes} would fit`
          : 'some end inside the IP header, so capture again with a larger snap length';
      warnings.push(`${path}: left out ${counted(this.cutShort, 'packet')} captured shorter than the key; ${cure}`);
    }
    if (this.malformed > 0) {
      warnings.push(`${path}: left out ${counted(this.malformed, 'packet')} with a malformed IP header`);
    }
    return warnings;
  }
}
