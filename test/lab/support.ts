// What every lab is held to. A solver has what a student has: the folder, and the public commands.
import { spawnSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { readStudentKey } from '../../src/lab/keys.js';
import { bloomtrace, COMMAND, ENV, lacks, scratch } from '../support/environment.js';
import { expectFairMarks, expectFullMarks } from './fairness.js';

const SEED = 'a seed that no folder may hold';
const STUDENTS = 20;
/** A solver runs the command many times, so LAB_SOLVERS can lower this while one is being written. */
const SOLVERS = Number(process.env.LAB_SOLVERS ?? STUDENTS);

/** Every file below a folder, by its path there. */
export const filesIn = (folder) =>
  Object.fromEntries(
    readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => statSync(join(folder, name)).isFile())
      .map((name) => [name, readFileSync(join(folder, name), 'latin1')]),
  );

/** Runs `bloomtrace lab … --json`, which must succeed. */
export function lab(...words) {
  const { status, stderr, json } = bloomtrace(['lab', ...words, '--json']);
  expect(status, stderr).toBe(0);
  return json();
}

/** The first match of each pattern. A string is read as a pattern too, with `^` and `$` at each line. */
export function cut(text, ...patterns) {
  return patterns.map((pattern) => {
    const match = new RegExp(pattern, 'm').exec(text);
    expect(match, `${pattern} in\n${text.slice(0, 3000)}`).not.toBeNull();
    return match[0];
  });
}

function deskIn(folder) {
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  const handout = read('handout.md');
  return {
    folder,
    read,
    handout,
    /** The text of a question, such as `q3`. */
    question: (id) => new RegExp(`^\\*\\*${id}\\*\\* \\(.*?\\)\\. (.*)`, 'm').exec(handout)[1],
    /** `run('trace archive --all --json').json()`. A negative result is not an error. */
    run(line) {
      const result = bloomtrace(line.split(' '), { cwd: folder });
      expect([0, 1], `${line}\n${result.stderr}`).toContain(result.status);
      return result;
    },
  };
}

const filled = (sheet, answers) =>
  sheet.replace(/^(q\d+),$/gm, (_, id) => `${id},${[answers[id] ?? []].flat().join(' ')}`);

/**
 * `solve(desk)` gives `{ q1: 'elm', q2: ['a', 'b'], q3: 0.5 }`. `paste(desk, right)` gives, by question, texts that
 * it has cut from the first student's output, such as `{ q1: ['Origin: owl.'] }`. Each must earn full marks.
 */
