// A source's bytes as lines of text, a chunk at a time, so that a log of any size fits in memory.
import { InputError } from '../../io/errors.js';
import { utf16Order } from '../../io/text-file.js';
import { formatBytes } from '../../io/units.js';
import { MAGIC_BYTES, sniff } from '../sniff.js';
import type { ByteWindow } from '../window.js';

export const MAX_LINE_CHARACTERS = 16 << 20;
/** Longer than the name with which a tar file starts. */
const SAMPLE_BYTES = 128;

const sampleOf = ({ bytes, end }: ByteWindow, count: number): Buffer =>
  Buffer.from(bytes.subarray(0, Math.min(end, count)));

function isText(sample: Buffer): boolean {
  const text = new TextDecoder(utf16Order(sample) ?? 'utf-8').decode(sample, { stream: true });
  // eslint-disable-next-line no-control-regex
  return text !== '' && !/[\0-\x08\x0e-\x19\x1c-\x1f]/.test(text);
}

/** For a window of which nothing is used yet. It waits for more than the first bytes only if those are text. */
export async function startsAsText(window: ByteWindow): Promise<boolean> {
  await window.fill(MAGIC_BYTES);
  if (sniff(sampleOf(window, MAGIC_BYTES)) || !isText(sampleOf(window, MAGIC_BYTES))) return false;
  await window.fill(SAMPLE_BYTES);
  return isText(sampleOf(window, SAMPLE_BYTES));
}

export class LineReader {
  private readonly decoder: InstanceType<typeof TextDecoder>;
  private partial = '';
  private afterReturn = false;
  private ended = false;

  constructor(
    private readonly name: string,
    private readonly window: ByteWindow,
  ) {
    // Only ASCII matters in these formats, so any code page may pass for UTF-8.
    this.decoder = new TextDecoder(utf16Order(sampleOf(window, SAMPLE_BYTES)) ?? 'utf-8');
  }

  /** The lines that the next chunk completes, which may be none, or undefined at the end. */
  async next(): Promise<string[] | undefined> {
    const { window } = this;
    if (this.ended) return undefined;
    this.ended = !(await window.fill(1));
    if (this.ended) return this.partial === '' ? undefined : [tidy(this.partial)];
    const text = this.decoder.decode(window.bytes.subarray(window.start, window.end), { stream: true });
    window.start = window.end;
    const lines = (this.afterReturn ? text.replace(/^\r?\n/, '') : text).split(/\r{0,2}\n|\r/);
    if (text !== '') this.afterReturn = text.endsWith('\r');
    lines[0] = this.partial + lines[0];
    if (lines[0].length > MAX_LINE_CHARACTERS) {
      throw new InputError(
        `${this.name} has a line of over ${formatBytes(MAX_LINE_CHARACTERS)}; check that it is the right file`,
      );
    }
    this.partial = lines.pop() ?? '';
    return lines.map(tidy);
  }
}

/** Joined files keep their marks, DOS adds Ctrl-Z, terminals add colours, and web pages paste unbreakable spaces. */
function tidy(line: string): string {
  // eslint-disable-next-line no-control-regex
  return line.replace(/[\ufeff\x1a\u200b]|\x1b\[[\d;]{0,20}[mK]/g, '').replace(/[\xa0\u202f]/g, ' ');
}
