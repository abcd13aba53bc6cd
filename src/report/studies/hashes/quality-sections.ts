// Each hash function's speed, uniformity and avalanche.
import { counted, formatCount } from '../../../io/units.js';
import { plotOf, table, unmeasured } from '../parts.js';
import { figure } from '../intervals.js';
import type { Chart, Section, StudyOptions } from '../study.js';
import type { HashFunction } from './functions.js';
import { avalanche, speed, uniformity } from './measures.js';

/** A function, and its digests of all the keys. */
export interface Hashed {
  hash: HashFunction;
  digests: Uint32Array;
}

type Run = Pick<StudyOptions, 'quick' | 'onProgress'>;

/** A random function goes past this once in a thousand tests. */
const UNEVEN_SCORE = 3.29;
const KEYS_A_BUCKET = 10;
const MOST_BUCKET_BITS = 14;
/** Below this many keys, chance alone makes any function look biased or uneven. */
const LEAST_KEYS = 40;

export function barChart(id: string, title: string, y: Chart['y'], series: Chart['series']): Chart {
  return { id, title, kind: 'bar', x: { label: 'Hash function' }, y, series };
}

export function tooFewKeys(title: string, method: string, need: string): Section {
  return unmeasured(title, method, `This cannot be measured: it needs ${need}. Give a larger capture.`);
}

export function speedSection(hashes: HashFunction[], keys: Uint8Array[], { quick, onProgress }: Run): Section {
  const rows = hashes.map((hash, at) => {
    onProgress(at / hashes.length, `speed of ${hash.name}`);
    return {
      hash: hash.name,
      library: hash.library,
      bits: hash.bits,
      millionKeysPerSecond: speed(hash, keys, quick ? 3 : 15),
    };
  });
  const ranked = [...rows].sort(
    (first, second) => second.millionKeysPerSecond.value - first.millionKeysPerSecond.value,
  );
  const text = (row: (typeof rows)[number]): string =>
    `${row.hash}, at ${figure(row.millionKeysPerSecond.value)} million`;
  const series = [plotOf(rows, (row) => row.hash).measured('Measured', (row) => row.millionKeysPerSecond)];
  const chart = barChart('speed', 'Keys hashed a second, one call each', { label: 'Million keys a second' }, series);
  return {
    title: 'Speed',
    method:
      'Each function is called from JavaScript once for each key, unkeyed, and longer outputs are cut to 64 bits. On ' +
      'keys this short much of the cost is the call, so this compares libraries as much as algorithms. The recorder ' +
      'avoids that cost by running XXH64 over whole batches.',
    findings: [],
    timingFindings: [
      `The fastest is ${text(ranked[0])} keys a second, and the slowest ${text(ranked[ranked.length - 1])}.`,
    ],
    charts: [{ ...chart, timing: true }],
    tables: [
      table('speed', 'Speed', rows, [
        { key: 'hash', label: 'Hash' },
        { key: 'library', label: 'Library' },
        { key: 'bits', label: 'Bits used', format: 'count' },
        { key: 'millionKeysPerSecond', label: 'Million keys a second', timing: true },
      ]),
    ],
  };
}

