import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seriesCount } from '../../src/archive/series.js';
import { keyOf, layoutOf } from '../../src/digest/key.js';
import { nameOfAsked } from '../../src/evidence/check-v2.js';
import { judged } from '../../src/evidence/judging.js';
import { record, trace, verify } from '../../src/index.js';
import { Random } from '../../src/random/random.js';
import { noRecord } from '../../src/router/query.js';
import { NetworkMap } from '../../src/topology/network-map.js';
import { describeFinding } from '../../src/trace/explain/describe.js';
import { Coordinator } from '../../src/trace/search/coordinator.js';
import { own, scratch } from '../support/environment.js';
import { meshes, packet, START_US, topologyOf } from '../support/networks.js';

const path = scratch();
const KEYS = [0, 1, 2].map((at) =>
  keyOf(layoutOf(packet(`10.0.${at}.1`, '10.0.0.1', { protocol: 'tcp', payload: new Uint8Array(900 * at) })), 40),
);
const withoutLog = (described) => ({ ...described, log: undefined, queries: undefined, notes: undefined });

/** Any answer at all, however unlikely, so that the verdict's rare turns are taken too. */
function anyAnswer(node, random) {
  if (random.below(10) === 0) return noRecord(random.pick(['not-watched', 'no-answer']));
  const someSeries = (odds) => [...Array(seriesCount(node)).keys()].filter(() => random.below(odds) === 0);
  const sightings = someSeries(4).map((series) => ({
    ...{ series, label: series === 0 ? random.pick([1, 2, 5, 17]) : 0, habits: random.pick([0, 1, 5]) },
    ...{ falsePositiveChance: random.pick([1e-9, 1e-4, 0.1]), startUs: START_US, endUs: START_US },
  }));
  const transforms = KEYS.filter(() => random.below(25) === 0).map((key) => ({
    ...{ kind: 'rewrite', key: key.slice(), ambiguous: random.below(3) === 0 },
  }));
  const unwatched = someSeries(20);
  return {
    ...{ verdict: sightings.length + transforms.length > 0 ? 'yes' : 'no', sightings, transforms, unwatched },
    silence: unwatched.length > 0 ? 'not-watched' : undefined,
    account: random.pick([undefined, { habits: 1 }, { habits: 5, stranded: 1, passedOn: 1 }]),
  };
}

test("judging shuffled answers gives the coordinator's verdict, and needs every one of them", async () => {
  await fc.assert(
    fc.asyncProperty(meshes, fc.nat(), async ({ shape }, seed) => {
      const [map, random] = [new NetworkMap(await topologyOf(shape)), new Random(seed)];
      const given = new Map();
      const ask = async (router, _, queries) =>
        queries.map((query) => {
          const name = nameOfAsked({ router, ...query });
          if (!given.has(name)) given.set(name, anyAnswer(map.topology.nodes[router], random));
          return given.get(name);
        });
      const request = {
        ...{ key: random.pick(KEYS), timeUs: START_US, skewUs: 500_000, start: random.below(map.peers.length + 1) - 1 },
        ...{ isHeld: random.below(2) === 0, lossless: random.below(4) === 0 },
      };
      const [finding] = await new Coordinator(map, { ask }).trace([request]);
      const judgeOn = (listed) =>
        judged(map, request, (asked) => {
          const [, answer] = listed.find(([name]) => name === nameOfAsked(asked)) ?? [];
          if (!answer) throw new Error('left out');
          return answer;
        });
      const listed = random.shuffled([...given]);
      expect(withoutLog(judgeOn(listed).trace)).toEqual(withoutLog(describeFinding(map, finding)));
      expect(() => judgeOn(listed.slice(1))).toThrow('left out');
    }),
    { numRuns: 200, seed: 1 },
  );
});

test.each(['lossy', 'lan', 'offload', 'scrub'])('wild/%s verifies to what trace said', async (name) => {
  const [archive, evidence, capture] = [path('archive'), path('evidence.json'), own('wild', name, 'victim.pcap')];
  const folder = own('wild', name);
  await record({
    captures: [join(folder, 'captures')],
    topology: join(folder, 'topology.yaml'),
    out: archive,
    seed: 1,
  });
  const { traces } = await trace({ archive, capture, from: 'victim', packets: '91-190', evidence });
  const verified = (await verify({ path: evidence, capture })).traces;
  expect(verified.length).toBeGreaterThan(90);
  for (const { packet, assumptions, notes, ...rest } of verified) {
    const { status, origins, candidates, reasons, paths, hops, gaps, ...traced } = traces[packet - 91];
    expect(rest).toMatchObject({ status, origins, candidates, reasons, paths, hops, gaps });
    if (paths.length > 0)
      expect(notes.slice(assumptions.length)).toEqual(
        traced.notes.filter((note) => !/--clock-offset|only a reflector/.test(note)),
      );
  }
});
