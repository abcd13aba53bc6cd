import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { openPackets } from '../../src/capture/packets.js';
import { inspectCapture, record, trace } from '../../src/index.js';
import { lacks, own, scratch } from '../support/environment.js';
import { hexOf, tcpdumpRows } from '../support/packet-texts.js';
import { SAMPLE } from '../support/scenarios.js';
import { hex, little } from './captures.js';
import { tar, zip } from './containers/pack.js';

const path = scratch();
const IP = '4500001f70a700009b11958a0a4d04020a4d01019c4014b4000b6eb6829044';
const OFFLOADED = IP.replace('958a', '0000');
/** Cut short: it states 100 bytes of UDP. */
const CUT_IPV6 = `6000000000641140${'20010db8'.repeat(8)}9c4014b400640000`;
const ETHERNET = '020000000101 020000000102 0800';
const TIME = '2026-12-20T06:08:03.284425+0000';
const TIME_US = 1797746883_284425;

function saved(content: string | Uint8Array): string {
  const file = path();
  writeFileSync(file, content);
  return file;
}

type Row = [frame: number, timeUs: number, ip: string];

async function read(input: Parameters<typeof openPackets>[0]): Promise<{ rows: Row[]; warnings: string[] }> {
  const reader = await openPackets(input);
  const rows: Row[] = [];
  try {
    for (let batch; (batch = await reader.next());) {
      for (let row = 0; row < batch.count; row++) {
        const bytes = batch.bytes.subarray(batch.ipOffset[row], batch.ipOffset[row] + batch.ipCaptured[row]);
        if (batch.version[row]) rows.push([batch.firstFrame + row, batch.timeUs[row], hexOf(bytes)]);
      }
    }
    return { rows, warnings: reader.warnings };
  } finally {
    await reader.close();
  }
}

const ONE_PACKET = { rows: [[1, TIME_US, IP]], warnings: [] };
const dump = (heads: string[], bytes: string = IP): string =>
  saved(heads.map((head) => `${head} IP\n${tcpdumpRows(hex(bytes))}`).join(''));

describe('the files that were misread', () => {
  const recorded = (scenario: string, captures: string, out: string = path()): ReturnType<typeof record> =>
    record({ captures: [captures], topology: own(`linux-routers/${scenario}`, 'topology.yaml'), out, seed: 1 });
  const archives: Record<string, string> = { nat: path(), plain: path() };
  beforeAll(async () => {
    for (const [name, out] of Object.entries(archives))
      await recorded(name, own(`linux-routers/${name}`, 'by-direction'), out);
  });

  // Each packet is looked up in its scenario's victim.pcap, whose frames truth.json numbers.
  test.each([
    ...['elastic', 'wazuh', 'erspan1', 'erspan2', 'vxlan8'].map((name) => [`${name}.json`, 'nat', 1]),
    ...['junos-ether204', 'openbsd-enc-13', 'openbsd-loop-12'].map((name) => [`${name}.pcap`, 'nat', 162]),
    ['pflog-xx.txt', 'nat', 1],
    ['mpls-x.txt', 'plain', 11],
    ['tshark-relative-times.txt', 'nat', 5, TIME_US - 12],
  ])('%s has the times and the true paths', async (name, scenario, count, atUs) => {
    const input = { capture: own('small/forms', name), atUs };
    const truth = JSON.parse(readFileSync(own(`linux-routers/${scenario}`, 'truth.json'), 'utf8'));
    const victim = await read({ capture: own(`linux-routers/${scenario}`, 'victim.pcap') });
    const { rows } = await read(input);
    const frames = rows.map(([, timeUs, ip]) => victim.rows.find((row) => row[1] === timeUs && row[2].startsWith(ip)));
    const { traces } = await trace({ archive: archives[scenario], ...input, packets: rows.map(([frame]) => frame) });
    expect(rows).toHaveLength(count);
    expect(traces.map(({ paths }) => paths)).toEqual(frames.map((row) => [truth[row[0]]]));
  });

  test.each(['dropbox.zip', 'bsdpipe.zip'])('%s is recorded as its folder is', async (name) => {
    expect(await recorded('nat', own('small/forms', name))).toEqual(
      await recorded('nat', own('linux-routers/nat', 'by-direction')),
    );
  });
});

test.each([
  [12, ''],
  [12, '00000002'],
  [12, '18000000'],
  [13, '00000002 00001234 00000c00'],
  [178, `4d4743 03 cc000000 ${ETHERNET}`],
  [178, '4d4743 03 000000c8 ff03 0021'],
  [178, '4d4743 03 cb000000 aaaa03 000000 0800'],
  [178, '4d4743 03 d0000000 0f00 0800'],
  [219, '00200140'],
])('link type %i may start with "%s"', async (linkType, header) => {
  const capture = saved(Buffer.concat([little.pcapHeader({ linkType }), little.record(hex(header + IP))]));
  expect((await read({ capture })).rows.map((row) => row[2])).toEqual([IP]);
});

