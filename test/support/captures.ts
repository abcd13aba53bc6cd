// Taking captures apart and putting them together again.
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { LinkType } from '../../src/capture/link-types.js';
import { openCapture } from '../../src/capture/reader.js';
import { PcapWriter } from '../../src/capture/writer.js';
import { OutputFile } from '../../src/io/output-file.js';

/** As [timeUs, bytes]. */
export async function readFrames(path) {
  const reader = await openCapture(path);
  const frames = [];
  for (let batch; (batch = await reader.next());) {
    for (let row = 0; row < batch.count; row++) {
      const at = batch.frameOffset[row];
      frames.push([batch.timeUs[row], Uint8Array.from(batch.bytes.subarray(at, at + batch.frameCaptured[row]))]);
    }
  }
  return frames;
}

/** Of an Ethernet capture. */
export const readIpFrames = async (path) =>
  (await readFrames(path)).filter(([, bytes]) => [0x08, 0x86].includes(bytes[12]));

export function writeFrames(path, frames, linkType = LinkType.ethernet) {
  const file = new OutputFile(path);
  const writer = new PcapWriter(file, linkType);
  for (const [timeUs, bytes] of frames) writer.write(timeUs, bytes);
  file.finish();
  return path;
}

/** `edit(name, frames)` gives the files, by name, that take the place of one. Files of one name are merged. */
export async function editFolder(from, to, edit) {
  const files = new Map();
  for (const name of readdirSync(from)) {
    for (const [newName, frames] of Object.entries(edit(name, await readFrames(join(from, name))))) {
      files.set(newName, [...(files.get(newName) ?? []), ...frames]);
    }
  }
  mkdirSync(to);
  for (const [name, frames] of files)
    writeFrames(
      join(to, name),
      frames.toSorted((a, b) => a[0] - b[0]),
    );
  return to;
}
