import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { InputError } from '../../src/io/errors.js';
import { Random } from '../../src/random/random.js';
import { loadTopology, parseTopology } from '../../src/topology/load.js';
import { summarizeTopology } from '../../src/topology/summary.js';
import { noShared, own, scratch, shared } from '../support/environment.js';
import { sample, SAMPLES } from './support.js';

const newPath = scratch();

describe('published networks', () => {
  test.skipIf(noShared).each([
    ['Abilene.graphml', 11, 14],
    ['Geant2012.gml', 40, 61],
    ['Cogentco.graphml', 197, 245],
    ['Kdl.gml', 754, 899],
    ['geant.json', 22, 36],
    ['world.gml', 3815, 5189],
  ])('%s has %i routers and %i links', async (name, routers, links) => {
    const topology = await loadTopology(shared('public/topologies', name));
    expect(summarizeTopology(topology)).toMatchObject({ routers, links, hosts: routers, hostLinks: routers });
  });

  test.each([
    ['plain', { routers: 7, links: 9, hosts: 5 }],
    ['nat', { routers: 4, natRouters: 1 }],
    ['vxlan', { routers: 4, tunnels: 1 }],
  ])('the Linux scenario %s', async (name, counts) => {
    expect(summarizeTopology(await loadTopology(own('linux-routers', name, 'topology.yaml')))).toMatchObject(counts);
  });
});

test('a file wins over a built-in name, and a folder does not', async () => {
  const [folder, before] = [newPath(), process.cwd()];
  mkdirSync(`${folder}/campus`, { recursive: true });
  writeFileSync(`${folder}/classroom`, 'links: [[a, b]]');
  process.chdir(folder);
  onTestFinished(() => process.chdir(before));
  expect(summarizeTopology(await loadTopology('classroom')).routers).toBe(2);
  expect(summarizeTopology(await loadTopology('campus')).routers).toBe(12);
  await expect(loadTopology('clasroom')).rejects.toThrow(/no file and no built-in network.*classroom, campus/);
  await expect(loadTopology(folder)).rejects.toThrow('it is a folder');
});

const laughs = Array.from({ length: 12 }, (_, at) => `a${at + 1}: &a${at + 1} [${`*a${at}, `.repeat(9)}]`);

test.each([
  ['nothing', '# only a comment\n', 'the file is empty'],
  ['prose', 'r1,r2\nr2,r3\n', 'this is not a topology'],
  ['no links', 'name: a', 'needs "links"'],
  ['no router', 'nodes: {a: {kind: host}}\nlinks: []', 'no router'],
  ['deep YAML', `links: ${'['.repeat(100_000)}`, 'levels of nesting'],
  ['deep block YAML', '- '.repeat(100_000), 'levels of nesting'],
  ['deep JSON', '{"a":'.repeat(100_000), 'levels of nesting'],
  ['deep GML', 'graph [ '.repeat(100_000), 'levels of nesting'],
  ['deep XML', `<graphml>${'<a>'.repeat(1000)}${'</a>'.repeat(1000)}</graphml>`, /nest/i],
  ['too many YAML tokens', `links:\n${'  - [a, b]\n'.repeat(400_000)}`, 'limit of 4,000,000 YAML tokens'],
  ['too many XML tags', '<a/>'.repeat(1_000_001), 'limit of 1,000,000 XML tags'],
  ['a no-break space', 'name:\u00a0a\nlinks: []', 'no-break space'],
  ['multiplying aliases', `a0: &a0 x\n${laughs.join('\n')}`, 'limit of 4,000,000 values'],
  ['an alias of itself', 'links: &a [*a]', 'has no complete &a'],
  ['XML entities', '<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', 'entities are not read'],
  ['too many nodes', JSON.stringify({ nodes: [...Array(100_001).keys()], links: [] }), 'limit of 100,000 nodes'],
])('refuses %s', async (_, text, cause) => {
  await expect(parseTopology(text, 'net')).rejects.toThrow(cause);
});

test.each(SAMPLES)('a damaged %s loads, or is refused with a line', async (name) => {
  const random = new Random('damage', name);
  const whole = readFileSync(sample(name), 'utf8');
  const scraps = [...'[]{}<>"\'&*!#:,-?|%\\\n\t 0', '', '', 'null', '__proto__', '1e999', '<<: ', '<![CDATA[', '<!--'];
  const outcomes = new Set();
  for (let run = 0; run < 400; run++) {
    let text = whole;
    for (let edits = random.between(1, 3); edits > 0; edits--) {
      const [at, from] = [random.below(text.length), random.below(text.length)];
      const scrap = random.below(4) === 0 ? text.slice(from, from + 30) : random.pick(scraps);
      text = text.slice(0, at) + scrap + text.slice(at + random.pick([0, 1, 1, 5, 40]));
    }
    const fault = await parseTopology(text, 'net').then(
      () => undefined,
      (error) => error,
    );
    outcomes.add(
      fault === undefined
        ? 'loaded'
        : fault instanceof InputError && /^net:\d+: /.test(fault.message)
          ? 'refused'
          : fault,
    );
  }
  expect(outcomes).toEqual(new Set(['loaded', 'refused']));
});
