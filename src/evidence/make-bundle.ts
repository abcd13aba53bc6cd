import { isDeepStrictEqual } from 'node:util';
import { Archive } from '../archive/archive.js';
import { excerptFiles, mergeExcerpt, Unproven, type Excerpt } from '../archive/excerpt.js';
import { createDigester } from '../digest/digester.js';
import { InputError } from '../io/errors.js';
import { answerAfresh, type Proof } from '../router/proving.js';
import { noRecord, type Query, type Routers } from '../router/query.js';
import { nodeIndex } from '../topology/lookup.js';
import { NetworkMap } from '../topology/network-map.js';
import { Coordinator, type Finding } from '../trace/search/coordinator.js';
import type { TraceSource } from '../trace/source.js';
import type { Outcome } from '../trace/tracer.js';
import { requestBehind } from '../trace/verdict/reply.js';
import { ANY_EDGE, type TraceRequest } from '../trace/verdict/request.js';
import { gistOf, type Verdict } from '../trace/verdict/verdict.js';
import { RULES_VERSION } from '../trace/verdict/rules.js';
import {
  encodeBundle,
  EVIDENCE_VERSION,
  MAX_BUNDLE_BYTES,
  MAX_BUNDLE_PACKETS,
  type BundledTrace,
  type Inquiry,
  type ListedAnswer,
} from './bundle.js';
import { nameOfAsked } from './check-v2.js';
import { disclosureOf } from './disclosure.js';
import { judged } from './judging.js';
import { OpenBundle } from './open-bundle.js';
import { hex, questionBehind, questionOf, requestOf } from './question.js';
import { claimsOf, statedAnswer } from './statements.js';

/** The little that is kept of a finding until the file is made. Its whole graph may be large. */
interface Wanted {
  request: TraceRequest;
  /** Absent if it has not been traced before. */
  gist?: string;
  /** The one node at which a packet that was sought at every edge was seen to leave or, going forward, to enter. */
  exit?: number;
}

function wantedOf(finding: Finding): Wanted {
  const { request } = finding.walk;
  const exits = new Set(finding.routes.map((route) => route.edges[0].downNode));
  return {
    request,
    gist: gistOf(finding),
    exit: request.start === ANY_EDGE && exits.size === 1 ? [...exits][0] : undefined,
  };
}

/** Gathers traces as they are made, and then the records that prove them. */
export class BundleMaker {
  readonly warnings: string[] = [];
  /** Once it is finished: what the file discloses, to follow its name. */
  disclosure = '';
  private readonly map: NetworkMap;
  private readonly offsetsUs: Map<number, number>;
  private readonly wanted: { packet: number; trace: Wanted; error?: Wanted; requestGist?: string }[] = [];
  private readonly excerpts: Excerpt[] = [];
  private lastOpened: Archive | undefined;

  constructor(
    private readonly source: TraceSource,
    clockOffsetsUs: Readonly<Record<string, number>> = {},
  ) {
    this.map = new NetworkMap(source.topology);
    this.offsetsUs = new Map(
      Object.entries(clockOffsetsUs).map(([name, offsetUs]) => [nodeIndex(source.topology, name), offsetUs]),
    );
  }

  add(outcome: Outcome): void {
    const { subject, errorFinding, confirmation } = outcome;
    // Others cannot check what the captures showed, so the claims rest on the filters' answers alone.
    const { finding, requestFinding } = confirmation?.unconfirmed ?? outcome;
    if (!finding) return;
    if (outcome.finding && outcome.finding !== finding && gistOf(outcome.finding) !== gistOf(finding)) {
      this.warnings.push(
        `the evidence for frame ${subject.frame} holds what the filters say, without the captures' corrections to its trace`,
      );
    }
    if (this.wanted.length === MAX_BUNDLE_PACKETS) {
      throw new InputError(`evidence holds up to ${MAX_BUNDLE_PACKETS} packets; choose fewer, as with --packet`);
    }
    const error = errorFinding && errorFinding !== finding ? wantedOf(errorFinding) : undefined;
    const requestGist = requestFinding && gistOf(requestFinding);
    this.wanted.push({ packet: subject.frame, trace: wantedOf(finding), error, requestGist });
  }

  /** The file's text, or nothing if no router had records to show. */
  async finish(): Promise<string | undefined> {
    try {
      return await this.build();
    } catch (error) {
      throw error instanceof Unproven ? new InputError(`cannot make the evidence: ${error.message}; try again`) : error;
    }
  }

  private async build(): Promise<string | undefined> {
    const traces: BundledTrace[] = [];
    for (const { packet, trace, error, requestGist } of this.wanted) {
      const { inquiry, finding } = await this.inquire(trace, packet);
      const quoting = error && (await this.inquire(error, packet));
      // From the proven answers, as `verify` will derive it.
      const request = requestBehind(finding);
      const behind = request && (await this.inquire({ request, gist: requestGist }, packet));
      traces.push({ packet, ...inquiry, quotedBy: quoting?.inquiry, request: behind?.inquiry });
    }
    if (this.excerpts.length === 0) return undefined;
    const manifests = [...new Set(this.excerpts.map((each) => each.manifest))];
    const sources = this.excerpts.map(({ manifest, head, files }) => ({
      manifest: manifests.indexOf(manifest),
      head,
      files,
    }));
    const opened = new OpenBundle({ manifests, sources });
    const disclosed: Disclosed = { packets: 0, requests: new Set() };
    for (const trace of traces) await settleTrace(opened, trace, disclosed);
    const text = encodeBundle({ version: EVIDENCE_VERSION, rules: RULES_VERSION, manifests, sources, traces });
    if (text.length > MAX_BUNDLE_BYTES)
      throw new InputError('the evidence would be over 256 MiB; choose fewer packets');
    this.disclosure = disclosureOf(opened.archives, disclosed.packets, disclosed.requests.size);
    return text;
  }

