// What YAML, JSON and GML are parsed into: values that know their line, so that every fault can name it.
import { InputError } from '../io/errors.js';
import { checkLimit, MAX_DEPTH, MAX_VALUE_LENGTH, MAX_VALUES } from './limits.js';
import { suggestion } from './suggest.js';

/** A fault at a line. `parseTopology` adds the file's name. */
export class LineError extends InputError {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

/** Tells of something that was passed over. `file` is for one other than the topology's own. */
export type Warn = (line: number, message: string, file?: string) => void;

/** Runs `read`, and puts a line on any fault that has none yet. */
export function atLine<Result>(line: number, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError && !(error instanceof LineError) ? new LineError(line, error.message) : error;
  }
}

/** Returns a function from an offset in `text` to its line. It is quick when the offsets are asked in order. */
export function lineFinder(text: string): (offset: number) => number {
  let line = 1;
  let at = 0;
  return (offset) => {
    for (; at < offset; at++) if (text.charCodeAt(at) === 10) line++;
    for (; at > offset; at--) if (text.charCodeAt(at - 1) === 10) line--;
    return line;
  };
}

export function checkTreeSize(line: number, depth: number, values: number): void {
  if (depth <= MAX_DEPTH && values <= MAX_VALUES) return;
  atLine(line, () => {
    checkLimit(depth, MAX_DEPTH, 'levels of nesting');
    checkLimit(values, MAX_VALUES, 'values');
  });
}

/** Text as a message quotes it. */
export function excerpt(text: string): string {
  return `"${text.length > 60 ? `${text.slice(0, 60)}…` : text}"`;
}

/** Keys and names ignore the spaces around them, and how their accents are encoded. */
export function tidy(text: string): string {
  // Normalising a long run of accents takes quadratic time.
  return text.length > MAX_VALUE_LENGTH ? text : text.trim().normalize();
}

export function addEntry(entries: Map<string, Value>, key: string, value: Value): void {
  const earlier = entries.get(key);
  if (earlier) value.fail(`${excerpt(key)} is already given at line ${earlier.line}; keep one of them`);
  entries.set(key, value);
}

/** A scalar stays text as it was written, so that the names `007`, `1.10` and `no` survive. */
export class Value {
  constructor(
    /** In a mapping, the line of the key. */
    readonly line: number,
    readonly content: string | Value[] | Map<string, Value>,
    /** Nothing was written, or `null`. It counts as an empty list or mapping. */
    readonly empty = false,
  ) {}

  get isText(): boolean {
    return typeof this.content === 'string';
  }

  get isList(): boolean {
    return Array.isArray(this.content);
  }

  get isMapping(): boolean {
    return this.content instanceof Map;
  }

  fail(message: string): never {
    throw new LineError(this.line, message);
  }

  /** Here and below, `what` names the value in messages. */
  text(what: string): string {
    if (typeof this.content !== 'string') this.wrongShape(what, 'a single value');
    if (this.content.length > MAX_VALUE_LENGTH) this.fail(`${what} is over ${MAX_VALUE_LENGTH} characters; shorten it`);
    return tidy(this.content);
  }

  read<Result>(what: string, parse: (text: string) => Result): Result {
    return atLine(this.line, () => parse(this.text(what)));
  }

  list(what: string): Value[] {
    if (Array.isArray(this.content)) return this.content;
    return this.empty ? [] : this.wrongShape(what, 'a list');
  }

  /** Takes one value for a list of one. */
  oneOrMore(what: string): Value[] {
    return this.isList || this.empty ? this.list(what) : [this];
  }

  entries(what: string): Map<string, Value> {
    if (this.content instanceof Map) return this.content;
    return this.empty ? new Map<string, Value>() : this.wrongShape(what, 'a mapping of "key: value" pairs');
  }

  /** The value under `key`, if this is a mapping that has one and it is not empty. */
  get(key: string): Value | undefined {
    const value = this.content instanceof Map ? this.content.get(key) : undefined;
    return value?.empty ? undefined : value;
  }

  need(key: string, what: string): Value {
    return this.entries(what).get(key) ?? this.fail(`${what} needs "${key}"; add it`);
  }

  allowOnly(keys: readonly string[], what: string): void {
    for (const [key, value] of this.entries(what)) {
      if (!keys.includes(key)) value.fail(`unknown key ${excerpt(key)} in ${what}; ${suggestion(key, keys, 'keys')}`);
    }
  }

  choice<Choice extends string>(what: string, choices: readonly Choice[]): Choice {
    const text = this.text(what);
    const found = choices.find((choice) => choice === text.toLowerCase());
    return found ?? this.fail(`${what} cannot be ${excerpt(text)}; ${suggestion(text, choices, 'choices')}`);
  }

  flag(what: string): boolean {
    const text = this.text(what);
    if (/^(true|yes|on|1)$/i.test(text)) return true;
    if (/^(false|no|off|0)$/i.test(text)) return false;
    return this.fail(`${what} must be true or false, not ${excerpt(text)}`);
  }

  number(what: string): number {
    const text = this.text(what);
    const number = text === '' ? NaN : Number(text);
    return Number.isFinite(number) ? number : this.fail(`${what} must be a number such as 2.5, not ${excerpt(text)}`);
  }

  wholeNumber(what: string, least: number, most: number): number {
    const text = this.text(what);
    const number = text === '' ? NaN : Number(text);
    if (Number.isInteger(number) && number >= least && number <= most) return number;
    return this.fail(`${what} must be a whole number from ${least} to ${most}, not ${excerpt(text)}`);
  }

  private wrongShape(what: string, wanted: string): never {
    const found = typeof this.content === 'string' ? excerpt(this.content) : this.isList ? 'a list' : 'a mapping';
    return this.fail(`${what} must be ${wanted}, not ${found}`);
  }
}
