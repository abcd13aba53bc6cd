/** An array of small numbers, packed with no gaps, so that a filter really takes the bits that it reports. */
export class Fields {
  readonly bits: number;
  /** The largest value. */
  readonly most: number;
  private readonly words: Int32Array;

  /** `width` is from 1 to 30 bits. */
  constructor(
    readonly length: number,
    private readonly width: number,
  ) {
    this.bits = length * width;
    this.most = 2 ** width - 1;
    this.words = new Int32Array(Math.ceil(this.bits / 32));
  }

  get(at: number): number {
    const word = (at * this.width) >>> 5;
    const shift = (at * this.width) & 31;
    const spill = shift + this.width > 32 ? this.words[word + 1] << (32 - shift) : 0;
    return ((this.words[word] >>> shift) | spill) & this.most;
  }

  set(at: number, value: number): void {
    const word = (at * this.width) >>> 5;
    const shift = (at * this.width) & 31;
    const change = this.get(at) ^ value;
    this.words[word] ^= change << shift;
    if (shift + this.width > 32) this.words[word + 1] ^= change >>> (32 - shift);
  }

  /** The first place from `start` up to `end` that holds the value, or −1. */
  indexOf(value: number, start: number, end: number): number {
    for (let at = start; at < end; at++) if (this.get(at) === value) return at;
    return -1;
  }
}
