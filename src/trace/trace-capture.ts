import { ClockReader, fingerprintOf } from '../capture/clock.js';
import { shareRead } from '../capture/merge.js';
import { openPackets, packetsName, type PacketInput } from '../capture/packets.js';
import { InputError } from '../io/errors.js';
import { counted } from '../io/units.js';
import { identifiersOf } from '../topology/identifiers.js';
import type { TraceStatus, Verdict } from './verdict/verdict.js';
import { describe } from './explain/describe.js';
import { clockNote, hasPathNotes, notesOn, pathNotes, replyNote } from './explain/notes.js';
import { Remarks } from './explain/remarks.js';
import type { Trace, TraceResult } from './explain/result.js';
import { OriginChoice } from './origin-choice.js';
import { Selection, type Selectors } from './selection.js';
import type { TraceSource } from './source.js';
import { SubjectReader, type Subject } from './subject.js';
import { FateCounter } from './explain/fate-totals.js';
import { ReplyCounter } from './explain/reply-totals.js';
import { finishTrace, type SharedResult } from './explain/shares.js';
import { Totals } from './explain/totals.js';
import { emptyTally, tallyTraffic } from './traffic/tally.js';
import { Tracer, type Outcome, type TracerOptions } from './tracer.js';

/** Enough to share the cost of a round of queries, and few enough for their graphs to stay in the cache. */
const PACKETS_AT_ONCE = 64;

export interface CaptureTraceOptions extends PacketInput, Selectors, TracerOptions {
  /** Trace the packets that ICMP errors quote, in place of the errors. */
  quoted?: boolean;
  /** Keep only the packets that are traced to this node or MAC address. */
  origin?: string;
  /** Leave `traces` out of the result. */
  summary?: boolean;
  /** Hears of each trace in turn. With `summary`, this is the way to see many without keeping them all. */
  onTrace?: (trace: Trace) => void;
  onProgress?: (fraction: number | undefined, packets: number) => void;
}

/** One of `count` threads takes every `count`th batch of frames. */
export interface Share {
  index: number;
  count: number;
}

export interface TraceHooks {
  keepBytes?: boolean;
  keepFrames?: boolean;
  /** May correct each batch of outcomes, in order, before they are counted. Each then has a finding of its own. */
  review?: (outcomes: Outcome[], tracer: Tracer) => Promise<void>;
  /** Review only if no more packets than this are chosen. It must be less than a batch. */
  reviewsAtMost?: number;
  /** May add to the result, before any page is made of it. */
  amend?: (result: TraceResult) => void;
  /** Hears of every packet, and describes only those that it wants to. */
  onOutcome?: (outcome: Outcome, described: () => Trace) => void;
  /** After this many, `onOutcome` need hear no more, which makes the rest quicker to trace. */
  outcomesWanted?: number;
}

export async function traceCapture(
  source: TraceSource,
  options: CaptureTraceOptions,
  hooks: TraceHooks = {},
): Promise<TraceResult> {
  const result = await finishTrace(source, options, [
    await traceShareOf(source, options, { index: 0, count: 1 }, hooks),
  ]);
  hooks.amend?.(result);
  return result;
}

