import { expect, test } from 'vitest';
import { MAX_SAMPLES, Sampler } from '../../../src/view/trace-page/samples.js';
import { loadTopology } from '../../../src/topology/load.js';
import { NetworkMap } from '../../../src/topology/network-map.js';

const map = new NetworkMap(await loadTopology('line:500'));

/** Each packet is the nodes of its path, or a status without one. */
function sample(packets) {
  const sampler = new Sampler(map);
  let described = 0;
  packets.forEach((nodes, at) => {
    const status = typeof nodes === 'string' ? nodes : 'traced';
    const routes = status === 'traced' ? [{ nodes, edges: [], last: { key: new Uint8Array(40), router: 0 } }] : [];
    const trace = { packet: at + 1, status, origins: routes.map(() => `n${nodes[0]}`) };
    sampler.add(
      { subject: {}, finding: { status, routes, candidates: [], walk: { visits: [], request: {} }, search: {} } },
      () => (described++, trace),
    );
  });
  return { samples: sampler.samples().map(({ trace, packets }) => ({ ...trace, packets })), described };
}
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

test('a few packets are all shown, alike or not', () => {
  expect(sample(times(3, () => [1, 0])).samples.map(({ packet }) => packet)).toEqual([1, 2, 3]);
});

test('a flood costs one description for each path', () => {
  const { samples, described } = sample(times(9000, (at) => [at % 3 ? 1 : 2, 0]));
  expect(samples.map(({ origins, packets }) => [origins[0], packets])).toEqual([
    ['n1', 6000],
    ['n2', 3000],
  ]);
  expect(described).toBeLessThan(20);
});

test('past the limit it keeps every status and origin, and a flood that comes late', () => {
  const crowd = times(1200, (at) => [1, at % 400, 0]);
  const { samples } = sample(['not-seen', [2, 0], ...crowd, ...times(500, () => [1, 399, 0])]);
  expect(samples).toHaveLength(MAX_SAMPLES);
  expect(samples[0].packets).toBe(503);
  expect(samples.map(({ packet }) => packet)).toEqual(expect.arrayContaining([1, 2]));
});
