// What a NAT did is stored once for each flow, in tables.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { Archive } from '../../src/archive/archive.js';
import { encodeMappings, entryBytesOf, mappingTable } from '../../src/archive/mapping-table.js';
import { CHUNK_BYTES } from '../../src/archive/seal.js';
import { Header, PageEntry, TransformEntry } from '../../src/archive/segment-layout.js';
import { appendTransform, newBatch } from '../../src/archive/transform-batch.js';
import { inspectArchive, keygen, record, replay, trace, verify } from '../../src/index.js';
import { Random } from '../../src/random/random.js';
import { fragment } from '../../src/simulate/fragment.js';
import { SimulatedPacket } from '../../src/simulate/simulated-packet.js';
import { scratch } from '../support/environment.js';
import { packet, topologyOf } from '../support/networks.js';
import { oneRouter, PUBLIC } from '../support/one-router.js';

const path = scratch();
const { capture, inputsOf, through } = oneRouter(path);
const senderOf = (flow) => (flow % 3 ? 'a' : 'b');

/** TCP through a NAT that gives each flow a new port, 20,000 packets a second. */
async function recordNat(packets, flows, options = {}) {
  const random = new Random('mappings');
  const seen = { 'a in': [], 'b in': [], 'far out': [] };
  for (let index = 0; index < packets; index++) {
    const flow = index % flows;
    const spec = { protocol: 'tcp', id: 2 + index, sequence: random.uint32() };
    const source = `10.0.${senderOf(flow) === 'a' ? 0 : 1}.${1 + (flow % 200)}`;
    seen[`${senderOf(flow)} in`].push([50 * index, packet(source, '192.0.2.1', { ...spec, sourcePort: 1024 + flow })]);
    seen['far out'].push([
      50 * index + 20,
      packet(PUBLIC, '192.0.2.1', { ...spec, sourcePort: 65_000 - flow, ttl: 63 }),
    ]);
  }
  const [archive, held, sent] = [path('archive'), capture(seen['far out']), capture(seen['a in'])];
  await record({ ...(await inputsOf({ ...seen, 'far out': held, 'a in': sent })), out: archive, ...options });
  return { archive, backward: { capture: held, from: 'far' }, forward: { capture: sent, from: 'a', forward: true } };
}

/** The only segment of an archive, with the places of its tables and the payloads of its records. */
function segmentOf(archive) {
  const [name] = readdirSync(archive, { recursive: true }).filter((each) => each.endsWith('.seg'));
  const bytes = readFileSync(join(archive, name));
  const entries = (start, field, size) =>
    Array.from({ length: bytes.readUInt32LE(field) }, (_, at) => bytes.subarray(start + at * size));
  const pages = entries(Header.bytes, Header.pages, PageEntry.bytes);
  const tables = pages
    .filter((entry) => entry[PageEntry.hashes] === 0 && entry.readUInt32LE(PageEntry.bits) > 0)
    .map((entry) => ({
      offset: entry.readUInt32LE(PageEntry.offset),
      length: entry.readUInt32LE(PageEntry.bits) / 8,
      salt: entry.readUInt32LE(PageEntry.saltLow),
    }));
  const records = entries(Header.bytes + pages.length * PageEntry.bytes, Header.transforms, TransformEntry.bytes).map(
    // A mask is made from the key, for which the digest stands, the time, and the payload's first byte.
    (entry) => `${entry.toString('hex', 0, TransformEntry.offset)} ${bytes[entry.readUInt32LE(TransformEntry.offset)]}`,
  );
  return { name, bytes, tables, records };
}

describe('2,000 flows', () => {
  const PACKETS = 40_000;
  let archive, backward, forward, key;
  beforeAll(async () => {
    key = keygen({ out: path('key') });
    ({ archive, backward, forward } = await recordNat(PACKETS, 2000, { sign: key.privateKey }));
  });
  const packets = '1-50,19950-20050,26000-26050';

  test('are followed backward and forward', async () => {
    const { traces } = await trace({ archive, ...backward, packets });
    expect(traces).toHaveLength(202);
    for (const { packet, origins, transforms } of traces) {
      const flow = (packet - 1) % 2000;
      const step = { kind: 'source-nat', before: { sourcePort: 1024 + flow }, after: { sourcePort: 65_000 - flow } };
      expect({ origins, transforms }).toMatchObject({ origins: [senderOf(flow)], transforms: [step] });
    }
    expect((await trace({ archive, ...forward, packets })).traces).toMatchObject(
      Array(202).fill({ paths: [['a', 'r', 'far']], transforms: [{ kind: 'source-nat' }] }),
    );
  });

  test('take little room', () => {
    expect(inspectArchive(archive).bytes / PACKETS).toBeLessThan(13);
  });

  test('a packet of a mapped flow that never came through has no origin', async () => {
    const stranger = packet(PUBLIC, '192.0.2.1', { protocol: 'tcp', id: 7, sequence: 7, sourcePort: 65_000, ttl: 63 });
    const { traces } = await trace({ archive, capture: capture([[500_000, stranger]]), from: 'far' });
    expect(traces).toMatchObject([{ origins: [], transforms: [] }]);
  });

  test.each(['backward', 'forward'])('evidence of a %s trace through a mapping verifies', async (way) => {
    const [evidence, question] = [path('evidence.json'), { backward, forward }[way]];
    await trace({ archive, ...question, packets: 25_001, evidence });
    expect(await verify({ path: evidence, keys: [key.publicKey], capture: question.capture })).toMatchObject({
      authentic: true,
      traces: [{ paths: [['a', 'r', 'far']] }],
    });
  });

  test('no two tables share a salt', () => {
    const salts = segmentOf(archive).tables.map(({ salt }) => salt);
    expect(salts.length).toBeGreaterThanOrEqual(4);
    expect(new Set(salts).size).toBe(salts.length);
  });

  test('a damaged table is reported as damage, and nobody is named', async () => {
    const copy = path('damaged');
    cpSync(archive, copy, { recursive: true });
    const { name, bytes, tables } = segmentOf(copy);
    // Only chunks that hold nothing else, so that it is the table that is found wanting.
    for (const { offset, length } of tables)
      for (let at = offset + CHUNK_BYTES; at < offset + length - CHUNK_BYTES; at++) bytes[at] ^= 1;
    writeFileSync(join(copy, name), bytes);
    const { traces, warnings } = await trace({ archive: copy, ...backward, packets: 25_001 });
    expect(traces).toMatchObject([{ origins: [], gaps: [{ router: 'r', reason: 'damaged' }] }]);
    expect(warnings.join()).toMatch(/chunk \d+ is damaged/);
    expect(await verify({ path: copy })).toMatchObject({ ok: false });
  });
});