export function uniformitySection(hashed: Hashed[], keyCount: number): Section {
  const title = 'Uniformity';
  const method =
    "Digests are sorted into buckets by their lowest bits, and again by their highest. Pearson's χ² over its degrees " +
    'of freedom is 1 for a random function: more is lumpy, and less is more even than chance. A function is singled ' +
    `out if it is over ${UNEVEN_SCORE} standard deviations away, as a random one is in one test of a thousand.`;
  if (keyCount < LEAST_KEYS) return tooFewKeys(title, method, `${LEAST_KEYS} different keys`);
  const bucketBits = Math.min(MOST_BUCKET_BITS, Math.floor(Math.log2(keyCount / KEYS_A_BUCKET)));
  const rows = hashed.map(({ hash, digests }) => {
    const [low, high] = [0, hash.bits - bucketBits].map((firstBit) => uniformity(digests, firstBit, bucketBits));
    return { hash: hash.name, lowRatio: low.ratio, lowScore: low.score, highRatio: high.ratio, highScore: high.score };
  });
  const uneven = rows.filter((row) => Math.max(Math.abs(row.lowScore), Math.abs(row.highScore)) > UNEVEN_SCORE);
  const plot = plotOf(rows, (row) => row.hash);
  return {
    title,
    method,
    findings: [
      `With ${counted(keyCount, 'key')} in ${formatCount(2 ** bucketBits)} buckets, ${rows.length - uneven.length} of ` +
        `the ${rows.length} functions cannot be told from a random one.`,
      ...uneven.map(
        ({ hash, lowRatio, highRatio }) =>
          `${hash} can: its ratio is ${figure(lowRatio.value)} on the low bits and ${figure(highRatio.value)} on the high.`,
      ),
    ],
    charts: [
      barChart(
        'uniformity',
        `Uniformity over ${formatCount(2 ** bucketBits)} buckets`,
        { label: 'χ² / degrees of freedom' },
        [
          plot.measured('Lowest bits', (row) => row.lowRatio),
          plot.measured('Highest bits', (row) => row.highRatio),
          plot.theory('A random function', () => 1),
        ],
      ),
    ],
    tables: [
      table('uniformity', 'χ² over its degrees of freedom', rows, [
        { key: 'hash', label: 'Hash' },
        { key: 'lowRatio', label: 'Lowest bits' },
        { key: 'lowScore', label: 'Lowest bits (standard deviations)' },
        { key: 'highRatio', label: 'Highest bits' },
        { key: 'highScore', label: 'Highest bits (standard deviations)' },
      ]),
    ],
  };
}

function ofCommonestLength(keys: Uint8Array[]): Uint8Array[] {
  const counts = new Map<number, number>();
  for (const { length } of keys) counts.set(length, (counts.get(length) ?? 0) + 1);
  const [[commonest]] = [...counts].sort((first, second) => second[1] - first[1]);
  return keys.filter(({ length }) => length === commonest);
}

export function avalancheSection(hashes: HashFunction[], keys: Uint8Array[], { quick, onProgress }: Run): Section {
  const title = 'Avalanche';
  const method =
    'Each bit of a sample of keys is flipped in turn. Every output bit should then change half the time. The bias of ' +
    'a pair of an input and an output bit is |2 · P(change) − 1|: 0 is ideal, and 1 means that the change is the same ' +
    'for every key. On s keys, a random function shows a root-mean-square bias of 1/√s by chance.';
  const sample = ofCommonestLength(keys).slice(0, quick ? 100 : 1000);
  if (sample.length < LEAST_KEYS) return tooFewKeys(title, method, `${LEAST_KEYS} different keys of one length`);
  const chanceBias = 1 / Math.sqrt(sample.length);
  const rows = hashes.map((hash, at) => {
    onProgress(at / hashes.length, `avalanche of ${hash.name}`);
    return { hash: hash.name, ...avalanche(hash, sample), chanceBias };
  });
  const biased = rows.filter((row) => row.rmsBias > 1.1 * chanceBias);
  const plot = plotOf(rows, (row) => row.hash);
  return {
    title,
    method,
    findings: [
      `On ${counted(sample.length, 'key')} of ${sample[0].length} bytes, ${rows.length - biased.length} of the ` +
        `${rows.length} functions have no more than 1.1 times the bias of chance, ${figure(chanceBias)}.`,
      ...biased.map(
        ({ hash, rmsBias, flipped }) =>
          `${hash} has a bias of ${figure(rmsBias)}, though it changes ${figure(100 * flipped.value)} % of its bits on average.` +
          (rmsBias === 1
            ? ' It is linear: what a flip does never depends on the key, so collisions can be computed.'
            : ''),
      ),
    ],
    charts: [
      barChart(
        'avalanche',
        'Avalanche bias over all pairs of input and output bits',
        { label: 'Root-mean-square bias' },
        [plot.measured('Measured', (row) => row.rmsBias), plot.theory('A random function', () => chanceBias)],
      ),
    ],
    tables: [
      table('avalanche', 'Avalanche', rows, [
        { key: 'hash', label: 'Hash' },
        { key: 'flipped', label: 'Output bits changed', format: 'percent' },
        { key: 'rmsBias', label: 'Root-mean-square bias' },
        { key: 'chanceBias', label: 'The same, by chance' },
        { key: 'worstBias', label: 'Worst bias' },
      ]),
    ],
  };
}
