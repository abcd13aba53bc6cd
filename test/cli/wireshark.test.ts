import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { PcapngWriter, PcapWriter } from '../../src/capture/writer.js';
import { record, trace } from '../../src/index.js';
import { OutputFile } from '../../src/io/output-file.js';
import { bloomtrace, ENV, findProgram, lacks, own, scratch } from '../support/environment.js';

const path = scratch();
const archive = path('archive');
const plain = (name) => own('linux-routers/plain', name);
const form = (name) => own('capture-forms', name);
const VICTIM = plain('victim.pcap');
const noPrograms = lacks('tshark') || lacks('tcpdump');

const traced = (options) => trace({ archive, capture: VICTIM, from: 'victim', ...options });
const frames = async (options) => (await traced(options)).traces?.map(({ packet }) => packet);
const command = (words, options = {}) => bloomtrace(['trace', archive, ...words], options);
const framesOf = (run) => run.json().traces.map(({ packet }) => packet);

function linesOf(program, ...words) {
  const { status, stdout, stderr } = spawnSync(program, ['-n', ...words], { encoding: 'utf8' });
  expect(status, stderr).toBe(0);
  return stdout.split('\n').slice(0, -1);
}
const tshark = (file, filter, ...fields) =>
  linesOf('tshark', '-r', file, '-Y', filter, '-T', 'fields', ...fields.flatMap((field) => ['-e', field]));

/** A UDP packet in IPv4, which no router saw. */
const PACKET = Buffer.from('4500001d0001000040110000c0000201c0000202000700090009000061', 'hex');

function written(name, write) {
  const file = new OutputFile(path(name));
  write(file);
  file.finish();
  return file.path;
}

let all;
beforeAll(async () => {
  await record({ captures: [plain('by-direction')], topology: plain('topology.yaml'), out: archive });
  all = (await traced({})).traces;
});
const where = (wanted) => all.filter(wanted).map(({ packet }) => packet);
const isUdp = ({ protocol }) => protocol === 'udp';

describe.skipIf(noPrograms)('--filter', () => {
  test('matches what tshark matches, in both languages', async () => {
    const display = 'ip && tcp.flags.syn == 1';
    const expected = tshark(VICTIM, display, 'frame.number').map(Number);
    expect(expected.length).toBeGreaterThan(5);
    expect(await frames({ filter: display })).toEqual(expected);
    expect(await frames({ filter: 'tcp[tcpflags] & tcp-syn != 0' })).toEqual(expected);
    expect(await frames({ filter: 'udp', packets: '1-40' })).toEqual(where((each) => isUdp(each) && each.packet <= 40));
  });

  test.each([
    'big-endian.pcap',
    'bsd-loopback.pcap',
    'link-type-per-interface.pcapng',
    'mpls.pcap',
    'nanosecond.pcap',
    'qinq.pcap',
    'two-sections.pcapng',
    'zstd.pcapng.zst',
  ])('keeps the frame numbers of %s', async (name) => {
    expect(await frames({ capture: form(name), filter: 'udp' })).toEqual(where(isUdp));
  });

  test.each(['zstd.pcapng.zst', 'last-frame-cut.pcap'])('gives tshark %s from standard input', (name) => {
    const run = command(['-', '-Y', 'frame.number == 20', '--json'], { input: readFileSync(form(name)) });
    expect(framesOf(run)).toEqual([20]);
    expect(run.stderr).toMatch(name.includes('cut') ? /warning: standard input: the last frame/ : /^$/);
  });

  test('leaves tags to an expression that names them', async () => {
    expect(await frames({ capture: form('qinq.pcap'), filter: 'vlan and vlan and udp' })).toEqual(where(isUdp));
  });

  test('finds packets on a link where tcpdump alone finds none', async () => {
    const capture = written('enc.pcap', (file) =>
      new PcapWriter(file, 13).write(5, Buffer.concat([Buffer.alloc(12).fill(2, 0, 1), PACKET])),
    );
    expect(await frames({ capture, filter: 'udp port 9' })).toEqual([1]);
  });

  test('tells apart frames that are the same to the microsecond', async () => {
    const other = Buffer.from(PACKET).fill(6, 9, 10);
    const capture = written('twins.pcap', (file) => {
      const writer = new PcapWriter(file, 101);
      for (const packet of [other, PACKET, PACKET, other, PACKET]) writer.write(5, packet);
    });
    expect(await frames({ capture, filter: 'udp' })).toEqual([2, 3, 5]);
  });

  test('warns of a link type that the expression does not fit', async () => {
    const { warnings } = await traced({ capture: form('link-type-per-interface.pcapng'), filter: 'ether broadcast' });
    expect(warnings.join()).toMatch(/--filter chose none of the .* frames; tcpdump: /);
  });

  test('gives both complaints, and takes no expression for an option', async () => {
    const file = path();
    await expect(traced({ filter: `-w${file}` })).rejects.toThrow(/As a tcpdump expression: .* As a display filter: /);
    expect(existsSync(file)).toBe(false);
    await expect(traced({ filter: ' ' })).rejects.toThrow(/needs an expression/);
    const pasted = { capture: undefined, hex: PACKET.toString('hex'), atUs: 0, filter: 'udp' };
    await expect(traced(pasted)).rejects.toThrow(/needs a pcap or pcapng capture/);
  });

  test('says what to install', () => {
    const folder = path('bin');
    mkdirSync(folder);
    const complaint = () => command([VICTIM, '--filter', 'tcp.port == 80'], { env: { ...ENV, PATH: folder } }).stderr;
    expect(complaint()).toMatch(/needs tcpdump or tshark on the PATH; install one/);
    symlinkSync(findProgram('tcpdump') ?? '', join(folder, 'tcpdump'));
    expect(complaint()).toMatch(/If it is a display filter, install tshark/);
  });
});