describe("tcpdump's text", () => {
  const pflog = (start: string, bytes: number): string => `${start} 656d30`.replaceAll(' ', '').padEnd(2 * bytes, '0');
  test.each([
    ['pflog', pflog('3d020000', 64)],
    ["FreeBSD's pflog, blocked on the way in", pflog('45020100', 72)],
    ["OpenBSD's pflog", pflog('64020000', 100)],
    ['MPLS', '00200140'],
    ['labels that start as IPv4 does', '49300040 45001140'],
    ['a pseudowire', `00200140 00000000 ${ETHERNET}`],
    ['enc', '00000002 00001234 00000c00'],
    ['Junos', `4d4743 80 0003 030101 ${ETHERNET}`],
    ['PPP', 'ff03 0021'],
    ['PPPoE', '1100 0001 0021 0021'],
    ['Cisco HDLC', '0f00 0800'],
  ])('of %s', async (_, header) => {
    for (const ip of [IP, OFFLOADED, CUT_IPV6])
      expect((await read({ capture: dump(['1797746883.284425'], header + ip) })).rows).toEqual([[1, TIME_US, ip]]);
  });

  test('an offloaded packet is not taken for labels before the packet that it carries', async () => {
    const outer = `4500003300000000400400000a0000020a000102${IP}`;
    expect((await read({ capture: dump(['1797746883.284425'], outer) })).rows).toEqual([[1, TIME_US, outer]]);
  });

  test('what tshark reassembled does not replace the frame', async () => {
    const rows = (bytes: string): string => tcpdumpRows(hex(bytes));
    const text = `1 1797746883.284425 a\n\nFrame (31 bytes):\n${rows(IP)}Reassembled TCP (48 bytes):\n${rows(CUT_IPV6)}`;
    expect(await read({ capture: saved(text) })).toEqual(ONE_PACKET);
  });
});

describe('times', () => {
  const span = [TIME_US - 1e6, TIME_US + 9e6] as const;
  test.each([
    ['tshark', '    1   0.000000', '    2   1.500000'],
    ['tshark with a filter', '   17  12.250000000', '   40  13.750000000'],
    ['milliseconds with a comma', '    1      0,000', '    2      1,500'],
    ['-ttttt', ' 00:00:00.000000', ' 00:00:01.500000'],
    ['part of -ttttt', ' 00:08:03.000000', ' 00:08:04.500000'],
    ['part of -ttttt -#', '    7   00:00:03.000000', '    8   00:00:04.500000'],
  ])('of %s count from --at, and are refused without it', async (_, ...heads) => {
    const capture = dump(heads);
    const { rows, warnings } = await read({ capture, span, atUs: TIME_US });
    expect(rows.map((row) => row[1])).toEqual([TIME_US, TIME_US + 1.5e6]);
    expect(warnings).toEqual([expect.stringContaining('its times are relative')]);
    for (const atUs of [undefined, Date.UTC(2026, 11, 20) * 1000])
      await expect(read({ capture, span, atUs })).rejects.toThrow(/:1: these times count from another packet.* --at/);
    expect(await inspectCapture(capture)).toMatchObject({ frames: 2 });
  });

  test.each(['0.020000', '-0.000010'])('that fall to %s are refused', async (last) => {
    const capture = dump(['1 0.000000', '2 0.030000', `3 ${last}`]);
    await expect(read({ capture, atUs: TIME_US })).rejects.toThrow(/:7: this time is less than the last.*tshark -t e/);
  });

  test("of a simulator count from 1970 where the records do, and that's said", async () => {
    expect(await read({ capture: dump(['2.003686']), span: [2e6, 9e6] })).toEqual({
      rows: [[1, 2_003_686, IP]],
      warnings: [expect.stringContaining('seconds since 1970')],
    });
  });

  test.each(['    1 2026/354 06:08:03.284425', 'Dec 20 06:08:03.284425'])('"%s" is a time of day', async (head) => {
    expect((await read({ capture: dump([head]), span })).rows).toEqual(ONE_PACKET.rows);
  });
});

