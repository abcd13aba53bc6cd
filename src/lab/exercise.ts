// Makes one copy of a lab.
import { createHmac, randomBytes } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { writeOutput } from '../io/output-file.js';
import { Random } from '../random/random.js';
import type { Key } from './keys.js';
import type { Lab } from './lab.js';
import { networkPicture, PICTURE_FILE } from './network-picture.js';
import { handoutPage } from './pages.js';
import { printedPage } from './printed-page.js';
import { formatSheet, SHEET_FILE } from './reading/sheet.js';
import { identity, type Student } from './student.js';

export const HANDOUT_FILE = 'handout.md';

const derived = (secret: string, ...labels: string[]): string =>
  createHmac('sha256', secret).update(JSON.stringify(labels)).digest('hex');

export function newSecret(seed?: string): string {
  return seed === undefined ? randomBytes(32).toString('hex') : derived(seed, 'secret');
}

/** `work` is a new folder, which the caller deletes after it has moved the finished `folder` out of it. */
export async function makeExercise(
  lab: Lab,
  secret: string,
  student: Student | undefined,
  work: string,
): Promise<{ folder: string; key: Key }> {
  const [folder, scratch] = [join(work, 'folder'), join(work, 'scratch')];
  for (const path of [folder, scratch]) mkdirSync(path, { recursive: true });
  const labels = student ? [lab.name, identity(student.id)] : [lab.name];
  const random = new Random(derived(secret, 'choices', ...labels));
  const exercise = await lab.make({ folder, scratch, random, seed: derived(secret, 'recording', ...labels) });
  const { questions } = exercise;
  const key = { lab: lab.name, title: lab.title, student, questions };
  const blanks = questions.map(({ id }): [string, string] => [id, '']);
  const picture = exercise.picture && (await networkPicture(exercise.picture));
  if (picture) writeOutput(join(folder, PICTURE_FILE), picture.svg);
  const handout = handoutPage(lab, exercise, key, picture);
  writeOutput(join(folder, HANDOUT_FILE), handout);
  writeOutput(join(folder, 'handout.html'), printedPage(lab.title, handout, picture));
  writeOutput(join(folder, SHEET_FILE), formatSheet(lab.name, student?.id, blanks));
  return { folder, key };
}
