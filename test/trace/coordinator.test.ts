import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Random } from '../../src/random/random.js';
import { loadTopology } from '../../src/topology/load.js';
import { meshes, packet, simulate, topologyOf, trafficFor } from '../support/networks.js';

const recordings = fc.record({
  pageUs: fc.constantFrom(1000, 100_000, 1_000_000, 7_000_000),
  skewUs: fc.constantFrom(0, 1000, 500_000),
  digestBytes: fc.constantFrom(28, 40, 128),
});
const forAll = (numRuns, check) =>
  fc.assert(
    fc.asyncProperty(meshes, recordings, fc.nat(), (mesh, recording, seed) => check(mesh, recording, new Random(seed))),
    { seed: 1, numRuns },
  );

describe('on random meshes, traffic, page lengths and delays', () => {
  test('exact sets give exactly the truth', () =>
    forAll(150, async ({ routers, shape }, recording, random) => {
      const { traces, truth } = await simulate(await topologyOf(shape), trafficFor(routers, random, 40), recording);
      expect(truth).toHaveLength(40);
      expect(traces.map(({ status, paths }) => [status, paths])).toEqual(truth.map((path) => ['traced', [path]]));
    }));

  test('filters never lose the true path, even when they are far too small', () =>
    forAll(150, async ({ routers, shape }, recording, random) => {
      const filters = random.pick([{}, { bits: 32, hashes: 2 }, { bits: 16, hashes: 1 }]);
      const sends = trafficFor(routers, random, 40);
      const { traces, truth } = await simulate(await topologyOf(shape), sends, {
        ...recording,
        ...filters,
        exact: false,
      });
      truth.forEach((path, at) => expect(traces[at].paths).toContainEqual(path));
    }));

  test('clocks that are off by no more than the skew lose nothing', () =>
    forAll(60, async ({ routers, shape }, recording, random) => {
      const topology = await topologyOf(shape);
      const clockErrorsUs = new Map(
        topology.nodes.map((_, node) => [node, random.pick([-1, 0, 1]) * recording.skewUs]),
      );
      const { traces, truth } = await simulate(topology, trafficFor(routers, random, 30), {
        ...recording,
        simulation: { clockErrorsUs },
      });
      expect(traces.map((trace) => trace.paths)).toEqual(truth.map((path) => [path]));
    }));

  test('routers that do not record never cause a wrong origin, and hide only what enters at them', () =>
    forAll(300, async ({ routers, shape }, recording, random) => {
      const silent = Array.from({ length: routers }, (_, at) => `r${at}`).filter(() => random.below(2) === 0);
      const nodes = { ...shape.nodes, ...Object.fromEntries(silent.map((name) => [name, { records: false }])) };
      // Across a gap the route, and so the time, is a guess; the skew has to cover it.
      const options = { ...recording, skewUs: 20_000_000 };
      const { traces, truth } = await simulate(
        await topologyOf({ ...shape, nodes }),
        trafficFor(routers, random, 30),
        options,
      );
      truth.forEach((path, at) => {
        const isHidden = silent.includes(path.find((name) => name.startsWith('r')));
        expect(traces[at].origins).toEqual(isHidden ? [] : [path[0]]);
        expect(traces[at].status === 'traced').toBe(!isHidden);
        const recording = path.filter((name) => name.startsWith('r') && !silent.includes(name));
        expect(traces[at].paths.flat()).toEqual(expect.arrayContaining(recording));
        const crossesGap = path.some((name) => silent.includes(name));
        if (traces[at].paths.length > 0) expect(traces[at].gaps.length > 0).toBe(crossesGap);
      });
    }));

  test('NAT, fragmentation and tunnels are undone, also one after another', async () => {
    const seen = new Set();
    await forAll(200, async ({ routers, shape }, recording, random) => {
      const name = () => `r${random.below(routers)}`;
      const nodes = { ...shape.nodes, [name()]: { nat: { outside: 'eth0' } }, [name()]: { nat: { outside: 'eth0' } } };
      const links = shape.links.map((link) => ({ ...link, mtu: random.pick([undefined, undefined, 1280, 576, 300]) }));
      const tunnels = [
        [name(), name()],
        [name(), name()],
      ]
        .filter(([near, far], at, all) => near !== far && !(at > 0 && all[0].includes(near) && all[0].includes(far)))
        .map((between) => ({ kind: random.pick(['vxlan', 'gre', 'ipip', 'geneve', 'gtp']), between }));
      const sends = trafficFor(routers, random, 20, () => ({ payload: new Uint8Array(random.pick([0, 100, 1400])) }));
      const { traces, truth, tally } = await simulate(await topologyOf({ nodes, links, tunnels }), sends, recording);
      expect(traces.map(({ status, paths }) => [status, paths])).toEqual(truth.map((path) => ['traced', [path]]));
      expect(Object.values(tally.dropped).reduce((sum, count) => sum + count, tally.delivered)).toBe(
        20 + tally.generated,
      );
      for (const trace of traces) seen.add([...new Set(trace.transforms.map((step) => step.kind))].sort().join());
    });
    expect(seen).toContain('decapsulate,encapsulate,fragment,source-nat');
  });
});

describe('in the classroom', async () => {
  const classroom = await loadTopology('classroom');
  const forged = packet('203.0.113.9', '192.0.2.10');

  test('identical packets from two places give two origins', async () => {
    const { traces } = await simulate(classroom, [
      [forged, 0, 'h1'],
      [forged, 10, 'h4'],
    ]);
    expect(traces[0].origins.toSorted()).toEqual(['h1', 'h4']);
  });

  test('an identical packet outside the window is not blamed', async () => {
    const { traces } = await simulate(classroom, [
      [forged, 0, 'h1'],
      [forged, 3_000_000, 'h4'],
    ]);
    expect(traces.map((trace) => trace.origins)).toEqual([['h1'], ['h4']]);
  });

  test('filters that say yes to everything end with "already asked", and admit it', async () => {
    const hosts = ['h1', 'h2', 'h3', 'h4', 'victim'];
    const noise = Array.from({ length: 4000 }, (_, at) => [
      packet('203.0.113.9', `198.51.100.${at % 200}`, { id: at }),
      0,
      hosts[at % 5],
    ]);
    const { traces } = await simulate(classroom, [[forged, 0, 'h1'], ...noise], { exact: false, bits: 8, hashes: 1 });
    expect(traces[0].log.map((query) => query.answer)).toContain('already-asked');
    expect(new Set(traces[0].log.map((query) => query.number))).toEqual(new Set([1]));
    expect(traces[0].queries).toBeLessThan(15);
    expect(traces[0].falsePositiveChances.every((chance) => chance === 1)).toBe(true);
  });

  test('the source address plays no part in the path', async () => {
    const { traces } = await simulate(classroom, [[packet('100.64.4.10', '192.0.2.10'), 0, 'h1']]);
    expect(traces[0]).toMatchObject({ paths: [['h1', 'r2', 'r1', 'victim']], sourceOwner: 'h4', forged: true });
  });
});