describe('--origin', () => {
  test('narrows the traces and the totals alike', async () => {
    const expected = where(({ origins }) => origins.includes('h1'));
    expect(await frames({ origin: 'h1' })).toEqual(expected);
    const { origins, warnings } = command([VICTIM, '--origin', 'h1', '--summary', '--json']).json();
    expect(origins).toMatchObject([{ origin: 'h1', packets: expected.length }]);
    expect(warnings).toEqual([expect.stringContaining(`left out ${all.length - expected.length} of ${all.length} `)]);
  });

  test('takes a MAC address', async () => {
    const lan = { archive: own('wild/lan/captures'), capture: own('wild/lan/victim.pcap') };
    const { origins } = await trace({ ...lan, summary: true });
    const [{ origin, packets }] = origins;
    const { traces = [] } = await trace({ ...lan, origin });
    expect(traces).toHaveLength(packets);
    const mac = traces[0].entries[0].mac?.toUpperCase().replaceAll(':', '-');
    expect((await trace({ ...lan, origin: mac, summary: true })).origins).toMatchObject([{ origin, packets }]);
  });

  test('refuses what cannot be an origin', async () => {
    await expect(traced({ origin: 'victin' })).rejects.toThrow(/did you mean "victim"/);
    await expect(traced({ origin: 'h1', forward: true })).rejects.toThrow(/--forward names no origins/);
  });
});

describe.skipIf(noPrograms)('--pcap', () => {
  test('holds the frames as they were, each with its result', async () => {
    const pcap = path('h1.pcapng');
    const { traces = [] } = await traced({ origin: 'h1', pcap });
    const chosen = `frame.number in {${traces.map(({ packet }) => packet).join()}}`;
    const facts = ['frame.time_epoch', 'frame.len', 'frame.cap_len', 'eth.src', 'tcp.checksum', 'udp.payload'];
    const rows = tshark(pcap, 'frame.comment contains "origin h1;"', 'frame.comment', ...facts);
    const comments = traces.map(
      ({ packet, forged, paths }) =>
        `frame ${packet}; traced; origin h1;${forged ? ' forged;' : ''} path ${paths[0].join(' > ')};`,
    );
    expect(rows).toEqual(tshark(VICTIM, chosen, ...facts).map((row, at) => `${comments[at]}\t${row}`));
    expect(linesOf('tcpdump', '-r', pcap)).toHaveLength(traces.length);
  });

  test('is read by both with several interfaces of raw IP, or with no frame', async () => {
    const capture = written('raw.pcapng', (file) => {
      const writer = new PcapngWriter(file);
      for (const name of ['tun0', 'tun1']) writer.write(writer.addInterface(name, 101), 5, PACKET, 100);
    });
    const [pcap, empty] = [path(), path()];
    await traced({ capture, pcap });
    expect(linesOf('tcpdump', '-r', pcap)).toHaveLength(2);
    expect(tshark(pcap, 'udp', 'frame.interface_name', 'frame.len')).toEqual(['tun0\t100', 'tun1\t100']);
    await traced({ port: 1, pcap: empty });
    expect(linesOf('tcpdump', '-r', empty)).toEqual([]);
  });

  test('warns that tcpdump reads only one link type', async () => {
    const [capture, pcap] = [form('link-type-per-interface.pcapng'), path()];
    expect((await traced({ capture, pcap })).warnings.join()).toMatch(/several link types/);
    expect(tshark(pcap, 'frame', 'frame.protocols')).toEqual(tshark(capture, 'frame', 'frame.protocols'));
  });
});

