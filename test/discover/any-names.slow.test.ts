// Real networks' captures under names that say nothing, and with only one file for each link.
import { copyFileSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadTopology } from '../../src/index.js';
import { scratch } from '../support/environment.js';
import { BUSY, markedByDiscovery, WILD } from '../support/scenarios.js';

const path = scratch();
const NAMES = ['lan', 'ecmp', 'offload', 'reflect', 'drops', 'office'];

/** Keeps the first of the files that were taken on each link or LAN. */
function onePerLink({ nodes, links }, files) {
  const linkOf = new Map(
    links.flatMap((link) => {
      const lan = link.ends.map(({ node }) => nodes[node]).find(({ kind }) => kind === 'switch');
      const fileOf = ({ node, interface: at }) => `${nodes[node].name}.${nodes[node].interfaces[at].name}.pcap`;
      return link.ends.map((end) => [fileOf(end), lan ?? link]);
    }),
  );
  expect(files.filter((file) => !linkOf.has(file))).toEqual([]);
  return files.filter((file) => file === files.find((other) => linkOf.get(other) === linkOf.get(file)));
}

const CHOICES = {
  'every file': (_, files) => files,
  "each link's first file": onePerLink,
  "each link's last file": (topology, files) => onePerLink(topology, files.toReversed()),
};

describe.each(NAMES)('%s', (name) => {
  const scenario = [...WILD, ...BUSY].find((each) => each.name === name);

  test.each([
    ['every file', 'nameless'],
    ["each link's first file", 'named'],
    ["each link's first file", 'nameless'],
    ["each link's last file", 'named'],
    ["each link's last file", 'nameless'],
  ])('%s, %s, gives the true sender and routers', async (choice, naming) => {
    const files = CHOICES[choice](await loadTopology(scenario.topology), readdirSync(scenario.captures));
    const folder = path('captures');
    mkdirSync(folder);
    // 41 is a prime above the number of files, so this shuffles them, and their order says nothing either.
    const nameOf = (file, at) => (naming === 'named' ? file : `capture${(7 * at + 3) % 41}.pcap`);
    files.forEach((file, at) => copyFileSync(join(scenario.captures, file), join(folder, nameOf(file, at))));

    const traces = await markedByDiscovery(scenario, path('archive'), folder);
    expect(traces.filter(({ innocents }) => innocents.length > 0)).toEqual([]);
    // The truth repeats the routers of a loop, and a path gives each once.
    const right = traces.filter(
      ({ status, paths, truth }) => status === 'traced' && paths.join() === [...new Set(truth)].join(),
    );
    expect(right.length / Object.keys(scenario.truth).length).toBeGreaterThanOrEqual(0.98);
  });
});
