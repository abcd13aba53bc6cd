// A group of packets as a tcpdump filter, a Wireshark filter and an nftables rule.
import { NO_LABEL } from '../../archive/accounts.js';
import { Protocol } from '../../digest/ip-layout.js';
import { layoutOf } from '../../digest/key.js';
import { formatAddress, formatMac, formatPrefix, networkOf, parsePrefix } from '../../topology/address.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { Cell, Form } from './counter.js';
import { ANY, At, KINDS, type TrafficKind } from './traits.js';

/** One condition in each language. An empty one is not needed there, or cannot be said. */
type Condition = [tcpdump: string, wireshark: string, nftables: string];

/** RFC 9293 §3.1: of the flags SYN, RST and ACK, those that are looked at, and those of them that are set. */
const TCP_FLAGS: Partial<Record<TrafficKind, [mask: string, set: string]>> = {
  syn: ['0x16', '0x02'],
  'syn-ack': ['0x16', '0x12'],
  reset: ['0x04', '0x04'],
  tcp: ['0x06', '0x00'],
};
const ICMP_TYPES: Partial<Record<TrafficKind, [ipv4: number[], ipv6: number[]]>> = {
  ping: [[8], [128]],
  'ping-reply': [[0], [129]],
  'icmp-error': [
    [3, 4, 5, 11, 12],
    [1, 2, 3, 4],
  ],
};
/** What Linux allows in an interface's name, less all that means something to nft or a shell. */
const SAFE_INTERFACE = /^[\w.@:/-]{1,15}$/;

const anyOf = (terms: string[], or: string): string => (terms.length > 1 ? `(${terms.join(` ${or} `)})` : terms[0]);

/** Nothing if the packets differ in that trait, or in one that it depends on. */
function conditionOf({ traits, key }: Form, at: At): Condition | undefined {
  const [version, protocol, value] = [traits[At.version], traits[At.protocol], traits[at]];
  if (value === ANY) return undefined;
  const isIpv4 = version === 4;
  const [ip, field] = isIpv4 ? ['ip', 'ip'] : ['ip6', 'ipv6'];
  const name = protocol === Protocol.tcp ? 'tcp' : protocol === Protocol.udp ? 'udp' : undefined;
  // libpcap finds the header that follows IPv4's by itself, but not the one that follows IPv6's.
  const load = (header: string, offset: number, size = ''): string =>
    isIpv4 ? `${header}[${offset}${size}]` : `ip6[${40 + offset}${size}]`;
  const kind: TrafficKind | undefined = KINDS[traits[At.kind]];
  switch (at) {
    case At.version:
      return [ip, field, `meta nfproto ipv${version}`];
    case At.protocol:
      // Wireshark also looks inside the packet that an ICMP error quotes.
      if (name && kind !== 'fragment')
        return [name, `${name} && !${isIpv4 ? 'icmp' : 'icmpv6'}`, `meta l4proto ${name}`];
      if (value === Protocol.icmp && isIpv4 && kind !== 'fragment') return ['icmp', 'icmp', 'meta l4proto icmp'];
      return [`${ip} proto ${value}`, isIpv4 ? `ip.proto == ${value}` : '', `meta l4proto ${value}`];
    case At.kind: {
      const [flags, types] = [TCP_FLAGS[kind], ICMP_TYPES[kind]?.[Number(!isIpv4)]];
      const icmp = isIpv4 ? 'icmp' : 'icmpv6';
      if (flags) {
        const test = `& ${flags[0]} == ${flags[1]}`;
        return [`${load('tcp', 13)} ${test}`, `tcp.flags ${test}`, `tcp flags ${test}`];
      }
      if (types) {
        const tests = (subject: string): string[] => types.map((type) => `${subject} == ${type}`);
        const nftables = `${icmp} type { ${types.join(', ')} }`;
        return [anyOf(tests(load('icmp', 0)), 'or'), anyOf(tests(`${icmp}.type`), '||'), nftables];
      }
      if (kind !== 'fragment') return undefined;
      // Linux may have put the fragments together before a rule sees them.
      return isIpv4
        ? ['ip[6:2] & 0x3fff != 0', '(ip.flags.mf == 1 || ip.frag_offset > 0)', '']
        : ['ip6[6] == 44', 'ipv6.fraghdr', ''];
    }
    case At.destination:
    case At.source: {
      const [side, packet] = [at === At.source ? 'src' : 'dst', layoutOf(key)];
      const address = formatAddress(at === At.source ? packet.source() : packet.destination());
      return [`${side} host ${address}`, `${field}.${side} == ${address}`, `${ip} ${side[0]}addr ${address}`];
    }
    case At.port:
    case At.sourcePort: {
      const side = at === At.port ? 'dst' : 'src';
      return name && [`${side} port ${value}`, `${name}.${side}port == ${value}`, `${name} ${side[0]}port ${value}`];
    }
    case At.bytes:
      return isIpv4
        ? [`ip[2:2] == ${value}`, `ip.len == ${value}`, '']
        : [`ip6[4:2] == ${value - 40}`, `ipv6.plen == ${value - 40}`, ''];
    case At.hopLimit:
      return isIpv4
        ? [`ip[8] == ${value}`, `ip.ttl == ${value}`, '']
        : [`ip6[7] == ${value}`, `ipv6.hlim == ${value}`, ''];
    case At.window:
      return [`${load('tcp', 14, ':2')} == ${value}`, `tcp.window_size_value == ${value}`, ''];
  }
}

