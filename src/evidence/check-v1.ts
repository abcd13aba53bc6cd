// Version 1: the frozen search is run on the records. Its rules could blame an innocent, so today's get a say too.
import { isDeepStrictEqual } from 'node:util';
import { Unproven } from '../archive/excerpt.js';
import type { NetworkMap } from '../topology/network-map.js';
import type { Trace } from '../trace/explain/result.js';
import type { TraceRequest } from '../trace/verdict/request.js';
import type { BundledTrace } from './bundle.js';
import { describeV1 } from './describe-v1.js';
import { judgedLeniently, outline, type Retraced } from './judging.js';
import type { OpenBundle, Witness } from './open-bundle.js';
import { nodeNamed, requestOf } from './question.js';
import { claimsOf } from './v1/claims.js';
import { conclude } from './v1/conclusion.js';
import { Search } from './v1/search.js';

/** What today's rules make of the records in evidence of version 1. */
export interface TodaysVerdict extends Pick<
  Trace,
  'status' | 'origins' | 'candidates' | 'reasons' | 'paths' | 'notes'
> {
  /** The origins that the evidence claims, and that today's rules would not name. */
  disputed: string[];
  /** The routers that today's rules would ask something that the evidence does not answer. That counts as unknown. */
  unknown: string[];
}

function todaysVerdict(map: NetworkMap, request: TraceRequest, witness: Witness, claimed: string[]): TodaysVerdict {
  const { trace, unknown } = judgedLeniently(map, request, witness);
  const { status, origins, candidates, reasons, paths, notes } = trace;
  const disputed = claimed.filter((origin) => !origins.includes(origin));
  return { disputed, status, origins, candidates, reasons, paths, notes, unknown };
}

export async function checkV1(opened: OpenBundle, bundled: BundledTrace): Promise<Retraced & { today: TodaysVerdict }> {
  const { map } = opened;
  const witness = await opened.witnessFor(bundled);
  const request = requestOf(map, bundled.question);
  const silent = bundled.routers.filter(([, source]) => typeof source === 'string');
  const search = new Search(map, request, witness, new Set(silent.map(([name]) => nodeNamed(map, name))));
  const finding = conclude(search);
  const trace = describeV1(search, request, finding);
  if (!isDeepStrictEqual(claimsOf(search, finding), bundled.claims)) {
    throw new Unproven(
      `its claims about frame ${bundled.packet} are not what its records show, which is: ${outline(trace)}`,
    );
  }
  return { ...trace, today: todaysVerdict(map, request, witness, trace.origins) };
}
