// What origins sent, in words, and the filters and rules for it.
import { table } from '../io/terminal.js';
import { counted, formatCount } from '../io/units.js';
import type { OriginCount } from '../trace/explain/result.js';
import { MOST_ADDRESSES } from '../trace/traffic/counter.js';
import type { TrafficGroup } from '../trace/traffic/result.js';
import type { TrafficKind } from '../trace/traffic/traits.js';

const KIND_WORDS: Record<TrafficKind, string | undefined> = {
  syn: 'TCP SYNs',
  'syn-ack': 'TCP SYN-ACKs',
  reset: 'TCP resets',
  tcp: 'TCP',
  udp: 'UDP',
  ping: 'pings',
  'ping-reply': 'ping replies',
  'icmp-error': 'ICMP errors',
  fragment: 'fragments',
  other: undefined,
};

export const standingTitle = (origins: readonly OriginCount[]): string =>
  `Forgers and heavy senders${origins.some(({ alone, packets, concern }) => concern && alone < packets) ? ', by the packets that name only them' : ''}`;

export const RULE_ADVICE =
  'No rule has been applied. Before you give one to nft -f, check that the router has an interface of that name.';

export interface Shown {
  count: OriginCount;
  group: TrafficGroup;
}

/** The groups for which an origin stands out, most packets first. */
export function standingOut(origins: readonly OriginCount[]): Shown[] {
  return origins
    .flatMap((count) => (count.traffic ?? []).flatMap((group) => (group.forged || group.heavy ? { count, group } : [])))
    .sort((first, second) => second.group.packets - first.group.packets);
}

export function sentText({ kind, protocol, sourcePort, destination, destinationPort }: TrafficGroup): string {
  const name = protocol?.replace(/^\d/, 'protocol $&').replace(/^[a-z]{2,4}$/, (word) => word.toUpperCase());
  const what = (kind && KIND_WORDS[kind]) ?? name ?? 'other traffic';
  const port = destinationPort === null ? '' : ` port ${destinationPort}`;
  const from = port === '' && sourcePort !== null ? ` from port ${sourcePort}` : '';
  return `${what}${from} to ${destination ?? 'several addresses'}${port}`;
}

export const addressesText = ({ addresses = 0 }: OriginCount): string =>
  formatCount(addresses) + (addresses >= MOST_ADDRESSES ? '+' : '');

export const whyText = ({ forged, claimedSource }: TrafficGroup): string =>
  forged ? `forged ${claimedSource ?? 'several addresses'}` : 'heavy';

/** To a tenth of a second. The dates are given only if they differ. */
export function spanText({ firstTime, lastTime }: TrafficGroup): string {
  const from = firstTime.slice(0, 10) === lastTime.slice(0, 10) ? 11 : 0;
  return [...new Set([firstTime, lastTime].map((time) => time.slice(from, 21)))].join(' to ');
}

export function rateText({ packetsPerSecond: rate }: TrafficGroup): string {
  return rate === null ? '-' : `${rate < 10 ? Number(rate.toPrecision(2)) : formatCount(rate)}/s`;
}

export const enteredText = ({ entries }: TrafficGroup): string =>
  entries.map((entry) => `${entry.router} ${entry.interface}`.trim()).join(', ') || '-';

export function othersText({ otherPackets }: TrafficGroup): string {
  if (otherPackets === null) return 'What else the filters match was not counted';
  return `The filters match ${otherPackets === 0 ? 'no other packet' : counted(otherPackets, 'other packet')} of the capture`;
}

/** Each with what it is for. */
export const recipesOf = ({ filter, displayFilter, rules = [] }: TrafficGroup): [label: string, text: string][] => [
  ['tcpdump', filter],
  ['Wireshark', displayFilter],
  ...rules.map(({ router, nftables }): [string, string] => [`nftables on ${router}`, nftables]),
];

export function recipeLines(shown: readonly Shown[]): string[] {
  return shown.flatMap(({ count, group }) => [
    '',
    `${count.origin}, ${sentText(group)}. ${othersText(group)}:`,
    ...table(recipesOf(group), '  '),
  ]);
}
