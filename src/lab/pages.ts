// The Markdown around a lab's own text: the handout, the guide, and one student's worked answers.
import { counted } from '../io/units.js';
import { toleranceOf, totalOf } from './grading/mark.js';
import type { Key, StudentKey } from './keys.js';
import type { Answer, Exercise, Lab, Question } from './lab.js';
import { type Picture, PICTURE_FILE } from './network-picture.js';
import { SHEET_FILE } from './reading/sheet.js';

/** A name from a roster stays text when the Markdown is rendered. */
const literal = (text: string): string => text.replace(/[\\`*_[\]<>&|~#!]/g, '\\$&');
const sixDigits = (value: number): number => (Number.isInteger(value) ? value : Number(value.toPrecision(6)));
const asked = ({ id, points, text }: Question): string => `**${id}** (${counted(points, 'point')}). ${text}`;
const page = (...blocks: string[]): string => `${blocks.map((block) => block.trim()).join('\n\n')}\n`;

/** As a student would write it. */
export function answerText({ value }: Answer): string {
  return typeof value === 'number' ? String(sixDigits(value)) : [value].flat().join(' ');
}

export function answerWithTolerance(answer: Answer): string {
  if (answer.kind !== 'number') return answerText(answer);
  const within = toleranceOf(answer);
  const margin = within > 0 ? ` ± ${Number(within.toPrecision(2))}` : '';
  return answerText(answer) + margin + (answer.unit ? ` ${answer.unit}` : '');
}

/** Before the steps, which use it, or else at the end. */
function withPicture(handout: string, { caption }: Picture): string {
  const at = /^## Steps$/m.exec(handout)?.index ?? handout.length;
  return page(handout.slice(0, at), '## The network', caption, `![The network](${PICTURE_FILE})`, handout.slice(at));
}

export function handoutPage(
  lab: Lab,
  { handout, questions, stretch }: Exercise,
  { student }: Key,
  picture?: Picture,
): string {
  const owner = student
    ? `This copy is for ${literal(student.id)}. Its numbers are yours alone, so a classmate's answers will not fit.`
    : 'This copy is for practice.';
  const ending = student
    ? `Hand in that one file, saved as CSV or xlsx, and leave its \`lab\` and \`student\` rows as they are.`
    : 'At any time, `bloomtrace lab check` in this folder marks it, and gives a hint for each wrong answer.';
  return page(
    `# ${lab.title}`,
    `${owner}\nAllow ${lab.minutes} minutes. You need the \`bloomtrace\` command, and no network.`,
    picture ? withPicture(handout, picture) : handout,
    '## Questions',
    `There are ${totalOf(questions)} points. Write each answer beside its number in \`${SHEET_FILE}\`, with a spreadsheet or a\n` +
      'text editor. Put spaces between the items of a list; a list that is partly right earns a part of the points. Numbers\n' +
      `may be written as \`0.002\`, \`2e-3\` or \`0.2%\`.\n${ending}`,
    ...questions.map(asked),
    ...(stretch ? ['## Stretch task', 'This is not marked.', stretch] : []),
  );
}

export function guidePage(lab: Lab): string {
  return page(
    `# ${lab.title}: the instructor's guide`,
    `Allow ${lab.minutes} minutes. Give each student their own file from \`zips/\`, and keep this folder to yourself:\n` +
      '`lab.json` holds the secret from which every exercise follows. In `answers/`, each student has worked answers\n' +
      '(`.md`), a sheet with full marks (`.csv`), and what `bloomtrace lab grade` marks against (`.json`).',
    '## The lab',
    lab.guide,
  );
}

export function workedPage({ title, student, questions }: StudentKey): string {
  return page(
    `# ${title}: answers for ${literal([student.id, student.name].filter(Boolean).join(', '))}`,
    ...questions.flatMap((each) => [asked(each), `> **${answerWithTolerance(each.answer)}**`, each.working]),
  );
}
