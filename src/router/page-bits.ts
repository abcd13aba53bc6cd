// The bits behind a router's answer, for showing. Neither the secret, a salt nor a digest is given out.
import type { Archive } from '../archive/archive.js';
import { Damage } from '../archive/records.js';
import type { Segment, StoredPage } from '../archive/segment.js';
import type { Digester } from '../digest/digester.js';
import { bytesFor } from '../filter/bit-array.js';
import { position, sliceWidth } from '../filter/positions.js';
import type { Query } from './query.js';

type Facts = 'series' | 'label' | 'isCarried' | 'startUs' | 'endUs' | 'count' | 'bits' | 'setBits';

/** One page within a query's reach. */
export interface ProbedPage extends Pick<StoredPage, Facts | 'falsePositiveRate'> {
  /** The same for one page, whichever query reaches it. */
  id: string;
  /** The key's k positions. */
  positions: number[];
  saysYes: boolean;
  /** Some of the filter's bytes, cut off at its end; undefined if they are damaged. */
  read(firstByte: number, length: number): Buffer | undefined;
}

export type PageProber = (router: number, query: Query) => ProbedPage[];

/** The trace has already warned of any damage that bears on its answers. */
function unlessDamaged<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof Damage) return undefined;
    throw error;
  }
}

function probed(segment: Segment, page: StoredPage, [low, high]: Uint32Array): ProbedPage {
  const { series, label, isCarried, startUs, endUs, count, bits, hashes, setBits, falsePositiveRate, offset } = page;
  return {
    ...{ series, label, isCarried, startUs, endUs, count, bits, setBits, falsePositiveRate },
    id: `${segment.router} ${segment.sequence} ${offset}`,
    positions: Array.from({ length: hashes }, (_, index) =>
      position(low ^ page.saltLow, high ^ page.saltHigh, index, sliceWidth(hashes), bits),
    ),
    saysYes: page.has(low, high),
    read: (firstByte, length) =>
      unlessDamaged(() => segment.body.read(offset + firstByte, Math.min(length, bytesFor(bits) - firstByte))),
  };
}

/** Every page that a router consults for a query, less those that are damaged. */
export function probePages(archive: Archive, digester: Digester, router: number, query: Query): ProbedPage[] {
  const { key, timeUs, elapsedUs, skewUs } = query;
  const digest = new Uint32Array(2);
  digester.digest(key, key.length, digest, 0);
  const [startUs, endUs] = [timeUs - elapsedUs - skewUs, timeUs - elapsedUs + skewUs];
  return [...archive.segmentsIn(router, startUs, endUs, () => undefined)].flatMap(([segment]) => {
    const pages = unlessDamaged(() => segment.pages(Math.max(startUs, archive.expiredBeforeUs), endUs)) ?? [];
    return pages.flatMap((page) => unlessDamaged(() => probed(segment, page, digest)) ?? []);
  });
}