export function testLab(name, solve, { paste }) {
  const ids = Array.from({ length: Math.max(STUDENTS, SOLVERS) }, (_, at) => `s${101 + at}`);
  const path = scratch();
  const [dir, desks, roster] = [path('class'), path('desks'), path('roster.csv')];
  const answersOf = (id, ending) => readFileSync(join(dir, 'instructor/answers', `${id}.${ending}`), 'utf8');
  const blankOf = (id) => readFileSync(join(dir, 'students', id, 'answers.csv'), 'utf8');

  function grade(sheetOf) {
    const folder = path('submissions');
    mkdirSync(folder);
    ids.forEach((id, at) => writeFileSync(join(folder, `${id}.csv`), sheetOf(id, at)));
    return lab('grade', dir, folder, '--out', path('grades')).students;
  }

  describe(`the lab ${name}`, () => {
    beforeAll(() => {
      writeFileSync(roster, ['id', ...ids].join('\n'));
      lab('new', name, '--roster', roster, '--out', dir, '--seed', SEED);
      cpSync(join(dir, 'students'), desks, { recursive: true });
    });

    test('students get full marks from their folders alone', async () => {
      const sheets = new Map();
      for (const id of ids.slice(0, SOLVERS)) sheets.set(id, filled(blankOf(id), await solve(deskIn(join(desks, id)))));
      for (const { id, points, flags } of grade((id) => sheets.get(id) ?? blankOf(id)).slice(0, SOLVERS)) {
        const { questions } = JSON.parse(answersOf(id, 'json'));
        const full = Object.fromEntries(questions.map((question) => [question.id, question.points]));
        expect({ points, flags }, `${sheets.get(id)}\n${answersOf(id, 'csv')}`).toEqual({ points: full, flags: [] });
      }
    }, 300_000);

    const questionsOf = (id) => readStudentKey(join(dir, 'instructor/answers', `${id}.json`)).questions;

    test('a list earns only its right places, and every usual form of an answer earns full marks', () => {
      for (const id of ids) expectFairMarks(questionsOf(id));
    });

    test('what is pasted from the output earns full marks', async () => {
      const questions = questionsOf(ids[0]);
      const right = Object.fromEntries(questions.map(({ id, answer }) => [id, answer.value]));
      await expectFullMarks(questions, paste(deskIn(join(desks, ids[0])), right), path('pasted.csv'));
    });

    test('an empty sheet gets nothing', () => {
      expect(grade(blankOf).map(({ status, score, flags }) => [status, score, flags])).toEqual(
        ids.map(() => ['graded', 0, []]),
      );
    });

    test("a classmate's answers are flagged, and would not pass", () => {
      const classmate = (at) => ids[(at + 1) % ids.length];
      const grades = grade((id, at) => answersOf(classmate(at), 'csv').replace(classmate(at), id));
      grades.forEach(({ flags }, at) => expect(flags[0]).toMatch(new RegExp(`exercise of ${classmate(at)}$`)));
      expect(grades.reduce((sum, { score, outOf }) => sum + score / outOf, 0) / ids.length).toBeLessThan(0.3);
    });

    test('a folder is small, and holds no secret, hint or worked answer', () => {
      const { secret } = JSON.parse(readFileSync(join(dir, 'instructor/lab.json'), 'utf8'));
      for (const id of ids) {
        const files = filesIn(join(dir, 'students', id));
        const whole = Object.entries(files).flat().join('\n');
        const { questions } = JSON.parse(answersOf(id, 'json'));
        const hidden = [secret, SEED, dir, 'PRIVATE KEY', ...questions.flatMap(({ hint, working }) => [hint, working])];
        expect(hidden.filter((text) => whole.includes(Buffer.from(text).toString('latin1')))).toEqual([]);
        expect(whole.length).toBeLessThan(5e6);
      }
    });

    test('an exercise follows from the secret and the ID alone', () => {
      const [again, alone] = [path('again'), path('alone.csv')];
      writeFileSync(alone, `id\n${ids.at(-1)}`);
      lab('new', name, '--roster', alone, '--out', again, '--seed', SEED);
      expect(filesIn(join(again, 'students', ids.at(-1)))).toEqual(filesIn(join(dir, 'students', ids.at(-1))));
    });

    test.skipIf(lacks('sh'))("the handout's commands run as written", () => {
      const [made, cwd, bin] = [path('made'), path('practice'), path('bin')];
      lab('new', name, '--practice', '--out', made, '--seed', SEED);
      renameSync(made, cwd);
      mkdirSync(bin);
      symlinkSync(COMMAND, join(bin, 'bloomtrace'));
      const blocks = [...deskIn(cwd).handout.matchAll(/^ *```sh\n(.*?)^ *```/gms)].map((match) => match[1]);
      const lines = blocks.flatMap((block) => block.replaceAll('\\\n', '').trim().split('\n'));
      expect(lines.length).toBeGreaterThan(2);
      for (const line of lines) {
        const options = { cwd, encoding: 'utf8', env: { ...ENV, PATH: bin + delimiter + process.env.PATH } };
        const { status, stdout, stderr } = spawnSync('sh', ['-c', line], options);
        // 1 is a negative result, which a step may be there to show.
        expect([0, 1], `${line}\n${stdout}${stderr}`).toContain(status);
        expect(stdout, line).not.toBe('');
      }
    });
  });
}
