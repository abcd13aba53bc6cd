// A host can add any frames to its router's capture, but cannot take the router's own out. So a capture that holds
// packets which the router forwarded is of the router's link, however much of it looks like a mirror's copies.
import { InputError } from '../io/errors.js';
import type { PacketBatch } from './batch.js';
import { openCapture, type CaptureReader } from './reader.js';

/** Of the packets that are not copies. A collector has few, and a link soon has one that was forwarded. */
const MOST_PACKETS = 1 << 16;

/** Calls `visit` for each IP packet as it was on the link, until it returns true. Returns whether it did. */
export async function someOuterPacket(
  file: string,
  visit: (batch: PacketBatch, row: number) => boolean,
  bufferBytes?: number,
): Promise<boolean> {
  let reader: CaptureReader | undefined;
  try {
    reader = await openCapture(file, undefined, bufferBytes);
    reader.readAs(false);
    for (let batch; (batch = await reader.next());)
      for (let row = 0; row < batch.count; row++) if (batch.version[row] !== 0 && visit(batch, row)) return true;
  } catch (error) {
    // The real reading of the file reports the fault, after using the frames before it.
    if (!(error instanceof InputError)) throw error;
  } finally {
    await reader?.close();
  }
  return false;
}

/** Its length, its identification and a word past its ports, which a NAT keeps too. */
function markOf({ bytes, ipOffset, version }: PacketBatch, row: number): [mark: string, hopLimit: number] {
  const at = ipOffset[row];
  const [first, data, hopLimit] = version[row] === 4 ? [2, 20, 8] : [3, 40, 7];
  const parts = [bytes.subarray(at + first, at + first + 4), bytes.subarray(at + data + 4, at + data + 6)];
  return [parts.join(), bytes[at + hopLimit]];
}

/** Whether a packet of `file` that is no copy is in one of `files` too, one hop before or after. */
export async function holdsForwarded(
  file: string,
  files: readonly string[],
  isCopy: (batch: PacketBatch, row: number) => boolean,
): Promise<boolean> {
  const marks = new Set<string>();
  await someOuterPacket(file, (batch, row) => {
    const [mark, hopLimit] = isCopy(batch, row) ? [] : markOf(batch, row);
    if (hopLimit !== undefined) marks.add(`${mark} ${hopLimit - 1}`).add(`${mark} ${hopLimit + 1}`);
    return marks.size >= 2 * MOST_PACKETS;
  });
  for (const other of marks.size > 0 ? files : [])
    if (await someOuterPacket(other, (batch, row) => marks.has(markOf(batch, row).join(' ')))) return true;
  return false;
}
