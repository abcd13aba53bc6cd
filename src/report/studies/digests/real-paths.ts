// Packets as real routers changed them: the shipped captures of four Linux routers, and their true paths.
import { readFileSync } from 'node:fs';
import type { MaskName } from '../../../digest/masks.js';
import { packageFile } from '../../../io/package-files.js';
import { loadTopology } from '../../../topology/load.js';
import { nodeIndex } from '../../../topology/lookup.js';
import { peersOf, type Topology } from '../../../topology/model.js';
import { keyText, layoutOfPacket } from '../keys.js';
import { readPackets, type StudyPacket } from '../packets.js';
import { proportion } from '../statistics.js';
import type { Estimate } from '../study.js';

const scenarioFile = (...parts: string[]): string => packageFile('captures', 'linux-nat', ...parts);

export interface RealPaths {
  /** All that the victim's capture holds. */
  received: StudyPacket[];
  /** Each packet with a true path, and the captures of the interfaces that it crossed. */
  journeys: { packet: StudyPacket; crossed: StudyPacket[][] }[];
}

const readWhole = (path: string): Promise<Map<number, StudyPacket>> => readPackets(path, Infinity, Infinity);

/** The captures along a path, from the victim back. It stops inside a NAT, where a transform takes over. */
function filesAlong(topology: Topology, path: string[]): string[] {
  const peers = peersOf(topology);
  const nodes = path.map((name) => nodeIndex(topology, name));
  const files: string[] = [];
  for (let at = nodes.length - 2; at >= 0 && topology.nodes[nodes[at]].kind === 'router'; at--) {
    const { name, interfaces, nat } = topology.nodes[nodes[at]];
    const facing = (other: number): string =>
      interfaces[peers[nodes[at]].findIndex((peer) => peer?.node === other)].name;
    files.push(`${name}.${facing(nodes[at + 1])}.out.pcap`);
    if (nat || at === 0) break;
    files.push(`${name}.${facing(nodes[at - 1])}.in.pcap`);
  }
  return files;
}

export async function readRealPaths(): Promise<RealPaths> {
  const topology = await loadTopology(scenarioFile('topology.yaml'));
  const truth = JSON.parse(readFileSync(scenarioFile('truth.json'), 'utf8')) as Record<string, string[] | undefined>;
  const received = await readWhole(scenarioFile('victim.pcap'));
  const captures = new Map<string, StudyPacket[]>();
  const journeys: RealPaths['journeys'] = [];
  for (const [frame, packet] of received) {
    const crossed: StudyPacket[][] = [];
    for (const file of filesAlong(topology, truth[frame] ?? [])) {
      const packets = captures.get(file) ?? [...(await readWhole(scenarioFile('routers', file))).values()];
      captures.set(file, packets);
      crossed.push(packets);
    }
    if (crossed.length > 0) journeys.push({ packet, crossed });
  }
  return { received: [...received.values()], journeys };
}

/** The share of packets whose key at the victim is missing at some interface that they crossed. */
export function lostOnRealPaths({ journeys }: RealPaths, digestBytes: number, leftOff?: MaskName): Estimate {
  const keyOfPacket = (packet: StudyPacket): string | undefined =>
    keyText(layoutOfPacket(packet), digestBytes, leftOff);
  const captures = new Set(journeys.flatMap(({ crossed }) => crossed));
  const keys = new Map([...captures].map((capture) => [capture, new Set(capture.map(keyOfPacket))]));
  const lost = journeys.filter(({ packet, crossed }) => {
    const key = keyOfPacket(packet);
    return key === undefined || crossed.some((capture) => !keys.get(capture)?.has(key));
  });
  return proportion(lost.length, journeys.length);
}
