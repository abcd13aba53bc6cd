// False positives of single filters.
import { classFor } from '../../../filter/link-classes.js';
import { falsePositiveRate } from '../../../filter/maths.js';
import { formatChance, formatCount, formatSpeed } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { countHeld, pageFilter } from '../filters/filter.js';
import { rateText } from '../statistics.js';
import type { ChartSeries, Column, Estimate, Section } from '../study.js';
import { agreement, groupedProportion } from '../intervals.js';
import type { PacketSupply } from '../keys.js';
import { lineChart, plotOf, table } from '../parts.js';
import type { Plan } from './plan.js';

const SATURATING_PACKETS = 270_000;
const GRID_PACKETS = 10_000;
const PROBES = 20_000;
/** Theory far below anything measurable would only stretch a chart's axis. */
const LOWEST_DRAWN_RATE = 1e-7;

/** From the tables of Fan, Cao, Almeida and Broder's Summary Cache (2000). */
const PUBLISHED = [
  { bitsPerPacket: 8, hashes: 6, published: 0.0216 },
  { bitsPerPacket: 12, hashes: 8, published: 0.00314 },
  { bitsPerPacket: 16, hashes: 11, published: 4.59e-4 },
];

const BITS_PER_PACKET: Column = { key: 'bitsPerPacket', label: 'm/n (bits a packet)' };
const HASHES: Column = { key: 'hashes', label: 'k', format: 'count' };
const RATES: Column[] = [
  { key: 'measured', label: 'False-positive rate', format: 'chance' },
  { key: 'theory', label: 'Formula', format: 'chance' },
];
const RATE_AXIS = { label: 'False-positive rate (per query)', log: true };

interface Rate {
  measured: Estimate;
  theory: number;
}

/** Fills real filters, and asks them about keys that they do not hold. */
export class FilterBench {
  private readonly members: Uint32Array;
  private readonly strangers: Uint32Array;

  constructor(
    supply: PacketSupply,
    private readonly seed: string,
  ) {
    const digests = supply.digests(SATURATING_PACKETS + PROBES);
    this.members = digests.subarray(0, 2 * SATURATING_PACKETS);
    this.strangers = digests.subarray(2 * SATURATING_PACKETS);
  }

  /** Each of the `filters` has a salt of its own, as a page has. */
  rate(bits: number, hashes: number, count: number, filters: number): Rate {
    const random = new Random('accuracy filters', this.seed, bits, hashes, count, filters);
    const groups = Array.from({ length: filters }, () => {
      const shape = { bits, hashes, saltLow: random.uint32(), saltHigh: random.uint32() };
      const filter = pageFilter(shape, this.members.subarray(0, 2 * count));
      return { events: countHeld(filter, this.strangers), trials: PROBES };
    });
    return { measured: groupedProportion(groups), theory: falsePositiveRate(bits, hashes, count) };
  }
}

function curves<Row extends Rate>(group: string, rows: Row[], x: (row: Row) => number): ChartSeries[] {
  const drawn = rows.filter(({ theory }) => theory >= LOWEST_DRAWN_RATE);
  return [
    plotOf(rows, x).measured(group, (row) => row.measured, group),
    plotOf(drawn, x).theory(`${group}, formula`, (row) => row.theory, group),
  ];
}

