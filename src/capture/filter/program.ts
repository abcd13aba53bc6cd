import { type ChildProcess, spawn } from 'node:child_process';
import { messageOf, systemCode } from '../../io/errors.js';
import { undoOnStop } from '../../io/unfinished.js';
import type { FrameSet } from '../frame-set.js';

/** Enough for a complaint, however much a program has to say. */
const MAX_ERROR_CHARACTERS = 4096;

/** Why a program gave no answer. */
export interface Refusal {
  isMissing: boolean;
  complaint: string;
}

export interface Matches {
  frames: FrameSet;
  warnings: string[];
}

/** Its own message, without the notices around it or the lines that point into the expression. */
function complaintIn(errors: string, program: string): string | undefined {
  const lines = errors.split(/\r?\n/).filter((line) => line.trim() !== '');
  const own = lines.findLast((line) => line.startsWith(`${program}: `));
  return own?.slice(program.length + 2) ?? lines.at(-1);
}

/**
 * Runs a program from the PATH, with no shell, while `talk` feeds it and reads its output. `input` is a pipe or an open
 * file. Gives undefined if it succeeded.
 */
export async function runProgram(
  program: string,
  words: string[],
  input: 'pipe' | number,
  talk: (child: ChildProcess, output: AsyncIterable<Buffer>) => Promise<unknown>,
): Promise<Refusal | undefined> {
  const child = spawn(program, words, { stdio: [input, 'pipe', 'pipe'], windowsHide: true });
  const failure = await new Promise((resolve) => child.once('spawn', resolve).on('error', resolve));
  if (failure || !child.stdout) return { isMissing: systemCode(failure) === 'ENOENT', complaint: messageOf(failure) };

  const forget = undoOnStop(() => child.kill());
  const ended = new Promise((resolve) => child.once('close', resolve));
  let errors = '';
  child.stderr?.on('data', (chunk: Buffer) => (errors = (errors + chunk.toString()).slice(-MAX_ERROR_CHARACTERS)));
  // A program that refuses its expression stops reading, and its exit status says so.
  child.stdin?.on('error', () => undefined);
  try {
    await talk(child, child.stdout);
    if ((await ended) === 0) return undefined;
    const complaint = child.signalCode ? `it was stopped by ${child.signalCode}` : complaintIn(errors, program);
    return { isMissing: false, complaint: complaint ?? `it ended with status ${child.exitCode}` };
  } finally {
    child.kill();
    forget();
  }
}
