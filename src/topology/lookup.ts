// From the names that users type to indexes.
import { InputError } from '../io/errors.js';
import type { NodeInterface, Topology } from './model.js';
import { suggestion } from './suggest.js';

/** macOS spells the accents in file names as separate marks, so failing an exact match those are folded. */
function indexOfName(items: readonly { name: string }[], name: string): number {
  const exact = items.findIndex((item) => item.name === name);
  return exact >= 0 ? exact : items.findIndex((item) => item.name.normalize() === name.normalize());
}

/** `what` is the word for the node in the message, such as `router`. */
export function nodeIndex(topology: Topology, name: string, what = 'node'): number {
  const index = indexOfName(topology.nodes, name);
  if (index >= 0) return index;
  const known = topology.nodes.map((node) => node.name);
  throw new InputError(`unknown ${what} "${name}" in ${topology.name}; ${suggestion(name, known, 'nodes')}`);
}

/** For a place where packets begin or end. */
export function hostOrRouterIndex(topology: Topology, name: string): number {
  const index = nodeIndex(topology, name);
  if (topology.nodes[index].kind !== 'switch') return index;
  throw new InputError(`${name} is a switch, which neither sends nor receives; name a host or a router`);
}

/** By its name, or else its alias. −1 if there is none. */
export function findInterface(interfaces: readonly NodeInterface[], name: string): number {
  const index = indexOfName(interfaces, name);
  return index >= 0 ? index : interfaces.findIndex(({ alias }) => alias === name);
}

export function interfaceIndex(topology: Topology, node: number, name: string): number {
  const { interfaces, name: owner } = topology.nodes[node];
  const index = findInterface(interfaces, name);
  if (index >= 0) return index;
  const known = interfaces.map((each) => each.name);
  throw new InputError(`unknown interface "${name}" on ${owner}; ${suggestion(name, known, 'interfaces')}`);
}
