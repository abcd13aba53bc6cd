// lz4_Frame_format.md and lz4_Block_format.md, of the LZ4 project. Blocks are decoded here too: the packages that need no
// native build either take a whole file at once, or check neither a block's lengths nor its offsets.
import type { XXHashAPI } from 'xxhash-wasm';
import { Damage } from '../framer.js';
import { LZ4_MAGIC } from '../sniff.js';
import type { ByteWindow } from '../window.js';
import { loadXxhash, readLittle, unpackFrames } from './frames.js';
import { letOthersRun, unpackFirst, type Unpacker, unsound } from './unpacker.js';

const Flag = { dictionary: 1, contentSum: 4, contentSize: 8, blockSums: 0x10, independent: 0x20 } as const;
const VERSION = 1;
const LEAST_SIZE_CODE = 4;
/** In a block's length: its bytes are stored as they are. */
const STORED = 2 ** 31;
/** How far back a match may be. */
const HISTORY_BYTES = 1 << 16;
const LEAST_MATCH_BYTES = 4;
const LONG = 15;

const damage = (fault: string): Damage => unsound('lz4', fault);

/** Writes at `output[start]`, after the bytes that matches may refer to. Returns where it stopped, `limit` at most. */
function decodeBlock(block: Uint8Array, output: Uint8Array, start: number, limit: number): number {
  let [from, to] = [0, start];
  const lengthOf = (nibble: number): number => {
    let length = nibble;
    if (nibble === LONG) for (let byte = 255; byte === 255 && from < block.length;) length += byte = block[from++];
    return length;
  };
  while (from < block.length) {
    const token = block[from++];
    const literals = lengthOf(token >> 4);
    if (from + literals > block.length || to + literals > limit) throw damage('a block overruns');
    for (const end = from + literals; from < end;) output[to++] = block[from++];
    if (from === block.length) return to;
    const offset = from + 2 > block.length ? 0 : block[from++] | (block[from++] << 8);
    const end = to + lengthOf(token & LONG) + LEAST_MATCH_BYTES;
    if (offset === 0 || offset > to || end > limit) throw damage('a match is impossible');
    for (; to < end; to++) output[to] = output[to - offset];
  }
  throw damage('a block ends in a match');
}

interface FrameHeader {
  flags: number;
  maxBlockBytes: number;
  contentBytes: number | undefined;
}

class Lz4Frames {
  private output = new Uint8Array(0);

  constructor(
    private readonly packed: ByteWindow,
    private readonly fileWord: string,
    private readonly xxhash: XXHashAPI,
  ) {}

  async *unpackFrame(): Unpacker {
    const { packed, xxhash } = this;
    const header = await this.readHeader();
    if (!header) return 'cut off';
    const { flags, maxBlockBytes, contentBytes } = header;
    if (this.output.length < HISTORY_BYTES + maxBlockBytes) this.output = new Uint8Array(HISTORY_BYTES + maxBlockBytes);
    const { output } = this;
    const hash = flags & Flag.contentSum ? xxhash.create32() : undefined;
    let [kept, frameBytes] = [0, 0];
    for (;;) {
      if (!(await packed.fill(4))) return 'cut off';
      const word = readLittle(packed, 0, 4);
      if (word === 0) break;
      const block = await this.readBlock(word % STORED, header);
      if (!block) return 'cut off';
      if (word >= STORED) output.set(block, kept);
      const end = word >= STORED ? kept + block.length : decodeBlock(block, output, kept, kept + maxBlockBytes);
      const chunk = output.subarray(kept, end);
      frameBytes += chunk.length;
      hash?.update(chunk);
      yield chunk;
      kept = flags & Flag.independent ? 0 : Math.min(end, HISTORY_BYTES);
      output.copyWithin(0, end - kept, end);
      await letOthersRun();
    }
    if (frameBytes !== (contentBytes ?? frameBytes)) throw damage('a frame is not of the size that it states');
    if (!(await packed.fill(hash ? 8 : 4))) return 'cut off';
    if (hash && readLittle(packed, 4, 4) !== hash.digest() >>> 0) throw damage('wrong checksum');
    packed.start += hash ? 8 : 4;
    return 'whole';
  }

  private async readHeader(): Promise<FrameHeader | undefined> {
    const { packed } = this;
    if (!(await packed.fill(6))) return undefined;
    const [flags, sizeCode] = [readLittle(packed, 4, 1), readLittle(packed, 5, 1) >> 4];
    const sumAt = 6 + (flags & Flag.contentSize ? 8 : 0) + (flags & Flag.dictionary ? 4 : 0);
    if (!(await packed.fill(sumAt + 1))) return undefined;
    const sum = (this.xxhash.h32Raw(packed.bytes.subarray(packed.start + 4, packed.start + sumAt)) >> 8) & 0xff;
    const isKnown = flags >> 6 === VERSION && sizeCode >= LEAST_SIZE_CODE && sizeCode < 8;
    if (!isKnown || sum !== readLittle(packed, sumAt, 1)) throw damage("a frame's header is impossible");
    if (flags & Flag.dictionary) {
      throw new Damage('the lz4 data needs a dictionary', unpackFirst('lz4 -dc -D DICTIONARY', this.fileWord));
    }
    const contentBytes = flags & Flag.contentSize ? readLittle(packed, 6, 8) : undefined;
    packed.start += sumAt + 1;
    return { flags, maxBlockBytes: 1 << (8 + 2 * sizeCode), contentBytes };
  }

  /** The window starts at the block's length. */
  private async readBlock(length: number, { flags, maxBlockBytes }: FrameHeader): Promise<Uint8Array | undefined> {
    const { packed } = this;
    if (length > maxBlockBytes) throw damage("a block's length is impossible");
    const sumBytes = flags & Flag.blockSums ? 4 : 0;
    if (!(await packed.fill(4 + length + sumBytes))) return undefined;
    const block = packed.bytes.subarray(packed.start + 4, packed.start + 4 + length);
    if (sumBytes && readLittle(packed, 4 + length, 4) !== this.xxhash.h32Raw(block) >>> 0)
      throw damage('wrong checksum');
    packed.start += 4 + length + sumBytes;
    return block;
  }
}

export async function* unpackLz4(packed: ByteWindow, fileWord: string): Unpacker {
  const frames = new Lz4Frames(packed, fileWord, await loadXxhash());
  return yield* unpackFrames(packed, 'lz4', LZ4_MAGIC, () => frames.unpackFrame());
}
