import { InputError } from '../../io/errors.js';
import { Damage } from '../framer.js';
import { type Compression, MAGIC_BYTES, sniff } from '../sniff.js';
import { type ByteSource, fileWord, sourceName } from '../source.js';
import { ByteWindow } from '../window.js';
import { unpackBzip2 } from './bzip2.js';
import { unpackGzip } from './gzip.js';
import { unpackLz4 } from './lz4.js';
import type { Unpacker } from './unpacker.js';
import { unpackXz } from './xz.js';
import { unpackZstd } from './zstd.js';

const UNPACKERS: Record<Compression, (packed: ByteWindow, fileWord: string) => Unpacker> = {
  gzip: unpackGzip,
  zstd: unpackZstd,
  xz: unpackXz,
  bzip2: unpackBzip2,
  lz4: unpackLz4,
};

/** What a compressed source unpacks to. Sizes are those of the compressed data, since no others are known ahead. */
export class UnpackedSource implements ByteSource {
  readonly totalBytes: number | undefined;
  /** Set once the compressed data has ended before it should. */
  isCutOff = false;
  private readonly chunks: Unpacker;
  private chunk: Uint8Array = new Uint8Array(0);
  private ended = false;
  private failure: Error | undefined;

  /** `path` is for messages. */
  constructor(
    private readonly path: string,
    readonly compression: Compression,
    private readonly packed: ByteWindow,
  ) {
    this.totalBytes = packed.source.totalBytes;
    this.chunks = UNPACKERS[compression](packed, fileWord(path));
  }

  /** The compressed bytes used so far. */
  get packedBytes(): number {
    return this.packed.position;
  }

  async read(into: Uint8Array, offset: number, length: number): Promise<number> {
    let done = 0;
    // Filling the buffer keeps a file's batches the same from run to run. A pipe must not be waited for.
    while (!this.ended && done < length && (done === 0 || this.totalBytes !== undefined)) {
      if (this.chunk.length === 0) await this.unpackChunk();
      const taken = this.chunk.subarray(0, length - done);
      into.set(taken, offset + done);
      this.chunk = this.chunk.subarray(taken.length);
      done += taken.length;
    }
    // What came before a fault is given out first.
    if (done === 0 && this.failure) throw this.failure;
    return done;
  }

  async close(): Promise<void> {
    this.ended = true;
    await this.packed.source.close();
    await this.chunks.return(undefined);
  }

  private async unpackChunk(): Promise<void> {
    try {
      const next = await this.chunks.next();
      if (!next.done) return void (this.chunk = next.value);
      this.isCutOff = next.value === 'cut off';
      this.packed.start = this.packed.end;
    } catch (error) {
      this.failure =
        error instanceof Damage
          ? new InputError(`${sourceName(this.path)}: byte ${this.packedBytes}: ${error.message}; ${error.cure}`)
          : (error as Error);
    }
    this.ended = true;
  }
}

/** A window on what `window` unpacks to, or `window` itself if it is not compressed. */
export async function unpackedWindow(path: string, window: ByteWindow, bufferBytes?: number): Promise<ByteWindow> {
  await window.fill(MAGIC_BYTES);
  const kind = sniff(window.bytes.subarray(0, window.end));
  if (kind === undefined || kind === 'pcap' || kind === 'pcapng') return window;
  return new ByteWindow(new UnpackedSource(path, kind, window), bufferBytes);
}
