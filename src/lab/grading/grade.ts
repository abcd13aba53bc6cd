// Marks a class, and writes the grade sheet and the feedback.
import { join } from 'node:path';
import { toCsv } from '../../io/csv.js';
import { InputError } from '../../io/errors.js';
import { checkApart, checkOutput, writeOutput } from '../../io/output-file.js';
import { printableLines } from '../../io/terminal.js';
import { counted } from '../../io/units.js';
import { instructorFolder, readClass, zipsFolder } from '../class-folder.js';
import { freshGradebook, keptGradebook, rowsOf } from '../gradebook.js';
import type { StudentKey } from '../keys.js';
import type { Gradebook } from '../reading/platform.js';
import type { Sheet } from '../reading/sheet.js';
import { fileName, identity, type Student } from '../student.js';
import { byQuestion, type QuestionSummary } from './by-question.js';
import { byQuestionCsv, byQuestionPage } from './by-question-files.js';
import { type CopyFinder, copyFinder } from './copies.js';
import { feedbackLines, markedSheet } from './feedback.js';
import { readHandedIn } from './handed-in.js';
import { type Mark, markSheet, toHundredths } from './mark.js';
import { Owners } from './owners.js';
import { platformSheet } from './platform-sheet.js';
import { type HandedIn, sortSubmissions } from './submissions.js';

export interface GradeOptions {
  dir: string;
  /** A folder, a zip, or one sheet. */
  submissions: string;
  /** An export from Canvas or Moodle, in place of the one that the class was set from. */
  roster?: string;
  /** The Canvas assignment that the grades are for. */
  assignment?: string;
  /** By default, `grades` in `dir`. */
  out?: string;
  /** Put the right answers in the feedback. */
  reveal?: boolean;
  force?: boolean;
  onProgress?(done: number, all: number): void;
}

interface Choice {
  status: 'graded' | 'missing' | 'broken';
  /** Why it was not graded, or what in it was not read. */
  reason: string;
  file?: string;
  sheet?: Sheet;
}

export interface Grade extends Student, Omit<Choice, 'sheet'> {
  score: number;
  outOf: number;
  /** Signs of copying. They are for the instructor, and change no score. */
  flags: string[];
  /** By question. */
  points: Record<string, number>;
}

export interface GradeResult {
  lab: string;
  /** The CSV. */
  grades: string;
  /** The folder. */
  feedback: string;
  /** The grades as the roster's platform imports them, and how many students are in that file. */
  upload?: { platform: Gradebook['platform']; file: string; students: number };
  students: Grade[];
  /** The graded students, by question. */
  questions: QuestionSummary[];
  /** The files that hold `questions`. */
  byQuestion: { csv: string; html: string };
  warnings: string[];
}

type Graded = [grade: Grade, feedback: string, marks: Mark[]];

function chooseSheet({ lab }: StudentKey, files: readonly HandedIn[]): Choice {
  if (files.length === 0) return { status: 'missing', reason: 'nothing was handed in' };
  const sheets = files.flatMap(({ path, sheet }) => (sheet ? [{ file: path, sheet }] : []));
  const ofThisLab = sheets.filter(({ sheet }) => identity(sheet.lab ?? lab) === lab);
  const filled = ofThisLab.filter(({ sheet }) => sheet.answers.size > 0);
  if (new Set(filled.map(({ sheet }) => JSON.stringify([...sheet.answers]))).size > 1) {
    return { status: 'broken', reason: `${filled.map(({ file }) => file).join(' and ')} differ; keep one` };
  }
  if (filled.length > 0) return { status: 'graded', reason: '', ...filled[0] };
  // Beside an untouched sheet, the answers may be in a file of the same name that cannot be read.
  const likeliest = files.find(
    ({ path, fault }) => fault && /(answers[^/\\]*|\.(csv|xlsx?|ods|numbers|zip))$/i.test(path),
  );
  if (ofThisLab.length > 0 && !likeliest) return { status: 'graded', reason: 'the sheet is empty', ...ofThisLab[0] };
  const other = sheets.find((each) => !ofThisLab.includes(each));
  if (other) return { status: 'broken', reason: `${other.file} is for the lab "${other.sheet.lab}"`, file: other.file };
  const { path, fault = '' } = likeliest ?? files[0];
  return { status: 'broken', reason: fault, file: path };
}