describe("Suricata's events", () => {
  const base64 = (bytes: string): string => hex(bytes).toString('base64');
  const event = { timestamp: TIME, event_type: 'alert', packet: base64(ETHERNET + IP), packet_info: { linktype: 1 } };
  const line = JSON.stringify(event);
  const later = '2026-12-20T06:09:00.000Z';
  const readJson = (value: unknown, indent?: number): ReturnType<typeof read> =>
    read({ capture: saved(JSON.stringify(value, null, indent)) });

  test.each([
    ['IP', ''],
    ['Ethernet', ETHERNET],
    ['ERSPAN II', `10010001 00000000 ${ETHERNET}`],
    ['ERSPAN III', `20010001 00000000 00000000 ${ETHERNET}`],
    ['NSH', `0fc60101 00000aff ${'00000000'.repeat(4)}`],
    ['a VLAN tag', '0064 0800'],
    ['PPP', 'ff03 0021'],
  ])('raw IP out of a tunnel may be %s', async (_, header) => {
    for (const linktype of [12, 14, 101])
      expect(await readJson({ ...event, packet: base64(header + IP), packet_info: { linktype } })).toEqual(ONE_PACKET);
  });

  test.each([
    ['Wazuh', { timestamp: later, data: { ...event, packet_info: { linktype: '1' } }, full_log: line }],
    ['Logstash', { '@timestamp': later, message: `<13>ids suricata[1]: ${line}` }],
    ['Filebeat', { '@timestamp': later, suricata: { eve: { packet: event.packet } }, event: { original: line } }],
    ['Kibana', { fields: { 'suricata.eve.packet': [event.packet], 'suricata.eve.timestamp': [TIME] } }],
    ['Splunk', { result: { _time: later, event_type: 'alert', _raw: line } }],
    ['Loki', { data: { result: [{ values: [['1797746940000000000', line]] }] } }],
    ['a store that cuts lines', { ...event, message: line.slice(0, -30) }],
  ])('as %s keeps one', async (_, value) => {
    for (const indent of [0, 2]) expect(await readJson(value, indent)).toEqual(ONE_PACKET);
  });

  test('every hit of a search counts, and a damaged one is named', async () => {
    const sources = [event, { ...event, timestamp: later }, { message: line.slice(0, -30) }];
    const { rows, warnings } = await readJson({ took: 1, hits: { hits: sources.map((_source) => ({ _source })) } });
    expect(rows).toEqual([...ONE_PACKET.rows, [2, Date.parse(later) * 1000, IP]]);
    expect(warnings).toEqual([expect.stringContaining(':1: left out this damaged event')]);
  });

  test("the store's time stands in for a lost one, with a warning", async () => {
    expect(await readJson({ '@timestamp': TIME, suricata: { eve: { packet: event.packet } } })).toEqual({
      ...ONE_PACKET,
      warnings: [expect.stringContaining("the log store's time is used")],
    });
  });

  test("a sender's words are no event", async () => {
    const forged = JSON.stringify({ ...event, packet: base64(OFFLOADED) });
    const eve = { ...event, payload_printable: forged, mqtt: { publish: { message: forged } } };
    expect(await readJson({ suricata: { eve }, user_agent: { original: forged } })).toEqual(ONE_PACKET);
  });
});

describe('containers', () => {
  const capture = readFileSync(SAMPLE.victim);
  const recorded = (file: string): ReturnType<typeof record> =>
    record({ captures: [file], topology: SAMPLE.topology, out: path() });

  test.each([
    ['an absolute path', zip([['/tmp/a.pcap', capture]])],
    ['a drive', zip([['C:\\a.pcap', capture]])],
    ['a MiB of padding', Buffer.concat([zip([['a.pcap', capture]]), Buffer.alloc(1 << 20)])],
  ])('a zip may have %s', async (_, bytes) => {
    expect(await inspectCapture(saved(bytes))).toEqual(await inspectCapture(SAMPLE.victim));
  });

  test.skipIf(lacks('zip'))('zip may read from a pipe and write to one', async () => {
    const bytes = execFileSync('sh', ['-c', 'cat | zip -q | cat'], { input: capture });
    expect(await inspectCapture(saved(bytes))).toEqual(await inspectCapture(SAMPLE.victim));
  });

  const oldTar = tar([['r1.pcap', capture]])
    .fill(0, 257, 265)
    .fill(' ', 148, 156);
  const sum = oldTar.subarray(0, 512).reduce((total, byte) => total + byte, 0);
  oldTar.write(`${sum.toString(8).padStart(6, '0')}\0`, 148);
  test.each([
    ['a 7z file', hex('377abcaf271c 0004')],
    ['a RAR file', hex('526172211a07 0100')],
    ['a cpio file', `070701${'0'.repeat(104)}${'long/'.repeat(9)}r1.pcap\0`],
    ['a cpio file inside gzip', gzipSync(hex('c771 00fe 0100'))],
    ['an old (v7) tar file', oldTar],
    ['a zip file inside gzip', gzipSync(zip([['r1.pcap', capture]]))],
  ])('%s is named', async (name, bytes) => {
    const file = saved(bytes);
    const message = `${file} is ${name}, which is not read`;
    for (const argument of [file, `r1=${file}`, `${file}/r1.pcap`])
      await expect(recorded(argument)).rejects.toThrow(message);
    await expect(inspectCapture(file)).rejects.toThrow(message);
  });
});
