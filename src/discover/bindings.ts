// What each router is to record from each file. This is all that recording needs to know of discovery.
import { basename } from 'node:path';
import { nameHashOf, type RecordedBinding, type RecordedCapture } from '../archive/head.js';
import { ANY_INTERFACE } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { macNumber } from '../topology/address.js';
import type { CapturePlace, LinkEnd, Topology } from '../topology/model.js';
import type { CaptureFile } from './files.js';
import type { Findings } from './findings.js';
import { distinct, grouped, sole } from './groups.js';
import type { TapUse, TapUser, TapUses } from './tap-uses.js';
import type { Tap } from './taps.js';

export interface Binding extends Pick<CaptureFile, 'path' | 'isStream' | 'bytes' | 'isMirror' | 'firstUs' | 'clock'> {
  router: number;
  /** ANY_INTERFACE if the frames have to say. */
  interface: number;
  /** Of all the frames that it takes, if they have one. */
  direction: Direction;
  /** In a capture of several interfaces, the only one that it takes. */
  part?: string | number;
  /** Unless they are `own`, the directions in the frames' headers are the far end's, or nobody's. */
  headers?: 'own' | 'reversed' | 'ignored';
  /** If given, it takes only the frames from these MAC addresses, which left, and those to them, which came in. */
  macs?: number[];
  /** The interface's own MAC address, if the packets that it forwarded show just one. */
  ownMac?: number;
  /** For frames with no addresses and no direction: the way that packets go, by the hash of their destination. */
  ways?: Map<number, Direction>;
  /** The capture was taken at the link's far end or on the way, or even beyond a gap. */
  borrowed?: 'link' | 'gap';
}

export function ownBinding(
  file: CaptureFile,
  { node, interface: at = ANY_INTERFACE }: Pick<TapUser, 'node' | 'interface'>,
): Binding {
  const { path, isStream, bytes, isMirror, firstUs, clock, hint } = file;
  return {
    path,
    isStream,
    bytes,
    isMirror,
    firstUs,
    clock,
    router: node,
    interface: at,
    direction: Direction[hint.direction ?? 'unknown'],
  };
}

/** One node's whole capture is read once, and not once for each interface. */
function ownerOfAll(taps: readonly Tap[], uses: TapUses): Pick<TapUser, 'node' | 'interface'> | undefined {
  const owners = taps.flatMap((tap) => uses.get(tap)?.at ?? []);
  if (taps.length < 2 || distinct(owners.map(({ node }) => node)).length !== 1) return undefined;
  const isOneInterface = owners.length === taps.length && distinct(owners.map((each) => each.interface)).length === 1;
  return { node: owners[0].node, interface: isOneInterface ? owners[0].interface : undefined };
}

class Binder {
  constructor(
    private readonly topology: Topology,
    private readonly findings: Findings,
    private readonly uses: TapUses,
  ) {}

  bindingsOf(file: CaptureFile, taps: readonly Tap[]): Binding[] {
    const whole = ownerOfAll(taps, this.uses);
    const headers = taps[0].ignoresDirections ? 'ignored' : 'own';
    const named = { ...file, hint: taps[0].hint };
    const bindings = taps.flatMap((tap) => {
      const { at, for: others = [], across = [] } = this.uses.get(tap) ?? {};
      const of = (user: TapUser): Binding => ({
        ...ownBinding(named, user),
        headers,
        part: taps.length > 1 ? tap.part : undefined,
      });
      return [
        ...(at && !whole ? [this.asOwner(of(at), tap, at)] : []),
        ...others.map((user) => this.asBorrower({ ...of(user), borrowed: 'link' }, tap, user, user)),
        ...across.map((user) =>
          this.asBorrower({ ...of(user), borrowed: 'gap' }, tap, { ...user, only: Direction.in }, user.seenBy),
        ),
      ];
    });
    return [...(whole ? [{ ...ownBinding(named, whole), headers } as const] : []), ...bindings].filter(
      ({ router }) => this.topology.nodes[router].records,
    );
  }

  /** A router finds its frames' directions by the topology. A host or a switch cannot. */
  private asOwner(binding: Binding, tap: Tap, { node, stations }: TapUser): Binding {
    if (tap.isDirected || stations.length === 0) return binding;
    const { boxes } = this.findings;
    const macs = stations.flatMap((station) => station.macs);
    const needsMacs = this.topology.nodes[node].kind === 'host' || boxes.isSwitch(boxes.of(stations[0]));
    return tap.lanes.every(({ source }) => source < 0)
      ? { ...binding, ways: waysOf(tap, stations) }
      : needsMacs
        ? { ...binding, macs }
        : { ...binding, ownMac: boxes.of(stations[0]).stations.length > 1 ? sole(macs) : undefined };
  }

  private asBorrower(
    binding: Binding,
    tap: Tap,
    { stations, only = Direction.unknown }: TapUser,
    { node, interface: at }: LinkEnd,
  ): Binding {
    const macs = distinct([
      ...stations.flatMap((station) => station.macs),
      macNumber(this.topology.nodes[node].interfaces[at].mac),
    ]).filter((mac) => mac >= 0);
    if (macs.length > 0 && tap.lanes.some(({ source }) => source >= 0)) return { ...binding, macs, direction: only };
    if (!tap.isDirected) return { ...binding, ways: waysOf(tap, stations) };
    if (stations.some(({ taps }) => taps.includes(tap))) return binding;
    const direction = [Direction.out, Direction.in, Direction.unknown][binding.direction];
    return { ...binding, headers: 'reversed', direction };
  }
}

