// What is read by name and more than once, and so cannot be given as bytes.
import { deepStrictEqual, ok } from 'node:assert';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { inspectCapture } from '../../../src/capture/inspect.js';
import { hex, IPV4, little, MACS } from '../../capture/captures.js';
import { tar, zip } from '../../capture/containers/pack.js';
import { mutateBytes, overwriteBytes } from '../mutate.js';
import { captureParts, UDP_WRAPPERS } from '../seed-captures.js';

const PATHS = ['a.pcap', 'in/b', '../c.pcap', '/d.pcap', '__MACOSX/._a', 'in/', 'x/a.pcap', 'e\0f', '.'];

export function containers({ folder }) {
  const [file, temporary] = [join(folder, 'fuzz.bin'), join(folder, 'temporary')];
  mkdirSync(temporary);
  process.env.TMPDIR = temporary;
  return async (random) => {
    const members = Array.from({ length: random.between(1, 2) }, () => {
      const type = random.pick([...'000000125LxgS']);
      const text = { x: '17 path=in/g.cap\n10 size=9\n', L: 'in/h.pcap\0' }[type];
      const bytes = text ? overwriteBytes(random, Buffer.from(text)) : Buffer.concat(captureParts(random));
      return [random.pick(PATHS), bytes, { type, size: random.below(8) ? undefined : random.below(2 ** 31) }];
    });
    const sound = random.pick([tar, zip, (each) => gzipSync(tar(each))])(members);
    writeFileSync(file, random.below(4) ? mutateBytes(random, sound) : sound);
    const result = await inspectCapture(file).catch((error) => error);
    deepStrictEqual(readdirSync(temporary), []);
    ok(!String(result.warnings ?? result.message).includes(temporary), 'a message names a temporary file');
    if (result instanceof Error) throw result;
    return 'read';
  };
}

export function mirrors({ folder }) {
  const file = join(folder, 'fuzz.pcap');
  return async (random) => {
    const sound = hex(`${MACS} ${random.pick(UDP_WRAPPERS)('0800', IPV4).join(' ')}`);
    const frames = Array.from({ length: 16 }, () => (random.below(3) ? sound : mutateBytes(random, sound)));
    writeFileSync(file, Buffer.concat([little.pcapHeader(), ...frames.map((frame) => little.record(frame))]));
    const { ipv4, ipv6, skipped, warnings } = await inspectCapture(file);
    deepStrictEqual(
      Object.values(skipped).reduce((sum, count) => sum + count, ipv4 + ipv6),
      frames.length,
    );
    return warnings.length > 0 ? 'mirror' : 'plain';
  };
}
