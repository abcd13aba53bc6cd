// Parsers and help text that several commands share.
import { existsSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { InputError } from '../io/errors.js';
import { parseDuration, parseTime, parseTimeOfDay } from '../io/units.js';

/** Adapts one of our parsers to commander, which then names the flag in the message. */
export function parsed<Value>(parse: (text: string) => Value): (text: string) => Value {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw error instanceof InputError ? new InvalidArgumentError(error.message) : error;
    }
  };
}

/** For a flag that may be given many times. */
export function repeated<Value>(parse: (text: string) => Value): (text: string, earlier?: Value[]) => Value[] {
  return (text, earlier = []) => [...earlier, parsed(parse)(text)];
}

/** For a flag whose second value would silently take the place of its first. */
export function once<Value>(parse: (text: string) => Value): (text: string, earlier?: Value) => Value {
  return (text, earlier) => {
    if (earlier !== undefined) throw new InvalidArgumentError('It can be given only once.');
    return parsed(parse)(text);
  };
}

/** For a time that is usually under a second, so that `500` was hardly meant as seconds. */
export function parseShortTime(text: string): number {
  if (Number(text) > 60) throw new InputError(`give the unit, as in ${text}ms or ${text}s`);
  return parseDuration(text);
}

/** Checks a time, but leaves it as text, since a time of day has to wait for the capture's date. */
export function checkTime(text: string): string {
  if (parseTimeOfDay(text) === undefined) parseTime(text);
  return text;
}

/** Answers flags that people know from other programs with what to write here. `cures` is by flags, with spaces. */
export function addCures(command: Command, cures: Record<string, string>): void {
  for (const [flags, cure] of Object.entries(cures)) {
    for (const flag of flags.split(' ')) {
      const option = new Option(`${flag} [value]`).hideHelp();
      command.addOption(option).on(`option:${option.name()}`, () => {
        throw new InputError(`${command.name()} has no ${flag}; ${cure}`);
      });
    }
  }
}

/** The end of a command's help. Each line is what follows `bloomtrace`. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  bloomtrace ${line}`).join('\n')}`;
}

/** Reads `r3=37s`. A node's name may hold `=` itself. */
export function parseNodeTime(text: string): [node: string, durationUs: number] {
  const at = text.lastIndexOf('=');
  if (at < 1) throw new InputError(`"${text}" is not a node and a time; write one such as r3=37s or r3=-250ms`);
  return [text.slice(0, at), parseDuration(text.slice(at + 1))];
}

/** `CAPTURE@NODE`. Both may hold an @ themselves, so the split is the one that names a file. */
export function splitCapture(word: string): { file: string; at?: string } {
  if (existsSync(word) || !word.includes('@')) return { file: word };
  const splits = [...word.matchAll(/@/g)].map(({ index }) => ({
    file: word.slice(0, index),
    at: word.slice(index + 1),
  }));
  return splits.findLast(({ file }) => existsSync(file)) ?? splits[splits.length - 1];
}
