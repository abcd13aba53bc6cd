import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { record, trace } from '../../src/index.js';
import { parseTopology } from '../../src/topology/load.js';
import { editFolder } from '../support/captures.js';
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

test('so is a host that was renamed everywhere but in its link', async () => {
  expect((await recorded(TEXT.replace('  h1:', '  alice:'))).warnings).toContainEqual(
    expect.stringContaining('alice is on no link'),
  );
});

const WITHOUT_MACS = TEXT.replace(/mac: "[^"]*", /g, '');

test.each([
  [
    'two hosts',
    (text) => text.replace(/"h([12]):eth0"/g, (_, host) => `"h${3 - host}:eth0"`),
    /r4:eth1 show h1 .* links it to h2/,
  ],
  [
    'a host and a router',
    (text) => text.replace(/"r2:eth([12])"/g, (_, port) => `"r2:eth${3 - port}"`),
    /r2:eth1 show the same frames as r3:eth0.* links it to h3/,
  ],
])('with no MAC addresses, %s on each other’s ports are noticed, and nobody is blamed', async (_, edit, words) => {
  expect((await recorded(WITHOUT_MACS)).warnings).toEqual([]);
  const { out, warnings } = await recorded(edit(WITHOUT_MACS));
  expect(warnings).toContainEqual(expect.stringMatching(words));
  const truth = JSON.parse(readFileSync(sample('truth.json'), 'utf8'));
  const { traces } = await trace({ archive: out, capture: sample('victim.pcap') });
  expect(
    traces.filter(({ packet, origins }) => truth[packet] && origins.some((name) => name !== truth[packet][0])),
  ).toEqual([]);
  expect(traces[44].reasons).toMatchObject([{ rule: 'wrong-link' }]);
});

test.each([
  ['r3', /^r3/, (text, cure) => text.replace('  r3:\n', `$&    ${cure}\n`)],
  ['r4:eth1', /^r4.eth1/, (text, cure) => text.replace(/( {2}r4:\n.*?eth1: \{)/s, `$1${cure}, `)],
])('a wrong clock at %s is reported with a cure that works', async (place, files, mend) => {
  const folder = await editFolder(sample('routers'), path(), (name, frames) => ({
    [name]: frames.map(([timeUs, bytes]) => [timeUs + (files.test(name) ? 37e6 : 0), bytes]),
  }));
  const { warnings } = await recorded(TEXT, [folder]);
  expect(warnings).toEqual([expect.stringContaining(`the clock of ${place} is 37 s ahead`)]);
  const mended = await recorded(mend(TEXT, /"(clockOffset: .*?)"/.exec(warnings[0])[1]), [folder]);
  const { traces } = await trace({ archive: mended.out, capture: sample('victim.pcap'), packets: 45 });
  expect([mended.warnings, traces[0].origins]).toEqual([[], ['h1']]);
});
