// Nearly every packet of a flood gets the same answers as an earlier one, and the same answers give the same verdict.
// A summary therefore probes the pages for every packet, but judges only those whose answers are new.
import { isDeepStrictEqual } from 'node:util';
import { LOCAL_SERIES } from '../../archive/series.js';
import { isCoarse } from '../../digest/coarse-key.js';
import { breathe } from '../../io/breathe.js';
import type { LocalRouters } from '../../router/local-routers.js';
import type { Answer } from '../../router/query.js';
import { withCrowdsJoined } from '../verdict/crowds.js';
import { isDirected, type Edge, type Visit } from '../verdict/graph.js';
import { ANY_EDGE, type TraceRequest } from '../verdict/request.js';
import { forgesSource } from '../verdict/forgery.js';
import { mayBeTranslated } from '../verdict/rules.js';
import { judge, type Verdict } from '../verdict/verdict.js';
import type { Coordinator, Finding } from './coordinator.js';

/** Answers change as pages do, so old precedents are of no use, and all are forgotten at this many. */
const MAX_PRECEDENTS = 4096;
/**
 * Precedents pay in a flood, but in thin traffic answers seldom repeat, and keeping them all takes half as long again.
 * So they are rationed: keeping one spends credit, and using one earns more. Each packet also earns a little, so that a
 * flood which begins later is noticed.
 */
const Credit = { most: 8192, toKeep: 32, forUse: 64, forPacket: 1 } as const;
/**
 * The keys whose last finding is kept. The more senders a key has, the more its verdict costs, but the fewer such keys a
 * flood has room for.
 */
const MAX_REPEATED_KEYS = 1024;
/** For a finding that was copied from a precedent, and so sent no queries. */
const NO_SEARCH = { number: 0, queries: 0, log: undefined };

/** A place in the tree of the answers that earlier packets got. */
interface Step {
  /** Of an earlier packet that came this far. */
  finding: Finding;
  /** What that packet asked next, or nothing if its verdict had been reached. */
  question: Visit | undefined;
  /** Which of the keys so far that was for: 0 for the packet's own, and then each that a rewrite gave. */
  key: number;
  /** By an answer's sightings, which routers share among like answers, and then by `variantOf` it. */
  next: Map<Answer['sightings'], (Step | undefined)[]>;
  /** With no question: the findings, by whether the packet's source address is forged, which a summary counts. */
  byForgery: Map<boolean | null, Finding> | undefined;
}

function stepOf(finding: Finding, depth: number): Step {
  const question = finding.walk.visits.at(depth);
  return {
    finding,
    question,
    key: keysOf(finding).indexOf((question ?? finding.routes[0].last).key),
    next: new Map(),
    byForgery: undefined,
  };
}

function keysOf({ walk: { request, visits } }: Verdict): Uint8Array[] {
  return [request.key, ...visits.flatMap(({ answer }) => (answer && rewrittenKeyOf(answer)) ?? [])];
}

const rewrittenKeyOf = ({ transforms: [first] }: Answer): Uint8Array | undefined =>
  first?.kind === 'rewrite' ? first.key : undefined;

/** 0 with no transform, 1 with one sure rewrite, 2 with one loose one, and otherwise 3, which has no precedent. */
function variantOf({ transforms }: Answer): number {
  if (transforms.length === 0) return 0;
  const first = transforms[0];
  return transforms.length > 1 || first.kind !== 'rewrite' || first.ambiguous ? 3 : first.loose ? 2 : 1;
}

/**
 * Whether nothing in a verdict depends on the packet's bytes. The rules look at them only for several transforms, a
 * router's own packet, a sighting without a direction, a link that the sender does not confirm, or candidates
 * other than the nodes of one segment.
 */
function isPrecedent({ status, routes, walk }: Verdict): boolean {
  const isConfirmed = ({ kind, far, exact }: Edge): boolean => kind !== 'link' || (!!far && !exact);
  const isClear = ({ answer, edges }: Visit): boolean =>
    answer?.verdict === 'yes' &&
    variantOf(answer) < 3 &&
    answer.sightings.every((each) => each.series !== LOCAL_SERIES && isDirected(each)) &&
    edges.every(isConfirmed);
  const isSettled = status === 'traced' || (routes.at(0)?.doubt === 'shared-segment' && routes[0].suspects.length > 0);
  return isSettled && routes.length === 1 && walk.visits.every(isClear) && walk.roots.every(isConfirmed);
}

/** Whether two requests with one start would be judged alike, given the same answers. */
const isAlike = (first: TraceRequest, second: TraceRequest): boolean =>
  first.skewUs === second.skewUs &&
  first.isHeld === second.isHeld &&
  first.bridge === second.bridge &&
  first.lossless === second.lossless;

/** The request behind a reply is sought from the time in the finding, so a finding with such a link is never shared. */
const isSameAnswer = (first: Answer, second: Answer): boolean =>
  first === second ||
  (first.sightings.every((sighting, at) => sighting === second.sightings[at]) &&
    first.transforms.every(({ kind }) => kind !== 'request') &&
    isDeepStrictEqual(first, second));

const textOf = ({ buffer, byteOffset, length }: Uint8Array): string =>
  Buffer.from(buffer, byteOffset, length).toString('latin1');

