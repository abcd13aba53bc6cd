import { ok } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { openPackets } from '../../../src/capture/packets.js';
import { EVE_FLOW, eveAlert, eveText, hexOf, STAMPS, tcpdumpText } from '../../support/packet-texts.js';
import { mutateBytes, mutateJson, mutateText } from '../mutate.js';

const TIME_US = Date.UTC(2026, 0, 1, 12) * 1000 + 5;
const FRAME = Buffer.from(
  '02000000010102000000010208004500001f70a700009b11958a0a4d04020a4d01019c4014b4000b6eb6829044',
  'hex',
);
const FRAMES = [FRAME, FRAME.subarray(14), FRAME.subarray(0, 36)].map((bytes, at) => [TIME_US + at, bytes]);
const EVENTS = [EVE_FLOW, ...FRAMES.map((frame) => eveAlert(frame))];
const TEXTS = [
  eveText(EVENTS),
  JSON.stringify(EVENTS, null, 2),
  JSON.stringify({ hits: { hits: EVENTS.map((event) => ({ _source: { message: JSON.stringify(event) } })) } }),
  tcpdumpText(FRAMES, { stamp: STAMPS.tt }).replace(/^\d{10}/gm, '    1   0'),
  ...Object.values(STAMPS).flatMap((stamp) => [true, false].map((ascii) => tcpdumpText(FRAMES, { stamp, ascii }))),
  '00000000  45 00 00 54 00 00 00 00  40 01 00 00 0a 00 00 01  |E..T....@.......|\n*\n00000050  00 00 00 00\n00000054\n',
  hexOf(FRAME).replace(/../g, '0x$&, '),
  FRAME.toString('base64'),
];
const HINTS = [{}, { atUs: TIME_US }, { atUs: TIME_US }, { span: [TIME_US, TIME_US + 60e6] }, { anyTime: true }];

/** Frames must be numbered upwards, and lie inside their batch. */
async function readAll(input) {
  const reader = await openPackets(input);
  try {
    for (let batch, last = 0; (batch = await reader.next()); last = reader.frames) {
      ok(batch.count > 0 && batch.firstFrame > last, 'the frame numbers went back');
      for (let row = 0; row < batch.count; row++) {
        ok(Number.isSafeInteger(batch.timeUs[row]) && batch.timeUs[row] >= 0, `a time of ${batch.timeUs[row]}`);
        ok(!batch.version[row] || batch.ipOffset[row] + batch.ipCaptured[row] <= batch.bytes.length, 'it overruns');
      }
    }
    return reader.format;
  } finally {
    await reader.close();
  }
}

export function packetTexts({ folder }) {
  const capture = join(folder, 'fuzz.txt');
  return (random) => {
    const [text, hints, way] = [random.pick(TEXTS), random.pick(HINTS), random.below(8)];
    if (way === 0) return readAll({ hex: mutateText(random, text), ...hints });
    if (way === 1) writeFileSync(capture, mutateBytes(random, Buffer.from(text, random.pick(['utf8', 'utf16le']))));
    else if (way === 2) writeFileSync(capture, eveText(EVENTS.map((event) => mutateJson(random, event))));
    else writeFileSync(capture, (way === 3 ? gzipSync : String)(mutateText(random, text)));
    return readAll({ capture, ...hints });
  };
}
