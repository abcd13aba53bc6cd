// The false positives that each hash function gives in the real filter.
import { LINK_CLASSES } from '../../../filter/link-classes.js';
import { counted, formatChance, formatCount, formatSpeed } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { plotOf, table } from '../parts.js';
import { contains } from '../statistics.js';
import type { ChartSeries, Section, StudyOptions } from '../study.js';
import { collisions, filterRate, type Setting } from './measures.js';
import { barChart, tooFewKeys, type Hashed } from './quality-sections.js';

const LEAST_KEYS = 200;
const CHARTED_SETTINGS = 4;

function shortHashFinding(): string {
  const { capacity, falsePositiveRate, bitsPerSecond } = LINK_CLASSES[LINK_CLASSES.length - 1];
  const floor = capacity / 2 ** 32;
  return (
    `However good it is, a 32-bit hash adds n/2^32 to the rate. On a full ${formatSpeed(bitsPerSecond)} page that is ` +
    `${formatChance(floor)}, or ${formatCount(floor / falsePositiveRate)} times the page's own rate.`
  );
}

export function rateSection(
  hashed: Hashed[],
  settings: Setting[],
  { seed, onProgress }: Pick<StudyOptions, 'seed' | 'onProgress'>,
): Section {
  const title = 'Resulting false positives';
  const method =
    "Half of the keys, chosen at random, go into a real filter by each function's digest, and it is asked about the " +
    'other half. The expected rate is (1 − e^(−kn/m))^k, and the chance that a digest equals one that is held. The ' +
    'filter mixes each digest again, so a function can fail here only by giving different keys one digest.';
  const keyCount = hashed[0].digests.length / 2;
  if (keyCount < LEAST_KEYS) return tooFewKeys(title, method, `${LEAST_KEYS} different keys`);
  const random = new Random('hashes', 'salts', seed);
  const groups = settings.map((setting, at) => {
    onProgress(at / settings.length, `false positives at m/n = ${setting.bitsPerPacket}`);
    return hashed.map(({ hash, digests }) => ({
      hash: hash.name,
      ...setting,
      ...filterRate(digests, hash.bits, setting, random),
    }));
  });
  const rows = groups.flat();
  const colliding = hashed.map(({ hash, digests }) => ({
    hash: hash.name,
    collisions: collisions(digests),
    expectedCollisions: (keyCount * (keyCount - 1)) / 2 / 2 ** hash.bits,
  }));
  const collided = colliding
    .filter((row) => row.collisions > 0)
    .map(
      (row) => `${row.hash} ${formatCount(row.collisions)} (${Number(row.expectedCollisions.toPrecision(2))} expected)`,
    );
  const series = groups
    .filter((_, at) => at % Math.ceil(groups.length / CHARTED_SETTINGS) === 0)
    .flatMap((own): ChartSeries[] => {
      const group = `m/n = ${own[0].bitsPerPacket}, k = ${own[0].hashes}`;
      const plot = plotOf(own, (row) => row.hash);
      return [
        plot.measured(group, (row) => row.measured, group),
        plot.theory(`${group}, expected`, (row) => row.expected, group),
      ];
    });
  const chartTitle = `False positives by hash function, with ${counted(keyCount >> 1, 'key')} held`;
  return {
    title,
    method,
    findings: [
      `The expected rate lies inside the 95 % interval in ${rows.filter((row) => contains(row.measured, row.expected)).length} ` +
        `of ${counted(rows.length, 'measurement')}.`,
      collided.length > 0
        ? `Collisions among ${counted(keyCount, 'key')}: ${collided.join(', ')}.`
        : `No function gave two of the ${counted(keyCount, 'key')} the same digest.`,
      shortHashFinding(),
    ],
    charts: [barChart('false-positives', chartTitle, { label: 'False-positive rate', log: true }, series)],
    tables: [
      table('false-positives', 'False positives', rows, [
        { key: 'hash', label: 'Hash' },
        { key: 'bitsPerPacket', label: 'Bits a packet, m/n' },
        { key: 'hashes', label: 'Hashes, k', format: 'count' },
        { key: 'measured', label: 'Measured', format: 'chance' },
        { key: 'expected', label: 'Expected', format: 'chance' },
      ]),
      table('collisions', 'Keys whose digest another key has too', colliding, [
        { key: 'hash', label: 'Hash' },
        { key: 'collisions', label: 'Collisions', format: 'count' },
        { key: 'expectedCollisions', label: 'Expected' },
      ]),
    ],
  };
}
