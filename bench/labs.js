// Setting and marking each lab for a large class.
import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BLOOMTRACE, bytesIn, figure, FOLDER, input, measure, run, table } from './measure.js';

const STUDENTS = 200;
const LARGE_CLASS = 3000;
const REAL_EXERCISES = 50;

const idsTo = (count) => Array.from({ length: count }, (_, at) => `s${at + 1}`);
const labNames = () => JSON.parse(run([...BLOOMTRACE, 'lab', 'list', '--json'])).labs.map(({ name }) => name);

export function labs() {
  const ids = idsTo(STUDENTS);
  writeFileSync(join(FOLDER, 'roster.csv'), ['id', ...ids].join('\n'));
  const rows = labNames().map((name) => {
    const command = [...BLOOMTRACE, 'lab', 'new', name, '--roster', 'roster.csv', '--out', 'out'];
    const [set] = measure([{ label: `lab new ${name}`, command }], 1);
    const largest = Math.max(...ids.map((id) => bytesIn(join(FOLDER, 'out/students', id))));
    const started = performance.now();
    run([...BLOOMTRACE, 'lab', 'grade', 'out', 'out/instructor/answers']);
    const markSeconds = (performance.now() - started) / 1000;
    return [`\`${name}\``, figure(set.seconds, 2), figure(largest / 1000, 2), figure(markSeconds, 2)];
  });
  return table(['Lab', `Setting ${STUDENTS} students, s`, 'Largest folder, kB', 'Marking them, s'], rows);
}

const drawn = (count, ...labels) => createHash('sha256').update(labels.join()).digest().readUInt32LE() % count;

/**
 * Setting thousands of exercises takes minutes, so each student's key takes each question from one of a few real ones.
 * One student in fifty copies a neighbour's answers. The others take two answers in three from some other exercise.
 */
function writeLargeClass(name, folder) {
  const [real, answers, sheets] = ['real', 'instructor/answers', 'sheets'].map((each) => join(folder, each));
  for (const each of [answers, sheets]) mkdirSync(each, { recursive: true });
  const roster = join(folder, 'roster.csv');
  writeFileSync(roster, ['id', ...idsTo(REAL_EXERCISES)].join('\n'));
  run([...BLOOMTRACE, 'lab', 'new', name, '--roster', roster, '--out', real, '--seed', 'bench']);
  cpSync(join(real, 'instructor/lab.json'), join(folder, 'instructor/lab.json'));
  const keys = idsTo(REAL_EXERCISES).map((id) => JSON.parse(readFileSync(join(real, `instructor/answers/${id}.json`))));
  const questionsFor = (label) => keys[0].questions.map((_, at) => keys[drawn(keys.length, label, at)].questions[at]);
  idsTo(LARGE_CLASS).forEach((id, place) => {
    const [own, other] = [questionsFor(id), questionsFor(`not ${id}`)];
    const given =
      place % 50 === 1 ? questionsFor(`s${place}`) : own.map((each, at) => (drawn(3, at, id) ? other[at] : each));
    const rows = given.map((question) => `${question.id},${[question.answer.value].flat().join(' ')}`);
    const key = { ...keys[0], student: { id, name: '' }, questions: own };
    writeFileSync(join(answers, `${id}.json`), JSON.stringify(key));
    writeFileSync(join(sheets, `${id}.csv`), ['question,answer', ...rows].join('\n'));
  });
}

export async function grading(runs) {
  const rows = [];
  for (const name of labNames()) {
    const dir = await input(`class-${name}`, (out) => writeLargeClass(name, join(FOLDER, out)));
    const command = [...BLOOMTRACE, 'lab', 'grade', dir, join(dir, 'sheets'), '--out', 'out', '--json'];
    const [{ seconds, stdout }] = measure([{ label: `lab grade ${name}`, command }], runs);
    const { students } = JSON.parse(stdout);
    const mean = students.reduce((sum, { score, outOf }) => sum + (100 * score) / outOf, 0) / students.length;
    const flagged = students.filter(({ flags }, place) => place % 50 === 1 && flags.length > 0).length;
    const others = students.filter(({ flags }) => flags.length > 0).length - flagged;
    rows.push([`\`${name}\``, figure(seconds, 2), figure(mean, 2), `${flagged} of ${LARGE_CLASS / 50}`, others]);
  }
  return table(
    ['Lab', `Grading ${figure(LARGE_CLASS)} sheets, s`, 'Mean score, %', 'Copies flagged', 'Others flagged'],
    rows,
  );
}
