// The rows of a hex dump, as tcpdump, Wireshark, xxd, hexdump -C and od print them: an offset, bytes, and perhaps ASCII.

const ROW = /^\s*(0x)?([\da-f]{4,8})(:?)(?:(\s+)(\S.*))?$/i;
const MAX_ROW_CHARACTERS = 400;
const USUAL_ROW_BYTES = 16;

export interface Row {
  offset: number;
  /** What follows the offset. */
  rest: string;
  /** False where the offset could as well be the first of some groups of hex. */
  isSure: boolean;
}

export function rowOf(line: string): Row | undefined {
  const match = line.length <= MAX_ROW_CHARACTERS ? ROW.exec(line.trimEnd()) : null;
  if (!match) return undefined;
  const [, prefix = '', digits, colon, gap = '', rest = ''] = match;
  const firstGroup = /^[\da-f]+(?!\S)/i.exec(rest)?.[0];
  if (rest !== '' && !firstGroup) return undefined;
  const standsOut = colon !== '' || gap.length > 1 || firstGroup?.length !== prefix.length + digits.length;
  return { offset: parseInt(digits, 16), rest, isSure: rest !== '' && standsOut };
}

/** Dumps differ in how they show a space, and pasting loses spaces. */
function isAsciiOf(column: string, hex: string): boolean {
  const text = Buffer.from(hex, 'hex')
    .toString('latin1')
    .replace(/[^ -~]/g, '.');
  const shown = column.replace(/\s/g, '').replace(/[^ -~]/g, '.');
  return [shown, shown.slice(1, -1)].some(
    (each) => each === text.replaceAll(' ', '') || each === text.replaceAll(' ', '.'),
  );
}

/** The first row of a packet has bytes that do not print, and so shows whether there is an ASCII column. */
export const hasAsciiColumn = (firstRow: Row): boolean => /[^\da-f\s]/i.test(firstRow.rest);

/** An ASCII column may itself look like hex, so it is known by being the text of the bytes before it. */
export function bytesOf({ rest }: Row, hasAscii: boolean): Buffer {
  let hex = '';
  let byLayout: string | undefined;
  for (const [group, digits, gap] of rest.matchAll(/((?:[\da-f]{2})+)(\s+|$)/giy)) {
    hex += digits;
    rest = rest.slice(group.length);
    if (!hasAscii) continue;
    if (rest !== '' && rest.length <= hex.length / 2 + 3 && isAsciiOf(rest, hex)) return Buffer.from(hex, 'hex');
    // For a column that was edited. hexdump -C and Wireshark leave two spaces after the eighth byte.
    if (gap.length > (hex.length === USUAL_ROW_BYTES ? 2 : 1) || hex.length === 2 * USUAL_ROW_BYTES) byLayout ??= hex;
  }
  return Buffer.from(byLayout ?? hex, 'hex');
}
