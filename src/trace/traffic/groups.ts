// From the counts of what each origin sent to the few groups that describe it, and to who stands out.
import { NO_LABEL } from '../../archive/accounts.js';
import type { PacketInput } from '../../capture/packets.js';
import { layoutOf } from '../../digest/key.js';
import { isService } from '../../digest/services.js';
import { formatTime, SECOND_US } from '../../io/units.js';
import { formatAddress, formatMac } from '../../topology/address.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { OriginCount, ReplyCount, TraceResult } from '../explain/result.js';
import { protocolName } from '../selection.js';
import { countsOf, emptyBins, joinBins } from './bins.js';
import { absorb, bucketOf, type Cell, type Sender, type Senders } from './counter.js';
import { filtersOf, ruleOf } from './filters.js';
import { narrow, type Narrowed } from './narrowing.js';
import type { Timeline, TrafficGroup } from './result.js';
import { ANY, At, KINDS, type TrafficKind } from './traits.js';

/** An origin's groups, both of its forged packets and of its others. What is left makes one more for each IP version. */
const MOST_GROUPS = 3;
/** One address and port gets a group of its own with this share of those packets. */
const OWN_GROUP_SHARE = 0.1;
/**
 * Traffic to one address and port is heavy if it is this share of all that was traced, this many packets, and this
 * fast. Those who sent `part` of it are heavy senders.
 */
const Heavy = { share: 1 / 3, packets: 200, packetsPerSecond: 100, part: 0.01 } as const;
/** What a sender can pour out unasked. Connections that were accepted, replies and backscatter are never heavy. */
const UNASKED_KINDS: readonly TrafficKind[] = ['syn', 'udp', 'ping', 'fragment', 'other'];
/** More rows than this make a timeline too tall to take in. */
const MOST_SERIES = 8;

const packetsIn = (cells: readonly Cell[]): number => cells.reduce((sum, { packets }) => sum + packets, 0);
const mostFirst = (a: Cell, b: Cell): number =>
  b.packets - a.packets || a.firstUs - b.firstUs || a.lastUs - b.lastUs || bucketOf(a) - bucketOf(b);

function groupBy<Item, Name>(items: readonly Item[], nameOf: (item: Item) => Name): Item[][] {
  const groups = new Map<Name, Item[]>();
  for (const item of items) if (!groups.get(nameOf(item))?.push(item)) groups.set(nameOf(item), [item]);
  return [...groups.values()];
}

const cellsOf = ({ buckets }: Sender): Cell[] => [...buckets.values()].flatMap(({ cells }) => [...cells.values()]);

/** No filter or rule can speak of both IP versions' addresses. */
const byVersion = (cells: readonly Cell[]): Cell[] =>
  groupBy(cells, ({ seen }) => seen.traits[At.version]).map((some) => some.reduce(absorb));

function groupsOf(sender: Sender): Cell[] {
  const groups = groupBy(cellsOf(sender), ({ isForged }) => isForged).flatMap((cells) => {
    const least = OWN_GROUP_SHARE * packetsIn(cells);
    const joined = groupBy(cells, (cell) => (cell.packets >= least ? cell : bucketOf(cell)))
      .map((some) => some.reduce(absorb))
      .sort(mostFirst);
    const rest = joined.splice(MOST_GROUPS);
    return [...joined, ...byVersion(rest)];
  });
  return groups.sort(mostFirst);
}

function rateOf({ packets, firstUs, lastUs }: Pick<Cell, 'packets' | 'firstUs' | 'lastUs'>): number | null {
  return lastUs > firstUs ? ((packets - 1) * SECOND_US) / (lastUs - firstUs) : null;
}

function heavyAmong(cells: readonly Cell[], tracedPackets: number): Set<Cell> {
  const isUnasked = ({ seen: { traits } }: Cell): boolean =>
    UNASKED_KINDS.includes(KINDS[traits[At.kind]]) &&
    !(isService(traits[At.sourcePort]) && !isService(traits[At.port]));
  const targets = groupBy(cells.filter(isUnasked), ({ seen }) => seen.traits.slice(0, At.source).join());
  return new Set(
    targets.flatMap((some) => {
      const packets = packetsIn(some);
      const firstUs = some.reduce((first, cell) => Math.min(first, cell.firstUs), Infinity);
      const lastUs = some.reduce((last, cell) => Math.max(last, cell.lastUs), -Infinity);
      const isHeavy =
        packets >= Math.max(Heavy.packets, Heavy.share * tracedPackets) &&
        (rateOf({ packets, firstUs, lastUs }) ?? Infinity) >= Heavy.packetsPerSecond;
      return isHeavy ? some.filter((cell) => cell.packets >= Heavy.part * packets) : [];
    }),
  );
}

/** Where its packets entered, and for forged ones the rules that would drop them there. */
function entriesOf(map: NetworkMap, origin: number, cell: Cell): Required<Pick<TrafficGroup, 'entries' | 'rules'>> {
  const sorted = cell.entries.toSorted((a, b) => a.router - b.router || a.interface - b.interface);
  return {
    entries: sorted.map(({ router, interface: at, mac }) => ({
      router: map.nameOf(router),
      interface: map.topology.nodes[router].interfaces[at]?.name ?? '',
      ...(mac !== NO_LABEL && { mac: formatMac(mac) }),
    })),
    rules: (cell.isForged ? sorted : []).flatMap((entry) => {
      const nftables = ruleOf(map, origin, cell, entry);
      return nftables ? { router: map.nameOf(entry.router), nftables } : [];
    }),
  };
}