export function formulaSection(
  bench: FilterBench,
  plan: Plan,
  quick: boolean,
  onProgress: (fraction: number) => void,
): Section {
  const filters = quick ? 10 : 100;
  const measure = (bitsPerPacket: number, hashes: number, times: number): Rate =>
    bench.rate(Math.round(bitsPerPacket * GRID_PACKETS), hashes, GRID_PACKETS, times);
  const grid = plan.filterBitsPerPacket.map((bitsPerPacket, row, rows) =>
    plan.hashes.map((hashes, at) => {
      onProgress((row + at / plan.hashes.length) / rows.length);
      return { bitsPerPacket, hashes, ...measure(bitsPerPacket, hashes, filters) };
    }),
  );
  const published = PUBLISHED.map((each) => ({ ...each, ...measure(each.bitsPerPacket, each.hashes, 5 * filters) }));
  const marks = published
    .filter((each) => plan.filterBitsPerPacket.includes(each.bitsPerPacket))
    .map((each) => ({ x: each.hashes, y: each.published }));
  const series = grid.flatMap((row) => curves(`m/n = ${row[0].bitsPerPacket}`, row, (each) => each.hashes));
  if (marks.length > 0) series.push({ label: 'Published', role: 'published', points: marks });
  const chartTitle = 'False positives of a filter, by hashes and bits a packet';
  return {
    title: 'False positives of one filter',
    method:
      `At each point, ${filters} filters with different salts take the digests of n = ${formatCount(GRID_PACKETS)} ` +
      `different keys, and each is asked about ${formatCount(PROBES)} others. The formula is (1 − e^(−kn/m))^k. The ` +
      'three published settings (Fan and others, 2000) get five times as many filters. Where the traffic has too few ' +
      'keys, its packets are used again with forged sources.',
    findings: [
      agreement(grid.flat()),
      ...published.map(
        ({ bitsPerPacket, hashes, measured, published: rate }) =>
          `At m/n = ${bitsPerPacket} and k = ${hashes} the rate is ${measured.value.toExponential(2)} ` +
          `(${measured.low.toExponential(2)} to ${measured.high.toExponential(2)}), against a published ${rate.toExponential(2)}.`,
      ),
    ],
    charts: [lineChart('false-positives', chartTitle, { label: 'Hashes, k' }, RATE_AXIS, series)],
    tables: [
      table('published-rates', 'Against published rates', published, [
        BITS_PER_PACKET,
        HASHES,
        ...RATES,
        { key: 'published', label: 'Published', format: 'chance' },
      ]),
      table('false-positives', 'False positives over m/n and k', grid.flat(), [BITS_PER_PACKET, HASHES, ...RATES]),
    ],
  };
}

export function saturationSection(bench: FilterBench, quick: boolean, onProgress: (fraction: number) => void): Section {
  const filters = quick ? 5 : 40;
  const counts = [5000, 10_000, 20_000, 40_000, 70_000, 100_000, 150_000, 200_000, SATURATING_PACKETS];
  const [small, medium, large] = [2e6, 10e6, 100e6].map(classFor).map(({ bitsPerSecond, bits, hashes }) => ({
    filter: `${formatSpeed(bitsPerSecond)} class`,
    bits,
    hashes,
  }));
  const folded = { ...large, filter: `${large.filter}, halved`, bits: large.bits / 2 };
  const runs = [small, medium, folded, large].map((shape, row, rows) =>
    counts.map((packets, at) => {
      onProgress((row + at / counts.length) / rows.length);
      return { ...shape, packets, ...bench.rate(shape.bits, shape.hashes, packets, filters) };
    }),
  );
  const nameOf = ({ bits, hashes }: typeof small): string => `m = 2^${Math.log2(bits)}, k = ${hashes}`;
  const axis = { label: 'Packets inserted, n', log: true };
  const series = runs.flatMap((run) => curves(nameOf(run[0]), run, (each) => each.packets));
  return {
    title: `Saturating a filter with ${formatCount(SATURATING_PACKETS)} packets`,
    method:
      `${formatCount(SATURATING_PACKETS)} packets are about a second of the smallest ones at 100 Mb/s, which is the ` +
      'capacity of that link class (Kruk and Tobiś, 2004). They go into filters of fixed shape that never close early, ' +
      `as with --bits and --hashes. Each point is ${filters} filters, each asked about ${formatCount(PROBES)} other ` +
      'keys. The set-up is rebuilt from the link classes, and is compared with the formula, not with published measurements.',
    findings: [
      ...runs.map((run) => {
        const last = run[run.length - 1];
        return `With all the packets in it, the filter of the ${last.filter} (${nameOf(last)}) has a rate of ${rateText(last.measured)}; the formula gives ${formatChance(last.theory)}.`;
      }),
      agreement(runs.flat()),
    ],
    charts: [lineChart('saturation', 'False positives as filters of fixed size fill up', axis, RATE_AXIS, series)],
    tables: [
      table('saturation', 'False positives as filters fill up', runs.flat(), [
        { key: 'filter', label: 'Filter' },
        { key: 'bits', label: 'm (bits)', format: 'count' },
        HASHES,
        { key: 'packets', label: 'n (packets)', format: 'count' },
        ...RATES,
      ]),
    ],
  };
}
