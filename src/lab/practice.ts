// A lab for self-study: one folder, with the answers hidden in it.
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileError, InputError } from '../io/errors.js';
import { checkFolderName, writeOutput } from '../io/output-file.js';
import { undoOnStop } from '../io/unfinished.js';
import { labFile, namesIn } from './class-folder.js';
import { HANDOUT_FILE, makeExercise, newSecret } from './exercise.js';
import { type MarkedSheet, markedSheet } from './grading/feedback.js';
import { markSheet } from './grading/mark.js';
import { formatKey, readPracticeKey } from './keys.js';
import { findLab } from './labs/index.js';
import { readSheet, type Sheet, SHEET_FILE } from './reading/sheet.js';
import { labOf } from './yaml/index.js';
import { isLabFile, readSource } from './yaml/source.js';

const KEY_FILE = '.answers.json';

interface PracticeResult {
  lab: string;
  title: string;
  out: string;
  handout: string;
  sheet: string;
  warnings?: string[];
}

export async function newPractice(options: { name: string; out?: string; seed?: string }): Promise<PracticeResult> {
  const source = isLabFile(options.name) ? await readSource(options.name) : undefined;
  const lab = source ? labOf(source) : findLab(options.name);
  const { out = `${lab.name}-practice` } = options;
  checkFolderName(out);
  if (namesIn(out).length > 0) throw new InputError(`${out} is in use; choose a new or empty folder with --out`);
  let work: string | undefined;
  let made: string | undefined;
  const forget = undoOnStop(() => {
    for (const path of [work, made]) if (path) rmSync(path, { recursive: true, force: true });
  });
  try {
    made = mkdirSync(out, { recursive: true }) && out;
    // Inside, since `out` may be the current folder, or all that the user may write to.
    work = mkdtempSync(join(out, '.work-'));
    const { folder, key } = await makeExercise(lab, newSecret(options.seed), undefined, work);
    writeOutput(join(folder, KEY_FILE), formatKey(key));
    for (const name of namesIn(folder)) renameSync(join(folder, name), join(out, name));
  } catch (error) {
    if (made) rmSync(made, { recursive: true, force: true });
    throw fileError(error, 'write', out);
  } finally {
    forget();
    if (work) rmSync(work, { recursive: true, force: true });
  }
  const [handout, sheet] = [join(out, HANDOUT_FILE), join(out, SHEET_FILE)];
  return { lab: lab.name, title: lab.title, out, handout, sheet, warnings: source?.warnings };
}

/** A spreadsheet may have saved the answers as a workbook, beside the empty sheet. */
async function practiceSheet(dir: string): Promise<Sheet> {
  const [text, workbook] = [join(dir, SHEET_FILE), join(dir, 'answers.xlsx')];
  if (!existsSync(workbook)) return readSheet(text);
  const sheets = [await readSheet(workbook), ...(existsSync(text) ? [await readSheet(text)] : [])];
  const filled = sheets.filter(({ answers }) => answers.size > 0);
  if (new Set(filled.map(({ answers }) => JSON.stringify([...answers]))).size < 2) return filled.at(0) ?? sheets[0];
  throw new InputError(`${text} and ${workbook} have different answers; keep one`);
}

export async function checkPractice({ dir, reveal }: { dir: string; reveal?: boolean }): Promise<MarkedSheet> {
  if (!existsSync(join(dir, KEY_FILE))) {
    if (existsSync(labFile(dir))) throw new InputError(`${dir} is a class's lab; mark it with lab grade`);
    throw new InputError(
      existsSync(join(dir, HANDOUT_FILE))
        ? `${dir} has no ${KEY_FILE}: only its instructor can mark a class's exercise; make your own with lab new --practice`
        : `${dir} is not a practice lab; name the folder that lab new --practice made`,
    );
  }
  const key = readPracticeKey(join(dir, KEY_FILE));
  return markedSheet(key, markSheet(key.questions, await practiceSheet(dir)), reveal);
}
