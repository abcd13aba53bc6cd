// Checks what was asked, runs the studies, and writes what is drawn from them. The entry of dist/report.cjs.
import { readFileSync, statSync } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import { openCapture } from '../capture/reader.js';
import { fileError, InputError } from '../io/errors.js';
import { packageFile } from '../io/package-files.js';
import { shellWord } from '../io/terminal.js';
import { displayName } from '../io/text-file.js';
import { OWN_STUDY_NAMES, STUDY_NAMES, type StudyName, type StudyOptions } from './studies/study.js';
import { loadTopology } from '../topology/load.js';
import { chartRenderer } from './charts/render.js';
import { chartFile, checkFolder, hasWideCsv, tableFile, writeFolder } from './folder.js';
import type { Report, ReportOptions, ReportResult } from './result.js';
import { STUDIES } from './studies/index.js';
import { studyCsv, tableCsv } from './study-csv.js';
import { studyPage } from './study-page.js';
import { checkSweeps, sweepsFor, sweepWords } from './sweeps.js';

export { InputError };

/** Roughly how long each takes, for the progress bar. */
const WEIGHTS: Partial<Record<StudyName, number>> = { accuracy: 6, hashes: 2, filters: 2 };
const weightOf = (name: StudyName): number => WEIGHTS[name] ?? 1;
const STUDIES_SHARE = 0.95;

function chosenNames(name: ReportOptions['name']): readonly StudyName[] {
  if (name === 'all') return STUDY_NAMES;
  const names = [...OWN_STUDY_NAMES, ...STUDY_NAMES];
  if (names.includes(name)) return [name];
  throw new InputError(`"${name}" is not a report; use all, ${names.join(', ')}`);
}

function capturesOf({ capture, captures = [] }: ReportOptions): { file: string; at?: string }[] {
  const all = capture === undefined ? captures : [capture, ...captures];
  return all.map((each) => (typeof each === 'string' ? { file: each } : each));
}

/** The flags of the options that only `sweep` and `placement` take. */
function ownWords({ to, align, sample, target, skewUs }: ReportOptions): string[] {
  const values = { to, sample: sample === Infinity ? 'all' : sample, target, skew: skewUs && `${skewUs}us` };
  const words = Object.entries(values).flatMap(([flag, value]) =>
    value === undefined ? [] : [`--${flag}`, `${value}`],
  );
  return align ? [...words, '--align'] : words;
}

function checkOwn(options: ReportOptions): void {
  const [first, second] = capturesOf(options);
  const what = ownWords(options).at(0) ?? (second ? 'a second capture' : first?.at !== undefined && 'FILE@NODE');
  if (what && !OWN_STUDY_NAMES.some((name) => name === options.name))
    throw new InputError(`the ${options.name} report does not use ${what}; leave it out, or run sweep or placement`);
}

async function checkCapture(capture: string): Promise<void> {
  try {
    const stat = capture === '-' ? undefined : statSync(capture);
    if (!stat?.isFile() && !stat?.isDirectory()) {
      throw new InputError(`a report reads its capture many times; save ${displayName(capture)} in a file first`);
    }
  } catch (error) {
    throw fileError(error, 'read', capture);
  }
  await (await openCapture(capture)).close();
}

const named = (path: string): string =>
  isAbsolute(path) && !relative('.', path).startsWith('..') ? relative('.', path) : path;

const captureWords = (options: ReportOptions): string[] =>
  capturesOf(options).map(({ file, at }) => named(file) + (at === undefined ? '' : `@${at}`));

const topologyWords = ({ topology }: ReportOptions): string[] =>
  topology === undefined ? [] : ['--topology', named(topology)];

function commandFor(options: ReportOptions, name: ReportOptions['name'], seed: string): string {
  const words = [
    ...['bloomtrace', 'report', name, '--out', 'report', '--seed', seed],
    ...(options.quick ? ['--quick'] : []),
    ...captureWords(options).flatMap((word) => ['--capture', word]),
    ...topologyWords(options),
    ...ownWords(options),
    ...sweepWords(sweepsFor(options.sweeps ?? {}, chosenNames(name))),
  ];
  return words.map(shellWord).join(' ');
}

async function runStudies(options: ReportOptions, names: readonly StudyName[], seed: string): Promise<Report[]> {
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string };
  const [captures, { quick = false }] = [capturesOf(options), options];
  for (const { file } of captures) await checkCapture(file);
  const topology = options.topology === undefined ? undefined : await loadTopology(options.topology);
  const optionsFor = (name: StudyName): Omit<StudyOptions, 'onProgress'> => ({
    ...{ ...options, seed, quick, captures, capture: captures.at(0)?.file, topology },
    sweeps: sweepsFor(options.sweeps ?? {}, [name]),
    replayWords: [...captureWords(options), ...topologyWords(options)],
  });
  const totalWeight = names.reduce((sum, name) => sum + weightOf(name), 0);
  const reports: Report[] = [];
  let doneWeight = 0;
  for (const name of names) {
    const onProgress = (fraction: number, detail: string): void => {
      const weight = doneWeight + weightOf(name) * Math.min(1, fraction);
      options.onProgress?.((STUDIES_SHARE * weight) / totalWeight, `${name}: ${detail}`);
    };
    const { sweeps } = optionsFor(name);
    const run = await STUDIES[name]();
    const { title, inputs, answer, sections } = await run({ ...optionsFor(name), onProgress });
    const command = commandFor(options, name, seed);
    reports.push({ name, title, version, seed, quick, sweeps, command, inputs, ...(answer && { answer }), sections });
    doneWeight += weightOf(name);
  }
  return reports;
}

export async function runReports(options: ReportOptions): Promise<ReportResult> {
  const { name, out, force } = options;
  const names = chosenNames(name);
  const seed = String(options.seed ?? 1);
  const page = `${name === 'all' ? 'index' : name}.html`;
  checkOwn(options);
  checkSweeps(options.sweeps ?? {}, names);
  checkFolder(out, names, page, force);
  const render = chartRenderer();
  const reports = await runStudies(options, names, seed);

  const files = new Map<string, Buffer>();
  const add = (file: string, content: string | Buffer): void => {
    if (files.has(file)) throw new Error(`two files are named ${file}`);
    files.set(file, Buffer.from(content));
  };
  for (const [done, report] of reports.entries()) {
    add(`${report.name}.json`, `${JSON.stringify(report, null, 2)}\n`);
    if (hasWideCsv(report.name)) add(`${report.name}.csv`, studyCsv(report));
    for (const table of report.sections.flatMap(({ tables }) => tables))
      add(tableFile(report.name, table.id), tableCsv(table));
    const footer = `bloomtrace ${report.version}, ${report.name} report, seed ${seed}${report.quick ? ', quick run' : ''}`;
    for (const chart of report.sections.flatMap((section) => section.charts)) {
      const file = chartFile(report.name, chart.id);
      options.onProgress?.(STUDIES_SHARE + ((1 - STUDIES_SHARE) * done) / reports.length, `drawing ${file}`);
      add(file, render(chart, footer));
      add(chartFile(report.name, chart.id, 'svg'), render(chart));
    }
  }
  add(page, studyPage(reports, commandFor(options, name, seed), files));
  options.onProgress?.(1, 'writing');
  writeFolder(out, names, files, force);
  return { out, page, files: [...files.keys()], reports };
}
