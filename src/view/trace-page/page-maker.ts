import { NetworkMap } from '../../topology/network-map.js';
import type { Trace, TraceResult } from '../../trace/explain/result.js';
import type { TraceSource } from '../../trace/source.js';
import type { Outcome } from '../../trace/tracer.js';
import { renderPage } from './page.js';
import { Sampler } from './samples.js';

/** Keeps what the page needs as packets are traced, which must be with their logs and bytes. */
export class PageMaker {
  private readonly sampler: Sampler;

  constructor(private readonly source: TraceSource) {
    this.sampler = new Sampler(new NetworkMap(source.topology));
  }

  add(outcome: Outcome, described: () => Trace): void {
    this.sampler.add(outcome, described);
  }

  finish(result: TraceResult): Promise<string> {
    const { topology, digestBytes } = this.source;
    return renderPage({ topology, digestBytes, result, samples: this.sampler.samples() });
  }
}