/** The fast version of `Coordinator.trace`, for routers in this process and findings that are only counted. */
export class Precedents {
  /** By the node where traces start. */
  private readonly trees = new Map<number, Step>();
  /** By key: findings that are no precedent for other packets, but hold for a copy that gets the same answers. */
  private readonly repeats = new Map<string, Finding>();
  /** By a packet's key, if it got an earlier packet's finding lately: what it was before any rewrite. */
  readonly sentKeys = new Map<Uint8Array, Uint8Array>();
  private count = 0;
  private credit: number = Credit.most;

  constructor(
    private readonly coordinator: Coordinator,
    private readonly routers: LocalRouters,
  ) {}

  /** One finding for each request, in order. It may be an earlier packet's, with that packet's key and time. */
  async trace(requests: readonly TraceRequest[]): Promise<Finding[]> {
    const findings = new Array<Finding>(requests.length);
    for (let at = 0; at < requests.length; at++) {
      const request = requests[at];
      const isOrdinary = request.start !== ANY_EDGE && !request.rivals && !request.isUnsure && !isCoarse(request.key);
      const known = isOrdinary ? this.recall(request) : undefined;
      if (!known) this.sentKeys.delete(request.key);
      findings[at] = known ?? (isOrdinary ? this.judgeOnce(request) : this.judge(request));
      this.credit = Math.min(Credit.most, this.credit + (known ? Credit.forUse : Credit.forPacket));
      if (!known && isOrdinary && this.credit >= Credit.toKeep && isPrecedent(findings[at]))
        this.remember(findings[at]);
      const pause = known && at > 0 ? undefined : breathe();
      if (pause) await pause;
    }
    return findings;
  }

  private ask({ timeUs, skewUs }: TraceRequest, router: number, key: Uint8Array, elapsedUs: number): Answer {
    const { coordinator, routers } = this;
    const answer = routers.lookUp(router, key, timeUs + coordinator.offsetOf(router) - elapsedUs, skewUs);
    return withCrowdsJoined(coordinator.map, answer);
  }

  private judgeOnce(request: TraceRequest): Finding {
    const { repeats } = this;
    const earlier = repeats.size > 0 ? repeats.get(textOf(request.key)) : undefined;
    if (earlier && this.holdsFor(earlier, request)) return earlier;
    const finding = this.judge(request);
    if (finding.routes.length > 1 || finding.status === 'partial') {
      if (repeats.size >= MAX_REPEATED_KEYS) repeats.clear();
      repeats.set(textOf(request.key), finding);
    }
    return finding;
  }

  /** For a request with the finding's key. */
  private holdsFor({ walk }: Finding, request: TraceRequest): boolean {
    const isSame = ({ router, key, elapsedUs, answer }: Visit): boolean =>
      !walk.map.topology.nodes[router].records ||
      (!!answer && isSameAnswer(answer, this.ask(request, router, key, elapsedUs)));
    const { start, carriedKey } = walk.request;
    const isSameRequest = start === request.start && isDeepStrictEqual(carriedKey, request.carriedKey);
    return isSameRequest && isAlike(walk.request, request) && walk.visits.every(isSame);
  }

  private judge(request: TraceRequest): Finding {
    const { walk, status, routes, candidates, truncated } = judge(this.coordinator.map, request, (question) =>
      this.ask(request, question.router, question.key, question.elapsedUs),
    );
    return { walk, status, routes, fate: undefined, candidates, truncated, search: NO_SEARCH };
  }

  private recall(request: TraceRequest): Finding | undefined {
    let step = this.trees.get(request.start);
    if (!step || !isAlike(step.finding.walk.request, request)) return undefined;
    const keys = [request.key];
    while (step?.question) {
      const { router, elapsedUs }: Visit = step.question;
      const answer = this.ask(request, router, keys[step.key], elapsedUs);
      if (
        answer.transforms.length === 0 &&
        keys.length === 1 &&
        mayBeTranslated(this.coordinator.map, { router, key: request.key, answer })
      )
        return undefined;
      const rewritten = answer.transforms.length > 0 ? rewrittenKeyOf(answer) : undefined;
      if (rewritten) keys.push(rewritten);
      step = step.next.get(answer.sightings)?.[variantOf(answer)];
    }
    if (step && step.key > 0) this.sentKeys.set(request.key, keys[step.key]);
    return step?.byForgery?.get(forgesSource(this.coordinator.map, step.finding.routes[0], keys[step.key]));
  }

  private remember(finding: Finding): void {
    const { request, visits, map } = finding.walk;
    this.credit -= Credit.toKeep;
    if (++this.count % MAX_PRECEDENTS === 0) this.trees.clear();
    const root = this.trees.get(request.start);
    let step = root && isAlike(root.finding.walk.request, request) ? root : stepOf(finding, 0);
    this.trees.set(request.start, step);
    for (const [at, { answer }] of visits.entries()) {
      if (!answer) return;
      const variants = step.next.get(answer.sightings) ?? [];
      step.next.set(answer.sightings, variants);
      step = variants[variantOf(answer)] ??= stepOf(finding, at + 1);
    }
    (step.byForgery ??= new Map()).set(forgesSource(map, finding.routes[0]), finding);
  }
}
