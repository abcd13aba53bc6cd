import type { TraceResult } from '../trace/explain/result.js';
import type { CaptureTraceOptions, TraceHooks } from '../trace/trace-capture.js';

interface ConfirmOptions extends CaptureTraceOptions {
  archive: string;
  confirm?: string;
  /** The captures, if the archive was recorded from them just now. */
  recordedFrom?: string;
}

export function confirming(
  _options: ConfirmOptions,
  hooks: TraceHooks,
  run: (hooks: TraceHooks) => Promise<TraceResult>,
): Promise<TraceResult> {
  return run(hooks);
}
