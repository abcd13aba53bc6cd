// Builds tar and zip files byte by byte, apart from the packages that read them.
import { crc32, deflateRawSync } from 'node:zlib';
import { hex, little } from '../captures.js';

const { u32 } = little;
const u16 = (value) => u32(value).subarray(0, 2);

/** Each member is a path, its bytes, and perhaps a type flag and a size to state in place of the true one. */
export function tar(members) {
  const blocks = members.flatMap(([path, bytes, { type = '0', size = bytes.length } = {}]) => {
    const header = Buffer.alloc(512);
    header.write(path, 0, 100);
    header.write(size.toString(8).padStart(11, '0'), 124);
    header.write(`        ${type}`, 148);
    header.write('ustar\x0000', 257);
    const sum = header.reduce((total, byte) => total + byte);
    header.write(`${sum.toString(8).padStart(6, '0')}\0`, 148);
    return [header, bytes, Buffer.alloc(-bytes.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

/** The same, where type 2 is a symbolic link as in tar. */
export function zip(members) {
  const [bodies, directory] = [[], []];
  let at = 0;
  for (const [path, bytes, { type, size = bytes.length } = {}] of members) {
    const [name, packed] = [Buffer.from(path), deflateRawSync(bytes)];
    const sizes = [crc32(bytes), packed.length, size].map(u32);
    const common = Buffer.concat([hex('1400 0000 0800 00000000'), ...sizes, u16(name.length), u16(0)]);
    const mode = type === '2' ? 0o120777 : 0o100644;
    directory.push(hex('504b0102 1403'), common, Buffer.alloc(6), u32(mode * 2 ** 16), u32(at), name);
    bodies.push(Buffer.concat([hex('504b0304'), common, name, packed]));
    at += bodies.at(-1).length;
  }
  const listing = Buffer.concat(directory);
  const count = u16(members.length);
  return Buffer.concat([
    ...bodies,
    listing,
    hex('504b0506 00000000'),
    count,
    count,
    u32(listing.length),
    u32(at),
    u16(0),
  ]);
}
