// The class by question, for a terminal.
import { printable, table } from '../../io/terminal.js';
import type { QuestionSummary } from './by-question.js';

/** These keep a lab of ten questions to about one screen. The files have the rest. */
const MAX_MISTAKES = 2;
const MAX_ANSWER_LETTERS = 40;

export const COUNT_HEADINGS = ['Question', 'Score', 'Right', 'Partly', 'Wrong', 'Blank'];

export function countCells({ id, percent, right, partlyRight, wrong, blank }: QuestionSummary): string[] {
  return [id, `${Math.round(percent)} %`, ...[right, partlyRight, wrong, blank].map(String)];
}

function shortened(given: string): string {
  const letters = Array.from(given);
  return printable(letters.length > MAX_ANSWER_LETTERS ? `${letters.slice(0, MAX_ANSWER_LETTERS).join('')}…` : given);
}

function remarksOn({ mistakes, answers }: QuestionSummary): string[] {
  // Blanks have a column, and an answer that only one student gave says nothing of the class.
  const kinds = mistakes.filter(({ kind }) => kind !== 'blank').slice(0, MAX_MISTAKES);
  const shared = answers.slice(0, 1).filter(({ students }) => students > 1);
  return [
    ...kinds.map(({ text, students }) => `${students} × ${text}`),
    ...shared.map(({ given, students }) => `${students} wrote "${shortened(given)}"`),
  ];
}

export function byQuestionLines(questions: readonly QuestionSummary[]): string[] {
  if (questions.length === 0) return [];
  const rows = questions.flatMap((question) => {
    const [first = '', ...others] = remarksOn(question);
    return [[...countCells(question), first], ...others.map((remark) => [...COUNT_HEADINGS.map(() => ''), remark])];
  });
  return [
    '',
    'The graded students, by question:',
    ...table([[...COUNT_HEADINGS, 'Commonest mistakes'], ...rows], '  '),
    '',
  ];
}
