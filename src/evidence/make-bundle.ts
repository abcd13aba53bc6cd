import { Archive } from '../archive/archive.js';
import { excerptFiles, mergeExcerpt, Unproven, type Excerpt } from '../archive/excerpt.js';
import { InputError } from '../io/errors.js';
import type { Proof } from '../router/proving.js';
import type { Query } from '../router/query.js';
import { NetworkMap } from '../topology/network-map.js';
import { ANY_EDGE } from '../trace/verdict/request.js';
import type { TraceSource } from '../trace/source.js';
import type { Outcome } from '../trace/tracer.js';
import {
  encodeBundle,
  MAX_BUNDLE_BYTES,
  MAX_BUNDLE_PACKETS,
  type Bundle,
  type BundledTrace,
  type Question,
} from './bundle.js';
import { OpenBundle } from './check-bundle.js';
import { claimsOf, retrace } from './retrace.js';

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

/** Gathers traces as they are made, and then the records that prove them. */
export class BundleMaker {
  readonly warnings: string[] = [];
  private readonly map: NetworkMap;
  private readonly questions: { packet: number; question: Question }[] = [];
  private readonly excerpts: Excerpt[] = [];
  private lastOpened: Archive | undefined;

  constructor(
    private readonly source: TraceSource,
    private readonly clockOffsetsUs: Readonly<Record<string, number>> = {},
  ) {
    this.map = new NetworkMap(source.topology);
  }

  add({ subject, finding }: Outcome): void {
    if (!finding) return;
    if (this.questions.length === MAX_BUNDLE_PACKETS) {
      throw new InputError(`evidence holds up to ${MAX_BUNDLE_PACKETS} packets; choose fewer, as with --packet`);
    }
    const { key, carriedKey, timeUs, skewUs, start, bridge = true, lossless = false } = finding.walk.request;
    // Where the packet was seen to leave, the noes of every other edge router would only add bulk.
    const exits = new Set(finding.routes.map((route) => route.edges[0].downNode));
    const node = start === ANY_EDGE && exits.size === 1 ? [...exits][0] : start;
    const routers = new Set(this.map.topology.nodes.filter((each) => each.kind === 'router').map((each) => each.name));
    const question: Question = {
      ...{ key: hex(key), carriedKey: carriedKey && hex(carriedKey), timeUs, skewUs },
      ...{ start: node === ANY_EDGE ? undefined : this.map.nameOf(node), bridge, lossless },
      clockOffsetsUs: Object.entries(this.clockOffsetsUs).filter(([name]) => routers.has(name)),
    };
    this.questions.push({ packet: subject.frame, question });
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
    const traces = [];
    for (const { packet, question } of this.questions)
      traces.push({ packet, question, routers: await this.gather(question), claims: {} });
    if (this.excerpts.length === 0) return undefined;
    const manifests = [...new Set(this.excerpts.map((each) => each.manifest))];
    const sources = this.excerpts.map(({ manifest, head, files }) => ({
      manifest: manifests.indexOf(manifest),
      head,
      files,
    }));
    const bundle: Bundle = { manifests, sources, traces };
    // The claims come from the bundle itself, so one that would not verify is never written.
    const opened = new OpenBundle(bundle);
    for (const trace of bundle.traces) trace.claims = claimsOf(await opened.retrace(trace));
    const text = encodeBundle(bundle);
    if (text.length > MAX_BUNDLE_BYTES)
      throw new InputError('the evidence would be over 256 MiB; choose fewer packets');
    return text;
  }

  /** Traces once more, this time having each router prove its answers. */
  private async gather(question: Question): Promise<BundledTrace['routers']> {
    const asked = new Map<number, Query[]>();
    const proofs = new Map<number, Proof>();
    await retrace(this.map, question, async (router, queries) => {
      // A live archive moves on, so a router that is asked again proves all its answers from one head.
      asked.set(router, [...(asked.get(router) ?? []), ...queries]);
      const proof = await this.source.prove(router, asked.get(router) ?? []);
      proofs.set(router, proof);
      if (typeof proof === 'string') return proof;
      return (this.lastOpened = new Archive(
        excerptFiles(proof, `the records of ${this.map.nameOf(router)}`),
        this.lastOpened,
      ));
    });
    return [...proofs]
      .sort(([first], [second]) => first - second)
      .map(([router, proof]) => {
        const name = this.map.nameOf(router);
        if (typeof proof !== 'string') return [name, this.keep(proof)];
        this.warnings.push(
          `the evidence has a gap at ${name}, which ${proof === 'damaged' ? 'has damaged records' : 'did not answer'}`,
        );
        return [name, proof];
      });
  }

  private keep(excerpt: Excerpt): number {
    let at = this.excerpts.findIndex((each) => each.head === excerpt.head);
    if (at < 0) at = this.excerpts.push({ ...excerpt, files: [] }) - 1;
    mergeExcerpt(this.excerpts[at], excerpt);
    return at;
  }
}
