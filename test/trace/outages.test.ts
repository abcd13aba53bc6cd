// A black hole and a stopped capture both leave a silent file.
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { decodeReply, encodeReply } from '../../src/agents/messages.js';
import { record, trace, verify } from '../../src/index.js';
import { formatTopology } from '../../src/topology/format.js';
import { parseTopology } from '../../src/topology/load.js';
import { replaysIn } from '../simulate/support.js';
import { editFolder, readFrames } from '../support/captures.js';
import { scratch } from '../support/environment.js';
import { packet, START_US, topologyOf } from '../support/networks.js';

const path = scratch();
const { replayed } = replaysIn(path);

const [GAP_US, PACKETS, BEFORE] = [250_000, 32, 12];
const OUTAGE_US = START_US + BEFORE * GAP_US - GAP_US / 2;
const END_US = START_US + PACKETS * GAP_US;
const HOLE = { drop: { after: `${OUTAGE_US - START_US}us` } };
const ROUTERS = ['r1', 'r2', 'r3'];

/** h1 > r1 > r2 > r3 > victim, and an idle branch at r2. */
const chain = (routers) => ({
  nodes: {
    h1: { kind: 'host', prefixes: ['10.0.1.0/24'] },
    h2: { kind: 'host', prefixes: ['10.0.2.0/24'] },
    victim: { kind: 'host', prefixes: ['192.0.2.0/24'] },
    ...routers,
  },
  links: [
    ['h1', 'r1:a'],
    ['r1:b', 'r2:a'],
    ['r2:b', 'r3:a'],
    ['r3:b', 'victim'],
    ['r2:c', 'r4:a'],
    ['r4:b', 'h2'],
  ],
});

/** h1 sends steadily. With `answers`, the victim sends one back for each of that many. */
function staged(routers, answers) {
  const sends = Array.from({ length: PACKETS }, (_, id) => [
    [packet('10.0.1.1', '192.0.2.1', { id, sourcePort: 7, destinationPort: 9 }), id * GAP_US, 'h1'],
    [packet('192.0.2.1', '10.0.1.1', { id, sourcePort: 9, destinationPort: 7 }), id * GAP_US + 50_000, 'victim'],
  ]).flatMap((pair, id) => pair.slice(0, id < answers ? 2 : 1));
  return replayed(chain(routers), sends);
}

/** Records a copy of the captures, in which those whose names fit `stopped` end when the outage would begin. */
async function fatesOf(
  run,
  { stopped = /^$/, edit = (name, frames) => ({ [name]: frames }), finish = (folder) => void folder } = {},
) {
  const topology = join(run.capturesOut, 'topology.yaml');
  const folder = path('captures');
  const whole = path('whole');
  cpSync(run.capturesOut, whole, { recursive: true, filter: (name) => !/\.yaml$|\/\.[^/]*$/.test(name) });
  await editFolder(whole, folder, (name, all) =>
    Object.fromEntries(
      Object.entries(edit(name, all)).map(([each, frames]) => [
        each,
        frames.filter(([timeUs]) => timeUs < OUTAGE_US || !stopped.test(each)),
      ]),
    ),
  );
  await finish(folder);
  const archive = path('archive');
  await record({ captures: [folder], topology, out: archive, seed: 1 });
  const asked = { archive, capture: run.captures[0].file, from: 'h1', forward: true };
  const { traces } = await trace(asked);
  expect(traces.slice(0, BEFORE - 1).map(({ fate }) => fate)).toEqual(Array(BEFORE - 1).fill('delivered'));
  // The very last may seem to come after everything that is known of the captures.
  const later = traces.slice(BEFORE, -1);
  const words = later.map(({ fate, ends }) => (fate === 'unknown' ? fate : `${fate} ${ends[0].node}`));
  return { fates: [...new Set(words)], note: later[0].notes.join(), asked };
}

/** Rewrites a file as dumpcap would: frames in nanoseconds, and a statistics block in microseconds. */
async function closeAt(file, endUs) {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const time = (ticks) => words(Number(BigInt(ticks) >> 32n), Number(BigInt(ticks) & 0xffff_ffffn));
  const block = (type, ...parts) => {
    const body = Buffer.concat(parts);
    const padding = Buffer.alloc(-body.length & 3);
    const length = 12 + body.length + padding.length;
    return Buffer.concat([words(type, length), body, padding, words(length)]);
  };
  const frames = (await readFrames(file)).map(([timeUs, bytes]) =>
    block(6, words(0), time(BigInt(timeUs) * 1000n), words(bytes.length, bytes.length), bytes),
  );
  const head = [block(0x0a0d0d0a, words(0x1a2b3c4d, 1, -1, -1)), block(1, words(1, 0, 0x1_0009, 9, 0))];
  const statistics = block(5, words(0), time(endUs), words(0x8_0003), time(endUs), words(0));
  writeFileSync(`${file}ng`, Buffer.concat([...head, ...frames, statistics]));
  rmSync(file);
}

const byDirection = (name, frames) => {
  const ways = name.includes('.a.') ? ['in', 'out'] : ['out', 'in'];
  const isTowardsVictim = ([, bytes]) => (bytes[12] === 0x08 ? bytes[26] === 10 : ways[0] === 'in');
  return {
    [name.replace('pcap', `${ways[0]}.pcap`)]: frames.filter(isTowardsVictim),
    [name.replace('pcap', `${ways[1]}.pcap`)]: frames.filter((frame) => !isTowardsVictim(frame)),
  };
};

