// The class by question: how it did, and what it got wrong most often.
import { type Diagnosis, diagnose } from './diagnosis.js';
import { type Mark, toHundredths } from './mark.js';

/** Enough to see a pattern. A class of thousands may give as many different answers. */
const MAX_ANSWERS = 5;

export interface QuestionSummary {
  id: string;
  /** As one student was asked it. Names and figures differ between students. */
  text: string;
  /** The graded students who were asked it. The next four add up to this. */
  students: number;
  right: number;
  partlyRight: number;
  /** With the answers that could not be read. */
  wrong: number;
  blank: number;
  /** The points earned, out of those on offer. */
  percent: number;
  /** Every answer that is not right is under one of these. The commonest is first. */
  mistakes: (Diagnosis & { students: number })[];
  /** The commonest answers that are not right, as they were written. */
  answers: { given: string; students: number }[];
}

/** One item for each key, the commonest first. */
function tally<Item extends object>(
  items: readonly Item[],
  keyOf: (item: Item) => string,
): (Item & { students: number })[] {
  const counts = new Map<string, Item & { students: number }>();
  for (const item of items) {
    const count = counts.get(keyOf(item)) ?? { ...item, students: 0 };
    count.students++;
    counts.set(keyOf(item), count);
  }
  return [...counts.values()].sort((first, second) => second.students - first.students);
}

function summaryOf(id: string, sheets: readonly (readonly Mark[])[]): QuestionSummary {
  const asked = sheets.flatMap((sheet) =>
    sheet.filter(({ question }) => question.id === id).map((mark) => ({ mark, sheet })),
  );
  const marks = asked.map(({ mark }) => mark);
  const count = (...results: Mark['result'][]): number => marks.filter(({ result }) => results.includes(result)).length;
  const earned = marks.reduce((sum, { points }) => sum + points, 0);
  const offered = marks.reduce((sum, { question }) => sum + question.points, 0);
  const missed = asked.filter(({ mark }) => mark.result !== 'right');
  const mistakes = missed.map(({ mark, sheet }) =>
    diagnose(
      mark,
      sheet.map(({ question }) => question),
    ),
  );
  const answers = missed.flatMap(({ mark: { given } }) => (given ? { given } : []));
  return {
    id,
    text: marks[0].question.text,
    students: marks.length,
    right: count('right'),
    partlyRight: count('partly right'),
    wrong: count('wrong', 'unreadable'),
    blank: count('unanswered'),
    // A question that was made worth nothing still shows how many could answer it.
    percent: toHundredths(100 * (offered > 0 ? earned / offered : count('right') / marks.length)),
    mistakes: tally(mistakes, ({ text }) => text),
    answers: tally(answers, ({ given }) => given.toLowerCase().replace(/\s+/g, ' ')).slice(0, MAX_ANSWERS),
  };
}

/** Takes each graded student's marks. A late student may have a question that an earlier release did not set. */
export function byQuestion(sheets: readonly (readonly Mark[])[]): QuestionSummary[] {
  const ids = new Set(sheets.flatMap((marks) => marks.map(({ question }) => question.id)));
  return [...ids].map((id) => summaryOf(id, sheets));
}
