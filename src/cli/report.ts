import { join } from 'node:path';
import { Argument, Option, type Command } from 'commander';
import { InputError } from '../io/errors.js';
import { printable } from '../io/terminal.js';
import { counted, parseBytes, parseCount, parseDuration } from '../io/units.js';
import type { ReportOptions, ReportResult } from '../report/result.js';
import { SWEEPS } from '../report/sweeps.js';
import { OWN_STUDY_NAMES, STUDY_NAMES, type Sweeps } from '../report/studies/study.js';
import { examples, parsed, parseShortTime, repeated, splitCapture } from './options.js';
import { show } from './print.js';
import { withProgress } from './progress.js';

type Flags = Omit<ReportOptions, 'name' | 'sweeps' | 'capture'> &
  Record<string, unknown> & { json?: boolean; skew?: number; capture?: ReportOptions['captures'] };

/** Reads `12`, `0.5`, `1e-6` or `50%`. */
function parseNumber(text: string): number {
  const match = /^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(%?)$/i.exec(text);
  if (!match) throw new InputError(`"${text}" is not a number; write one such as 12, 0.5, 50% or 1e-6`);
  return match[2] ? Number((Number(match[1]) / 100).toPrecision(15)) : Number(match[1]);
}

const parseCountOrAuto = (text: string): number => (text === 'auto' ? 0 : parseCount(text));

const SWEEP_FLAGS: Record<keyof Sweeps, [help: string, parse: (text: string) => number | string]> = {
  bitsPerPacket: ['m/n', parseNumber],
  bits: ['m for every page, or auto to size each to its packets', parseCountOrAuto],
  hashes: ['k; in sweep also auto', parseCountOrAuto],
  hash: ['the hash for digests', String],
  recorders: [
    'how many routers record; in sweep also 50%, all or names such as r1+r3',
    (text) => (/^\d+$/.test(text) ? Number(text) : text),
  ],
  digestBytes: ['X: how much of a packet is its key', parseCount],
  load: ['how full pages are: 1 or 100% is their capacity', parseNumber],
  pageUs: ['how long a page stays open', parseDuration],
  clockErrorUs: ["how far routers' clocks are off", parseDuration],
  recordingShare: ['the share of routers that record', parseNumber],
  pathLength: ['routers on the path', parseCount],
  attackers: ['hosts that attack at once', parseCount],
  falsePositiveRate: ['false-positive rates to aim for', parseNumber],
  budgetBytes: ['memory budgets, such as 512MiB', parseBytes],
};

function sweepOption(key: keyof Sweeps): Option {
  const { flag, usedBy } = SWEEPS[key];
  const [help, parse] = SWEEP_FLAGS[key];
  return new Option(`${flag} <list>`, `${help} (${usedBy.join(', ')})`)
    .helpGroup('Sweeps, each a list with commas, and the reports that use them:')
    .argParser((text, earlier: unknown[] = []) => [
      ...earlier,
      ...text.split(',').map((each) => parsed(parse)(each.trim())),
    ]);
}

function resultLines({ out, page, files, reports }: ReportResult): string[] {
  const charts = files.filter((file) => file.endsWith('.png'));
  return [
    ...(reports.length === 1 && reports[0].answer ? [...reports[0].answer, ''] : []),
    `Wrote ${counted(reports.length, 'report')} to ${out}, as JSON, CSV and ${counted(charts.length, 'chart')}.`,
    `Open ${join(out, page)} in a browser.`,
  ];
}

async function run(name: ReportOptions['name'], flags: Flags, sweeps: Sweeps): Promise<void> {
  const { out, quick, seed, topology, force, to, align, sample, target, jobs } = flags;
  const { report } = await import('../report/report.js');
  const result = await withProgress('Measuring', (progress) =>
    report({
      ...{ name, out, quick, seed, topology, force, sweeps, to, align, sample, target, jobs },
      ...{ captures: flags.capture, skewUs: flags.skew },
      onPlan: (text) => console.error(printable(text)),
      onProgress: (fraction, detail) => progress(fraction, printable(detail)),
    }),
  );
  show(result, flags.json, () => resultLines(result));
}

export function addReport(program: Command): void {
  const command = program
    .command('report')
    .description('run experiments, and write their results as JSON, CSV, charts and a page')
    .addArgument(new Argument('<report>', 'which to run').choices(['all', ...STUDY_NAMES, ...OWN_STUDY_NAMES]))
    .requiredOption('--out <dir>', 'the folder to write in')
    .option('--quick', 'fewer trials, so wider intervals')
    .option('--seed <seed>', 'the same seed gives the same figures, timings aside (default: 1)')
    .option(
      '--capture <file[@node]>',
      'sweep, placement, resources and digests measure it as it is; the others only borrow its packets',
      repeated(splitCapture),
    )
    .option('--topology <file|name>', 'your own network, or a built-in one such as backbone or mesh:40')
    .option('--force', 'replace an earlier report')
    .option('--json', 'print the result as JSON')
    .optionsGroup('For sweep and placement, which also take --capture many times:')
    .option('--to <node>', 'where destinations that nobody owns go (default: spread over the hosts)')
    .option('--align', 'start every capture when the first one starts')
    .option(
      '--sample <count|all>',
      'about how many delivered packets to trace (default: 10000, or 2000 with --quick)',
      parsed((text) => (text === 'all' ? Infinity : parseCount(text))),
    )
    .option('--target <share>', 'the share of exact traces to aim for (default: 99%)', parsed(parseNumber))
    .option(
      '--skew <time>',
      "how far a trace allows routers' clocks to be off (default: 500ms)",
      parsed(parseShortTime),
    )
    .option('--jobs <count>', 'threads to use (default: the processors, up to 4)', parsed(parseCount));
  const sweeps = (Object.keys(SWEEPS) as (keyof Sweeps)[]).map((key) => [key, sweepOption(key)] as const);
  for (const [, option] of sweeps) command.addOption(option);
  command
    .addHelpText(
      'after',
      examples(
        'report sweep --capture my.pcap --topology backbone --out report',
        'report sweep --capture flood.pcap@h2 --topology classroom --bits auto,4096,65536 --hashes 3,8 --out report',
        'report placement --topology Abilene.gml --recorders 5 --out report',
        'report all --quick --out report',
        'report resources --capture my.pcap --topology my.yaml --budget 1GiB,16GiB --out report',
        'report accuracy --bits-per-packet 8,12,16 --clock-error 0,50ms,2s --out report',
        'report digests --capture my.pcap --digest-bytes 24,40,64 --out report',
      ),
    )
    .action((name: ReportOptions['name'], flags: Flags) =>
      run(name, flags, Object.fromEntries(sweeps.map(([key, option]) => [key, flags[option.attributeName()]]))),
    );
}
