// Our own scenarios are kept as one archive. Many are near copies of each other, so packed together they take a
// fourteenth of the room.
//
//   node scripts/scenarios.js unpack         which Vitest also does, through `setup`
//   node scripts/scenarios.js pack FOLDER    which needs the program xz
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

const ARCHIVE = resolve(import.meta.dirname, '../test/scenarios.tar.xz');
export const UNPACKED = resolve(import.meta.dirname, '../.test-scenarios');
/** Holds the SHA-256 of the archive that a folder was unpacked from. */
const STAMP = '.unpacked-from';

/** Only these are packed, since other people's files may lie beside them. */
const SETS = ['linux-routers', 'capture-forms', 'wild', 'field', 'crafted', 'small', 'busy'];
/** 32 MB, even compressed. */
const LEFT_OUT = 'busy/large/';
/** Every clone carries every version of the archive. */
const MAX_BYTES = 2_000_000;

/** Unpacks the archive unless that is done. The folder appears whole or not at all, so two runs may do this at once. */
export async function setup() {
  const packed = readFileSync(ARCHIVE);
  const hash = createHash('sha256').update(packed).digest('hex');
  const isCurrent = () => existsSync(join(UNPACKED, STAMP)) && readFileSync(join(UNPACKED, STAMP), 'utf8') === hash;
  if (isCurrent()) return;

  // Imported late, since every test file loads this module for UNPACKED.
  const [tar, { default: xz }] = await Promise.all([import('tar'), import('xz-decompress')]);
  const fresh = mkdtempSync(`${UNPACKED}-`);
  try {
    const extract = tar.extract({ cwd: fresh, sync: true, strict: true, preserveOwner: false });
    await pipeline(new xz.XzReadableStream(new Blob([packed]).stream()), async (chunks) => {
      for await (const chunk of chunks) extract.write(Buffer.from(chunk));
      extract.end();
    });
    writeFileSync(join(fresh, STAMP), hash);
    if (existsSync(UNPACKED) && !isCurrent()) renameSync(UNPACKED, `${fresh}-stale`);
    renameSync(fresh, UNPACKED);
  } catch (error) {
    // Another run may have got there first.
    if (!isCurrent()) throw error;
  } finally {
    for (const folder of [fresh, `${fresh}-stale`]) rmSync(folder, { recursive: true, force: true });
  }
}

/** The same files give the same archive: they are sorted, and have no times or owners. */
async function pack(folder) {
  const missing = SETS.filter((set) => !existsSync(join(folder, set)));
  if (missing.length > 0) throw new Error(`${folder} lacks ${missing.join(', ')}`);
  const files = SETS.flatMap((set) =>
    readdirSync(join(folder, set), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => relative(folder, join(entry.parentPath, entry.name)).replaceAll(sep, '/'))
      .sort(),
  ).filter((name) => !name.startsWith(LEFT_OUT));

  const tar = await import('tar');
  const input = await tar.create({ cwd: folder, portable: true, noMtime: true, strict: true }, files).concat();
  // The dictionary spans the whole archive, so that a copy is found however far back its original lies.
  const options = ['--threads=1', '--check=crc32', '--lzma2=preset=9e,dict=32MiB'];
  const packed = execFileSync('xz', options, { input, maxBuffer: input.length });
  if (packed.length > MAX_BYTES) throw new Error(`the archive would take ${packed.length} bytes, over ${MAX_BYTES}`);
  writeFileSync(ARCHIVE, packed);
  console.log(`Packed ${files.length} files into ${packed.length} bytes.`);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [command, folder] = process.argv.slice(2);
  if (command === 'unpack') await setup();
  else if (command === 'pack' && folder) await pack(folder);
  else {
    console.error('Usage: node scripts/scenarios.js unpack | pack FOLDER');
    process.exitCode = 2;
  }
}
