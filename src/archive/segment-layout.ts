// A segment's body: header, page index, transform index, transform payloads, filters. All little-endian.

/** "BTS1", "BTS2" and "BTS3", by version. */
export const SEGMENT_MAGICS = [0x31535442, 0x32535442, 0x33535442];

export const Header = {
  magic: 0,
  router: 4,
  sequence: 8,
  pages: 12,
  transforms: 16,
  /** The longest page, which bounds how far back a search of the index must start. */
  longestPageUs: 20,
  previousRoot: 24,
  bytes: 56,
} as const;

/**
 * Sorted by `startUs`. An entry with no bits is a tally, whose label is its kind. From version 3 on, one with bits and
 * no hashes is a table of mappings, whose label is its shape.
 */
export const PageEntry = {
  startUs: 0,
  lengthUs: 8,
  /** Three bytes. */
  series: 12,
  hashes: 15,
  count: 16,
  bits: 20,
  setBits: 24,
  offset: 28,
  saltLow: 32,
  saltHigh: 36,
  /** Six bytes. The entries of version 1 end here. */
  label: 40,
  bytes: 46,
} as const;

/** The label of the tally of the packets that a router changed. It is for `inspect`, and no part of an answer. */
export const CHANGES_LABEL = 255;

/** Sorted by `high`, then `low`. */
export const TransformEntry = { low: 0, high: 4, timeUs: 8, offset: 16, length: 20, bytes: 21 } as const;

/** Far above what a writer makes, which is one filter of up to 128 MiB past its target size. */
export const MAX_SEGMENT_BYTES = 2 ** 30;
