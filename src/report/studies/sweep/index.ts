// What each setting costs, and what it gets right, on the user's own traffic and network.
import { InputError } from '../../../io/errors.js';
import { shellWord } from '../../../io/terminal.js';
import { counted, formatCount } from '../../../io/units.js';
import { openExperiment } from '../../engine/experiment.js';
import { CAUSES } from '../../engine/marks.js';
import { runSettings } from '../../engine/run-settings.js';
import { percent } from '../intervals.js';
import type { Chart, ChartSeries, Column, RunStudy, Table } from '../study.js';
import { answerOf, CAUSE_WORDS, choiceOf, limitOf, nameOf, showsNothing, type Row } from './answer.js';
import { planOf, type Planned } from './plan.js';

/** More names than this would cover the chart. */
const MOST_LABELS = 8;

const COLUMNS: Column[] = [
  { key: 'bits', label: 'Bits, m', format: 'count' },
  { key: 'hashes', label: 'Hashes, k', format: 'count' },
  { key: 'pageUs', label: 'Page (µs)', format: 'count' },
  { key: 'digestBytes', label: 'Key (bytes)' },
  { key: 'hash', label: 'Hash' },
  { key: 'clockErrorUs', label: 'Clock error (µs)', format: 'count' },
  { key: 'recorders', label: 'Routers that record' },
  { key: 'packets', label: 'Packets traced', format: 'count' },
  { key: 'bytes', label: 'Archive', format: 'bytes' },
  { key: 'exact', label: 'Exact', format: 'percent' },
  { key: 'wrong', label: 'Wrong origin', format: 'percent' },
  { key: 'candidates', label: 'Only candidates', format: 'percent' },
  { key: 'queries', label: 'Queries a trace' },
  { key: 'limit', label: 'Limited by' },
  { key: 'best', label: 'Best for its size' },
];

/** What gives `replay` this setting. */
function flagsOf({ bits, hashes, pageUs, digestBytes, hash, recorders, clockErrorsUs = {} }: Planned): string {
  const values = { bits, hashes, page: `${pageUs}us`, 'digest-bytes': digestBytes, hash, recorders: recorders?.join() };
  return [
    ...Object.entries(values).flatMap(([flag, value]) => (value === undefined ? [] : [`--${flag}`, `${value}`])),
    ...Object.entries(clockErrorsUs).flatMap(([router, errorUs]) => ['--clock-error', `${router}=${errorUs}us`]),
  ]
    .map(shellWord)
    .join(' ');
}

function tablesOf(rows: readonly Row[], replay: string): Table[] {
  const setting = { key: 'setting', label: 'Setting' };
  return [
    {
      id: 'sweep',
      title: 'Cost and accuracy of each setting. A dash for m or k is the default, sized to fit',
      columns: COLUMNS,
      rows: rows.map((row) => {
        const { bits = null, hashes = null, pageUs, digestBytes, hash, clockErrorUs, routers } = row.setting;
        const [{ packets, exact, wrong, candidates, queries }, limit] = [row, limitOf(row)];
        return {
          ...{ bits, hashes, pageUs, digestBytes, hash, clockErrorUs, recorders: routers, packets },
          ...{ bytes: row.archive.bytes, exact, wrong, candidates, queries },
          ...{ limit: limit ? CAUSE_WORDS[limit][0] : null, best: row.isBest ? 'yes' : 'no' },
        };
      }),
    },
    {
      id: 'causes',
      title: 'Traces that are not exact, by cause',
      columns: [
        setting,
        { key: 'packets', label: 'Packets traced' },
        ...CAUSES.map((key) => ({ key, label: `By ${CAUSE_WORDS[key][0]}` })),
      ],
      rows: rows.map(({ name, packets, causes }) => ({ setting: name, packets, ...causes })),
    },
    {
      id: 'commands',
      title: 'The replay that makes each archive',
      columns: [setting, { key: 'command', label: 'Command' }],
      rows: rows.map((row) => ({ setting: row.name, command: `${replay} ${flagsOf(row.setting)}` })),
    },
  ];
}

