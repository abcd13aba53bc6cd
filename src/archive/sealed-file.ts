import { closeSync, constants, openSync, readSync, statSync } from 'node:fs';
import { fileError, systemCode } from '../io/errors.js';
import { inclusionProof } from '../merkle/proof.js';
import { HASH_BYTES, hashAt, leafHash, rootOf } from '../merkle/tree.js';
import { Damage } from './records.js';
import { CHUNK_BYTES, CHUNK_SHIFT, chunkCount, GROUP_HASHES, storedRows } from './seal.js';

const SINGLE_LOADS = 256;

/** The body of a sealed file. It is one buffer, whose memory is touched only where chunks have been loaded. */
export abstract class SealedBody {
  /** Only the chunks that `checked` marks mean anything. */
  readonly bytes: Buffer;
  /** 1 for each chunk that has been loaded, and checked against the root. */
  readonly checked: Uint8Array;

  constructor(
    readonly path: string,
    readonly bodyBytes: number,
  ) {
    this.bytes = Buffer.allocUnsafe(bodyBytes);
    this.checked = new Uint8Array(chunkCount(bodyBytes));
  }

  /** Puts the chunk in its place in `bytes`, or throws Damage. */
  protected abstract load(chunk: number): void;

  check(chunk: number): void {
    if (this.checked[chunk] === 0) this.load(chunk);
    this.checked[chunk] = 1;
  }

  chunk(index: number): Buffer {
    return this.bytes.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES);
  }

  /** Which of the bits at `positions`, in the filter at `offset`, is the first that is clear; −1 if all are set. */
  firstClear(offset: number, positions: Int32Array, count: number): number {
    const { bytes, checked } = this;
    // With the positions known first, the loop is short enough for the processor to fetch many bytes at once.
    for (let index = 0; index < count; index++) {
      const at = offset + (positions[index] >>> 3);
      if (checked[at >>> CHUNK_SHIFT] === 0) this.check(at >>> CHUNK_SHIFT);
      if ((bytes[at] & (1 << (positions[index] & 7))) === 0) return index;
    }
    return -1;
  }

  isChecked(offset: number, length: number): boolean {
    return !this.checked.subarray(offset >>> CHUNK_SHIFT, ((offset + length - 1) >>> CHUNK_SHIFT) + 1).includes(0);
  }

  /**
   * Whether all the bits are set, as `firstClear(…) < 0`, for a filter whose chunks are all checked. It has no branch
   * on a bit: half of a full filter's are set, so that would be mispredicted half the time.
   */
  hasAll(offset: number, positions: Int32Array, count: number): boolean {
    const { bytes } = this;
    let all = 1;
    for (let index = 0; index < count; index++)
      all &= bytes[offset + (positions[index] >>> 3)] >> (positions[index] & 7);
    return all === 1;
  }

  /** As `read(offset, 4).readUInt32LE()`, for searches, which would spend most of their time making buffers. */
  readWord(offset: number): number {
    const { bytes, checked } = this;
    if (
      checked[offset >>> CHUNK_SHIFT] !== 1 ||
      checked[(offset + 3) >>> CHUNK_SHIFT] !== 1 ||
      offset + 4 > this.bodyBytes
    )
      this.read(offset, 4);
    return (bytes[offset] | (bytes[offset + 1] << 8) | (bytes[offset + 2] << 16) | (bytes[offset + 3] << 24)) >>> 0;
  }

  read(offset: number, length: number): Buffer {
    if (offset + length > this.bodyBytes) throw new Damage(`${this.path}: it refers to bytes past its own end`);
    for (let chunk = offset >>> CHUNK_SHIFT; chunk * CHUNK_BYTES < offset + length; chunk++) this.check(chunk);
    return this.bytes.subarray(offset, offset + length);
  }
}

/** Damage, where the fault is the file's own. */
function readError(error: unknown, path: string): unknown {
  const code = systemCode(error);
  if (code === 'ENOENT' || code === 'ENOTDIR') return new Damage(`${path}: it is missing`);
  if (code === 'EIO' || code === 'EISDIR' || code === 'ESPIPE') return new Damage(`${path}: it is unreadable`);
  return fileError(error, 'read', path);
}