/** The requests are in no capture of the victim's, so they get no filters. */
export function addForgersRules(forgers: ReplyCount[], map: NetworkMap, senders: Senders): void {
  const byName = new Map(forgers.map((count) => [count.node, count]));
  for (const [origin, sender] of senders) {
    const cells = byVersion(cellsOf(sender)).sort(mostFirst);
    const rules = cells.flatMap((cell) => entriesOf(map, origin, cell).rules);
    const { entries } = entriesOf(map, origin, cells.reduce(absorb));
    Object.assign(byName.get(map.nameOf(origin)) ?? {}, { entries, rules });
  }
}

function describe(map: NetworkMap, origin: number, cell: Cell, heavy: boolean, found: Narrowed): TrafficGroup {
  const { seen, sent, packets, bytes, isForged: forged } = cell;
  const shared = <Value>(at: At, valueOf: (trait: number) => Value, { traits } = seen): Value | null =>
    traits[at] === ANY ? null : valueOf(traits[at]);
  const { entries, rules } = entriesOf(map, origin, cell);
  return {
    kind: shared(At.kind, (kind) => KINDS[kind]),
    protocol: shared(At.protocol, protocolName),
    source: shared(At.source, () => formatAddress(layoutOf(seen.key).source())),
    sourcePort: shared(At.sourcePort, Number),
    destination: shared(At.destination, () => formatAddress(layoutOf(seen.key).destination())),
    destinationPort: shared(At.port, Number),
    ...{ forged, heavy, packets, bytes, firstTime: formatTime(cell.firstUs), lastTime: formatTime(cell.lastUs) },
    ...(forged && { claimedSource: shared(At.source, () => formatAddress(layoutOf(sent.key).source()), sent) }),
    packetsPerSecond: rateOf(cell),
    entries,
    ...filtersOf(cell, found.places),
    otherPackets: found.otherPackets,
    ...(forged && { rules }),
  };
}

/** `ranked` has the origins that stand out first. */
function timelineOf(map: NetworkMap, ranked: readonly [number, Sender][], standing: number): Timeline {
  const whole = ranked.reduce((bins, [, { timeline }]) => joinBins(bins, timeline, 0), emptyBins());
  const seriesOf = (origin: string | null, some: typeof ranked): Timeline['series'][number] => ({
    origin,
    packets: countsOf(
      some.reduce((bins, [, { timeline }]) => joinBins(bins, timeline), joinBins(emptyBins(), whole, 0)),
    ),
  });
  const named = Math.min(MOST_SERIES, standing || MOST_SERIES);
  return {
    startTime: formatTime(Math.floor(whole.firstUs / whole.stepUs) * whole.stepUs),
    stepUs: whole.stepUs,
    series: [
      ...ranked.slice(0, named).map((each) => seriesOf(map.nameOf(each[0]), [each])),
      ...(ranked.length > named ? [seriesOf(null, ranked.slice(named))] : []),
    ],
  };
}

/** Adds each origin's traffic to a result. `input` is the capture, if it can be read again. */
export async function withTraffic(
  result: TraceResult,
  map: NetworkMap,
  senders: Senders,
  input: PacketInput | undefined,
): Promise<TraceResult> {
  const groups = new Map([...senders].map(([origin, sender]) => [origin, groupsOf(sender)]));
  const heavy = heavyAmong([...groups.values()].flat(), result.summary.traced + result.summary.partial);
  const concernOf = (origin: number): OriginCount['concern'] => {
    const cells = groups.get(origin) ?? [];
    return cells.some(({ isForged }) => isForged) ? 'forger' : cells.some((cell) => heavy.has(cell)) ? 'heavy' : null;
  };
  const places = new Map(result.origins.map(({ origin }, place) => [origin, place]));
  const placeOf = (origin: number): number => places.get(map.nameOf(origin)) ?? 0;
  const ranked = [...senders].sort(
    ([a], [b]) => Number(!concernOf(a)) - Number(!concernOf(b)) || placeOf(a) - placeOf(b),
  );
  const cells = ranked.flatMap(([origin]) => groups.get(origin) ?? []);
  const found = new Map((await narrow(cells, input)).map((each, at) => [cells[at], each]));
  const origins = result.origins.map((count): OriginCount => ({ ...count, addresses: 0, concern: null, traffic: [] }));
  for (const [origin, { addresses }] of ranked) {
    const traffic = (groups.get(origin) ?? []).flatMap((cell) => {
      const narrowed = found.get(cell);
      return narrowed ? describe(map, origin, cell, heavy.has(cell), narrowed) : [];
    });
    Object.assign(origins[placeOf(origin)], { addresses: addresses.size, concern: concernOf(origin), traffic });
  }
  const standing = ranked.filter(([origin]) => concernOf(origin)).length;
  return { ...result, origins, ...(ranked.length > 0 && { timeline: timelineOf(map, ranked, standing) }) };
}
