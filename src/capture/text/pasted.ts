// Bytes as people paste them, with no offsets: hex with any separators, or base64.
import { guessLinkType } from './link-guess.js';

export function decodeBase64(text: string): Uint8Array | undefined {
  return /^[\w+/-]+={0,2}$/.test(text) ? Buffer.from(text, 'base64') : undefined;
}

function decodeHex(text: string): Uint8Array | undefined {
  // Of a C array, as Wireshark copies one, only the numbers in the braces count.
  const plain = text.replace(/\/\*[^\n]{0,200}?\*\//g, ' ').replace(/^[^{]*\{/, '');
  const digits = plain
    .replace(/(?:\b0x|\\x)([\da-f]+)/gi, (_, each: string) => ` ${each.padStart(2, '0')}`)
    .split(/[\s,:;.[\]}"'`\\-]+/);
  const isHex = digits.every((each) => each.length % 2 === 0 && /^[\da-f]*$/i.test(each));
  return isHex ? Buffer.from(digits.join(''), 'hex') : undefined;
}

function decode(text: string): Uint8Array | undefined {
  // A packet in base64 always has a letter beyond f. Damaged hex must not pass for it.
  const base64 = text.replace(/["'`\s,\\]/g, '');
  return decodeHex(text) ?? (/[G-WYZ].*[G-WYZ]/.test(base64) ? decodeBase64(base64) : undefined);
}

/** One packet over all the lines, unless each line starts one. Undefined if the text is not hex or base64. */
export function pastedPackets(lines: readonly string[]): Uint8Array[] | undefined {
  const each = lines.map((line) => decode(line) ?? new Uint8Array(0));
  if (each.every((bytes) => guessLinkType(bytes) !== undefined)) return each;
  const whole = decode(lines.join('\n'));
  return whole?.length ? [whole] : undefined;
}
