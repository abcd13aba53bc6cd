// The packets that a question is about: what really happened to each, beside what the student's own trace will say.
import { join } from 'node:path';
import { InputError } from '../../io/errors.js';
import { shellWord } from '../../io/terminal.js';
import { hostOrRouterIndex } from '../../topology/lookup.js';
import type { Topology } from '../../topology/model.js';
import { LineError, type Value } from '../../topology/value.js';
import { type Choices, settleChoices } from '../../trace/choices.js';
import type { Trace } from '../../trace/explain/result.js';
import { traceArchive } from '../../trace/trace-archive.js';
import type { ReceivedPacket } from '../labs/scenery/play.js';

/** A pcapng names the node at which it was taken, so no trace needs `--from`. */
export const CAPTURE_FILE = 'victim.pcapng';
export const ARCHIVE_FOLDER = 'archive';

const TRACE_FLAGS = ['frame', 'source', 'destination', 'protocol', 'port', 'since', 'until', 'origin'];
export const CONDITIONS = [...TRACE_FLAGS, 'forged'];

/** This draw does not suit a question, though another may. */
export class Unsuited extends LineError {}

export interface Incident {
  folder: string;
  topology: Topology;
  received: ReceivedPacket[];
  /** The nodes at which traffic was made to enter. */
  senders: ReadonlySet<string>;
}

export interface TracedPacket {
  /** The true one. */
  path: string[];
  trace: Trace;
}

/** A command's complaint about `--some-flag`, as one about the key `someFlag` of `entry`, and at its line. */
function asKeyError(entry: Value, error: unknown): unknown {
  if (!(error instanceof InputError) || error instanceof LineError) return error;
  const keys: string[] = [];
  const message = error.message.replace(/(?<=^| )--([a-z][a-z-]*)/g, (_, flag: string) => {
    keys.push(flag.replace(/-./g, (part) => part[1].toUpperCase()));
    return `"${keys.at(-1)}"`;
  });
  const settings = entry.isMapping ? [...entry.entries('').values()] : [];
  const quoted = settings.find(({ content }) => typeof content === 'string' && message.includes(`"${content}"`));
  return new LineError((entry.get(keys[0]) ?? quoted ?? entry).line, message);
}

export function withoutFlags<Result>(entry: Value, use: () => Result): Result {
  try {
    return use();
  } catch (error) {
    throw asKeyError(entry, error);
  }
}

function listIn(conditions: Value, key: string): string | undefined {
  const items = conditions.get(key)?.oneOrMore(key);
  return items?.map((each) => each.text(key)).join();
}

/** What a student would run to see these packets. */
export function commandFor(conditions: Value): string {
  const flags = TRACE_FLAGS.flatMap((key) => {
    const text = listIn(conditions, key);
    return text === undefined ? [] : `--${key} ${shellWord(text)}`;
  });
  return `bloomtrace trace ${ARCHIVE_FOLDER} ${CAPTURE_FILE} ${flags.join(' ') || '--all'}`;
}

/** From the student's folder alone. */
async function traced({ folder, topology, received }: Incident, conditions: Value): Promise<Trace[]> {
  const [packets, source, destination, protocol, port, since, until] = TRACE_FLAGS.map((key) =>
    listIn(conditions, key),
  );
  if (Number(packets) > received.length)
    throw new Unsuited(conditions.line, `the victim received only ${received.length} frames; name an earlier one`);
  const capture = join(folder, CAPTURE_FILE);
  const choices: Choices = { capture, packets, source, destination, protocol, port, since, until };
  try {
    const { options } = await settleChoices(choices, () => Promise.resolve({ topology, span: undefined }));
    return (await traceArchive({ ...options, archive: join(folder, ARCHIVE_FOLDER), jobs: 1 }, {})).traces ?? [];
  } catch (error) {
    if (error instanceof InputError) error.message = error.message.replaceAll(capture, CAPTURE_FILE);
    throw asKeyError(conditions, error);
  }
}

/** Those that meet the conditions. With `isWhole`, the student's traces must pick out exactly the same ones. */
export async function packetsMeeting(incident: Incident, conditions: Value, isWhole = true): Promise<TracedPacket[]> {
  const { topology, received } = incident;
  const unsuited = (cause: string): never => {
    throw new Unsuited(conditions.line, cause);
  };
  const origin = conditions.get('origin')?.read('origin', (name) => topology.nodes[hostOrRouterIndex(topology, name)]);
  const forged = conditions.get('forged')?.flag('forged');
  const all = (await traced(incident, conditions)).map((trace) => ({ trace, path: received[trace.packet - 1].path }));
  const packets = all.filter(({ trace, path }) => {
    const isFrom = !origin || path[0] === origin.name;
    if (isWhole && origin && isFrom !== trace.origins.includes(origin.name))
      unsuited(`--origin ${origin.name} does not pick out the packets that it really sent; ${SURER}`);
    if (isWhole && isFrom && forged !== undefined && trace.forged === null)
      unsuited(`the trace of frame ${trace.packet} cannot tell whether it is forged; leave "forged" out, or ${SURER}`);
    return isFrom && (forged === undefined || trace.forged === forged);
  });
  return packets.length > 0
    ? packets
    : unsuited('no packet that the victim received meets these conditions; loosen them, or send it such traffic');
}

/** The cure for a trace that is wrong, or unsure. */
export const SURER = 'give "recording" more bits or more recorders, or send less traffic';
