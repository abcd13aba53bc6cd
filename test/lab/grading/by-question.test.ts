import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { byQuestion } from '../../../src/lab/grading/by-question.js';
import { byQuestionCsv, byQuestionPage } from '../../../src/lab/grading/by-question-files.js';
import { byQuestionLines } from '../../../src/lab/grading/by-question-text.js';
import { markSheet } from '../../../src/lab/grading/mark.js';
import { namingOwner, numbered } from '../../../src/lab/labs/scenery/questions.js';

/** Each row is a question's answer, what the student wrote, and the question's likely mistakes. */
function marked(...rows) {
  const questions = numbered(rows.map(([answer, , mistakes]) => ({ text: 'Who?', points: 2, answer, mistakes })));
  const answers = new Map(rows.flatMap(([, given], at) => (given ? [[`q${at + 1}`, [given]]] : [])));
  return markSheet(questions, { answers });
}
const word = (value) => ({ kind: 'word', value });
const list = (kind, names) => ({ kind, value: names.split(' '), labels: ['a', 'b', 'c'] });
const number = (value, relative) => ({ kind: 'number', value, relative });

test.each([
  [word('owl'), '', 'blank'],
  [word('owl'), 'jay', 'other'],
  [list('sequence', 'owl elm victim'), 'victim > elm > owl', 'reversed'],
  [list('sequence', 'owl elm oak victim'), 'owl oak elm victim', 'misplaced'],
  [list('sequence', 'owl elm victim'), 'elm victim', 'incomplete'],
  [list('matching', 'owl jay tern'), '(a) jay (b) owl (c) tern', 'misplaced'],
  [list('set', 'owl jay'), 'jay owl tern', 'extra'],
  [list('set', 'owl jay'), 'jay tern', 'mixed'],
  [list('set', 'owl jay'), 'tern', 'other'],
  [number(12), 'many', 'unreadable'],
  [number(-283), '283', 'sign'],
  [number(57), '56', 'off-by-one'],
  [number(0.18, 0.1), '18', 'scale'],
  [number(0.18, 0.1), '0.82', 'complement'],
  [number(0.18, 0.1), '0.3', 'high'],
  [number(57), '40', 'low'],
])('%j answered with "%s" is the mistake %s', (answer, given, kind) => {
  expect(byQuestion([marked([answer, given])])[0].mistakes).toMatchObject([{ kind, students: 1 }]);
});

test('one mistake is counted together, though each student makes it with other names', () => {
  const [first, second] = byQuestion([
    marked([word('owl'), 'jay', namingOwner('jay')], [word('elm'), 'owl']),
    marked([word('tern'), 'kite', namingOwner('kite')], [word('oak'), 'tern']),
    marked([word('rook'), 'JAY', namingOwner('crow')], [word('fir'), 'fir']),
    marked([word('wren'), 'wren']),
  ]);
  expect(first).toMatchObject({ students: 4, right: 1, wrong: 3, percent: 25 });
  expect(first.mistakes).toMatchObject([
    { kind: 'foreseen', text: expect.stringContaining('owner of the forged address'), students: 2 },
    { kind: 'other', students: 1 },
  ]);
  expect(first.answers).toEqual([
    { given: 'jay', students: 2 },
    { given: 'kite', students: 1 },
  ]);
  expect(second).toMatchObject({ students: 3, mistakes: [{ text: 'gave the answer to q1', students: 2 }] });
});

test("students' text stays text", () => {
  const given = '=1+1 <img src=x> \x1b[2J\nq9';
  const questions = byQuestion([marked([word('owl'), given]), marked([word('jay'), given])]);
  expect(byQuestionLines(questions).join()).toContain('2 wrote "=1+1 <img src=x> \\u001b[2J\\u000aq9"');
  expect(parse(byQuestionCsv(questions)).at(-1)).toEqual([
    'q1',
    '0',
    'answer',
    "'=1+1 <img src=x> \\u001b[2J\nq9",
    '2',
    '2',
  ]);
  const page = byQuestionPage('<i>', questions);
  for (const raw of ['<i>', '<img', '\x1b']) expect(page).not.toContain(raw);
});

test('a class with no graded sheet has no table', () => {
  expect(byQuestionLines(byQuestion([]))).toEqual([]);
  expect(byQuestionPage('Lab', [])).toContain('No sheet was graded');
});
