// The headers that the BSDs put in place of a link's own.
import { Direction } from '../batch.js';
import { padded } from '../formats.js';
import { Skip } from '../skip-reasons.js';
import type { LinkWalk } from './walk.js';

/** AF_INET, then AF_INET6 on NetBSD and OpenBSD, on FreeBSD, and on macOS. */
const IP_FAMILIES = [2, 24, 28, 30];

const PFLOG_NAME_BYTES = 16;
/** OpenBSD 3.8 put 16 bytes of user and process numbers before the direction. */
const PflogDirectionAt = { old: 44, usual: 60 } as const;
/** PF_INOUT, PF_IN, PF_OUT, and OpenBSD's PF_FWD for a forwarded packet on its way out. */
const PFLOG_DIRECTIONS = [Direction.unknown, Direction.in, Direction.out, Direction.out];
const PF_DROP = 1;

/** An address family comes first, in the byte order of whichever machine captured it. Every family fits one byte. */
function afterFamily({ bytes, end }: LinkWalk, at: number, headerBytes: number): number {
  if (at + headerBytes > end) return Skip.cutOff;
  const family = bytes[at] | bytes[at + 3];
  return IP_FAMILIES.includes(family) ? at + headerBytes : Skip.addressFamily(family);
}

export const loopback = (walk: LinkWalk, at: number): number => afterFamily(walk, at, 4);

/** In either byte order, a family's first four bits are 0 or 1, which no IP version is. */
export const rawOrLoopback = (walk: LinkWalk, at: number): number =>
  walk.bytes[at] >> 4 <= 1 ? loopback(walk, at) : at;

/** enc(4): the family, the security parameter index and flags, 4 bytes each. */
export const enc = (walk: LinkWalk, at: number): number => afterFamily(walk, at, 12);

/** For text, which names no link type. The header's length may pass for an IP version, so go by the padded name. */
export function looksLikePflog(bytes: Uint8Array): boolean {
  if (bytes[0] <= PflogDirectionAt.old || !IP_FAMILIES.includes(bytes[1])) return false;
  return /^[a-z][!-~]*\0+$/i.test(String.fromCharCode(...bytes.subarray(4, 4 + PFLOG_NAME_BYTES)));
}

/** libpcap's pflog.h: length, family, action, reason, interface name, the rule, direction, and what each system adds. */
export function pflog(walk: LinkWalk, start: number): number {
  const { bytes, end } = walk;
  if (start >= end) return Skip.cutOff;
  const length = bytes[start];
  if (length <= PflogDirectionAt.old) return Skip.badHeader;
  const at = start + padded(length);
  if (at >= end) return Skip.cutOff;
  const directionAt = length > PflogDirectionAt.usual ? PflogDirectionAt.usual : PflogDirectionAt.old;
  walk.direction = PFLOG_DIRECTIONS[bytes[start + directionAt]] ?? Direction.unknown;
  walk.nameInterface(start + 4, PFLOG_NAME_BYTES);
  if (bytes[start + 2] === PF_DROP && walk.direction === Direction.out) return Skip.blocked;
  if (!IP_FAMILIES.includes(bytes[start + 1])) return Skip.addressFamily(bytes[start + 1]);
  // The length leaves out the zeros that pad it to a word, which has 8 bytes on 64-bit FreeBSD.
  return bytes[at] === 0 && (at - start) % 8 !== 0 ? at + 4 : at;
}
