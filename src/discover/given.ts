// Binds the taps to a topology that was given: as it says itself, by the files' names, or else by what is in them.
import { basename } from 'node:path';
import { Direction } from '../capture/batch.js';
import { steadyClock } from '../capture/clock.js';
import { InputError } from '../io/errors.js';
import { macNumber } from '../topology/address.js';
import { findInterface, interfaceIndex, nodeIndex } from '../topology/lookup.js';
import type { CapturePlace, LinkEnd, Topology } from '../topology/model.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { CaptureFile } from './files.js';
import type { Findings } from './findings.js';
import { distinct, grouped, sole, sumOf } from './groups.js';
import type { Link } from './links.js';
import { placeNamedBy, refuse, spellingsOf } from './named-places.js';
import { stemOf, type NamedEnd } from './names.js';
import type { Station } from './stations.js';
import { lackedBy, lendersOf, TapUses } from './tap-uses.js';
import type { Tap } from './taps.js';
import { someOf } from './words.js';

function listedFor({ captures = [] }: Topology, { path }: CaptureFile): CapturePlace[] {
  return captures.filter(({ file }) => file === path || file === basename(path) || path.endsWith(`/${file}`));
}

/** For entries of the topology's `captures` that match no file. The list plays no part if the user bound every file. */
export function unmatchedWarnings(topology: Topology, files: readonly CaptureFile[]): string[] {
  if (files.every(({ isExplicit }) => isExplicit)) return [];
  const matched = new Set(files.flatMap((file) => listedFor(topology, file)));
  const names = distinct((topology.captures ?? []).flatMap((entry) => (matched.has(entry) ? [] : entry.file)));
  if (names.length === 0) return [];
  return [
    `the topology's "captures" lists ${someOf(names)}, but no such file was given; check the spelling, or add it to the command`,
  ];
}

export function placeOf(topology: Topology, { node, interface: name }: NamedEnd): { node: number; interface?: number } {
  const index = nodeIndex(topology, node, 'router');
  return { node: index, interface: name === undefined ? undefined : interfaceIndex(topology, index, name) };
}

/** Gives each file the topology's own names for where it was taken, and that place's clock. */
export function placeFiles(topology: Topology, files: readonly CaptureFile[]): void {
  const { nodes } = topology;
  for (const file of files) {
    const places = file.isExplicit ? [] : listedFor(topology, file);
    const { at, direction, mirror } = places.find(({ part }) => part === undefined) ?? {};
    if (places.length > 0) {
      const owner = at && { node: nodes[at.node].name, interface: nodes[at.node].interfaces[at.interface ?? -1]?.name };
      Object.assign(file, { hint: { owner, direction }, isExplicit: !!at, isListed: true, isMirror: mirror });
    } else if (!file.isExplicit) {
      const [named, [first, ...rest]] = [placeNamedBy(topology, file.path), stemOf(file.path).split('.')];
      // A router's name with a wrong interface is a slip, which no guess should hide.
      if (!named && nodes.some(({ name, kind }) => name === first && kind === 'router'))
        refuse(topology, file.path, [first, ...rest]);
      const { owner, ends, direction: way } = file.hint;
      const isKnown = nodes.some(
        ({ name, interfaces }) => name === owner?.node && findInterface(interfaces, owner.interface ?? '') >= 0,
      );
      file.hint = named ?? (isKnown ? { owner, direction: way } : { ends, direction: way });
    }
    if (!file.hint.owner) continue;
    const place = placeOf(topology, file.hint.owner);
    const { name, kind, records, interfaces, clockOffsetUs } = nodes[place.node];
    if (kind === 'host' && !records && !file.isListed && !file.isInFolder && (file.isStream || files.length === 1))
      throw new InputError(`${file.path}: ${name} is a host; give a host's capture to trace --capture`);
    const port = interfaces.at(place.interface ?? Infinity);
    file.hint = { ...file.hint, owner: { node: name, interface: port?.name } };
    file.clock = steadyClock(port?.clockOffsetUs ?? clockOffsetUs);
  }
}

