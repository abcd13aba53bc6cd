// The four link classes at full capacity, beside the figures published for them.
import { LINK_CLASSES, SMALLEST_PACKET_BYTES } from '../../../filter/link-classes.js';
import { sizeLink, sizeLinkToHost, type LinkSize } from '../../../filter/sizing.js';
import { formatChance, formatSpeed } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { plotOf } from '../parts.js';
import { pageFilter } from '../filters/filter.js';
import { roundPercent } from '../intervals.js';
import { contains, proportion, rateText } from '../statistics.js';
import type { Chart, Estimate, Section, StudyOptions, Table } from '../study.js';

const HEADER_BYTES = 40;
const MEBIBYTE = 2 ** 20;
/** Kruk and Tobiś (2004), as a University of Warsaw lecture tabulates them, in the order of the classes. */
const PUBLISHED = [
  { framesMegabytes: 18, saving: 0.95 },
  { framesMegabytes: 89, saving: 0.92 },
  { framesMegabytes: 889, saving: 0.93 },
  { framesMegabytes: 8900, saving: 0.89 },
];
const PUBLISHED_FIRST_RATE = 3.6e-3;

interface ClassRow extends LinkSize {
  link: string;
  measuredRate: Estimate;
  hostLinkBytesPerMinute: number;
  framesBytes: number;
  headersBytes: number;
  savingOnFrames: number;
  savingOnHeaders: number;
  publishedFramesMegabytes: number;
  publishedSaving: number;
  savingOnPublishedFrames: number;
}

/** Fills one page to its capacity, and asks it about digests that it does not hold. */
function fullPageRate({ bits, hashes, capacity, falsePositiveRate }: LinkSize, options: StudyOptions): Estimate {
  const random = new Random('resources', 'class', bits, options.seed);
  const shape = { bits, hashes, saltLow: random.uint32(), saltHigh: random.uint32() };
  const digests = new Uint32Array(2 * capacity);
  for (let at = 0; at < digests.length; at++) digests[at] = random.uint32();
  const page = pageFilter(shape, digests);
  // With many more events than this, the difference between one page and the next would outgrow the interval.
  const queries = Math.min(options.quick ? 2e6 : 3e7, Math.ceil(500 / falsePositiveRate));
  let found = 0;
  for (let query = 0; query < queries; query++) if (page.has(random.uint32(), random.uint32())) found++;
  return proportion(found, queries);
}

function classRow(size: LinkSize, measuredRate: Estimate, published: (typeof PUBLISHED)[number]): ClassRow {
  const { bitsPerSecond, packetsPerSecond, bytesPerMinute } = size;
  const framesBytes = (2 * 60 * bitsPerSecond) / 8;
  const headersBytes = 2 * 60 * packetsPerSecond * HEADER_BYTES;
  return {
    ...size,
    link: formatSpeed(bitsPerSecond),
    measuredRate,
    hostLinkBytesPerMinute: sizeLinkToHost(bitsPerSecond).bytesPerMinute,
    framesBytes,
    headersBytes,
    savingOnFrames: 1 - bytesPerMinute / framesBytes,
    savingOnHeaders: 1 - bytesPerMinute / headersBytes,
    publishedFramesMegabytes: published.framesMegabytes,
    publishedSaving: published.saving,
    savingOnPublishedFrames: 1 - bytesPerMinute / MEBIBYTE / published.framesMegabytes,
  };
}

function findings(rows: ClassRow[]): string[] {
  const range = (share: (row: ClassRow) => number): string =>
    `${roundPercent(Math.min(...rows.map(share)))} to ${roundPercent(Math.max(...rows.map(share)))}`;
  const agreeing = rows.filter((row) => contains(row.measuredRate, row.falsePositiveRate));
  const reproduced = rows.filter((row) => Math.abs(row.savingOnPublishedFrames - row.publishedSaving) <= 0.005);
  const [first] = rows;
  return [
    `At full capacity, pages between routers save ${range((row) => row.savingOnFrames)} against whole frames, and ` +
      `${range((row) => row.savingOnHeaders)} against ${HEADER_BYTES}-byte headers.`,
    `A link to a router's only host takes ${range((row) => row.hostLinkBytesPerMinute / row.bytesPerMinute - 1)} ` +
      'more, since the pages in from a host have no second router to confirm them, and so get a lower rate.',
    `The published savings are ${range((row) => row.publishedSaving)}. They differ from ours in what they are set ` +
      `against: the published volumes of frames, whose derivation is not given, are ` +
      `${range((row) => (row.publishedFramesMegabytes * 1e6) / row.framesBytes)} of what the links carry in both ` +
      `directions. Our memory in MiB against those volumes gives the published saving, to the nearest per cent, ` +
      `for ${reproduced.length} of the ${rows.length} classes.`,
    `The formula's rate lies inside the measured interval for ${agreeing.length} of the ${rows.length} classes.`,
    `The published rate for ${first.link} is ${formatChance(PUBLISHED_FIRST_RATE)}, where the formula gives ` +
      `${first.falsePositiveRate.toExponential(2)} for the same m, k and n. We measured ` +
      `${rateText(first.measuredRate)}, and the published rate lies ` +
      `${contains(first.measuredRate, PUBLISHED_FIRST_RATE) ? 'inside' : 'outside'} its interval.`,
  ];
}

