// A student's own network. Names, order, interface numbers and addresses are all shuffled, so none gives anything away.
import { join } from 'node:path';
import { writeOutput } from '../../../io/output-file.js';
import type { Random } from '../../../random/random.js';
import { Endpoints } from '../../../simulate/traffic/endpoints.js';
import type { Prefix } from '../../../topology/address.js';
import { TopologyBuilder } from '../../../topology/builder.js';
import { formatTopology } from '../../../topology/format.js';
import { nodeIndex } from '../../../topology/lookup.js';
import { peersOf, type Topology } from '../../../topology/model.js';
import { redraw } from './redraw.js';

export const VICTIM = 'victim';
/** None is used by the background traffic. */
export const PROBED_PORTS = [21, 22, 23, 25, 135, 139, 445, 1433, 3306, 3389, 5432, 5900];

const ROUTER_NAMES = `alder ash aspen beech birch cedar cherry elder elm fig fir hazel holly juniper larch laurel lime
  maple myrtle oak olive palm pine poplar rowan spruce teak walnut willow yew`.split(/\s+/);
export const HOST_NAMES =
  `crane crow dove duck eagle egret falcon finch goose gull hawk heron ibis jay kite lark magpie owl
  petrel plover puffin quail raven robin rook snipe stork swan tern wren`.split(/\s+/);

interface NetworkPlan {
  /** Up to 30. */
  routers: number;
  /** Links beyond the tree that connects the routers. Each makes a loop. */
  loops: number;
  /** Besides the victim, and fewer than 30. Every router has one before any has two. */
  hosts: number;
}

export interface Scene {
  /** Plain data, which a lab may change (`records`, `nat`, `clockOffsetUs`) before it plays traffic. */
  topology: Topology;
  routers: string[];
  /** Without the victim. */
  hosts: string[];
  /** For each of `hosts`, the one cheapest path: the host first, and the victim last. */
  paths: Map<string, string[]>;
}

/** Each router joins one of the last few, which makes a deep tree, and so long paths. */
function routerPairs(routers: string[], loops: number, random: Random): [string, string][] {
  const pairs = new Map<string, [string, string]>();
  const join = (near: number, far: number): void => {
    if (near < far) pairs.set(`${near} ${far}`, [routers[near], routers[far]]);
  };
  for (let far = 1; far < routers.length; far++) join(random.between(Math.max(0, far - 3), far - 1), far);
  const wanted = Math.min(pairs.size + loops, (routers.length * (routers.length - 1)) / 2);
  while (pairs.size < wanted) join(random.below(routers.length), random.below(routers.length));
  return [...pairs.values()];
}

function drawTopology(routers: string[], hosts: string[], loops: number, random: Random): Topology {
  const builder = new TopologyBuilder();
  for (const name of [...routers].sort()) builder.addNode(name);
  for (const name of [...hosts, VICTIM].sort()) builder.addNode(name, 'host');
  const homes = random.shuffled(routers);
  const pairs = [
    ...routerPairs(routers, loops, random).map((pair) => random.shuffled(pair)),
    ...hosts.map((host, at) => [host, homes[at % homes.length]]),
    [VICTIM, routers[0]],
  ];
  const subnets = random.shuffled(Array.from({ length: 250 }, (_, at) => at + 1));
  for (const [at, pair] of random.shuffled(pairs).entries()) {
    const [near, far] = pair.map((name) => builder.newEnd(builder.find(name) as number));
    if (builder.nodes[near.node].kind === 'router') {
      builder.addLink(near, far, { delayUs: random.between(10, 95) * 100, cost: random.between(10, 40) });
      continue;
    }
    // RFC 5737 and RFC 6598.
    const subnet = pair[0] === VICTIM ? '192.0.2' : `100.64.${subnets[at]}`;
    builder.addPrefix(near.node, `${subnet}.0/24`);
    builder.addAddress(near, `${subnet}.${random.between(10, 250)}/24`);
    builder.addAddress(far, `${subnet}.1/24`);
    builder.addLink(near, far, { delayUs: random.between(2, 9) * 100 });
  }
  return builder.finish('lab');
}

/** By node. Nothing if two paths cost the same, since the route would then depend on the packet. */
function pathsToVictim(topology: Topology): string[][] | undefined {
  const peers = peersOf(topology);
  const best = new Map<number, { cost: number; path: string[] }>();
  const offers = [{ node: nodeIndex(topology, VICTIM), cost: 0, path: [VICTIM] }];
  for (let offer = offers.pop(); offer; offer = offers.sort((first, second) => second.cost - first.cost).pop()) {
    if (best.get(offer.node)?.cost === offer.cost) return undefined;
    if (best.has(offer.node)) continue;
    best.set(offer.node, offer);
    for (const { node, link } of peers[offer.node].filter((peer) => peer !== undefined)) {
      offers.push({ node, cost: offer.cost + link.cost, path: [topology.nodes[node].name, ...offer.path] });
    }
  }
  return topology.nodes.map((_, node) => best.get(node)?.path ?? []);
}

/** Routers are named for trees and hosts for birds. Every host has one link, and one IPv4 address in its own /24. */
export function drawScene(plan: NetworkPlan, random: Random): Scene {
  return redraw('a network whose cheapest paths are unique', () => {
    const routers = random.shuffled(ROUTER_NAMES).slice(0, plan.routers);
    const hosts = random.shuffled(HOST_NAMES).slice(0, plan.hosts);
    const topology = drawTopology(routers, hosts, plan.loops, random);
    const paths = pathsToVictim(topology);
    if (!paths) return undefined;
    return {
      topology,
      routers: routers.sort(),
      hosts: hosts.sort(),
      paths: new Map(hosts.map((host) => [host, paths[nodeIndex(topology, host)]])),
    };
  });
}

/** The IPv4 address that generated traffic gives it. */
export function addressOf(topology: Topology, host: string): Uint8Array {
  return (new Endpoints(topology).named(host).ipv4 as Prefix).bytes;
}

/** As `topology.yaml`. */
export async function writeTopology(folder: string, topology: Topology): Promise<void> {
  writeOutput(join(folder, 'topology.yaml'), await formatTopology(topology));
}
