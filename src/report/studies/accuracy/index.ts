// The accuracy report: how often a filter is wrong, and how often a whole trace is.
import { counted } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { builtInTopology } from '../../../topology/built-in.js';
import type { Topology } from '../../../topology/model.js';
import type { RunStudy, Section } from '../study.js';
import { captureLossSection } from './capture-loss/section.js';
import { FilterBench, formulaSection, saturationSection } from './filter-rates.js';
import { fullPagesSection } from './full-pages.js';
import { PacketSupply, SEE_SWEEP } from '../keys.js';
import { attackersSection, clockSection, pathLengthSections, recordingSection } from './network-sections.js';
import { bitsSection, loadSection, pageLengthSection } from './page-sections.js';
import { unmeasured } from '../parts.js';
import { planOf } from './plan.js';
import { spieSection } from './spie.js';
import type { TraceBench } from './sweep.js';
import { MAX_PATH_LENGTH, Testbed } from '../testbed.js';

type Step = [detail: string, run: (bench: TraceBench) => Section | Promise<Section | Section[]>];

const NO_PATHS = unmeasured(
  'Whole traces',
  `Packets are sent between hosts that are from 1 to ${MAX_PATH_LENGTH} routers apart.`,
  'The topology has no two such hosts, so no trace could be measured on it.',
);

export const runAccuracy: RunStudy = async (options) => {
  const { seed, quick } = options;
  const plan = planOf(options);
  const backbone = builtInTopology('backbone') as Topology;
  const topology = options.topology ?? backbone;
  options.onProgress(0, 'reading packets');
  const supply = await PacketSupply.open(options);
  const filters = new FilterBench(supply, seed);
  const testbed = new Testbed(topology, new Random('accuracy victims', seed));

  const onTopology: Step[] = [
    ['full pages', (bench) => fullPagesSection(bench, quick)],
    ['bits a packet', (bench) => bitsSection(bench, plan)],
    ['load', (bench) => loadSection(bench, plan)],
    ['page length', (bench) => pageLengthSection(bench, plan)],
    ['clock error', (bench) => clockSection(bench, plan)],
    ['routers that record', (bench) => recordingSection(bench, plan)],
    ['attackers', (bench) => attackersSection(bench, plan)],
    ['SPIE', spieSection],
  ];
  const steps: Step[] = [
    ['false positives', ({ onProgress }) => formulaSection(filters, plan, quick, onProgress)],
    ['saturation', ({ onProgress }) => saturationSection(filters, quick, onProgress)],
    ...(testbed.targets(1).length > 0 ? onTopology : [['traces', () => NO_PATHS] satisfies Step]),
    ['path length', (bench) => pathLengthSections(bench, plan)],
    ['capture loss', ({ onProgress }) => captureLossSection(seed, quick, onProgress)],
  ];
  const sections: Section[] = [];
  for (const [at, [detail, run]] of steps.entries()) {
    const onProgress = (fraction: number): void => options.onProgress((at + fraction) / steps.length, detail);
    sections.push(...[await run({ testbed, supply, traces: quick ? 500 : 5000, onProgress })].flat());
  }
  return {
    name: 'accuracy',
    title: 'Accuracy',
    inputs: {
      Traffic: `random digests, and packets with new addresses and times, whose other bytes are from ${supply.description}`,
      Topology: `${topology.name}, ${counted(testbed.routers.length, 'router')}`,
    },
    answer: [
      'This report measures the design under a set load, not your traffic. Pages are padded with random digests, and ' +
        'each traced packet gets new addresses, a new time and a random sender.',
      '--capture only lends the other bytes of those packets, so a file of one packet gives nearly the same figures as ' +
        'a real one. Of --topology, only the nodes and links are used.',
      SEE_SWEEP,
    ],
    sections,
  };
};
