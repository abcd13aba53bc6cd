// A page that is handed over says which files it was made from.
import { createHash } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { isArchive } from '../archive/archive.js';
import { HEAD_FILE } from '../archive/head.js';
import { packetFile, type PacketInput } from '../capture/packets.js';
import { listFiles } from '../discover/files.js';
import type { HashedInput } from '../view/trace-page/page.js';

const kindOf = (path: string): 'file' | 'folder' | undefined => {
  const stat = path === '-' ? undefined : statSync(path, { throwIfNoEntry: false });
  return stat?.isFile() ? 'file' : stat?.isDirectory() ? 'folder' : undefined;
};

async function hashed(role: string, name: string, path: string): Promise<HashedInput> {
  if (kindOf(path) !== 'file') return { role, name };
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  return { role, name, sha256: hash.digest('hex') };
}

/** For inputs that have been read, and so are known to be good. Names leave out the folders above them. */
export async function hashInputs(
  options: PacketInput & { archive?: string; confirm?: string },
): Promise<HashedInput[]> {
  const { archive, confirm } = options;
  const traced = packetFile(options);
  const inputs = traced === undefined ? [] : [await hashed('Traced packets', basename(traced), traced)];
  const hasArchive = archive !== undefined && isArchive(archive);
  if (hasArchive) inputs.push(await hashed('Archive', `${basename(archive)}/${HEAD_FILE}`, join(archive, HEAD_FILE)));
  const captures = hasArchive ? confirm : archive;
  if (captures === undefined) return inputs;
  const isFolder = kindOf(captures) === 'folder';
  for (const path of isFolder ? listFiles([captures], []).map((file) => file.path) : [captures])
    inputs.push(await hashed('Routers’ captures', isFolder ? relative(captures, path) : basename(path), path));
  return inputs;
}
