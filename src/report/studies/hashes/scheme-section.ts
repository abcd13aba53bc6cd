// The position schemes against the formula, from very small filters up.
import type { XXHashAPI } from 'xxhash-wasm';
import { eitherChance, falsePositiveRate } from '../../../filter/maths.js';
import { formatChance, formatCount } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { plotOf, table } from '../parts.js';
import { figure } from '../intervals.js';
import { proportion, rateText } from '../statistics.js';
import type { Chart, Estimate, Section, StudyOptions } from '../study.js';
import type { Setting } from './measures.js';
import { countFalsePositives, HashedItems, SCHEMES } from './schemes.js';

const SIZES_BITS = [2 ** 8, 2 ** 10, 2 ** 12, 2 ** 14, 2 ** 16];
const QUERIES_A_ROUND = 50_000;

type Row = {
  scheme: string;
  bits: number;
  packets: number;
  measured: Estimate;
  formula: number;
  withClashes: number | null;
};

function measureSchemes(
  xxhash: XXHashAPI,
  keys: readonly Uint8Array[],
  { bitsPerPacket, hashes }: Setting,
  queries: number,
  { seed, onProgress }: Pick<StudyOptions, 'seed' | 'onProgress'>,
): Row[] {
  const heldIn = (bits: number): number => Math.max(1, Math.round(bits / bitsPerPacket));
  const members = heldIn(SIZES_BITS[SIZES_BITS.length - 1]);
  const items = new HashedItems(xxhash, keys, members + QUERIES_A_ROUND, hashes);
  const cases = SCHEMES.flatMap((scheme) => SIZES_BITS.map((bits) => ({ scheme, bits, found: 0 })));
  // Fuller filters cost more to fill, and need fewer queries.
  const rounds = Math.ceil(queries / Math.max(QUERIES_A_ROUND, members * hashes));
  const random = new Random('hashes', 'schemes', seed);
  for (let round = 0; round < rounds; round++) {
    onProgress(round / rounds, 'position schemes');
    items.reseed(random);
    for (const each of cases) {
      const { scheme, bits } = each;
      const plan = { bits, hashes, held: heldIn(bits), members, queries: QUERIES_A_ROUND };
      each.found += countFalsePositives(scheme.positions(items, bits, hashes), plan);
    }
  }
  return cases.map(({ scheme, bits, found }) => {
    const packets = heldIn(bits);
    const formula = falsePositiveRate(bits, hashes, packets);
    const clash = scheme.clashChance?.(bits, hashes);
    return {
      scheme: scheme.name,
      bits,
      packets,
      measured: proportion(found, rounds * QUERIES_A_ROUND),
      formula,
      withClashes: clash === undefined ? null : eitherChance(formula, 1 - (1 - clash) ** packets),
    };
  });
}

function finding(rows: Row[]): string {
  const at = ({ bits, measured, formula }: Row): string =>
    `${rateText(measured)} at m = 2^${Math.log2(bits)} (formula ${formatChance(formula)})`;
  const excessive = rows
    .filter(({ measured, formula }) => measured.low > 2 * formula)
    .map((row) => `2^${Math.log2(row.bits)}`);
  return (
    `${rows[0].scheme}: ${at(rows[0])}, and ${at(rows[rows.length - 1])}. ` +
    (excessive.length > 0
      ? `Its whole interval is above twice the formula at m = ${excessive.join(', ')}.`
      : 'At no size is its whole interval above twice the formula.')
  );
}

function chart(byScheme: Row[][], setting: string): Chart {
  return {
    id: 'schemes',
    title: `False positives by position scheme and filter size, at ${setting}`,
    kind: 'line',
    x: { label: 'Filter size m (bits)', log: true },
    y: { label: 'False-positive rate', log: true },
    series: [
      ...byScheme.map((rows) => plotOf(rows, (row) => row.bits).measured(rows[0].scheme, (row) => row.measured)),
      plotOf(byScheme[0], (row) => row.bits).theory('Formula', (row) => row.formula),
    ],
  };
}

export function schemeSection(
  xxhash: XXHashAPI,
  keys: readonly Uint8Array[],
  setting: Setting,
  options: Pick<StudyOptions, 'seed' | 'quick' | 'onProgress'>,
): Section {
  const rows = measureSchemes(xxhash, keys, setting, options.quick ? 1e6 : 1e7, options);
  const byScheme = SCHEMES.map(({ name }) => rows.filter((row) => row.scheme === name));
  const settingText = `m/n = ${figure(setting.bitsPerPacket)}, k = ${setting.hashes}`;
  return {
    title: 'From a hash to k positions',
    method:
      'Independent hashes are k calls of XXH32 with different seeds. The other schemes use the halves a and b of one ' +
      "XXH64. Kirsch and Mitzenmacher's are double hashing, a + ib with b odd; enhanced double hashing, " +
      'a + ib + (i³ − i)/6; and partitioned, a + ib within the ith of k equal parts. bloomtrace mixes a + ib afresh ' +
      `for each position. Each is asked ${formatCount(rows[0].measured.trials ?? 0)} times at each size, at ` +
      `${settingText}, over many filters and with the keys hashed under new seeds every round. Two keys clash if a ` +
      'and b agree within the size of the filter or part, which gives them the same positions; the table adds that ' +
      'chance to the formula. Overlaps short of a clash add more, and the formula is itself low for very small filters.',
    findings: byScheme.map(finding),
    charts: [chart(byScheme, settingText)],
    tables: [
      table('schemes', `False positives by position scheme, at ${settingText}`, rows, [
        { key: 'scheme', label: 'Scheme' },
        { key: 'bits', label: 'Bits, m', format: 'count' },
        { key: 'packets', label: 'Packets, n', format: 'count' },
        { key: 'measured', label: 'Measured', format: 'chance' },
        { key: 'formula', label: 'Formula', format: 'chance' },
        { key: 'withClashes', label: 'Formula and clashes', format: 'chance' },
      ]),
    ],
  };
}
