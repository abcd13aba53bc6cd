// Folders of captures as people leave them: traced in one command, and with odd files among the rest.
import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { discover, record, trace } from '../../src/index.js';
import { editFolder, readFrames } from '../support/captures.js';
import { bloomtrace, scratch } from '../support/environment.js';
import { BUSY, markedByDiscovery, SAMPLE, withTrueNames } from '../support/scenarios.js';

const path = scratch();
const routersOf = ({ nodes }) => nodes.filter(({ kind }) => kind === 'router').map(({ name }) => name);
/** These hosts send with odd TTLs, so discovery cannot tell them from routers, and they are only candidates. */
const GAPS = ['victim', 'h2'];

function copied() {
  const folder = path('captures');
  cpSync(SAMPLE.captures, folder, { recursive: true });
  return folder;
}

test('one command traces a packet from a folder, and leaves nothing in it', () => {
  const folder = copied();
  const capture = join(folder, 'victim.pcap');
  cpSync(SAMPLE.victim, capture);
  const before = readdirSync(folder);
  const words = ['trace', folder, '--capture', capture, '--packet', 45];
  expect(bloomtrace(words)).toMatchObject({ status: 0, stdout: expect.stringMatching(/r4.*r3.*r2.*r1/s) });
  const { traces } = bloomtrace([...words, '--topology', SAMPLE.topology, '--json']).json();
  expect(traces).toMatchObject([{ packet: 45, paths: [SAMPLE.truth[45]] }]);
  expect(readdirSync(folder)).toEqual(before);
});

describe.each(['with', 'without'])('%s a topology', (given) => {
  const topology = given === 'with' ? SAMPLE.topology : undefined;

  test("every recorded file's frames are traced with no start and no offset, though r3's clock is wrong", async () => {
    const folder = await editFolder(SAMPLE.captures, path('captures'), (name, frames) => ({
      [name]: frames.map(([timeUs, bytes]) => [timeUs + (name.startsWith('r3.') ? 37e6 : 0), bytes]),
    }));
    const archive = path('archive');
    const { discovered } = await record({ captures: [folder], topology, out: archive, seed: 1 });
    // The end of a UDP packet is the same on every link, even across the NAT, and so tells who sent it.
    const tailOf = ([, bytes]) =>
      bytes[12] === 8 && bytes[23] === 17 ? `${bytes.subarray(18, 20)} ${bytes.subarray(42)}` : undefined;
    const senders = new Map(
      (await readFrames(SAMPLE.victim)).map((frame, at) => [tailOf(frame), SAMPLE.truth[at + 1]?.[0]]),
    );
    senders.delete(undefined);
    let checked = 0;
    for (const name of readdirSync(folder)) {
      const capture = join(folder, name);
      const frames = await readFrames(capture);
      const { traces } = await trace({ archive, capture });
      for (const each of discovered ? await withTrueNames(SAMPLE, discovered, traces) : traces) {
        const [frame, where] = [frames[each.packet - 1], `${name}, frame ${each.packet}`];
        const isUnicastIpv4 = frame[1][0] % 2 === 0 && frame[1][12] === 8 && frame[1][13] === 0;
        const named = [...each.origins, ...each.candidates.filter((node) => !topology && GAPS.includes(node))];
        if (isUnicastIpv4) expect(named, where).toHaveLength(1);
        if (!senders.has(tailOf(frame))) continue;
        expect(named, where).toEqual([senders.get(tailOf(frame))]);
        checked++;
      }
    }
    expect(checked).toBeGreaterThan(100);
  });

  test('a zero-byte file is a quiet port', async () => {
    const [folder, archive] = [copied(), path('archive')];
    writeFileSync(join(folder, 'r1.eth1.out.pcap'), '');
    const { understood, routers } = await record({ captures: [folder], topology, out: archive, seed: 1 });
    expect([routers, understood.join()]).toEqual([
      4,
      expect.stringContaining('r1.eth1.out.pcap: empty, and so a quiet port'),
    ]);
    const { traces } = await trace({ archive, capture: SAMPLE.victim, packets: 45 });
    expect([traces[0].status, traces[0].paths[0].slice(1, -1)]).toEqual(['traced', SAMPLE.truth[45].slice(1, -1)]);
  });
});

test('a folder of nothing but zero-byte files is refused', async () => {
  const folder = copied();
  for (const name of readdirSync(folder)) writeFileSync(join(folder, name), '');
  await expect(record({ captures: [folder], out: path('archive') })).rejects.toThrow('is empty, not a capture');
});

test.each(['merged.pcap', 'everything.pcap'])('%s beside its parts adds no router', async (merged) => {
  const folder = await editFolder(SAMPLE.captures, path('captures'), (name, frames) => ({
    [name]: frames,
    [merged]: frames,
  }));
  const { topology, understood } = await discover({ captures: [folder] });
  expect(routersOf(topology)).toEqual(routersOf((await discover({ captures: [SAMPLE.captures] })).topology));
  expect(understood).toContainEqual(expect.stringContaining(`${merged}: a merged copy`));
  const pathsFrom = async (captures) =>
    (await markedByDiscovery(SAMPLE, path('archive'), captures)).map(({ paths }) => paths);
  expect(await pathsFrom(folder)).toEqual(await pathsFrom(SAMPLE.captures));
});

test("proxy ARP does not give a router the victim's address", async () => {
  const failover = BUSY.find(({ name }) => name === 'failover');
  const { nodes } = (await discover({ captures: [failover.captures] })).topology;
  const holds = ({ addresses }) => addresses.some((each) => each.split('/')[0] === '198.18.58.49');
  expect(nodes.filter(({ interfaces }) => interfaces.some(holds))).toMatchObject([
    { kind: 'host', interfaces: [{ mac: '02:64:4c:e9:24:f0' }] },
  ]);
  const traces = await markedByDiscovery(failover, path('archive'));
  expect(traces.filter(({ innocents }) => innocents.length > 0)).toEqual([]);
});
