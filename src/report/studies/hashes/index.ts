// Which hash function, and how to get k positions from it.
import loadXxhash from 'xxhash-wasm';
import { DEFAULT_DIGEST_BYTES, MIN_DIGEST_BYTES } from '../../../digest/key.js';
import { MAX_HASHES } from '../../../filter/bit-array.js';
import { LINK_CLASSES } from '../../../filter/link-classes.js';
import { bestHashes } from '../../../filter/maths.js';
import { counted } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { checkedSweeps } from '../../sweeps.js';
import { progressBetween } from '../parts.js';
import { byKey } from '../keys.js';
import { studyTraffic, type StudyPacket } from '../packets.js';
import type { RunStudy, StudyOptions, Sweeps } from '../study.js';
import { hashFunctions } from './functions.js';
import { digestsOf, type Setting } from './measures.js';
import { avalancheSection, speedSection, uniformitySection } from './quality-sections.js';
import { rateSection } from './rate-section.js';
import { schemeSection } from './scheme-section.js';

const BITS_PER_PACKET = [8, 12, 16];

/** Every pair, in ascending order. Without a sweep of k, each m/n gets its best. */
function sweptSettings({ bitsPerPacket = BITS_PER_PACKET, hashes }: Sweeps): Setting[] {
  return bitsPerPacket.flatMap((bits) =>
    (hashes ?? [Math.min(MAX_HASHES, bestHashes(bits, 1))]).map((count) => ({ bitsPerPacket: bits, hashes: count })),
  );
}

/** Twins are left out: a repeated key is no fault of a hash. */
const differentKeys = (packets: StudyPacket[], digestBytes: number): string[] => [
  ...byKey(packets, digestBytes).keys(),
];

/** Bytes that lie in memory in this order, so that a pass over them times the hash and not the cache. */
function packed(keys: string[]): Uint8Array[] {
  const store = new Uint8Array(Buffer.from(keys.join(''), 'latin1'));
  let end = 0;
  return keys.map(({ length }) => store.subarray(end, (end += length)));
}

export const runHashes: RunStudy = async (options) => {
  const { seed, quick, sweeps } = options;
  const settings = sweptSettings(checkedSweeps(sweeps, 'hashes'));
  const { bits, capacity, hashes } = LINK_CLASSES[LINK_CLASSES.length - 1];
  const isSwept = (sweeps.bitsPerPacket ?? sweeps.hashes) !== undefined;
  const schemeSetting = isSwept ? settings[settings.length - 1] : { bitsPerPacket: bits / capacity, hashes };
  const part = (from: number, to: number): StudyOptions => ({
    ...options,
    onProgress: progressBetween(options, from, to),
  });

  options.onProgress(0, 'reading the traffic');
  const { packets, description } = await studyTraffic(options, quick ? 40_000 : 300_000);
  const usualKeys = differentKeys(packets, DEFAULT_DIGEST_BYTES);
  // A capture with a short snap length may hold no more than IP headers.
  const digestBytes = usualKeys.length > 0 ? DEFAULT_DIGEST_BYTES : MIN_DIGEST_BYTES;
  const ordered = usualKeys.length > 0 ? usualKeys : differentKeys(packets, digestBytes);
  const keys = packed(new Random('hashes', 'order', seed).shuffled(ordered));
  const xxhash = await loadXxhash();
  const functions = hashFunctions(xxhash);
  const hashed = functions.map((hash, at) => {
    part(0.05, 0.2).onProgress(at / functions.length, `hashing with ${hash.name}`);
    return { hash, digests: digestsOf(hash, keys) };
  });
  const sections = [
    speedSection(functions, keys, part(0.2, 0.3)),
    uniformitySection(hashed, keys.length),
    avalancheSection(functions, keys, part(0.3, 0.45)),
    rateSection(hashed, settings, part(0.45, 0.5)),
    schemeSection(xxhash, keys, schemeSetting, part(0.5, 1)),
  ];
  options.onProgress(1, 'position schemes');
  return {
    name: 'hashes',
    title: 'Hash functions and position schemes',
    inputs: { Traffic: description, Keys: `${counted(keys.length, 'different key')}, at X = ${digestBytes}` },
    sections,
  };
};
