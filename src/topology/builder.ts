// Puts a topology together by name, and keeps the rules that hold whatever its source.
import { InputError } from '../io/errors.js';
import { formatPrefix, networkOf, parsePrefix } from './address.js';
import { checkLimit, MAX_LINKS, MAX_NAME_LENGTH, MAX_NODES } from './limits.js';
import type { Link, LinkEnd, NodeInterface, Topology, TopologyNode, Tunnel } from './model.js';
import { excerpt } from './value.js';

export type LinkSettings = Partial<Omit<Link, 'ends'>>;

export const LINK_DEFAULTS = { bitsPerSecond: 1e9, delayUs: 1000, cost: 1 };
/** RFC 791 §3.2: every link must carry 68 bytes. */
export const MTU_RANGE = [68, 2 ** 20] as const;

const CONTROL = /[\p{Cc}\p{Cs}\u2028\u2029]/gu;

export function checkName(name: string): string {
  if (name === '') throw new InputError('a name is empty; write one');
  if (name.search(CONTROL) >= 0) throw new InputError(`the name ${excerpt(name)} has a control character; remove it`);
  if (name.length <= MAX_NAME_LENGTH) return name;
  throw new InputError(`the name ${excerpt(name)} is over ${MAX_NAME_LENGTH} characters; shorten it`);
}

/** Makes a name, or an empty string, of text that was not written for us. It leaves room for a suffix. */
export function nameFrom(label: string): string {
  const oneLine = label
    .slice(0, 4 * MAX_NAME_LENGTH)
    .replace(CONTROL, ' ')
    .replace(/ {2,}/g, ' ')
    .trim()
    .normalize();
  return oneLine
    .slice(0, MAX_NAME_LENGTH - 16)
    .replace(CONTROL, '')
    .trim();
}

/** Reads the colon, hyphen and dotted forms. */
export function parseMac(text: string): string {
  const pairs = /^[\da-f]{1,2}([:-][\da-f]{1,2}){5}$/i.test(text)
    ? text.split(/[:-]/).map((pair) => pair.padStart(2, '0'))
    : /^[\da-f]{4}(\.?[\da-f]{4}){2}$/i.test(text) && text.match(/\w\w/g);
  if (pairs) return pairs.join(':').toLowerCase();
  throw new InputError(`${excerpt(text)} is not a MAC address; write one such as 02:00:00:00:01:02`);
}

export class TopologyBuilder {
  readonly nodes: TopologyNode[] = [];
  readonly tunnels: Tunnel[] = [];
  private readonly links: Link[] = [];
  private readonly nodeIndexes = new Map<string, number>();
  private readonly interfaceIndexes: Map<string, number>[] = [];
  private readonly nextEth: number[] = [];
  private readonly linked = new Set<NodeInterface>();
  private readonly prefixOwners = new Map<string, number>();

  find(name: string): number | undefined {
    return this.nodeIndexes.get(name);
  }

  addNode(name: string, kind: TopologyNode['kind'] = 'router'): number {
    checkLimit(this.nodes.length + 1, MAX_NODES, 'nodes');
    if (this.nodeIndexes.has(name)) throw new InputError(`there are two nodes named "${name}"; rename one`);
    this.nodeIndexes.set(checkName(name), this.nodes.length);
    this.interfaceIndexes.push(new Map());
    this.nextEth.push(0);
    return (
      this.nodes.push({ name, kind, interfaces: [], prefixes: [], records: kind === 'router', clockOffsetUs: 0 }) - 1
    );
  }

  /** Finds the interface, or adds it. */
  namedEnd(node: number, name: string): LinkEnd {
    let index = this.interfaceIndexes[node].get(name);
    if (index === undefined) {
      index = this.nodes[node].interfaces.push({ name: checkName(name), addresses: [] }) - 1;
      this.interfaceIndexes[node].set(name, index);
    }
    return { node, interface: index };
  }

  /** Adds the first of eth0, eth1, … that the node lacks and that is not `reserved`. */
  newEnd(node: number, reserved?: ReadonlySet<string>): LinkEnd {
    for (;;) {
      const name = `eth${this.nextEth[node]++}`;
      if (!this.interfaceIndexes[node].has(name) && !reserved?.has(name)) return this.namedEnd(node, name);
    }
  }

  interfaceAt(end: LinkEnd): NodeInterface {
    return this.nodes[end.node].interfaces[end.interface];
  }

  addAddress(end: LinkEnd, text: string): void {
    this.interfaceAt(end).addresses.push(formatPrefix(parsePrefix(text)));
  }

  addPrefix(node: number, text: string): void {
    const prefix = formatPrefix(networkOf(parsePrefix(text)));
    const owner = this.prefixOwners.get(prefix);
    if (owner === node) return;
    if (owner !== undefined) {
      throw new InputError(`${prefix} already belongs to "${this.nodes[owner].name}"; give it to one node only`);
    }
    this.prefixOwners.set(prefix, node);
    this.nodes[node].prefixes.push(prefix);
  }

  addLink(near: LinkEnd, far: LinkEnd, settings: LinkSettings = {}): void {
    checkLimit(this.links.length + 1, MAX_LINKS, 'links');
    if (near.node === far.node) {
      throw new InputError(`this link joins "${this.nodes[near.node].name}" to itself; name two different nodes`);
    }
    for (const end of [near, far]) {
      const port = this.interfaceAt(end);
      if (this.linked.has(port)) {
        throw new InputError(`"${this.nodes[end.node].name}:${port.name}" is on two links; use another interface`);
      }
      this.linked.add(port);
    }
    this.links.push({
      ends: [near, far],
      bitsPerSecond: settings.bitsPerSecond ?? LINK_DEFAULTS.bitsPerSecond,
      delayUs: settings.delayUs ?? LINK_DEFAULTS.delayUs,
      cost: settings.cost ?? LINK_DEFAULTS.cost,
      ...(settings.mtu !== undefined && { mtu: settings.mtu }),
      ...(!!settings.loss && { loss: settings.loss }),
    });
  }

  finish(name: string): Topology {
    const { nodes, links, tunnels } = this;
    const routers = [...nodes.keys()].filter((node) => nodes[node].kind === 'router');
    if (routers.length === 0 && !nodes.some(({ records }) => records))
      throw new InputError('the network has no router; add one');
    if (!nodes.some((node) => node.kind === 'host')) for (const router of routers) this.addLan(router);
    return { name, nodes, links, tunnels };
  }

  private addLan(router: number): void {
    const routerName = this.nodes[router].name;
    const stem = routerName.length + '-lan-100000'.length > MAX_NAME_LENGTH ? nameFrom(routerName) : routerName;
    let name = `${stem}-lan`;
    if (this.nodeIndexes.has(name)) name += `-${router + 1}`;
    const host = this.addNode(name, 'host');
    this.nodes[host].prefixes = this.nodes[router].prefixes.splice(0);
    this.addLink(this.newEnd(host), this.newEnd(router));
  }
}
