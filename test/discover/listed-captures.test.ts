// The `captures` of a topology, which `discover` writes for the user to edit.
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { discover, loadTopology, record, trace } from '../../src/index.js';
import { parseTopology } from '../../src/topology/load.js';
import { bloomtrace, own, scratch } from '../support/environment.js';

const path = scratch();

test.each([
  ['both ends of each link', 'wild/lan', 'captures', /./],
  ['one end of each link', 'linux-routers/nat', 'by-direction', /^(r1.eth0|r2|r4)/],
  ['links on both sides of a gap', 'linux-routers/nat', 'by-direction', /^(r1|r4.eth[12])/],
  ['whole routers', 'linux-routers/plain', 'by-router', /./],
  ["a mirror's collector", 'field/mirror-geneve', 'routers', /./],
])('nameless captures of %s are traced alike with the written list', async (_, scenario, inner, kept) => {
  const [folder, out] = [path('captures'), path('net.yaml')];
  const files = readdirSync(own(scenario, inner)).filter((name) => kept.test(name));
  files.forEach((name, at) => cpSync(own(scenario, inner, name), join(folder, `capture${at + 1}.pcap`)));
  expect(bloomtrace(['discover', folder, '--out', out]).status).toBe(0);
  const written = await loadTopology(out);
  expect(written).toEqual((await discover({ captures: [folder] })).topology);
  expect(new Set(written.captures.map(({ file }) => file))).toEqual(new Set(readdirSync(folder)));

  async function tracesWith(topology) {
    const archive = path('archive');
    await record({ captures: [folder], topology, out: archive, seed: 1 });
    const { traces } = await trace({ archive, capture: own(scenario, 'victim.pcap') });
    return traces.map(({ packet, status, origins, paths }) => ({ packet, status, origins, paths }));
  }
  const found = await tracesWith(undefined);
  expect(found.some(({ paths }) => paths.some((nodes) => nodes.length > 3))).toBe(true);
  expect(await tracesWith(out)).toEqual(found);
});

test.each([
  ['a.pcap', 'a capture must be a mapping'],
  ['{at: r1}', 'file'],
  ['{file: a.pcap, on: r1}', '"on"'],
  ['{file: a.pcap, at: r9}', 'r9'],
  ['{file: a.pcap, at: "r1:eth9"}', 'eth9'],
  ['{file: a.pcap, at: {r1: eth0}}', 'takes no space'],
  ['{file: a.pcap, at: r1, direction: up}', 'direction'],
  ['{file: a.pcap, for: [r1]}', 'for needs an interface'],
  ['{file: a.pcap, across: [["r1:eth0"]]}', 'across takes pairs'],
  ['{file: a.pcap, mirror: perhaps}', 'mirror'],
])('the entry %s is refused, with its line', async (entry, words) => {
  const parsed = parseTopology(`links:\n  - ["r1:eth0", "r2:eth0"]\ncaptures:\n  - ${entry}\n`, 'net.yaml');
  await expect(parsed).rejects.toThrow(words);
  await expect(parsed).rejects.toThrow(/net\.yaml\D+4\b/);
});