export async function traceShareOf(
  source: TraceSource,
  options: CaptureTraceOptions,
  share: Share,
  hooks: TraceHooks = {},
): Promise<SharedResult> {
  if (options.forward && options.quoted) throw new InputError('give --forward or --quoted, not both');
  const tracer = new Tracer(source, options);
  const selection = new Selection(options);
  const origin = options.origin === undefined ? undefined : new OriginChoice(tracer, options.origin);
  const { digestBytes } = source;
  const subjects = new SubjectReader(selection, {
    digestBytes,
    quoted: !!options.quoted,
    keepBytes: !!hooks.keepBytes,
    keepFrames: hooks.keepFrames,
  });
  const totals = new Totals(tracer.map);
  const fates = options.forward ? new FateCounter(tracer.map) : undefined;
  const replies = new ReplyCounter(tracer.map);
  /** The first packet whose origin may be only a reflector. */
  let unlinked: Outcome | undefined;
  const traffic = emptyTally();
  const traces: Trace[] | undefined = options.summary ? undefined : [];
  const firstMisses = new Map<TraceStatus, string[]>();
  const remarks = new Remarks();
  /** For findings that many packets share. */
  const knownNotes = new WeakMap<Verdict, string[]>();
  let waiting: Subject[] = [];

  /** `outcome` is that of the first of the packets. */
  function count(outcome: Outcome, packets: number): void {
    const { subject, finding, requestFinding } = outcome;
    const status = finding?.status ?? 'untraceable';
    totals.add(finding, packets);
    fates?.add(finding, packets);
    if (finding && requestFinding) {
      replies.add(finding, requestFinding);
      for (const note of hasPathNotes(requestFinding) ? pathNotes(tracer.map, requestFinding) : [])
        remarks.add({ note: `${note} (Of its request.)`, packets, frame: subject.frame });
    }
    if (!finding?.routes.length && !firstMisses.has(status)) {
      firstMisses.set(
        status,
        notesOn(tracer, outcome).map((note) => `Frame ${subject.frame}, ${status}: ${note}`),
      );
    }
    if (!finding || !hasPathNotes(finding)) return;
    const notes = knownNotes.get(finding) ?? pathNotes(tracer.map, finding);
    if (packets > 1) knownNotes.set(finding, notes);
    for (const note of notes) remarks.add({ note, packets, frame: subject.frame });
  }

  async function traceWaiting(): Promise<void> {
    const { onOutcome, outcomesWanted = Infinity } = hooks;
    const review = totals.packets + waiting.length <= (hooks.reviewsAtMost ?? Infinity) ? hooks.review : undefined;
    const isOnlyCounted = !review && !traces && !options.onTrace && (!onOutcome || totals.packets >= outcomesWanted);
    let outcomes = await tracer.trace(waiting, isOnlyCounted);
    await review?.(outcomes, tracer);
    if (origin) outcomes = origin.keep(outcomes);
    waiting = [];
    const mayBeReflected = tallyTraffic(traffic, tracer, outcomes);
    unlinked ??= mayBeReflected;
    for (const { first, packets } of byFinding(outcomes)) count(first, packets);
    if (isOnlyCounted) return;
    for (const outcome of outcomes) {
      const described = (): Trace => {
        const trace = describe(tracer, outcome);
        if (outcome === unlinked) trace.notes.push(replyNote(source));
        return trace;
      };
      onOutcome?.(outcome, described);
      if (!traces && !options.onTrace) continue;
      const trace = described();
      traces?.push(trace);
      options.onTrace?.(trace);
    }
  }

  const own = (): Set<number | string> => identifiersOf(tracer.map.topology.nodes, options.from);
  // To find a few early frames, a small buffer is quicker than touching a large one.
  const reader = await openPackets(
    { ...options, span: source.span },
    own,
    selection.lastFrame < 50_000 ? 1 << 16 : undefined,
  );
  const name = packetsName(options);
  let batches = 0;
  let clock: ClockReader | undefined;
  try {
    for (let batch = await reader.next(); batch; batch = await reader.next()) {
      if (batch.firstFrame === 1 && options.hex === undefined) {
        const [firstUs, fingerprint] = [batch.timeUs[0], fingerprintOf(batch)];
        tracer.starts.replayed = source.replayed.find((capture) => capture.firstUs === firstUs);
        tracer.starts.recorded = source.recorded?.findLast((capture) => capture.fingerprint === fingerprint);
        clock = tracer.starts.recorded && new ClockReader(tracer.starts.recorded.clock);
      }
      const isOurs = batches++ % share.count === share.index;
      for (let row = 0; row < batch.count && (isOurs || clock); row++) {
        const aheadUs = clock?.aheadAt(batch.timeUs[row]);
        const subject = isOurs ? subjects.read(batch, row) : undefined;
        if (subject) subject.aheadUs = aheadUs;
        if (!subject || waiting.push(subject) < (source.packetsAtOnce ?? PACKETS_AT_ONCE)) continue;
        await traceWaiting();
        if (totals.packets % (32 * PACKETS_AT_ONCE) === 0) options.onProgress?.(shareRead([reader]), totals.packets);
      }
      if (reader.frames >= selection.lastFrame) break;
    }
  } finally {
    await reader.close();
  }
  if (reader.frames < selection.neededFrame) {
    const has = counted(reader.frames, 'frame');
    throw new InputError(`${name} has no frame ${selection.neededFrame}: it has ${has}; choose one of those`);
  }
  await traceWaiting();

  const clockNotes = [...tracer.clocks.offsetsUs.keys()].map((router) => clockNote(tracer, router));
  const missNotes = [...firstMisses.values()].flat().filter((note) => !clockNotes.some((each) => note.endsWith(each)));
  const notes = totals.packets === 0 ? [`No frame of ${name} matches.`] : [...clockNotes, ...missNotes];
  const warnings = [...reader.warnings, ...source.warnings(), ...(origin?.warnings() ?? [])];
  if (tracer.clocks.isCoarse)
    warnings.push("some routers' captures have times in whole seconds, so a second was added to --skew");
  if (selection.lastFrame > reader.frames && selection.lastFrame < Infinity) {
    warnings.push(`${name} ends at frame ${reader.frames}, before frame ${selection.lastFrame}`);
  }
  return {
    ...totals.result(),
    ...fates?.result(),
    replies: replies.result(),
    notes,
    remarks: remarks.all,
    traffic,
    isReadWhole: reader.frames < selection.lastFrame,
    warnings,
    ...(traces && { traces }),
  };
}

/** The outcomes that share each finding, in order. */
function byFinding(outcomes: readonly Outcome[]): Iterable<{ first: Outcome; packets: number }> {
  const groups = new Map<Outcome['finding'], { first: Outcome; packets: number }>();
  for (const outcome of outcomes) {
    const group = groups.get(outcome.finding);
    if (group) group.packets++;
    else groups.set(outcome.finding, { first: outcome, packets: 1 });
  }
  return groups.values();
}
