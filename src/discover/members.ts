// Which boxes become nodes of the network, of what kind, and which of them keep records.
import { counted, formatCount } from '../io/units.js';
import { Box } from './boxes.js';
import type { Findings } from './findings.js';
import { distinct, grouped, sumOf } from './groups.js';
import type { Link } from './links.js';
import { isRouterName } from './names.js';
import type { Port } from './owners.js';
import type { Station } from './stations.js';
import { pathsOf } from './words.js';

/** More senders than this with nothing but a MAC address are a flood of forged ones. A trace names them unlisted. */
const MOST_NAMELESS = 64;
/** A /22 full of hosts. A sender can announce any number more, and each would slow every trace through that link. */
const MOST_ON_A_LINK = 1024;
/** Each host that records from another's capture reads all of it. So on one link only the busiest do. */
const MOST_RECORDING_HOSTS = 16;

export interface Member {
  box: Box;
  /** Its stations that are listed, by link. */
  ends: Map<Link, Station[]>;
  /** The captures that were taken on it. */
  ports: Port[];
  kind: 'router' | 'host';
  records: boolean;
}

/** A sender may use the MAC address of a node on another link. It is listed only where a router delivers to it. */
function borrowedMacs({ stations, boxes }: Findings): Set<Station> {
  const served = new Set(
    boxes.ways.flatMap(({ into, outOf, passages }) => [
      into,
      outOf,
      ...passages.map(({ departure }) => stations.endOf(departure, 'to')),
    ]),
  );
  const holders = grouped(
    stations.all.flatMap((station) => station.macs.map((mac) => ({ mac, station }))),
    ({ mac }) => mac,
  );
  const isOwner = (station: Station): boolean => station.taps.length > 0 || boxes.of(station).name !== undefined;
  return new Set(
    [...holders.values()].flatMap((all) =>
      all.some(({ station }) => served.has(station))
        ? all.flatMap(({ station }) =>
            served.has(station) || isOwner(station) || boxes.of(station).stations.length > 1 ? [] : station,
          )
        : [],
    ),
  );
}

function listedStations(findings: Findings, doubts: string[]): Set<Station> {
  const { stations, boxes, ports } = findings;
  const borrowed = borrowedMacs(findings);
  const owners = new Set(ports.flatMap(({ owner }) => owner ?? []));
  const portsOn = grouped(ports, ({ link }) => link);
  const names = new Set(boxes.all.map(({ name }) => name));
  return new Set(
    [...stations.on].flatMap(([link, here]) => {
      const its = portsOn.get(link) ?? [];
      // One of the stations is the named router's own, and would be listed as a host.
      const stray = its.find(
        ({ owner, named, taps }) =>
          !owner && named && (taps[0].isExplicit || (names.has(named.node) && !taps[0].hint.isPromiscuous)),
      );
      if (stray && its.length === 1 && !here.some((station) => boxes.of(station).stations.length > 1)) {
        if (link.lanes.some(({ packets }) => packets > 0))
          doubts.push(
            `nothing shows which way the packets in ${pathsOf(stray.taps)} went, so its link is left out. Capture each direction apart, with tcpdump -Q, or write the link into a topology`,
          );
        return [];
      }
      const real = here.filter((station) => owners.has(station) || !(station.isSilent || borrowed.has(station)));
      const isNameless = (station: Station): boolean =>
        station.received.length === 0 &&
        !owners.has(station) &&
        !boxes.of(station).stations[1] &&
        !station.sent.some(({ asksAs, answersFor }) => asksAs.size + answersFor.size > 0);
      const nameless = real.filter(isNameless).length;
      if (nameless > MOST_NAMELESS)
        doubts.push(
          `${counted(nameless, 'MAC address', 'MAC addresses')} in ${pathsOf(link.taps)} only ever sent, and are not listed: they may be forged`,
        );
      const kept = nameless > MOST_NAMELESS ? real.filter((station) => !isNameless(station)) : real;
      if (kept.length <= MOST_ON_A_LINK) return kept;
      doubts.push(
        `${pathsOf(link.taps)} has ${counted(kept.length, 'node')} on one link. Only the ${formatCount(MOST_ON_A_LINK)} that received most are listed, and traces name the others by their MAC addresses`,
      );
      const weightOf = (station: Station): number =>
        owners.has(station) ? Number.MAX_SAFE_INTEGER : sumOf(station.received, ({ packets }) => packets);
      return kept.toSorted((first, second) => weightOf(second) - weightOf(first)).slice(0, MOST_ON_A_LINK);
    }),
  );
}