test('a flood in which every packet is a new flow takes at most 30 bytes a packet in all', async () => {
  const { archive, backward } = await recordNat(40_000, 40_000);
  const { traces } = await trace({ archive, ...backward, packets: '1-50,39951-40000' });
  expect(traces.map(({ origins }) => origins)).toEqual(traces.map(({ packet }) => [senderOf(packet - 1)]));
  expect(inspectArchive(archive).bytes / 40_000).toBeLessThanOrEqual(30);
});

test('the entries of one flow in one table have masks of their own', () => {
  const [batch, flow, shape] = [newBatch(), new Uint8Array(16).fill(7), 1];
  const payload = Uint8Array.of(shape, 0, 80, 10, 0, 0, 1);
  for (let at = 0; at < 28; at++) appendTransform(batch, { key: flow, low: 0, high: 5, timeUs: 0 }, payload);
  const [bytes, size] = [Buffer.from(encodeMappings(batch, shape, 99)), entryBytesOf(shape)];
  expect(new Set(Array.from({ length: 28 }, (_, at) => bytes.toString('hex', at * size, (at + 1) * size))).size).toBe(
    28,
  );
  const table = mappingTable({ label: shape, count: 28, saltLow: 99 }, (at) => bytes.readUInt32LE(at));
  expect(table.find(5, flow)).toEqual(Array(28).fill(payload));
});

test.each(['cut', 'joined'])(
  'the records of 28 fragments, %s in one microsecond, have masks of their own',
  async (way) => {
    const payload = new Uint8Array(28 * 1480 - 8).map((_, at) => at % 251);
    const whole = (ttl) => packet('10.0.0.1', '192.0.2.1', { id: 77, ttl, payload });
    const pieces = (ttl) => fragment(new SimulatedPacket(whole(ttl)), 1500).map(({ bytes }) => bytes);
    const [inside, outside] = way === 'cut' ? [[whole(64)], pieces(63)] : [pieces(64), [whole(63)]];
    const seen = { 'a in': inside.map((bytes) => [0, bytes]), 'far out': outside.map((bytes) => [30, bytes]) };
    const archive = path('archive');
    await record({ ...(await inputsOf(seen)), out: archive });
    const { records } = segmentOf(archive);
    expect(records.length).toBeGreaterThanOrEqual(28);
    expect(new Set(records).size).toBe(records.length);
    expect(await through(seen)).toEqual(way === 'cut' ? Array(28).fill('a fragment') : ['a reassemble']);
  },
);

test('replay, record and inspect count the same digests and transforms', async () => {
  const topology = await topologyOf({
    nodes: {
      a: { kind: 'host', prefixes: ['10.0.0.0/24'] },
      far: { kind: 'host', prefixes: ['192.0.2.0/24'] },
      r: { nat: { outside: 'far' }, interfaces: { far: { addresses: [`${PUBLIC}/24`] } } },
    },
    links: [
      ['a', 'r:a'],
      ['far', 'r:far'],
    ],
  });
  const frames = Array.from({ length: 600 }, (_, at) => {
    const spec = {
      protocol: ['tcp', 'udp', 'icmp'][at % 3],
      id: 2 + at,
      sequence: 100 * at,
      sourcePort: 2000 + (at % 30),
    };
    return [5000 * at, packet('10.0.0.1', '192.0.2.1', { ...spec, payload: new Uint8Array(100) })];
  });
  const [simulated, real, capturesOut] = [path('simulated'), path('real'), path('captures')];
  const replayed = await replay({ captures: [capture(frames)], topology, out: simulated, capturesOut, seed: 1 });
  const recorded = await record({
    captures: [capturesOut],
    topology: join(capturesOut, 'topology.yaml'),
    out: real,
    seed: 1,
  });
  expect([replayed.insertions, recorded.insertions, recorded.transforms]).toEqual([1200, 1200, 600]);
  for (const archive of [simulated, real]) {
    expect(inspectArchive(archive)).toMatchObject({ packets: 1200, transforms: 600 });
    const opened = Archive.open(archive);
    expect(opened.recordsOf(opened.head.chains[0].router).stretch(0, Infinity).mappings).not.toEqual([]);
  }
});
