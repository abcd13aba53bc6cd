import { expect, test } from 'vitest';
import { networkPicture } from '../../src/lab/network-picture.js';
import { TopologyBuilder } from '../../src/topology/builder.js';
import { scratch } from '../support/environment.js';
import { filesIn, lab } from './support.js';

const path = scratch();
const LINKS = ['r1 r2', 'r2 r3', 'r3 r1', 'h1 r1', 'h2 r1', 'h3 r3'].map((link) => link.split(' '));

function topologyOf(links) {
  const builder = new TopologyBuilder();
  const endAt = (name) =>
    builder.newEnd(builder.find(name) ?? builder.addNode(name, name[0] === 'h' ? 'host' : 'router'));
  for (const [near, far] of links) builder.addLink(endAt(near), endAt(far));
  return builder.finish('lab');
}

test('only names, kinds and links show: not their order, nor which routers record', async () => {
  const other = topologyOf(LINKS.map((link) => link.toReversed()).reverse());
  other.nodes[0].records = false;
  expect(await networkPicture(other)).toEqual(await networkPicture(topologyOf(LINKS)));
});

test('names stay text, and long ones do not overlap', async () => {
  const topology = topologyOf(LINKS);
  for (const node of topology.nodes) node.name += '<script>a-very-long-name-indeed';
  const { svg } = await networkPicture(topology);
  expect(svg).not.toContain('<script');
  const boxes = [...svg.matchAll(/<rect x="(\S+)" y="(\S+)" width="(\S+)" height="22"/g)].map((box) =>
    box.slice(1).map(Number),
  );
  expect(boxes).toHaveLength(6);
  for (const box of boxes) {
    const [left, top, width] = box;
    expect(boxes.filter(([x, y]) => Math.abs(x - left) < width && Math.abs(y - top) < 22)).toEqual([box]);
  }
});

test('the caption says when nodes are left out', async () => {
  const hosts = Array.from({ length: 70 }, (_, at) => [`h-${at}`, 'r2']);
  expect((await networkPicture(topologyOf([...LINKS, ...hosts]))).caption).toContain('Only 3 of its 76 nodes');
});

test.each([
  ['masks', true],
  ['reflection', false],
  ['nat', false],
])('the handout of %s has a picture: %s', (name, has) => {
  const files = filesIn(lab('new', name, '--practice', '--out', path('practice')).out);
  expect([
    'network.svg' in files,
    files['handout.md'].includes('(network.svg)'),
    files['handout.html'].includes('<svg'),
  ]).toEqual([has, has, has]);
});
