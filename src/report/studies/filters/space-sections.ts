// Bits a packet against false positives, from either end.
import { formatChance, formatCount } from '../../../io/units.js';
import { plotOf, table } from '../parts.js';
import { agreement, figure, percent } from '../intervals.js';
import { rateText } from '../statistics.js';
import type { Chart, ChartSeries, Column, Section, StudyOptions, Table } from '../study.js';
import { MAX_FINGERPRINT_BITS } from './draw.js';
import type { Design, FilterKind } from './filter.js';
import { bloom } from './kinds/bloom.js';
import { FAMILIES, KINDS } from './kinds/index.js';
import { measure, type Measurement, type Pages } from './pages.js';
import { designForMemory, designForRate, LEAST_RATE, MAX_BITS_PER_PACKET } from './sizing.js';

type Progress = StudyOptions['onProgress'];

interface Result extends Measurement {
  kind: FilterKind;
  /** The rate or the bits a packet that it was designed for. */
  goal: number;
  design: Design;
}

const COLUMNS: Column[] = [
  { key: 'filter', label: 'Filter' },
  { key: 'parameters', label: 'Parameters' },
  { key: 'bitsPerPacket', label: 'Bits a packet' },
  { key: 'boundBitsPerPacket', label: 'Bound, log2(1/p) (bits)' },
  { key: 'falsePositives', label: 'False positives', format: 'chance' },
  { key: 'theoryFalsePositives', label: 'In theory, p', format: 'chance' },
  { key: 'falseNegatives', label: 'False negatives', format: 'chance' },
  { key: 'theoryFalseNegatives', label: 'In theory', format: 'chance' },
];

const boundOf = ({ design }: Result): number => -Math.log2(design.falsePositiveRate);
const isReliable = ({ falseNegatives }: Result): boolean => falseNegatives.events === 0;

function sweep(goals: number[], pages: Pages, designFor: typeof designForRate, onProgress: Progress): Result[] {
  return goals.flatMap((goal, row) =>
    KINDS.flatMap((kind, at) => {
      onProgress((row + at / KINDS.length) / goals.length, `${kind.name} filter`);
      const design = designFor(kind, pages.packets, goal);
      return design ? [{ kind, goal, design, ...measure(design, pages) }] : [];
    }),
  );
}

function rowsOf(results: Result[], goals: number[], goalKey: string, lack: string): Table['rows'] {
  return goals.flatMap((goal) =>
    KINDS.map((kind) => {
      const result = results.find((each) => each.goal === goal && each.kind === kind);
      return {
        [goalKey]: goal,
        filter: kind.name,
        parameters: result?.design.parameters ?? lack,
        bitsPerPacket: result?.bitsPerPacket ?? null,
        boundBitsPerPacket: result ? boundOf(result) : null,
        falsePositives: result?.falsePositives ?? null,
        theoryFalsePositives: result?.design.falsePositiveRate ?? null,
        falseNegatives: result?.falseNegatives ?? null,
        theoryFalseNegatives: result ? (result.design.falseNegativeRate ?? 0) : null,
      };
    }),
  );
}

function theoryFinding(results: Result[]): string {
  return agreement(results.map((each) => ({ measured: each.falsePositives, theory: each.design.falsePositiveRate })));
}

function negativesFinding(results: Result[]): string {
  const lossy = results.filter((each) => !isReliable(each));
  const names = [...new Set(lossy.map(({ kind }) => kind.name))];
  const shares = lossy.map(({ falseNegatives }) => falseNegatives.value);
  const asked = results.reduce(
    (sum, { kind, falseNegatives }) => sum + (names.includes(kind.name) ? 0 : (falseNegatives.trials ?? 0)),
    0,
  );
  if (names.length === 0) return `No filter lost a packet, in ${formatCount(asked)} queries.`;
  const range = [...new Set([Math.min(...shares), Math.max(...shares)].map(percent))].join(' to ');
  return (
    `False negatives, each of which would end a trace early: ${names.join(', ')}, for ${range} of packets. ` +
    `The other filters gave none in ${formatCount(asked)} queries.`
  );
}

function rateFinding(results: Result[], rate: number): string {
  const ranked = results
    .filter((each) => each.goal === rate && isReliable(each))
    .sort((first, second) => first.bitsPerPacket.value - second.bitsPerPacket.value);
  const costs = ranked.map(({ kind, bitsPerPacket }) => `${kind.name} ${figure(bitsPerPacket.value)}`);
  return (
    `For a rate of ${rate} the bound is ${figure(-Math.log2(rate))} bits a packet. ` +
    `Filters that lose no packet take, from the least to the most: ${costs.join(', ')}.`
  );
}

function bitsChart(results: Result[], rate: number): Chart {
  const shown = results.filter(({ goal }) => goal === rate);
  shown.sort((first, second) => first.bitsPerPacket.value - second.bitsPerPacket.value);
  const plot = plotOf(shown, (each) => each.kind.name + (isReliable(each) ? '' : ' (loses packets)'));
  return {
    id: 'bits',
    title: `Space for a false-positive rate of ${formatChance(rate)} or better`,
    kind: 'bar',
    x: { label: 'Filter' },
    y: { label: 'Space (bits a packet)' },
    series: [
      plot.measured('Measured', (each) => each.bitsPerPacket),
      plot.theory('Bound, log2(1/p), at the rate that it reaches', boundOf),
    ],
  };
}

