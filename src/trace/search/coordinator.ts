// Collects answers. Which are needed, and what they mean, is for verdict/ to say.
import { randomUUID } from 'node:crypto';
import { breathe } from '../../io/breathe.js';
import { noRecord, type Answer, type Query, type Routers } from '../../router/query.js';
import type { NetworkMap } from '../../topology/network-map.js';
import type { Edge, Visit } from '../verdict/graph.js';
import type { TraceRequest } from '../verdict/request.js';
import { conclude, type Verdict } from '../verdict/verdict.js';
import { Walk } from '../verdict/walk.js';

const NO_ANSWER = noRecord('no-answer');

/** One query and its answer. */
interface Exchange {
  visit: Visit;
  /** The node that led to the query. */
  after: number;
  /** As sent, with the router's clock offset. Absent in a log that is rebuilt from evidence. */
  query?: Query;
  answer: Answer;
}

/** The asking that one packet took. */
interface Search {
  /** Shared by all its queries. */
  number: number;
  queries: number;
  /** Kept only if it is wanted. */
  log: Exchange[] | undefined;
}

export interface Finding extends Verdict {
  search: Search;
}

interface CoordinatorOptions {
  /** By router: how far ahead its records are of true time. */
  clockOffsetsUs?: ReadonlyMap<number, number>;
  keepLog?: boolean;
}

/** One router's queries in one round. */
interface Batch {
  router: number;
  queries: Query[];
  searches: Search[];
  edges: Edge[];
}

interface Active {
  search: Search;
  walk: Walk;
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
    let active = requests.map((request): Active => {
      const search = { number: ++this.lastNumber, queries: 0, log: this.options.keepLog ? [] : undefined };
      return { search, walk: new Walk(this.map, request) };
    });

    while (active.length > 0) {
      await breathe();
      const batches = this.batchesOf(active);
      const answers = await Promise.all(
        batches.map(({ router, queries }) => this.routers.ask(router, session, queries)),
      );
      batches.forEach(({ searches, edges, queries }, batch) => {
        for (let at = 0; at < edges.length; at++) receive(searches[at], edges[at], queries[at], answers[batch][at]);
      });
      active = active.filter(({ search, walk }) => {
        const verdict = conclude(walk);
        if (!verdict) return true;
        const { status, routes, fate, candidates, truncated } = verdict;
        findings[search.number - firstNumber] = { walk, status, routes, fate, candidates, truncated, search };
        return false;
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

  /** In the routers' order, so that a trace's log does not depend on which others ran beside it. */
  private batchesOf(active: readonly Active[]): Batch[] {
    const batches = new Map<number, Batch>();
    for (const { search, walk } of active) {
      const { timeUs, skewUs, isForward } = walk.request;
      for (const edge of walk.asking) {
        if (!edge.up) continue;
        const { router, key, elapsedUs } = edge.up;
        let batch = batches.get(router);
        if (!batch) batches.set(router, (batch = { router, queries: [], searches: [], edges: [] }));
        batch.queries.push({
          number: search.number,
          key,
          timeUs: timeUs + this.offsetOf(router),
          elapsedUs,
          skewUs,
          isForward,
        });
        batch.searches.push(search);
        batch.edges.push(edge);
      }
    }
    return [...batches.values()].sort((first, second) => first.router - second.router);
  }
}

function receive(search: Search, { up: visit, downNode }: Edge, query: Query, answer: Answer): void {
  if (!visit) return;
  search.queries++;
  search.log?.push({ visit, after: downNode, query, answer });
  // Of a repeated query, the first answer is the one that counts.
  visit.answer ??= answer.verdict === 'already-asked' ? NO_ANSWER : answer;
}