/** Knows which of the topology's interfaces the taps and stations are. */
export class Places {
  constructor(
    readonly map: NetworkMap,
    readonly findings: Findings,
  ) {}

  /** The interface that a tap's file, and its part of that file, are named for. */
  namedEnd({ files: [{ hint }], part }: Tap): LinkEnd | undefined {
    if (!hint.owner) return undefined;
    const { node, interface: bound } = placeOf(this.map.topology, hint.owner);
    const { interfaces, kind } = this.map.topology.nodes[node];
    const byPart =
      typeof part === 'string'
        ? findInterface(interfaces, part)
        : interfaces.findIndex(({ index }) => part !== undefined && index === part);
    const at = bound ?? (kind === 'host' && interfaces.length === 1 ? 0 : byPart);
    return at < 0 ? undefined : { node, interface: at };
  }

  /** The interfaces on the topology's link that a link of taps is. */
  endsOn(link: Link): LinkEnd[] {
    const { map, findings } = this;
    const packetsOf = ({ sent, received }: Station): number => sumOf([...sent, ...received], ({ packets }) => packets);
    const isRouter = (station: Station): number => Number(findings.boxes.of(station).stations.length > 1);
    const stations = (findings.stations.on.get(link) ?? []).toSorted(
      (a, b) => isRouter(b) - isRouter(a) || packetsOf(b) - packetsOf(a),
    );
    const first =
      link.taps.map((tap) => this.namedEnd(tap)).find(Boolean) ??
      stations.map((station) => sole(this.endsOf(station))).find(Boolean) ??
      link.taps.map(({ hint }) => hint.ends && this.endBetween(...hint.ends)).find(Boolean);
    const isShared = stations.filter(({ isSilent }) => !isSilent).length > 2;
    return first ? [first, ...map.neighboursOf(first.node, first.interface, isShared)] : [];
  }

  /** The stations on a link that are an interface of the topology. */
  stationsOf(end: LinkEnd, link: Link): Station[] {
    const { boxes, stations, ports } = this.findings;
    const here = (stations.on.get(link) ?? []).filter(({ isSilent }) => !isSilent);
    const isIt = (other: LinkEnd | undefined): boolean => other?.node === end.node && other.interface === end.interface;
    const [peer, others] = [this.map.peers[end.node][end.interface], ports.filter((port) => port.link === link)];
    const peers = others.find(({ taps }) => peer && this.namedEnd(taps[0])?.node === peer.node)?.owner;
    const found =
      here.find((station) => this.endsOf(station).some(isIt)) ??
      others.find(({ taps }) => isIt(this.namedEnd(taps[0])))?.owner ??
      here.find((station) => boxes.of(station).name === this.map.nameOf(end.node)) ??
      (peers && sole(here.filter((station) => boxes.of(station) !== boxes.of(peers))));
    return found ? boxes.of(found).on(link) : [];
  }

  /** By its MAC address, or else by an address that the topology gives to no interface with another. */
  private endsOf(station: Station): LinkEnd[] {
    const byMac = station.macs.flatMap((mac) => this.map.placesOf(mac) ?? []);
    if (byMac.length > 0) return byMac;
    const { addresses } = this.findings.boxes.identityOf([station]);
    return this.map.topology.nodes.flatMap(({ interfaces }, node) =>
      interfaces.flatMap((port, at) =>
        !(macNumber(port.mac) >= 0 && station.macs.length > 0) &&
        port.addresses.some((each) => addresses.includes(each.split('/')[0]))
          ? { node, interface: at }
          : [],
      ),
    );
  }

  private endBetween(near: NamedEnd, far: NamedEnd): LinkEnd | undefined {
    const { nodes } = this.map.topology;
    const [node, other] = [near, far].map((end) => nodes.findIndex(({ name }) => name === end.node));
    const towards = [...(nodes[node]?.interfaces.keys() ?? [])].filter(
      (at) => this.map.peers[node][at]?.node === other,
    );
    const at =
      sole(towards) ??
      towards.find((each) => spellingsOf(nodes[node].interfaces[each].name).includes(near.interface ?? ''));
    return at === undefined ? undefined : { node, interface: at };
  }
}

