// Which captures were made at a mirror's collector, and not on the router that they are bound to.
import { findMirrors, mirrorWarning } from '../capture/mirrors.js';
import { type CaptureReader, openCapture } from '../capture/reader.js';
import { counted } from '../io/units.js';
import { identifiersOf } from '../topology/identifiers.js';
import type { Topology } from '../topology/model.js';
import type { Binding } from './bind-captures.js';

const MOST_NAMED = 3;

/**
 * Sets `isMirror` on each binding, and returns the warning to give, if any. Without a topology, `router` need only be
 * the same number for the captures of one router.
 */
export async function markMirrors(
  bindings: readonly Pick<Binding, 'file' | 'router' | 'direction' | 'isMirror'>[],
  topology?: Topology,
): Promise<string[]> {
  for (const router of new Set(bindings.map((binding) => binding.router))) {
    const captures = bindings.filter((binding) => binding.router === router);
    const mirrors = await findMirrors(captures, () => identifiersOf(topology ? [topology.nodes[router]] : []));
    for (const binding of captures) binding.isMirror = mirrors.has(binding.file);
  }
  const files = bindings.filter(({ isMirror }) => isMirror).map(({ file }) => file);
  if (files.length === 0) return [];
  const more = files.length > MOST_NAMED ? ` and ${counted(files.length - MOST_NAMED, 'other')}` : '';
  return [mirrorWarning(files.slice(0, MOST_NAMED).join(', ') + more)];
}

/** As `openCapture`, but a mirror's file gives the mirrored frames. */
export async function openBinding(
  { file, isMirror }: Pick<Binding, 'file' | 'isMirror'>,
  signal?: AbortSignal,
  bufferBytes?: number,
): Promise<CaptureReader> {
  const reader = await openCapture(file, signal, bufferBytes);
  if (isMirror) reader.readAsMirror();
  return reader;
}
