// What a lab is, to the code that sets and grades it.
import type { Random } from '../random/random.js';
import type { Topology } from '../topology/model.js';

/** The right answer, and how others are marked against it. It is stored with the lab, so it is plain data. */
export type Answer =
  /** One word or name, in any letter case. `also` are other spellings of it. */
  | { kind: 'word'; value: string; also?: string[] }
  /** An IP address, in any spelling. */
  | { kind: 'address'; value: string }
  /**
   * Right if it is within `absolute`, or within the share `relative`; with neither it must be exact. A share is a
   * fraction, which may be written `0.2%`. A time has a `unit`, and may be written in another. If it is
   * counted from the time of day `since`, it may be written as a time of day too.
   */
  | { kind: 'number'; value: number; absolute?: number; relative?: number; unit?: 'ms' | 's'; since?: string }
  /** Names in order, such as a path or a ranking. Each that is in its place earns. */
  | { kind: 'sequence'; value: string[] }
  /** A name for each of the question's `labels`, such as `a` or a frame's number. Each that has its label earns. */
  | { kind: 'matching'; value: string[]; labels: string[] }
  /** Names in any order, at least one. Each right one earns, and each wrong one costs. */
  | { kind: 'set'; value: string[] };

export type NumberAnswer = Extract<Answer, { kind: 'number' }>;

/** The labels `a`, `b` and so on, one for each item. */
export const lettersFor = (items: readonly unknown[]): string[] => items.map((_, at) => String.fromCharCode(97 + at));

/** A likely wrong answer. A `set` is met by naming any one of its names, and any other kind as a right answer would be. */
export interface Mistake {
  answer: Answer;
  /** Why it is wrong. It takes the place of the question's hint. */
  hint: string;
}

export interface Question {
  /** `q1`, `q2` and so on. */
  id: string;
  /** One or two sentences, with the unit and form of the answer. */
  text: string;
  points: number;
  answer: Answer;
  /** For self-study and for feedback. It points the way, and does not give the answer. */
  hint: string;
  /** The first that is met counts. */
  mistakes?: Mistake[];
  /** For the instructor: how this student's answer is found, with its figures. Markdown. */
  working: string;
}

/** One student's copy of a lab. */
export interface Exercise {
  /** Markdown: goals, background and steps. Commands are in `sh` blocks, and run as written in the student's folder. */
  handout: string;
  questions: Question[];
  /** Markdown: a task for those who want more. It is not marked, and may be empty. */
  stretch: string;
  /** A network to draw in the handout. Leave it out if a question asks for a node's place or kind. */
  picture?: Topology;
}

export interface ExerciseSetting {
  /** The student's folder, which is empty. The lab writes its topology, captures and archives here. */
  folder: string;
  /** An empty folder for what the student must not have. It is deleted afterwards. */
  scratch: string;
  /** Every choice comes from here, so the same secret and student always give the same exercise. */
  random: Random;
  /** For `replay`, `record` and `generate`. It cannot be worked back to the secret or to `random`. */
  seed: string;
}

export interface Lab {
  /** As typed in `lab new NAME`. */
  name: string;
  title: string;
  minutes: number;
  /** Markdown for the instructor: what it teaches, how to solve it step by step, and the usual mistakes. */
  guide: string;
  make(setting: ExerciseSetting): Promise<Exercise>;
}
