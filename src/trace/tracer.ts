import { InputError } from '../io/errors.js';
import { formatDuration, SECOND_US } from '../io/units.js';
import { LocalRouters } from '../router/local-routers.js';
import { DEFAULT_SKEW_US, MAX_SKEW_US } from '../router/query.js';
import { hostOrRouterIndex, nodeIndex } from '../topology/lookup.js';
import type { ConfirmedHop } from './explain/result.js';
import type { Edge } from './verdict/graph.js';
import { ClockCheck } from './search/clocks.js';
import { Coordinator, type Finding } from './search/coordinator.js';
import { Precedents } from './search/precedents.js';
import { NetworkMap } from '../topology/network-map.js';
import { requestBehind } from './verdict/reply.js';
import { transitUsOf } from './verdict/route-facts.js';
import { ANY_EDGE, type TraceRequest } from './verdict/request.js';
import type { TraceSource } from './source.js';
import { Starts } from './starts.js';
import type { Subject } from './subject.js';

/** A packet may wait in a router for ARP, and a clock may be a little further off than was allowed. */
const SECOND_LOOK_US = 3 * SECOND_US;

export interface TracerOptions {
  /** The node where the capture was taken. By default it is worked out for each packet. */
  from?: string;
  /** How far routers' clocks may be off. Default 500 ms. */
  skewUs?: number;
  /** By node: how far ahead its clock ran, on top of the topology's `clockOffset`. */
  clockOffsetsUs?: Readonly<Record<string, number>>;
  /** Follow each packet from there to its fate, in place of back to its origin. */
  forward?: boolean;
  /** Keep every query and answer. */
  log?: boolean;
}

export interface Outcome {
  subject: Subject;
  /** Absent for a subject that has no key. */
  finding: Finding | undefined;
  /** For a quoted packet, the trace of the ICMP error, which showed where to start. */
  errorFinding: Finding | undefined;
  /** For a reply, the trace of the request that caused it. */
  requestFinding: Finding | undefined;
  confirmation?: Confirmation;
}

/** What the routers' captures showed of one packet. */
export interface Confirmation {
  hops: Map<Edge, ConfirmedHop>;
  notes: string[];
  /** What the filters alone gave, if the captures corrected that. */
  unconfirmed?: Pick<Outcome, 'finding' | 'requestFinding'>;
}

/** Has the coordinator trace packets, and then whatever each one leads to: its request, or the packet that it quotes. */
export class Tracer {
  readonly map: NetworkMap;
  readonly coordinator: Coordinator;
  readonly clocks: ClockCheck;
  private readonly precedents: Precedents | undefined;
  /** What traces the current subjects: the coordinator, or its fast version for summaries. */
  private search: Coordinator | Precedents;
  private readonly givenSkewUs: number;
  readonly starts: Starts;
  readonly isForward: boolean;

  constructor(
    readonly source: TraceSource,
    options: TracerOptions,
  ) {
    const { topology } = source;
    const skewUs = (this.givenSkewUs = options.skewUs ?? DEFAULT_SKEW_US);
    if (!Number.isInteger(skewUs) || skewUs < 0 || skewUs > MAX_SKEW_US) {
      throw new InputError(`--skew must be from 0 to 1h, not ${formatDuration(skewUs)}`);
    }
    this.isForward = !!options.forward;
    const from = options.from === undefined ? undefined : hostOrRouterIndex(topology, options.from);
    const offsetsUs = new Map(
      Object.entries(options.clockOffsetsUs ?? {}).map(([name, offsetUs]) => [nodeIndex(topology, name), offsetUs]),
    );
    this.map = new NetworkMap(topology);
    this.starts = new Starts(source, this.map, { from, isForward: this.isForward, offsetsUs });
    this.coordinator = new Coordinator(this.map, source.routers, { clockOffsetsUs: offsetsUs, keepLog: options.log });
    this.search = this.coordinator;
    if (source.routers instanceof LocalRouters) this.precedents = new Precedents(this.coordinator, source.routers);
    this.clocks = new ClockCheck(this.coordinator);
  }

  /** A second more than was asked for, once a router is known to have times in whole seconds. */
  get skewUs(): number {
    return Math.min(MAX_SKEW_US, this.givenSkewUs + (this.clocks.isCoarse ? SECOND_US : 0));
  }

  /** If the outcomes are only to be counted, several may share one finding, which then has the key of just one. */
  async trace(subjects: readonly Subject[], isOnlyCounted = false): Promise<Outcome[]> {
    // The trace of a quoted packet starts from the time in its error's finding, so that must be the error's own.
    const mayShare = isOnlyCounted && !this.isForward && !subjects.some(({ errorKey }) => errorKey);
    this.search = (mayShare && this.precedents) || this.coordinator;
    this.precedents?.sentKeys.clear();
    const { skewUs } = this;
    const outcomes = await this.traceOnce(subjects);
    return this.skewUs === skewUs ? outcomes : this.traceOnce(subjects);
  }

  /** For a packet that was just traced, and has a route: its key at the far end. */
  sentKeyOf(key: Uint8Array, { routes: [{ last }], walk }: Finding): Uint8Array {
    return last.key === walk.request.key ? key : (this.precedents?.sentKeys.get(key) ?? last.key);
  }

