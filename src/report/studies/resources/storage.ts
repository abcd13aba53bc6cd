// What a replay stored, by router and by interface.
import { sealedBytes } from '../../../archive/seal.js';
import { PageEntry } from '../../../archive/segment-layout.js';
import { classFor, closedBits, LINK_CLASSES } from '../../../filter/link-classes.js';
import { falsePositiveRate } from '../../../filter/maths.js';
import { counted, formatBytes, formatChance, formatCount, formatSpeed, SECOND_US } from '../../../io/units.js';
import { plotOf } from '../parts.js';
import { figure, roundPercent } from '../intervals.js';
import type { Chart, ChartSeries, Section, Table } from '../study.js';
import type { Recording, SeriesCost } from './recording.js';

/** Snoeren and others (2001). */
const SPIE = { capacityShare: 0.005, bitsPerPacket: 5, hashes: 3 };
const CHARTED_ROUTERS = 20;
const CHARTED_SERIES = 500;

type Cost = Pick<SeriesCost, 'packets' | 'nominalBytes' | 'storedBytes'>;

const isLone = ({ pageClass }: SeriesCost): boolean => pageClass.capacity < classFor(pageClass.bitsPerSecond).capacity;

function capacityShare({ storedBytes, bitsPerSecond }: SeriesCost, durationUs: number): number | null {
  return bitsPerSecond === undefined ? null : (8 * storedBytes * SECOND_US) / durationUs / bitsPerSecond;
}

const total = (costs: Cost[], key: keyof Cost): number => costs.reduce((sum, each) => sum + each[key], 0);

function costFindings({ routers, durationUs }: Recording): string[] {
  if (total(routers, 'packets') === 0)
    return ['No packet crossed a router that records, so there is no storage to measure.'];
  const series = routers.flatMap((router) => router.series);
  const bits = (8 * total(routers, 'storedBytes')) / total(routers, 'packets');
  const largestShare = series.reduce((most, each) => Math.max(most, capacityShare(each, durationUs) ?? 0), 0);
  return [
    `${counted(routers.length, 'router')} stored ${formatBytes(total(routers, 'storedBytes'))}, which is ` +
      `${roundPercent(total(routers, 'storedBytes') / total(routers, 'nominalBytes'))} of the nominal ` +
      `${formatBytes(total(routers, 'nominalBytes'))}. ${routers[0].name} stored the most, ` +
      `${formatBytes(routers[0].storedBytes)}. ${formatCount(series.filter((each) => each.pages === 0).length)} of ` +
      `${formatCount(series.length)} series were idle and cost nothing.`,
    `That is ${figure(bits)} bits for each packet at each interface, with indexes and seals.`,
    `At this load, no series took more than ${roundPercent(largestShare)} of its link's capacity.`,
  ];
}

function loneFindings(active: SeriesCost[]): string[] {
  const [lone, others] = [active.filter(isLone), active.filter((each) => !isLone(each))];
  if (lone.length === 0 || others.length === 0) return [];
  const bits = (series: SeriesCost[]): string => figure((8 * total(series, 'storedBytes')) / total(series, 'packets'));
  return [
    `Lone series hold ${roundPercent(total(lone, 'packets') / total(active, 'packets'))} of the packets recorded, at ` +
      `${bits(lone)} bits each, against ${bits(others)} in the others.`,
  ];
}

/** SPIE's estimate is for a full link, where the fixed cost of a page no longer counts. */
function fullLinkFinding({ meanFrameBytes }: Recording): string {
  const pageClass = LINK_CLASSES[LINK_CLASSES.length - 1];
  const frameBits = 8 * meanFrameBytes;
  const count = Math.min(pageClass.capacity, Math.ceil(pageClass.bitsPerSecond / frameBits));
  const bits = (8 * sealedBytes(PageEntry.bytes + closedBits(pageClass, count) / 8)) / count;
  return (
    `SPIE estimates ${roundPercent(SPIE.capacityShare)} of capacity, which is what its ${SPIE.bitsPerPacket} bits a ` +
    `packet come to on a full link of ${formatCount(SPIE.bitsPerPacket / SPIE.capacityShare / 8)}-byte packets. This ` +
    `traffic's frames average ${formatCount(meanFrameBytes)} bytes. On a ${formatSpeed(pageClass.bitsPerSecond)} ` +
    `link full of them, SPIE would take ${roundPercent(SPIE.bitsPerPacket / frameBits)} and each of our series between routers ` +
    `${roundPercent(bits / frameBits)}: ${figure(bits)} bits a packet as stored, ` +
    `for a false-positive rate of ` +
    `${formatChance(falsePositiveRate(closedBits(pageClass, count), pageClass.hashes, count))} against ` +
    `${formatChance(falsePositiveRate(SPIE.bitsPerPacket, SPIE.hashes, 1))}. We also record a packet twice in a ` +
    'router, where it enters and where it leaves.'
  );
}

function lossFindings({ notDelivered, warnings }: Recording): string[] {
  const reasons = Object.entries(notDelivered).map(([reason, count]) => `${formatCount(count)} ${reason}`);
  return [
    ...(reasons.length > 0 ? [`Frames that the replay did not deliver, by reason: ${reasons.join(', ')}.`] : []),
    ...warnings.map((warning) => `The replay warned: ${warning}.`),
  ];
}

