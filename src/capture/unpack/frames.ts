// What zstd and lz4 have in common: a run of frames, some of them skippable, with xxHash checksums.
import type { XXHashAPI } from 'xxhash-wasm';
import { type Compression, isSkippableMagic } from '../sniff.js';
import type { ByteWindow } from '../window.js';
import { type Unpacker, unsound } from './unpacker.js';

let hashing: Promise<XXHashAPI> | undefined;

export const loadXxhash = (): Promise<XXHashAPI> =>
  (hashing ??= import('xxhash-wasm').then((module) => module.default()));

export function readLittle({ bytes, start }: ByteWindow, offset: number, length: number): number {
  let value = 0;
  for (let at = start + offset + length - 1; at >= start + offset; at--) value = value * 256 + bytes[at];
  return value;
}

/** RFC 8878 §3.1.2. Says false if the source ends first. */
async function skipFrame(packed: ByteWindow): Promise<boolean> {
  if (!(await packed.fill(8))) return false;
  const end = packed.position + 8 + readLittle(packed, 4, 4);
  while (packed.position < end && (await packed.fill(1))) packed.start = Math.min(packed.end, end - packed.origin);
  return packed.position === end;
}

/** `unpackFrame` is called with the window at each frame's magic number. */
export async function* unpackFrames(
  packed: ByteWindow,
  compression: Compression,
  magic: number,
  unpackFrame: () => Unpacker,
): Unpacker {
  while (await packed.fill(1)) {
    if (!(await packed.fill(4))) return 'cut off';
    const found = readLittle(packed, 0, 4);
    if (isSkippableMagic(found)) {
      if (!(await skipFrame(packed))) return 'cut off';
    } else if (found !== magic) throw unsound(compression, 'no frame starts here');
    else if ((yield* unpackFrame()) === 'cut off') return 'cut off';
  }
  return 'whole';
}