function gradeStudent(key: StudentKey, likenesses: CopyFinder, files: HandedIn[], reveal?: boolean): Graded {
  const { student, title, questions } = key;
  const { sheet, ...choice } = chooseSheet(key, files);
  const marks = markSheet(questions, sheet);
  const marked = markedSheet(key, marks, reveal);
  const flags = likenesses(marks).map((like) => `${like.questions.join(' ')} fit the exercise of ${like.id}`);
  const { signer, claimed } = files.find(({ path }) => path === choice.file) ?? {};
  if (signer && signer !== key) flags.push(`the sheet is that of ${signer.student.id}`);
  if (claimed && claimed !== key) flags.push(`the file is named for ${claimed.student.id}`);
  const unnamed = files.filter((file) => !file.named && file.sheet?.answers.size).map(({ path }) => path);
  if (sheet && unnamed.length > 1) flags.push(`the same sheet came as ${unnamed.join(' and ')}`);
  const remarks = [
    ...marks.flatMap(({ question, cause }) => (cause ? [`${question.id}: ${cause}`] : [])),
    ...[...(sheet?.answers.keys() ?? [])]
      .filter((id) => !questions.some((each) => each.id === id))
      .map((id) => `there is no ${id}`),
  ];
  const reason = choice.reason || remarks.join('; ');
  const points = Object.fromEntries(marks.map((mark) => [mark.question.id, mark.points]));
  const heading = `${title}: ${[student.id, student.name].filter(Boolean).join(', ')}`;
  // The reason may name other people's files.
  const body = sheet
    ? feedbackLines(marked)
    : [
        choice.status === 'missing'
          ? 'No answer sheet was found.'
          : 'What was handed in could not be marked. Ask your instructor why.',
      ];
  return [
    { ...student, score: marked.score, outOf: marked.outOf, ...choice, reason, flags, points },
    printableLines([heading, '', ...body]),
    marks,
  ];
}

function gradeSheet(grades: readonly Grade[]): string {
  const questions = [...new Set(grades.flatMap(({ points }) => Object.keys(points)))];
  const rows = grades.map(({ id, name, score, outOf, status, reason, flags, points }) => [
    ...[id, name, score, outOf, toHundredths((100 * score) / outOf), status, reason, flags.join('; ')],
    ...questions.map((question) => points[question]),
  ]);
  return toCsv([['id', 'name', 'score', 'out_of', 'percent', 'status', 'reason', 'flags', ...questions], ...rows], {
    forExcel: true,
  });
}

function strayWarning({ path, sheet, fault, signer, claimed }: HandedIn): string {
  if (signer) return `${path} has the row of ${signer.student.id}, who handed in another sheet; see whose it is`;
  if (claimed) return `${path} is named for ${claimed.student.id}, who handed in another sheet; see whose it is`;
  if (!sheet) return `${fault}. It is not known whose that is`;
  const signed =
    sheet.student === undefined ? 'names no student' : `is from "${sheet.student}", who is not in this class`;
  return `${path} ${signed}; name the file for its student's ID`;
}

