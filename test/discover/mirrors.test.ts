import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { describe, expect, test } from 'vitest';
import { captureFile, listFiles } from '../../src/discover/files.js';
import { markMirrors, openFile } from '../../src/discover/mirrors.js';
import { inspectCapture, record, trace } from '../../src/index.js';
import { drain, hex, IPV4, little, readBytes } from '../capture/captures.js';
import { scratch } from '../support/environment.js';
import { FIELD, LINUX, marked, SAMPLE } from '../support/scenarios.js';

const path = scratch();
const word = (value) => value.toString(16).padStart(4, '0');
const [A, B, C, D, E] = [...'abcde'].map((digit) => `0200000000f${digit}`);
const frame = (from, to, rest = `0800 ${IPV4}`) => `${to} ${from} ${rest}`;
const udp = (port, body) => `c000 ${word(port)} ${word(8 + hex(body).length)} 0000 ${body}`;
const ipv4 = (body, { to = 'c0000202', fragment = '0000', protocol = '11' } = {}) =>
  `0800 4500 ${word(20 + hex(body).length)} 0001 ${fragment} 40${protocol} 0000 c0000201 ${to} ${body}`;
const ipv6 = (body, next = '11') => `86dd 60000000 ${word(hex(body).length)} ${next}40 ${'20'.repeat(32)} ${body}`;
const vxlan = (inner) => udp(4789, `08000000 00002a00 ${inner}`);
const tzsp = (inner) => udp(37008, `0100 0001 00 2902 002a 01 ${inner}`);
const sent = (body, options) => frame(D, E, ipv4(body, options));

function saved(frames) {
  const file = path();
  writeFileSync(file, Buffer.concat([little.pcapHeader(), ...frames.map((each) => little.record(hex(each)))]));
  return file;
}

async function verdicts(...captures) {
  const files = captures.map(([way, ...frames]) =>
    captureFile(saved(frames), { owner: { node: 'r1' }, direction: way === 'unknown' ? undefined : way }),
  );
  await markMirrors(files);
  return files.map(({ isMirror }) => isMirror);
}

test.each([
  ['VXLAN on the port that Linux uses', ipv4(udp(8472, `08000000 00002a00 ${frame(A, B)}`))],
  ['VXLAN over IPv6, with a VLAN inside', ipv6(vxlan(frame(A, B, `8100 0001 0800 ${IPV4}`)))],
  ['GENEVE with options', ipv4(udp(6081, `0200 6558 00002a00 01080101 00000000 ${frame(A, B)}`))],
  ['TZSP with tags', ipv4(tzsp(frame(A, B)))],
  ['the first fragment of TZSP over IPv6', ipv6(`1100 0001 00000001 ${tzsp(frame(A, B))}`, '2c')],
])('a mirror in %s gives the mirrored frame', async (_, outer) => {
  const { rows } = await drain(openFile({ path: saved([frame(D, E, outer)]), isMirror: true }));
  expect(rows).toMatchObject([
    { ip: hex(IPV4).toString('hex'), sourceMac: parseInt(A, 16), destinationMac: parseInt(B, 16) },
  ]);
});

test("a tunnel on the mirrored link stays a tunnel, and the collector's own frames are skipped", async () => {
  const tunnel = ipv4(vxlan(frame(B, C)));
  const others = [sent('0303', { protocol: '01' }), sent(vxlan(frame(A, B)), { fragment: '0010' }), frame(D, E)];
  const file = saved([sent(vxlan(frame(A, B, tunnel))), ...others]);
  const { rows, skipped } = await drain(openFile({ path: file, isMirror: true }));
  expect(rows.flatMap(({ ip }) => ip ?? [])).toEqual([hex(tunnel.slice(4)).toString('hex')]);
  expect(Object.values(skipped)).toEqual([2, 1]);
});

