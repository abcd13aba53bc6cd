// Reads files' names and `ROUTER:IFACE:in=FILE` against a given topology.
import { InputError } from '../io/errors.js';
import { interfaceIndex, nodeIndex } from '../topology/lookup.js';
import type { Topology } from '../topology/model.js';
import type { SplitBinding } from './files.js';
import { ROTATION, stemOf, type NameHint } from './names.js';

export const FORMS =
  'name it ROUTER.IFACE.in.pcap, ROUTER.IFACE.pcap or ROUTER.pcap, or bind it as ROUTER:IFACE:in=FILE';

/** A file's name cannot hold the slash of Gi0/1. Junos writes a dot in its place, and GNS3 nothing. */
export const spellingsOf = (name: string): string[] => [
  name,
  ...['_', '-', '.', ''].map((sign) => name.replaceAll('/', sign)),
];

/** The items whose name starts `text`, each with the rest, longest first: names may hold dots and colons themselves. */
function prefixesOf(
  text: string,
  items: readonly { name: string; alias?: string }[],
): { index: number; rest: string }[] {
  return items
    .flatMap(({ name, alias }, index) =>
      [...spellingsOf(name), ...(alias === undefined ? [] : spellingsOf(alias))]
        .filter((each) => text.startsWith(each))
        .map((each) => ({ index, rest: text.slice(each.length) })),
    )
    .sort((first, second) => first.rest.length - second.rest.length);
}

/** `text` is a file's stem, or else what stands before the `=` of an argument. */
function parsePlace({ nodes }: Topology, text: string, isFile: boolean): NameHint | undefined {
  const [separator, tail, directed] = isFile
    ? [/^[._-]/, ROTATION, /^[._-](in|out)(?:[._ -].*|\d*)$/i]
    : [/^:/, /^$/, /^:(in|out)$/i];
  for (const { index: node, rest } of prefixesOf(text.normalize(), nodes)) {
    const { name, interfaces } = nodes[node];
    const named = separator.test(rest) ? prefixesOf(rest.slice(1), [...interfaces, { name: 'any' }]) : [];
    for (const each of [...named, { index: interfaces.length, rest }]) {
      const direction = directed.exec(each.rest)?.[1].toLowerCase() as NameHint['direction'];
      if (direction || tail.test(each.rest))
        return { owner: { node: name, interface: interfaces.at(each.index)?.name }, direction };
    }
  }
  return undefined;
}

/** Throws the most telling error for a place that did not parse. */
export function refuse(topology: Topology, word: string, [router, name]: string[]): never {
  try {
    const node = nodeIndex(topology, router, 'router');
    if (name !== undefined) interfaceIndex(topology, node, name);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${word}: ${error.message} (${FORMS})`) : error;
  }
  throw new InputError(`${word}: the direction must be in or out; ${FORMS}`);
}

export function splitBy(topology: Topology): SplitBinding {
  return (argument) => {
    for (const { index } of argument.matchAll(/=/g)) {
      const place = parsePlace(topology, argument.slice(0, index), false);
      if (place) return [place, argument.slice(index + 1)];
    }
    return refuse(topology, argument, argument.split('=')[0].split(':'));
  };
}

/** containerlab puts `clab-LAB-` before each node's name. */
export function placeNamedBy(topology: Topology, path: string): NameHint | undefined {
  const stem = stemOf(path);
  const starts = stem.startsWith('clab-') ? [...stem.matchAll(/-/g)].slice(1).map(({ index }) => index + 1) : [];
  return [0, ...starts].map((start) => parsePlace(topology, stem.slice(start), true)).find(Boolean);
}
