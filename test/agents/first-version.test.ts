// The sample holds messages that the release which spoke version 1 wrote. It is never made again.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { forFirstVersion } from '../../src/agents/first-version.js';
import { FollowedArchive } from '../../src/agents/followed-archive.js';
import { decodeReply, decodeRequest, encodeReply, encodeRequest } from '../../src/agents/messages.js';
import { replyTo } from '../../src/agents/replies.js';
import { Habit, Trait } from '../../src/archive/accounts.js';
import { Archive } from '../../src/archive/archive.js';
import { networkId } from '../../src/archive/manifest.js';
import { ANY_INTERFACE, LOCAL_SERIES, seriesCount, seriesName, seriesOf } from '../../src/archive/series.js';
import { Direction } from '../../src/capture/batch.js';
import { keyOf, layoutOf } from '../../src/digest/key.js';
import { record } from '../../src/index.js';
import { nodeIndex } from '../../src/topology/lookup.js';
import { NetworkMap } from '../../src/topology/network-map.js';
import { archiveSource } from '../../src/trace/source.js';
import { traceCapture } from '../../src/trace/trace-capture.js';
import { ROOT, scratch } from '../support/environment.js';
import { packet, topologyOf } from '../support/networks.js';

const path = scratch();
const [OLD_ARCHIVE, SAMPLE] = ['test/archive/samples/v1/recorded', 'captures/linux-nat'].map((each) =>
  join(ROOT, each),
);
const exchanges = readFileSync(join(import.meta.dirname, 'samples/v1/exchanges.jsonl'), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

async function replyFrom(folder, { router, request }) {
  const { topology, settings } = Archive.open(folder).manifest;
  const archive = new FollowedArchive(folder, { router, network: networkId(topology), ...settings });
  const decoded = decodeRequest(Buffer.from(request));
  return encodeReply(await replyTo(decoded, await archive.latest()), decoded.upTo).toString();
}

test('an old coordinator gets the very replies that an old agent gave', async () => {
  for (const exchange of exchanges) expect(await replyFrom(OLD_ARCHIVE, exchange)).toBe(exchange.reply);
});

test('it is not sent records that it cannot read', async () => {
  const out = path('archive');
  await record({ captures: [join(SAMPLE, 'routers')], topology: join(SAMPLE, 'topology.yaml'), out });
  expect(JSON.parse(await replyFrom(out, exchanges.at(-1)))).toMatchObject({ version: 1, refused: 'version' });
});

test("a coordinator asks in the old form, and traces on old agents' replies", async () => {
  const source = await archiveSource(Archive.open(OLD_ARCHIVE));
  const waiting = [...exchanges];
  async function ask(router, _, queries) {
    const { request, reply } = waiting.shift();
    const { version, ...old } = JSON.parse(request);
    expect(JSON.parse(encodeRequest({ ...old, upTo: 2, queries }))).toEqual({ version, ...old, upTo: 2 });
    return decodeReply(Buffer.from(reply), seriesCount(source.topology.nodes[router]), queries).answers;
  }
  const { traces } = await traceCapture(
    { ...source, routers: { ask } },
    { capture: join(SAMPLE, 'victim.pcap'), packets: 45 },
  );
  expect(traces[0].paths).toEqual([['h1', 'r4', 'r3', 'r2', 'r1', 'victim']]);
});

test('a forward trace asks old agents in a form that they take, and follows none of their rewrites', () => {
  const { router, request, reply } = exchanges.find((each) => each.reply.includes('"rewrite"'));
  const backward = decodeRequest(Buffer.from(request));
  const queries = backward.queries.map((query) => ({ ...query, elapsedUs: -3000, isForward: true }));
  const [[, , timeUs, elapsedUs]] = JSON.parse(encodeRequest({ ...backward, queries })).queries;
  expect([timeUs - elapsedUs, elapsedUs]).toEqual([queries[0].timeUs + 3000, 3000]);
  const { topology } = Archive.open(OLD_ARCHIVE).manifest;
  const series = seriesCount(topology.nodes[nodeIndex(topology, router)]);
  const transformsFor = (asked) => decodeReply(Buffer.from(reply), series, asked).answers[0].transforms;
  expect([transformsFor(backward.queries).length, transformsFor(queries).length]).toEqual([1, 0]);
});

const host = (mac) => ({ kind: 'host', interfaces: { eth0: { mac } } });
const topology = await topologyOf({
  nodes: {
    a: host('02:00:00:00:00:0a'),
    b: host('02:00:00:00:00:0b'),
    far: { kind: 'host' },
    r: { prefixes: ['198.51.100.1/32'] },
  },
  links: [
    ['a:eth0', 'r:a'],
    ['b:eth0', 'r:b'],
    ['far', 'r:far'],
  ],
});
const router = nodeIndex(topology, 'r');
const [A_IN, ANY_IN, OUT] = [
  seriesOf(0, Direction.in),
  seriesOf(ANY_INTERFACE, Direction.in),
  seriesOf(2, Direction.out),
];
const [MAC_A, MAC_B] = [0x02000000000a, 0x02000000000b];
const keyFrom = (source) => keyOf(layoutOf(packet(source, '192.0.2.1')), 40);

/** What is said of a packet that left towards `far`, and had these other sightings. */
function told(seen, more = {}) {
  const sightings = [...seen, [OUT, 0]].map(([series, label]) => ({
    ...{ series, label, habits: Habit.countsDown, falsePositiveChance: 1e-9, startUs: 1, endUs: 2 },
  }));
  const answer = { verdict: 'yes', sightings, transforms: [], unwatched: [], account: { habits: 1 }, ...more };
  const query = { number: 1, key: keyFrom('198.51.100.1'), timeUs: 1, elapsedUs: 0, skewUs: 1 };
  const said = forFirstVersion({ map: new NetworkMap(topology), router, lossless: false }, query, answer);
  const names = (series) => series.map((each) => seriesName(topology.nodes[router], each));
  return { ...said, seen: names(said.sightings.map(({ series }) => series)), blind: names(said.unwatched) };
}

test("a router's own packet is reported only if the rules would name the router", () => {
  const own = [[LOCAL_SERIES, Trait.unarrived]];
  expect(told(own).seen).toEqual(['local', 'far out']);
  expect(told(own, { account: { habits: 1, stranded: 1 } })).toMatchObject({ seen: ['far out'], blind: [] });
});

test('an arrival leads to its sender, or is a gap', () => {
  expect(
    told([
      [A_IN, MAC_A],
      [ANY_IN, MAC_A],
    ]).seen,
  ).toEqual(['a in', 'far out']);
  expect(told([[ANY_IN, MAC_B]]).seen).toEqual(['b in', 'far out']);
  // A host that is alone on its port is the sender under any unlisted address. Another node's puts the topology in doubt.
  expect(told([[A_IN, 0x020000000099]]).seen).toEqual(['a in', 'far out']);
  expect(told([[A_IN, MAC_B]])).toMatchObject({ seen: ['far out'], blind: ['a in'], silence: 'not-watched' });
  expect(told([[ANY_IN, 0]]).blind).toEqual(['a in', 'b in', 'far in']);
});

test('a rewrite is reported only if it is the one, and quotes, requests and newer tunnels never', () => {
  const rewrite = (source, more) => ({ kind: 'rewrite', key: keyFrom(source), ambiguous: false, ...more });
  const kept = (transforms, account = { habits: 1 }) => told([], { transforms, account }).transforms;
  expect(kept([rewrite('10.0.0.1'), { kind: 'quote', key: keyFrom('10.0.0.2') }])).toEqual([rewrite('10.0.0.1')]);
  expect(kept([{ ...rewrite('10.0.0.1'), kind: 'request', ageUs: 1, loose: false, isFirst: true }])).toEqual([]);
  const [source, destination] = [new Uint8Array(4), new Uint8Array(4)];
  expect(kept(['gre', 'geneve'].map((tunnel) => ({ kind: 'encapsulate', tunnel, source, destination })))).toMatchObject(
    [{ tunnel: 'gre' }],
  );
  expect(kept([rewrite('10.0.0.1'), rewrite('10.0.0.2')])).toEqual([]);
  expect(kept([rewrite('10.0.0.1', { loose: true })], { habits: 1, evicted: 1 })).toEqual([]);
});
