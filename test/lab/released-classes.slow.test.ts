// Classes as each release set them, without the student's captures and archives, which neither command reads.
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../support/environment.js';
import { filesIn, lab } from './support.js';

const path = scratch();
const classesOf = (version) => join(import.meta.dirname, 'samples', version, 'classes');
const CLASSES = ['v1', 'v2'].flatMap((version) => readdirSync(classesOf(version)).map((name) => [version, name]));

test('the first release had six labs, and the second seven', () => {
  expect(CLASSES).toHaveLength(13);
});

test.each(CLASSES)(
  'a %s class of %s takes a late student, and both are graded',
  (version, name) => {
    const [dir, roster, handedIn] = [path('class'), path('roster.csv'), path('sheets')];
    cpSync(join(classesOf(version), name), dir, { recursive: true });
    const before = filesIn(dir);
    writeFileSync(roster, 'id\ns1\ns2');
    const { students } = lab('new', name, '--roster', roster, '--out', dir);
    expect(students.map(({ added }) => added)).toEqual([false, true]);
    expect(filesIn(dir)).toMatchObject(before);

    mkdirSync(handedIn);
    for (const id of ['s1', 's2']) {
      writeFileSync(join(handedIn, `${id}.csv`), readFileSync(join(dir, 'instructor/answers', `${id}.csv`)));
    }
    const graded = lab('grade', dir, handedIn);
    expect(graded.students.map(({ status, score, outOf }) => [status, score / outOf])).toEqual([
      ['graded', 1],
      ['graded', 1],
    ]);
    expect(graded.questions.filter(({ percent }) => percent !== 100)).toEqual([]);
  },
  60_000,
);
