// What origins sent, in words, and the filters and rules for it.
import { table } from '../io/terminal.js';
import { counted, formatCount } from '../io/units.js';
import type { OriginCount, ReplyCount, TraceResult } from '../trace/explain/result.js';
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

export const enteredText = ({ entries = [] }: Pick<ReplyCount, 'entries'>): string =>
  entries.map((entry) => `${entry.router} ${entry.interface}`.trim()).join(', ') || '-';

function othersText({ otherPackets }: TrafficGroup): string {
  if (otherPackets === null) return 'What else the filters match was not counted';
  return `The filters match ${otherPackets === 0 ? 'no other packet' : counted(otherPackets, 'other packet')} of the capture`;
}

/** What to do about one group of packets. */
export interface Recipe {
  title: string;
  detail: string;
  /** Filters and rules, each with what it is for. */
  rows: [label: string, text: string][];
  hasRules: boolean;
}

const ruleRows = (rules: TrafficGroup['rules'] = []): Recipe['rows'] =>
  rules.map(({ router, nftables }) => [`nftables on ${router}`, nftables]);

export const recipeOf = ({ count, group }: Shown): Recipe => ({
  title: `${count.origin}, ${sentText(group)}`,
  detail: othersText(group),
  rows: [['tcpdump', group.filter], ['Wireshark', group.displayFilter], ...ruleRows(group.rules)],
  hasRules: !!group.rules?.length,
});

/** For the forgers of requests, and then for the groups that stand out. */
export function recipesOf({ origins, replies }: TraceResult): Recipe[] {
  const ofRequests = (replies?.forgers ?? []).flatMap(({ node, entries, rules = [] }) => {
    const detail = `They entered at ${enteredText({ entries })}`;
    return entries?.length
      ? { title: `${node}, forged requests`, detail, rows: ruleRows(rules), hasRules: rules.length > 0 }
      : [];
  });
  return [...ofRequests, ...standingOut(origins).map(recipeOf)];
}

/** Each takes five lines. */
const MOST_IN_TEXT = 5;

export function recipeLines(result: TraceResult): string[] {
  const all = recipesOf(result);
  const shown = all.slice(0, MOST_IN_TEXT);
  return [
    ...shown.flatMap(({ title, detail, rows }) => [
      '',
      `${title}. ${detail}${rows.length > 0 ? ':' : '.'}`,
      ...table(rows, '  '),
    ]),
    ...(shown.some(({ hasRules }) => hasRules) ? ['', RULE_ADVICE] : []),
    ...(all.length > shown.length ? ['', 'The other groups have their filters and rules in --json and --html.'] : []),
  ];
}
