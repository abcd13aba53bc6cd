import { Archive } from '../archive/archive.js';
import { ExcerptMaker, type Excerpt } from '../archive/excerpt.js';
import { Header, SEGMENT_MAGICS } from '../archive/segment-layout.js';
import type { Digester } from '../digest/digester.js';
import type { Answer, Query } from './query.js';
import { Router } from './router.js';

/** Why a router has nothing to show. */
export const UNPROVEN_SILENCES = ['damaged', 'no-answer'] as const;
export type Proof = Excerpt | (typeof UNPROVEN_SILENCES)[number];
export type Prover = (router: number, queries: readonly Query[]) => Promise<Proof>;

/** Answers with nothing remembered from the query before, so that what is read depends on this query alone. */
export function answerAfresh(archive: Archive, digester: Digester, router: number, query: Query): Answer {
  const interfaces = archive.manifest.topology.nodes[router].interfaces.length;
  return new Router(archive.recordsOf(router), interfaces, digester).answer('', [query])[0];
}

/** The excerpt from which anyone can work out a router's answers to these queries. */
export function proveAnswers(
  archive: Archive,
  digester: Digester,
  router: number,
  queries: readonly Query[],
): Promise<Proof> {
  const maker = new ExcerptMaker(archive.files);
  const noted = new Archive(maker, archive);
  for (const query of queries) answerAfresh(noted, digester, router, query);
  return Promise.resolve(noted.damage.size > 0 ? 'damaged' : maker.excerpt());
}

/** Whether a release that knows archive formats up to `version` could read an excerpt. A later one may have added segments. */
export function isReadableBy(version: number, { manifest }: Archive, files: Excerpt['files']): boolean {
  const headers = files
    .filter(({ path }) => path.endsWith('.seg'))
    .flatMap(({ chunks }) => chunks.filter(({ index }) => index === 0))
    .map(({ data }) => Buffer.from(data, 'base64'));
  const isKnown = (header: Buffer): boolean =>
    header.length >= Header.magic + 4 && SEGMENT_MAGICS.slice(0, version).includes(header.readUInt32LE(Header.magic));
  return (manifest.version ?? Infinity) <= version && headers.every(isKnown);
}
