import { expect, test } from 'vitest';
import { report } from '../../dist/index.js';
import { measure } from '../../src/report/engine/measure.js';
import { generate } from '../../src/simulate/traffic/generate.js';
import { loadTopology } from '../../src/topology/load.js';
import { noShared, scratch, shared } from '../support/environment.js';

const path = scratch();
const setsOf = (items, size) =>
  size === 0 ? [[]] : items.flatMap((item, at) => setsOf(items.slice(at + 1), size - 1).map((rest) => [item, ...rest]));

// The traffic is uneven, since with the report's own every five routers of Abilene would name as many.
test.skipIf(noShared)(
  'on Abilene, five routers are within 2 % of the best of all sets',
  { timeout: 600_000 },
  async () => {
    const [file, capture] = [shared('public/topologies/Abilene.graphml'), path('traffic.pcap')];
    const topology = await loadTopology(file);
    await generate({ kind: 'background', packets: 500, topology, out: capture });
    const { reports } = await report({
      name: 'placement',
      topology: file,
      capture,
      sweeps: { recorders: [5] },
      quick: true,
      out: path('out'),
    });
    const [chosen] = reports[0].sections[0].tables[0].rows;

    const routers = topology.nodes.flatMap(({ name, kind }) => (kind === 'router' ? name : []));
    const experiment = { captures: [capture], topology, seed: '1', sampleShare: 1 };
    const shares = [];
    for (const recorders of setsOf(routers, 5))
      shares.push((await measure({ experiment, setting: { recorders }, folder: path('set') })).named.value);
    expect(shares).toHaveLength(462);
    expect(Math.min(...shares)).toBeLessThan(0.8 * chosen.named.value);
    expect(chosen.named.value).toBeGreaterThanOrEqual(0.98 * Math.max(...shares));
  },
);
