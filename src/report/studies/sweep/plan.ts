// The settings that a sweep goes through: every combination of the user's lists, or a few that suit the capture.
import { settingsFrom } from '../../../archive/settings.js';
import type { HashName } from '../../../digest/digester.js';
import { DEFAULT_DIGEST_BYTES } from '../../../digest/key.js';
import { InputError, wholeNumber } from '../../../io/errors.js';
import { formatCount, formatDuration, SECOND_US } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { MAX_SKEW_US } from '../../../router/query.js';
import { routerIndex } from '../../../simulate/replay.js';
import type { Topology } from '../../../topology/model.js';
import type { Setting } from '../../engine/measure.js';
import type { Sweeps } from '../study.js';

/** An hour's work on a capture of ordinary size, and more rows than anyone reads. */
const MOST_SETTINGS = 1000;
/** Fixed pages, as bits for each packet of the busiest second, and k. Most links carry only a part of those packets. */
const USUAL_PAGES = [
  [1 / 16, 1],
  [1 / 4, 2],
  [1, 3],
  [4, 5],
  [16, 8],
];
/** The IP header and ports, the default, and a key that takes in some payload. */
const USUAL_DIGEST_BYTES = [24, DEFAULT_DIGEST_BYTES, 64];

export interface Planned extends Setting {
  pageUs: number;
  digestBytes: number;
  hash: HashName;
  clockErrorUs: number;
  /** How many routers record. */
  routers: number;
}

const routersOf = ({ nodes }: Topology): string[] => nodes.flatMap(({ name, kind }) => (kind === 'router' ? name : []));

/** Routers are drawn in one order, so that a larger set holds every smaller one. */
function recordersOf(topology: Topology, seed: string, value: number | string): string[] {
  if (value === 'all') return routersOf(topology);
  const drawn = new Random('recorders', seed).shuffled(routersOf(topology));
  const [, percent] = /^(\d+(?:\.\d+)?) ?%$/.exec(String(value)) ?? [];
  const count = percent ? Math.round((drawn.length * Number(percent)) / 100) : value;
  if (typeof count === 'number') return drawn.slice(0, wholeNumber(count, '--recorders', 0, drawn.length));
  const names = drawn.includes(count) ? [count] : [...new Set(count.split('+'))];
  return names.map((name) => topology.nodes[routerIndex(topology, name)].name);
}

/** Each router is ahead or behind by the whole error, the same way in every setting. */
function clocksOf(topology: Topology, seed: string, clockErrorUs: number): Partial<Planned> {
  if (clockErrorUs < 0 || clockErrorUs > MAX_SKEW_US)
    throw new InputError(`--clock-error must be from 0 to 1h, not ${formatDuration(clockErrorUs)}`);
  const random = new Random('clocks', seed);
  const errors = topology.nodes.flatMap(({ name, kind, clockOffsetUs }) =>
    kind === 'router' ? [[name, clockOffsetUs + random.pick([-1, 1]) * clockErrorUs] as const] : [],
  );
  return { clockErrorUs, ...(clockErrorUs > 0 && { clockErrorsUs: Object.fromEntries(errors) }) };
}

const bitsFor = (peakPackets: number, bitsAPacket: number): number =>
  Math.min(bitsAPacket * 2 ** Math.max(7, Math.round(Math.log2(peakPackets))), 2 ** 26);

/**
 * Pairs of m and k, where 0 is auto. A k with no m would keep every page at its link's full size, which takes
 * gigabytes and shows nothing. So pages that are sized to fit choose their own k, and a k alone gets an m.
 */
function shapesOf({ bits, hashes = [0] }: Sweeps, peakPackets: number): Partial<Planned>[] {
  const shape = (m: number, k: number): Partial<Planned> => ({ bits: m || undefined, hashes: k || undefined });
  if (!bits) return hashes.map((k) => shape(k && bitsFor(peakPackets, 4), k));
  if (hashes.some(Boolean) && !bits.some(Boolean))
    throw new InputError('--bits auto chooses its own k; add a number of bits, or leave out --hashes');
  return bits.flatMap((m) => (m ? hashes : [0]).map((k) => shape(m, k)));
}

function usualSettings(peakPackets: number): Partial<Planned>[] {
  const pages = [{}, ...USUAL_PAGES.map(([bits, hashes]) => ({ bits: bitsFor(peakPackets, bits), hashes }))];
  return [
    ...USUAL_DIGEST_BYTES.flatMap((digestBytes) => pages.map((page) => ({ ...page, digestBytes }))),
    ...[SECOND_US / 4, 4 * SECOND_US].map((pageUs) => ({ pageUs })),
  ];
}

export function planOf(sweeps: Sweeps, topology: Topology, seed: string, peakPackets: number): Planned[] {
  const { bits, hashes, pageUs, digestBytes, hash, clockErrorUs, recorders = [], recordingShare = [] } = sweeps;
  const sets = [...recorders, ...recordingShare.map((share) => `${100 * share}%`)];
  const lists: (Partial<Planned>[] | undefined)[] = [
    (bits ?? hashes) && shapesOf(sweeps, peakPackets),
    pageUs?.map((each) => ({ pageUs: each })),
    digestBytes?.map((each) => ({ digestBytes: each })),
    hash?.map((each) => ({ hash: each as HashName })),
    clockErrorUs?.map((each) => clocksOf(topology, seed, each)),
    sets.length > 0 ? sets.map((each) => ({ recorders: recordersOf(topology, seed, each) })) : undefined,
  ];
  const given = lists.filter((list) => list !== undefined);
  const count = given.reduce((product, { length }) => product * length, 1);
  if (count > MOST_SETTINGS)
    throw new InputError(
      `the lists make ${formatCount(count)} settings; shorten them to make ${formatCount(MOST_SETTINGS)} at most`,
    );
  const combinations = (given.length > 0 ? given : [usualSettings(peakPackets)]).reduce((all, list) =>
    all.flatMap((first) => list.map((second) => ({ ...first, ...second }))),
  );
  return combinations.map((setting) => {
    const checked = settingsFrom(setting);
    const routers = setting.recorders?.length ?? topology.nodes.filter(({ records }) => records).length;
    return {
      clockErrorUs: 0,
      ...setting,
      pageUs: checked.pageUs,
      digestBytes: checked.digestBytes,
      hash: checked.hash,
      routers,
    };
  });
}