function useAsListed(places: Places, uses: TapUses, tap: Tap, link: Link | undefined): void {
  const stationsOf = (end: LinkEnd): Station[] => (link ? places.stationsOf(end, link) : []);
  // A merged file is listed once for all its links.
  const isHere = (end: LinkEnd): boolean => !tap.isSplit || stationsOf(end).length > 0;
  const own = (end: LinkEnd): Tap[] =>
    link?.taps.filter((each) => String(places.namedEnd(each)?.node) === String(end.node)) ?? [];
  for (const { part, at, for: others = [], across = [] } of listedFor(places.map.topology, tap.files[0])) {
    if (part !== undefined && String(part) !== String(tap.part)) continue;
    const use = uses.of(tap);
    if (at && part !== undefined)
      use.at = {
        ...at,
        stations: at.interface === undefined ? [] : stationsOf({ node: at.node, interface: at.interface }),
      };
    for (const end of others.filter(isHere))
      use.for.push({ ...end, stations: stationsOf(end), only: lackedBy(own(end), stationsOf(end)) });
    for (const [seenBy, end] of across)
      if (isHere(seenBy)) use.across.push({ ...end, seenBy, stations: stationsOf(seenBy) });
  }
}

/**
 * A router with no capture of its own stays a gap while all the files are named for others, since another run may
 * record it. `miswired` interfaces borrow nothing.
 */
export function usesIn(places: Places, miswired: readonly LinkEnd[]): TapUses {
  const { map, findings } = places;
  const { nodes } = map.topology;
  const uses = new TapUses();
  const linkOf = new Map(findings.links.flatMap((link) => link.taps.map((tap) => [tap, link])));
  for (const tap of findings.taps) {
    const [[{ hint, isListed }], link, end] = [tap.files, linkOf.get(tap), places.namedEnd(tap)];
    if (hint.owner)
      uses.of(tap).at = {
        ...placeOf(map.topology, hint.owner),
        stations: end && link ? places.stationsOf(end, link) : [],
      };
    if (isListed) useAsListed(places, uses, tap, link);
  }
  const captured = grouped(
    [...uses].flatMap(([tap, { at }]) => (at ? { tap, at } : [])),
    ({ at }) => at.node,
  );
  const ports = grouped(findings.ports, ({ link }) => link);
  for (const link of findings.links.filter(({ taps }) => !taps.some(({ files }) => files[0].isListed))) {
    const ends = places.endsOn(link);
    const isFree = (tap: Tap): boolean => !uses.get(tap)?.at;
    const isOpen = link.taps.some(isFree) || ![...captured.keys()].some((node) => nodes[node].records);
    if (ends.some((end) => miswired.some((each) => each.node === end.node && each.interface === end.interface)))
      continue;
    for (const { node, interface: at } of ends.filter(
      (end) => nodes[end.node].records && (isOpen || captured.has(end.node)),
    )) {
      const stations = places.stationsOf({ node, interface: at }, link);
      const named = captured.get(node) ?? [];
      if (named.some((each) => each.at.interface === undefined)) continue;
      const own = named.flatMap((each) => (each.at.interface === at ? each.tap : []));
      const found = (own.length > 0 ? [] : (ports.get(link) ?? [])).flatMap(({ owner, taps }) =>
        owner && stations.includes(owner) ? taps.filter(isFree) : [],
      );
      for (const tap of found) uses.of(tap).at = { node, interface: at, stations };
      const held = distinct([...own, ...found]);
      const only = lackedBy(held, stations);
      // A file that is empty, or is named for the other direction, speaks for itself.
      if (
        own.length > 0 &&
        (only === Direction.unknown || own.some(({ hint }) => hint.direction && Direction[hint.direction] === only))
      )
        continue;
      for (const tap of lendersOf(link, stations, findings.stations, held))
        uses.of(tap).for.push({ node, interface: at, stations, only });
    }
  }
  return uses;
}
