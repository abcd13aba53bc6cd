// The kinds of answer that a lab.yaml may ask for. Each comes from the truth, and the student's trace must agree with it.
import { counted } from '../../io/units.js';
import { Value } from '../../topology/value.js';
import { credit } from '../grading/mark.js';
import type { Answer, Mistake } from '../lab.js';
import type { UnnumberedQuestion } from '../labs/scenery/questions.js';
import { follows } from '../labs/scenery/traces.js';
import { answerText } from '../pages.js';
import { commandFor, type Incident, packetsMeeting, SURER, type TracedPacket, Unsuited } from './packets.js';

/** A trace prints a chance to two digits, which may be 5 % off. */
const CHANCE_TOLERANCE = 0.06;
/** Lets 1.44 stand for 1/ln 2, and the result be rounded to whole bytes. */
const BITS_TOLERANCE = 0.02;

interface Asked {
  packets: TracedPacket[];
  entry: Value;
  incident: Incident;
  unsuited: (cause: string) => never;
}

interface Kind {
  answer(asked: Asked): Answer;
  /** Unless the question has its own. */
  hint: string;
  /** How it is read off the trace, for the worked answers. */
  working: string;
}

const word = (value: string, also?: string[]): Answer => ({ kind: 'word', value, also });

/** The answer that every one of the packets gives. `of` returns nothing where the trace does not show it. */
function shared(
  what: string,
  of: (packet: TracedPacket, asked: Asked) => Answer | false,
  cure = SURER,
): Kind['answer'] {
  return (asked) => {
    const [first, ...others] = asked.packets.map(
      (packet) =>
        of(packet, asked) || asked.unsuited(`the trace of frame ${packet.trace.packet} does not show ${what}; ${cure}`),
    );
    const other = others.find((each) => answerText(each) !== answerText(first));
    if (!other) return first;
    const both = `${answerText(first)}, or ${answerText(other)}`;
    return asked.unsuited(`these packets differ in ${what} (${both}); narrow "of", as to one drawn frame`);
  };
}

function only({ packets, unsuited }: Asked): TracedPacket {
  if (packets.length === 1) return packets[0];
  return unsuited(`this answer is about one packet, and ${packets.length} meet "of"; draw a frame, and name it there`);
}

const isNamed = ({ path, trace }: TracedPacket): boolean => trace.origins.join() === path[0];
const distinct = (names: string[]): string[] => [...new Set(names)].sort();

function rateIn(entry: Value): number {
  const value = entry.need('rate', 'a question');
  const text = value.text('rate');
  const rate = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
  return rate > 0 && rate < 1 ? rate : value.fail('rate must be above 0 and below 1, as in 0.01 or 1%');
}

