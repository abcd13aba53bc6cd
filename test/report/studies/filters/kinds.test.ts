import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { countHeld, eachDigest } from '../../../../src/report/studies/filters/filter.js';
import { bloom } from '../../../../src/report/studies/filters/kinds/bloom.js';
import { counting } from '../../../../src/report/studies/filters/kinds/counting.js';
import { cuckoo } from '../../../../src/report/studies/filters/kinds/cuckoo.js';
import { fingerprintTable } from '../../../../src/report/studies/filters/kinds/fingerprint-table.js';
import { generalized } from '../../../../src/report/studies/filters/kinds/generalized.js';
import { KINDS } from '../../../../src/report/studies/filters/kinds/index.js';
import { scalable } from '../../../../src/report/studies/filters/kinds/scalable.js';
import { secondFilter } from '../../../../src/report/studies/filters/kinds/second-filter.js';
import { variableIncrement } from '../../../../src/report/studies/filters/kinds/variable-increment.js';
import { designForMemory, designForRate } from '../../../../src/report/studies/filters/sizing.js';
import { randomDigests } from './digests.js';

const counts = fc.oneof(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 3500 }));
const rates = fc.constantFrom(0.9, 0.3, 0.01, 1e-4, 1e-7, 1e-15);
const members = randomDigests(20_000, 'members');
const strangers = randomDigests(200_000, 'strangers');
const rateOf = (filter, digests = strangers) => countHeld(filter, digests) / (digests.length / 2);
const named = (kinds) => kinds.map((kind) => [kind.name, kind]);
const removeAll = (filter, digests) => eachDigest(digests, (low, high) => filter.remove(low, high));

test.each(named(KINDS.filter((kind) => kind !== generalized)))('%s has no false negative', (_, kind) => {
  fc.assert(
    fc.property(counts, rates, fc.nat(), (count, rate, seed) => {
      const digests = randomDigests(count, seed);
      expect(countHeld(kind.design(count, rate).build(digests), digests)).toBe(count);
    }),
    { seed: 1, numRuns: 60 },
  );
});

describe.each(named(KINDS))('%s', (_, kind) => {
  test('has the rate and size that its theory gives', () => {
    const design = designForRate(kind, 20_000, 0.02);
    const filter = design.build(members);
    const expected = design.falsePositiveRate * 200_000;
    // Four standard errors, and 3 % for the luck of one filter's bits.
    expect(Math.abs(countHeld(filter, strangers) - expected)).toBeLessThan(4 * Math.sqrt(expected) + 0.03 * expected);
    expect(Math.abs(filter.bits / design.bits - 1)).toBeLessThan(0.015);
    expect(filter.bits / 20_000).toBeGreaterThan(-Math.log2(design.falsePositiveRate));
  });

  test('uses most of the room that it is given, and no more', () => {
    const bitsPerPacket = designForMemory(kind, 20_000, 20).bits / 20_000;
    expect(bitsPerPacket).toBeLessThanOrEqual(20);
    expect(bitsPerPacket).toBeGreaterThan(17);
  });

  test('says truly whether it deletes', () => {
    const filter = kind.design(10, 0.01).build(members.subarray(0, 20));
    expect(filter.remove === undefined).toBe(kind.deletion.startsWith('nothing'));
  });
});

describe.each(named([counting, variableIncrement, fingerprintTable, cuckoo]))('deleting from %s', (_, kind) => {
  test('never loses another packet', () => {
    fc.assert(
      fc.property(counts, rates, fc.nat(), (count, rate, seed) => {
        const digests = randomDigests(count, seed);
        const filter = kind.design(count, rate).build(digests);
        const deleted = seed % (count + 1);
        removeAll(filter, digests.subarray(0, 2 * deleted));
        expect(countHeld(filter, digests.subarray(2 * deleted))).toBe(count - deleted);
      }),
      { seed: 2, numRuns: 60 },
    );
  });

  test('leaves it empty once all are deleted', () => {
    const filter = kind.design(20_000, 0.01).build(members);
    removeAll(filter, members);
    expect(countHeld(filter, members)).toBe(0);
  });
});

test.each(named([counting, variableIncrement]))('%s loses nothing when its counters overflow', (_, kind) => {
  const filter = kind.design(700, 0.01).build(members);
  removeAll(filter, members.subarray(200));
  expect(countHeld(filter, members.subarray(0, 200))).toBe(100);
});

test('variable increments take less space than plain counters', () => {
  expect(variableIncrement.design(2000, 1e-3).bits).toBeLessThan(0.8 * counting.design(2000, 1e-3).bits);
});

test('a second filter forgets every deleted packet, and others at its own rate', () => {
  const filter = secondFilter.design(20_000, 0.05).build(members);
  removeAll(filter, members.subarray(0, 10_000));
  expect(countHeld(filter, members.subarray(0, 10_000))).toBe(0);
  expect(rateOf(filter, members.subarray(10_000))).toBeCloseTo(0.95, 2);
});

test('far more packets than planned fill a Bloom filter, but not a scalable or generalized one', () => {
  const [plain, growing, fading] = [bloom, scalable, generalized].map((kind) =>
    kind.design(200, 1 / 64).build(members),
  );
  expect(rateOf(plain)).toBe(1);
  expect(rateOf(growing)).toBeLessThan(1 / 64);
  expect(rateOf(fading)).toBeLessThan(1.1 / 64);
});

test('a generalized filter holds its newest packet, and forgets as theory says', () => {
  fc.assert(
    fc.property(counts, rates, fc.nat(), (count, rate, seed) => {
      const digests = randomDigests(count, seed);
      expect(countHeld(generalized.design(count, rate).build(digests), digests.subarray(-2))).toBe(1);
    }),
    { seed: 3 },
  );
  const design = generalized.design(20_000, 0.01);
  expect(Math.abs(1 - rateOf(design.build(members), members) - design.falseNegativeRate)).toBeLessThan(0.015);
});

test('a goal that a filter cannot meet gives no design', () => {
  expect(designForRate(cuckoo, 1000, 1e-12)).toBeUndefined();
  expect(designForMemory(cuckoo, 1000, 4)).toBeUndefined();
});