  private async traceOnce(subjects: readonly Subject[]): Promise<Outcome[]> {
    // Loops, since V8's optimised `map` makes another kind of array, and all that reads it would be compiled again.
    const outcomes: Outcome[] = [];
    for (const subject of subjects)
      outcomes.push({ subject, finding: undefined, errorFinding: undefined, requestFinding: undefined });
    const traceable = outcomes.filter(({ subject }) => subject.key);
    await this.run(traceable, ({ subject }) => this.firstRequest(subject));
    await this.searchEdges(traceable);

    const findings: Finding[] = [];
    for (const { finding } of traceable) if (finding) findings.push(finding);
    await this.clocks.examine(findings, true);

    const quoting = traceable.filter(({ subject }) => subject.errorKey);
    if (this.isForward) await this.run(traceable, (outcome) => this.requestToMakeSure(outcome));
    else if (quoting.length === 0 && this.source.linksReplies !== false)
      await this.run(traceable, ({ finding }) => finding && requestBehind(finding), 'requestFinding');
    if (quoting.length === 0) return outcomes;
    await this.run(quoting, (outcome) => this.quotedRequest(outcome));
    await this.clocks.examine(
      quoting.flatMap(({ finding, errorFinding }) => (finding !== errorFinding && finding) || []),
      false,
    );
    return outcomes;
  }

  private async run(
    outcomes: Outcome[],
    requestOf: (outcome: Outcome) => TraceRequest | undefined,
    field: 'finding' | 'requestFinding' = 'finding',
  ): Promise<void> {
    const asked: Outcome[] = [];
    const requests: TraceRequest[] = [];
    for (const outcome of outcomes) {
      const request = requestOf(outcome);
      if (!request) continue;
      asked.push(outcome);
      requests.push(request);
    }
    if (requests.length === 0) return;
    (await this.search.trace(requests)).forEach((finding, at) => (asked[at][field] = finding));
  }

  /** Before a real packet is said to have gone no further, it is looked for over a longer time. */
  private requestToMakeSure({ finding }: Outcome): TraceRequest | undefined {
    if (!finding?.routes.some(({ fate }) => fate === 'lost' || fate === 'dropped')) return undefined;
    const { request } = finding.walk;
    // A router whose clock is wrong says no to every packet, which must not be taken for a loss.
    const hasWrongClock = finding.routes.some(
      ({ fate, last }) => fate === 'lost' && this.clocks.offsetsUs.has(last.router),
    );
    if (request.lossless && !hasWrongClock) return undefined;
    const skewUs = request.skewUs + (request.skewUs < MAX_SKEW_US / 12 ? SECOND_LOOK_US : 0);
    return { ...request, skewUs, ...(hasWrongClock && { hasWrongClock }) };
  }

  private firstRequest(subject: Subject): TraceRequest | undefined {
    const start = this.starts.likeliest(subject);
    return start === undefined ? undefined : this.starts.request(subject, start, this.skewUs);
  }

  /** For packets with no known place: the first for each destination asks every edge router, and the rest follow it. */
  private async searchEdges(outcomes: Outcome[]): Promise<void> {
    const isLost = ({ subject, finding }: Outcome): boolean =>
      (this.isForward ? !finding?.routes.length : finding?.status !== 'traced') &&
      finding?.walk.request.start !== ANY_EDGE &&
      this.starts.known(subject) === undefined;
    const lost = outcomes.filter(isLost);
    if (lost.length === 0) return;
    const scouts = new Map(lost.toReversed().map((outcome) => [this.starts.groupOf(outcome.subject), outcome]));
    await this.askEveryEdge([...scouts.values()].reverse());
    await this.run(lost.filter(isLost), ({ subject }) => this.firstRequest(subject));
    await this.askEveryEdge(lost.filter(isLost));
    if (!this.isForward) return;
    const unseen = lost.filter(({ finding }) => !finding?.routes.length);
    await this.run(unseen, ({ subject }) => this.starts.requestAtRouter(subject, this.skewUs));
  }

  private async askEveryEdge(outcomes: Outcome[]): Promise<void> {
    const atOnce = Math.ceil(20_000 / this.map.peers.length);
    for (let start = 0; start < outcomes.length; start += atOnce) {
      const some = outcomes.slice(start, start + atOnce);
      await this.run(some, ({ subject }) => this.starts.request(subject, ANY_EDGE, this.skewUs));
      for (const { subject, finding } of some) {
        if (finding?.status === 'traced' && finding.routes.length === 1)
          this.starts.remember(subject, finding.routes[0].edges[0].downNode);
      }
    }
  }

  /** The quoted packet got as far as whoever sent the error, just before the error left. */
  private quotedRequest(outcome: Outcome): TraceRequest | undefined {
    const { subject, finding } = outcome;
    const route = finding?.routes.at(0);
    outcome.errorFinding = finding;
    if (!finding || !route || !subject.key) return undefined;
    const { request } = finding.walk;
    const timeUs = request.timeUs - transitUsOf(route);
    // A NAT translates the quote too, and the one nearest to the sender has it as it was sent.
    const quotes = route.edges.flatMap(
      ({ down, transform }) => (transform && down?.answer?.transforms.filter(({ kind }) => kind === 'quote')) || [],
    );
    const quote = quotes.at(-1);
    const start = this.map.isStranger(route.nodes[0]) ? route.last.router : route.nodes[0];
    return { ...request, enteredUs: undefined, key: quote?.kind === 'quote' ? quote.key : subject.key, timeUs, start };
  }
}
