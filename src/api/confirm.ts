// A trace that is checked against the captures which its archive was recorded from.
import { Archive } from '../archive/archive.js';
import { withUnpacked } from '../capture/containers/with-unpacked.js';
import { Confirmer } from '../confirm/confirmer.js';
import { tapsOf } from '../confirm/taps.js';
import { InputError } from '../io/errors.js';
import type { TraceResult } from '../trace/explain/result.js';
import type { CaptureTraceOptions, TraceHooks } from '../trace/trace-capture.js';
import type { Outcome, Tracer } from '../trace/tracer.js';

/** About as many as someone would open by hand. More are confirmed only on request, since that is several times slower. */
const FEW_PACKETS = 10;

interface ConfirmOptions extends CaptureTraceOptions {
  archive: string;
  confirm?: string;
  /** The captures, if the archive was recorded from them just now. */
  recordedFrom?: string;
}

type Run = (hooks: TraceHooks) => Promise<TraceResult>;

async function confirmingFrom(
  path: string,
  given: string,
  options: ConfirmOptions,
  hooks: TraceHooks,
  run: Run,
): Promise<TraceResult> {
  const isAsked = options.confirm !== undefined;
  const archive = Archive.open(options.archive);
  const warnings: string[] = [];
  const taps = isAsked ? await tapsOf(archive, path, given, warnings) : undefined;
  const capture = options.hex === undefined ? options.capture : undefined;
  let confirmer: Confirmer | undefined;
  let packets = 0;
  const review = async (outcomes: Outcome[], tracer: Tracer): Promise<void> => {
    packets += outcomes.length;
    if (!isAsked && packets > FEW_PACKETS) return hooks.review?.(outcomes, tracer);
    try {
      confirmer ??= await Confirmer.open(archive, taps ?? (await tapsOf(archive, path, given, [])), tracer, capture);
      for (const outcome of outcomes) await confirmer.confirm(outcome);
    } catch (error) {
      if (isAsked || !(error instanceof InputError)) throw error;
      warnings.push(`the trace was not confirmed: ${error.message}`);
    }
    await hooks.review?.(outcomes, tracer);
  };
  const onOutcome: TraceHooks['onOutcome'] = (outcome, described) => {
    confirmer?.count(outcome);
    hooks.onOutcome?.(outcome, described);
  };
  const amend = (result: TraceResult): void => {
    result.warnings.push(...warnings);
    confirmer?.amend(result, given);
    hooks.amend?.(result);
  };
  try {
    // Text and pipes cannot be read again for the packet's bytes.
    const keepBytes = hooks.keepBytes || capture === undefined || capture === '-';
    const reviewsAtMost = isAsked || hooks.review ? undefined : FEW_PACKETS;
    // A batch that was reviewed is always heard of.
    const outcomesWanted = hooks.onOutcome ? hooks.outcomesWanted : 0;
    return await run({ ...hooks, onOutcome, outcomesWanted, review, amend, keepBytes, reviewsAtMost });
  } finally {
    await confirmer?.close();
  }
}

export function confirming(options: ConfirmOptions, hooks: TraceHooks, run: Run): Promise<TraceResult> {
  const given = options.confirm ?? options.recordedFrom;
  if (given === undefined) return run(hooks);
  return withUnpacked([given], ([path]) => confirmingFrom(path, given, options, hooks, run));
}
