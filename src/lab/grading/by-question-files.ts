// The class by question, as a spreadsheet and as a page. Neither says who gave an answer.
import { toCsv } from '../../io/csv.js';
import { escapeHtml } from '../../io/html.js';
import { htmlPage } from '../printed-page.js';
import type { QuestionSummary } from './by-question.js';
import { COUNT_HEADINGS, countCells } from './by-question-text.js';

/** A row for each result, kind of mistake and wrong answer, so that a spreadsheet can filter and chart them. */
export function byQuestionCsv(questions: readonly QuestionSummary[]): string {
  const rows = questions.flatMap(({ id, percent, students, right, partlyRight, wrong, blank, mistakes, answers }) =>
    [
      ...Object.entries({ right, 'partly right': partlyRight, wrong, blank }).map((result) => ['result', ...result]),
      ...mistakes.map((each) => ['mistake', each.text, each.students]),
      ...answers.map((each) => ['answer', each.given, each.students]),
    ].map((cells) => [id, percent, ...cells, students]),
  );
  return toCsv([['question', 'percent', 'group', 'text', 'students', 'out_of'], ...rows], { forExcel: true });
}

function grid(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const row = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${escapeHtml(cell)}</${tag}>`).join('')}</tr>\n`;
  return rows.length === 0
    ? ''
    : `<table>\n${row('th', headings)}${rows.map((cells) => row('td', cells)).join('')}</table>\n`;
}

function section({ id, text, percent, mistakes, answers }: QuestionSummary): string {
  return [
    `<h2>${escapeHtml(id)}: ${Math.round(percent)} %</h2>\n<p>${escapeHtml(text).replace(/`([^`]+)`/g, '<code>$1</code>')}</p>\n`,
    grid(
      ['Students', 'Mistake'],
      mistakes.map((each) => [String(each.students), each.text]),
    ),
    grid(
      ['Students', 'Commonest wrong answers'],
      answers.map((each) => [String(each.students), each.given]),
    ),
  ].join('');
}

export function byQuestionPage(labTitle: string, questions: readonly QuestionSummary[]): string {
  const title = `${labTitle}: the class by question`;
  const lead =
    questions.length === 0
      ? 'No sheet was graded.'
      : "Only graded sheets count. Each question is shown as one student had it; the others' names and figures differ.";
  const overview = grid(COUNT_HEADINGS, questions.map(countCells));
  return htmlPage(
    title,
    `<h1>${escapeHtml(title)}</h1>\n<p>${lead}</p>\n${overview}${questions.map(section).join('')}`,
  );
}
