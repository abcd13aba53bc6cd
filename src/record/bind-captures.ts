// Which router, interface and direction each capture belongs to.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ANY_INTERFACE } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { fileError, InputError } from '../io/errors.js';
import { interfaceIndex, nodeIndex } from '../topology/lookup.js';
import type { Topology } from '../topology/model.js';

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

type Place = Pick<Binding, 'router' | 'interface' | 'direction'>;

/** With what tcpdump -C, tcpdump -G and dumpcap -b add to rotated files, and a compressor's ending. */
const ENDING = /\.(?:pcapng|pcap|cap|dmp|dump)[\d._:TZ-]*(?:\.(?:gz|zst|zstd))?$/i;
const ROTATION = /^(?:[._-]\d[\d._:TZ-]*)?$/;
const FORMS = 'name it ROUTER.IFACE.in.pcap, ROUTER.IFACE.pcap or ROUTER.pcap, or bind it as ROUTER:IFACE:in=FILE';

/** The items whose name starts `text`, each with the rest, longest first: names may hold dots and colons themselves. */
function prefixesOf(text: string, items: readonly { name: string }[]): { index: number; rest: string }[] {
  // A file's name cannot hold the slash of Gi0/1.
  const spellings = (name: string): string[] => [name, name.replaceAll('/', '_'), name.replaceAll('/', '-')];
  return items
    .flatMap(({ name }, index) =>
      spellings(name).some((each) => text.startsWith(each)) ? [{ index, rest: text.slice(name.length) }] : [],
    )
    .sort((first, second) => first.rest.length - second.rest.length);
}

function parsePlace(topology: Topology, text: string, separator: '.' | ':', tail: RegExp): Place | undefined {
  const direct = (rest: string): Direction | undefined => {
    if (tail.test(rest)) return Direction.unknown;
    const word = (['in', 'out'] as const).find(
      (each) => rest.toLowerCase().startsWith(separator + each) && tail.test(rest.slice(each.length + 1)),
    );
    return word && Direction[word];
  };
  for (const { index: router, rest } of prefixesOf(text.normalize(), topology.nodes)) {
    const { interfaces } = topology.nodes[router];
    const named = rest.startsWith(separator) ? prefixesOf(rest.slice(1), [...interfaces, { name: 'any' }]) : [];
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

function statOf(path: string): { isFolder: boolean; isStream: boolean; bytes?: number } {
  if (path === '-') return { isFolder: false, isStream: true };
  try {
    const stat = statSync(path);
    return {
      isFolder: stat.isDirectory(),
      isStream: !stat.isDirectory() && !stat.isFile(),
      bytes: stat.isFile() ? stat.size : undefined,
    };
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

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
    if (capture.includes('=') && !existsSync(capture)) {
      for (const { index } of capture.matchAll(/=/g)) {
        const place = parsePlace(topology, capture.slice(0, index), ':', /^$/);
        if (place) return this.bind(capture.slice(index + 1), place);
      }
      refuse(topology, capture, capture.split('=')[0].split(':'));
    }
    if (statOf(capture).isFolder) this.addFolder(capture);
    else this.addFile(capture, false);
  }

  private addFolder(folder: string): void {
    const names = readdirSync(folder)
      .filter((name) => !name.startsWith('.'))
      .sort();
    const before = this.bindings.length;
    for (const name of names) {
      const path = join(folder, name);
      if (statOf(path).isFolder) continue;
      if (ENDING.test(name)) this.addFile(path, true);
      else if (!/\.(ya?ml|json|md|txt|log|gml|graphml|sh)$/i.test(name)) {
        this.warnings.push(`left out ${path}: its name does not end in .pcap or .pcapng`);
      }
    }
    if (this.bindings.length > before) return;
    const inner = names.filter((name) => statOf(join(folder, name)).isFolder);
    const cure = inner.length > 0 ? `give one of the folders in it (${inner.slice(0, 5).join(', ')})` : FORMS;
    throw new InputError(`${folder} holds no capture that is named for a router of ${this.topology.name}; ${cure}`);
  }

  private addFile(path: string, inFolder: boolean): void {
    const stem = basename(path).replace(ENDING, '');
    const place = parsePlace(this.topology, stem, '.', ROTATION);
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
      const names = readdirSync(file).filter((each) => !each.startsWith('.') && ENDING.test(each));
      if (names.length === 0) throw new InputError(`${file} holds no .pcap or .pcapng file`);
      for (const each of names.sort()) this.bind(join(file, each), place);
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
