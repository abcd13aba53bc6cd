// The folder that reports are written in. It may hold other files, which are left alone.
import { accessSync, constants, existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileError, InputError } from '../io/errors.js';
import { checkFolderName, checkOutput, OutputFile } from '../io/output-file.js';
import { STUDY_NAMES, type Study, type StudyName } from './studies/study.js';

export function chartFile(name: StudyName, chartId: string, format: 'png' | 'svg' = 'png'): string {
  return `${name}-${chartId}.${format}`;
}

/** The five reports of `all` keep NAME.csv for their tables under one header. */
export const hasWideCsv = (name: StudyName): boolean => STUDY_NAMES.some((each) => each === name);

export function tableFile(name: StudyName, tableId: string): string {
  return tableId === name && !hasWideCsv(name) ? `${name}.csv` : `${name}-${tableId}.csv`;
}

/** A study's charts and tables are known only once it has run, so this is every file that could be one. */
function partsIn(out: string, name: StudyName): string[] {
  const pattern = new RegExp(`^${name}(\\.csv|-[a-z0-9-]+\\.(png|svg|csv))$`);
  return existsSync(out) ? readdirSync(out).filter((file) => pattern.test(file)) : [];
}

/** Fails before the long work if the reports could not be written without losing something. */
export function checkFolder(out: string, names: readonly StudyName[], page: string, force?: boolean): void {
  checkFolderName(out);
  try {
    let nearest = resolve(out);
    while (!statSync(nearest, { throwIfNoEntry: false })) nearest = dirname(nearest);
    if (!statSync(nearest).isDirectory()) throw new InputError(`cannot write in ${out}: it is a file; name a folder`);
    accessSync(nearest, constants.W_OK);
    const files = names.flatMap((name) => [`${name}.json`, ...partsIn(out, name)]);
    for (const file of [...files, page]) checkOutput(join(out, file), { force });
  } catch (error) {
    throw fileError(error, 'write', out);
  }
}

/** The charts and tables that an earlier run's JSON names as its own. */
function earlierParts(out: string, name: StudyName): string[] {
  try {
    const { sections } = JSON.parse(readFileSync(join(out, `${name}.json`), 'utf8')) as Study;
    const named = sections.flatMap(({ charts, tables }) => [
      ...charts.flatMap(({ id }) => [chartFile(name, id), chartFile(name, id, 'svg')]),
      ...tables.map(({ id }) => tableFile(name, id)),
    ]);
    return partsIn(out, name).filter((file) => named.includes(file));
  } catch {
    // There was no earlier run, or the file is not ours.
    return [];
  }
}

/** Opens every file before it puts any in place, and removes those that only the replaced run had. */
export function writeFolder(
  out: string,
  names: readonly StudyName[],
  files: ReadonlyMap<string, Buffer>,
  force?: boolean,
): void {
  const stale = names.flatMap((name) => earlierParts(out, name)).filter((file) => !files.has(file));
  const outputs: OutputFile[] = [];
  try {
    for (const [file, bytes] of files) {
      const output = new OutputFile(join(out, file), { force });
      outputs.push(output);
      output.write(bytes);
    }
    for (const output of outputs) output.finish();
  } finally {
    for (const output of outputs) output.discard();
  }
  for (const file of stale) rmSync(join(out, file), { force: true });
}
