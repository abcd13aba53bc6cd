/** The numbers by which capture files name a link layer (tcpdump.org's LINKTYPE_ values). */
export const LinkType = {
  loopback: 0,
  ethernet: 1,
  ppp: 9,
  /** Not portable: OpenBSD writes 12 for loopback, 13 for enc and 14 for raw IP. Elsewhere 12 is raw IP. */
  rawOrLoopback: 12,
  openBsdEnc: 13,
  openBsdRaw: 14,
  pppInHdlc: 50,
  pppoe: 51,
  raw: 101,
  ciscoHdlc: 104,
  wireless: 105,
  openBsdLoopback: 108,
  enc: 109,
  cooked: 113,
  pflog: 117,
  radiotap: 127,
  applePktap: 149,
  juniperPppoe: 167,
  juniperEthernet: 178,
  juniperPpp: 179,
  juniperHdlc: 181,
  erf: 197,
  pppWithDirection: 204,
  mpls: 219,
  ipv4: 228,
  ipv6: 229,
  nflog: 239,
  pktap: 258,
  cooked2: 276,
} as const;

const FIRST_USER_TYPE = 147;
const USER_TYPES = 16;

const NAMES: Record<number, string | undefined> = {
  0: 'BSD loopback',
  1: 'Ethernet',
  6: 'Token Ring',
  8: 'SLIP',
  9: 'PPP',
  10: 'FDDI',
  12: 'raw IP or OpenBSD loopback',
  13: 'OpenBSD enc',
  14: 'raw IP',
  50: 'PPP in HDLC',
  51: 'PPPoE',
  100: 'ATM with LLC',
  101: 'raw IP',
  104: 'Cisco HDLC',
  105: '802.11',
  106: 'Linux IP over ATM',
  107: 'Frame Relay',
  108: 'OpenBSD loopback',
  109: 'IPsec enc',
  113: 'Linux cooked v1',
  117: 'pflog',
  119: '802.11 with Prism header',
  127: '802.11 with radiotap',
  163: '802.11 with AVS header',
  167: 'Juniper PPPoE',
  178: 'Juniper Ethernet',
  179: 'Juniper PPP',
  181: 'Juniper HDLC',
  187: 'Bluetooth HCI',
  189: 'Linux USB',
  192: 'PPI',
  195: '802.15.4',
  197: 'ERF',
  201: 'Bluetooth HCI',
  204: 'PPP with direction',
  219: 'MPLS',
  220: 'Linux USB',
  226: 'Solaris ipnet',
  227: 'SocketCAN',
  228: 'raw IPv4',
  229: 'raw IPv6',
  239: 'NFLOG',
  240: 'netANALYZER',
  242: 'IP over InfiniBand',
  249: 'USBPcap',
  252: 'Wireshark exported PDU',
  253: 'netlink',
  258: 'pktap',
  274: 'Ethernet with preamble',
  276: 'Linux cooked v2',
};

export function isUserLinkType(linkType: number): boolean {
  return linkType >= FIRST_USER_TYPE && linkType < FIRST_USER_TYPE + USER_TYPES;
}

function knownName(linkType: number): string | undefined {
  return isUserLinkType(linkType) ? `USER${linkType - FIRST_USER_TYPE}` : NAMES[linkType];
}

/** `Ethernet`, or `link type 999` for one that has no name here. */
export function linkTypeName(linkType: number): string {
  return knownName(linkType) ?? `link type ${linkType}`;
}

/** `link type 147 (USER0)`. */
export function numberedLinkType(linkType: number): string {
  const name = knownName(linkType);
  return name ? `link type ${linkType} (${name})` : `link type ${linkType}`;
}
