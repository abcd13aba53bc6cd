// One setting of an experiment: a real replay into a real archive, and real traces of what was delivered, marked
// against the simulator's truth. It is what `replay --delivered --truth` and `trace` do when run by hand.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Archive } from '../../archive/archive.js';
import { inspectArchive, type ArchiveSummary } from '../../archive/inspect.js';
import { Random } from '../../random/random.js';
import { DEFAULT_SKEW_US } from '../../router/query.js';
import { replayWith, type ReplayOptions, type ReplayResult } from '../../simulate/replay.js';
import type { Topology } from '../../topology/model.js';
import { archiveSource } from '../../trace/source.js';
import { traceCapture } from '../../trace/trace-capture.js';
import { Marks, Twins, type Accuracy } from './marks.js';

/** A sample is traced in this many interleaved parts, so that one which is cut short is still a fair sample. */
const PARTS = 32;
/** Saturated filters make each trace flood the network. A sample is cut short at this many queries and hops a packet. */
const WORK_A_PACKET = 60;

/** What all the settings of an experiment share. */
export interface Experiment extends Pick<ReplayOptions, 'captures' | 'to' | 'align'> {
  topology: Topology;
  seed: string;
  skewUs?: number;
  /** The share of the delivered packets to trace, from 0 to 1. */
  sampleShare: number;
  /** Whether each measurement keeps `paths`, which are too large to keep for a long sweep. */
  keepsPaths?: boolean;
}

export type Setting = Pick<
  ReplayOptions,
  'bits' | 'hashes' | 'pageUs' | 'digestBytes' | 'hash' | 'clockErrorsUs' | 'recorders'
>;

export interface Measurement extends Accuracy {
  archive: ArchiveSummary;
  replayed: ReplayResult;
  /** With `keepsPaths`: the true path of each packet of the sample, from its sender. */
  paths?: string[][];
}

export interface Job {
  experiment: Experiment;
  setting: Setting;
  /** A folder of its own, which need not exist. It is removed at the end. */
  folder: string;
}

async function traceDelivered({ experiment, folder }: Job, marks: Marks, packets: number): Promise<void> {
  const source = await archiveSource(Archive.open(join(folder, 'archive')));
  const parts = experiment.sampleShare < 1 ? PARTS : 1;
  const isAffordable = (done: number): boolean => marks.work * (1 + 1 / done) <= WORK_A_PACKET * packets;
  // Each pass reads the pages again, so after a first part that is cheap, the rest go together.
  for (let done = 0; done < parts && packets > 0 && (done === 0 || isAffordable(done));) {
    const [first, end] = [done, done > 0 && (marks.work * parts) / done <= WORK_A_PACKET * packets ? parts : done + 1];
    const frames = Array.from({ length: packets }, (_, at) => at + 1).filter(
      (frame) => frame % parts >= first && frame % parts < end,
    );
    const options = { capture: join(folder, 'delivered.pcapng'), skewUs: experiment.skewUs, summary: true };
    if (frames.length > 0)
      await traceCapture(source, { ...options, packets: parts > 1 ? frames : undefined }, { onOutcome: marks.add });
    done = end;
  }
}

export async function measure(job: Job): Promise<Measurement> {
  const { experiment, setting, folder } = job;
  const { seed, sampleShare, keepsPaths, skewUs = DEFAULT_SKEW_US, ...rest } = experiment;
  const [out, delivered, truth] = ['archive', 'delivered.pcapng', 'truth.json'].map((name) => join(folder, name));
  const [random, twins] = [new Random('sample', seed), new Twins(setting, skewUs)];
  try {
    const replayed = await replayWith({ ...rest, ...setting, seed, out, delivered, truth, jobs: 1 }, (delivery) => {
      if (sampleShare > 0) twins.note(delivery);
      return random.fraction() < sampleShare;
    });
    const paths = JSON.parse(readFileSync(truth, 'utf8')) as Record<number, string[]>;
    const marks = new Marks(paths, twins);
    await traceDelivered(job, marks, Object.keys(paths).length);
    return {
      ...marks.result(),
      archive: inspectArchive(out),
      replayed,
      ...(keepsPaths && { paths: Object.values(paths) }),
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
