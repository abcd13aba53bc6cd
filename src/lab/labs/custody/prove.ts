// Honest bundles, as `trace --evidence` makes them.
import type { Archive } from '../../../archive/archive.js';
import type { Bundle } from '../../../evidence/bundle.js';
import { BundleMaker } from '../../../evidence/make-bundle.js';
import type { Trace } from '../../../trace/explain/result.js';
import { archiveSource } from '../../../trace/source.js';
import { traceCapture } from '../../../trace/trace-capture.js';
import { pageOf, type PlacedPage, witnessesOf } from './damage.js';

/** A frame of a capture. */
interface Subject {
  capture: string;
  packets: number;
}

export interface Evidence {
  bundle: Bundle;
  trace: Trace;
}

/** Evidence that reaches an origin, with the page that saw its packet enter the network. */
export interface Proven extends Evidence {
  entry: PlacedPage;
}

/** With its log. */
export async function traceOf(archive: Archive, subject: Subject, maker?: BundleMaker): Promise<Trace> {
  const { traces = [] } = await traceCapture(
    await archiveSource(archive),
    { ...subject, log: true },
    { onOutcome: (outcome) => maker?.add(outcome) },
  );
  return traces[0];
}

/** The bundle calls its packet `frame`, whatever its number in the capture. */
export async function evidenceOf(archive: Archive, subject: Subject, frame: number): Promise<Evidence> {
  const maker = new BundleMaker(await archiveSource(archive));
  const trace = await traceOf(archive, subject, maker);
  const bundle = JSON.parse((await maker.finish()) as string) as Bundle;
  bundle.traces[0].packet = frame;
  return { bundle, trace };
}

export function withEntry(archive: Archive, evidence: Evidence): Proven {
  const { origins, hops } = evidence.trace;
  const [[, receiver]] = hops.filter(({ from }) => from === origins[0]).map(witnessesOf);
  return { ...evidence, entry: pageOf(archive, evidence.trace, receiver) };
}
