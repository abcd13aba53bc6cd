// The packets that a page shows in detail: one of each kind, so that a flood needs no more memory than a few packets.
import type { NetworkMap } from '../../topology/network-map.js';
import type { Trace } from '../../trace/explain/result.js';
import { sourceOwnerOf } from '../../trace/verdict/forgery.js';
import { loopsOf } from '../../trace/verdict/route-facts.js';
import type { Verdict } from '../../trace/verdict/verdict.js';
import type { Outcome } from '../../trace/tracer.js';
import { askedIn, type Asked } from './answers.js';

export const MAX_SAMPLES = 100;
/** A trace of no more packets than this shows each, alike or not. */
const FEW_PACKETS = 10;
const MAX_QUERIES = 500;

export interface Sample {
  /** Its log may be cut short; `queries` has the full count. */
  trace: Trace;
  /** In step with the trace's log, and then with its request's. */
  asked: Asked[][];
  /** From the IP header on. Absent if the frame cannot be traced. */
  bytes?: Uint8Array;
  totalBytes: number;
  /** The packets that it stands for. */
  packets: number;
}

/** Packets with the same status, paths, candidates, loops and fates, and all forged or none. So too their requests. */
interface Kind {
  packets: number;
  sample?: Sample;
}

const withShortLog = (trace: Trace): Trace => ({
  ...trace,
  log: trace.log?.slice(0, MAX_QUERIES),
  ...(trace.request && { request: withShortLog(trace.request) }),
});

function sampleOf(map: NetworkMap, { subject, finding, requestFinding }: Outcome, trace: Trace): Sample {
  const { bytes, totalBytes } = subject;
  const asked = [finding, requestFinding].map((each) => (each ? askedIn(map, each, MAX_QUERIES) : []));
  return { trace: withShortLog(trace), asked, bytes, totalBytes, packets: 1 };
}

export class Sampler {
  private readonly kinds = new Map<string, Kind>();
  private readonly first: Sample[] = [];
  private held: Required<Kind>[] = [];
  private packets = 0;

  constructor(private readonly map: NetworkMap) {}

  add(outcome: Outcome, described: () => Trace): void {
    if (++this.packets <= FEW_PACKETS) this.first.push(sampleOf(this.map, outcome, described()));
    const name = this.kindOf(outcome);
    let kind = this.kinds.get(name);
    if (!kind) this.kinds.set(name, (kind = { packets: 0 }));
    kind.packets++;
    // A kind that was dropped gets another chance whenever its count doubles, so a late flood is not missed.
    if (kind.sample || !Number.isInteger(Math.log2(kind.packets))) return;
    this.held.push(Object.assign(kind, { sample: sampleOf(this.map, outcome, described()) }));
    if (this.held.length >= 2 * MAX_SAMPLES) this.prune();
  }

  /** The commonest first. */
  samples(): Sample[] {
    if (this.packets <= FEW_PACKETS) return this.first;
    this.prune();
    return this.held.map(({ sample, packets }) => ({ ...sample, packets }));
  }

  private kindOf({ subject, finding, requestFinding }: Outcome): string {
    if (!finding) return subject.fault ?? '';
    return this.shapeOf(finding) + (requestFinding ? `|${this.shapeOf(requestFinding)}` : '');
  }

  private shapeOf(finding: Verdict): string {
    let name = `${finding.status} ${finding.candidates.join()} ${loopsOf(finding).join(' ')}`;
    for (const route of finding.routes) {
      const owner = sourceOwnerOf(this.map, route);
      // A transform is an edge of its own.
      name += `;${route.nodes.join()} ${route.edges.length} ${route.gap} ${route.doubt} ${owner >= 0 && owner !== route.nodes[0]}`;
      if (route.fate) name += ` ${route.fate} ${route.last.router}`;
    }
    return name;
  }

  /** Keeps the commonest kind of each status, then of each sender or end, and then the commonest of the rest. */
  private prune(): void {
    const ranked = this.held.sort((first, second) => second.packets - first.packets);
    const leaders = (nameOf: (trace: Trace) => string): Kind[] => {
      const names = new Set<string>();
      return ranked.filter(({ sample }) => names.size < names.add(nameOf(sample.trace)).size);
    };
    const wanted = new Set([
      ...leaders(({ status }) => status),
      ...leaders(({ origins, request, ends }) => JSON.stringify(ends?.at(0) ?? [origins[0], request?.origins[0]])),
      ...ranked,
    ]);
    const kept = new Set([...wanted].slice(0, MAX_SAMPLES));
    this.held = ranked.filter((kind) => kept.has(kind));
    for (const kind of [...wanted].slice(MAX_SAMPLES)) kind.sample = undefined;
  }
}
