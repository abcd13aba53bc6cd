// What else could a router keep?
import { counted, formatCount } from '../../../io/units.js';
import { builtInTopology } from '../../../topology/built-in.js';
import type { Topology } from '../../../topology/model.js';
import { checkedSweeps } from '../../sweeps.js';
import { progressBetween } from '../parts.js';
import { PacketSupply, SEE_SWEEP } from '../keys.js';
import type { RunStudy } from '../study.js';
import { attenuatedSection } from './attenuated/section.js';
import { compressedSection } from './compressed-section.js';
import { deletionSection } from './deletion-section.js';
import { pagesFrom } from './pages.js';
import { memorySection, rateSection } from './space-sections.js';
import { speedSection } from './speed-section.js';

const RATES = [1e-2, 1e-3, 1e-4];
const BITS_PER_PACKET = [8, 12, 16, 20];

export const runFilters: RunStudy = async (options) => {
  const { quick, sweeps } = options;
  const topology = (options.topology ?? builtInTopology('backbone')) as Topology;
  const { falsePositiveRate, bitsPerPacket: budgets = BITS_PER_PACKET } = checkedSweeps(sweeps, 'filters');
  const rates = falsePositiveRate?.toReversed() ?? RATES;
  const mainRate = rates[rates.length >> 1];

  options.onProgress(0, 'making digests');
  const supply = await PacketSupply.open(options);
  const [packets, strangers] = quick ? [6000, 50_000] : [50_000, 500_000];
  const pages = pagesFrom(supply, packets, strangers);
  const sections = [
    rateSection(pages, rates, mainRate, progressBetween(options, 0.05, 0.35)),
    memorySection(pages, budgets, progressBetween(options, 0.35, 0.75)),
    compressedSection(pages, progressBetween(options, 0.75, 0.78)),
    deletionSection(pages, mainRate, progressBetween(options, 0.78, 0.81)),
    speedSection(pages, mainRate, progressBetween(options, 0.81, 0.86)),
    await attenuatedSection(topology, supply, { ...options, onProgress: progressBetween(options, 0.86, 1) }),
  ];
  options.onProgress(1, 'attenuated filters');
  const routers = topology.nodes.filter(({ kind }) => kind === 'router').length;
  return {
    name: 'filters',
    title: 'What else could a router keep?',
    inputs: {
      Traffic: supply.description,
      Keys:
        `${pages.all.length} pages of ${formatCount(packets)} packets, each asked about ${formatCount(strangers)} ` +
        'others; when the traffic runs out, its packets are used again under new source addresses',
      Topology: `${topology.name}, with ${counted(routers, 'router')}`,
    },
    answer: [
      'This report compares kinds of filter, and hardly depends on the traffic. It takes only different keys from a ' +
        'capture, and makes up the rest by giving its packets new addresses. Rates, flows and paths are not kept.',
      SEE_SWEEP,
    ],
    sections,
  };
};
