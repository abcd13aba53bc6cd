// Which router, interface and direction each capture belongs to.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ANY_INTERFACE } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { InputError } from '../io/errors.js';
import { TopologyBuilder } from '../topology/builder.js';
import { interfaceIndex, nodeIndex } from '../topology/lookup.js';
import type { Topology } from '../topology/model.js';
import { filesIn, placeNamedBy, ROTATION, statOf, stemOf, type NamedPlace } from './capture-files.js';

/** As on the command line (`DIR`, `FILE` or `ROUTER[:IFACE[:in|out]]=FILE`), or spelt out. */
export type CaptureBinding = string | { file: string; router: string; interface?: string; direction?: 'in' | 'out' };

export interface Binding {
  file: string;
  router: number;
  /** ANY_INTERFACE if the frames have to say. */
  interface: number;
  direction: Direction;
  /** A pipe, which can be read only once and may stay open for days. */
  isStream: boolean;
  /** Absent for a pipe. */
  bytes?: number;
  /** Set by `markMirrors`. */
  isMirror?: boolean;
}

export function clockOffsetOf({ nodes }: Topology, { router, interface: at }: Omit<Place, 'direction'>): number {
  return (at === ANY_INTERFACE ? undefined : nodes[router].interfaces[at].clockOffsetUs) ?? nodes[router].clockOffsetUs;
}

type Place = Pick<Binding, 'router' | 'interface' | 'direction'>;

const FORMS = 'name it ROUTER.IFACE.in.pcap, ROUTER.IFACE.pcap or ROUTER.pcap, or bind it as ROUTER:IFACE:in=FILE';

/** The items whose name starts `text`, each with the rest, longest first: names may hold dots and colons themselves. */
function prefixesOf(
  text: string,
  items: readonly { name: string; alias?: string }[],
): { index: number; rest: string }[] {
  // A file's name cannot hold the slash of Gi0/1.
  const spellings = (name: string): string[] => [name, name.replaceAll('/', '_'), name.replaceAll('/', '-')];
  return items
    .flatMap(({ name, alias }, index) =>
      [...spellings(name), ...(alias === undefined ? [] : spellings(alias))]
        .filter((each) => text.startsWith(each))
        .map((each) => ({ index, rest: text.slice(each.length) })),
    )
    .sort((first, second) => first.rest.length - second.rest.length);
}

/** `text` is a file's stem, or else what stands before the `=` of an argument. */
function parsePlace(topology: Topology, text: string, isFile: boolean): Place | undefined {
  const [separator, tail, directed] = isFile
    ? [/^[._-]/, ROTATION, /^[._-](in|out)(?:[._ -].*|\d*)$/i]
    : [/^:/, /^$/, /^:(in|out)$/i];
  const direct = (rest: string): Direction | undefined => {
    const word = directed.exec(rest)?.[1].toLowerCase();
    return word ? Direction[word as 'in' | 'out'] : tail.test(rest) ? Direction.unknown : undefined;
  };
  for (const { index: router, rest } of prefixesOf(text.normalize(), topology.nodes)) {
    const { interfaces } = topology.nodes[router];
    const named = separator.test(rest) ? prefixesOf(rest.slice(1), [...interfaces, { name: 'any' }]) : [];
    for (const each of [...named, { index: interfaces.length, rest }]) {
      const direction = direct(each.rest);
      if (direction === undefined) continue;
      return { router, interface: each.index < interfaces.length ? each.index : ANY_INTERFACE, direction };
    }
  }
  return undefined;
}

