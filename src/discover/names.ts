// What a capture's file name says of where it was taken. It is only a hint, which the contents may overrule.
import { basename } from 'node:path';

/** With what tcpdump -C, tcpdump -G and dumpcap -b add to rotated files, and a compressor's ending. */
export const ENDING = /\.(?:pcapng|pcap|cap|dmp|dump)(?:[\d._:TZ-]*|[._-].*)$/i;
export const COMPRESSED = /\.(?:gz|zst|zstd|xz|bz2|lz4)$/i;
const DATE_WORD = '(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)';
/** What may follow an interface's name, or a router's: a number or a date. */
export const ROTATION = new RegExp(`^(?:[._ -](?:\\d|${DATE_WORD}[a-z]*[._ -]?\\d).*)?$`, 'i');
/** Narrower, since with no topology the 100 of `eth0.100` and the 1 of `e1-1` must stay in the name. */
const SURE_ROTATION = new RegExp(
  `[._ -](?:\\d{5}|0\\d+$|\\d{4}[._-]\\d\\d[._-]|\\d{0,2}[._-]?${DATE_WORD}[a-z]*[._ -]?\\d).*$`,
  'i',
);
const DIRECTED = /^(.+?)[._-](in|out)(?:[._ -].*|\d*)$/i;

/** `R1_FastEthernet00_to_R2_FastEthernet00`. A node's name may hold underscores, and an interface's does not. */
const GNS3 = /^(.+)_([^_]+)_to_(.+)_([^_]+)$/;
/** `second-1-0` for node 1 and device 0, or `second-n1-i0` from the IP layer. */
const NS3 = /^.+-n?(0|[1-9]\d{0,2})-i?(0|[1-9]\d?)$/;
/** `r2.ge-0.0.1` for ge-0/0/1. Older parts of the capture get one more number. */
const JUNOS = /^(.+?)[._-]((?:ge|xe|et|fe)-\d+)[._-](\d+)[._-](\d+)(?:\.\d+)*$/;
/** `s1-eth1`, as Mininet and bmv2 name interfaces, `pc1_eth0` in Kathará, and `leaf1-e1-1` in containerlab. */
const JOINED = /^(.+?)[_-]((?:eth|ens|enp|eno|em|wlan|br|bond|vlan|tun|ppp|swp|e(?=\d+-\d))\d.*|any)$/;
/** `leaf1-spine1`, as Kathará's users name a link. */
const PAIR = /^([a-z]+\d+)[_-]([a-z]+\d+)$/i;
const DOTTED = /^(\d+(?:\.\d+){3}|.[^.]*)(?:\.(.+))?$/s;

/** Words for a capture, or for a place beside the network, which no node should be blamed under. */
const NO_NODE =
  /^(?:(?:packet)?cap(?:ture)?s?|pcap|trace|(?:tcp)?dump|file|out(?:put)?|test|link|merged|all|wireshark|sniff(?:er)?|monitor|mirror|span|tap)?[\W\d_]*$/i;

export const isSwitchName = (name: string): boolean =>
  /^(?:s|sw|switch|ethernetswitch|hub|bridge|br)[\W\d_]*$/i.test(name);
export const isRouterName = (name: string): boolean =>
  /^(?:r|rtr|router|gw|gateway|fw|firewall|leaf|spine)(?![a-z])/i.test(name);

export interface NamedEnd {
  node: string;
  interface?: string;
}

export interface NameHint {
  /** Where the capture was taken. */
  owner?: NamedEnd;
  direction?: 'in' | 'out';
  /** For a name that gives a link's two ends in place of an owner. */
  ends?: [NamedEnd, NamedEnd];
  /** The owner may be a bystander on a shared segment, as in ns-3's examples. */
  isPromiscuous?: boolean;
}

export const stemOf = (path: string): string => basename(path).replace(COMPRESSED, '').replace(ENDING, '').normalize();

function ownerIn(name: string): NamedEnd | undefined {
  const junos = JUNOS.exec(name);
  if (junos) return { node: junos[1], interface: junos.slice(2).join('/') };
  const [, node = name, port] = JOINED.exec(name) ?? DOTTED.exec(name) ?? [];
  if (NO_NODE.test(node) && !/^\d+(?:\.\d+){3}$/.test(node)) return undefined;
  return { node, interface: port === 'any' || /^\d+$/.test(port) ? undefined : port };
}

export function hintOf(path: string): NameHint {
  const stem = stemOf(path);
  const gns3 = GNS3.exec(stem);
  if (gns3) {
    const [, near, nearPort, far, farPort] = gns3;
    return {
      ends: [
        { node: near, interface: nearPort },
        { node: far, interface: farPort },
      ],
    };
  }
  const [, undirected, word] = DIRECTED.exec(stem) ?? [];
  const name = undirected ?? (stem.replace(SURE_ROTATION, '') || stem);
  const direction = word?.toLowerCase() as NameHint['direction'];
  if (!JOINED.test(name) && !JUNOS.test(name) && !/\.\D/.test(name)) {
    const [ns3, pair] = [NS3.exec(name), PAIR.exec(name)];
    if (ns3) return { owner: { node: `node${ns3[1]}`, interface: `dev${ns3[2]}` }, direction, isPromiscuous: true };
    if (pair && !direction && !pair.slice(1).some((each) => NO_NODE.test(each)))
      return { ends: [{ node: pair[1] }, { node: pair[2] }] };
  }
  return { owner: ownerIn(name), direction };
}
