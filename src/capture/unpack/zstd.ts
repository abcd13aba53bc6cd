// RFC 8878. fzstd decodes the blocks. Frames are read here, because it bounds neither its memory nor the output of one
// push, and checks neither a frame's size nor its checksum.
import type { Decompress } from 'fzstd';
import type { XXHashAPI } from 'xxhash-wasm';
import { messageOf } from '../../io/errors.js';
import { formatBytes } from '../../io/units.js';
import { Damage } from '../framer.js';
import { ZSTD_MAGIC } from '../sniff.js';
import type { ByteWindow } from '../window.js';
import { loadXxhash, readLittle, unpackFrames } from './frames.js';
import { letOthersRun, unpackFirst, type Unpacker, unsound } from './unpacker.js';

/** fzstd reads at most 25 bits of an offset, and moves its whole window after every block. */
const MAX_WINDOW_BYTES = 32 << 20;
const MAX_BLOCK_BYTES = 128 << 10;
const BLOCK_HEADER_BYTES = 3;
const RUN_BLOCK = 1;
const Flag = { checksum: 4, reserved: 8, singleSegment: 0x20 } as const;
const DICTIONARY_FIELD_BYTES = [0, 1, 2, 4];
const BLOCKS_BETWEEN_PAUSES = 32;

interface FrameHeader {
  /** How far back the frame may refer. */
  windowBytes: number;
  contentBytes: number | undefined;
  hasChecksum: boolean;
}

const damage = (fault: string): Damage => unsound('zstd', fault);

/**
 * A header that has fzstd keep a window of this size. It has every optional field, because fzstd waits for 18 bytes
 * before it starts, which would hold back a short frame.
 */
function headerFor(windowBytes: number): Uint8Array {
  const header = Buffer.alloc(18);
  header.writeUInt32LE(ZSTD_MAGIC);
  header[4] = 0xc3;
  header[5] = (Math.ceil(Math.log2(Math.max(windowBytes, MAX_BLOCK_BYTES))) - 10) << 3;
  return header;
}

class ZstdFrames {
  private blocks = 0;

  constructor(
    private readonly packed: ByteWindow,
    private readonly fileWord: string,
    private readonly Decoder: typeof Decompress,
    private readonly xxhash: XXHashAPI,
  ) {}

  async *unpackFrame(): Unpacker {
    const header = await this.readHeader();
    return header ? yield* this.unpackBlocks(header) : 'cut off';
  }

  /** §3.1.1.1. */
  private async readHeader(): Promise<FrameHeader | undefined> {
    const { packed } = this;
    if (!(await packed.fill(5))) return undefined;
    const flags = readLittle(packed, 4, 1);
    if (flags & Flag.reserved) throw damage('a reserved bit is set');
    const isSingle = (flags & Flag.singleSegment) !== 0;
    const dictionaryAt = isSingle ? 5 : 6;
    const sizeAt = dictionaryAt + DICTIONARY_FIELD_BYTES[flags & 3];
    const sizeBytes = flags >> 6 ? 1 << (flags >> 6) : Number(isSingle);
    if (!(await packed.fill(sizeAt + sizeBytes))) return undefined;
    if (readLittle(packed, dictionaryAt, sizeAt - dictionaryAt) !== 0) {
      throw new Damage('the zstd data needs a dictionary', unpackFirst('zstd -dc -D DICTIONARY', this.fileWord));
    }
    const contentBytes = sizeBytes ? readLittle(packed, sizeAt, sizeBytes) + (sizeBytes === 2 ? 256 : 0) : undefined;
    const descriptor = readLittle(packed, 5, 1);
    const statedBytes = isSingle ? Infinity : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
    const windowBytes = Math.min(statedBytes, contentBytes ?? Infinity);
    this.checkReach(windowBytes, contentBytes ?? 0);
    packed.start += sizeAt + sizeBytes;
    return { windowBytes, contentBytes, hasChecksum: (flags & Flag.checksum) !== 0 };
  }

  /** A frame cannot refer to anything before its own start, so a larger window is harmless while the frame is short. */
  private checkReach(windowBytes: number, frameBytes: number): void {
    if (Math.min(windowBytes, frameBytes) <= MAX_WINDOW_BYTES) return;
    throw new Damage(
      `the zstd data needs a window of ${formatBytes(windowBytes)} (the most is ${formatBytes(MAX_WINDOW_BYTES)})`,
      unpackFirst('zstd -dc --long=31', this.fileWord),
    );
  }

  /** §3.1.1.2. */
  private async *unpackBlocks({ windowBytes, contentBytes, hasChecksum }: FrameHeader): Unpacker {
    const { packed } = this;
    let chunk: Uint8Array = new Uint8Array(0);
    const decoder = new this.Decoder((output) => (chunk = output));
    decoder.push(headerFor(Math.min(windowBytes, MAX_WINDOW_BYTES)));
    const hash = hasChecksum ? this.xxhash.create64() : undefined;
    let frameBytes = 0;
    for (let isLast = false; !isLast;) {
      if (!(await packed.fill(BLOCK_HEADER_BYTES))) return 'cut off';
      const header = readLittle(packed, 0, BLOCK_HEADER_BYTES);
      isLast = (header & 1) === 1;
      if (header >> 3 > MAX_BLOCK_BYTES) throw damage("a block's length is impossible");
      const blockBytes = BLOCK_HEADER_BYTES + (((header >> 1) & 3) === RUN_BLOCK ? 1 : header >> 3);
      if (!(await packed.fill(blockBytes))) return 'cut off';
      try {
        decoder.push(packed.bytes.subarray(packed.start, packed.start + blockBytes));
      } catch (error) {
        throw damage(messageOf(error));
      }
      this.checkReach(windowBytes, (frameBytes += chunk.length));
      packed.start += blockBytes;
      hash?.update(chunk);
      yield chunk;
      if (++this.blocks % BLOCKS_BETWEEN_PAUSES === 0) await letOthersRun();
    }
    if (frameBytes !== (contentBytes ?? frameBytes)) throw damage('a frame is not of the size that it states');
    if (!hash) return 'whole';
    if (!(await packed.fill(4))) return 'cut off';
    if (readLittle(packed, 0, 4) !== Number(BigInt.asUintN(32, hash.digest()))) throw damage('wrong checksum');
    packed.start += 4;
    return 'whole';
  }
}

/** `fileWord` stands for the capture in suggested commands. */
export async function* unpackZstd(packed: ByteWindow, fileWord: string): Unpacker {
  const { Decompress } = await import('fzstd');
  const frames = new ZstdFrames(packed, fileWord, Decompress, await loadXxhash());
  return yield* unpackFrames(packed, 'zstd', ZSTD_MAGIC, () => frames.unpackFrame());
}
