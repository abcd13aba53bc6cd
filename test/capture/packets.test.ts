import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { openPackets } from '../../src/capture/packets.js';
import { inspectCapture, record, trace, verify } from '../../src/index.js';
import { readFrames, writeFrames } from '../support/captures.js';
import { bloomtrace, findProgram, scratch } from '../support/environment.js';
import { EVE_FLOW, eveAlert, eveText, hexOf, STAMPS, tcpdumpRows, tcpdumpText } from '../support/packet-texts.js';
import { SAMPLE } from '../support/scenarios.js';

const HOUR_US = 3600e6;
const path = scratch();
const archive = path('archive');
await record({ captures: [SAMPLE.captures], topology: SAMPLE.topology, out: archive, seed: 1 });
const frames = await readFrames(SAMPLE.victim);
const [atUs, frame] = frames[44];
const packet = frame.subarray(14);

function saved(content) {
  const file = path('packets');
  writeFileSync(file, content);
  return file;
}

/** As [frame, timeUs, the IP packet in hex]. */
async function read(input, bufferBytes) {
  const reader = await openPackets(input, undefined, bufferBytes);
  const rows = [];
  for (let batch; (batch = await reader.next());) {
    for (let row = 0; row < batch.count; row++) {
      const bytes = batch.bytes.subarray(batch.ipOffset[row], batch.ipOffset[row] + batch.ipCaptured[row]);
      if (batch.version[row]) rows.push([batch.firstFrame + row, batch.timeUs[row], hexOf(bytes)]);
    }
  }
  await reader.close();
  return rows;
}

const expected = await read({ capture: SAMPLE.victim });
const span = [frames[0][0], frames.at(-1)[0]];
const behind = (header) =>
  frames.map(([timeUs, bytes]) => [timeUs, Buffer.concat([header(bytes), bytes.subarray(14)])]);
const typeOf = (bytes) => hexOf(bytes.subarray(12, 14));

