// Adding segments to one router's chain. This is the heavy part of recording, and may run on any thread.
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { bytesFor } from '../filter/bit-array.js';
import { fileError } from '../io/errors.js';
import { CATALOG_REFERENCES, encodeCatalog, fileNameOf, type Reference } from './catalog.js';
import { syncFolder, writeDurably } from './durable-file.js';
import type { Chain } from './head.js';
import type { PageDraft } from './records.js';
import { seal } from './seal.js';
import { encodeSegment, type SegmentContent } from './segment-encoder.js';
import { keepMasksApart, placesByDigest, spanOf, type TransformBatch } from './transform-batch.js';
import { maskAll } from './transform-mask.js';

const SEGMENT_BYTES = 32 << 20;
const LARGE_BODY_BYTES = 1 << 20;
const SEGMENT_TRANSFORMS = 1 << 19;

export interface Extension {
  /** The router's. */
  folder: string;
  chain: Chain;
  pages: PageDraft[];
  transforms: TransformBatch;
  /** Older transform records are left out. */
  expiredBeforeUs: number;
}

async function writeSealed(
  folder: string,
  place: Omit<Reference, 'bodyBytes' | 'root'>,
  body: Buffer,
): Promise<Reference> {
  const { rows, root } = seal(body);
  await writeDurably(join(folder, fileNameOf(place)), [body, Buffer.concat(rows)]);
  return { ...place, bodyBytes: body.length, root };
}

/** A large body's memory is used again, since touching fresh memory costs as much as filling it. */
let spareBody: Buffer | undefined;

async function writeSegment(folder: string, content: SegmentContent): Promise<Reference> {
  let [startUs, endUs] = spanOf(content.transforms, content.places, content.start, content.end);
  for (const page of content.pages) [startUs, endUs] = [Math.min(startUs, page.startUs), Math.max(endUs, page.endUs)];
  let memory: Buffer | undefined;
  const body = encodeSegment(content, (bytes) => {
    if (bytes < LARGE_BODY_BYTES || bytes > SEGMENT_BYTES) return Buffer.alloc(bytes);
    memory = spareBody && spareBody.length >= bytes ? spareBody : Buffer.allocUnsafe(bytes + LARGE_BODY_BYTES);
    spareBody = undefined;
    return memory.subarray(0, bytes).fill(0);
  });
  const reference = await writeSealed(folder, { level: 0, sequence: content.sequence, startUs, endUs }, body);
  spareBody = memory ?? spareBody;
  return reference;
}

async function rollIntoCatalogs(folder: string, chain: Chain): Promise<void> {
  for (let level = 1; chain.length % CATALOG_REFERENCES ** level === 0; level++) {
    const sequence = chain.length - CATALOG_REFERENCES ** level;
    const rolled = chain.references.filter((each) => each.sequence >= sequence);
    const startUs = Math.min(...rolled.map((each) => each.startUs));
    const endUs = Math.max(...rolled.map((each) => each.endUs));
    const catalog = await writeSealed(folder, { level, sequence, startUs, endUs }, encodeCatalog(rolled));
    chain.references = [...chain.references.slice(0, -rolled.length), catalog];
  }
}

/** Builds the filters, seals and syncs the files, and gives the longer chain. No head knows of them yet. */
export async function extendChain({ folder, pages, transforms, ...extension }: Extension): Promise<Chain> {
  const chain = { ...extension.chain, references: [...extension.chain.references] };
  const { places, count } = placesByDigest(transforms, extension.expiredBeforeUs);
  keepMasksApart(transforms, places);
  maskAll(transforms);
  try {
    await mkdir(folder, { recursive: true });
    for (let page = 0, transform = 0; page < pages.length || transform < count;) {
      const firstPage = page;
      for (let bytes = 0; page < pages.length && bytes < SEGMENT_BYTES;) bytes += bytesFor(pages[page++].bits);
      const reference = await writeSegment(folder, {
        router: chain.router,
        sequence: chain.length,
        previousRoot: chain.lastRoot,
        pages: pages.slice(firstPage, page),
        transforms,
        places,
        start: transform,
        end: (transform = Math.min(count, transform + SEGMENT_TRANSFORMS)),
      });
      chain.length++;
      chain.lastRoot = reference.root;
      chain.references.push(reference);
      await rollIntoCatalogs(folder, chain);
    }
    await syncFolder(folder);
    return chain;
  } catch (error) {
    throw fileError(error, 'write', folder);
  }
}
