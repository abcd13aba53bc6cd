import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AttenuatedFilters } from '../../../../src/report/studies/filters/attenuated/filters.js';
import { shapeOf } from '../../../../src/report/studies/filters/kinds/bloom.js';
import { NetworkMap } from '../../../../src/topology/network-map.js';
import { meshes, topologyOf } from '../../../support/networks.js';
import { randomDigests } from './digests.js';

function hopsFrom(map, start) {
  const hops = new Map([[start, 0]]);
  for (const [node, count] of hops) {
    for (const peer of map.peers[node])
      if (!map.isHost(peer.node) && !hops.has(peer.node)) hops.set(peer.node, count + 1);
  }
  return hops;
}

test('steers by a shortest way to a packet within its depth, and nowhere for one beyond it', async () => {
  await fc.assert(
    fc.asyncProperty(meshes, fc.integer({ min: 1, max: 4 }), async ({ shape }, depth) => {
      const map = new NetworkMap(await topologyOf(shape));
      const routers = [...map.peers.keys()].filter((node) => !map.isHost(node));
      const entered = new Map(routers.map((router) => [router, [...randomDigests(1, router)]]));
      const filters = new AttenuatedFilters(map, entered, shapeOf(4096, 6), depth);
      for (const [entry, [low, high]] of entered) {
        for (const [router, hops] of hopsFrom(map, entry)) {
          if (router === entry) continue;
          const visited = [...filters.steer(router, low, high, depth)];
          expect([visited.length, visited.at(-1)]).toEqual(hops <= depth ? [hops, entry] : [0, undefined]);
        }
      }
    }),
    { seed: 1, numRuns: 60 },
  );
});
