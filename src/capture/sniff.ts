import { Block, PcapMagic } from './formats.js';

export const MAGIC_BYTES = 4;
const GZIP_MAGIC = 0x1f8b;
export const ZSTD_MAGIC = 0xfd2fb528;
/** RFC 8878 §3.1.2: any of 16 numbers starts a skippable frame, which pzstd puts first. */
const ZSTD_SKIPPABLE_MAGIC = 0x184d2a50;

export const LZ4_MAGIC = 0x184d2204;
const XZ_MAGIC = 0x587a37fd;
/** "BZh", and then a digit for the size of its blocks. */
const BZIP2_MAGIC = { least: 0x425a6831, most: 0x425a6839 } as const;

/** A tar file has "ustar" after its first member's name and numbers. */
const TAR_MAGIC_AT = 257;
export const CONTAINER_MAGIC_BYTES = TAR_MAGIC_AT + 5;
/** A zip file starts with a member, or with its directory's end if it has none. */
const ZIP_MAGICS = ['PK\x03\x04', 'PK\x05\x06'];

/** Each is also the name of the program that unpacks it. */
export type Compression = 'gzip' | 'zstd' | 'xz' | 'bzip2' | 'lz4';

export function isSkippableMagic(magic: number): boolean {
  return (magic & ~0xf) === ZSTD_SKIPPABLE_MAGIC;
}

export function isPcapMagic(magic: number): boolean {
  return Object.values<number>(PcapMagic).includes(magic);
}

/** What a file is, going by its first bytes. */
export function sniff(firstBytes: Uint8Array): 'pcap' | 'pcapng' | Compression | undefined {
  if (firstBytes.length < MAGIC_BYTES) return undefined;
  const view = new DataView(firstBytes.buffer, firstBytes.byteOffset, MAGIC_BYTES);
  const magic = view.getUint32(0, true);
  if (isPcapMagic(magic) || isPcapMagic(view.getUint32(0))) return 'pcap';
  if (magic === Block.section) return 'pcapng';
  if (view.getUint16(0) === GZIP_MAGIC) return 'gzip';
  if (magic === ZSTD_MAGIC || isSkippableMagic(magic)) return 'zstd';
  if (magic === XZ_MAGIC) return 'xz';
  if (magic === LZ4_MAGIC) return 'lz4';
  return view.getUint32(0) >= BZIP2_MAGIC.least && view.getUint32(0) <= BZIP2_MAGIC.most ? 'bzip2' : undefined;
}

/** Needs CONTAINER_MAGIC_BYTES to know a tar file. */
export function sniffContainer(firstBytes: Uint8Array): 'zip' | 'tar' | undefined {
  const text = Buffer.from(firstBytes.subarray(0, CONTAINER_MAGIC_BYTES)).toString('latin1');
  if (ZIP_MAGICS.some((magic) => text.startsWith(magic))) return 'zip';
  return text.startsWith('ustar', TAR_MAGIC_AT) && !looksLikeCapture(firstBytes) ? 'tar' : undefined;
}

/** Whether a file starts as a capture does, or as a compressed file that may hold one. Four bytes are enough. */
export function looksLikeCapture(firstBytes: Uint8Array): boolean {
  return sniff(firstBytes) !== undefined;
}
