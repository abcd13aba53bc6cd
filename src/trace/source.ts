import type { Archive } from '../archive/archive.js';
import type { RecordedCapture, ReplayedCapture } from '../archive/head.js';
import { incompleteWarning } from '../archive/inspect.js';
import { watchedSpan } from '../archive/records.js';
import type { Span } from '../archive/span.js';
import { createDigester } from '../digest/digester.js';
import { LocalRouters } from '../router/local-routers.js';
import { probePages, type PageProber } from '../router/page-bits.js';
import { proveAnswers, type Prover } from '../router/proving.js';
import type { Routers } from '../router/query.js';
import type { Topology } from '../topology/model.js';

/** The routers to ask, and what is known about them beforehand. */
export interface TraceSource {
  topology: Topology;
  digestBytes: number;
  routers: Routers;
  /** Whether they were simulated, so that no capture or link of theirs can be at fault. */
  simulated: boolean;
  /** Whether they link replies to requests, if that is known. */
  linksReplies?: boolean;
  replayed: readonly ReplayedCapture[];
  recorded?: readonly RecordedCapture[];
  /** If it is known that no router has records outside it. */
  span?: Span;
  /** How many packets to trace at once, where that differs from what suits routers in this process. */
  packetsAtOnce?: number;
  /** Gives the records behind a router's answers. */
  prove: Prover;
  /** Gives the pages that a query looks in. Absent where the routers are elsewhere. */
  probePages?: PageProber;
  /** Asked for when the tracing is done. */
  warnings(): string[];
}

export async function archiveSource(archive: Archive): Promise<TraceSource> {
  const { manifest, head, files } = archive;
  const digester = await createDigester(manifest.settings);
  return {
    topology: manifest.topology,
    digestBytes: manifest.settings.digestBytes,
    routers: new LocalRouters(manifest.topology, archive, digester),
    prove: (router, queries) => proveAnswers(archive, digester, router, queries),
    probePages: (router, query) => probePages(archive, digester, router, query),
    simulated: manifest.madeBy === 'replay',
    linksReplies: !!manifest.settings.replies,
    replayed: head.replayed,
    recorded: head.recorded,
    span: watchedSpan(head.watches, archive.expiredBeforeUs),
    warnings: () => [
      ...(head.complete ? [] : [incompleteWarning(files.place)]),
      ...[...archive.damage].map((damage) => `${damage}; it is treated as a gap`),
    ],
  };
}