/** Throws the most telling error for a place that did not parse. */
function refuse(topology: Topology, word: string, [router, name]: string[]): never {
  try {
    const node = nodeIndex(topology, router, 'router');
    if (name !== undefined) interfaceIndex(topology, node, name);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${word}: ${error.message} (${FORMS})`) : error;
  }
  throw new InputError(`${word}: the direction must be in or out; ${FORMS}`);
}

const isSpeltOut = (capture: string): boolean => capture.includes('=') && !existsSync(capture);

class Binder {
  readonly bindings: Binding[] = [];
  readonly warnings: string[] = [];

  constructor(private readonly topology: Topology) {}

  add(capture: CaptureBinding): void {
    const { topology } = this;
    if (typeof capture !== 'string') {
      const router = nodeIndex(topology, capture.router, 'router');
      const at = capture.interface === undefined ? ANY_INTERFACE : interfaceIndex(topology, router, capture.interface);
      return this.bind(capture.file, { router, interface: at, direction: Direction[capture.direction ?? 'unknown'] });
    }
    if (capture === '-') throw new InputError('say whose capture standard input is, as in r1:eth0:in=-');
    if (isSpeltOut(capture)) {
      for (const { index } of capture.matchAll(/=/g)) {
        const place = parsePlace(topology, capture.slice(0, index), false);
        if (place) return this.bind(capture.slice(index + 1), place);
      }
      refuse(topology, capture, capture.split('=')[0].split(':'));
    }
    if (statOf(capture).isFolder) this.addFolder(capture);
    else this.addFile(capture, false);
  }

  private addFolder(folder: string): void {
    const { captures, others, folders: inner } = filesIn(folder);
    const before = this.bindings.length;
    for (const path of captures) this.addFile(path, true);
    for (const path of others) this.warnings.push(`left out ${path}: it is not a pcap or pcapng capture`);
    if (this.bindings.length > before) return;
    const cure = inner.length > 0 ? `give one of the folders in it (${inner.slice(0, 5).join(', ')})` : FORMS;
    throw new InputError(`${folder} holds no capture that is named for a router of ${this.topology.name}; ${cure}`);
  }

  private addFile(path: string, inFolder: boolean): void {
    const stem = stemOf(path);
    const place = parsePlace(this.topology, stem, true);
    const node =
      this.topology.nodes.find(({ name }) => name === stem.split('.')[0]) ?? this.topology.nodes[place?.router ?? -1];
    if (inFolder && node?.kind !== 'router') {
      // The victim's own capture often lies beside the routers'.
      this.warnings.push(
        `left out ${path}: ${node ? `${node.name} is a ${node.kind}` : 'it is not named for a router'}`,
      );
    } else if (place) this.bind(path, place);
    else refuse(this.topology, path, stem.split('.'));
  }

  private bind(file: string, place: Place): void {
    const { name, kind, records } = this.topology.nodes[place.router];
    if (kind === 'host') throw new InputError(`${file}: ${name} is a host; give a host's capture to trace --capture`);
    const { isFolder, isStream, bytes } = statOf(file);
    if (isFolder) {
      const { captures } = filesIn(file);
      if (captures.length === 0) throw new InputError(`${file} holds no pcap or pcapng capture`);
      for (const each of captures) this.bind(each, place);
    } else if (isStream && this.bindings.some((binding) => binding.file === file)) {
      throw new InputError(`${file} is given twice, but a pipe can be read only once`);
    } else if (!records) this.warnings.push(`left out ${file}: the topology says that ${name} does not record`);
    else this.bindings.push({ file, ...place, isStream, bytes });
  }
}

export function bindCaptures(
  topology: Topology,
  captures: readonly CaptureBinding[],
): Pick<Binder, 'bindings' | 'warnings'> {
  const binder = new Binder(topology);
  for (const capture of captures) binder.add(capture);
  if (binder.bindings.length === 0) throw new InputError('record needs a capture of at least one router that records');
  return binder;
}

/** One capture beside a folder of them is the victim's, and would otherwise be taken for the only router's. */
function capturesOfRouters(folder: string): string[] {
  const { captures, folders } = filesIn(folder);
  const inner =
    captures.length === 1 ? folders.find((name) => filesIn(join(folder, name)).captures.length > 0) : undefined;
  if (inner === undefined) return captures;
  throw new InputError(
    `${folder} holds one capture, and more in ${inner}. Give the folder of the routers' captures, such as ${join(folder, inner)}, or name the files`,
  );
}

function placesOf(capture: CaptureBinding): NamedPlace[] {
  if (typeof capture !== 'string') return [capture];
  if (capture === '-') return [];
  if (!isSpeltOut(capture))
    return (statOf(capture).isFolder ? capturesOfRouters(capture) : [capture]).map(placeNamedBy);
  const [router, ...rest] = capture
    .split('=')[0]
    .replace(/:(in|out)$/i, '')
    .split(':');
  return [{ router, interface: ['', 'any'].includes(rest.join(':')) ? undefined : rest.join(':') }];
}

/** The routers and interfaces that the captures are named for, with no links. */
export function routersNamedBy(captures: readonly CaptureBinding[]): TopologyBuilder {
  const builder = new TopologyBuilder();
  for (const place of captures.flatMap(placesOf)) {
    const router = builder.find(place.router.normalize()) ?? builder.addNode(place.router.normalize());
    if (place.interface !== undefined) builder.namedEnd(router, place.interface.normalize());
  }
  return builder;
}
