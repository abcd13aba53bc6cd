import { InputError } from '../io/errors.js';
import { counted } from '../io/units.js';
import { traceWithHooks } from '../api/trace.js';
import type { Selectors } from '../trace/selection.js';
import { understoodLines } from './discover.js';
import { warn } from './print.js';
import { withProgress } from './progress.js';
import { JsonTraceOutput, TextTraceOutput } from './trace-output.js';

export interface TraceFlags extends Pick<Selectors, 'source' | 'destination' | 'address' | 'protocol' | 'port'> {
  capture?: string;
  hex?: string;
  at?: number;
  packet?: string[];
  all?: boolean;
  since?: number;
  until?: number;
  quoted?: boolean;
  forward?: boolean;
  from?: string;
  confirm?: string;
  skew?: number;
  jobs?: number;
  clockOffset?: [string, number][];
  log?: boolean;
  summary?: boolean;
  json?: boolean;
  html?: string;
  dot?: string;
  evidence?: string;
  network?: string;
  topology?: string;
  replies?: boolean;
  digestBytes?: number;
  timeout?: number;
  force?: boolean;
}

function selectorsOf(flags: TraceFlags): Selectors {
  const { source, destination, address, protocol, port } = flags;
  const selectors = {
    packets: flags.packet?.join(),
    source,
    destination,
    address,
    protocol,
    port,
    sinceUs: flags.since,
    untilUs: flags.until,
  };
  if (flags.all && flags.packet) throw new InputError('give --all or --packet, not both');
  if (
    flags.all ||
    flags.quoted ||
    flags.capture === undefined ||
    Object.values(selectors).some((value) => value !== undefined)
  )
    return selectors;
  throw new InputError('say which packets to trace: --packet N, --all, or a condition such as --port 80');
}

export async function runTrace(archive: string | undefined, flags: TraceFlags): Promise<void> {
  const { capture, hex, network, forward, from, quoted, log, jobs, json, html, dot, evidence, force } = flags;
  const selectors = selectorsOf(flags);
  const piped = Object.entries({ html, dot, evidence }).flatMap(([name, path]) =>
    path === '-' ? [`--${name} -`] : [],
  );
  const takers = json ? ['--json', ...piped] : piped;
  if (takers.length > 1) throw new InputError(`${takers[0]} and ${takers[1]} both need standard output; name a file`);
  const output = piped.length > 0 ? undefined : json ? new JsonTraceOutput(flags) : new TextTraceOutput(flags);

  const result = await withProgress('Tracing', (progress) =>
    traceWithHooks(
      {
        ...selectors,
        ...{ archive, network, capture, hex, forward, from, quoted, log, jobs, html, dot, evidence, force },
        ...{ atUs: flags.at, skewUs: flags.skew, timeoutUs: flags.timeout, summary: true },
        ...{ topology: flags.topology, replies: flags.replies, digestBytes: flags.digestBytes, confirm: flags.confirm },
        clockOffsetsUs: Object.fromEntries(flags.clockOffset ?? []),
        onProgress: (fraction, packets) => progress(fraction, counted(packets, 'packet')),
      },
      {
        onRecording: (fraction, frames) => progress(fraction, `recording first, ${counted(frames, 'frame')}`),
        onRecorded: (recorded) =>
          output instanceof TextTraceOutput && output.open(understoodLines(recorded.discovered, recorded.understood)),
        ...(output &&
          !flags.summary && {
            onOutcome: (_, described) => output.add(described),
            outcomesWanted: output.tracesWanted,
          }),
      },
    ),
  );
  result.warnings.forEach(warn);
  output?.finish(result);
  const { traced, ...others } = result.summary;
  if (traced === 0 || Object.values(others).some((count) => count > 0)) process.exitCode = 1;
}
