// The `traffic` and `recording` of a lab.yaml, once their values are drawn. Keys are named for the commands' flags.
import { type RecordingOptions, settingsFrom } from '../../archive/settings.js';
import { HASH_NAMES } from '../../digest/digester.js';
import { InputError } from '../../io/errors.js';
import { formatCount, parseCount, parseDuration, SECOND_US } from '../../io/units.js';
import { routerIndex } from '../../simulate/replay.js';
import { KINDS, PROTOCOLS, type TrafficKind } from '../../simulate/traffic/options.js';
import { SERVICES, type Topology } from '../../topology/model.js';
import type { Value } from '../../topology/value.js';
import { generated, START_US, type TimedPacket } from '../labs/scenery/captures.js';
import type { SentPacket } from '../labs/scenery/play.js';
import { nodeIn } from './draws.js';
import { Unsuited, withoutFlags } from './packets.js';

export const CAPTURE_KEYS = ['capture', 'from', 'start'];
export const GENERATE_KEYS =
  'generate from start packets rate source target port protocol sources size reflectors service'.split(' ');
export const RECORDING_KEYS = ['bits', 'hashes', 'page', 'digestBytes', 'hash', 'replies', 'recorders'];

/** All are held in memory, with a trace each, and sent again for every student. */
export const MOST_PACKETS = 100_000;
/** Every page of a student's archive has this size, and their folder is zipped in memory. */
const MOST_BITS = 2 ** 20;
const LATEST_START_US = 3600 * SECOND_US;

interface Stage {
  topology: Topology;
  victim: string;
  seed: string;
  /** By the name that the lab gives the file. Times count from its first packet. */
  captures: ReadonlyMap<string, TimedPacket[]>;
}

const countIn = (entry: Value, key: string): number | undefined => entry.get(key)?.read(key, parseCount);
const itemsIn = (value: Value, key: string): string[] =>
  value.oneOrMore(key).flatMap((each) => each.text(key).split(/\s*,\s*/));

function durationIn(entry: Value, key: string): number | undefined {
  return entry.get(key)?.read(key, (text) => {
    if (Number(text)) throw new InputError(`give ${key} a unit, as in ${text}ms or ${text}s`);
    return parseDuration(text);
  });
}

function generate(entry: Value, startUs: number, seed: string, { topology, victim }: Stage): TimedPacket[] {
  const kind = entry.need('generate', 'traffic').choice('generate', Object.keys(KINDS) as TrafficKind[]);
  const reflectors = entry.get('reflectors');
  return generated(topology, {
    kind,
    seed,
    startUs,
    packets: entry.get('packets') && checkTotal(entry, countIn(entry, 'packets') ?? 0),
    packetsPerSecond: countIn(entry, 'rate'),
    source: entry.get('source')?.text('source'),
    target: entry.get('target')?.text('target') ?? (kind === 'background' ? undefined : victim),
    port: countIn(entry, 'port'),
    protocol: entry.get('protocol')?.choice('protocol', PROTOCOLS),
    sources: countIn(entry, 'sources'),
    frameBytes: countIn(entry, 'size'),
    reflectors: reflectors && itemsIn(reflectors, 'reflectors'),
    service: entry.get('service')?.choice('service', SERVICES),
  });
}

function checkTotal(entry: Value, packets: number): number {
  if (packets <= MOST_PACKETS) return packets;
  return entry.fail(`the traffic has more than the limit of ${formatCount(MOST_PACKETS)} packets; send fewer`);
}

export function sentPackets(traffic: Value[], stage: Stage): SentPacket[] {
  let total = 0;
  return traffic.flatMap((entry, at) => {
    const afterUs = durationIn(entry, 'start') ?? 0;
    if (afterUs < 0 || afterUs > LATEST_START_US) entry.get('start')?.fail('start must be from 0s to 1h');
    const [startUs, sender, file] = [START_US + afterUs, entry.get('from'), entry.get('capture')?.text('capture')];
    const from = sender && nodeIn(sender, 'from', stage.topology);
    if (sender && from === stage.victim)
      throw new Unsuited(sender.line, `${from} is the victim, so it would receive none of this; name another`);
    const packets =
      file === undefined
        ? withoutFlags(entry, () => generate(entry, startUs, `${stage.seed} ${at}`, stage))
        : (stage.captures.get(file) ?? []).map((each) => ({ ...each, timeUs: startUs + each.timeUs }));
    checkTotal(entry, (total += packets.length));
    return packets.map((each) => ({ ...each, from }));
  });
}

export function recordingOf(entry: Value | undefined, topology: Topology): RecordingOptions & { recorders?: string[] } {
  if (!entry) return {};
  const names = entry.get('recorders');
  const options = {
    bits: countIn(entry, 'bits'),
    hashes: countIn(entry, 'hashes'),
    pageUs: durationIn(entry, 'page'),
    digestBytes: countIn(entry, 'digestBytes'),
    hash: entry.get('hash')?.choice('hash', HASH_NAMES),
    replies: entry.get('replies')?.flag('replies'),
    recorders: names && itemsIn(names, 'recorders'),
  };
  if ((options.bits ?? 0) > MOST_BITS) entry.get('bits')?.fail(`a lab's bits must be at most ${MOST_BITS}; use fewer`);
  withoutFlags(entry, () => settingsFrom(options));
  if (names) withoutFlags(names, () => options.recorders?.map((name) => routerIndex(topology, name)));
  return options;
}
