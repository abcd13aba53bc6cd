// Small captures of whole Ethernet frames, held in memory so that some can be left out.
import { writeFileSync } from 'node:fs';
import { LinkType } from '../../../../capture/link-types.js';
import { openCapture } from '../../../../capture/reader.js';
import { PcapWriter } from '../../../../capture/writer.js';
import { fileError } from '../../../../io/errors.js';

export interface Frame {
  timeUs: number;
  bytes: Uint8Array;
}

export async function readFrames(path: string): Promise<Frame[]> {
  const frames: Frame[] = [];
  const reader = await openCapture(path);
  for (let batch = await reader.next(); batch; batch = await reader.next()) {
    for (let row = 0; row < batch.count; row++) {
      const start = batch.frameOffset[row];
      const bytes = new Uint8Array(batch.bytes.subarray(start, start + batch.frameCaptured[row]));
      frames.push({ timeUs: batch.timeUs[row], bytes });
    }
  }
  await reader.close();
  return frames;
}

export function writeFrames(path: string, frames: readonly Frame[]): void {
  const parts: Buffer[] = [];
  const writer = new PcapWriter({ path, write: (bytes) => parts.push(Buffer.from(bytes)) }, LinkType.ethernet);
  for (const { timeUs, bytes } of frames) writer.write(timeUs, bytes);
  try {
    writeFileSync(path, Buffer.concat(parts));
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}
