/** Frame numbers, a bit each. It is plain data, so that threads can be sent it. */
export interface FrameSet {
  bits: Uint8Array;
}

export const noFrames = (): FrameSet => ({ bits: new Uint8Array(0) });

export function addFrame(set: FrameSet, frame: number): void {
  const at = Math.floor(frame / 8);
  if (at >= set.bits.length) {
    const larger = new Uint8Array(2 * (at + 1));
    larger.set(set.bits);
    set.bits = larger;
  }
  set.bits[at] |= 1 << (frame % 8);
}

export function hasFrame({ bits }: FrameSet, frame: number): boolean {
  const at = Math.floor(frame / 8);
  return at < bits.length && (bits[at] & (1 << (frame % 8))) !== 0;
}