describe('files of packets', () => {
  test('--csv has a row for each packet', () => {
    const lines = command([VICTIM, '--all', '--csv', '-']).stdout.trimEnd().split('\n');
    const [names, ...rows] = lines.map((line) => line.split(','));
    const cells = rows.map((row) => Object.fromEntries(row.map((cell, at) => [names[at], cell])));
    expect(cells).toMatchObject(
      all.map(({ packet, time, status, origins }) => ({ frame: `${packet}`, time, status, origin: origins.join() })),
    );
  });

  test('--csv keeps a name from being a formula', async () => {
    const [topology, csv] = [path('topology.yaml'), path()];
    writeFileSync(topology, readFileSync(plain('topology.yaml'), 'utf8').replaceAll(/\bh1\b/g, '=h1'));
    await traced({ archive: plain('by-direction'), topology, origin: '=h1', csv });
    expect(readFileSync(csv, 'utf8')).toMatch(/,traced,'=h1,/);
    expect(readFileSync(csv, 'utf8')).not.toMatch(/,=/);
  });

  test('nothing is written over, or left half written', async () => {
    const [pcap, csv, captures] = [path(), path(), path()];
    await expect(traced({ packets: '1-50,99999', pcap, csv })).rejects.toThrow(/no frame 99999/);
    expect([pcap, csv].filter(existsSync)).toEqual([]);
    writeFileSync(pcap, readFileSync(VICTIM));
    await expect(traced({ pcap })).rejects.toThrow(/already exists/);
    await expect(traced({ capture: pcap, pcap, force: true })).rejects.toThrow(/which is an input/);
    mkdirSync(captures);
    await expect(traced({ archive: captures, pcap: join(captures, 'r1.pcap') })).rejects.toThrow(/among the routers'/);
  });
});

describe('natural guesses', () => {
  test("a node's name stands for its addresses", async () => {
    const owned = where(({ sourceOwner }) => sourceOwner === 'h1' || sourceOwner === 'h2');
    expect(await frames({ source: 'h1,h2', destination: 'victim', protocol: 'tcp,udp,icmp' })).toEqual(owned);
    await expect(traced({ address: 'victin' })).rejects.toThrow(/did you mean "victim"/);
    await expect(traced({ address: '10.0.0.256' })).rejects.toThrow(/not an IP address/);
  });

  test('ports come in lists and ranges', async () => {
    const port = all.find(isUdp).destinationPort;
    const on = (fits) => where(({ sourcePort, destinationPort }) => fits(sourcePort) || fits(destinationPort));
    expect(await frames({ port })).toEqual(on((each) => each === port));
    expect(await frames({ port: `${port}, 1-443` })).toEqual(on((each) => each === port || each <= 443));
    for (const text of ['http', '90-80', '80,'])
      await expect(traced({ port: text })).rejects.toThrow(/not a port or a range/);
  });

  test("a time of day is on the capture's date", () => {
    const [since, until] = [all[30].time, all[40].time];
    const words = ['--since', since.slice(11, -1), '--until', until.replace('T', ' ').replace('Z', ' UTC'), '--json'];
    expect(framesOf(command(['-', ...words], { input: readFileSync(VICTIM) }))).toEqual(
      where(({ time }) => time >= since && time <= until),
    );
  });

  test('a time of day may be past midnight, but not on two days', async () => {
    const at = (...hours) =>
      written('night.pcap', (file) => {
        const writer = new PcapWriter(file, 101);
        for (const hour of hours) writer.write(hour * 3600e6, PACKET);
      });
    expect(await frames({ capture: at(23, 25, 26), since: '0:30' })).toEqual([2, 3]);
    expect(await frames({ capture: at(23, 25, 26), since: '22:00', until: '03:30+02:00' })).toEqual([1, 2]);
    await expect(traced({ capture: at(1, 30), since: '02:00' })).rejects.toThrow(/several days; give the date/);
    await expect(traced({ since: '25:00' })).rejects.toThrow(/not a time of day/);
  });

  test("other programs' flags work, or get the cure", () => {
    expect(framesOf(command(['-r', VICTIM, '--frame', 17, '--json']))).toEqual([17]);
    expect(command([VICTIM, 'tcp', 'port', 80]).stderr).toMatch(/write --filter 'tcp port 80'/);
    expect(command([VICTIM, '--dst', 'victim']).stderr).toMatch(/give --destination/);
  });
});