function chartsOf(rows: readonly Row[], chosen: Row): Chart[] {
  const best = rows.filter(({ isBest }) => isBest).sort((first, second) => first.archive.bytes - second.archive.bytes);
  const isLabelled = (row: Row): boolean =>
    row !== chosen && row.isBest && best.indexOf(row) % Math.ceil(best.length / MOST_LABELS) === 0;
  const seriesOf = (share: 'exact' | 'wrong'): ChartSeries[] =>
    (
      [
        ['Best for their size', best.filter((row) => row !== chosen), undefined],
        [`The choice: ${chosen.name}`, [chosen], 'strong'],
        ['Other settings', rows.filter(({ isBest }) => !isBest), 'faint'],
      ] as const
    ).flatMap(([label, some, emphasis]) => {
      const points = some.map((row) => ({
        x: row.archive.bytes / 1024,
        y: row[share],
        ...(isLabelled(row) && { label: row.name }),
      }));
      return points.length > 0 ? { label, role: 'measured' as const, points, ...(emphasis && { emphasis }) } : [];
    });
  const x = { label: 'Size of the archive, all routers (KiB)', log: true };
  const chart = (share: 'exact' | 'wrong', title: string, label: string): Chart => ({
    ...{ id: share, title, kind: 'scatter', x },
    ...{ y: { label, percent: true }, series: seriesOf(share) },
  });
  return [
    chart('exact', 'Exact traces against bytes stored', 'Traces that give just the true path'),
    ...(rows.some(({ wrong }) => wrong.events)
      ? [chart('wrong', 'Wrong origins against bytes stored', 'Traces that name a wrong origin')]
      : []),
  ];
}

export const runSweep: RunStudy = async (options) => {
  const { captures = [], topology, target = 0.99 } = options;
  if (captures.length === 0 || !topology)
    throw new InputError('a sweep measures your traffic on your network; give --capture FILE and --topology FILE|NAME');
  if (!(target > 0 && target <= 1)) throw new InputError(`--target must be a share such as 99% or 0.99, not ${target}`);
  const { experiment, totals, inputsOf, replayCommand, announce } = await openExperiment(options, captures, topology);
  const plan = planOf(options.sweeps, topology, options.seed, totals.peakPackets);
  announce(plan.length);
  const onDone = (done: number): void =>
    options.onProgress(done / plan.length, `${done} of ${counted(plan.length, 'setting')}`);
  onDone(0);
  const measured = await runSettings(experiment, plan, options.jobs, onDone);
  const rows = measured.map((each, at): Row => {
    const [bytes, exact] = [each.archive.bytes, each.exact.value];
    const isBeaten = measured.some(
      (other) =>
        other.archive.bytes <= bytes &&
        other.exact.value >= exact &&
        (other.archive.bytes < bytes || other.exact.value > exact),
    );
    return { ...each, setting: plan[at], name: nameOf(plan[at], plan), isBest: !isBeaten };
  });
  const chosen = choiceOf(rows, target);
  const most = Math.max(...rows.map(({ packets }) => packets));
  const cut = rows.filter(({ packets }) => experiment.sampleShare < 1 && packets < most / 2).length;
  return {
    name: 'sweep',
    title: 'What each setting costs, and what it gets right',
    inputs: { ...inputsOf(chosen), Settings: formatCount(plan.length), Target: `${percent(target)} exact traces` },
    answer: answerOf(rows, target, totals.spanUs),
    sections: [
      {
        title: 'Accuracy against bytes',
        method:
          'For each setting, the captures are replayed as they are into a real archive, and the delivered packets are traced ' +
          'and marked against the true paths. Nothing is padded or readdressed. A trace is exact if it gives the true path and ' +
          'no other. It has a wrong origin if it names any node but the sender, even beside the sender. It has only candidates ' +
          'if it names nobody and lists who it may have been. A setting is best for its size if no other is both smaller and ' +
          'more exact. The intervals take flows, and not packets, to be independent.',
        findings:
          cut > 0
            ? [
                `Fewer packets were traced for ${counted(cut, 'setting')}, whose filters are so full that each trace floods the network, or whose key is longer than the captured packets.`,
              ]
            : [],
        charts: showsNothing(rows) ? [] : chartsOf(rows, chosen),
        tables: tablesOf(rows, replayCommand),
      },
    ],
  };
};
