import { randomUUID } from 'node:crypto';
import type { Answer, Query, Routers } from '../../router/query.js';
import { conclude, type Finding } from '../verdict/conclusion.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { Edge, Visit } from './graph.js';
import { Search, type Outbox, type TraceRequest } from './search.js';

interface CoordinatorOptions {
  /** By router: how far ahead its records are of true time. */
  clockOffsetsUs?: ReadonlyMap<number, number>;
  keepLog?: boolean;
}

interface Batch {
  router: number;
  queries: Query[];
  searches: Search[];
  edges: Edge[];
}

/** The queries of the next round, by router. */
class Round implements Outbox {
  private batches = new Map<number, Batch>();

  constructor(private readonly offsetOf: (router: number) => number) {}

  add(search: Search, edge: Edge, { router, key, elapsedUs }: Visit): void {
    let batch = this.batches.get(router);
    if (!batch) this.batches.set(router, (batch = { router, queries: [], searches: [], edges: [] }));
    const { timeUs, skewUs } = search.request;
    batch.queries.push({ number: search.number, key, timeUs: timeUs + this.offsetOf(router), elapsedUs, skewUs });
    batch.searches.push(search);
    batch.edges.push(edge);
  }

  /** In the routers' order, so that a trace does not depend on which others ran beside it. */
  take(): Batch[] {
    const batches = [...this.batches.values()].sort((first, second) => first.router - second.router);
    this.batches = new Map();
    return batches;
  }
}

/** Sends numbered queries hop by hop. Each round asks every router once, in parallel, about all the packets due. */
export class Coordinator {
  private lastNumber = 0;

  constructor(
    readonly map: NetworkMap,
    private readonly routers: Routers,
    private readonly options: CoordinatorOptions = {},
  ) {}

  /** One finding for each request, in order. */
  async trace(requests: readonly TraceRequest[]): Promise<Finding[]> {
    const session = randomUUID();
    const firstNumber = this.lastNumber + 1;
    const findings = new Array<Finding>(requests.length);
    const round = new Round((router) => this.offsetOf(router));
    let active = requests.map((request) => new Search(this.map, request, ++this.lastNumber, round));
    if (this.options.keepLog) for (const search of active) search.log = [];

    while (active.length > 0) {
      const batches = round.take();
      const answers = await Promise.all(
        batches.map(({ router, queries }) => this.routers.ask(router, session, queries)),
      );
      // Taken in the order asked, not as they came, so that a trace is the same however fast each router is.
      batches.forEach(({ searches, edges }, batch) => {
        for (let at = 0; at < edges.length; at++) searches[at].receive(edges[at], answers[batch][at]);
      });
      active = active.filter((search) => {
        const finding = search.pending === 0 ? conclude(search) : undefined;
        if (finding) findings[search.number - firstNumber] = finding;
        return !finding;
      });
    }
    return findings;
  }

  /** Asks one router questions that belong to no trace. */
  probe(router: number, questions: readonly Omit<Query, 'number' | 'elapsedUs'>[]): Promise<Answer[]> {
    const offsetUs = this.offsetOf(router);
    const queries = questions.map((each, at) => ({
      ...each,
      number: at + 1,
      timeUs: each.timeUs + offsetUs,
      elapsedUs: 0,
    }));
    return this.routers.ask(router, randomUUID(), queries);
  }

  offsetOf(router: number): number {
    return this.options.clockOffsetsUs?.get(router) ?? 0;
  }
}
