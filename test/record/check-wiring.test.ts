import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { record, trace } from '../../src/index.js';
import { parseTopology } from '../../src/topology/load.js';
import { ROOT, scratch } from '../support/environment.js';

const path = scratch();
const sample = (name) => join(ROOT, 'captures/linux-nat', name);
const TEXT = readFileSync(sample('topology.yaml'), 'utf8');
const LINKS = TEXT.slice(TEXT.indexOf('links:'));

async function recorded(text, captures = [sample('routers')]) {
  const out = path('archive');
  return { out, ...(await record({ captures, topology: await parseTopology(text, 'net.yaml'), out })) };
}

test('two hosts on each other’s ports are noticed by their MAC addresses', async () => {
  expect((await recorded(TEXT)).warnings).toEqual([]);
  const { warnings } = await recorded(TEXT.replace(/"h([12]):eth0"/g, (_, host) => `"h${3 - host}:eth0"`));
  expect(warnings).toContainEqual(
    expect.stringMatching(/r4.eth1.in.pcap: .* of h1:eth0, but .* links r4:eth1 to h2:eth0/),
  );
});

test('so is a capture that is bound the wrong way round', async () => {
  const { warnings } = await recorded(TEXT, [`r1:eth0:in=${sample('routers/r1.eth0.out.pcap')}`]);
  expect(warnings).toEqual([expect.stringContaining('most frames went the other way')]);
});

test('hosts that were not declared are pointed out', async () => {
  expect((await recorded(LINKS)).warnings).toEqual([expect.stringMatching(/victim.*h1.*"kind: host"/)]);
});

test('hop times rise along the path when every edge router had to be asked', async () => {
  const hosts = ['victim', 'h1', 'h2', 'h3'].map((name) => `${name}: {kind: host}`);
  const { out } = await recorded(`nodes: {${hosts.join(', ')}}\n${LINKS}`);
  const [{ hops }] = (await trace({ archive: out, capture: sample('victim.pcap'), packets: 45 })).traces;
  const times = hops.map(({ time }) => time);
  expect(times).toHaveLength(5);
  expect(times).toEqual([...new Set(times)].sort());
});
