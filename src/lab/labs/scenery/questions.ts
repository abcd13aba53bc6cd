import type { Mistake, Question } from '../../lab.js';

export type UnnumberedQuestion = Omit<Question, 'id'>;

/** The mistake of naming any of these. Nothing if there is nobody to name. */
export const naming = (value: string[], hint: string): Mistake[] =>
  value.length > 0 ? [{ answer: { kind: 'set', value }, hint }] : [];

/** For a question on who sent a forged packet. */
export const namingOwner = (owner: string | null | undefined): Mistake[] =>
  naming(owner ? [owner] : [], 'You have named the owner of the forged address. A sender can write any address.');

export function numbered(questions: UnnumberedQuestion[]): Question[] {
  return questions.map((question, at) => ({ id: `q${at + 1}`, ...question }));
}
