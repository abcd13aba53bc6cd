// manifest.json: what never changes in an archive.
import { HASH_NAMES } from '../digest/digester.js';
import { MAX_DIGEST_BYTES, MIN_DIGEST_BYTES } from '../digest/key.js';
import { MAX_BITS, MAX_HASHES, MIN_BITS } from '../filter/bit-array.js';
import { InputError } from '../io/errors.js';
import { sha256 } from '../merkle/tree.js';
import { parsePrefix } from '../topology/address.js';
import {
  DROP_PROTOCOLS,
  NODE_KINDS,
  OFFLOADS,
  REWRITES,
  SERVICES,
  TUNNEL_KINDS,
  type Link,
  type Topology,
  type TopologyNode,
} from '../topology/model.js';
import { Damage } from './records.js';
import { MAX_PAGE_US, MIN_PAGE_US, type Settings } from './settings.js';
import * as is from './shapes.js';

export const MANIFEST_FILE = 'manifest.json';
export const ARCHIVE_FORMAT = 'bloomtrace-archive';
export const ARCHIVE_VERSION = 3;

export interface Manifest {
  /** Of the release that began the archive, if it was read from one. Later releases may have added to it. */
  version?: number;
  /** Whether the routers were simulated or real. */
  madeBy: 'replay' | 'record';
  settings: Settings;
  topology: Topology;
}

const someOf = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);

/** The topology as JSON, with defaults left out. It is spelt out so that the model can change while the format stays. */
export function storedTopology({ name, nodes, links, tunnels }: Topology): unknown {
  return {
    name,
    nodes: nodes.map((node) => ({
      name: node.name,
      kind: node.kind === 'router' ? undefined : node.kind,
      interfaces: node.interfaces.map(({ name, alias, mac, index, addresses, offload }) =>
        alias === undefined && mac === undefined && index === undefined && addresses.length === 0 && !offload
          ? name
          : { name, alias, mac, index, addresses: someOf(addresses), offload },
      ),
      prefixes: someOf(node.prefixes),
      records: node.records === (node.kind === 'router') ? undefined : node.records,
      clockOffsetUs: node.clockOffsetUs || undefined,
      nat: node.nat && {
        outside: node.nat.outside,
        forwards: node.nat.forwards.map(({ port, address, toPort }) => ({ port, address, toPort })),
      },
      rewrite: node.rewrite,
      ttl: node.ttl,
      answers: node.answers,
      drop: node.drop?.map(({ protocol, port, sourcePort, source, destination, afterUs }) => ({
        protocol,
        port,
        sourcePort,
        source,
        destination,
        afterUs,
      })),
    })),
    links: links.map(({ ends: [near, far], bitsPerSecond, delayUs, cost, mtu }) => [
      [near.node, near.interface, far.node, far.interface],
      bitsPerSecond,
      delayUs,
      cost,
      mtu ?? 0,
    ]),
    losses: someOf(links.flatMap(({ loss }, link) => (loss ? [[link, loss]] : []))),
    tunnels: someOf(tunnels.map(({ kind, between }) => ({ kind, between }))),
  };
}

/** The same for two topologies of one network. Its name and aliases may differ, and so may routers' clocks. */
export function networkId(topology: Topology): string {
  const nodes = topology.nodes.map((node) => ({
    ...node,
    clockOffsetUs: node.kind === 'router' ? 0 : node.clockOffsetUs,
    interfaces: node.interfaces.map((each) => ({ ...each, alias: undefined })),
  }));
  return sha256(JSON.stringify(storedTopology({ ...topology, name: '', nodes }))).toString('base64');
}

export function encodeManifest({ madeBy, settings, topology }: Manifest): Buffer {
  const stored = {
    format: ARCHIVE_FORMAT,
    version: ARCHIVE_VERSION,
    madeBy,
    settings,
    topology: storedTopology(topology),
  };
  return Buffer.from(`${JSON.stringify(stored)}\n`);
}

