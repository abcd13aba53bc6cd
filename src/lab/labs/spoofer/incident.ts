// Two forged packets whose traces each hold a false yes, and still end at the right host.
import { join } from 'node:path';
import { SECOND_US } from '../../../io/units.js';
import type { Random } from '../../../random/random.js';
import { buildPacket } from '../../../simulate/traffic/packet.js';
import { nodeIndex } from '../../../topology/lookup.js';
import { peersOf, type Topology } from '../../../topology/model.js';
import { traceArchive } from '../../../trace/trace-archive.js';
import type { ExerciseSetting } from '../../lab.js';
import { generated, START_US, writeCapture } from '../scenery/captures.js';
import { addressOf, drawScene, PROBED_PORTS, type Scene, VICTIM, writeTopology } from '../scenery/network.js';
import { rehearse, type SentPacket } from '../scenery/play.js';
import { restage } from '../scenery/redraw.js';
import { choosePair, differs, type Forgery, forgeryOf } from './forgeries.js';

/** Far too small for the traffic, so that false positives are common. */
export const PAGE_SHAPE = { bits: 768, hashes: 2 };
const BACKGROUND_PACKETS = 1200;
/** Which packets meet a false positive is known only once they are recorded, so many are sent and two are chosen. */
const CANDIDATES = 100;
/** Four routers and two hosts. */
const SHORTEST_PATH = 6;

export interface Incident {
  topology: Topology;
  port: number;
  /** The packet that is in the victim's capture. */
  captured: Forgery & { frame: number; hostDelayUs: number };
  /** The packet of which the student has only the log. */
  logged: Forgery;
}

function forge({ topology, hosts }: Scene, from: string, port: number, random: Random): SentPacket {
  const packet = buildPacket({
    source: addressOf(topology, random.pick(hosts.filter((host) => host !== from))),
    destination: addressOf(topology, VICTIM),
    protocol: 'tcp',
    sourcePort: random.between(61_000, 65_535),
    destinationPort: port,
    sequence: random.uint32(),
    id: random.below(0x10000),
    // A forger chooses this too, so that it does not tell the distance.
    ttl: random.between(40, 250),
  });
  return { timeUs: START_US + random.between(0.1 * SECOND_US, 0.8 * SECOND_US), packet, from };
}

async function attempt(setting: ExerciseSetting): Promise<Incident | undefined> {
  const { folder, random, seed } = setting;
  const scene = drawScene({ routers: 12, loops: 6, hosts: 14 }, random);
  const { topology } = scene;
  const long = [...scene.paths.values()].filter((path) => path.length >= SHORTEST_PATH);
  const farHosts = long.filter((path) => long.some((other) => differs(path, other))).map(([host]) => host);
  if (farHosts.length < 3) return undefined;

  const port = random.pick(PROBED_PORTS);
  const packets = [
    ...generated(topology, { kind: 'background', seed, packets: BACKGROUND_PACKETS, packetsPerSecond: 1300 }),
    ...Array.from({ length: CANDIDATES }, () => forge(scene, random.pick(farHosts), port, random)),
  ];
  const { archive, capture, received } = await rehearse(setting, { topology, packets, ...PAGE_SHAPE });
  const { traces = [] } = await traceArchive({ archive, capture, protocol: 'tcp', port, log: true, jobs: 1 }, {});

  const pair = choosePair(random.shuffled(traces.map((trace) => forgeryOf(trace, received[trace.packet - 1].path))));
  if (!pair) return undefined;
  const [captured, logged] = pair;

  const spare = new Set(traces.filter((trace) => trace !== captured.trace).map((trace) => trace.packet));
  const kept = received.filter(({ frame }) => !spare.has(frame));
  writeCapture(join(folder, 'victim.pcap'), kept);
  await writeTopology(folder, topology);
  const frame = 1 + kept.indexOf(received[captured.trace.packet - 1]);
  const hostDelayUs = peersOf(topology)[nodeIndex(topology, captured.path[0])][0]?.link.delayUs ?? 0;
  return { topology, port, captured: { ...captured, frame, hostDelayUs }, logged };
}

/** Writes the topology, the archive and the victim's capture. */
export function stageIncident(setting: ExerciseSetting): Promise<Incident> {
  return restage('two traces that a student can follow', () => attempt(setting));
}
