// A lab.yaml with the files that it names, and the copy of them all that a class keeps.
import { mkdirSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../io/errors.js';
import { writeOutput } from '../../io/output-file.js';
import { readTextFile } from '../../io/text-file.js';
import { formatBytes, formatCount } from '../../io/units.js';
import { formatAddress } from '../../topology/address.js';
import { builtInTopology } from '../../topology/built-in.js';
import { formatTopology } from '../../topology/format.js';
import { loadTopology, parseTopology, topologyFile } from '../../topology/load.js';
import type { Topology } from '../../topology/model.js';
import { AddressOwners } from '../../topology/owners.js';
import { LineError, type Value } from '../../topology/value.js';
import { inTimeOrder, packetsIn, START_US, type TimedPacket, writeCapture } from '../labs/scenery/captures.js';
import { addressOf } from '../labs/scenery/network.js';
import { inFile, MAX_PLAN_BYTES, type Plan, readPlan } from './plan.js';
import { MOST_PACKETS } from './traffic.js';

export const PLAN_FILE = 'lab.yaml';
const TOPOLOGY_FILE = 'topology.yaml';
const keptCapture = (index: number): string => `capture-${index + 1}.pcap`;

/** `play` opens a file for each host, and some systems allow 256 at once. */
const MOST_HOSTS = 200;
/** Every student gets a copy, in a zip that is made in memory. */
const MAX_CAPTURE_BYTES = 64 << 20;

export interface LabSource {
  /** For messages. */
  file: string;
  text: string;
  plan: Plan;
  topology: Topology;
  /** The topology as it is kept, and as students get it. */
  topologyText: string;
  /** By the name that the lab gives the file. Times count from its first packet. */
  captures: Map<string, TimedPacket[]>;
  warnings: string[];
}

export const isLabFile = (name: string): boolean => /\.ya?ml$/i.test(name);

/** Puts a fault in another file at the line that names that file. */
async function namedAt<Result>(value: Value, load: () => Promise<Result>): Promise<Result> {
  try {
    return await load();
  } catch (error) {
    throw error instanceof InputError ? new LineError(value.line, error.message) : error;
  }
}

/** Traffic finds a host by its address, so one that has none is given the address that `generate` would use. */
function withAddresses(topology: Topology): Topology {
  const hosts = topology.nodes.filter(({ kind }) => kind === 'host');
  if (hosts.length > MOST_HOSTS)
    throw new InputError(
      `${topology.name} has ${hosts.length} hosts; a lab may have ${MOST_HOSTS}, so use a smaller one`,
    );
  const owners = new AddressOwners(topology);
  for (const host of hosts) {
    const address = addressOf(topology, host.name);
    if (owners.ownerOf(address, 0, 4) < 0) host.prefixes.push(`${formatAddress(address)}/32`);
  }
  return { ...topology, captures: undefined };
}

async function readPackets(path: string): Promise<TimedPacket[]> {
  const packets: TimedPacket[] = [];
  let bytes = 0;
  for await (const each of packetsIn(path)) {
    if (packets.push(each) <= MOST_PACKETS && (bytes += each.packet.length) <= MAX_CAPTURE_BYTES) continue;
    const limit = `${formatCount(MOST_PACKETS)} packets or ${formatBytes(MAX_CAPTURE_BYTES)}`;
    throw new InputError(`${path} has more than the limit of ${limit}; cut it down, as with editcap -r`);
  }
  if (packets.length === 0) throw new InputError(`${path} has no IP packets; check that it is the right file`);
  const ordered = inTimeOrder(packets);
  return ordered.map((each) => ({ ...each, timeUs: Math.round(each.timeUs - ordered[0].timeUs) }));
}

/** With `kept`, all is read from the folder that `keepSource` wrote, and `file` is only for messages. */
export function readSource(file: string, kept?: string): Promise<LabSource> {
  const placed = (path: string): string => (isAbsolute(path) ? path : `${dirname(file)}/${path}`);
  return inFile(file, async () => {
    const text = readTextFile(kept ? join(kept, PLAN_FILE) : file, MAX_PLAN_BYTES);
    const plan = readPlan(text);
    const warnings: string[] = [];
    const topologyText = await namedAt(plan.topology, async () => {
      const name = plan.topology.text('topology');
      const path = kept ? join(kept, TOPOLOGY_FILE) : placed(name);
      const builtIn = kept || topologyFile(path) ? undefined : builtInTopology(name);
      return formatTopology(withAddresses(builtIn ?? (await loadTopology(path, (each) => warnings.push(each)))));
    });
    const captures = new Map<string, TimedPacket[]>();
    for (const value of plan.traffic.flatMap((entry) => entry.get('capture') ?? [])) {
      const name = value.text('capture');
      const path = kept ? join(kept, keptCapture(captures.size)) : placed(name);
      if (!captures.has(name)) captures.set(name, await namedAt(value, () => readPackets(path)));
    }
    const topology = await parseTopology(topologyText, TOPOLOGY_FILE);
    return { file, text, plan, topology, topologyText, captures, warnings };
  });
}

/** Into a new folder. */
export function keepSource({ text, topologyText, captures }: LabSource, folder: string): void {
  mkdirSync(folder, { recursive: true });
  writeOutput(join(folder, PLAN_FILE), text);
  writeOutput(join(folder, TOPOLOGY_FILE), topologyText);
  for (const [index, packets] of [...captures.values()].entries()) {
    const dated = packets.map((each) => ({ ...each, timeUs: START_US + each.timeUs }));
    writeCapture(join(folder, keptCapture(index)), dated);
  }
}

export const isSameSource = (first: LabSource, second: LabSource): boolean =>
  (['text', 'topologyText', 'captures'] as const).every((part) => isDeepStrictEqual(first[part], second[part]));
