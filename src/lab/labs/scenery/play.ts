// Sends a lab's traffic through its network, and keeps the truth out of the archive.
import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { replayWith, type ReplayOptions } from '../../../simulate/replay.js';
import { buildPacket } from '../../../simulate/traffic/packet.js';
import type { ExerciseSetting } from '../../lab.js';
import { addressOf, VICTIM } from './network.js';
import { readCapture, START_US, type TimedPacket, writeCapture } from './captures.js';
import { nodeIndex } from '../../../topology/lookup.js';
import type { Topology } from '../../../topology/model.js';

export interface SentPacket extends TimedPacket {
  /** The host that really sends it. By default, the owner of its source address. */
  from?: string;
}

export interface ReceivedPacket extends TimedPacket {
  /** From 1: its number in a capture of all that the victim received. */
  frame: number;
  /** The true path, from the origin to the victim. */
  path: string[];
}

interface PlayOptions extends Omit<ReplayOptions, 'captures' | 'topology' | 'truth' | 'jobs'> {
  topology: Topology;
  /** None before START_US. */
  packets: readonly SentPacket[];
  scratch: string;
  seed: string;
  /** Default: `victim`. What it receives is all that goes into `delivered`. */
  victim?: string;
}

/**
 * An archive keeps the first timestamp of each capture that was replayed, which would tell how many hosts forged
 * packets, and when. So every host has a capture, and each begins at START_US with a ping to itself, which goes nowhere.
 */
function writeInputs({ topology, packets, victim = VICTIM }: PlayOptions, folder: string): ReplayOptions['captures'] {
  const hosts = topology.nodes.filter(({ kind }) => kind === 'host').map(({ name }) => name);
  const entries = new Set([undefined, ...hosts.filter((host) => host !== victim), ...packets.map(({ from }) => from)]);
  return [...entries].map((at, index) => {
    const address = addressOf(topology, at ?? victim);
    const ping = buildPacket({ source: address, destination: address, protocol: 'icmp' });
    const file = join(folder, `${index}.pcap`);
    writeCapture(file, [{ timeUs: START_US, packet: ping }, ...packets.filter(({ from }) => from === at)]);
    return { file, at };
  });
}

/** Writes the archive at `out`. Give the result to `writeCapture` for the victim's capture. */
export async function play(options: PlayOptions): Promise<ReceivedPacket[]> {
  const folder = mkdtempSync(join(options.scratch, 'play-'));
  const { delivered = join(folder, 'delivered.pcapng') } = options;
  const [truth, victim] = [join(folder, 'truth.json'), nodeIndex(options.topology, options.victim ?? VICTIM)];
  const captures = writeInputs(options, folder);
  await replayWith({ ...options, captures, delivered, truth, jobs: 1 }, ({ path }) => path.at(-1) === victim);
  const paths = JSON.parse(readFileSync(truth, 'utf8')) as Record<number, string[]>;
  return (await readCapture(delivered)).map((packet, at) => ({ ...packet, path: paths[at + 1], frame: at + 1 }));
}

/** Plays into the student's `archive`, over any earlier try. The victim's `capture` is kept out of their folder. */
export async function rehearse(
  { folder, scratch, random, seed }: ExerciseSetting,
  options: Omit<PlayOptions, 'scratch' | 'seed' | 'out'>,
): Promise<{ archive: string; capture: string; received: ReceivedPacket[] }> {
  const archive = join(folder, 'archive');
  const received = await play({ ...options, scratch, seed, out: archive, force: true });
  const capture = join(scratch, `received-${random.uint32()}.pcap`);
  writeCapture(capture, received);
  return { archive, capture, received };
}
