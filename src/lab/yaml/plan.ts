// The shape of an instructor's lab.yaml (docs/lab-files.md). Values that may hold `$names` are read later, once drawn.
import { InputError } from '../../io/errors.js';
import { excerpt, LineError, type Value } from '../../topology/value.js';
import { yamlValues } from '../../topology/yaml-values.js';
import { listLabs } from '../labs/index.js';
import { ANSWER_KINDS, type AnswerKind } from './answers.js';
import { checkNames, type Draw, readDraw } from './draws.js';
import { CONDITIONS } from './packets.js';
import { CAPTURE_KEYS, GENERATE_KEYS, RECORDING_KEYS } from './traffic.js';

/** These are far more than a lab needs. They keep a student's answers within the 1 MiB that marking reads. */
export const MAX_PLAN_BYTES = 256 << 10;
const MOST_ITEMS = 50;
const MOST_POINTS = 1000;
const MOST_MINUTES = 10_000;

const TEXTS = ['handout', 'stretch', 'guide'];
const KEYS = ['name', 'title', 'minutes', 'topology', 'victim', 'draw', 'traffic', 'recording', 'questions', ...TEXTS];
const QUESTION_KEYS = ['ask', 'answer', 'of', 'points', 'hint'];

export interface PlannedQuestion {
  kind: AnswerKind;
  points: number;
  entry: Value;
}

export interface Plan {
  name: string;
  title: string;
  minutes: number;
  root: Value;
  topology: Value;
  draws: Draw[];
  traffic: Value[];
  questions: PlannedQuestion[];
}

/** Runs `use`, and puts the file's name on a fault that has a line. */
export async function inFile<Result>(file: string, use: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await use();
  } catch (error) {
    throw error instanceof LineError ? new InputError(`${file}:${error.line}: ${error.message}`) : error;
  }
}

function filledIn(key: string, value: Value): Value {
  return value.empty || value.content === '' ? value.fail(`"${key}" is empty; fill it in`) : value;
}

const required = (mapping: Value, key: string, what: string): Value => filledIn(key, mapping.need(key, what));

function limited<Item>(items: Item[], owner: Value, what: string): Item[] {
  if (items.length === 0) owner.fail(`there are no ${what}; add one`);
  return items.length <= MOST_ITEMS ? items : owner.fail(`more than the limit of ${MOST_ITEMS} ${what}; use fewer`);
}

/** It names folders and zips, and is in every answer sheet. */
function nameIn(value: Value): string {
  const name = value.text('name').toLowerCase();
  if (!/^[a-z][a-z\d-]{0,39}$/.test(name))
    value.fail(`the name ${excerpt(name)} must be a letter and up to 39 letters, digits or dashes, as in lab-3`);
  if (listLabs().labs.some((lab) => lab.name === name)) value.fail(`"${name}" is a built-in lab; choose another name`);
  return name;
}

function checkTraffic(entry: Value): Value {
  entry.allowOnly([...new Set([...GENERATE_KEYS, ...CAPTURE_KEYS])], 'traffic');
  if (!entry.get('generate') === !entry.get('capture'))
    entry.fail('each item of traffic needs either "generate: KIND" or "capture: FILE"; start each with a dash');
  if (entry.get('capture')) entry.allowOnly(CAPTURE_KEYS, 'traffic from a capture');
  return entry;
}

function readQuestion(entry: Value): PlannedQuestion {
  entry.allowOnly([...QUESTION_KEYS, 'rate'], 'a question');
  required(entry, 'ask', 'a question').text('ask');
  const kind = required(entry, 'answer', 'a question').choice('answer', ANSWER_KINDS);
  if (kind === 'bits') required(entry, 'rate', 'a question whose answer is bits');
  else entry.get('rate')?.fail('"rate" is only for "answer: bits"; leave it out');
  entry.get('of')?.allowOnly(CONDITIONS, '"of"');
  const points = entry.get('points')?.number('points') ?? 1;
  if (points <= 0 || points > MOST_POINTS)
    entry.get('points')?.fail(`points must be above 0 and at most ${MOST_POINTS}, not ${points}`);
  return { kind, points, entry };
}

/** A key with nothing after it would otherwise take its default unnoticed, as when `#` starts a comment there. */
function refuseBlanks(mapping: Value | undefined): void {
  for (const [key, value] of mapping?.entries('this') ?? []) filledIn(key, value);
}

function checkMarkdown(key: string, value: Value | undefined): void {
  if (!value) return;
  const cure = `write "${key}: |", and the Markdown below it, indented`;
  if (typeof value.content !== 'string') value.fail(`the ${key} must be text; ${cure}`);
  else if (/^\S+\.md$/i.test(value.content)) value.fail(`the ${key} cannot be in another file; ${cure}`);
}

/** With its aliases expanded, by which a small file could otherwise stand for gigabytes. */
function checkSize(root: Value): void {
  let size = 0;
  const visit = (value: Value): void => {
    const { content } = value;
    size += 1 + (typeof content === 'string' ? content.length : 0);
    if (size > MAX_PLAN_BYTES) value.fail('with its aliases written out, this is over the limit of 256 KiB; use fewer');
    if (typeof content !== 'string') content.forEach(visit);
  };
  visit(root);
}

export function readPlan(text: string): Plan {
  const root = yamlValues(text);
  if (!root.isMapping) root.fail('this is not a lab; bloomtrace lab init DIR writes one to start from');
  checkSize(root);
  root.allowOnly([...KEYS, 'picture'], 'a lab');
  const part = (key: string): Value => required(root, key, 'a lab');
  const list = (key: string, what: string): Value[] => limited(part(key).oneOrMore(key), part(key), what);
  const [drawn, recording] = [root.get('draw'), root.get('recording')];
  const plan: Plan = {
    name: nameIn(part('name')),
    title: part('title').text('title').replace(/\s+/g, ' '),
    minutes: root.get('minutes')?.wholeNumber('minutes', 1, MOST_MINUTES) ?? 60,
    root,
    topology: part('topology'),
    draws: drawn ? limited([...drawn.entries('draw')], drawn, 'draws').map((each) => readDraw(...each)) : [],
    traffic: list('traffic', 'items of traffic').map(checkTraffic),
    questions: list('questions', 'questions').map(readQuestion),
  };
  part('handout');
  for (const key of TEXTS) checkMarkdown(key, root.get(key));
  recording?.allowOnly(RECORDING_KEYS, 'recording');
  const questions = plan.questions.map(({ entry }) => entry);
  const conditions = [...questions.map((each) => each.get('of')), ...plan.draws.map(({ frame }) => frame)];
  [recording, ...plan.traffic, ...questions, ...conditions].forEach(refuseBlanks);
  checkNames(plan.draws, {
    beforeTraffic: [root.get('victim'), recording, ...plan.traffic.flatMap(settingsOf)],
    afterTraffic: [root.get('handout'), root.get('stretch'), ...questions],
  });
  return plan;
}

/** A file's name is taken as it is written. */
const settingsOf = (entry: Value): Value[] =>
  [...entry.entries('traffic')].flatMap(([key, value]) => (key === 'capture' ? [] : value));
