// Frames that a switch mirrors to a collector inside GRE: draft-foschiano-erspan-03.
import { Direction } from '../batch.js';
import { Skip } from '../skip-reasons.js';
import { ethernet, MAX_DEPTH } from './ethernet.js';
import { IPV4_BYTES, IPV6_BYTES, isLaterFragment, statedIpBytes } from './ip-header.js';
import { type LinkWalk, read16 } from './walk.js';

const GRE = 47;
const GreFlag = { checksum: 0x8000, key: 0x2000, sequence: 0x1000, routingOrVersion: 0x4007 } as const;
const GreType = { erspan: 0x88be, erspan3: 0x22eb } as const;
/** By the version in its header: 1 is type II, and 2 is type III. */
const HEADER_BYTES = [0, 8, 12];
const Type3 = { egress: 8, subheader: 1 } as const;
const FrameType = { ethernet: 0, ip: 2 } as const;
const SUBHEADER_BYTES = 8;

/** Cheap enough to ask of every packet. It may read past a cut-off header, so `true` is only a hint. */
export function mayBeGre(bytes: Uint8Array, at: number, version: number): boolean {
  return bytes[at + (version === 4 ? 9 : 6)] === GRE;
}

/** Where the GRE header of an ERSPAN packet is, or -1 for any other packet. */
export function findErspan({ bytes, end }: LinkWalk, at: number): number {
  const version = bytes[at] >> 4;
  if ((version !== 4 && version !== 6) || !mayBeGre(bytes, at, version)) return -1;
  const gre = at + (version === 4 ? (bytes[at] & 15) * 4 : IPV6_BYTES);
  if (gre < at + IPV4_BYTES || gre + 4 > end) return -1;
  if (version === 4 && isLaterFragment(bytes, at)) return -1;
  const type = read16(bytes, gre + 2);
  const isErspan = type === GreType.erspan || type === GreType.erspan3;
  return isErspan && (read16(bytes, gre) & GreFlag.routingOrVersion) === 0 ? gre : -1;
}

function mirroredFrame(walk: LinkWalk, gre: number): number {
  const { bytes, end } = walk;
  const flags = read16(bytes, gre);
  const at = gre + 4 + (flags & GreFlag.checksum && 4) + (flags & GreFlag.key && 4) + (flags & GreFlag.sequence && 4);
  // Type I has no header of its own, and differs from type II in having no sequence number.
  if (read16(bytes, gre + 2) === GreType.erspan && !(flags & GreFlag.sequence)) return ethernet(walk, at);
  if (at >= end) return Skip.cutOff;
  const version = bytes[at] >> 4;
  if (version !== 1 && version !== 2) return Skip.erspan;
  const after = at + HEADER_BYTES[version];
  if (after > end) return Skip.cutOff;
  if (version === 1) return ethernet(walk, after);

  const bits = read16(bytes, after - 2);
  const frameType = (bits >> 10) & 0x1f;
  const payload = after + (bits & Type3.subheader ? SUBHEADER_BYTES : 0);
  walk.direction = bits & Type3.egress ? Direction.out : Direction.in;
  if (frameType === FrameType.ethernet) return ethernet(walk, payload);
  if (frameType !== FrameType.ip) return Skip.erspan;
  return ++walk.depth > MAX_DEPTH ? Skip.tooDeep : payload;
}

/** Takes what a layer found. If that is an ERSPAN packet, it gives what the mirrored frame holds instead. */
export function unwrapErspan(walk: LinkWalk, found: number): number {
  let at = found;
  while (at >= 0) {
    const gre = findErspan(walk, at);
    if (gre < 0) break;
    const outerEnd = at + statedIpBytes(walk, at);
    walk.enterMirror(outerEnd > gre ? outerEnd : Infinity);
    at = mirroredFrame(walk, gre);
  }
  return at;
}
