// What is drawn afresh for each student, and the `$names` that stand for it.
import { parseCount, parseDuration } from '../../io/units.js';
import type { Random } from '../../random/random.js';
import { formatAddress } from '../../topology/address.js';
import { hostOrRouterIndex } from '../../topology/lookup.js';
import type { Topology } from '../../topology/model.js';
import { suggestion } from '../../topology/suggest.js';
import { excerpt, LineError, Value } from '../../topology/value.js';
import { addressOf } from '../labs/scenery/network.js';
import { CONDITIONS } from './packets.js';

/** `$$`, `$name` or `${name}`. */
const PLACEHOLDER = /\$(?:\$|([a-z]\w*)|\{([a-z]\w*)\})/gi;
/** `Random` draws 32 bits at a time. */
const WIDEST_RANGE = 2 ** 32;
const FORMS = 'host, router, a list such as [22, 23], a range such as 5..9 or 1s..3s, {addressOf: …} or {frame: …}';

type Drawn = Map<string, string>;

interface Table {
  topology: Topology;
  random: Random;
  drawn: Drawn;
  /** Nodes that may not be drawn. */
  taken: Set<string>;
}

/** Has `pick`, or else `frame`: the conditions on a frame, which can be drawn only once the traffic has been sent. */
export interface Draw {
  name: string;
  value: Value;
  pick?: (table: Table) => string;
  frame?: Value;
}

function oneOf(value: Value, choices: string[], { random, taken, topology }: Table): string {
  const free = choices.filter((choice) => !taken.has(choice));
  if (free.length === 0) value.fail('no node is left to draw, since none is drawn twice; draw fewer, or offer more');
  const choice = random.pick(free);
  if (topology.nodes.some(({ name }) => name === choice)) taken.add(choice);
  return choice;
}

/** Times are drawn in whole milliseconds. */
function readRange(value: Value, ends: string[]): Draw['pick'] {
  const timed = ends.filter((end) => /(s|min|h)$/i.test(end)).length;
  if (timed === 1) value.fail('give both ends of the range a unit, as in 1s..3s');
  const parse = (end: string): number => (timed ? Math.round(parseDuration(end) / 1000) : parseCount(end));
  const [least, most] = value.read('a range', () => ends.map(parse));
  if (most < least) value.fail('this range runs backwards; put the smaller end first');
  if (most - least >= WIDEST_RANGE) value.fail('this range has more than 2^32 values; narrow it');
  return ({ random }) => `${random.between(least, most)}${timed ? 'ms' : ''}`;
}

function pickerOf(value: Value): Draw['pick'] {
  const node = value.get('addressOf');
  if (node)
    return ({ topology, drawn }) =>
      formatAddress(addressOf(topology, nodeIn(filled(node, drawn), 'addressOf', topology)));
  if (value.isList) {
    if (value.list('a draw').length === 0) value.fail('this list is empty; give it something to draw');
    const choices = value.list('a draw').map((each) => new Value(each.line, each.text('a choice')));
    const textsFor = ({ drawn }: Table): string[] => choices.map((each) => filled(each, drawn).text('a choice'));
    return (table) => oneOf(value, textsFor(table), table);
  }
  const text = value.isText ? value.text('a draw') : '';
  const kind = text.toLowerCase();
  if (kind === 'host' || kind === 'router') {
    const namesIn = ({ nodes }: Topology): string[] => nodes.flatMap((each) => (each.kind === kind ? each.name : []));
    return (table) => oneOf(value, namesIn(table.topology), table);
  }
  const ends = text.split('..').map((end) => end.trim());
  return ends.length === 2 ? readRange(value, ends) : value.fail(`cannot draw ${excerpt(text)}; write ${FORMS}`);
}

export function readDraw(name: string, value: Value): Draw {
  if (!/^[a-z]\w*$/i.test(name)) value.fail(`${excerpt(name)} cannot follow a $; use letters, digits and _ only`);
  if (!value.isMapping) return { name, value, pick: pickerOf(value) };
  value.allowOnly(['frame', 'addressOf'], 'a draw');
  if (value.entries('a draw').size !== 1) value.fail(`a draw is one thing; write ${FORMS}`);
  const frame = value.entries('a draw').get('frame');
  frame?.allowOnly(CONDITIONS, "a frame's conditions");
  return frame ? { name, value, frame } : { name, value, pick: pickerOf(value) };
}

/** The name of a host or a router, as the topology spells it. */
export const nodeIn = (value: Value, what: string, topology: Topology): string =>
  value.read(what, (name) => topology.nodes[hostOrRouterIndex(topology, name)].name);

/** A copy with drawn values in place of their names. What is put in is not looked at again. */
export function filled(value: Value, drawn: Drawn, later: readonly string[] = []): Value {
  const { line, content, empty } = value;
  const fill = (each: Value): Value => filled(each, drawn, later);
  if (Array.isArray(content)) return new Value(line, content.map(fill));
  if (content instanceof Map) return new Value(line, new Map([...content].map(([key, each]) => [key, fill(each)])));
  const text = content.replace(PLACEHOLDER, (_, bare: string | undefined, braced: string | undefined, at: number) => {
    const name = bare ?? braced;
    const found = name === undefined ? '$' : drawn.get(name);
    if (name === undefined || found !== undefined) return found ?? '$';
    // Text of several lines is a block, which starts below its key.
    const below = content.includes('\n') ? content.slice(0, at).split('\n').length : 0;
    throw new LineError(
      line + below,
      later.includes(name)
        ? `$${name} is not drawn yet; a draw may use only those above it, and frames are drawn after the traffic is sent`
        : `$${name.slice(0, 60)} is not under "draw" (for a dollar sign, write $$); ${suggestion(name, [...drawn.keys()], 'draws')}`,
    );
  });
  return new Value(line, text, empty);
}

/** Every `$name` must have been drawn by the time that it is needed. */
export function checkNames(draws: Draw[], uses: Record<'beforeTraffic' | 'afterTraffic', (Value | undefined)[]>): void {
  const [known, all]: [Drawn, string[]] = [new Map<string, string>(), draws.map(({ name }) => name)];
  for (const isAfter of [false, true]) {
    for (const { name, value } of draws.filter(({ frame }) => !!frame === isAfter)) {
      filled(value, known, all);
      known.set(name, '');
    }
    for (const use of isAfter ? uses.afterTraffic : uses.beforeTraffic) if (use) filled(use, known, all);
  }
}

/** All but the frames. */
export function drawValues(draws: Draw[], topology: Topology, victim: string, random: Random): Drawn {
  const table: Table = { topology, random, drawn: new Map(), taken: new Set([victim]) };
  for (const { name, pick } of draws) if (pick) table.drawn.set(name, pick(table));
  return table.drawn;
}