function waysOf(tap: Tap, stations: TapUser['stations']): Binding['ways'] {
  const lanes = stations.flatMap(({ sent, received }) => [
    ...sent.map((lane) => ({ lane, way: Direction.out })),
    ...received.map((lane) => ({ lane, way: Direction.in })),
  ]);
  return new Map(lanes.flatMap(({ lane, way }) => (lane.tap === tap && lane.packets > 0 ? [[lane.flow, way]] : [])));
}

const capturesIn = ({ taps }: Findings): [CaptureFile[], Tap[]][] => [...grouped(taps, ({ files }) => files)];

export function bindingsOf(topology: Topology, findings: Findings, uses: TapUses): Binding[] {
  const binder = new Binder(topology, findings, uses);
  return capturesIn(findings).flatMap(([files, taps]) => files.flatMap((file) => binder.bindingsOf(file, taps)));
}

const endOf = ({ node, interface: at }: LinkEnd): LinkEnd => ({ node, interface: at });

function placeOf(
  uses: readonly Partial<TapUse>[],
  at: CapturePlace['at'],
): Pick<CapturePlace, 'at' | 'for' | 'across'> {
  const others = uses.flatMap((use) => use.for ?? []).map(endOf);
  const across = uses
    .flatMap((use) => use.across ?? [])
    .map((user): [LinkEnd, LinkEnd] => [endOf(user.seenBy), endOf(user)]);
  return {
    ...(at && { at: { node: at.node, ...(at.interface !== undefined && { interface: at.interface }) } }),
    ...(others.length > 0 && { for: others }),
    ...(across.length > 0 && { across }),
  };
}

/** The same in the form that a topology's file has. */
export function placesOf(findings: Findings, uses: TapUses): CapturePlace[] {
  const paths = grouped(
    capturesIn(findings).flatMap(([files]) => files),
    ({ path }) => basename(path),
  );
  return capturesIn(findings)
    .flatMap(([files, taps]) => {
      const whole = ownerOfAll(taps, uses);
      const { direction } = taps[0].hint;
      const places = [...grouped(taps, ({ part }) => (taps.length > 1 ? part : undefined))].flatMap(([part, some]) => {
        const its = some.flatMap((tap) => uses.get(tap) ?? []);
        const place = placeOf(its, part === undefined ? (whole ?? its.at(0)?.at) : whole ? undefined : its.at(0)?.at);
        return part === undefined ? place : Object.keys(place).length > 0 ? { part, ...place } : [];
      });
      if (whole && !places.some((place) => !('part' in place))) places.unshift(placeOf([], whole));
      return files.flatMap(({ path, isMirror }) =>
        places.map((place) => ({
          file: (paths.get(basename(path))?.length ?? 0) > 1 ? path : basename(path),
          ...place,
          ...(direction && !('part' in place) && { direction }),
          ...(isMirror === true && { mirror: true }),
        })),
      );
    })
    .sort((first, second) => first.file.localeCompare(second.file, 'en', { numeric: true }));
}

/** Without `ways`, which may be long. The frames that needed it then have no direction. */
function recordedBinding(binding: Binding): RecordedBinding {
  const { router, direction, part, headers, macs, ownMac, borrowed } = binding;
  const unusual = { part, headers: headers === 'own' ? undefined : headers, macs, ownMac, borrowed };
  return { router, interface: binding.interface, direction, ...unusual };
}

/** What the archive keeps of each file, so that any of its frames can be traced with no more said. */
export function recordedCaptures(
  findings: Findings,
  uses: TapUses,
  bindings: readonly Binding[],
  isGiven: boolean,
): RecordedCapture[] {
  const byPath = grouped(bindings, ({ path }) => path);
  const linkOf = new Map(findings.links.flatMap((link) => link.taps.map((tap) => [tap, link])));
  const usersOf = (tap: Tap): number[] =>
    [uses.get(tap)?.at ?? [], uses.get(tap)?.for ?? []].flat().map(({ node }) => node);
  return capturesIn(findings).flatMap(([files, taps]) => {
    const nodes = distinct([...taps, ...taps.flatMap((tap) => linkOf.get(tap)?.taps ?? [])].flatMap(usersOf));
    const owner = taps.map((tap) => uses.get(tap)?.at?.node).find((node) => node !== undefined);
    const [correction, ...more] = (isGiven && findings.clocks.corrections.get(files)) || [];
    const measuredUs = more.length === 0 ? correction?.[1] : undefined;
    return files.flatMap(({ fingerprint, clock, isMirror, path, bytes }) =>
      fingerprint === undefined
        ? []
        : {
            fingerprint,
            owner,
            nodes,
            clock,
            measuredUs,
            isMirror: isMirror === true || undefined,
            ignoresErspan: isMirror === false || undefined,
            nameHash: nameHashOf(path),
            bytes,
            bindings: (byPath.get(path) ?? []).map(recordedBinding),
          },
    );
  });
}
