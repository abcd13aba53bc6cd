// From a report's options to an experiment: what is replayed, how much of it is traced, and words for both.
import { basename } from 'node:path';
import { InputError } from '../../io/errors.js';
import { shellWord } from '../../io/terminal.js';
import { counted, formatCount, formatDuration } from '../../io/units.js';
import { jobCount } from '../../io/workers.js';
import type { Topology } from '../../topology/model.js';
import type { StudyOptions } from '../studies/study.js';
import type { Experiment, Measurement } from './measure.js';
import { captureTotals, type CaptureTotals } from './run-settings.js';

/** Enough to measure a share to about 1 %, or 2 %. */
const Sample = { full: 10_000, quick: 2000 } as const;
/** A job of this many packets, over all its settings, takes more than a few seconds. */
const LONG_JOB_PACKETS = 500_000;

interface Opened {
  experiment: Experiment;
  totals: CaptureTotals;
  /** For a study's `inputs`. */
  inputsOf: (measurement: Measurement) => Record<string, string>;
  /** Lacks only a setting's flags. */
  replayCommand: string;
  /** States the size of the job, if it is long. */
  announce: (settings: number) => void;
}

export async function openExperiment(
  options: StudyOptions,
  captures: Experiment['captures'],
  topology: Topology,
): Promise<Opened> {
  const { seed, to, align, skewUs, sample = Sample[options.quick ? 'quick' : 'full'] } = options;
  if (!(sample >= 1)) throw new InputError(`--sample must be a number of packets above zero, or all, not ${sample}`);
  const totals = await captureTotals(captures);
  const sampleShare = Math.min(1, sample / totals.packets);
  const names = captures.map((each) =>
    typeof each === 'string' ? basename(each) : basename(each.file) + (each.at === undefined ? '' : `@${each.at}`),
  );
  const routers = counted(topology.nodes.filter(({ kind }) => kind === 'router').length, 'router');
  const flags = [...(to === undefined ? [] : ['--to', to]), ...(align ? ['--align'] : []), '--seed', seed];
  return {
    experiment: { captures, topology, to, align, seed, skewUs, sampleShare },
    totals,
    inputsOf: ({ replayed: { delivered, notDelivered }, packets }) => ({
      Traffic: `${counted(totals.packets, 'IP packet')} of ${names.join(', ')}, over ${formatDuration(totals.spanUs)}`,
      Topology: `${topology.name}, ${routers}`,
      Delivered: [
        counted(delivered, 'packet'),
        ...Object.entries(notDelivered).map(([reason, count]) => `not ${formatCount(count)} (${reason})`),
      ].join('; '),
      Traced: sampleShare < 1 ? `a random sample of ${formatCount(packets)} of those` : 'all of those',
    }),
    replayCommand: ['bloomtrace', 'replay', ...(options.replayWords ?? []), '--out', 'archive', ...flags]
      .map(shellWord)
      .join(' '),
    announce: (settings) => {
      if (settings * (totals.packets + sampleShare * totals.packets) < LONG_JOB_PACKETS) return;
      options.onPlan?.(
        `This is ${counted(settings, 'replay')} of ${counted(totals.packets, 'packet')} across ${routers}, with about ` +
          `${counted(Math.round(sampleShare * totals.packets), 'trace')} each, on ${counted(jobCount(options.jobs), 'thread')}.`,
      );
    },
  };
}
