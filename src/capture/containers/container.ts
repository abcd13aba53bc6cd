// A zip or tar file of captures: knowing one, and copying its members out within limits.
import { closeSync, mkdirSync, openSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileError, InputError } from '../../io/errors.js';
import { formatBytes, formatCount } from '../../io/units.js';
import { Damage } from '../framer.js';
import { type Compression, CONTAINER_MAGIC_BYTES, sniffContainer, type UnreadForm } from '../sniff.js';
import { canReadTwice, fileWord, openSource } from '../source.js';
import { UnpackedSource, unpackedWindow } from '../unpack/source.js';
import { ByteWindow } from '../window.js';
import type { Member } from './member.js';

const MAX_ENTRIES = 20_000;
/** Captures shrink to a half or a twentieth. What grows far more than that is made to fill the disk. */
const Unpacked = { freeBytes: 64 << 20, ratio: 200, maxBytes: 64 * 2 ** 30 } as const;
const PEEK_BYTES = 1 << 12;

export interface Container {
  file: string;
  format: 'zip' | 'tar';
  compression: Compression | undefined;
}

/** One that can only be named. */
interface UnreadContainer extends Omit<Container, 'format'> {
  unread: UnreadForm;
}

/** A zip file is read from its end, which a compressor hides. */
const COMPRESSED_ZIP: UnreadForm = { name: 'a zip file', command: 'unzip' };

async function openWindow(file: string, bufferBytes?: number): Promise<ByteWindow> {
  const window = new ByteWindow(await openSource(file), bufferBytes);
  try {
    return await unpackedWindow(file, window, bufferBytes);
  } catch (error) {
    await window.source.close();
    throw error;
  }
}

/** Undefined for anything else, including what cannot be read: the capture reader has the words for that. */
export async function containerAt(file: string): Promise<Container | UnreadContainer | undefined> {
  if (!canReadTwice(file)) return undefined;
  let window: ByteWindow | undefined;
  try {
    window = await openWindow(file, PEEK_BYTES);
    await window.fill(CONTAINER_MAGIC_BYTES);
    const format = sniffContainer(window.bytes.subarray(0, window.end));
    const compression = window.source instanceof UnpackedSource ? window.source.compression : undefined;
    if (format === 'zip' && compression) return { file, unread: COMPRESSED_ZIP, compression };
    return typeof format === 'object' ? { file, unread: format, compression } : format && { file, format, compression };
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  } finally {
    await window?.source.close();
  }
}

function unpackCure({ file, format, compression }: Container): string {
  const word = fileWord(file);
  const tar = compression ? `${compression} -dc < ${word} | tar -xf -` : `tar -xf ${word}`;
  return `if you trust it, unpack it first: ${format === 'zip' ? `unzip ${word} -d` : `mkdir unpacked && ${tar} -C`} unpacked`;
}

async function* membersOf(container: Container): AsyncGenerator<Member, void> {
  const { file, format } = container;
  if (format === 'zip') return yield* (await import('./zip.js')).zipMembers(file, unpackCure(container));
  const window = await openWindow(file);
  try {
    yield* (await import('./tar.js')).tarMembers(window);
  } finally {
    await window.source.close();
  }
}

/** Sizes are stated ahead, so a member that is too large is refused before any of it is unpacked. */
async function* limitedMembersOf(container: Container): AsyncGenerator<Member> {
  const maxBytes = Math.min(Unpacked.maxBytes, Unpacked.freeBytes + Unpacked.ratio * statSync(container.file).size);
  let [entries, bytes] = [0, 0];
  for await (const member of membersOf(container)) {
    if (++entries > MAX_ENTRIES)
      throw new Damage(`it has over ${formatCount(MAX_ENTRIES)} entries`, unpackCure(container));
    if ((bytes += member.bytes) > maxBytes) {
      throw new Damage(
        `it unpacks to over ${formatBytes(maxBytes)}, the most for a file of its size`,
        unpackCure(container),
      );
    }
    yield member;
  }
}

async function save(member: Member, target: string, signal: AbortSignal | undefined): Promise<void> {
  const writing = <Result>(step: () => Result): Result => {
    try {
      return step();
    } catch (error) {
      throw fileError(error, 'write', `${member.path} to the temporary folder, which TMPDIR chooses`);
    }
  };
  writing(() => mkdirSync(dirname(target), { recursive: true }));
  const descriptor = writing(() => openSync(target, 'w', 0o600));
  try {
    for await (const chunk of member.chunks()) {
      if (signal?.aborted) throw new Damage('stopped while unpacking it', 'nothing was read');
      writing(() => writeFileSync(descriptor, chunk));
    }
  } finally {
    closeSync(descriptor);
  }
}

/** The parts of a member's path, none of which can lead out of a folder. */
export function partsOf(path: string): string[] {
  return path
    .replace(/\p{Cc}/gu, '_')
    .split(/[/\\]/)
    .filter((part) => !['', '.', '..'].includes(part));
}

interface Copies {
  /** By a member's path, its copy. */
  files: Map<string, string>;
  warnings: string[];
}

/**
 * Copies the members at or under the path `within` into `folder`, by the last parts of their paths.
 * One whose name is taken gets a folder of its own beside that.
 */
export async function copyMembers(
  container: Container,
  within: string[],
  folder: string,
  signal?: AbortSignal,
): Promise<Copies> {
  const { files, warnings }: Copies = { files: new Map(), warnings: [] };
  const taken = new Set<string>();
  try {
    for await (const member of limitedMembersOf(container)) {
      const parts = partsOf(member.path);
      const [path, name] = [parts.join('/'), parts.at(-1)];
      const isHidden = parts.slice(within.length).some((part) => part.startsWith('.') || part === '__MACOSX');
      if (name === undefined || isHidden || within.some((part, at) => part !== parts[at])) continue;
      if (member.kind === 'other')
        warnings.push(`left out ${container.file}/${path}: it is a link, or no ordinary file`);
      if (member.kind !== 'file') continue;
      // As with tar itself, a later member replaces an earlier one of the same path.
      const target = files.get(path) ?? join(taken.has(name) ? `${folder}-${files.size}` : folder, name);
      taken.add(name);
      files.set(path, target);
      await save(member, target, signal);
    }
  } catch (error) {
    if (error instanceof Damage) throw new InputError(`${container.file}: ${error.message}; ${error.cure}`);
    throw fileError(error, 'read', container.file);
  }
  return { files, warnings };
}
