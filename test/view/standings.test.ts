import { expect, test } from 'vitest';
import { Standings } from '../../src/view/standings.js';

const totals = (packets, origins, paths) => {
  const counts = paths.map(([path, count]) => ({ path: [...path], origin: path[0], packets: count }));
  return { standings: Standings.ofTotals({ summary: { traced: packets }, origins, paths: counts }), counts };
};

test('a false branch that leads to a true origin is doubtful, and a second true path is not', () => {
  const origins = [{ origin: 'a', packets: 100, alone: 100, supported: true }];
  const { standings, counts } = totals(100, origins, [
    ['a12v', 70],
    ['a132v', 30],
    ['a142v', 3],
  ]);
  expect(counts.map((path) => standings.toneOfPath(path))).toEqual(['sure', 'sure', 'doubtful']);
  expect(['a1', '13', '14'].map(([from, to]) => standings.toneOfLink(from, to))).toEqual(['sure', 'sure', 'doubtful']);
});

test("one packet's two origins stand alike, whatever their chances", () => {
  const origins = [true, false].map((supported, at) => ({ origin: 'ab'[at], packets: 1, alone: 0, supported }));
  const { standings } = totals(1, origins, [
    ['a1v', 1],
    ['b1v', 1],
  ]);
  expect(['a', 'b', '1'].map((node) => standings.of(node))).toEqual(['possible', 'possible', undefined]);
  expect(['a1', '1v'].map(([from, to]) => standings.toneOfLink(from, to))).toEqual(['doubtful', 'sure']);
});

test('an origin beside a gap is only possible', () => {
  const standings = Standings.ofTrace({ status: 'partial', origins: ['a'], paths: [[...'a1v'], [...'21v']] });
  expect([standings.of('a'), standings.toneOfLink('2', '1')]).toEqual(['possible', 'open']);
});
