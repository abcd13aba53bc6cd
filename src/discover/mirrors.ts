// Which captures were made at a mirror's collector, so that the frames to read are inside their packets.
import { Direction } from '../capture/batch.js';
import { findMirrors, mirrorWarning } from '../capture/mirrors.js';
import { type CaptureReader, openCapture } from '../capture/reader.js';
import { identifiersOf } from '../topology/identifiers.js';
import type { Topology } from '../topology/model.js';
import type { CaptureFile } from './files.js';
import { grouped } from './groups.js';
import { someOf } from './words.js';

/** Sets `isMirror` on each file that the user has not settled, and returns the warning to give, if any. */
export async function markMirrors(files: readonly CaptureFile[], topology?: Topology): Promise<string[]> {
  const open = files.filter(({ isMirror, bytes }) => isMirror === undefined && bytes);
  for (const [owner, its] of grouped(open, ({ hint }) => hint.owner?.node)) {
    const mirrors = await findMirrors(
      its.map(({ path, hint }) => ({ file: path, direction: Direction[hint.direction ?? 'unknown'] })),
      () => identifiersOf(topology?.nodes ?? [], owner),
    );
    for (const file of its) file.isMirror = mirrors.get(file.path);
  }
  const found = open.filter(({ isMirror }) => isMirror === true).map(({ path }) => path);
  return found.length > 0 ? [mirrorWarning(someOf(found))] : [];
}

/** As `openCapture`, but a mirror's file gives the mirrored frames. */
export async function openFile(
  { path, isMirror }: Pick<CaptureFile, 'path' | 'isMirror'>,
  signal?: AbortSignal,
  bufferBytes?: number,
): Promise<CaptureReader> {
  const reader = await openCapture(path, signal, bufferBytes);
  if (isMirror !== undefined) reader.readAs(isMirror);
  return reader;
}