describe("tcpdump's text", () => {
  const verbose = 'IP (tos 0x0, ttl 9)\n    10.0.0.1.53 > 10.0.0.2.53: unknown\n\t  0x0000:  0102 0304';
  test.each([
    ['-tt -xx', tcpdumpText(frames)],
    ['-XX', tcpdumpText(frames, { stamp: STAMPS.default, ascii: true })],
    ['-XX with its spaces lost', tcpdumpText(frames, { ascii: true }).replace(/[ \t]+/g, ' ')],
    ['-tttt -vv, far east', tcpdumpText(frames, { stamp: STAMPS.tttt, zoneUs: 5.75 * HOUR_US, summary: verbose })],
    ['the day before, far west', tcpdumpText(frames, { stamp: STAMPS.default, zoneUs: -8 * HOUR_US })],
    ['-x', tcpdumpText(behind(() => Buffer.alloc(0)))],
    [
      '-i any',
      tcpdumpText(behind((bytes) => Buffer.from(`${typeOf(bytes)}000000000005000100060800274501020000`, 'hex'))),
    ],
    [
      'an older -i any',
      tcpdumpText(behind((bytes) => Buffer.from(`0000000100060800274501020000${typeOf(bytes)}`, 'hex'))),
    ],
    ['with its banner', `$ tcpdump -xx\nlistening on eth0\n${tcpdumpText(frames)}^C\n163 packets captured`],
  ])('%s gives the packets of the capture', async (_, text) => {
    expect(await read({ capture: saved(text), span })).toEqual(expected);
  });

  test.each([
    ['gzip', gzipSync],
    ['UTF-16 and CRLF', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['a mark and CR', (text) => `\ufeff${text.replaceAll('\n', '\r')}\x1a`],
  ])('reads %s in chunks of any size', async (_, encode) => {
    const capture = saved(encode(tcpdumpText(frames.slice(0, 20), { ascii: true })));
    expect(await read({ capture }, 37)).toEqual(expected.slice(0, 19));
  });

  test('keeps the numbers of -#, and passes midnight', async () => {
    const text = ['  7  23:59:59.9', '  9  00:00:00.1', ' 10  05:00:00.1'].map(
      (head) => `${head} IP\n${tcpdumpRows(packet)}`,
    );
    const midnightUs = Date.UTC(2026, 0, 2) * 1000;
    const rows = await read({ capture: saved(text.join('')), atUs: midnightUs - 24 * HOUR_US });
    expect(rows.map(([number, timeUs]) => [number, timeUs - midnightUs])).toEqual([
      [7, -1e5],
      [9, 1e5],
      [10, 5 * HOUR_US + 1e5],
    ]);
  });

  test('says what it assumed, unless --at settles it', async () => {
    const capture = saved(tcpdumpText([frames[44]], { stamp: STAMPS.default, zoneUs: 2 * HOUR_US }));
    const [guessed, told] = [await trace({ archive, capture }), await trace({ archive, capture, atUs })];
    expect(guessed.warnings).toEqual([expect.stringMatching(/taken as 2026-12-20T08:08:04\.\d+\+02:00/)]);
    expect(told).toMatchObject({ warnings: [], summary: { traced: 1 }, traces: guessed.traces });
  });

  test('a packet that was cut short keeps its length', async () => {
    const long = frames.find(([, bytes]) => bytes.length > 200);
    const capture = saved(tcpdumpText([[long[0], long[1].subarray(0, 96)]]));
    expect(await inspectCapture(capture)).toMatchObject({ format: 'tcpdump', frames: 1, cutShort: 1 });
    expect((await trace({ archive, capture })).summary.traced).toBe(1);
  });
});

describe('eve.json', () => {
  const events = [EVE_FLOW, eveAlert(frames[44]), eveAlert(frames[44], { pkt_src: 'stream (flow timeout)' })];

  test('every link type gives the same packet, numbered by its line', async () => {
    const infos = [{ linktype: 12 }, { linktype: 1 }, undefined];
    const text = eveText([...events, ...infos.map((packet_info) => eveAlert([atUs, packet], { packet_info }))]);
    expect(await read({ capture: saved(text) })).toEqual([2, 4, 5, 6].map((line) => [line, atUs, hexOf(packet)]));
  });

  test.each([
    ['indented', events.map((event) => JSON.stringify(event, null, 2)).join('\n'), 8],
    ['an indented array', JSON.stringify(events, null, 2), 9],
    ['an array', JSON.stringify(events), 2],
    ['through syslog', eveText(events).replace(/^\{/gm, 'Jan 1 ids suricata[1]: {'), 2],
    ['in Markdown, in colour', `\`\`\`json\n\x1b[1;39m${eveText(events)}\`\`\``, 3],
    ['after a torn line', `{"timestamp":"2026\n${eveText(events)}`, 3],
  ])('%s', async (_, text, line) => {
    expect(await read({ capture: saved(text) })).toEqual([[line, atUs, hexOf(packet)]]);
  });

  test('other events are passed over, and explained when asked for', async () => {
    const capture = saved(eveText(events));
    expect(await trace({ archive, capture })).toMatchObject({
      summary: { traced: 1, untraceable: 0 },
      warnings: [expect.stringContaining(':3: left out this pseudo-packet')],
    });
    const { traces } = await trace({ archive, capture, packets: [1, 3] });
    expect(traces.map(({ notes }) => notes[0])).toEqual([
      expect.stringContaining('"packet: yes"'),
      expect.stringContaining('no router saw it'),
    ]);
  });

  test('is read from a pipe, and by inspect', () => {
    const input = gzipSync(eveText(events));
    expect(bloomtrace(['trace', archive, '--capture', '-', '--all'], { input }).status).toBe(0);
    expect(bloomtrace(['inspect', saved(eveText(events)), '--json']).json()).toMatchObject({ format: 'eve', ipv4: 1 });
  });
});

describe('--hex', () => {
  const pairs = (bytes, between) => hexOf(bytes).match(/../g).join(between);
  test.each([
    ['plain', hexOf],
    ['wrapped', (bytes) => hexOf(bytes).toUpperCase().replace(/.{32}/g, '$&\n')],
    ['spaced', (bytes) => pairs(bytes, ' ')],
    ['in groups', (bytes) => hexOf(bytes).replace(/.{4}/g, '$& ')],
    ['with colons', (bytes) => pairs(bytes, ':')],
    ['one number', (bytes) => `0x${hexOf(bytes)}`],
    ['a C array', (bytes) => `/* Frame */\nunsigned char pkt1[60] = {\n0x${pairs(bytes, ', 0x')} /* {E. */\n};`],
    ['escaped', (bytes) => `"\\x${pairs(bytes, '\\x')}"`],
    ['base64', (bytes) => Buffer.from(bytes).toString('base64').replace(/.{40}/g, '$&\n')],
    ["tcpdump's rows", (bytes) => tcpdumpRows(bytes, true)],
  ])('%s, from either header', async (_, write) => {
    for (const bytes of [frame, packet])
      expect(await read({ hex: write(bytes), atUs })).toEqual([[1, atUs, hexOf(packet)]]);
  });

  // The payload repeats, and its ASCII column looks like hex.
  const tricky = Buffer.concat([frame.subarray(0, 48), Buffer.from(`${'ab cd ef 01 2345'.repeat(3)}ab cd 12`)]);
  for (const [program, ...words] of [
    ['xxd'],
    ['xxd', '-g1'],
    ['xxd', '-p'],
    ['hexdump', '-C'],
    ['od', '-Ax', '-tx1z'],
  ]) {
    test.skipIf(!findProgram(program))(`as ${program} ${words.join(' ')} prints it`, async () => {
      const hex = execFileSync(program, words, { input: tricky, encoding: 'utf8' });
      expect(await read({ hex, atUs })).toEqual([[1, atUs, hexOf(tricky.subarray(14))]]);
    });
  }

  test.skipIf(!findProgram('tshark'))('as Wireshark prints it', async () => {
    const file = writeFrames(path('two.pcap'), [frames[44], [atUs, tricky]]);
    const hex = saved(execFileSync('tshark', ['-x', '-r', file], { stdio: 'pipe' }));
    expect((await read({ hex, atUs })).map((row) => row[2])).toEqual([hexOf(packet), hexOf(tricky.subarray(14))]);
  });

  test('makes evidence that verify finds in the capture and in text', async () => {
    const evidence = path('case.json');
    const at = Math.floor(atUs / 1e6);
    const run = bloomtrace(['trace', archive, '--hex', hexOf(packet), '--at', at, '--evidence', evidence, '--json']);
    expect(run.json().traces[0].paths).toEqual([SAMPLE.truth[45]]);
    const text = tcpdumpText(frames, { stamp: STAMPS.default, zoneUs: HOUR_US });
    for (const capture of [SAMPLE.victim, saved(text), saved(eveText([eveAlert(frames[44])]))])
      expect((await verify({ path: evidence, capture })).faults).toEqual([]);
  });
});

test.each([
  [{}, 'one of the two'],
  [{ hex: hexOf(packet) }, 'no time; say when it was seen with trace --at'],
  [{ hex: hexOf(packet).slice(1), atUs }, 'two digits to a byte'],
  [{ hex: hexOf(packet).slice(2), atUs }, 'do not start with a whole Ethernet or IP header'],
  [{ hex: 'a/long/path/that/leads/nowhere/packet.txt', atUs }, 'no such file'],
  [{ hex: tcpdumpRows(frame).replace(/.*0x0010.*\n/, ''), atUs }, ':2: this row is at offset 0x20'],
  [{ hex: tcpdumpRows(frame).replace(/.*\n/, ''), atUs }, ':1: the dump does not start at offset 0'],
  [{ capture: SAMPLE.victim, atUs }, 'has times of its own'],
  [{ capture: saved(eveText([EVE_FLOW])) }, 'set "packet: yes"'],
  [{ capture: saved('12:00:00.000001 IP a > b: UDP\n') }, 'no bytes; print the packets with tcpdump -tt -xx'],
  [{ capture: saved(` 00:00:00.000000 IP\n${tcpdumpRows(packet)}`) }, ':1: these times count from another packet'],
])('%j is refused', async (input, message) => {
  await expect(trace({ archive, ...input })).rejects.toThrow(message);
});

test('record takes no text, and offers no conversion', async () => {
  const captures = [`r1=${saved(tcpdumpText(frames))}`];
  const error = await record({ captures, topology: SAMPLE.topology, out: path('no') }).catch(String);
  expect(error).toContain('but text');
  expect(error).not.toContain('editcap');
});
