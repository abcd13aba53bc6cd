// The reference work, done in the ways that a JavaScript programmer would try first.
// Usage: node javascript.js xxhash|bloomfilter CAPTURE OUT
import { openSync, writeSync } from 'node:fs';

const [BITS, HASHES, CAPACITY, ETHERNET, KEY] = [2 ** 26, 17, 2_717_391, 14, 40];
const [way, input, outPath] = process.argv.slice(2);
const filter = new Uint8Array(BITS / 8);
const key = Buffer.alloc(KEY);

function setBits(low, high) {
  for (let index = 0, position = low; index < HASHES; index++, position = (position + (high | 1)) | 0) {
    filter[(position & (BITS - 1)) >>> 3] |= 1 << (position & 7);
  }
}

/** Gives the function that takes each frame, and the one that ends the last page. */
function pages(add, bytes) {
  const out = openSync(outPath, 'w');
  let count = 0;
  const close = () => {
    writeSync(out, bytes);
    bytes.fill(0);
  };
  const take = (frames, at) => {
    for (let byte = 0; byte < KEY; byte++) key[byte] = frames[at + ETHERNET + byte];
    key[1] = key[8] = key[10] = key[11] = key[36] = key[37] = 0;
    add();
    if (++count % CAPACITY === 0) close();
  };
  return [take, close];
}

async function withXxhash() {
  const { h64Raw } = await (await import('xxhash-wasm')).default();
  const digest = new BigUint64Array(1);
  const words = new Int32Array(digest.buffer);
  return pages(() => {
    digest[0] = h64Raw(key, 1n);
    setBits(words[0], words[1]);
  }, filter);
}

async function withBloomfilter() {
  const bloom = new (await import('bloomfilter')).BloomFilter(BITS, HASHES);
  return pages(() => bloom.add(key.toString('latin1')), new Uint8Array(bloom.buckets.buffer));
}

async function readWithPcapParser([take, close]) {
  const { default: parser } = await import('pcap-parser');
  parser
    .parse(input)
    .on('packetData', (frame) => take(frame, 0))
    .on('end', close);
}

await readWithPcapParser(await (way === 'bloomfilter' ? withBloomfilter() : withXxhash()));
