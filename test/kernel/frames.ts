import { writeFileSync } from 'node:fs';
import { packet } from '../support/networks.js';

/** Frames that are nearly right, since those are what reach the corners of both decoders. */
export function frameFrom(random, spec = {}) {
  const isIpv4 = random.below(2) === 0;
  const ip = packet(...(isIpv4 ? ['10.0.0.1', '10.0.0.2'] : ['2001:db8::1', '2001:db8::2']), {
    protocol: random.pick(['tcp', 'tcp', 'udp', 'icmp']),
    destinationPort: random.pick([80, 4789, 8472]),
    mss: random.pick([undefined, 1460]),
    payload: Uint8Array.from({ length: random.pick([0, 3, 30, 200]) }, () => random.pick([0, 1, 1, 2, 4, 77])),
    ...spec,
  });
  if (random.below(3) === 0) ip[isIpv4 ? 32 : 52] = random.below(16) << 4;
  if (random.below(5) === 0) ip[isIpv4 ? 9 : 6] = random.pick([0, 4, 41, 43, 44, 47, 59, 60]);
  const tags = Array.from({ length: random.pick([0, 0, 1, 2, 3]) }, () => [
    ...random.pick([
      [0x81, 0],
      [0x88, 0xa8],
      [0x91, 0],
    ]),
    0,
    5,
  ]);
  const frame = Uint8Array.of(
    ...Array(12).fill(2),
    ...tags.flat(),
    ...(isIpv4 ? [8, 0] : [0x86, 0xdd]),
    ...ip,
    ...Array(random.below(9)).fill(9),
  );
  for (let left = random.below(3); left > 0; left--)
    frame[12 + random.below(30)] = random.pick([0, 0, 20, 0x46, random.below(256)]);
  return [frame.subarray(0, random.below(4) === 0 ? random.below(frame.length) : frame.length), frame.length];
}

export function captureFrom(file, random, nextFrame = frameFrom) {
  const [isLittle, isNano] = [random.below(2) === 0, random.below(2) === 0];
  const words = (...values) => {
    const bytes = Buffer.from(Uint32Array.from(values).buffer);
    return isLittle ? bytes : bytes.swap32();
  };
  const parts = [words(isNano ? 0xa1b23c4d : 0xa1b2c3d4, isLittle ? 0x40002 : 0x20004, 0, 0, 65535, 1)];
  for (let at = 0; at < 1500; at++) {
    const [frame, onWire] = nextFrame(random);
    parts.push(
      words(random.uint32(), random.below(isNano ? 1e9 : 1e6), frame.length, random.pick([onWire, onWire, 0])),
      frame,
    );
  }
  writeFileSync(file, Buffer.concat(parts));
  return file;
}