describe.each(ROUTERS)('at %s', (router) => {
  const beyond = ROUTERS.slice(ROUTERS.indexOf(router) + 1).map((name) => `|^${name}`);
  const stopped = new RegExp(`^${router}\\.b${beyond.join('')}`);

  test('a black hole ends the answers, and so is known', async () => {
    expect((await fatesOf(await staged({ [router]: HOLE }, BEFORE))).fates).toEqual([`dropped ${router}`]);
  });

  test('with one-way traffic, it takes a later frame or a stated end', async () => {
    const run = await staged({ [router]: HOLE }, 0);
    const { fates, note } = await fatesOf(run);
    expect(fates).toEqual(['unknown']);
    expect(note).toMatch(/its capture of b is silent .* to 2026-01-01T00:00:02\.7.*Either that capture was not/);
    const file = `${router}.b.pcap`;
    const other = Buffer.from(`${'ff'.repeat(6)}02000000009988cc${'00'.repeat(46)}`, 'hex');
    const edit = (name, frames) => ({ [name]: name === file ? [...frames, [END_US, other]] : frames });
    expect((await fatesOf(run, { edit })).fates).toEqual([`dropped ${router}`]);
    const finish = (folder) => closeAt(join(folder, file), END_US);
    expect((await fatesOf(run, { finish })).fates).toEqual([`dropped ${router}`]);
  });

  test.each([0, PACKETS])('stopped captures blame nobody, with %i answers', async (answers) => {
    const run = await staged({}, answers);
    const finish = (folder) => closeAt(join(folder, `${router}.b.pcap`), OUTAGE_US);
    for (const options of [{ stopped }, { stopped, finish }, { stopped: new RegExp(`^${router}${beyond.join('')}`) }])
      expect((await fatesOf(run, options)).fates).toEqual(['unknown']);
  });
});

test('a black hole at a NAT, and behind one', async () => {
  const nat = { nat: { outside: 'b' }, interfaces: { a: {}, b: { addresses: ['198.51.100.1'] } } };
  for (const routers of [{ r1: { ...nat, ...HOLE } }, { r1: nat, r2: HOLE }]) {
    const router = Object.keys(routers).at(-1);
    const finish = (folder) => closeAt(join(folder, `${router}.b.pcap`), END_US);
    expect((await fatesOf(await staged(routers, 0), { finish })).fates).toEqual([`dropped ${router}`]);
  }
});

test('a packet is followed past a link whose two captures stopped', async () => {
  expect((await fatesOf(await staged({}, 0), { stopped: /^r1\.b|^r2\.a/ })).fates).toEqual(['delivered victim']);
});

test('a next router is no witness if its own captures of the way stopped', async () => {
  const chatter = packet('10.0.2.1', '224.0.0.1');
  const header = Buffer.from('01005e0000010200000000990800', 'hex');
  const edit = (name, frames) => ({
    [name]: name === 'r2.c.pcap' ? [START_US, END_US].map((us) => [us, Buffer.concat([header, chatter])]) : frames,
  });
  expect((await fatesOf(await staged({}, 0), { edit, stopped: /^r1\.b|^r2\.[ab]|^r3/ })).fates).toEqual(['unknown']);
});

test("one direction's file does not speak for the other's", async () => {
  const run = await staged({}, PACKETS);
  for (const stopped of [/^r3\.b\.out/, /^r3\.b|^r3\.a\.out/])
    expect((await fatesOf(run, { edit: byDirection, stopped })).fates).toEqual(['unknown']);
});

test('answers that ended well before a capture stopped show nothing', async () => {
  expect((await fatesOf(await staged({}, BEFORE / 2), { stopped: /^r3\.b/ })).fates).toEqual(['unknown']);
});

test('evidence of an outage verifies', async () => {
  const { asked } = await fatesOf(await staged({ r2: HOLE }, BEFORE));
  const evidence = path('evidence.json');
  await trace({ ...asked, packets: '20', evidence });
  expect(await verify({ path: evidence })).toMatchObject({ ok: true, traces: [{ fate: 'dropped' }] });
});

test('agents pass on silent captures, to coordinators of version 2 as idle interfaces', () => {
  const account = { habits: 0, silent: [[8, START_US, END_US]] };
  const answers = [{ verdict: 'no', sightings: [], transforms: [], unwatched: [], account }];
  const passed = (version) => decodeReply(encodeReply({ answers }, version), 10, [{}]).answers[0].account;
  expect([passed(3), passed(2)]).toEqual([account, { habits: 0, idle: [1] }]);
});

test("a rule's start survives being written out, and cannot be negative", async () => {
  const { nodes } = await parseTopology(await formatTopology(await topologyOf(chain({ r1: HOLE }))), 'again.yaml');
  expect(nodes.find(({ name }) => name === 'r1').drop).toEqual([{ afterUs: OUTAGE_US - START_US }]);
  await expect(topologyOf(chain({ r1: { drop: { after: '-1s' } } }))).rejects.toThrow('negative');
});
