import { InputError } from '../io/errors.js';
import { Block, PcapMagic } from './formats.js';
import { fileWord, sourceName } from './source.js';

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
/** A tar file's first header. Before POSIX it had no magic, only this field: in octal, the sum of its bytes. */
export const CONTAINER_MAGIC_BYTES = 512;
const TarChecksum = { start: 148, end: 156 } as const;
/** A zip file starts with a member, with its directory's end if it has none, or with the mark of one that might be split. */
const ZIP_MAGICS = ['PK\x03\x04', 'PK\x05\x06', 'PK\x07\x08PK', 'PK00PK'];

/** A form that is known only so that an error can name it. */
export interface UnreadForm {
  name: string;
  /** The program that unpacks it, with its options. The file's name follows. */
  command: string;
}

const OLD_TAR: UnreadForm = { name: 'an old (v7) tar file', command: 'tar -xf' };
/* eslint-disable no-control-regex */
const UNREAD_FORMS: (UnreadForm & { magic: RegExp })[] = [
  { name: 'a 7z file', command: '7z x', magic: /^7z\xbc\xaf\x27\x1c/ },
  { name: 'a RAR file', command: 'bsdtar -xf', magic: /^Rar!\x1a\x07/ },
  // In ASCII, where the zero that ends a name tells it from a packet in hex, or in binary of either byte order.
  { name: 'a cpio file', command: 'bsdtar -xf', magic: /^(07070[127][\dA-Fa-f]{70}[^\0]*\0|\xc7\x71|\x71\xc7)/ },
  { name: 'an ar file', command: 'ar x', magic: /^!<arch>\n/ },
  { name: 'a xar file', command: 'bsdtar -xf', magic: /^xar!\0/ },
  { name: 'a Windows cabinet', command: 'bsdtar -xf', magic: /^MSCF\0{4}/ },
  { name: 'an lzip file', command: 'lzip -dk', magic: /^LZIP[\0\x01]/ },
  { name: 'an lzop file', command: 'lzop -d', magic: /^\x89LZO\0/ },
  { name: 'an lz4 file of the legacy kind', command: 'lz4 -d', magic: /^\x02!L\x18/ },
  { name: 'an lzma file', command: 'xz -dk', magic: /^\x5d\0\0/ },
  { name: 'a compress (.Z) file', command: 'gzip -dk', magic: /^\x1f\x9d/ },
];
/* eslint-enable no-control-regex */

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

function hasTarChecksum(header: string): boolean {
  const { start, end } = TarChecksum;
  // The field itself counts as spaces.
  const summed = Buffer.from(header.slice(0, start).padEnd(end) + header.slice(end), 'latin1');
  return header.includes('\0') && parseInt(header.slice(start, end), 8) === summed.reduce((sum, byte) => sum + byte, 0);
}

/** Needs CONTAINER_MAGIC_BYTES to know a tar file. */
export function sniffContainer(firstBytes: Uint8Array): 'zip' | 'tar' | UnreadForm | undefined {
  if (looksLikeCapture(firstBytes)) return undefined;
  const text = Buffer.from(firstBytes.subarray(0, CONTAINER_MAGIC_BYTES)).toString('latin1');
  if (ZIP_MAGICS.some((magic) => text.startsWith(magic))) return 'zip';
  if (text.startsWith('ustar', TAR_MAGIC_AT)) return 'tar';
  return hasTarChecksum(text) ? OLD_TAR : UNREAD_FORMS.find(({ magic }) => magic.test(text));
}

/** `compression` is what the form was found inside, if anything. */
export function unreadFormError(path: string, { name, command }: UnreadForm, compression?: Compression): InputError {
  const word = fileWord(path);
  const cure = compression ? `${compression} -dc < ${word} > unpacked && ${command} unpacked` : `${command} ${word}`;
  return new InputError(
    `${sourceName(path)} is ${name}${compression ? ` inside ${compression}` : ''}, which is not read; ` +
      `give the captures in it, after unpacking it: ${cure}`,
  );
}

/** Whether a file starts as a capture does, or as a compressed file that may hold one. Four bytes are enough. */
export function looksLikeCapture(firstBytes: Uint8Array): boolean {
  return sniff(firstBytes) !== undefined;
}