/** Without a sign of forwarding, its captures may still have missed one. */
function mayBeRouter({ name = '' }: Box, ports: readonly Port[]): boolean {
  const taps = ports.flatMap((port) => port.taps);
  const isByInterface = taps.some(({ files }) => files[0].hint.owner?.interface !== undefined);
  const hasBlindPort =
    ports.length > 1 &&
    ports.some((port) => port.taps.some(({ unread }) => unread > 0) || (isByInterface && !port.owner));
  return taps.some(({ isExplicit }) => isExplicit) || hasBlindPort || (isByInterface && isRouterName(name));
}

/** Every packet needs a record at its link's far end, unless the router that sent it keeps one. */
function addReceivers(members: readonly Member[], { stations, boxes }: Findings, doubts: string[]): void {
  const memberOf = new Map(members.map((member) => [member.box, member]));
  const senderOf = (station: Station | undefined): Member | undefined => station && memberOf.get(boxes.of(station));
  const unrecorded = (ends: Station[]): number =>
    sumOf(
      ends.flatMap(({ received }) => received),
      (lane) => {
        const sender = senderOf(stations.endsOf(lane).from);
        return sender?.records && sender.kind === 'router' ? 0 : lane.packets;
      },
    );
  for (const member of members)
    if (member.kind === 'router') member.records ||= unrecorded([...member.ends.values()].flat()) > 0;
  const hosts = members.flatMap((member) =>
    member.kind === 'host'
      ? [...member.ends].map(([link, ends]) => ({ member, link, packets: unrecorded(ends), ends }))
      : [],
  );
  for (const [link, here] of grouped(
    hosts.filter(({ packets }) => packets > 0),
    (host) => host.link,
  )) {
    // On a router's own capture, frames to an address that never speaks are frames that went nowhere.
    const hasRouter = members.some(({ records, kind, ends }) => records && kind === 'router' && ends.has(link));
    const wanted = here
      .filter(({ ends }) => !hasRouter || ends.some(({ sent }) => sent.length > 0))
      .sort((first, second) => second.packets - first.packets);
    for (const [at, { member }] of wanted.entries())
      member.records ||= at < MOST_RECORDING_HOSTS || member.ports.length > 0;
    const left = wanted.filter(({ member }) => !member.records).length;
    if (left > 0)
      doubts.push(
        `in ${pathsOf(link.taps)}, packets that stay on the LAN can be traced only if they went to one of its ${MOST_RECORDING_HOSTS} busiest hosts, and not to the other ${left}`,
      );
  }
}

export function membersOf(findings: Findings, doubts: string[]): Member[] {
  const { boxes, ports } = findings;
  const listed = listedStations(findings, doubts);
  const byOwner = grouped(ports, ({ owner, named }) => (owner ? boxes.of(owner) : named?.node));
  const members = boxes.all.flatMap((box): Member[] => {
    const ends = grouped(
      box.stations.filter((station) => listed.has(station)),
      ({ link }) => link,
    );
    const isAlongside = ({ taps }: Port): boolean => !taps[0].hint.isPromiscuous;
    const own = [
      ...(byOwner.get(box) ?? []),
      ...((box.name !== undefined && byOwner.get(box.name)?.filter(isAlongside)) || []),
    ];
    const kind = boxes.forwards(box) || mayBeRouter(box, own) ? 'router' : 'host';
    const records = kind === 'router' && (box.name !== undefined || own.length > 0 || ends.size > 1);
    return ends.size > 0 || own.length > 0 ? [{ box, ends, ports: own, kind, records }] : [];
  });
  // A router that only its files' names show, such as a switch that no packet crossed.
  for (const name of distinct(ports.flatMap(({ named }) => named?.node ?? []))) {
    const own = byOwner.get(name) ?? [];
    const isQuiet = own.every(({ link }) => link.lanes.every(({ packets }) => packets === 0));
    if (
      own.length > 0 &&
      !members.some(({ box }) => box.name === name) &&
      (own[0].taps[0].isExplicit || (isQuiet && own[0].named?.interface !== undefined))
    )
      members.push({ box: new Box([], name), ends: new Map(), ports: own, kind: 'router', records: true });
  }
  addReceivers(members, findings, doubts);
  return members;
}
