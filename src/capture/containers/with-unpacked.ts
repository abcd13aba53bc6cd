// Lets a zip or tar file stand for a folder of captures, and `captures.zip/r1.pcap` for one of them.
import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../io/errors.js';
import { inTemporaryFolder } from '../../io/temporary-folder.js';
import { formatCount } from '../../io/units.js';
import { looksLikeCapture, MAGIC_BYTES, unreadFormError } from '../sniff.js';
import { fileWord } from '../source.js';
import { type Container, containerAt, copyMembers, partsOf } from './container.js';

const MOST_LISTED = 10;

/** A path, `PLACE=PATH`, or an object with a path. */
type Argument = string | { file: string };

interface Outcome {
  warnings: string[];
}

interface Reference {
  container: Container;
  /** The member or folder that the path goes on to name, if any. */
  within: string[];
  /** What comes before the path in its argument, and the path. */
  prefix: string;
  path: string;
}

async function referenceOf(argument: Argument): Promise<Reference | undefined> {
  const text = typeof argument === 'string' ? argument : argument.file;
  const signs = typeof argument === 'string' && !existsSync(text) ? [...text.matchAll(/=/g)] : [];
  for (const start of [0, ...signs.map(({ index }) => index + 1)]) {
    const path = text.slice(start);
    let file = path;
    while (!existsSync(file) && dirname(file) !== file) file = dirname(file);
    const container = await containerAt(file);
    if (container && 'unread' in container) throw unreadFormError(file, container.unread, container.compression);
    if (container) return { container, within: partsOf(path.slice(file.length)), prefix: text.slice(0, start), path };
  }
  return undefined;
}

function isCapture(file: string): boolean {
  const firstBytes = Buffer.alloc(MAGIC_BYTES);
  const descriptor = openSync(file, 'r');
  readSync(descriptor, firstBytes);
  closeSync(descriptor);
  return looksLikeCapture(firstBytes);
}

const isTexts = (value: unknown): boolean => Array.isArray(value) && typeof value[0] === 'string';

function listed(paths: string[]): string {
  const more = paths.length > MOST_LISTED ? ` and ${formatCount(paths.length - MOST_LISTED)} more` : '';
  return paths.slice(0, MOST_LISTED).join(', ') + more;
}

class Unpacking {
  readonly warnings: string[] = [];
  /** By temporary path, the name that the user knows. */
  private readonly names = new Map<string, string>();

  constructor(
    private readonly root: string,
    private readonly wanted: 'folder' | 'file',
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** The temporary path that stands for a reference. */
  async unpack({ container, within, path }: Reference): Promise<string> {
    const folder = join(this.root, `${this.names.size}`, 'captures');
    const { files, warnings } = await copyMembers(container, within, folder, this.signal);
    const nameOf = (member: string): string => `${container.file}/${member}`;
    this.warnings.push(...warnings);
    this.names.set(folder, path);
    for (const [member, copy] of files) this.names.set(copy, nameOf(member));
    const named = files.get(within.join('/'));
    if (named) return named;

    const captures = [...files].filter(([, copy]) => isCapture(copy));
    const members = captures.map(([member]) => member);
    if (captures.length === 0) {
      const found = files.size > 0 ? `, only ${listed([...files.keys()])}` : '';
      const cure =
        within.length > 0 ? `check the path within ${container.file}` : 'pack the files that tcpdump -w wrote';
      throw new InputError(`${path} holds no capture${found}; ${cure}`);
    }
    if (this.wanted === 'file') {
      if (captures.length === 1) return captures[0][1];
      const example = fileWord(nameOf(members[0]));
      throw new InputError(`${path} holds several captures (${listed(members)}); name one, as in ${example}`);
    }
    const clash = captures.find(([, copy]) => dirname(copy) !== folder)?.[0];
    if (clash === undefined) return folder;
    const alike = [...files.keys()].filter((member) => basename(member) === basename(clash));
    throw new InputError(
      `${path} holds several files of one name (${listed(alike)}); ` +
        `give its folders or files one by one, as in ${fileWord(nameOf(dirname(clash) === '.' ? clash : dirname(clash)))}`,
    );
  }

  readonly renamed = (text: string): string =>
    // The longer paths come first, since a folder's is the start of its files'.
    text.includes(this.root)
      ? [...this.names]
          .sort(([first], [second]) => second.length - first.length)
          .reduce((result, [copy, name]) => result.replaceAll(copy, () => name), text)
      : text;
}

async function run<Given extends Argument, Result extends Outcome>(
  captures: readonly Given[],
  wanted: 'folder' | 'file',
  work: (captures: readonly Given[]) => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  const references: (Reference | undefined)[] = [];
  for (const capture of captures) references.push(await referenceOf(capture));
  if (!references.some(Boolean)) return work(captures);
  return inTemporaryFolder(async (root) => {
    const unpacking = new Unpacking(root, wanted, signal);
    try {
      const given = [...captures];
      for (const [at, reference] of references.entries()) {
        if (!reference) continue;
        const [capture, file] = [captures[at], reference.prefix + (await unpacking.unpack(reference))];
        given[at] = (typeof capture === 'string' ? file : { ...(capture as object), file }) as Given;
      }
      const result = await work(given);
      result.warnings.unshift(...unpacking.warnings);
      const lists = Object.entries(result).filter((entry): entry is [string, string[]] => isTexts(entry[1]));
      return { ...result, ...Object.fromEntries(lists.map(([name, texts]) => [name, texts.map(unpacking.renamed)])) };
    } catch (error) {
      if (error instanceof InputError) error.message = unpacking.renamed(error.message);
      throw error;
    }
  });
}

/**
 * Gives `work` the same arguments, with a temporary folder in place of each zip or tar file. Its errors, and the lists
 * of text in its result, name the members. `signal` stops the unpacking.
 */
export function withUnpacked<Given extends Argument, Result extends Outcome>(
  captures: readonly Given[],
  work: (captures: readonly Given[]) => Promise<Result>,
  signal?: AbortSignal,
): Promise<Result> {
  return run(captures, 'folder', work, signal);
}

/** The same where one capture is wanted, if any is. */
export function withOneUnpacked<Path extends string | undefined, Result extends Outcome>(
  capture: Path,
  work: (capture: Path | string) => Promise<Result>,
): Promise<Result> {
  return capture === undefined ? work(capture) : run([{ file: capture }], 'file', ([{ file }]) => work(file));
}
