// What else could a router keep?
import { InputError } from '../../../io/errors.js';
import { counted, formatCount } from '../../../io/units.js';
import { builtInTopology } from '../../../topology/built-in.js';
import type { Topology } from '../../../topology/model.js';
import { PacketSupply } from '../keys.js';
import type { RunStudy, StudyOptions } from '../study.js';
import { attenuatedSection } from './attenuated/section.js';
import { compressedSection } from './compressed-section.js';
import { deletionSection } from './deletion-section.js';
import { pagesFrom } from './pages.js';
import { LEAST_RATE, MAX_BITS_PER_PACKET } from './sizing.js';
import { memorySection, rateSection } from './space-sections.js';
import { speedSection } from './speed-section.js';

const RATES = [1e-2, 1e-3, 1e-4];
const BITS_PER_PACKET = [8, 12, 16, 20];

/** In rising order, with no repeats. */
function checked(values: number[], isValid: (value: number) => boolean, demand: string): number[] {
  if (values.length === 0 || !values.every(isValid)) throw new InputError(`${demand}, not "${values.join()}"`);
  return [...new Set(values)].sort((first, second) => first - second);
}

export const runFilters: RunStudy = async (options) => {
  const { quick, sweeps } = options;
  const topology = (options.topology ?? builtInTopology('backbone')) as Topology;
  const rates = checked(
    sweeps.falsePositiveRate ?? RATES,
    (rate) => rate >= LEAST_RATE && rate < 1,
    `--false-positives must be from ${LEAST_RATE} to below 1, such as 0.001`,
  ).reverse();
  const budgets = checked(
    sweeps.bitsPerPacket ?? BITS_PER_PACKET,
    (bits) => bits >= 1 && bits <= MAX_BITS_PER_PACKET,
    `--bits-per-packet must be from 1 to ${MAX_BITS_PER_PACKET}`,
  );
  const mainRate = rates[rates.length >> 1];
  const between =
    (from: number, to: number): StudyOptions['onProgress'] =>
    (fraction, detail) =>
      options.onProgress(from + (to - from) * fraction, detail);

  options.onProgress(0, 'making digests');
  const supply = await PacketSupply.open(options);
  const [packets, strangers] = quick ? [6000, 50_000] : [50_000, 500_000];
  const pages = pagesFrom(supply, packets, strangers);
  const sections = [
    rateSection(pages, rates, mainRate, between(0.05, 0.35)),
    memorySection(pages, budgets, between(0.35, 0.75)),
    compressedSection(pages, between(0.75, 0.78)),
    deletionSection(pages, mainRate, between(0.78, 0.81)),
    speedSection(pages, mainRate, between(0.81, 0.86)),
    await attenuatedSection(topology, supply, { ...options, onProgress: between(0.86, 1) }),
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
    sections,
  };
};