const KINDS = {
  origin: {
    answer: shared('the true origin', (packet) => isNamed(packet) && word(packet.path[0])),
    hint: 'A source address proves nothing. Trace the packet.',
    working: 'names the origin',
  },
  origins: {
    answer({ packets, unsuited }) {
      const value = distinct(packets.map(({ path }) => path[0]));
      const named = distinct(packets.flatMap(({ trace }) => trace.origins));
      if (value.join() === named.join()) return { kind: 'set', value };
      return unsuited(`the traces do not name exactly the true origins; ${SURER}`);
    },
    hint: 'Trace all of these packets, and look at the totals by origin.',
    working: 'lists the origins',
  },
  path: {
    answer: shared('the true path', ({ path, trace }) => follows(trace, path) && { kind: 'sequence', value: path }),
    hint: 'Name every node in the order in which the packet met them, from its sender to the victim.',
    working: 'prints the path',
  },
  entry: {
    answer: shared('the router of entry', ({ path, trace }) => {
      const routers = distinct(trace.entries.map(({ router }) => router));
      return routers.length === 1 && path.includes(routers[0]) && word(routers[0]);
    }),
    hint: 'Look for the first router that saw the packet.',
    working: 'shows the first router that saw it',
  },
  forged: {
    answer: shared('whether the source is forged', (packet) => {
      const { forged } = packet.trace;
      return isNamed(packet) && forged !== null && (forged ? word('yes', ['true', 'forged']) : word('no', ['false']));
    }),
    hint: 'Compare the origin with the owner of the source address, and answer yes or no.',
    working: 'says so if the source address is forged',
  },
  forger: {
    answer: shared(
      'who sent the request',
      ({ trace: { request } }, { incident }) =>
        request?.origins.length === 1 && incident.senders.has(request.origins[0]) && word(request.origins[0]),
      'choose replies to requests that were sent "from" a node, and give "recording" the key "replies: true"',
    ),
    hint: 'The sender of a reply may be innocent. Follow the request that caused it.',
    working: 'follows the request back to its sender',
  },
  source: {
    answer: shared('a source address', ({ trace }) => !!trace.source && { kind: 'address', value: trace.source }),
    hint: 'Give the address that is written in the packet.',
    working: 'shows the source address',
  },
  owner: {
    answer: shared(
      'an owner of the source address',
      ({ trace }) => trace.sourceOwner !== null && word(trace.sourceOwner),
      'give the traffic a "source" that is a node',
    ),
    hint: 'The topology says whose address it is.',
    working: 'says whom the source address belongs to',
  },
  port: {
    answer: shared(
      'a destination port',
      ({ trace: { destinationPort: value } }) => value !== undefined && { kind: 'number', value },
      'choose TCP or UDP packets',
    ),
    hint: 'Give the port that the packet was sent to.',
    working: 'shows the destination port',
  },
  packets: {
    answer: ({ packets }) => ({ kind: 'number', value: packets.length }),
    hint: 'Give trace every condition in the question, and add --summary.',
    working: 'counts them',
  },
  queries: {
    answer: (asked) => ({ kind: 'number', value: only(asked).trace.queries }),
    hint: 'Trace that packet alone, with --log.',
    working: 'with `--log` lists the queries',
  },
  chance: {
    answer(asked) {
      const { path, trace } = only(asked);
      const [value] = trace.falsePositiveChances;
      if (!follows(trace, path)) asked.unsuited(`frame ${trace.packet} is not traced to its one true path; ${SURER}`);
      // `formatChance` prints nothing smaller.
      if (value < 1e-15) asked.unsuited('the chance is too small to be printed; give "recording" fewer bits');
      return { kind: 'number', value, relative: CHANCE_TOLERANCE };
    },
    hint: 'With --summary, the trace gives a false-positive chance for the whole path.',
    working: "with `--summary` prints the path's false-positive chance",
  },
  bits: {
    answer({ packets, entry }) {
      const value = Math.ceil((-packets.length * Math.log(rateIn(entry))) / Math.LN2 ** 2);
      return { kind: 'number', value, relative: BITS_TOLERANCE };
    },
    hint: 'Count the packets, n. With the best number of hashes, m = −n ln p / (ln 2)².',
    working: 'counts the packets, n, and m = −n ln p / (ln 2)²',
  },
} satisfies Record<string, Kind>;

export type AnswerKind = keyof typeof KINDS;
export const ANSWER_KINDS = Object.keys(KINDS) as AnswerKind[];

function framedHosts(packets: TracedPacket[]): Mistake[] | undefined {
  const owners = distinct(packets.flatMap(({ trace }) => (trace.forged && trace.sourceOwner) || []));
  const hint = 'That node owns the source address, which anyone can write into a packet.';
  return owners.length === 1 ? [{ answer: word(owners[0]), hint }] : undefined;
}

/** `entry` has its drawn values filled in. */
export async function answered(
  { kind, points, entry }: { kind: AnswerKind; points: number; entry: Value },
  incident: Incident,
): Promise<UnnumberedQuestion> {
  const unsuited = (cause: string): never => {
    throw new Unsuited(entry.line, cause);
  };
  const conditions = entry.get('of') ?? new Value(entry.line, '', true);
  const packets = await packetsMeeting(incident, conditions);
  const rule: Kind = KINDS[kind];
  const answer = rule.answer({ packets, entry, incident, unsuited });
  if (credit(answer, answerText(answer)) !== 1)
    unsuited('the right answer is too long to be marked, or its names cannot be told apart; ask about fewer nodes');
  const forged = conditions.get('forged')?.flag('forged');
  const among = forged === undefined ? '' : `, those that are ${forged ? '' : 'not '}forged`;
  return {
    text: entry.need('ask', 'a question').text('ask').replace(/\s+/g, ' '),
    points,
    answer,
    hint: entry.get('hint')?.text('hint') ?? rule.hint,
    mistakes: kind === 'origin' ? framedHosts(packets) : undefined,
    working: `\`${commandFor(conditions)}\` ${rule.working} (${counted(packets.length, 'packet')}${among}).`,
  };
}
