// How much of a question's points an answer earns.
import { InputError } from '../../io/errors.js';
import { formatAddress, parseAddress } from '../../topology/address.js';
import type { Answer, Mistake, NumberAnswer, Question } from '../lab.js';
import { readNumber, secondsOfDay } from '../reading/number.js';
import type { Sheet } from '../reading/sheet.js';
import { matchingShare, sequenceShare, setShare } from './lists.js';
import { readerFor, withoutRemarks } from './words.js';

/** Far more than any right answer, and short enough to compare with a whole class. */
const MAX_ANSWER_LENGTH = 1000;
/** For the error of binary fractions. */
const SLACK = 1e-9;

export interface Mark {
  question: Question;
  /** What the student wrote. */
  given: string;
  result: 'right' | 'partly right' | 'wrong' | 'unreadable' | 'unanswered';
  points: number;
  /** Why it could not be read. */
  cause?: string;
}

/** In its usual spelling. A field's name may come before it, and a port or a prefix length after. */
export function addressIn(text: string): string | undefined {
  const bare = text
    .normalize('NFKC')
    .replace(/^(?:\w+" ?:|(?:the |source |address):?|[\s"'`[])+|["'`\].,]+$/gi, '')
    .replace(/\/\d+$|\]:\d+$|(?<=\.\d+):\d+$/, '');
  try {
    return formatAddress(parseAddress(bare));
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

export function toleranceOf({ value, absolute = 0, relative = 0 }: NumberAnswer): number {
  return Math.max(absolute, Math.abs(value) * relative);
}

/** The least and the greatest number that is right. */
export function rangeOf(answer: NumberAnswer): { low: number; high: number } {
  const tolerance = toleranceOf(answer) + Math.abs(answer.value) * SLACK;
  return { low: answer.value - tolerance, high: answer.value + tolerance };
}

/** The numbers that a text may mean, in the answer's unit. */
export function readingsOf({ unit, since = '' }: NumberAnswer, text: string): number[] {
  const seconds = secondsOfDay(text) - secondsOfDay(since);
  return Number.isNaN(seconds) ? readNumber(text, unit) : [unit === 'ms' ? 1000 * seconds : seconds];
}

/** Each as a list of one item. */
export function spellingsOf({ value, also = [] }: Extract<Answer, { kind: 'word' }>): string[][] {
  return [value, ...also].map((spelling) => [spelling]);
}

function shareOf(answer: Answer, text: string): number | string {
  switch (answer.kind) {
    case 'number': {
      const [readings, { low, high }] = [readingsOf(answer, text), rangeOf(answer)];
      if (readings.length === 0) return 'it is not one number';
      return Number(readings.some((reading) => low <= reading && reading <= high));
    }
    case 'address': {
      const address = addressIn(text);
      return address === undefined ? 'it is not one IP address' : Number(address === addressIn(answer.value));
    }
    case 'word':
      return Number(spellingsOf(answer).some((spelling) => sequenceShare(spelling, text) === 1));
    case 'sequence':
      return sequenceShare(answer.value, text);
    case 'matching':
      return matchingShare(answer.value, answer.labels, text);
    case 'set':
      return setShare(answer.value, text);
  }
}

/** From 0 to 1, or why the text cannot be read as this kind of answer. */
export function credit(answer: Answer, text: string): number | string {
  if (text.length > MAX_ANSWER_LENGTH) return `it is longer than the limit of ${MAX_ANSWER_LENGTH} letters`;
  const shares = withoutRemarks(text).map((each) => shareOf(answer, each));
  return shares.includes(1) ? 1 : shares[0];
}

/** For an answer that is not right: the first of the question's likely mistakes that it makes. */
export function mistakeIn({ mistakes = [] }: Question, text: string): Mistake | undefined {
  function isMet(wrong: Answer): boolean {
    if (wrong.kind !== 'set') return credit(wrong, text) === 1;
    const reader = readerFor(wrong.value);
    return reader.read(text).some((word) => reader.right.includes(word));
  }
  return mistakes.find(({ answer }) => isMet(answer));
}

export const hintFor = (question: Question, text: string): string => mistakeIn(question, text)?.hint ?? question.hint;

export const toHundredths = (value: number): number => Math.round(value * 100) / 100;

export const totalOf = (items: readonly { points: number }[]): number =>
  toHundredths(items.reduce((sum, { points }) => sum + points, 0));

export function markSheet(questions: readonly Question[], sheet?: Sheet): Mark[] {
  return questions.map((question): Mark => {
    const texts = sheet?.answers.get(question.id) ?? [];
    const given = texts.join(' / ').slice(0, MAX_ANSWER_LENGTH);
    if (texts.length === 0) return { question, given, result: 'unanswered', points: 0 };
    const share = texts.length > 1 ? 'the question has more than one row' : credit(question.answer, texts[0]);
    if (typeof share === 'string') return { question, given, result: 'unreadable', points: 0, cause: share };
    const result = share === 1 ? 'right' : share > 0 ? 'partly right' : 'wrong';
    return { question, given, result, points: toHundredths(share * question.points) };
  });
}
