import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openCapture } from '../../src/capture/reader.js';
import { lacks, scratch } from '../support/environment.js';
import { drain, FRAME, hex, IPV4, IPV6, little, MACS, readBytes, runSuggestion } from './captures.js';

const path = scratch();
const { describe, packet, pcapHeader, record, section } = little;
const PACKETS = [IPV4, IPV6].map((ip) => ({ ip: hex(ip).toString('hex'), ipOnWire: hex(ip).length, timeUs: 1e6 }));

async function converted(...parts) {
  const file = path("it's odd.pcap");
  writeFileSync(file, Buffer.concat(parts));
  const { warnings } = await drain(openCapture(file));
  return (await drain(openCapture(runSuggestion(warnings.at(-1), file)))).rows;
}

test
  .skipIf(lacks('editcap'))
  .each([
    ...[6, 8, 10, 100, 106, 107, 119, 149, 163, 192, 226, 240, 242, 252, 274, 162].map((type) => [type, 21]),
    [147, 0],
  ])('the command suggested for link type %i with a header of %i bytes converts it', async (linkType, headerBytes) => {
  const frames = [IPV4, IPV6].map((ip) => record(hex('00'.repeat(headerBytes) + ip)));
  expect(await converted(pcapHeader({ linkType }), ...frames)).toMatchObject(PACKETS);
});

test.skipIf(lacks('editcap'))('the command suggested for ERF converts it', async () => {
  const frame = hex(`0000000001000000 02 00 003c 0000 002a 0000 ${MACS} 0800 ${IPV4}`);
  expect(await converted(pcapHeader({ linkType: 197 }), record(frame))).toMatchObject([PACKETS[0]]);
});

test.skipIf(lacks('tshark'))('the command suggested for one interface of several converts that one', async () => {
  const frames = [packet(FRAME), packet(hex(`0000 ${IPV4}`), { id: 1, ticks: 1e6 })];
  expect(await converted(section(), describe(), describe({ linkType: 107 }), ...frames)).toMatchObject([PACKETS[0]]);
});

test('warns once of a link type, and gives a command only when a frame shows that one would work', async () => {
  const frames = ['0000', `0000 ${IPV4}`, `0000 ${IPV4}`].map((frame) => record(hex(frame)));
  expect((await readBytes([pcapHeader({ linkType: 107 }), ...frames])).warnings).toEqual([
    'test.cap: link type 107 (Frame Relay) is not read, so its frames are skipped',
    expect.stringMatching(/like frame 2: editcap -F pcap -L -C 2 -T rawip test.cap converted.pcap$/),
  ]);
  expect((await readBytes([pcapHeader({ linkType: 9999 }), ...frames])).warnings).toEqual([
    'test.cap: link type 9999 is not read, so its frames are skipped',
  ]);
});
