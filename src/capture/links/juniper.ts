// What Junos puts before a frame, as read by tcpdump's print-juniper.c and Wireshark's packet-juniper.c.
import { Direction } from '../batch.js';
import { Skip } from '../skip-reasons.js';
import { afterEtherType, ethernet, EtherType, LLC } from './ethernet.js';
import { ciscoHdlc, serial } from './serial.js';
import { type Layer, read16, read32 } from './walk.js';

/** "MGC". */
const MAGIC = 0x4d4743;
const Flag = { in: 1, noLinkHeader: 2, extensions: 0x80 } as const;
/** Junos numbers a payload by what it was and what it has become: 3 is IPv4 that has lost its label. */
const IP_PAYLOADS = [2, 3, 6, 7];
const MPLS_PAYLOADS = [4, 5, 8];
const llc: Layer = (walk, at) => afterEtherType(walk, at, LLC);
/** From 200 on, the payload is a whole frame (Wireshark's packet-juniper.h). 203 is LLC with SNAP. */
const FRAME_PAYLOADS: Record<number, Layer | undefined> = {
  200: serial,
  202: llc,
  203: llc,
  204: ethernet,
  208: ciscoHdlc,
};

export const hasJuniperMagic = (bytes: Uint8Array, at: number): boolean => read32(bytes, at) >>> 8 === MAGIC;

/** The magic number, flags and any extensions. Then comes a frame of `link`, or a payload's number and the payload. */
export function juniper(link: Layer): Layer {
  return (walk, start) => {
    const { bytes, end } = walk;
    if (start + 6 > end) return Skip.cutOff;
    if (!hasJuniperMagic(bytes, start)) return Skip.juniper;
    const flags = bytes[start + 3];
    const at = start + 4 + (flags & Flag.extensions ? 2 + read16(bytes, start + 4) : 0);
    walk.direction = flags & Flag.in ? Direction.in : Direction.out;
    if (at + 4 > end) return Skip.cutOff;
    if (!(flags & Flag.noLinkHeader)) return link(walk, at);
    // In the router's own byte order.
    const payload = bytes[at] | bytes[at + 3];
    if (MPLS_PAYLOADS.includes(payload)) return afterEtherType(walk, at + 4, EtherType.mpls);
    if (IP_PAYLOADS.includes(payload)) return at + 4;
    return FRAME_PAYLOADS[payload]?.(walk, at + 4) ?? Skip.juniperPayload(payload);
  };
}
