// Temporary copies of a capture, for work that reads it twice or hands it to another program.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileError, InputError } from '../io/errors.js';
import { inTemporaryFolder } from '../io/temporary-folder.js';
import { canReadTwice, openSource, sourceName } from './source.js';
import { unpackedWindow } from './unpack/source.js';
import { ByteWindow } from './window.js';

/** Gives `work` a file of all that the window has yet to give. */
function withCopy<Result>(window: ByteWindow, work: (copy: string) => Promise<Result>): Promise<Result> {
  return inTemporaryFolder(async (folder) => {
    const copy = join(folder, 'capture');
    const descriptor = openSync(copy, 'wx');
    try {
      for (; await window.fill(1); window.start = window.end)
        writeFileSync(descriptor, window.bytes.subarray(window.start, window.end));
    } catch (error) {
      throw fileError(error, 'write', copy);
    } finally {
      closeSync(descriptor);
    }
    return work(copy);
  });
}

/** Gives `work` a file in place of a pipe. Its errors, notes and warnings still name the pipe. */
export async function withRereadable<Result extends { notes: string[]; warnings: string[] }>(
  path: string,
  work: (file: string) => Promise<Result>,
): Promise<Result> {
  if (canReadTwice(path)) return work(path);
  const source = await openSource(path);
  try {
    return await withCopy(new ByteWindow(source), async (copy) => {
      const renamed = (text: string): string => text.replaceAll(copy, () => sourceName(path));
      try {
        const result = await work(copy);
        return { ...result, notes: result.notes.map(renamed), warnings: result.warnings.map(renamed) };
      } catch (error) {
        if (error instanceof InputError) error.message = renamed(error.message);
        throw error;
      }
    });
  } finally {
    await source.close();
  }
}

/** Gives `work` the file itself, or an unpacked copy if it is compressed. */
export async function withUncompressed<Result>(file: string, work: (file: string) => Promise<Result>): Promise<Result> {
  const packed = new ByteWindow(await openSource(file));
  let window = packed;
  try {
    window = await unpackedWindow(file, packed);
    return await (window === packed ? work(file) : withCopy(window, work));
  } finally {
    await window.source.close();
  }
}