/** A reference may claim any size, so memory for more than one read is taken only if the file is that large. */
function checkSize(path: string, bodyBytes: number): void {
  if (bodyBytes <= GROUP_HASHES * CHUNK_BYTES) return;
  try {
    if (statSync(path).size < bodyBytes) throw new Damage(`${path}: it is cut off`);
  } catch (error) {
    throw readError(error, path);
  }
}

/** Reads from disk only the groups of chunks that are asked for, and the hashes above them. */
export class SealedFile extends SealedBody {
  private readonly rows: number[];
  private readonly groups = new Map<number, Buffer>();
  private loads = 0;
  private readonly groupsRead = new Set<number>();

  /** `onRead` hears of the memory that it takes. */
  constructor(
    path: string,
    bodyBytes: number,
    private readonly root: Buffer,
    private readonly onRead?: (bytes: number) => void,
  ) {
    checkSize(path, bodyBytes);
    super(path, bodyBytes);
    this.rows = storedRows(bodyBytes);
  }

  protected load(chunk: number): void {
    const group = Math.floor(chunk / GROUP_HASHES);
    // One packet needs a few scattered chunks. Many packets need them all, and whole groups are quicker to read.
    if (this.loads++ < SINGLE_LOADS) this.readInto(this.chunk(chunk), chunk * CHUNK_BYTES);
    else if (!this.groupsRead.has(group)) {
      this.readUnchecked(group * GROUP_HASHES, Math.min(this.checked.length, (group + 1) * GROUP_HASHES));
      this.groupsRead.add(group);
    }
    if (!leafHash(this.chunk(chunk)).equals(this.trustedHash(0, chunk))) {
      throw new Damage(`${this.path}: chunk ${chunk} is damaged`);
    }
  }

  /** The inclusion proof of a chunk that has been checked: the proofs within each stored row's group, end to end. */
  proof(chunk: number): Buffer[] {
    return this.rows.flatMap((_, row) => {
      const index = Math.floor(chunk / GROUP_HASHES ** row);
      return inclusionProof(this.trustedGroup(row, Math.floor(index / GROUP_HASHES)), index % GROUP_HASHES);
    });
  }

  /** Never reads over a chunk that has been checked, since the file may have changed. */
  private readUnchecked(first: number, end: number): void {
    for (let next = first; first < end; first = ++next) {
      while (next < end && this.checked[next] === 0) next++;
      if (next > first)
        this.readInto(this.bytes.subarray(first * CHUNK_BYTES, next * CHUNK_BYTES), first * CHUNK_BYTES);
    }
  }

  private trustedHash(row: number, index: number): Buffer {
    if (row === this.rows.length) return this.root;
    return hashAt(this.trustedGroup(row, Math.floor(index / GROUP_HASHES)), index % GROUP_HASHES);
  }

  private trustedGroup(row: number, group: number): Buffer {
    const first = this.rows.slice(0, row).reduce((sum, count) => sum + count, group * GROUP_HASHES);
    let hashes = this.groups.get(first);
    if (!hashes) {
      const count = Math.min(GROUP_HASHES, this.rows[row] - group * GROUP_HASHES);
      hashes = Buffer.allocUnsafe(count * HASH_BYTES);
      this.readInto(hashes, this.bodyBytes + first * HASH_BYTES);
      if (!rootOf(hashes).equals(this.trustedHash(row + 1, group))) {
        throw new Damage(`${this.path}: its Merkle tree is damaged`);
      }
      this.groups.set(first, hashes);
    }
    return hashes;
  }

  // No descriptor is kept, since a trace may cross thousands of files.
  private readInto(bytes: Buffer, offset: number): void {
    const { length } = bytes;
    let descriptor;
    try {
      descriptor = openSync(this.path, constants.O_RDONLY | constants.O_NONBLOCK);
      this.onRead?.(length);
      if (readSync(descriptor, bytes, 0, length, offset) < length) throw new Damage(`${this.path}: it is cut off`);
    } catch (error) {
      throw readError(error, this.path);
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }
}
