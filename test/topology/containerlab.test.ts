import { expect, test } from 'vitest';
import { loadTopology, parseTopology } from '../../src/topology/load.js';
import { namesOf, sample, wiring } from './support.js';

const lab = await loadTopology(sample('lab.clab.yml'));
const nodeNamed = (name) => lab.nodes.find((node) => node.name === name);

test('tells hosts from routers by label, kind, image, links and name', () => {
  expect(namesOf(lab, 'router')).toEqual(['spine', 'stub', 'firewall', 'probe']);
  expect(namesOf(lab, 'switch')).toEqual(['switch']);
  expect(namesOf(lab, 'host')).toEqual(['client', 'café']);
  expect(['switch', 'spine'].map((name) => nodeNamed(name).records)).toEqual([false, true]);
});

test('reads both link forms, and leaves ends outside the lab unlinked', () => {
  expect(wiring(lab)).toHaveLength(7);
  expect(wiring(lab).slice(0, 2)).toEqual(['spine:e1-1 stub:eth1', 'spine:e1-2 firewall:eth1']);
  expect(lab.links.slice(0, 2).map((link) => link.mtu)).toEqual([undefined, 9000]);
  expect(nodeNamed('spine').interfaces[1]).toEqual({
    name: 'e1-2',
    mac: '02:00:00:00:00:aa',
    addresses: ['2001:db8::1/64'],
  });
  expect(nodeNamed('stub').interfaces).toEqual([
    { name: 'eth1', addresses: ['10.1.0.2/30'] },
    { name: 'eth2', addresses: [] },
  ]);
  expect(nodeNamed('client').interfaces[0].addresses).toEqual(['10.0.0.2/24']);
});

const pair = (far) =>
  `topology:\n  nodes: {one: {kind: linux}, two: {kind: linux}}\n  links: [{endpoints: [one:e, ${far}]}]`;

test('a lab of plain containers is all routers', async () => {
  expect(namesOf(await parseTopology(pair('two:e'), 'a.clab.yml'), 'router')).toEqual(['one', 'two']);
});

test('an unknown node is a fault', async () => {
  await expect(parseTopology(pair('tow:e'), 'a.clab.yml')).rejects.toThrow(
    'a.clab.yml:3: unknown node "tow"; did you mean "two"?',
  );
});
