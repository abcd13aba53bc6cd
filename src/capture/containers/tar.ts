// POSIX pax and ustar, with GNU's long names. The tar package reads the headers, and never touches the disk.
import type { Header, HeaderData } from 'tar/header';
import { messageOf } from '../../io/errors.js';
import { Damage } from '../framer.js';
import { UnpackedSource } from '../unpack/source.js';
import type { ByteWindow } from '../window.js';
import type { Member } from './member.js';

const BLOCK_BYTES = 512;
const MAX_EXTENSION_BYTES = 1 << 20;
const KINDS: Partial<Record<Header['type'], Member['kind']>> = {
  File: 'file',
  OldFile: 'file',
  ContiguousFile: 'file',
  Directory: 'folder',
  GNUDumpDir: 'folder',
  ExtendedHeader: 'bookkeeping',
  GlobalExtendedHeader: 'bookkeeping',
  NextFileHasLongPath: 'bookkeeping',
  NextFileHasLongLinkpath: 'bookkeeping',
};

const damage = (window: ByteWindow, fault: string): Damage =>
  new Damage(`byte ${window.position} of the tar data: ${fault}`, 'copy or pack it again');

async function peek(window: ByteWindow, length: number): Promise<Buffer> {
  if (!(await window.fill(length))) throw damage(window, 'the file is cut off');
  return Buffer.from(window.bytes.buffer, window.start, length);
}

async function* chunksUpTo(window: ByteWindow, end: number): AsyncGenerator<Uint8Array> {
  while (window.position < end) {
    await peek(window, 1);
    const chunk = window.bytes.subarray(window.start, Math.min(window.end, end - window.origin));
    window.start += chunk.length;
    yield chunk;
  }
}

async function readHeader(window: ByteWindow, extension: HeaderData | undefined): Promise<Header> {
  const { Header } = await import('tar/header');
  const block = await peek(window, BLOCK_BYTES);
  let header: Header;
  try {
    header = new Header(block, 0, extension);
  } catch (error) {
    throw damage(window, `a header is impossible (${messageOf(error)})`);
  }
  if (!header.nullBlock && !header.cksumValid) throw damage(window, 'a header fails its checksum');
  window.start += BLOCK_BYTES;
  return header;
}

/** What an entry says of the next one. */
async function extensionOf(window: ByteWindow, { type, size = 0 }: Header): Promise<HeaderData> {
  if (type !== 'ExtendedHeader' && type !== 'NextFileHasLongPath') return {};
  if (size > MAX_EXTENSION_BYTES) throw damage(window, 'an extended header has over 1 MiB');
  const text = (await peek(window, size)).toString();
  if (type === 'NextFileHasLongPath') return { path: text.split('\0', 1)[0] };
  const { path, size: bytes } = (await import('tar/pax')).Pax.parse(text);
  return { ...(path && { path }), ...(bytes !== undefined && { size: bytes }) };
}

export async function* tarMembers(window: ByteWindow): AsyncGenerator<Member> {
  let extension: HeaderData | undefined;
  for (let header; !(header = await readHeader(window, extension)).nullBlock;) {
    const [kind, bytes, start] = [KINDS[header.type] ?? 'other', header.size ?? 0, window.position];
    yield { path: extension?.path ?? header.path ?? '', kind, bytes, chunks: () => chunksUpTo(window, start + bytes) };
    extension = kind === 'bookkeeping' ? { ...extension, ...(await extensionOf(window, header)) } : undefined;
    const rest = chunksUpTo(window, start + Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES);
    while (!(await rest.next()).done);
  }
  // A compressor's checksum comes after the padding.
  for (
    const { source } = window;
    source instanceof UnpackedSource && (await window.fill(1));
    window.start = window.end
  ) {
    yield { path: '', kind: 'bookkeeping', bytes: window.unusedBytes, chunks: () => chunksUpTo(window, 0) };
  }
}
