/** An entry of a zip or tar file. */
export interface Member {
  path: string;
  /** `other` is a link, a device or a sparse file. `bookkeeping` is what tar adds, such as a long name or padding. */
  kind: 'file' | 'folder' | 'other' | 'bookkeeping';
  /** As stated. `chunks` gives no more. */
  bytes: number;
  /** May be read only before the next member is asked for. Each chunk is valid until the next. */
  chunks(): AsyncIterable<Uint8Array>;
}
