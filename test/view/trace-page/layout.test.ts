import { expect, test } from 'vitest';
import { layOut } from '../../../src/view/trace-page/layout.js';

const star = Array.from({ length: 40 }, (_, leaf) => [0, leaf + 1]);
const clique = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((from) => Array.from({ length: from }, (_, to) => [to, from]));

test.each([
  ['one node', 1, []],
  ['two nodes', 2, [[0, 1]]],
  [
    'islands',
    7,
    [
      [0, 1],
      [1, 2],
      [3, 4],
    ],
  ],
  ['a star', 41, star],
  ['a clique', 8, clique],
])('%s: every node has a place of its own, the same each time', async (_, count, links) => {
  const network = { nodes: new Array(count).fill({}), links };
  const points = await layOut(network, undefined);
  expect(points.filter(({ x, y }) => Number.isFinite(x + y))).toHaveLength(count);
  const distances = points.flatMap((a, at) => points.slice(at + 1).map((b) => Math.hypot(a.x - b.x, a.y - b.y)));
  expect(Math.min(...distances)).toBeGreaterThan(0.3);
  expect(await layOut(network, undefined)).toEqual(points);
});

test('a path runs from left to right', async () => {
  const network = {
    nodes: new Array(4).fill({}),
    links: [
      [0, 1],
      [1, 2],
      [2, 3],
    ],
  };
  for (const [from, to] of [
    [0, 3],
    [3, 0],
  ]) {
    const points = await layOut(network, [from, to]);
    expect(points[to].x - points[from].x).toBeGreaterThan(1.5);
  }
});
