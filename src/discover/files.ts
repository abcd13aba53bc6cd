// From the arguments of a command to the capture files that they stand for.
import { closeSync, existsSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Mirroring } from '../capture/batch.js';
import type { Clock } from '../capture/clock.js';
import { containerAt } from '../capture/containers/container.js';
import { looksLikeCapture, MAGIC_BYTES } from '../capture/sniff.js';
import { fileError, InputError } from '../io/errors.js';
import { COMPRESSED, ENDING, hintOf, type NameHint } from './names.js';

const NOTES = /\.(?:ya?ml|json|md|txt|log|gml|graphml|sh|html|csv|conf|sha\d*|md5)$/i;

/** As on the command line (`DIR`, `FILE` or `ROUTER[:IFACE[:in|out]]=FILE`), or spelt out. */
export type CaptureBinding = string | { file: string; router: string; interface?: string; direction?: 'in' | 'out' };

export interface CaptureFile {
  path: string;
  /** A pipe, which can be read only once and may stay open for days. */
  isStream: boolean;
  /** Absent for a pipe. */
  bytes?: number;
  /** It was found in a folder, so it may be left out with a warning. */
  isInFolder: boolean;
  hint: NameHint;
  /** The user gave the hint, so nothing overrules it. */
  isExplicit: boolean;
  /** The topology has an entry for it. */
  isListed?: boolean;
  /** It only tells the right time, as the capture that is being traced does. */
  isReference?: boolean;
  isMirror?: Mirroring;
  /** The time of its first frame, Infinity if it has none, and what the archive knows it by. The survey sets both. */
  firstUs: number;
  fingerprint?: string;
  clock: Clock;
}

function statOf(path: string): { isFolder: boolean; isStream: boolean; bytes?: number } {
  if (path === '-') return { isFolder: false, isStream: true };
  try {
    const stat = statSync(path);
    return {
      isFolder: stat.isDirectory(),
      isStream: !stat.isDirectory() && !stat.isFile(),
      bytes: stat.isFile() ? stat.size : undefined,
    };
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}

export function startsAsCapture(path: string): boolean {
  const start = Buffer.alloc(MAGIC_BYTES);
  try {
    const file = openSync(path, 'r');
    readSync(file, start);
    closeSync(file);
  } catch (error) {
    throw fileError(error, 'read', path);
  }
  return looksLikeCapture(start);
}

/** One that is named as a capture counts whatever is in it, so that a damaged one gets an error of its own. */
function filesIn(folder: string): { captures: string[]; others: string[]; folders: string[] } {
  const found = { captures: new Array<string>(), others: new Array<string>(), folders: new Array<string>() };
  for (const name of readdirSync(folder).sort()) {
    if (name.startsWith('.')) continue;
    const [path, plainName] = [join(folder, name), name.replace(COMPRESSED, '')];
    const { isFolder, isStream } = statOf(path);
    if (isFolder) found.folders.push(name);
    else if (NOTES.test(plainName)) continue;
    else (ENDING.test(plainName) || (!isStream && startsAsCapture(path)) ? found.captures : found.others).push(path);
  }
  return found;
}

/** Whether a path is a capture, a zip or tar file, or a folder with either captures or folders of them. */
export async function holdsCaptures(path: string): Promise<boolean> {
  const { isFolder, isStream } = statOf(path);
  if (!isFolder) return !isStream && (startsAsCapture(path) || !!(await containerAt(path)));
  const { captures, folders } = filesIn(path);
  return captures.length > 0 || folders.some((name) => filesIn(join(path, name)).captures.length > 0);
}

export function captureFile(path: string, given?: NameHint, isInFolder = false): CaptureFile {
  const { isStream, bytes } = statOf(path);
  const hint = given ?? hintOf(path);
  return { path, isStream, bytes, isInFolder, hint, isExplicit: !!given, firstUs: Infinity, clock: [] };
}

/** Splits `ROUTER[:IFACE[:in|out]]=FILE`. Names may hold both signs, so only a topology can do it for certain. */
export type SplitBinding = (argument: string) => [hint: NameHint, file: string];

const splitAtFirstSign: SplitBinding = (argument) => {
  const sign = argument.indexOf('=');
  const [, place, direction] = /^(.*?)(?::(in|out))?$/is.exec(argument.slice(0, sign).normalize()) ?? [];
  const [node, ...rest] = place.split(':');
  const owner = { node, interface: ['', 'any'].includes(rest.join(':')) ? undefined : rest.join(':') };
  return [{ owner, direction: direction?.toLowerCase() as NameHint['direction'] }, argument.slice(sign + 1)];
};

function filesOfFolder(folder: string, given: NameHint | undefined, warnings: string[]): CaptureFile[] {
  const { captures, others, folders } = filesIn(folder);
  if (!given) for (const path of others) warnings.push(`left out ${path}: it is not a pcap or pcapng capture`);
  if (captures.length === 0) {
    const cure = folders.length > 0 ? `; give one of the folders in it (${folders.slice(0, 5).join(', ')})` : '';
    throw new InputError(`${folder} holds no pcap or pcapng capture${cure}`);
  }
  const files = captures.map((path) => captureFile(path, given, !given));
  // One capture beside a folder of them is the victim's, and would otherwise be taken for all that there is.
  const isAlone = !given && files.length === 1 && !files[0].hint.owner?.interface && !files[0].hint.ends;
  const inner = isAlone ? folders.find((name) => filesIn(join(folder, name)).captures.length > 1) : undefined;
  if (inner === undefined) return files;
  throw new InputError(
    `${folder} holds one capture, and more in ${inner}. Give the folder of the routers' captures, such as ${join(folder, inner)}, or name the files`,
  );
}

export function listFiles(
  captures: readonly CaptureBinding[],
  warnings: string[],
  split = splitAtFirstSign,
): CaptureFile[] {
  const files = captures.flatMap((capture) => {
    if (capture === '-') throw new InputError('say whose capture standard input is, as in r1:eth0:in=-');
    const [given, path] =
      typeof capture !== 'string'
        ? [
            { owner: { node: capture.router, interface: capture.interface }, direction: capture.direction },
            capture.file,
          ]
        : capture.includes('=') && !existsSync(capture)
          ? split(capture)
          : [undefined, capture];
    return statOf(path).isFolder ? filesOfFolder(path, given, warnings) : captureFile(path, given);
  });
  const pipes = files.filter(({ isStream }) => isStream).map(({ path }) => path);
  const twice = pipes.find((path, at) => pipes.indexOf(path) < at);
  if (twice !== undefined) throw new InputError(`${twice} is given twice, but a pipe can be read only once`);
  // One empty file among others is a quiet port, as bmv2 leaves it.
  if (files.length > 0 && files.every(({ bytes }) => bytes === 0))
    throw new InputError(`${files[0].path} is empty, not a capture; check that the program that writes it has run`);
  return files;
}
