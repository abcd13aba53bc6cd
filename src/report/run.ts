// Checks what was asked, runs the studies, and writes what is drawn from them. The entry of dist/report.cjs.
import { readFileSync, statSync } from 'node:fs';
import { basename, isAbsolute } from 'node:path';
import { openCapture } from '../capture/reader.js';
import { fileError, InputError } from '../io/errors.js';
import { packageFile } from '../io/package-files.js';
import { shellWord } from '../io/terminal.js';
import { displayName } from '../io/text-file.js';
import { STUDY_NAMES, type StudyName, type StudyOptions } from './studies/study.js';
import { loadTopology } from '../topology/load.js';
import { chartRenderer } from './charts/render.js';
import { chartFile, checkFolder, writeFolder } from './folder.js';
import type { Report, ReportOptions, ReportResult } from './result.js';
import { STUDIES } from './studies/index.js';
import { studyCsv } from './study-csv.js';
import { studyPage } from './study-page.js';
import { checkSweeps, sweepsFor, sweepWords } from './sweeps.js';

export { InputError };

/** Roughly how long each takes, for the progress bar. */
const WEIGHTS: Record<StudyName, number> = { resources: 1, accuracy: 6, digests: 1, hashes: 2, filters: 2 };
const STUDIES_SHARE = 0.95;

function chosenNames(name: ReportOptions['name']): readonly StudyName[] {
  if (name === 'all') return STUDY_NAMES;
  if (STUDY_NAMES.includes(name)) return [name];
  throw new InputError(`"${name}" is not a report; use all, ${STUDY_NAMES.join(', ')}`);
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

function commandFor(options: ReportOptions, name: ReportOptions['name'], seed: string): string {
  const file = (flag: string, path?: string): string[] =>
    path === undefined ? [] : [flag, isAbsolute(path) ? basename(path) : path];
  const words = [
    ...['bloomtrace', 'report', name, '--out', 'report', '--seed', seed],
    ...(options.quick ? ['--quick'] : []),
    ...file('--capture', options.capture),
    ...file('--topology', options.topology),
    ...sweepWords(sweepsFor(options.sweeps ?? {}, chosenNames(name))),
  ];
  return words.map(shellWord).join(' ');
}

/** A study checks its sweeps before it shows any progress, so it is run that far and no further. */
async function rehearse(name: StudyName, options: Omit<StudyOptions, 'onProgress'>): Promise<void> {
  const started = new Error('the study has started');
  const onProgress = (): never => {
    throw started;
  };
  try {
    const run = await STUDIES[name]();
    await run({ ...options, onProgress });
  } catch (error) {
    if (error !== started) throw error;
  }
}

async function runStudies(options: ReportOptions, names: readonly StudyName[], seed: string): Promise<Report[]> {
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string };
  const { capture, quick = false } = options;
  if (capture !== undefined) await checkCapture(capture);
  const topology = options.topology === undefined ? undefined : await loadTopology(options.topology);
  const optionsFor = (name: StudyName): Omit<StudyOptions, 'onProgress'> => ({
    ...{ seed, quick, capture, topology },
    sweeps: sweepsFor(options.sweeps ?? {}, [name]),
  });
  // A bad value for the last study is refused before the first has taken its minutes.
  for (const name of names.slice(1)) {
    if (Object.keys(optionsFor(name).sweeps).length > 0) await rehearse(name, optionsFor(name));
  }
  const totalWeight = names.reduce((sum, name) => sum + WEIGHTS[name], 0);
  const reports: Report[] = [];
  let doneWeight = 0;
  for (const name of names) {
    const onProgress = (fraction: number, detail: string): void => {
      const weight = doneWeight + WEIGHTS[name] * Math.min(1, fraction);
      options.onProgress?.((STUDIES_SHARE * weight) / totalWeight, `${name}: ${detail}`);
    };
    const { sweeps } = optionsFor(name);
    const run = await STUDIES[name]();
    const { title, inputs, sections } = await run({ ...optionsFor(name), onProgress });
    const command = commandFor(options, name, seed);
    reports.push({ name, title, version, seed, quick, sweeps, command, inputs, sections });
    doneWeight += WEIGHTS[name];
  }
  return reports;
}

export async function runReports(options: ReportOptions): Promise<ReportResult> {
  const { name, out, force } = options;
  const names = chosenNames(name);
  const seed = String(options.seed ?? 1);
  const page = `${name === 'all' ? 'index' : name}.html`;
  checkSweeps(options.sweeps ?? {}, names);
  checkFolder(out, names, page, force);
  const render = chartRenderer();
  const reports = await runStudies(options, names, seed);

  const files = new Map<string, Buffer>();
  for (const [done, report] of reports.entries()) {
    files.set(`${report.name}.json`, Buffer.from(`${JSON.stringify(report, null, 2)}\n`));
    files.set(`${report.name}.csv`, Buffer.from(studyCsv(report)));
    const footer = `bloomtrace ${report.version}, ${report.name} report, seed ${seed}${report.quick ? ', quick run' : ''}`;
    for (const chart of report.sections.flatMap((section) => section.charts)) {
      const file = chartFile(report.name, chart.id);
      if (files.has(file)) throw new Error(`two charts are named ${file}`);
      options.onProgress?.(STUDIES_SHARE + ((1 - STUDIES_SHARE) * done) / reports.length, `drawing ${file}`);
      files.set(file, render(chart, footer));
    }
  }
  files.set(page, Buffer.from(studyPage(reports, commandFor(options, name, seed), files)));
  options.onProgress?.(1, 'writing');
  writeFolder(out, names, files, force);
  return { out, page, files: [...files.keys()], reports };
}