const termsOf = (form: Form, places: readonly At[], language: 0 | 1 | 2): string[] =>
  places.flatMap((at) => {
    // An address says which version it is.
    const isImplied =
      at === At.version &&
      [At.destination, At.source].some((each) => places.includes(each) && form.traits[each] !== ANY);
    return (!isImplied && conditionOf(form, at)?.[language]) || [];
  });

/** The traits that say what the packets are and where they go, and are in every filter. */
export const BASE_TRAITS = [At.version, At.protocol, At.kind, At.destination, At.port];

/** The places of the traits that a filter can test. */
export const testable = ({ seen }: Cell, places: readonly At[]): At[] => places.filter((at) => conditionOf(seen, at));

export function filtersOf({ seen, vlanTags }: Cell, places: readonly At[]): { filter: string; displayFilter: string } {
  const plain = termsOf(seen, places, 0).join(' and ');
  let filter = plain;
  for (let tag = 0; tag < vlanTags; tag++) filter = `(${plain}) or (vlan and (${filter}))`;
  return { filter, displayFilter: termsOf(seen, places, 1).join(' && ') };
}

/** For sources that vary: all but those that the nodes really have. */
function strangersTerm(map: NetworkMap, nodes: readonly number[], version: number): string[] {
  const own = nodes
    .filter((node) => !map.isStranger(node))
    .flatMap((node) => [
      ...map.addressesOf(node).map((bytes) => ({ bytes, length: 8 * bytes.length })),
      ...map.topology.nodes[node].prefixes.map((text) => networkOf(parsePrefix(text))),
    ])
    .filter(({ bytes }) => bytes.length === (version === 4 ? 4 : 16));
  return [...new Set(own.map(formatPrefix))].map((prefix) => `${version === 4 ? 'ip' : 'ip6'} saddr != ${prefix}`);
}

/**
 * A whole table for `nft -f`, which drops the forged packets as they arrive, before any NAT. Nothing if it could not
 * tell them from a neighbour's honest ones.
 */
export function ruleOf(
  map: NetworkMap,
  origin: number,
  { sent }: Cell,
  { router, interface: at, mac }: Cell['entries'][number],
): string | undefined {
  const { name = '', index } = map.topology.nodes[router].interfaces[at] ?? {};
  const neighbours = at < 0 ? [] : map.neighboursOf(router, at, true).map(({ node }) => node);
  const isAlone = neighbours.length === 1 && neighbours[0] === origin;
  // A capture of all interfaces gives only their indexes, after which discovery names them.
  const port = name === `if${index}` ? [`iif ${index}`] : SAFE_INTERFACE.test(name) ? [`iifname "${name}"`] : [];
  // A sender can change its MAC address, so that is used only where the port does not single it out.
  const sender = mac !== NO_LABEL && !(isAlone && port.length > 0) ? [`ether saddr ${formatMac(mac)}`] : [];
  const suspects = sender.length > 0 ? [origin] : neighbours;
  const version = sent.traits[At.version];
  const source = sent.traits[At.source] === ANY ? strangersTerm(map, suspects, version) : termsOf(sent, [At.source], 2);
  const isAnothers = sent.traits[At.source] !== ANY && suspects.some((node) => map.hasSource(node, sent.key));
  if (port.length + sender.length === 0 || isAnothers || source.length + sender.length === 0) return undefined;
  const terms = [
    ...port,
    ...sender,
    ...source,
    ...termsOf(sent, source.length > 0 ? BASE_TRAITS.slice(1) : BASE_TRAITS, 2),
  ];
  return `table inet bloomtrace { chain forged { type filter hook prerouting priority raw; ${terms.join(' ')} drop; }; }`;
}