function tables(rows: ClassRow[]): Table[] {
  const link = { key: 'link', label: 'Link' };
  const shapes: Omit<Table, 'rows'>[] = [
    {
      id: 'classes',
      title: 'The link classes',
      columns: [
        link,
        { key: 'packetsPerSecond', label: 'Packets a second, n', format: 'count' },
        { key: 'bits', label: 'Bits, m', format: 'count' },
        { key: 'hashes', label: 'Hashes, k', format: 'count' },
        { key: 'bitsPerPacket', label: 'Bits a packet' },
        { key: 'falsePositiveRate', label: 'p by the formula', format: 'chance' },
        { key: 'measuredRate', label: 'p measured', format: 'chance' },
        { key: 'bytesPerMinute', label: 'Memory a minute', format: 'bytes' },
        { key: 'hostLinkBytesPerMinute', label: 'On a link to a host', format: 'bytes' },
      ],
    },
    {
      id: 'savings',
      title: 'A minute in both directions, against frames and headers',
      columns: [
        link,
        { key: 'framesBytes', label: 'Whole frames', format: 'bytes' },
        { key: 'savingOnFrames', label: 'Saving on frames', format: 'percent' },
        { key: 'headersBytes', label: `${HEADER_BYTES}-byte headers`, format: 'bytes' },
        { key: 'savingOnHeaders', label: 'Saving on headers', format: 'percent' },
        { key: 'publishedFramesMegabytes', label: 'Published frames (MB)', format: 'count' },
        { key: 'publishedSaving', label: 'Published saving', format: 'percent' },
        { key: 'savingOnPublishedFrames', label: 'Our saving on the published frames', format: 'percent' },
      ],
    },
  ];
  return shapes.map((shape) => ({
    ...shape,
    rows: rows.map((row) => Object.fromEntries(shape.columns.map(({ key }) => [key, row[key as keyof ClassRow]]))),
  }));
}

function savingChart(rows: ClassRow[]): Chart {
  const plot = plotOf(rows, (row) => row.link);
  return {
    id: 'savings',
    title: 'Memory for pages between routers, as a share of keeping the packets',
    kind: 'bar',
    x: { label: 'Link class' },
    y: { label: 'Share of the memory, at full capacity', percent: true },
    series: [
      plot.measured('Of whole frames', (row) => 1 - row.savingOnFrames),
      plot.measured(`Of ${HEADER_BYTES}-byte headers`, (row) => 1 - row.savingOnHeaders),
      plot.published('Of frames, as published', (row) => 1 - row.publishedSaving),
    ],
  };
}

export function classSection(options: StudyOptions, onProgress: StudyOptions['onProgress']): Section {
  const rows = LINK_CLASSES.map(({ bitsPerSecond }, at) => {
    onProgress(at / LINK_CLASSES.length, `a full ${formatSpeed(bitsPerSecond)} page`);
    const size = sizeLink(bitsPerSecond);
    return classRow(size, fullPageRate(size, options), PUBLISHED[at]);
  });
  onProgress(1, 'link classes');
  return {
    title: 'The four link classes',
    method:
      `Between routers, a page holds a second of ${SMALLEST_PACKET_BYTES}-byte packets, the worst case, and p = (1 − e^(−kn/m))^k. ` +
      'To measure p, one page of each class is filled with random digests and asked about others. Memory, frames ' +
      'and headers are reckoned for a minute at full capacity in both directions. The published figures are those of ' +
      'Kruk and Tobiś (2004), as a University of Warsaw lecture tabulates them.',
    findings: findings(rows),
    charts: [savingChart(rows)],
    tables: tables(rows),
  };
}
