// Sets a lab for a class, or for those who have joined it since.
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isLockFile, lockFolder } from '../archive/lock.js';
import { fileError, InputError } from '../io/errors.js';
import { checkFolderName, writeOutput } from '../io/output-file.js';
import { undoOnStop } from '../io/unfinished.js';
import { jobCount, WorkerPool } from '../io/workers.js';
import {
  answersFile,
  instructorFolder,
  labFile,
  namesIn,
  readClass,
  sourceFolder,
  studentFolder,
  studentsFolder,
  zipsFolder,
} from './class-folder.js';
import { makeExercise, newSecret } from './exercise.js';
import { keepGradebook, keptGradebook, rowsOf } from './gradebook.js';
import { formatKey, formatLabFile, type LabFile, readStudentKey, type StudentKey } from './keys.js';
import type { Lab } from './lab.js';
import { findLab } from './labs/index.js';
import { answerText, guidePage, workedPage } from './pages.js';
import { platformId } from './reading/platform.js';
import { readRoster, type Roster } from './reading/roster.js';
import { formatSheet } from './reading/sheet.js';
import { writeZip, zipName } from './student-zip.js';
import { fileName, identity, type Student } from './student.js';
import { classSource } from './yaml/class-source.js';
import { labOf } from './yaml/index.js';
import { keepSource, readSource } from './yaml/source.js';

/** A thread takes about as long to start as this many exercises take to make. */
const STUDENTS_A_THREAD = 8;

export interface ClassOptions {
  /** A built-in lab, or a YAML file. */
  name: string;
  roster: string;
  out: string;
  /** The heading of the roster's IDs. */
  idColumn?: string;
  /** Stands for the secret, which is otherwise random. */
  seed?: string;
  jobs?: number;
  /** Stops after the exercises that are being made. */
  signal?: AbortSignal;
  onProgress?(done: number, all: number): void;
}

export interface ClassResult {
  lab: string;
  title: string;
  out: string;
  idColumn?: string;
  /** The one that exported the roster. */
  platform?: string;
  /** Those on the roster. `added` is false for one who had their exercise already. */
  students: (Student & { folder: string; zip: string; added: boolean })[];
  warnings: string[];
}

export interface StudentJob {
  lab: string;
  /** What messages call the YAML file, if the lab is from one. */
  file?: string;
  out: string;
  secret: string;
  student: Student;
  zip: string;
}

/** What is half made holds the truth, so it is kept with the instructor's files. */
const workFolder = (out: string): string => join(instructorFolder(out), '.work');

/** Returns warnings. The answers go in first, so that no student's folder is ever without them. */
export async function setStudent({ lab, file, out, secret, student, zip }: StudentJob): Promise<string[]> {
  const work = join(workFolder(out), fileName(student.id));
  const maker = file === undefined ? findLab(lab) : labOf(await readSource(file, sourceFolder(out)));
  const made = await makeExercise(maker, secret, student, work);
  const key: StudentKey = { ...made.key, student };
  const [keyFile, folder] = [answersFile(out, student.id, 'json'), studentFolder(out, student.id)];
  if (!existsSync(keyFile)) {
    const answers = key.questions.map(({ id, answer }): [string, string] => [id, answerText(answer)]);
    writeOutput(answersFile(out, student.id, 'md'), workedPage(key), { force: true });
    writeOutput(answersFile(out, student.id, 'csv'), formatSheet(lab, student.id, answers), { force: true });
    writeOutput(keyFile, formatKey(key));
  } else if (answersOf(readStudentKey(keyFile)) !== answersOf(key)) {
    return [
      `${folder} is gone, and what would be made now does not fit ${keyFile}; delete that file to set a new exercise`,
    ];
  }
  writeZip(zip, made.folder, lab);
  mkdirSync(dirname(folder), { recursive: true });
  renameSync(made.folder, folder);
  rmSync(work, { recursive: true });
  return [];
}

function answersOf({ questions }: StudentKey): string {
  return JSON.stringify(questions.map(({ answer }) => answer.value));
}

/** Opens the class that is in `out`, or begins one. */
function openClass({ out, seed }: ClassOptions, lab: Lab): Omit<LabFile, 'lab'> & { keys: StudentKey[] } {
  if (existsSync(labFile(out))) {
    const known = readClass(out);
    if (known.lab !== lab.name) throw new InputError(`${out} holds the lab "${known.lab}"; choose another --out`);
    if (seed === undefined || newSecret(seed) === known.secret) return known;
    throw new InputError(`${out} was not made with this --seed; leave it out to add students, or choose another --out`);
  }
  if (!namesIn(out).every(isLockFile)) {
    throw new InputError(`${out} is in use: it holds files that are not a class's lab; choose a new or empty folder`);
  }
  return { secret: newSecret(seed), keys: [] };
}