  /** The question and whose records bear on it. The answers and the claims are left to `settle`. */
  private async inquire(
    { request, gist, exit }: Wanted,
    packet: number,
  ): Promise<{ inquiry: Inquiry; finding: Finding }> {
    // Where the packet was seen to leave, the noes of every other edge router would only add bulk.
    let gathered = await this.gather({ ...request, start: exit ?? request.start });
    if (exit !== undefined && gistOf(gathered.finding) !== gist) gathered = await this.gather(request);
    const { finding } = gathered;
    if (gist !== undefined && gistOf(finding) !== gist)
      this.warnings.push(`the evidence for frame ${packet} differs from its trace; see what verify makes of it`);

    const { map } = this;
    const routers = [...gathered.proofs]
      .sort(([first], [second]) => first - second)
      .map(([router, proof]): Inquiry['routers'][number] => {
        const name = map.nameOf(router);
        if (typeof proof !== 'string') return [name, this.keep(proof)];
        this.warnings.push(
          `the evidence has a gap at ${name}, which ${proof === 'damaged' ? 'has damaged records' : 'did not answer'}`,
        );
        return [name, proof];
      });
    const offsetsUs = [...this.offsetsUs].map(([node, offsetUs]): [string, number] => [map.nameOf(node), offsetUs]);
    const question = questionOf(map, finding.walk.request, offsetsUs);
    return { inquiry: { question, claims: {}, answers: [], routers }, finding };
  }

  /** Traces once more, this time having each router prove its answers. */
  private async gather(request: TraceRequest): Promise<{ finding: Finding; proofs: Map<number, Proof> }> {
    const asked = new Map<number, Query[]>();
    const proofs = new Map<number, Proof>();
    const ask: Routers['ask'] = async (router, _, queries) => {
      // A live archive moves on, so a router that is asked again proves all its answers from one head.
      asked.set(router, [...(asked.get(router) ?? []), ...queries]);
      const proof = await this.source.prove(router, asked.get(router) ?? []);
      proofs.set(router, proof);
      if (typeof proof === 'string') return queries.map(() => noRecord(proof));
      const files = excerptFiles(proof, `the records of ${this.map.nameOf(router)}`);
      const archive = (this.lastOpened = new Archive(files, this.lastOpened));
      const digester = await createDigester(archive.manifest.settings);
      return queries.map((query) => answerAfresh(archive, digester, router, query));
    };
    const [finding] = await new Coordinator(this.map, { ask }, { clockOffsetsUs: this.offsetsUs }).trace([request]);
    return { finding, proofs };
  }

  private keep(excerpt: Excerpt): number {
    let at = this.excerpts.findIndex((each) => each.head === excerpt.head);
    if (at < 0) at = this.excerpts.push({ ...excerpt, files: [] }) - 1;
    mergeExcerpt(this.excerpts[at], excerpt);
    return at;
  }
}

/** Fills in the answers and the claims from the bundle itself, so that one which would not verify is never written. */
async function settle(opened: OpenBundle, inquiry: Inquiry): Promise<Verdict> {
  const { map } = opened;
  const witness = await opened.witnessFor(inquiry);
  const answers = new Map<string, ListedAnswer>();
  const { verdict, trace } = judged(map, requestOf(map, inquiry.question), (asked) => {
    const answer = witness(asked);
    const node = map.topology.nodes[asked.router];
    const { key, elapsedUs } = asked;
    answers.set(nameOfAsked(asked), {
      router: node.name,
      key: hex(key),
      elapsedUs,
      answer: statedAnswer(node, answer),
    });
    return answer;
  });
  [inquiry.claims, inquiry.answers] = [claimsOf(trace), [...answers.values()]];
  return verdict;
}

/** The packets that a bundle is about, and the keys of the requests that its answers name. */
interface Disclosed {
  packets: number;
  requests: Set<string>;
}

async function settleTrace(opened: OpenBundle, trace: BundledTrace, disclosed: Disclosed): Promise<void> {
  const { packet, question, quotedBy, request } = trace;
  const verdicts = [await settle(opened, trace)];
  if (!isDeepStrictEqual(questionBehind(verdicts[0], question), request?.question))
    throw new Unproven(`the routers' answers about frame ${packet} changed while it was being made`);
  for (const inquiry of [quotedBy, request]) if (inquiry) verdicts.push(await settle(opened, inquiry));
  disclosed.packets += quotedBy ? 2 : 1;
  for (const { answer } of verdicts.flatMap(({ walk }) => walk.visits))
    for (const each of answer?.transforms ?? []) if (each.kind === 'request') disclosed.requests.add(hex(each.key));
}
