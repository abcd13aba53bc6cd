import { expect, test } from 'vitest';
import loadXxhash from 'xxhash-wasm';
import { hashFunctions } from '../../../../src/report/studies/hashes/functions.js';
import { runHashes } from '../../../../src/report/studies/hashes/index.js';
import { collisions, digestsOf, uniformity } from '../../../../src/report/studies/hashes/measures.js';
import { scratch } from '../../../support/environment.js';
import { packet } from '../../../support/networks.js';
import { expectPlainData, findingsOf, quickly, rowsOf, writeCapture } from '../results.js';

const path = scratch();

function expectNear({ events, trials }, rate, label) {
  expect(Math.abs(events - rate * trials), label).toBeLessThan(4 * Math.sqrt(rate * trials));
}

test('each function gives its published digest of "abc"', async () => {
  const digests = hashFunctions(await loadXxhash()).map((hash) => {
    const bytes = Buffer.from(digestsOf(hash, [Buffer.from('abc')]).buffer, 0, hash.bits / 8);
    // These are published as numbers, and the others as bytes.
    return [hash.name, (/XXH|CRC/.test(hash.name) ? bytes.reverse() : bytes).toString('hex')];
  });
  expect(Object.fromEntries(digests)).toEqual({
    XXH32: '32d153ff',
    XXH64: '44bc2cf5ad770999',
    'CRC-32': '352441c2',
    MD5: '900150983cd24fb0',
    'SHA-1': 'a9993e364706816a',
    'SHA-256': 'ba7816bf8f01cfea',
    BLAKE3: '6437b3ac38465133',
  });
});

test('a counter is too even in its low bits, and lumpy in its high ones', () => {
  const digests = new Uint32Array(2 * 4096).map((_, at) => (at % 2 === 0 ? at / 2 : 0));
  expect(uniformity(digests, 0, 8).ratio.value).toBe(0);
  expect(uniformity(digests, 0, 8).score).toBeLessThan(-10);
  expect(uniformity(digests, 56, 8).ratio.value).toBe(4096);
  expect(collisions(Uint32Array.of(1, 2, 1, 3, 1, 2, 2, 1, 1, 2))).toBe(2);
});

test('measurements agree with theory, and show what is weak', async () => {
  const study = await quickly(runHashes);
  expectPlainData(study);
  const published = { 8: 0.0216, 12: 0.00314, 16: 4.59e-4 };
  for (const row of rowsOf(study, 'false-positives')) expectNear(row.measured, published[row.bitsPerPacket], row.hash);
  for (const { hash, rmsBias, chanceBias } of rowsOf(study, 'avalanche')) {
    expect(rmsBias, hash).toBeCloseTo(hash === 'CRC-32' ? 1 : chanceBias, 2);
  }
  for (const { scheme, bits, measured, formula, withClashes } of rowsOf(study, 'schemes')) {
    if (scheme !== 'Double hashing') expectNear(measured, withClashes ?? formula, `${scheme} ${bits}`);
    else if (bits === 256) expect(measured.low).toBeGreaterThan(100 * formula);
  }
});

test('one packet is enough for the schemes, and the seed repeats all but the speed', async () => {
  const capture = writeCapture(path(), [packet('10.0.0.1', '10.0.0.2')]);
  const options = { capture, sweeps: { bitsPerPacket: [1], hashes: [8] } };
  const [study, again] = [await quickly(runHashes, options), await quickly(runHashes, options)];
  expectPlainData(study);
  expect(findingsOf(study).match(/cannot be measured/g)).toHaveLength(3);
  expect(rowsOf(study, 'schemes').at(-1).measured.value).toBeCloseTo((1 - Math.exp(-8)) ** 8, 2);
  expect(again.sections.slice(1)).toEqual(study.sections.slice(1));
});

test.each([
  [{ bitsPerPacket: [0] }, /--bits-per-packet/],
  [{ hashes: [1.5] }, /--hashes/],
])('refuses %j', async (sweeps, message) => {
  await expect(quickly(runHashes, { sweeps })).rejects.toThrow(message);
});
