// PKWARE's APPNOTE.TXT. yauzl reads the directory, refuses names that lead outside, and holds each member to its size.
import { createReadStream, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import type { Entry, ZipFile } from 'yauzl';
import { messageOf, systemCode } from '../../io/errors.js';
import { Damage } from '../framer.js';
import type { Member } from './member.js';

/** The Unix mode is in the upper half of the external attributes. */
const Mode = { type: 0o170000, file: 0o100000, folder: 0o040000, pipe: 0o010000 } as const;
/** §4.3.16: the record that ends the directory. Its last two bytes give the length of a comment that follows. */
const EndRecord = { magic: 'PK\x05\x06', bytes: 22 } as const;
/** On a pipe, bsdtar pads to a whole block: 10 KiB, or up to 4 MiB with -b. A comment adds up to 64 KiB. */
const MAX_TAIL_BYTES = (4 << 20) + (1 << 17);

function damage(error: unknown, place = ''): unknown {
  if (error instanceof Damage || systemCode(error) !== undefined) return error;
  return new Damage(`${place}the zip data is not sound (${messageOf(error)})`, 'copy or pack it again');
}

async function* chunksOf(zip: ZipFile, entry: Entry, path: string, cure: string): AsyncGenerator<Uint8Array> {
  if (!entry.canDecodeFileData()) {
    const fault = entry.isEncrypted() ? 'is encrypted' : `is packed by method ${entry.compressionMethod}, not deflate`;
    throw new Damage(`${path} ${fault}`, cure);
  }
  try {
    let sum = 0;
    for await (const chunk of (await zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
      sum = crc32(chunk, sum);
      yield chunk;
    }
    if (sum !== entry.crc32) throw new Error('wrong checksum');
  } catch (error) {
    throw damage(error, `${path}: `);
  }
}

function kindOf({ externalFileAttributes }: Entry, path: string): Member['kind'] {
  const type = (externalFileAttributes >>> 16) & Mode.type;
  if (path === '' || path.endsWith('/') || type === Mode.folder) return 'folder';
  // What zip reads from a pipe keeps the pipe's mode.
  return type === 0 || type === Mode.file || type === Mode.pipe ? 'file' : 'other';
}

/** How many bytes follow the zip's end. yauzl allows none. */
function paddingOf(tail: Buffer): number {
  const at = tail.lastIndexOf(EndRecord.magic, -EndRecord.bytes, 'latin1');
  const commentAt = at + EndRecord.bytes;
  return at < 0 ? 0 : Math.max(0, tail.length - commentAt - tail.readUInt16LE(commentAt - 2));
}

async function openZip(file: string | Buffer): Promise<ZipFile> {
  const yauzl = await import('yauzl');
  // Left to decode the names, yauzl would refuse the whole of a zip from Dropbox, whose first entry is named `/`.
  const options = { autoClose: false, decodeStrings: false };
  if (typeof file !== 'string')
    return yauzl.fromBufferPromise(file.subarray(0, file.length - paddingOf(file)), options);
  const { size } = statSync(file);
  const paddingBytes = paddingOf(await buffer(createReadStream(file, { start: Math.max(0, size - MAX_TAIL_BYTES) })));
  if (paddingBytes === 0) return yauzl.openPromise(file, options);
  const reader = new (class extends yauzl.RandomAccessReader {
    override _readStreamForRange(start: number, end: number): Readable {
      return createReadStream(file, { start, end: end - 1 });
    }
  })();
  return yauzl.fromRandomAccessReaderPromise(reader, size - paddingBytes, options);
}

/** `file` is a path, or the zip itself. `cure` is for a member that only another program can unpack. */
export async function* zipMembers(file: string | Buffer, cure: string): AsyncGenerator<Member, void> {
  const { getFileNameLowLevel, validateFileName } = await import('yauzl');
  let zip: ZipFile | undefined;
  try {
    const opened = (zip = await openZip(file));
    for await (const entry of zip.eachEntry()) {
      const name = getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, false);
      // As with unzip, an absolute path counts from the top of the zip.
      const path = name.replace(/^([a-z]:)?\/+/i, '');
      const fault = validateFileName(path);
      if (fault) throw new Error(fault);
      const chunks = (): AsyncIterable<Uint8Array> => chunksOf(opened, entry, path, cure);
      yield { path, kind: kindOf(entry, path), bytes: entry.uncompressedSize, chunks };
    }
  } catch (error) {
    throw damage(error);
  } finally {
    zip?.close();
  }
}
