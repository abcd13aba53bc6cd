// unbzip2-stream decodes the blocks. They are fed to it here, because its own stream unpacks all that it is given at once.
import type { ByteWindow } from '../window.js';
import { letOthersRun, type Unpacker, unsound } from './unpacker.js';

const BLOCK_UNIT_BYTES = 100_000;
/** 900,000 symbols of up to 20 bits, and their tables. */
const MAX_PACKED_BLOCK_BYTES = 3 << 20;
const CHUNK_BYTES = 1 << 16;
const LETTER_B = 0x42;

class Starved extends Error {}

/** Blocks start at any bit, and do not state their lengths. */
class BitWindow {
  /** Those of the window's first unused byte that are used. */
  private usedBits = 0;

  constructor(private readonly packed: ByteWindow) {}

  /** Runs `decode` again with more input until it has enough. Gives undefined if the source ends first. */
  async attempt<Result>(decode: (bits: (count: number | null) => number) => Result): Promise<Result | undefined> {
    const { packed } = this;
    for (;;) {
      const { bytes, end, unusedBytes } = packed;
      let at = 8 * packed.start + this.usedBits;
      try {
        const result = decode((count) => {
          if (count === null) return (at = (at + 7) & ~7);
          if (at + count > 8 * end) throw new Starved();
          let value = 0;
          for (const last = at + count; at < last; at++) value = (value << 1) | ((bytes[at >> 3] >> (~at & 7)) & 1);
          return value;
        });
        [packed.start, this.usedBits] = [at >> 3, at & 7];
        return result;
      } catch (error) {
        // The decoder's own messages are jokes.
        if (!(error instanceof Starved)) throw unsound('bzip2', 'a block is malformed, or fails its checksum');
      }
      if (unusedBytes > MAX_PACKED_BLOCK_BYTES) throw unsound('bzip2', 'a block has no end');
      await packed.fill(2 * unusedBytes + 1);
      if (packed.unusedBytes === unusedBytes) return undefined;
    }
  }
}

/** One block's bytes. Runs are counted and not spelt out, so a block may give 46 MB. */
class Output {
  private readonly full: Uint8Array[] = [];
  private chunk = new Uint8Array(CHUNK_BYTES);
  private length = 0;

  readonly put = (byte: number): void => {
    this.chunk[this.length++] = byte;
    if (this.length < CHUNK_BYTES) return;
    this.full.push(this.chunk);
    [this.chunk, this.length] = [new Uint8Array(CHUNK_BYTES), 0];
  };

  get chunks(): Uint8Array[] {
    return [...this.full, this.chunk.subarray(0, this.length)];
  }
}

/** A file may have many streams, as pbzip2 writes them. */
export async function* unpackBzip2(packed: ByteWindow): Unpacker {
  const { default: bzip2 } = await import('unbzip2-stream/lib/bzip2.js');
  const input = new BitWindow(packed);
  let work = new Int32Array(0);
  while (await packed.fill(1)) {
    if (packed.bytes[packed.start] !== LETTER_B) throw unsound('bzip2', 'no stream starts here');
    const units = await input.attempt((bits) => bzip2.header(bits));
    if (units === undefined) return 'cut off';
    if (work.length !== units * BLOCK_UNIT_BYTES) work = new Int32Array(units * BLOCK_UNIT_BYTES);
    for (let sum = 0; ;) {
      const output = new Output();
      const next = await input.attempt((bits) => bzip2.decompress(bits, output.put, work, work.length, sum));
      if (next === undefined) return 'cut off';
      await letOthersRun();
      if (next === null) break;
      sum = next;
      yield* output.chunks;
    }
  }
  return 'whole';
}
