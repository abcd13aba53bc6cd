// Keys as text, so that exact sets can hold them, with any of the masks left off.
import { IpLayout } from '../../../digest/ip-layout.js';
import { MAX_KEY_BYTES, writeKey } from '../../../digest/key.js';
import { maskedFields, type MaskName } from '../../../digest/masks.js';
import type { StudyPacket } from '../packets.js';

const layout = new IpLayout();
const key = Buffer.alloc(MAX_KEY_BYTES);

/** The layout is reused by the next call. */
export function layoutOfPacket({ bytes, totalBytes }: Pick<StudyPacket, 'bytes' | 'totalBytes'>): IpLayout {
  layout.read(bytes, 0, bytes.length, totalBytes);
  return layout;
}

/**
 * The real key, followed by the field of the mask that is left off: two packets agree on this just when they would
 * agree on a key that kept the field. Nothing for a packet that was captured shorter than its key.
 */
export function keyText(packet: IpLayout, digestBytes: number, leftOff?: MaskName): string | undefined {
  const length = writeKey(packet, digestBytes, key);
  if (length === 0) return undefined;
  let text = key.toString('latin1', 0, length);
  const field = leftOff && maskedFields(packet, digestBytes).find(({ name }) => name === leftOff);
  // Every field starts and ends on half a byte.
  for (let bit = field?.startBit ?? 0; field && bit < field.endBit; bit += 4) {
    text += ((packet.bytes[packet.start + (bit >> 3)] >> (4 - (bit & 4))) & 15).toString(16);
  }
  return text;
}
