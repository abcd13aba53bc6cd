// Some ways to choose packets need the network, the whole capture or another program. They are settled here, once, into
// the plain selectors that every thread and every later pass can test by itself.
import { openPackets, type PacketInput, packetsName } from '../capture/packets.js';
import { InputError } from '../io/errors.js';
import { DAY_US, formatTime, parseTime, parseTimeOfDay } from '../io/units.js';
import { identifiersOf } from '../topology/identifiers.js';
import { nodeIndex } from '../topology/lookup.js';
import type { Topology } from '../topology/model.js';
import { MAC_ADDRESS } from './origin-choice.js';
import type { Selectors } from './selection.js';
import type { TraceSource } from './source.js';

const ADDRESS_SELECTORS = ['source', 'destination', 'address'] as const;
/** Digits and dots, or hexadecimal with a colon, were meant as an address even where they are not one. */
const MEANT_AS_ADDRESS = /^\s*([\d.]*|[\da-f.]*:[\da-f:.]*)(\/.*)?\s*$/i;

export interface Choices extends PacketInput, Selectors {
  /** A tcpdump expression or a Wireshark display filter. It needs `tcpdump` or `tshark` on the PATH. */
  filter?: string;
  /** In place of `sinceUs` and `untilUs`: a time as the command takes it, such as `12:00:05` on the capture's date. */
  since?: string;
  until?: string;
}

type Network = Pick<TraceSource, 'topology' | 'span'>;

const isTimeOfDay = (text: string | undefined): boolean => text !== undefined && parseTimeOfDay(text) !== undefined;

/** Whether settling them reads the capture, which then cannot be a pipe. */
export function needsCapture({ filter, since, until }: Choices): boolean {
  return filter !== undefined || isTimeOfDay(since) || isTimeOfDay(until);
}

/** The list, with each node's addresses and prefixes in place of its name. */
function addressesIn(list: string, topology: Topology, flag: string): string {
  const isNode = (name: string): boolean => topology.nodes.some((node) => node.name === name);
  const addresses = (isNode(list) ? [list] : list.split(',')).flatMap((part) => {
    // A node may be named by its MAC address. One named by its IP address does not change what that address means.
    if (MEANT_AS_ADDRESS.test(part) && !(isNode(part) && MAC_ADDRESS.test(part))) return part;
    const { name, interfaces, prefixes } = topology.nodes[nodeIndex(topology, part.trim(), 'address or node')];
    const own = [...interfaces.flatMap((each) => each.addresses.map((text) => text.split('/')[0])), ...prefixes];
    if (own.length > 0) return own;
    throw new InputError(
      `${topology.name} gives ${name} no address; give ${flag} an address, or choose what ${name} sent with --origin`,
    );
  });
  return addresses.join();
}

async function timesOf(input: PacketInput, { span }: Network): Promise<[firstUs: number, lastUs: number]> {
  const reader = await openPackets({ ...input, span });
  let [firstUs, lastUs] = [Infinity, -Infinity];
  try {
    for (let batch = await reader.next(); batch; batch = await reader.next()) {
      for (let row = 0; row < batch.count; row++) {
        if (batch.version[row] === 0) continue;
        firstUs = Math.min(firstUs, batch.timeUs[row]);
        lastUs = Math.max(lastUs, batch.timeUs[row]);
      }
    }
  } finally {
    await reader.close();
  }
  return firstUs <= lastUs ? [firstUs, lastUs] : [0, 0];
}

/** The moment with that time of day during the capture, or else the nearest, so that it may run past midnight. */
function onCaptureDate(timeOfDayUs: number, [firstUs, lastUs]: [number, number], name: string): number {
  const nextUs = timeOfDayUs + Math.ceil((firstUs - timeOfDayUs) / DAY_US) * DAY_US;
  if (nextUs + DAY_US <= lastUs)
    throw new InputError(`${name} has that time of day on several days; give the date, as in ${formatTime(nextUs)}`);
  return nextUs - lastUs <= firstUs - (nextUs - DAY_US) ? nextUs : nextUs - DAY_US;
}

/** `network` is asked for only if a choice needs it. */
export async function settleChoices<Options extends Choices & { from?: string }>(
  given: Options,
  network: () => Promise<Network>,
): Promise<{ options: Options; warnings: string[] }> {
  const options = { ...given };
  for (const name of ADDRESS_SELECTORS) {
    const list = given[name];
    if (list !== undefined) options[name] = addressesIn(list, (await network()).topology, `--${name}`);
  }
  let times: [number, number] | undefined;
  for (const name of ['since', 'until'] as const) {
    const text = given[name];
    if (text === undefined) continue;
    const timeOfDayUs = parseTimeOfDay(text);
    options[`${name}Us`] =
      timeOfDayUs === undefined
        ? parseTime(text)
        : onCaptureDate(timeOfDayUs, (times ??= await timesOf(given, await network())), packetsName(given));
  }
  if (given.filter === undefined) return { options, warnings: [] };
  const { nodes } = (await network()).topology;
  const { matchFrames } = await import('../capture/filter/match.js');
  const { frames, warnings } = await matchFrames(given.filter, given, () => identifiersOf(nodes, given.from));
  return { options: { ...options, matchedFrames: frames }, warnings };
}
