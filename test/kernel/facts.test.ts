// What the kernel tells the recorder of each row, against the plain code that works the same out from the packet.
import { expect, test } from 'vitest';
import { openCapture } from '../../src/capture/reader.js';
import { BatchDigests, Detail, readRow } from '../../src/digest/batch-digests.js';
import { coarseKeysToRecord, ETHERNET_MTU, hasCoarseKeys } from '../../src/digest/coarse-key.js';
import { createDigester } from '../../src/digest/digester.js';
import { addressHash } from '../../src/digest/features.js';
import { keptOf, MAX_FLOW_BYTES, writeFlow } from '../../src/digest/flow.js';
import { IpLayout } from '../../src/digest/ip-layout.js';
import { keyOf, layoutOf } from '../../src/digest/key.js';
import { Fact, FACTS, linkIn, OWN_LINK, RowMark } from '../../src/digest/row-facts.js';
import { Random } from '../../src/random/random.js';
import { scratch } from '../support/environment.js';
import { captureFrom, frameFrom } from './frames.js';

const path = scratch();
const digester = await createDigester({ hash: 'xxh64', secret: '5a'.repeat(32) });

function digestOf(bytes) {
  const words = new Uint32Array(2);
  digester.digest(bytes, bytes.length, words, 0);
  return [words[0] | 0, words[1] | 0];
}

function variedFrame(random, senders) {
  const bytesOf = (length) => new Uint8Array(length).map(() => random.below(256));
  const [frame, onWire] = frameFrom(random, {
    ...{ id: random.pick([0, 1, random.below(65_536)]), sourcePort: random.below(65_536) },
    ...{ ttl: random.below(256), echoReply: random.below(2) === 0 },
    // Some run over the end of a coarse key's block, or of all the sequence numbers.
    sequence: random.pick([0, 2 ** 14 - 3, 2 ** 32 - 3, random.uint32()]),
    ...(random.below(8) === 0 && { payload: new Uint8Array(random.pick([1460, 1473, 9000, 50_000])) }),
  });
  if (frame.length > 11) frame.set([senders >> 8 && random.below(2), random.below(Math.min(senders, 256))], 10);
  // Both versions have addresses here, unless the frame has tags.
  if (frame.length > 34 && frame[12] !== 0x81) frame.set(bytesOf(8), 26);
  return [frame, onWire];
}

function expectedOf(packet, digestBytes) {
  const key = keyOf(packet, digestBytes).slice();
  const room = new Uint8Array(MAX_FLOW_BYTES);
  const flow = room.subarray(0, writeFlow(layoutOf(key), room));
  const kept = keptOf(key, flow);
  return {
    hashes: kept ? [digestOf(kept)[0], digestOf(flow)[0]] : digestOf(key),
    addresses: [packet.sourceAt, packet.destinationAt].map(
      (at) => addressHash(packet.bytes, at, packet.addressBytes) | 0,
    ),
    ttl: packet.bytes[packet.hopLimitAt],
    isMappable: !!kept,
    isOversize: packet.totalBytes > ETHERNET_MTU,
  };
}

test.each([
  [40, 1],
  [40, 400],
  [20, 3],
  [28, 3],
  [33, 3],
  [64, 3],
  [128, 3],
])('with keys of %d bytes and frames from %d senders', async (digestBytes, senders) => {
  const random = new Random('facts', `${digestBytes} ${senders}`);
  const reader = await openCapture(captureFrom(path('frames.pcap'), random, () => variedFrame(random, senders)));
  const [digests, packet] = [new BatchDigests(digester, digestBytes, () => Detail.flows), new IpLayout()];
  const checked = { rows: 0, coarse: 0, links: 0 };
  for (let batch; (batch = await reader.next());) {
    digests.compute(batch);
    const [headers, links] = [new Map(), new Map()];
    for (let row = 0, coarseAt = 0; row < batch.count; row++) {
      const facts = digests.facts.subarray(FACTS * row, FACTS * (row + 1));
      const marks = facts[Fact.marks];
      const coarse = [];
      for (; digests.coarse[coarseAt] === row; coarseAt += 3)
        coarse.push([...digests.coarse.subarray(coarseAt + 1, coarseAt + 3)]);
      if (digests.present[row] === 0) continue;
      const header = batch.bytes.subarray(batch.frameOffset[row], batch.ipOffset[row]).join();
      const link = linkIn(marks);
      if (link !== OWN_LINK) {
        expect([headers.get(link) ?? header, links.get(header) ?? link]).toEqual([header, link]);
        headers.set(link, header);
        links.set(header, link);
        checked.links++;
      }
      readRow(batch, row, packet);
      const where = Buffer.from(batch.bytes.subarray(batch.ipOffset[row]).subarray(0, 64)).toString('hex');
      const wanted = hasCoarseKeys(digestBytes) && !(marks & RowMark.mayBeCut) ? coarseKeysToRecord(packet) : [];
      expect(coarse, where).toEqual(wanted.map(digestOf));
      checked.coarse += coarse.length;
      if (!(marks & RowMark.joinable)) continue;
      expect(
        {
          hashes: [facts[Fact.kept], facts[Fact.flow]],
          addresses: [facts[Fact.source], facts[Fact.destination]],
          ttl: marks & 0xff,
          isMappable: !!(marks & RowMark.mappable),
          isOversize: !!(marks & RowMark.oversize),
        },
        where,
      ).toEqual(expectedOf(packet, digestBytes));
      checked.rows++;
    }
  }
  expect(Math.min(checked.rows, checked.links)).toBeGreaterThan(200);
  expect(checked.coarse > 50).toBe(hasCoarseKeys(digestBytes));
});
