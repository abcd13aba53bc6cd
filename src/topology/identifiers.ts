import { macNumber, parsePrefix } from './address.js';
import type { TopologyNode } from './model.js';

/** The nodes' MAC addresses as numbers, and their IP addresses in hexadecimal. With `name`, only that node's. */
export function identifiersOf(nodes: readonly TopologyNode[], name?: string): Set<number | string> {
  const interfaces = nodes.flatMap((node) => (name === undefined || node.name === name ? node.interfaces : []));
  return new Set(
    interfaces.flatMap(({ mac, addresses }) => [
      ...(mac ? [macNumber(mac)] : []),
      ...addresses.map((text) => Buffer.from(parsePrefix(text).bytes).toString('hex')),
    ]),
  );
}
