// Running a trace on excerpts. The routers and the coordinator are the ordinary ones.
import type { Archive } from '../archive/archive.js';
import { Unproven } from '../archive/excerpt.js';
import { createDigester } from '../digest/digester.js';
import { AskedQueries } from '../router/asked.js';
import { answerAfresh, type Proof } from '../router/proving.js';
import { noRecord, type Query, type Routers } from '../router/query.js';
import { isWellFormedKey } from '../transform/transform-record.js';
import type { NetworkMap } from '../topology/network-map.js';
import { Coordinator } from '../trace/search/coordinator.js';
import { describeFinding } from '../trace/explain/describe.js';
import { ANY_EDGE, type TraceRequest } from '../trace/verdict/request.js';
import type { Question } from './bundle.js';

export type Retraced = ReturnType<typeof describeFinding>;

/** The records from which a router's queries are to be answered. */
type RecordsFor = (router: number, queries: readonly Query[]) => Promise<Archive | Extract<Proof, string>>;

export function nodeNamed(map: NetworkMap, name: string): number {
  const node = map.topology.nodes.findIndex((each) => each.name === name);
  if (node < 0) throw new Unproven(`it names a node, "${name}", that its topology does not have`);
  return node;
}

function keyFrom(hex: string): Uint8Array {
  const key = new Uint8Array(Buffer.from(hex, 'hex'));
  if (!isWellFormedKey(key)) throw new Unproven("its key is not a packet's");
  return key;
}

function requestOf(
  map: NetworkMap,
  { key, carriedKey, timeUs, skewUs, start, bridge, lossless }: Question,
): TraceRequest {
  const carried = carriedKey === undefined ? undefined : keyFrom(carriedKey);
  return {
    key: keyFrom(key),
    carriedKey: carried,
    timeUs,
    skewUs,
    bridge,
    lossless,
    start: start === undefined ? ANY_EDGE : nodeNamed(map, start),
  };
}

export async function retrace(map: NetworkMap, question: Question, recordsFor: RecordsFor): Promise<Retraced> {
  const askedByRouter = new Map<number, AskedQueries>();
  const routers: Routers = {
    async ask(router, _, queries) {
      const records = await recordsFor(router, queries);
      if (typeof records === 'string') return queries.map(() => noRecord(records));
      const digester = await createDigester(records.manifest.settings);
      const asked = askedByRouter.get(router) ?? new AskedQueries();
      askedByRouter.set(router, asked);
      return queries.map((query) => answerAfresh(records, digester, router, query, asked));
    },
  };
  const clockOffsetsUs = new Map(question.clockOffsetsUs.map(([name, offsetUs]) => [nodeNamed(map, name), offsetUs]));
  const [finding] = await new Coordinator(map, routers, { clockOffsetsUs, keepLog: true }).trace([
    requestOf(map, question),
  ]);
  return describeFinding(map, finding);
}

/** What a bundle says about a trace. Chances are left out, since their last digits may differ between machines. */
export function claimsOf({ status, origins, paths, log = [] }: Retraced): unknown {
  const queries = log.map(({ router, key, elapsedUs, answer, sightings, unwatched, upstreamKeys }) => ({
    ...{ router, key, elapsedUs, answer },
    ...{ seenOn: sightings.map((each) => each.series), unwatched, upstreamKeys },
  }));
  return { status, origins, paths, queries };
}
