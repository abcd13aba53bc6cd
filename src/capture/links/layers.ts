// Which header each link type starts with. To read another link type, add it to the table.
import { Direction, type PacketBatch } from '../batch.js';
import { LinkType } from '../link-types.js';
import { Skip } from '../skip-reasons.js';
import { enc, loopback, pflog, rawOrLoopback } from './bsd.js';
import { unwrapErspan } from './erspan.js';
import { afterEtherType, ethernet, EtherType, MAX_DEPTH, pppoe } from './ethernet.js';
import { juniper } from './juniper.js';
import { cooked, cooked2, nflog } from './linux.js';
import { ciscoHdlc, serial, serialWithDirection } from './serial.js';
import { findCarrier, unwrapCarrier } from './udp-mirrors.js';
import { type Layer, type LinkWalk, readLittle16, readLittle32 } from './walk.js';
import { radiotap, wireless } from './wireless.js';

/** Apple's bsd/net/pktap.h: length, record type, link type (4 bytes each), interface name, flags (4), and more. */
const PKTAP_NAME_BYTES = 24;
const PKTAP_LEAST_BYTES = 40;
/** Its first version had 108 bytes, and later ones have a few dozen more. */
const PktapUsualBytes = { least: 108, most: 512 } as const;
const PKTAP_PACKET_RECORD = 1;
/** By the two low bits of its flags. */
const PKTAP_DIRECTIONS = [Direction.unknown, Direction.in, Direction.out, Direction.unknown];

const raw: Layer = (_walk, at) => at;

function pktap(walk: LinkWalk, at: number): number {
  const { bytes, end } = walk;
  if (at + PKTAP_LEAST_BYTES > end) return Skip.cutOff;
  const length = readLittle32(bytes, at);
  if (length < PKTAP_LEAST_BYTES) return Skip.badHeader;
  if (at + length > end) return Skip.cutOff;
  if (++walk.depth > MAX_DEPTH) return Skip.tooDeep;
  walk.nameInterface(at + 12, PKTAP_NAME_BYTES);
  walk.direction = PKTAP_DIRECTIONS[bytes[at + 12 + PKTAP_NAME_BYTES] & 3];
  const linkType = readLittle16(bytes, at + 8);
  return LINK_LAYERS.get(linkType)?.(walk, at + length) ?? Skip.linkType(linkType);
}

/** macOS saves pktap under a link type that anyone may use for anything, so the header has to look the part. */
function mayBePktap(walk: LinkWalk, at: number): number {
  const { bytes, end } = walk;
  const length = at + PKTAP_LEAST_BYTES <= end ? readLittle32(bytes, at) : 0;
  const isUsual = length >= PktapUsualBytes.least && length <= PktapUsualBytes.most;
  const isPktap = isUsual && readLittle32(bytes, at + 4) === PKTAP_PACKET_RECORD && readLittle16(bytes, at + 10) === 0;
  return isPktap ? pktap(walk, at) : Skip.linkType(LinkType.applePktap);
}

export const LINK_LAYERS: ReadonlyMap<number, Layer> = new Map<number, Layer>([
  [LinkType.ethernet, ethernet],
  [LinkType.cooked, cooked],
  [LinkType.cooked2, cooked2],
  [LinkType.nflog, nflog],
  [LinkType.loopback, loopback],
  [LinkType.openBsdLoopback, loopback],
  [LinkType.enc, enc],
  [LinkType.pflog, pflog],
  [LinkType.pktap, pktap],
  [LinkType.applePktap, mayBePktap],
  [LinkType.juniperEthernet, juniper(ethernet)],
  [LinkType.juniperPppoe, juniper(ethernet)],
  [LinkType.juniperPpp, juniper(serial)],
  [LinkType.juniperHdlc, juniper(serial)],
  [LinkType.ppp, serial],
  [LinkType.pppInHdlc, serial],
  [LinkType.pppWithDirection, serialWithDirection],
  [LinkType.pppoe, pppoe],
  [LinkType.ciscoHdlc, ciscoHdlc],
  [LinkType.wireless, wireless],
  [LinkType.radiotap, radiotap],
  [LinkType.raw, raw],
  [LinkType.ipv4, raw],
  [LinkType.ipv6, raw],
  [LinkType.mpls, (walk, at) => afterEtherType(walk, at, EtherType.mpls)],
  [LinkType.rawOrLoopback, rawOrLoopback],
  [LinkType.openBsdEnc, enc],
  [LinkType.openBsdRaw, raw],
]);

/** Walks all the headers of a row's frame. */
export function findIp(layer: Layer, walk: LinkWalk, batch: PacketBatch, row: number): number {
  const outer = layer(walk, walk.begin(batch, row));
  if (!batch.isMirror) return batch.hasErspan ? unwrapErspan(walk, outer) : outer;
  // Only once, since the mirrored link may itself carry a tunnel.
  const udp = findCarrier(walk, outer);
  const at = unwrapErspan(walk, udp < 0 ? outer : unwrapCarrier(walk, outer, udp));
  if (walk.isMirrored) return at;
  walk.forgetLink();
  return udp;
}