const index = is.whole();
const prefix: is.Check<string> = (value) => {
  try {
    parsePrefix(is.text(value));
  } catch {
    throw new Damage('expected an address');
  }
  return is.text(value);
};
const interfaceShape = is.object({
  name: is.text,
  alias: is.optional(is.text),
  mac: is.optional(is.text),
  index: is.optional(index),
  addresses: is.optionalList(prefix),
  offload: is.optional(is.list(is.oneOf(OFFLOADS))),
});
const dropRuleShape = is.object({
  protocol: is.optional(is.oneOf(DROP_PROTOCOLS)),
  port: is.optional(index),
  sourcePort: is.optional(index),
  source: is.optional(prefix),
  destination: is.optional(prefix),
  afterUs: is.optional(is.whole()),
});
const nodeShape = is.object({
  name: is.text,
  kind: is.withDefault(is.oneOf(NODE_KINDS), () => 'router' as const),
  interfaces: is.list((value) => (typeof value === 'string' ? { name: value, addresses: [] } : interfaceShape(value))),
  prefixes: is.optionalList(prefix),
  records: is.optional(is.flag),
  clockOffsetUs: is.withDefault(is.timeUs, () => 0),
  nat: is.optional(
    is.object({ outside: index, forwards: is.list(is.object({ port: index, address: prefix, toPort: index })) }),
  ),
  rewrite: is.optional(is.list(is.oneOf(REWRITES))),
  ttl: is.optional((value) => (value === 'keep' ? value : is.whole(1, 255)(value))),
  answers: is.optional(is.list(is.oneOf(SERVICES))),
  drop: is.optional(is.list(dropRuleShape)),
});
const positive = is.number(Number.MIN_VALUE, Number.MAX_VALUE);
const topologyShape = is.object({
  name: is.text,
  nodes: is.list(nodeShape),
  links: is.list(is.tuple(is.tuple(index, index, index, index), positive, index, positive, index)),
  losses: is.optionalList(is.tuple(index, is.number(Number.MIN_VALUE, 1))),
  tunnels: is.optionalList(is.object({ kind: is.oneOf(TUNNEL_KINDS), between: is.tuple(index, index) })),
});

/** The reverse of `storedTopology`. */
export const checkTopology: is.Check<Topology> = (value) => {
  const stored = topologyShape(value);
  const nodes = stored.nodes.map((node): TopologyNode => ({
    ...node,
    records: node.kind !== 'switch' && (node.records ?? node.kind === 'router'),
  }));
  const links = stored.links.map(([ends, bitsPerSecond, delayUs, cost, mtu]): Link => {
    const [near, far] = [0, 2].map((at) => ({ node: ends[at], interface: ends[at + 1] }));
    if (![near, far].every((end) => nodes[end.node]?.interfaces[end.interface])) {
      throw new Damage('a link ends at an interface that is not there');
    }
    return { ends: [near, far], bitsPerSecond, delayUs, cost, ...(mtu > 0 && { mtu }) };
  });
  for (const [link, loss] of stored.losses) {
    if (link >= links.length) throw new Damage('a link that loses packets is not there');
    links[link].loss = loss;
  }
  return { name: stored.name, nodes, links, tunnels: stored.tunnels };
};

const manifestShape = is.object<Manifest>({
  version: is.whole(1),
  madeBy: is.oneOf(['replay', 'record']),
  settings: is.object<Settings>({
    digestBytes: is.whole(MIN_DIGEST_BYTES, MAX_DIGEST_BYTES),
    hash: is.oneOf(HASH_NAMES),
    secret: is.matching(/^[0-9a-f]{64}$/),
    pageUs: is.whole(MIN_PAGE_US, MAX_PAGE_US),
    bits: is.optional(is.whole(MIN_BITS, MAX_BITS)),
    hashes: is.optional(is.whole(1, MAX_HASHES)),
    replies: is.optional(is.flag),
  }),
  topology: checkTopology,
});
const labelShape = is.object({ format: is.oneOf([ARCHIVE_FORMAT]), version: is.whole(1) });

/** Throws Damage, or an InputError for a version that is too new. */
export function decodeManifest(bytes: Buffer, place: string): Manifest {
  const stored = is.parseJson(bytes);
  const { version } = labelShape(stored);
  if (version > ARCHIVE_VERSION) {
    throw new InputError(
      `${place} has archive format ${version}, and this bloomtrace reads up to ${ARCHIVE_VERSION}; upgrade bloomtrace`,
    );
  }
  return manifestShape(stored);
}
