// Stages routers' captures, drops frames from them, records what is left, and marks the traces against the truth.
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { record } from '../../../../api/record.js';
import type { Random } from '../../../../random/random.js';
import { replay } from '../../../../simulate/replay.js';
import { loadTopology } from '../../../../topology/load.js';
import type { Topology } from '../../../../topology/model.js';
import type { Trace } from '../../../../trace/explain/result.js';
import { traceArchive } from '../../../../trace/trace-archive.js';
import { readFrames, writeFrames, type Frame } from './frames.js';

/** Each trace is exactly one of these. */
export type Mark = 'right' | 'wrong' | 'candidate' | 'neither';

export interface Marked {
  mark: Mark;
  candidates: number;
  isRoutersOwn: boolean;
}

/** A replay's captures, before any frame is lost. */
interface Staged {
  folder: string;
  /** With every address and MAC that the frames carry. */
  topology: Topology;
  /** By file name. */
  captures: Map<string, Frame[]>;
  /** The victim's capture, and by frame number each packet's true path. */
  delivered: string;
  truth: Record<number, string[]>;
}

/** A wrong origin counts even beside the true one, and candidates count only if the sender is one of them. */
export function markOf({ origins, candidates }: Pick<Trace, 'origins' | 'candidates'>, sender: string): Mark {
  if (origins.length > 0) return origins.every((origin) => origin === sender) ? 'right' : 'wrong';
  return candidates.includes(sender) ? 'candidate' : 'neither';
}

/** `traffic` is by sender. `folder` must not exist yet. */
export async function stage(folder: string, topology: Topology, traffic: Map<string, Frame[]>): Promise<Staged> {
  mkdirSync(folder);
  const [capturesOut, delivered, truth, out] = ['captures', 'got.pcapng', 'truth.json', 'simulated'].map((name) =>
    join(folder, name),
  );
  const sent = [...traffic].map(([at, frames]) => {
    const file = join(folder, `${at}.pcap`);
    writeFrames(file, frames);
    return { file, at };
  });
  await replay({ captures: sent, topology, out, capturesOut, delivered, truth, jobs: 1 });
  const captures = new Map<string, Frame[]>();
  const names = readdirSync(capturesOut).filter((name) => name.endsWith('.pcap'));
  for (const name of names.sort()) captures.set(name, await readFrames(join(capturesOut, name)));
  return {
    folder,
    topology: await loadTopology(join(capturesOut, 'topology.yaml')),
    captures,
    delivered,
    truth: JSON.parse(readFileSync(truth, 'utf8')) as Staged['truth'],
  };
}

/** Gives a folder of captures in which each frame was lost with a chance of `loss`. The next call overwrites it. */
export function loseFrames({ folder, captures }: Staged, loss: number, random: Random): string {
  const lossy = join(folder, 'lossy');
  mkdirSync(lossy, { recursive: true });
  for (const [name, frames] of captures) {
    const kept = frames.filter(() => random.fraction() >= loss);
    writeFrames(join(lossy, name), kept);
  }
  return lossy;
}

/** In the order of the victim's capture. `topology` is what `record` is told. */
export async function markTraces(
  staged: Staged,
  captures: string,
  topology: Topology,
  seed: string,
): Promise<Marked[]> {
  const archive = join(staged.folder, 'recorded');
  await record({ captures: [captures], topology, out: archive, force: true, seed, jobs: 1 });
  const routers = new Set(topology.nodes.filter((node) => node.kind === 'router').map((node) => node.name));
  const marked: Marked[] = [];
  const onTrace = (trace: Trace): void => {
    const [sender] = staged.truth[trace.packet];
    marked.push({
      mark: markOf(trace, sender),
      candidates: trace.candidates.length,
      isRoutersOwn: routers.has(sender),
    });
  };
  await traceArchive({ archive, capture: staged.delivered, summary: true, jobs: 1, onTrace }, {});
  return marked;
}
