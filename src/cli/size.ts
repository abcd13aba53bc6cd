import { Option, type Command } from 'commander';
import { MAX_BITS } from '../filter/bit-array.js';
import { LINK_CLASSES } from '../filter/link-classes.js';
import {
  budgetReachUs,
  sizeFilter,
  sizeFilterForRate,
  sizeLink,
  sizeLinkForBits,
  sizeLinkForBudget,
  sizeLinkForRate,
  sizeLinkToHost,
  type FilterSize,
  type LinkSize,
} from '../filter/sizing.js';
import { InputError } from '../io/errors.js';
import { table } from '../io/terminal.js';
import {
  formatBytes,
  formatChance,
  formatCount,
  formatDuration,
  formatSpeed,
  parseBytes,
  parseCount,
  parseDuration,
  parseSpeed,
} from '../io/units.js';
import { examples, parsed } from './options.js';
import { show } from './print.js';

interface Flags {
  link?: number;
  packets?: number;
  falsePositives?: number;
  bits?: number;
  hashes?: number;
  budget?: number;
  retain?: number;
  json?: boolean;
}

type LinkAnswer = LinkSize & { budgetBytes?: number; reachUs?: number };

const FILTER_HEADINGS = ['Capacity n', 'Bits m', 'Hashes k', 'False positives p'];

function parseRate(text: string): number {
  const [, amount, percent] = /^\s*((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(%?)\s*$/i.exec(text) ?? [];
  if (amount === undefined) throw new InputError(`"${text}" is not a rate; write one such as 0.001, 1e-6 or 0.1%`);
  return Number(amount) / (percent ? 100 : 1);
}

function filterCells({ capacity, bits, hashes, falsePositiveRate }: FilterSize): string[] {
  const power = Math.round(Math.log2(bits));
  const bitsText = 2 ** power === bits ? `2^${power}` : formatCount(bits);
  return [formatCount(capacity), bitsText, String(hashes), formatChance(falsePositiveRate)];
}

function limitLines(sizes: FilterSize[]): string[] {
  if (sizes.every((size) => size.bits <= MAX_BITS)) return [];
  return [`A page holds at most 2^${Math.log2(MAX_BITS)} bits. Shorter pages at the same m/n have the same rate.`];
}

function filterLines(size: FilterSize): string[] {
  const cells = [...filterCells(size), size.bitsPerPacket.toFixed(2), formatBytes(size.bits / 8)];
  return [...table([[...FILTER_HEADINGS, 'Bits a packet', 'Memory'], cells]), ...limitLines([size])];
}

function classLines(sizes: LinkSize[]): string[] {
  const toHost = sizes.map((size) => sizeLinkToHost(size.bitsPerSecond));
  const bits = Math.round(toHost[0].bitsPerPacket);
  const minutes = toHost.map(({ bytesPerMinute }) => formatBytes(bytesPerMinute)).join(', ');
  return [
    'These are full pages. A page with fewer packets is stored smaller, and an idle link costs nothing.',
    `Pages in from a host take more bits, ${bits} a packet or more, since no second router can confirm them.`,
    `A minute of a link to a router's only host, both ways: ${minutes}.`,
  ];
}

function linkLines(sizes: LinkAnswer[], { budget, falsePositives, bits, retain }: Flags): string[] {
  const reachHeading = budget === undefined ? [] : [`${formatBytes(budget)} reaches back`];
  const rows = sizes.map((size) => [
    formatSpeed(size.bitsPerSecond),
    ...filterCells(size),
    formatDuration(size.pageUs),
    formatBytes(size.bytesPerMinute),
    ...(size.reachUs === undefined ? [] : [formatDuration(size.reachUs)]),
  ]);
  return [
    ...table([['Link', ...FILTER_HEADINGS, 'Page', 'A minute, both ways', ...reachHeading], ...rows]),
    '',
    ...((falsePositives ?? bits ?? retain) === undefined
      ? classLines(sizes)
      : ['These are full pages. To record with such pages, give replay or record --bits and --hashes.']),
    ...limitLines(sizes),
  ];
}

function filterFor(packets: number, { falsePositives: rate, bits, hashes }: Flags): FilterSize {
  if (rate !== undefined) return sizeFilterForRate({ rate, packets, hashes });
  if (bits !== undefined) return sizeFilter({ bits, hashes, packets });
  throw new InputError('--packets needs --false-positives, to find the bits, or --bits, to find the rate');
}

function pagesFor(speed: number, { falsePositives: rate, bits, hashes, budget, retain }: Flags): LinkSize {
  if (rate !== undefined) return sizeLinkForRate(speed, rate, hashes);
  if (bits !== undefined) return sizeLinkForBits(speed, bits, hashes);
  if (retain !== undefined) {
    if (budget === undefined) throw new InputError('--retain needs --budget, as in --budget 1GiB --retain 10min');
    return sizeLinkForBudget(speed, budget, retain, hashes);
  }
  if (hashes !== undefined) throw new InputError('--hashes needs --bits, --false-positives, or --budget with --retain');
  return sizeLink(speed);
}

function run(flags: Flags): void {
  const { link, packets, budget, json } = flags;
  if (packets !== undefined) {
    const size = filterFor(packets, flags);
    return show(size, json, () => filterLines(size));
  }
  const sizes = (link === undefined ? LINK_CLASSES.map((each) => each.bitsPerSecond) : [link])
    .map((speed) => pagesFor(speed, flags))
    .map((size): LinkAnswer =>
      budget === undefined ? size : { ...size, budgetBytes: budget, reachUs: budgetReachUs(size, budget) },
    );
  show(link === undefined ? { classes: sizes } : sizes[0], json, () => linkLines(sizes, flags));
}

export function addSize(program: Command): void {
  program
    .command('size')
    .description('show the filters that a link, a false-positive rate or a memory budget calls for')
    .option('--link <speed>', 'such as 100M or 10G (default: show the four link classes)', parsed(parseSpeed))
    .addOption(
      new Option('--packets <n>', 'size one filter for this many packets, in place of a link')
        .argParser(parsed(parseCount))
        .conflicts(['link', 'budget', 'retain']),
    )
    .addOption(
      new Option('--false-positives <p>', 'find the m and k that this false-positive rate needs, such as 1e-4 or 0.1%')
        .argParser(parsed(parseRate))
        .conflicts(['bits', 'retain']),
    )
    .addOption(
      new Option('--bits <m>', 'predict the rate of a filter of this size, such as 2^20')
        .argParser(parsed(parseCount))
        .conflicts('retain'),
    )
    .option('--hashes <k>', 'use this k (default: the best)', parsed(parseCount))
    .option('--budget <bytes>', 'find how far back this much memory reaches, such as 512MiB', parsed(parseBytes))
    .option('--retain <time>', 'with --budget: find the best rate that reaches this far back', parsed(parseDuration))
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      examples(
        'size',
        'size --link 1G --json',
        'size --link 100M --false-positives 1e-6',
        'size --packets 1M --false-positives 0.1%',
        'size --link 1G --budget 4GiB',
        'size --link 1G --budget 4GiB --retain 10min',
        'size --bits 2^20 --hashes 6 --packets 131072',
      ),
    )
    .action(run);
}
