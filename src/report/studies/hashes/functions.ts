// The hash functions that are compared, behind one signature.
import { hash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { blake3 } from '@noble/hashes/blake3.js';
import type { XXHashAPI } from 'xxhash-wasm';

export interface HashFunction {
  name: string;
  library: string;
  /** How many of its bits are used: a digest has at most 64. */
  bits: 32 | 64;
  /** Writes the low word to `out[at]` and the high word, 0 for a 32-bit hash, to `out[at + 1]`. */
  digest(key: Uint8Array, out: Uint32Array, at: number): void;
}

function ofWord(name: string, library: string, word: (key: Uint8Array) => number): HashFunction {
  const digest: HashFunction['digest'] = (key, out, at) => {
    out[at] = word(key);
    out[at + 1] = 0;
  };
  return { name, library, bits: 32, digest };
}

function ofBytes(name: string, library: string, bytesOf: (key: Uint8Array) => Uint8Array): HashFunction {
  const digest: HashFunction['digest'] = (key, out, at) => {
    const bytes = bytesOf(key);
    out[at] = bytes[0] | (bytes[1] << 8) | (bytes[2] << 16) | (bytes[3] << 24);
    out[at + 1] = bytes[4] | (bytes[5] << 8) | (bytes[6] << 16) | (bytes[7] << 24);
  };
  return { name, library, bits: 64, digest };
}

const wide = new DataView(new ArrayBuffer(8));

export function writeWords(value: bigint, out: Uint32Array, at: number): void {
  wide.setBigUint64(0, value, true);
  out[at] = wide.getUint32(0, true);
  out[at + 1] = wide.getUint32(4, true);
}

export function hashFunctions(xxhash: XXHashAPI): HashFunction[] {
  return [
    ofWord('XXH32', 'xxhash-wasm', (key) => xxhash.h32Raw(key)),
    {
      name: 'XXH64',
      library: 'xxhash-wasm',
      bits: 64,
      digest: (key, out, at) => writeWords(xxhash.h64Raw(key), out, at),
    },
    ofWord('CRC-32', 'node:zlib', (key) => crc32(key)),
    ofBytes('MD5', 'node:crypto', (key) => hash('md5', key, 'buffer')),
    ofBytes('SHA-1', 'node:crypto', (key) => hash('sha1', key, 'buffer')),
    ofBytes('SHA-256', 'node:crypto', (key) => hash('sha256', key, 'buffer')),
    ofBytes('BLAKE3', '@noble/hashes', (key) => blake3(key, { dkLen: 8 })),
  ];
}
