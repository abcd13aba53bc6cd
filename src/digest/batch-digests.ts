import { BATCH_ROWS, NO_INTERFACE, type PacketBatch } from '../capture/batch.js';
import { counted } from '../io/units.js';
import { loadKernel } from '../kernel/kernel.js';
import { tunnelKindOf } from './carried.js';
import type { Digester } from './digester.js';
import { IpLayout } from './ip-layout.js';
import { digestBytesThatFit, MAX_KEY_BYTES, MIN_DIGEST_BYTES, writeKey } from './key.js';

/** In `present`: the packet may carry another. */
export const IN_TUNNEL = 2;
const FOR_PLAIN_CODE = 3;

/** Reads the IP packet of one row into `layout`. */
export function readRow(batch: PacketBatch, row: number, layout: IpLayout): ReturnType<IpLayout['read']> {
  return layout.read(batch.bytes, batch.ipOffset[row], batch.ipCaptured[row], batch.ipOnWire[row]);
}

/** The digests of one batch at a time, and a count of the IP packets that have none. */
export class BatchDigests {
  /** Two words a row, low first. */
  readonly words = new Uint32Array(2 * BATCH_ROWS);
  /** 0 for a row that has no digest. */
  readonly present = new Uint8Array(BATCH_ROWS);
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
  ) {}

  compute(batch: PacketBatch): void {
    const { present } = this;
    const { count } = batch;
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
      return false;
    }
    if (!kernel.stillHolds(batch.kernelTicket)) {
      kernel.claimWindow();
      kernel.window.set(batch.interface[count - 1] === NO_INTERFACE ? batch.bytes : batch.bytes.subarray(0, end));
      for (const name of ['version', 'ipOffset', 'ipCaptured'] as const)
        kernel[name].set(batch[name].subarray(0, count));
    }
    kernel.calls.digestRows(count, this.digestBytes, xxh64Seed);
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
