// Filters say where to look, and this looks. For each packet in turn it slides a window over the captures, corrects
// the finding (refute.ts), and finds the frame at each end of each hop (follow.ts).
import { statSync } from 'node:fs';
import type { Archive } from '../archive/archive.js';
import { layoutOf } from '../digest/key.js';
import { ownBinding } from '../discover/bindings.js';
import { captureFile, startsAsCapture } from '../discover/files.js';
import { counted } from '../io/units.js';
import { withMacs } from '../simulate/addressing.js';
import { NetworkMap } from '../topology/network-map.js';
import type { TraceResult } from '../trace/explain/result.js';
import type { Finding } from '../trace/search/coordinator.js';
import type { Subject } from '../trace/subject.js';
import type { Confirmation, Outcome, Tracer } from '../trace/tracer.js';
import { requestBehind } from '../trace/verdict/reply.js';
import { gistOf } from '../trace/verdict/verdict.js';
import { Captures } from './captures.js';
import { DelayTotals } from './delay-totals.js';
import { confirmedHop, Follower, type Crossing, type Trail } from './follow.js';
import { Refuter } from './refute.js';
import { restOf, textOf, type Tap } from './tap-window.js';
import { mirroringOf, peek } from './taps.js';

const CORRECTED =
  'The filters alone gave another result; the captures ruled out false positives or look-alike packets.';
const DIFFERS =
  'A frame has the packet’s key and other bytes after it: something changed the packet, or it is another.';

/** The capture that is being traced, as a tap of no node in particular. Nothing if it cannot be read twice. */
async function tracedTaps(path: string | undefined, isMirror: boolean | undefined): Promise<Tap[]> {
  if (path === undefined || !statSync(path, { throwIfNoEntry: false })?.isFile() || !startsAsCapture(path)) return [];
  const file = await peek({ ...captureFile(path, {}), isMirror });
  return [{ ...ownBinding(file, { node: 0 }), name: path, isWhole: false }];
}

export class Confirmer {
  private readonly counts = { corrected: 0, unfound: 0 };
  private readonly found = new WeakMap<Outcome, { crossings: Crossing[][]; isCorrected: boolean }>();

  static async open(archive: Archive, taps: Tap[], tracer: Tracer, capture: string | undefined): Promise<Confirmer> {
    const { topology, settings } = archive.manifest;
    const map = tracer.source.simulated ? new NetworkMap(withMacs(topology)) : tracer.map;
    const captures = new Captures(map, taps, settings.digestBytes, (node) => tracer.coordinator.offsetOf(node));
    const traced = new Captures(
      map,
      await tracedTaps(capture, mirroringOf(tracer.starts.recorded)),
      settings.digestBytes,
      () => 0,
    );
    return new Confirmer(tracer, captures, traced, settings.pageUs, new DelayTotals(tracer.map));
  }

  private constructor(
    private readonly tracer: Tracer,
    private readonly captures: Captures,
    private readonly traced: Captures,
    private readonly pageUs: number,
    private readonly delays: DelayTotals,
  ) {}

  /** Changes the outcome only once all is known, so that a failure leaves it as it was. */
  async confirm(outcome: Outcome): Promise<void> {
    const { captures, tracer } = this;
    const { subject, finding: first, errorFinding } = outcome;
    if (!first?.walk.visits.some(({ sawIt }) => sawIt)) return;
    const { request } = first.walk;
    const reachUs = await this.cover(first);
    const start = await this.startOf(subject, first, reachUs);
    const refuter = new Refuter(captures, tracer.coordinator, request, start.frame, reachUs);
    const finding = (first !== errorFinding && (await refuter.corrected(first))) || first;
    const follower = new Follower(captures, request, start, reachUs);
    const crossings = finding.routes.map((route) => follower.follow(route));
    const all = crossings.flat();

    let { requestFinding } = outcome;
    if (requestFinding && finding !== first) {
      const behind = requestBehind(finding);
      requestFinding = behind && (await tracer.coordinator.trace([behind]))[0];
    }
    const ofRequest = requestFinding ? await this.followRequest(requestFinding) : [];

    const isCorrected = finding !== first && gistOf(finding) !== gistOf(first);
    let hops: Confirmation['hops'] | undefined;
    outcome.confirmation = {
      // Worked out on demand, since a summary describes few packets.
      get hops() {
        return (hops ??= new Map([...all, ...ofRequest].reverse().map((each) => [each.edge, confirmedHop(each)])));
      },
      notes: [
        ...(isCorrected ? [CORRECTED] : []),
        ...(all.some(({ sent, got }) => sent?.differs || got?.differs) ? [DIFFERS] : []),
      ],
      unconfirmed: finding === first ? undefined : { finding: first, requestFinding: outcome.requestFinding },
    };
    Object.assign(outcome, { finding, requestFinding });
    this.found.set(outcome, { crossings, isCorrected });
  }

  /** For an outcome that is part of the result, which one that was confirmed may not be. */
  count(outcome: Outcome): void {
    const { crossings, isCorrected } = this.found.get(outcome) ?? {};
    if (!crossings || !outcome.finding) return;
    const all = crossings.flat();
    this.delays.add(outcome.finding, crossings);
    if (isCorrected) this.counts.corrected++;
    if (all.length > 0 && !all.some(({ sent, got }) => sent ?? got)) this.counts.unfound++;
  }

  amend(result: TraceResult, folder: string): void {
    const { corrected, unfound } = this.counts;
    result.delays = this.delays.result(this.tracer.isForward);
    if (corrected > 0) result.notes.push(`The captures corrected the traces of ${counted(corrected, 'packet')}.`);
    if (unfound > 0)
      result.warnings.push(
        `${folder} has no frame of ${counted(unfound, 'traced packet')}; are these all the archive's captures?`,
      );
  }

  async close(): Promise<void> {
    await this.captures.close();
    await this.traced.close();
  }

  /** Brings in all that the pages which were asked can hold. Returns how far from a query's time that is. */
  private async cover({ walk: { request, visits } }: Finding): Promise<number> {
    const reachUs = request.skewUs + this.pageUs;
    const farthestUs = visits.reduce((most, { elapsedUs }) => Math.max(most, Math.abs(elapsedUs)), 0);
    await this.captures.cover(request.timeUs - farthestUs - reachUs, request.timeUs + farthestUs + reachUs);
    return reachUs;
  }

  private async startOf(subject: Subject, { walk: { request } }: Finding, reachUs: number): Promise<Trail> {
    const key = textOf(request.key);
    await this.traced.cover(subject.timeUs - reachUs, subject.timeUs + reachUs);
    const peers = this.traced.near(0, key, subject.timeUs, reachUs);
    const own = peers.find(({ number }) => number === subject.frame);
    if (own) return { frame: own, peers };
    // A quote may be padded or followed by extensions, so only its key is compared.
    const rest =
      subject.bytes && !subject.errorKey ? restOf(layoutOf(subject.bytes), this.tracer.source.digestBytes) : '';
    const frame = { key, rest, timeUs: request.timeUs };
    return { frame, peers: [frame] };
  }

  private async followRequest(finding: Finding): Promise<Crossing[]> {
    const { request } = finding.walk;
    const frame = { key: textOf(request.key), rest: '', timeUs: request.timeUs };
    const follower = new Follower(this.captures, request, { frame, peers: [frame] }, await this.cover(finding));
    return finding.routes.flatMap((route) => follower.follow(route));
  }
}
