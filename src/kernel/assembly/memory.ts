// The kernel's fixed regions. Nothing is allocated, so JavaScript's views of them never go stale.

export const ROWS: u32 = 16384;
export const WINDOW_BYTES: u32 = 1 << 20;
export const FILTER_BYTES: u32 = 1 << 23;
export const STAGED_DIGESTS: u32 = 1 << 19;
/** A vector may be loaded or stored this far past the end of what is used. */
const SLACK: u32 = 256;
const COLUMN: u32 = 4 * ROWS;

/** Past the compiler's own data and stack. */
const BASE: u32 = 1 << 16;
export const KEY: u32 = BASE;
export const POSITIONS: u32 = KEY + 256;
export const LANES: u32 = POSITIONS + 256;
export const LANES_BYTES: u32 = 4 * 256;
export const SCHEDULE: u32 = LANES + LANES_BYTES;
export const KEYS: u32 = SCHEDULE + 64 * 16;
export const LINKS: u32 = KEYS + (1 << 14) + SLACK;
export const WINDOW: u32 = LINKS + (1 << 14);

// The columns of a batch, as in capture/batch.ts, and of its digests.
export const TIME_US: u32 = WINDOW + WINDOW_BYTES + SLACK;
export const FRAME_OFFSET: u32 = TIME_US + 2 * COLUMN;
export const FRAME_CAPTURED: u32 = FRAME_OFFSET + COLUMN;
export const FRAME_ON_WIRE: u32 = FRAME_CAPTURED + COLUMN;
export const IP_OFFSET: u32 = FRAME_ON_WIRE + COLUMN;
export const IP_CAPTURED: u32 = IP_OFFSET + COLUMN;
export const IP_ON_WIRE: u32 = IP_CAPTURED + COLUMN;
export const WORDS: u32 = IP_ON_WIRE + COLUMN;
export const VERSION: u32 = WORDS + 2 * COLUMN;
export const PRESENT: u32 = VERSION + ROWS;

export const DIRECTION: u32 = PRESENT + ROWS;
export const INTERFACE: u32 = DIRECTION + ROWS;
export const FACTS: u32 = INTERFACE + COLUMN;
/** Three words for each coarse key, of which a packet has up to five. */
export const COARSE: u32 = FACTS + 5 * COLUMN;

export const DIGESTS: u32 = COARSE + 15 * COLUMN;
export const FILTER: u32 = DIGESTS + 8 * STAGED_DIGESTS + SLACK;
// The filter and its slack end within the 16 MiB that scripts/build.js gives the module.

export function load16(at: u32): u32 {
  return ((<u32>load<u8>(at)) << 8) | load<u8>(at, 1);
}
