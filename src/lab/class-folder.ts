// Where things are in the folder of a class. Adding a student changes nobody else's files.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileError, InputError } from '../io/errors.js';
import { type LabFile, readLabFile, readStudentKey, type StudentKey } from './keys.js';
import { fileName } from './student.js';

export const instructorFolder = (dir: string): string => join(dir, 'instructor');
export const labFile = (dir: string): string => join(instructorFolder(dir), 'lab.json');
export const rosterFile = (dir: string): string => join(instructorFolder(dir), 'roster.csv');
/** For a lab from a YAML file: the copy of it, and of what it names, that every student is set from. */
export const sourceFolder = (dir: string): string => join(instructorFolder(dir), 'source');
export const zipsFolder = (dir: string): string => join(dir, 'zips');
const answersFolder = (dir: string): string => join(instructorFolder(dir), 'answers');
export const studentsFolder = (dir: string): string => join(dir, 'students');
export const studentFolder = (dir: string, id: string): string => join(studentsFolder(dir), fileName(id));
export const answersFile = (dir: string, id: string, ending: 'json' | 'md' | 'csv'): string =>
  join(answersFolder(dir), `${fileName(id)}.${ending}`);

/** Nothing if there is no such folder. */
export function namesIn(folder: string): string[] {
  try {
    return existsSync(folder) ? readdirSync(folder) : [];
  } catch (error) {
    throw fileError(error, 'read', folder);
  }
}

/** The students are in the order of their IDs. */
export function readClass(dir: string): LabFile & { keys: StudentKey[] } {
  if (!existsSync(labFile(dir))) {
    throw new InputError(
      `${dir} is not a class's lab: it has no instructor/lab.json; name the --out of lab new --roster`,
    );
  }
  const order = new Intl.Collator('en', { numeric: true });
  const keys = namesIn(answersFolder(dir))
    .filter((name) => name.endsWith('.json') && !name.startsWith('.'))
    .map((name) => readStudentKey(join(answersFolder(dir), name)))
    .sort((first, second) => order.compare(first.student.id, second.student.id));
  return { ...readLabFile(labFile(dir)), keys };
}
