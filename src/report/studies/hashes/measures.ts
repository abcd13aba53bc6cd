// The measurements that each hash function gets. Digests are pairs of words, low first.
import { eitherChance, falsePositiveRate } from '../../../filter/maths.js';
import type { Random } from '../../../random/random.js';
import { countHeld, pageFilter } from '../filters/filter.js';
import { mean, proportion } from '../statistics.js';
import type { Estimate } from '../study.js';
import type { HashFunction } from './functions.js';

const TIMED_ROUNDS = 20;

export function digestsOf(hash: HashFunction, keys: readonly Uint8Array[]): Uint32Array {
  const digests = new Uint32Array(2 * keys.length);
  keys.forEach((key, at) => hash.digest(key, digests, 2 * at));
  return digests;
}

/** In millions of keys a second of processor time, so that other programs matter less. A round warms it up first. */
export function speed(hash: HashFunction, keys: readonly Uint8Array[], roundMs: number): Estimate {
  const out = new Uint32Array(2);
  let count = 0;
  const round = (): number => {
    const [before, started, endMs] = [count, process.cpuUsage(), performance.now() + roundMs];
    do for (let call = 0; call < 256; call++) hash.digest(keys[count++ % keys.length], out, 0);
    while (performance.now() < endMs);
    const { user, system } = process.cpuUsage(started);
    // Some systems count processor time in ticks longer than a round.
    return (count - before) / (user + system || 1000 * roundMs);
  };
  return mean(Array.from({ length: 1 + TIMED_ROUNDS }, round).slice(1));
}

interface Uniformity {
  /** χ² over its degrees of freedom, which is 1 for a random function. */
  ratio: Estimate;
  /** Standard deviations from a random function, either way. */
  score: number;
}

/** Sorts digests into 2^`bucketBits` buckets by their bits from `firstBit` up, which must lie in one word. */
export function uniformity(digests: Uint32Array, firstBit: number, bucketBits: number): Uniformity {
  const counts = new Uint32Array(2 ** bucketBits);
  for (let at = firstBit >> 5; at < digests.length; at += 2) counts[(digests[at] >>> firstBit) & (counts.length - 1)]++;
  const expected = digests.length / 2 / counts.length;
  const freedom = counts.length - 1;
  const value = counts.reduce((sum, count) => sum + (count - expected) ** 2 / expected, 0) / freedom;
  // Wilson and Hilferty (1931): the ratio's cube root is close to normal.
  const variance = 2 / (9 * freedom);
  const quantile = (score: number): number => (1 - variance + score * Math.sqrt(variance)) ** 3;
  return {
    ratio: { value, low: value / quantile(1.96), high: value / quantile(-1.96) },
    score: (Math.cbrt(value) - (1 - variance)) / Math.sqrt(variance),
  };
}

/** Digests that equal an earlier one. */
export function collisions(digests: Uint32Array): number {
  const sorted = new BigUint64Array(digests.slice().buffer).sort();
  const words = new Uint32Array(sorted.buffer);
  let count = 0;
  for (let at = 2; at < words.length; at += 2)
    if (words[at] === words[at - 2] && words[at + 1] === words[at - 1]) count++;
  return count;
}

interface Avalanche {
  /** The share of output bits that change with one input bit, averaged for each input bit. */
  flipped: Estimate;
  /** Over all pairs of an input and an output bit. A pair's bias is |2 · P(change) − 1|. */
  rmsBias: number;
  worstBias: number;
}

/** Flips each bit of each key. The keys are all of one length. */
export function avalanche(hash: HashFunction, keys: readonly Uint8Array[]): Avalanche {
  const inputBits = 8 * keys[0].length;
  const changes = new Uint32Array(inputBits * hash.bits);
  const [words, copy] = [new Uint32Array(4), new Uint8Array(keys[0].length)];
  for (const key of keys) {
    copy.set(key);
    hash.digest(copy, words, 0);
    for (let input = 0; input < inputBits; input++) {
      copy[input >> 3] ^= 1 << (input & 7);
      hash.digest(copy, words, 2);
      copy[input >> 3] = key[input >> 3];
      for (let word = 0; 32 * word < hash.bits; word++) {
        const [changed, first] = [words[word] ^ words[word + 2], input * hash.bits + 32 * word];
        for (let bit = 0; bit < 32; bit++) changes[first + bit] += (changed >>> bit) & 1;
      }
    }
  }
  const biases = Array.from(changes, (count) => Math.abs((2 * count) / keys.length - 1));
  const shareFor = (_: unknown, input: number): number =>
    changes.subarray(input * hash.bits, (input + 1) * hash.bits).reduce((sum, count) => sum + count) /
    (hash.bits * keys.length);
  return {
    flipped: mean(Array.from({ length: inputBits }, shareFor)),
    rmsBias: Math.sqrt(biases.reduce((sum, bias) => sum + bias ** 2, 0) / biases.length),
    worstBias: biases.reduce((worst, bias) => Math.max(worst, bias)),
  };
}

/** m/n and k. */
export interface Setting {
  bitsPerPacket: number;
  hashes: number;
}

/** The first half of the digests go into a real filter, which is asked about the rest. */
export function filterRate(
  digests: Uint32Array,
  hashBits: number,
  { bitsPerPacket, hashes }: Setting,
  random: Random,
): { measured: Estimate; expected: number } {
  const held = digests.length >> 2;
  const shape = { bits: Math.round(held * bitsPerPacket), hashes, saltLow: random.uint32(), saltHigh: random.uint32() };
  const found = countHeld(pageFilter(shape, digests.subarray(0, 2 * held)), digests.subarray(2 * held));
  return {
    measured: proportion(found, digests.length / 2 - held),
    expected: eitherChance(falsePositiveRate(shape.bits, hashes, held), held / 2 ** hashBits),
  };
}