describe('with no topology', () => {
  const [there, back, onward] = [frame(A, B), frame(B, A), frame(C, D)].map(vxlan);
  test.each([
    ['TZSP', true, ['in', sent(tzsp(frame(A, B)))]],
    ['both ways to one address', true, ['unknown', sent(there), sent(back)]],
    ['in and out to one address', true, ['in', sent(there)], ['out', sent(onward)]],
    ['one way of a tunnel', false, ['in', sent(there)]],
    ['both ways of a tunnel', false, ['unknown', sent(there), sent(back, { to: 'c0000201' })]],
    ["a tunnel's end", false, ['in', sent(there)], ['out', frame(E, D, ipv4(back, { to: 'c0000201' }))]],
    ['a tunnel passing through', false, ['in', sent(there)], ['out', frame(B, C, ipv4(there))]],
    ['a mirror passing through', false, ['in', sent(tzsp(frame(A, B)))], ['out', frame(B, C, ipv4(tzsp(frame(A, B))))]],
    ['a mirror among other traffic', false, ['in', sent(there), sent(back), frame(D, E), frame(D, E)]],
  ])('%s: mirror is %s', async (_, isMirror, ...captures) => {
    expect(await verdicts(...captures)).toEqual(captures.map(() => isMirror));
  });

  test.each([...FIELD, ...LINUX].filter(({ name }) => /^(mirror|tunnel|vxlan)/.test(name)))('$name', async (each) => {
    const files = listFiles([each.captures], []);
    const warnings = await markMirrors(files);
    const router = { 'mirror-geneve': 'r2', 'mirror-tzsp': 'r4', 'mirror-vxlan-cooked': 'r4' }[each.name];
    const expected = readdirSync(each.captures).filter((name) => name.startsWith(`${router}.`));
    expect(files.filter(({ isMirror }) => isMirror).map((file) => basename(file.path))).toEqual(expected);
    expect(warnings).toHaveLength(router ? 1 : 0);
  });
});

describe("the victim's capture", () => {
  const archive = path();
  const traced = async (capture) => {
    await record({ captures: [SAMPLE.captures], topology: SAMPLE.topology, out: archive, seed: 1, force: true });
    return trace({ archive, capture, from: 'victim' });
  };
  async function copied(wrap) {
    const { rows } = await readBytes(readFileSync(SAMPLE.victim));
    const records = rows.map(({ frame, timeUs }) =>
      little.record(hex(wrap(frame)), { seconds: Math.floor(timeUs / 1e6), fraction: timeUs % 1e6 }),
    );
    const file = path();
    writeFileSync(file, Buffer.concat([little.pcapHeader(), ...records]));
    return file;
  }

  test.each(Object.entries({ vxlan, tzsp }))('is traced from a copy in %s', async (_, carrier) => {
    const { traces, warnings } = await traced(await copied((inner) => sent(carrier(inner))));
    expect((await marked(SAMPLE, traces)).filter(({ isExact }) => isExact)).toHaveLength(
      Object.keys(SAMPLE.truth).length,
    );
    expect(warnings).toEqual([expect.stringContaining("read as a mirror's copies")]);
  });

  test('is inspected from a copy', async () => {
    const { ipv4, ipv6, skipped } = await inspectCapture(SAMPLE.victim);
    expect(await inspectCapture(await copied((inner) => sent(tzsp(inner))))).toMatchObject({ ipv4, ipv6, skipped });
  });

  test('is no mirror if the packets were sent to the victim, whatever they hold', async () => {
    const { warnings } = await traced(await copied((inner) => frame(D, '020000000101', ipv4(tzsp(inner)))));
    expect(warnings).toEqual([]);
  });
});

test.each([
  ['encrypted MACsec', `88e5 0c00 00000001 ${IPV4}`, 5, ['skipped 5 of 105 frames (MACsec: 5)']],
  ['a few odd frames', `88b5 ${IPV4}`, 4, []],
  ['housekeeping', `88cc ${IPV4}`, 500, []],
])('record and %s', async (_, rest, count, expected) => {
  const file = saved([...Array(100).fill(frame(A, B)), ...Array(count).fill(frame(A, B, rest))]);
  const { warnings } = await record({ captures: [`r1=${file}`], topology: SAMPLE.topology, out: path() });
  expect(warnings.flatMap((warning) => /skipped.*\)/.exec(warning) ?? [])).toEqual(expected);
});
