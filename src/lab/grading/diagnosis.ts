// The kind of mistake in an answer. Each student has other right answers, so kinds are what a class has in common.
import type { Answer, NumberAnswer, Question } from '../lab.js';
import { credit, type Mark, mistakeIn, readingsOf, rangeOf } from './mark.js';
import { readerFor } from './words.js';

/** `kind` is for programs, and `text` for people. */
export interface Diagnosis {
  kind: keyof typeof KINDS | 'foreseen' | 'other-question';
  text: string;
}

const KINDS = {
  blank: 'left blank',
  unreadable: 'could not be read',
  reversed: 'in reverse order',
  misplaced: 'the right items in the wrong places',
  incomplete: 'left some items out',
  extra: 'all the right items, and more',
  mixed: 'some right items and some wrong',
  sign: 'the wrong sign',
  'off-by-one': 'off by one',
  scale: 'off by a power of ten, as with a wrong unit or a missing %',
  complement: '1 − p in place of p',
  high: 'too high',
  low: 'too low',
  other: 'wrong in another way',
};
type Kind = keyof typeof KINDS;

/** Percent, and the steps between s, ms and µs. With more factors, a wide tolerance would be met by luck. */
const UNIT_FACTORS = [100, 1e3, 1e6];

function numberKind(answer: NumberAnswer, given: string): Kind {
  const { low, high } = rangeOf(answer);
  const readings = readingsOf(answer, given);
  const isRightAs = (...mended: ((reading: number) => number)[]): boolean =>
    mended.some((mend) => readings.map(mend).some((reading) => low <= reading && reading <= high));
  const isCount = Number.isInteger(answer.value) && high - low < 1;
  if (isRightAs((reading) => -reading)) return 'sign';
  if (isCount && readings.some((reading) => Math.abs(reading - answer.value) === 1)) return 'off-by-one';
  if (
    UNIT_FACTORS.some((factor) =>
      isRightAs(
        (reading) => reading * factor,
        (reading) => reading / factor,
      ),
    )
  )
    return 'scale';
  if (answer.value > 0 && answer.value < 1 && isRightAs((reading) => 1 - reading)) return 'complement';
  return readings[0] > answer.value ? 'high' : 'low';
}

function listKind({ kind, value }: Extract<Answer, { value: string[] }>, given: string): Kind {
  if (kind === 'sequence' && credit({ kind, value: value.toReversed() }, given) === 1) return 'reversed';
  const reader = readerFor(value);
  const [right, named] = [new Set(reader.right), new Set(reader.read(given))];
  const hits = [...named].filter((item) => right.has(item)).length;
  if (hits === 0) return 'other';
  if (hits === right.size) return named.size === hits ? 'misplaced' : 'extra';
  return named.size === hits ? 'incomplete' : 'mixed';
}

function kindOf(answer: Answer, given: string): Kind {
  if (answer.kind === 'number') return numberKind(answer, given);
  return answer.kind === 'word' || answer.kind === 'address' ? 'other' : listKind(answer, given);
}

/** For a mark that is not right. `questions` are all of that student's. */
export function diagnose({ question, given, result }: Mark, questions: readonly Question[]): Diagnosis {
  const named = (kind: Kind): Diagnosis => ({ kind, text: KINDS[kind] });
  if (result === 'unanswered') return named('blank');
  if (result === 'unreadable') return named('unreadable');
  const foreseen = mistakeIn(question, given);
  if (foreseen) return { kind: 'foreseen', text: `got the hint "${foreseen.hint}"` };
  const kind = kindOf(question.answer, given);
  if (!['other', 'mixed', 'high', 'low'].includes(kind)) return named(kind);
  const other = questions.find(({ answer }) => answer.kind === question.answer.kind && credit(answer, given) === 1);
  return other ? { kind: 'other-question', text: `gave the answer to ${other.id}` } : named(kind);
}