/** The file for the platform, if there can be one, and what the instructor should know before they upload it. */
function forUpload(
  gradebook: Gradebook,
  graded: readonly Graded[],
  title: string,
  { roster, assignment }: GradeOptions,
): { text?: string; students: number; warnings: string[] } {
  const rows = rowsOf(
    gradebook,
    graded.map(([grade]) => grade),
  );
  if (rows.size === 0 && roster !== undefined) {
    throw new InputError(
      `${roster} has none of this class's IDs; export it from the course and assignment that the lab was set for`,
    );
  }
  const unlisted: string[] = [];
  const marked = graded.flatMap(([{ id, status, score, outOf }, feedback]) => {
    const row = rows.get(id);
    if (status === 'graded' && !row) unlisted.push(id);
    return status === 'graded' && row ? [{ row, score, outOf, feedback }] : [];
  });
  const sheet = platformSheet(gradebook, marked, { title, assignment, isKept: roster === undefined });
  if (typeof sheet === 'string') return { students: 0, warnings: [sheet] };
  const warnings = [...sheet.warnings];
  if (unlisted.length > 0) {
    warnings.push(
      `the ${gradebook.platform} roster lacks ${counted(unlisted.length, 'marked student')} (${unlisted.slice(0, 10).join(', ')}); give a newer one with --roster`,
    );
  }
  if (gradebook.platform === 'Moodle' && roster === undefined) {
    warnings.push(
      'Moodle skips a student whose grade or feedback files have changed since the worksheet was downloaded; give a new one with --roster',
    );
  }
  return { text: sheet.text, students: marked.length, warnings };
}

export async function gradeLab(options: GradeOptions): Promise<GradeResult> {
  const { dir, out = join(dir, 'grades'), force } = options;
  if (!out || out === '-') throw new InputError('--out needs the name of a folder; --json prints the grades');
  if (/\.csv$/i.test(out))
    throw new InputError('--out names a folder, in which grades.csv and the feedback are written');
  const { lab, keys } = readClass(dir);
  const [grades, feedback] = [join(out, 'grades.csv'), join(out, 'feedback')];
  const summary = { csv: join(out, 'by-question.csv'), html: join(out, 'by-question.html') };
  const feedbackFiles = keys.map(({ student }) => join(feedback, `${fileName(student.id)}.txt`));
  const gradebook = await (options.roster === undefined ? keptGradebook(dir) : freshGradebook(options.roster));
  if (options.assignment !== undefined && gradebook?.platform !== 'Canvas') {
    throw new InputError('--assignment names a column of a Canvas gradebook; give one with --roster, or leave it out');
  }
  const file = gradebook && join(out, `${gradebook.platform.toLowerCase()}.csv`);
  checkApart(
    [
      ['--out', grades],
      ['--out', summary.csv],
      ['--out', file],
    ],
    [['--roster', options.roster]],
  );
  for (const path of [grades, summary.csv, summary.html, ...(file ? [file] : []), ...feedbackFiles])
    checkOutput(path, { force });

  const own = [instructorFolder(dir), zipsFolder(dir), join(dir, 'grades'), out, feedback];
  const { files, strays } = sortSubmissions(await readHandedIn(options.submissions, own), new Owners(keys, gradebook));
  const likenesses = copyFinder(keys);
  const graded = keys.map((key, at) => {
    options.onProgress?.(at, keys.length);
    return gradeStudent(key, likenesses, files.get(key) ?? [], options.reveal);
  });
  const students = graded.map(([grade]) => grade);
  const title = keys.at(0)?.title ?? lab;
  const questions = byQuestion(graded.filter(([{ status }]) => status === 'graded').map(([, , marks]) => marks));
  const sheet = gradebook && forUpload(gradebook, graded, title, options);
  graded.forEach(([, text], at) => writeOutput(feedbackFiles[at], text, { force }));
  writeOutput(grades, gradeSheet(students), { force });
  writeOutput(summary.csv, byQuestionCsv(questions), { force });
  writeOutput(summary.html, byQuestionPage(title, questions), { force });
  const warnings = [...strays.map(strayWarning), ...(sheet?.warnings ?? [])];
  const result = { lab, grades, feedback, students, questions, byQuestion: summary, warnings };
  if (!file || !sheet?.text) return result;
  writeOutput(file, sheet.text, { force });
  const upload = { platform: gradebook.platform, file, students: sheet.students };
  return { ...result, upload };
}