export function rateSection(pages: Pages, rates: number[], mainRate: number, onProgress: Progress): Section {
  const results = sweep(rates, pages, designForRate, onProgress);
  const target: Column = { key: 'targetRate', label: 'Target', format: 'chance' };
  const rows = rowsOf(results, rates, target.key, 'cannot reach it');
  return {
    title: 'Space for a given rate',
    method:
      `Each filter is given the smallest shape that theory says will reach the rate, and is built for each of ` +
      `${pages.all.length} pages. It is then asked about all of its own packets, and about others that it never saw. ` +
      'No filter without false negatives can take fewer than log2(1/p) bits a packet. Whole numbers of hashes and ' +
      'fingerprint bits make some filters better than was asked. The scalable filter is not told how many packets ' +
      'will come, and pays for the empty part of its last stage. The generalized filter is given the size of a Bloom ' +
      `filter with as many hashes. Fingerprints stop at ${MAX_FINGERPRINT_BITS} bits, and blocks and counters at ` +
      `${MAX_BITS_PER_PACKET} bits a packet.`,
    findings: [...rates.map((rate) => rateFinding(results, rate)), negativesFinding(results), theoryFinding(results)],
    charts: [bitsChart(results, mainRate)],
    tables: [table('by-rate', 'Each filter, sized for a rate', rows, [target, ...COLUMNS])],
  };
}

function memoryFinding(results: Result[], budget: number): string[] {
  const fitting = results.filter((each) => each.goal === budget && isReliable(each));
  const [best] = fitting.sort((first, second) => first.design.falsePositiveRate - second.design.falsePositiveRate);
  if (fitting.length === 0) return [];
  const lowest = fitting.filter(({ design }) => design.falsePositiveRate < 2 * LEAST_RATE).map(({ kind }) => kind.name);
  if (lowest.length > 0) {
    return [
      `Within ${figure(budget)} bits a packet, these reach ${LEAST_RATE} in theory, the lowest rate tried: ${lowest.join(', ')}.`,
    ];
  }
  const text = ({ design, falsePositives }: Result): string =>
    `${formatChance(design.falsePositiveRate)} (measured: ${rateText(falsePositives)})`;
  const plain = fitting.find(({ kind }) => kind === bloom && kind !== best.kind);
  return [
    `Within ${figure(budget)} bits a packet, the lowest rate in theory with no packet lost is that of ` +
      `${best.kind.name}, ${text(best)}${plain ? `, against ${text(plain)} for Bloom` : ''}.`,
  ];
}

function familyChart({ id, title, kinds }: (typeof FAMILIES)[number], results: Result[]): Chart {
  const series = kinds.flatMap((kind): ChartSeries[] => {
    const own = results.filter((each) => each.kind === kind);
    const label = kind.name + (own.every(isReliable) ? '' : ' (loses packets)');
    const plot = plotOf(own, (each) => each.bitsPerPacket.value);
    if (own.length === 0) return [];
    return [
      plot.measured(label, (each) => each.falsePositives, kind.name),
      plot.theory('theory', (each) => each.design.falsePositiveRate, kind.name),
    ];
  });
  const leastRate = Math.min(...results.map(({ design }) => design.falsePositiveRate));
  const leastBits = Math.min(...results.map(({ bitsPerPacket }) => bitsPerPacket.value));
  const bound = [leastBits, -Math.log2(leastRate)].map((x) => ({ x, y: 2 ** -x }));
  return {
    id: `rates-${id}`,
    title: `False positives against space: ${title}`,
    kind: 'scatter',
    x: { label: 'Space used (bits a packet)' },
    y: { label: 'False-positive rate', log: true },
    series: [...series, { label: 'Bound, log2(1/p)', role: 'theory', points: bound }],
  };
}

export function memorySection(pages: Pages, budgets: number[], onProgress: Progress): Section {
  const results = sweep(budgets, pages, designForMemory, onProgress);
  const room: Column = { key: 'budgetBitsPerPacket', label: 'Room (bits a packet)' };
  const rows = rowsOf(results, budgets, room.key, 'does not fit');
  return {
    title: 'Rate for a given space',
    method:
      'Each filter is given the shape with the lowest rate that theory says will fit in so many bits a packet, and ' +
      'is measured on the same pages. Some cannot use all of the room. The formula for the blocked filter takes each ' +
      'block at its mean fill, so it is a little low where there are many hashes.',
    findings: [...budgets.flatMap((budget) => memoryFinding(results, budget)), theoryFinding(results)],
    charts: FAMILIES.map((family) => familyChart(family, results)),
    tables: [table('by-space', 'Each filter, sized for a space', rows, [room, ...COLUMNS])],
  };
}