function routerChart({ routers }: Recording): Chart {
  const shown = routers.filter((router) => router.storedBytes > 0).slice(0, CHARTED_ROUTERS);
  const plot = plotOf(shown, (router) => router.name);
  return {
    id: 'routers',
    title: `Nominal and stored memory${shown.length < routers.length ? ', at the routers that store most' : ''}`,
    kind: 'bar',
    x: { label: 'Router' },
    y: { label: 'Memory (MiB)', log: true },
    series: [
      plot.measured('Stored', (router) => router.storedBytes / 2 ** 20),
      plot.theory('Nominal: full size, idle pages kept', (router) => router.nominalBytes / 2 ** 20),
    ],
  };
}

/** Those of the class that most of them have. */
function commonest(series: SeriesCost[]): SeriesCost[] {
  const capacities = new Set(series.map(({ pageClass }) => pageClass.capacity));
  return [...capacities]
    .map((capacity) => series.filter(({ pageClass }) => pageClass.capacity === capacity))
    .reduce((most, each) => (each.length > most.length ? each : most), []);
}

function costCurves(group: string, members: SeriesCost[]): ChartSeries[] {
  if (members.length === 0) return [];
  const { pageClass } = members[0];
  const points = members
    .filter((_, at) => at % Math.ceil(members.length / CHARTED_SERIES) === 0)
    .map((each) => ({ x: each.packets / each.pages, y: (8 * each.storedBytes) / each.packets }))
    .sort((first, second) => first.x - second.x);
  const [least, most] = [points[0].x / 2, Math.min(pageClass.capacity, 2 * points[points.length - 1].x)];
  const counts = new Set(Array.from({ length: 201 }, (_, step) => Math.ceil(least * (most / least) ** (step / 200))));
  return [
    { label: `${group}: one series, mean of its pages`, role: 'measured', group, points },
    {
      label: `${group}: one closed page at m/n = ${figure(pageClass.bits / pageClass.capacity)}, with its index entry`,
      role: 'theory',
      group,
      points: [...counts].map((x) => ({ x, y: (closedBits(pageClass, x) + 8 * PageEntry.bytes) / x })),
    },
  ];
}

/** Shows the link class that most series have. */
function costChart(active: SeriesCost[]): Chart {
  const { bitsPerSecond } = commonest(active)[0].pageClass;
  const members = active.filter(({ pageClass }) => pageClass.bitsPerSecond === bitsPerSecond);
  return {
    id: 'bits-per-packet',
    title: `Stored bits a packet, on links of the ${formatSpeed(bitsPerSecond)} class`,
    kind: 'scatter',
    x: { label: 'Packets a page', log: true },
    y: { label: 'Stored bits a packet', log: true },
    series: [
      ...costCurves('Not lone', commonest(members.filter((each) => !isLone(each)))),
      ...costCurves('Lone', commonest(members.filter(isLone))),
    ],
  };
}

function tables({ routers, durationUs }: Recording): Table[] {
  const costColumns: Table['columns'] = [
    { key: 'packets', label: 'Packets recorded', format: 'count' },
    { key: 'nominalBytes', label: 'Nominal', format: 'bytes' },
    { key: 'storedBytes', label: 'Stored', format: 'bytes' },
    { key: 'bitsPerPacket', label: 'Stored bits a packet' },
  ];
  const costCells = ({ packets, nominalBytes, storedBytes }: Cost): Table['rows'][number] => {
    return { packets, nominalBytes, storedBytes, bitsPerPacket: packets > 0 ? (8 * storedBytes) / packets : null };
  };
  return [
    {
      id: 'routers',
      title: 'Memory by router',
      columns: [{ key: 'router', label: 'Router' }, ...costColumns],
      rows: routers.map((router) => ({ router: router.name, ...costCells(router) })),
    },
    {
      id: 'interfaces',
      title: 'Memory by interface and direction',
      columns: [
        { key: 'router', label: 'Router' },
        { key: 'series', label: 'Series' },
        { key: 'linkBitsPerSecond', label: 'Link (b/s)', format: 'count' },
        { key: 'pages', label: 'Pages', format: 'count' },
        ...costColumns,
        { key: 'capacityShare', label: 'Share of link capacity', format: 'percent' },
      ],
      rows: routers.flatMap((router) =>
        router.series.map((each) => ({
          router: router.name,
          series: each.name,
          linkBitsPerSecond: each.bitsPerSecond ?? null,
          pages: each.pages,
          ...costCells(each),
          capacityShare: capacityShare(each, durationUs),
        })),
      ),
    },
  ];
}

export function storageSection(recording: Recording): Section {
  const active = recording.routers.flatMap((router) => router.series).filter((each) => each.packets > 0);
  return {
    title: 'What a network stores',
    method:
      'The traffic is replayed through the network into a real archive, whose bytes are counted; they are exact, so ' +
      'they have no intervals. Nominal bytes are a full-size page every second for each interface and direction, ' +
      "busy or not. A series' stored bytes are its filters and index entries, and a router's are its whole segment " +
      'files. Rates are over the time from the first packet to the last, or a second if that is longer. A lone ' +
      'series is one that no second router can confirm, such as the one in from a host. Its pages take more bits a ' +
      'packet.',
    findings: [
      ...costFindings(recording),
      ...loneFindings(active),
      fullLinkFinding(recording),
      ...lossFindings(recording),
    ],
    charts: active.length > 0 ? [routerChart(recording), costChart(active)] : [],
    tables: tables(recording),
  };
}
