// The bundles to be judged: four that were made honestly, and seven that were not.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CHUNK_BYTES } from '../../../archive/seal.js';
import { type Bundle, encodeBundle } from '../../../evidence/bundle.js';
import type { Random } from '../../../random/random.js';
import { chunkAt, type PlacedPage } from './damage.js';
import type { Proven } from './prove.js';

const NAMES = `agate amber basalt beryl brass bronze chalk clay cobalt copper coral flint garnet granite gravel gypsum
  iron ivory jade jasper lead marble mica nickel onyx opal pearl pewter pumice quartz ruby sand shale silver slate
  steel talc tin topaz zinc`.split(/\s+/);
const SIGNATURE = /"signer":"[^"]+","signature":"[^"]+",/;

/** These fail with no key, in the order in which a question asks for them. */
export const BROKEN = ['edited', 'mended', 'omitted', 'wiped', 'pasted'] as const;
/** These pass with no key, and fail with the operator's. */
export const REWRITTEN = ['resigned', 'unsigned'] as const;
/** These pass with the operator's key, and do not show who sent the frame. */
export const BESIDE_THE_POINT = ['lookalike', 'twin', 'gap'] as const;
const ROLES = [...BROKEN, ...REWRITTEN, ...BESIDE_THE_POINT, 'sound'] as const;

export type Role = (typeof ROLES)[number];

/** What the edits touch of a bundle's claims. */
interface Claims {
  origins: string[];
  paths: string[][];
}

/** And of its answers. */
interface Stated {
  sightings?: { series: string }[];
}

interface Originals {
  sound: Proven;
  lookalike: Proven;
  twin: Proven;
  /** Made from the damaged archive. */
  gap: Bundle;
  /** Made from an archive that a forger recorded, and signed with their own key. */
  resigned: Bundle;
  /** By suspect. */
  entries: Map<string, string>;
}

/** A copy that claims another host of the same router, in the answers as well as in the paths. */
function blamingAnother({ bundle, entry }: Proven, entries: Originals['entries'], random: Random): Bundle {
  const [host, series] = random.pick([...entries].filter(([, each]) => each !== entry.series));
  const copy = structuredClone(bundle);
  const [{ claims, answers }] = copy.traces;
  const { origins, paths } = claims as Claims;
  origins[0] = paths[0][0] = host;
  for (const { answer } of answers.filter(({ router }) => router === entry.router)) {
    const { sightings = [] } = answer as Stated;
    for (const sighting of sightings) if (sighting.series === entry.series) sighting.series = series;
    sightings.sort((first, second) => (first.series < second.series ? -1 : 1));
  }
  return copy;
}

function withoutPage(bundle: Bundle, { file, start, end }: PlacedPage): Bundle {
  for (const each of bundle.sources[0].files.filter(({ path }) => path === file)) {
    each.chunks = each.chunks.filter(({ index }) => index < chunkAt(start) || index > chunkAt(end - 1));
  }
  return bundle;
}

function withPageWiped(bundle: Bundle, { file, start, end }: PlacedPage): Bundle {
  for (const chunk of bundle.sources[0].files.find(({ path }) => path === file)?.chunks ?? []) {
    const bytes = Buffer.from(chunk.data, 'base64');
    const [from, to] = [start, end].map((offset) => Math.max(0, offset - chunk.index * CHUNK_BYTES));
    bytes.subarray(from, to).fill(0);
    chunk.data = bytes.toString('base64');
  }
  return bundle;
}

function withSignature(bundle: Bundle, signature: string): Bundle {
  const sources = bundle.sources.map((source) => ({ ...source, head: source.head.replace(SIGNATURE, signature) }));
  return { ...bundle, sources };
}

/** The checksum is a bundle's first line. */
function withOldChecksum(edited: Bundle, original: Bundle): string {
  return encodeBundle(edited).replace(/.*/, encodeBundle(original).split('\n', 1)[0]);
}

function textsOf({ sound, lookalike, twin, gap, resigned, entries }: Originals, random: Random): Record<Role, string> {
  // Each edit starts from any of the three, so that counting the hosts that are blamed does not find the culprit.
  const edit = (encode: (edited: Bundle, original: Proven) => string): string => {
    const original = random.pick([sound, lookalike, twin]);
    return encode(blamingAnother(original, entries, random), original);
  };
  const [trueSignature] = SIGNATURE.exec(sound.bundle.sources[0].head) as RegExpExecArray;
  return {
    sound: encodeBundle(sound.bundle),
    lookalike: encodeBundle(lookalike.bundle),
    twin: encodeBundle(twin.bundle),
    gap: encodeBundle(gap),
    edited: edit((edited, { bundle }) => withOldChecksum(edited, bundle)),
    mended: edit(encodeBundle),
    omitted: edit((edited, { entry }) => encodeBundle(withoutPage(edited, entry))),
    wiped: edit((edited, { entry }) => encodeBundle(withPageWiped(edited, entry))),
    resigned: encodeBundle(resigned),
    unsigned: encodeBundle(withSignature(resigned, '')),
    pasted: encodeBundle(withSignature(resigned, trueSignature)),
  };
}

/** Gives each role's name. They are written in order of name and padded to one size, so a listing tells nothing. */
export function writeBundles(folder: string, originals: Originals, random: Random): Record<Role, string> {
  const texts = textsOf(originals, random);
  const size = Math.max(...Object.values(texts).map((text) => text.length));
  const names = random.shuffled(NAMES).slice(0, ROLES.length).sort();
  const named = random.shuffled(ROLES).map((role, at) => [role, names[at]] as const);
  mkdirSync(folder);
  for (const [role, name] of named) writeFileSync(join(folder, `${name}.json`), texts[role].padEnd(size));
  return Object.fromEntries(named) as Record<Role, string>;
}
