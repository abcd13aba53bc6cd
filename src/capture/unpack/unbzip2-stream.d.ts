// The package's block decoder, which has no types of its own. Its version is pinned for this.
declare module 'unbzip2-stream/lib/bzip2.js' {
  /** Gives the next `count` bits, or for null moves on to the start of a byte. */
  type Bits = (count: number | null) => number;
  const bzip2: {
    /** Gives the size of the stream's blocks, in 100,000 bytes. */
    header(bits: Bits): number;
    /** Unpacks one block. Gives the stream's checksum so far, or null at the stream's end. */
    decompress(bits: Bits, put: (byte: number) => void, work: Int32Array, size: number, sum: number): number | null;
  };
  export default bzip2;
}