/** The roster's students, each as they were first listed. Two whose files would have one name are refused. */
function enrol(roster: Roster, keys: readonly StudentKey[], out: string): { students: Student[]; warnings: string[] } {
  const known = new Map(keys.map(({ student }) => [identity(student.id), student]));
  const owners = new Map(keys.map(({ student }) => [identity(fileName(student.id)), student.id]));
  const listed = new Set(roster.students.map(({ id }) => identity(id)));
  const warnings = [...roster.warnings];
  const students = roster.students.map(({ id, name, place }) => {
    const earlier = known.get(identity(id));
    if (earlier) return earlier;
    const [file, folder] = [fileName(id), studentFolder(out, id)];
    const owner = owners.get(identity(file));
    if (owner !== undefined) throw new InputError(`${place}: "${id}" and "${owner}" would share ${folder}; change one`);
    if (existsSync(folder)) {
      throw new InputError(`${folder} has no answers in ${instructorFolder(out)}; move it away, and it is made again`);
    }
    const namesake = keys.find(({ student }) => name && student.name === name && !listed.has(identity(student.id)));
    if (namesake) {
      warnings.push(
        `${place}: "${name}" is set as "${id}", and was as "${namesake.student.id}"; check the column of IDs`,
      );
    }
    // Every ID in a Moodle worksheet has a space.
    if (file !== id.replaceAll(' ', '_'))
      warnings.push(`${place}: "${id}" cannot name a folder, so theirs is ${folder}`);
    owners.set(identity(file), id);
    return { id, name };
  });
  return { students, warnings };
}

/** Where each student's zip belongs. */
async function zipPaths(out: string, lab: string, students: Student[]): Promise<(student: Student) => string> {
  const gradebook = await keptGradebook(out);
  const rows = gradebook?.platform === 'Moodle' ? rowsOf(gradebook, students) : undefined;
  return (student) => {
    const row = rows?.get(student.id);
    return join(zipsFolder(out), zipName(student, lab, gradebook && row && platformId(gradebook, row)));
  };
}

async function runJobs(jobs: StudentJob[], options: ClassOptions): Promise<string[]> {
  const threads = Math.min(jobCount(options.jobs), Math.ceil(jobs.length / STUDENTS_A_THREAD));
  const pool = new WorkerPool(threads);
  const [waiting, warnings]: [StudentJob[], string[]] = [[...jobs], []];
  let done = 0;
  const work = async (): Promise<void> => {
    for (let job; !options.signal?.aborted && (job = waiting.shift());) {
      warnings.push(...(await (threads > 1 ? pool.run<StudentJob, string[]>('setStudent', job) : setStudent(job))));
      done++;
      options.onProgress?.(done, jobs.length);
    }
  };
  try {
    await Promise.all(Array.from({ length: threads }, work));
  } finally {
    waiting.length = 0;
    await pool.close();
  }
  if (done === jobs.length) return warnings.sort();
  throw new InputError(`stopped after ${done} of ${jobs.length} students; run the same command to set the rest`);
}

export async function setClass(options: ClassOptions): Promise<ClassResult> {
  const { out } = options;
  checkFolderName(out);
  const source = await classSource(options.name, out);
  const lab = source ? labOf(source) : findLab(options.name);
  const opened = openClass(options, lab);
  const roster = await readRoster(options.roster, { named: options.idColumn, usual: opened.idColumn });
  const { idColumn, gradebook } = roster;
  jobCount(options.jobs);
  // Once before anything is made, so that a refusal leaves nothing, and again when no other run can change the folder.
  enrol(roster, opened.keys, out);
  let unlock: (() => void) | undefined;
  const leave = (): void => {
    forget();
    if (unlock) rmSync(workFolder(out), { recursive: true, force: true });
    unlock?.();
  };
  const forget = undoOnStop(leave);
  let [isNew, isMade] = [false, false];
  try {
    isMade = mkdirSync(out, { recursive: true }) !== undefined;
    unlock = lockFolder(out);
    const { secret, keys } = openClass(options, lab);
    const { students, warnings } = enrol(roster, keys, out);
    mkdirSync(instructorFolder(out), { recursive: true, mode: 0o700 });
    isNew = !existsSync(labFile(out));
    if (isNew) writeOutput(labFile(out), formatLabFile({ lab: lab.name, secret, idColumn }), { mode: 0o600 });
    const guide = join(instructorFolder(out), 'guide.md');
    if (!existsSync(guide)) writeOutput(guide, guidePage(lab));
    rmSync(workFolder(out), { recursive: true, force: true });
    if (source && !existsSync(sourceFolder(out))) {
      keepSource(source, workFolder(out));
      renameSync(workFolder(out), sourceFolder(out));
    }
    warnings.push(...(source?.warnings ?? []));
    if (gradebook) await keepGradebook(out, gradebook);
    const zipOf = await zipPaths(out, lab.name, students);

    const wanting = new Set(students.filter(({ id }) => !existsSync(studentFolder(out, id))));
    const shared = { lab: lab.name, file: source?.file, out, secret };
    const jobs = [...wanting].map((student) => ({ ...shared, student, zip: zipOf(student) }));
    warnings.push(...(await runJobs(jobs, options)));
    if (options.seed !== undefined)
      warnings.push('anyone who guesses the --seed can work out every answer; leave it out for a real class');
    const listed = students.map((student) => {
      const [folder, zip] = [studentFolder(out, student.id), zipOf(student)];
      // The zip was deleted, or an earlier release set the exercise.
      if (!existsSync(zip) && existsSync(folder)) writeZip(zip, folder, lab.name);
      return { ...student, folder, zip, added: wanting.has(student) && existsSync(folder) };
    });
    return {
      lab: lab.name,
      title: lab.title,
      out,
      idColumn,
      platform: gradebook?.platform,
      students: listed,
      warnings,
    };
  } catch (error) {
    // A class is bound to its copy of the YAML file, so one with a fault must go, or mending the file would not help.
    if (source && isNew && !options.signal?.aborted) {
      const parts = isMade ? [out] : [instructorFolder(out), studentsFolder(out), zipsFolder(out)];
      for (const part of parts) rmSync(part, { recursive: true, force: true });
    }
    throw fileError(error, 'write', out);
  } finally {
    leave();
  }
}
