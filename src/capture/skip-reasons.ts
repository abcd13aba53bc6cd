// Why a frame holds no IP packet. A reason is a negative number, so that a decoder can return it in place of an offset.
import { numberedLinkType } from './link-types.js';

const ETHER_TYPE_NAMES: Record<number, string | undefined> = {
  0x0806: 'ARP',
  0x0842: 'Wake-on-LAN',
  0x8035: 'RARP',
  0x8137: 'IPX',
  0x8808: 'Ethernet flow control',
  0x8809: 'LACP',
  0x8863: 'PPPoE discovery',
  0x888e: 'EAPOL',
  0x88cc: 'LLDP',
  0x88e5: 'MACsec',
  0x88f7: 'PTP',
  0x88fb: 'HSR or PRP supervision',
  0x9000: 'Ethernet loopback',
};

const PPP_NAMES: Record<number, string | undefined> = {
  0x002d: 'PPP compressed TCP',
  0x003d: 'PPP multilink',
  0x00fd: 'PPP compressed or encrypted',
  0x8021: 'PPP IPCP',
  0x8057: 'PPP IPv6CP',
  0xc021: 'PPP LCP',
  0xc023: 'PPP PAP',
  0xc223: 'PPP CHAP',
};

const WIRELESS_TYPES = ['management', 'control', 'data', 'extension'];

const describers: ((value: number) => string)[] = [];
const hex = (value: number, digits: number): string => `0x${value.toString(16).padStart(digits, '0')}`;

/** Reasons that differ by a 16-bit number from the frame. */
function family(describe: (value: number) => string): (value: number) => number {
  const base = (describers.push(describe) - 1) << 16;
  return (value) => ~(base | value);
}

const single = (name: string): number => family(() => name)(0);

export const Skip = {
  cutOff: single('cut off before any IP header'),
  ipVersion: single('IP version other than 4 or 6'),
  badHeader: single('impossible length in a link header'),
  badFcs: single('bad frame check sequence'),
  tooDeep: single('frames nested too deeply'),
  arp: single('ARP'),
  mpls: single('MPLS with neither IP nor Ethernet'),
  pppoeDiscovery: single('PPPoE discovery'),
  slarp: single('Cisco SLARP'),
  erspan: single('ERSPAN of an unknown version or frame type'),
  wirelessNoData: single('802.11 null data'),
  wirelessEncrypted: single('802.11 encrypted'),
  wirelessFragment: single('802.11 later fragment'),
  wirelessType: family((type) => `802.11 ${WIRELESS_TYPES[type]}`),
  ppp: family((protocol) => PPP_NAMES[protocol] ?? `PPP protocol ${hex(protocol, 4)}`),
  stp: single('STP'),
  cdp: single('CDP'),
  netlink: single('netlink'),
  etherType: family((type) => ETHER_TYPE_NAMES[type] ?? `EtherType ${hex(type, 4)}`),
  llc: family((accessPoint) => `LLC ${hex(accessPoint, 2)}`),
  snap: family((protocol) => `SNAP ${hex(protocol, 4)}`),
  linuxProtocol: family((protocol) => `Linux protocol ${hex(protocol, 4)}`),
  addressFamily: family((number) => `address family ${number}`),
  linkType: family(numberedLinkType),
  blocked: single('blocked by pf on its way out'),
  juniper: single('no Juniper header'),
  juniperPayload: family((number) => `Juniper payload ${number}`),
  mirrorForm: single('TZSP or GENEVE of an unknown version or frame type'),
  collector: single("a collector's housekeeping, or a later fragment sent to it"),
  notMirrored: single("not mirrored, in a mirror's capture"),
};

const names = new Map<number, string>();

export function reasonName(reason: number): string {
  let name = names.get(reason);
  if (name === undefined) names.set(reason, (name = describers[~reason >> 16](~reason & 0xffff)));
  return name;
}

const MACSEC = 0x88e5;
const ARP_REASONS = [Skip.arp, Skip.etherType(0x0806)];
/** The frames with which links and switches look after themselves. */
const HOUSEKEEPING = new Set([
  ...[0, Skip.arp, Skip.pppoeDiscovery, Skip.slarp, Skip.wirelessNoData, Skip.stp, Skip.cdp, Skip.netlink, Skip.badFcs],
  ...[Skip.blocked, Skip.collector, ...[0, 1].map(Skip.wirelessType)],
  // IS-IS, and Cisco's DTP, VTP and UDLD.
  ...[Skip.llc(0xfe), ...[0x2004, 0x2003, 0x0111].map(Skip.snap)],
  ...Object.keys(ETHER_TYPE_NAMES)
    .map(Number)
    .filter((type) => type !== MACSEC)
    .map(Skip.etherType),
  // RFC 1661 §2: protocols from 0x8000 on are for control.
  ...Object.keys(PPP_NAMES)
    .map(Number)
    .filter((protocol) => protocol >= 0x8000)
    .map(Skip.ppp),
]);

export const isArp = (reason: number): boolean => ARP_REASONS.includes(reason);

/** Whether a frame that was skipped may yet hold an IP packet, in a form that is not read. */
export const mayHideIp = (reason: number): boolean => !HOUSEKEEPING.has(reason);
