import { NetworkMap } from '../../topology/network-map.js';
import type { Trace, TraceResult } from '../../trace/explain/result.js';
import type { TraceSource } from '../../trace/source.js';
import type { Outcome } from '../../trace/tracer.js';
import { showFilters } from './filters.js';
import { renderPage, type HashedInput, type Lead } from './page.js';
import { Sampler } from './samples.js';
import { Wiring } from './wiring.js';

/** Keeps what the page needs as packets are traced, which must be with their logs and bytes. */
export class PageMaker {
  private readonly map: NetworkMap;
  private readonly sampler: Sampler;
  private readonly wiring: Wiring;

  constructor(private readonly source: TraceSource) {
    this.map = new NetworkMap(source.topology);
    this.sampler = new Sampler(this.map);
    this.wiring = new Wiring(this.map);
  }

  add(outcome: Outcome, described: () => Trace): void {
    this.sampler.add(outcome, described);
    for (const finding of [outcome.finding, outcome.requestFinding]) if (finding) this.wiring.addStrangers(finding);
  }

  finish(result: TraceResult, inputs: HashedInput[] = [], lead?: Lead): Promise<string> {
    const { topology, digestBytes, probePages } = this.source;
    const samples = this.sampler.samples();
    return renderPage({
      networkName: topology.name,
      wiring: this.wiring,
      digestBytes,
      result,
      inputs,
      lead,
      samples,
      shown: showFilters(
        this.map,
        samples.flatMap(({ asked }) => asked.flat()),
        probePages,
      ),
    });
  }
}
