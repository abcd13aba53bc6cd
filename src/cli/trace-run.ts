import { existsSync } from 'node:fs';
import { InputError } from '../io/errors.js';
import { shellWord } from '../io/terminal.js';
import { counted } from '../io/units.js';
import { traceWithHooks } from '../api/trace.js';
import { OUTPUTS, type TraceFileOptions } from '../api/trace-files.js';
import type { Choices } from '../trace/choices.js';
import { understoodLines } from './discover.js';
import { isTerminal, warn } from './print.js';
import { withProgress } from './progress.js';
import { JsonTraceOutput, TextTraceOutput } from './trace-output.js';

export interface TraceFlags
  extends
    TraceFileOptions,
    Pick<Choices, 'source' | 'destination' | 'address' | 'protocol' | 'port' | 'since' | 'until' | 'filter'> {
  capture?: string;
  hex?: string;
  at?: number;
  packet?: string[];
  all?: boolean;
  origin?: string;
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
  network?: string;
  topology?: string;
  replies?: boolean;
  digestBytes?: number;
  timeout?: number;
}

/** The archive, which `--network` stands in for, and then the capture, unless a flag gives the packets. */
function inputsOf(words: string[], flags: TraceFlags): { archive?: string; capture?: string } {
  const rest = [...words];
  const needsCapture = flags.capture === undefined && flags.hex === undefined;
  const archive = flags.network !== undefined && needsCapture && rest.length === 1 ? undefined : rest.shift();
  const capture = needsCapture ? rest.shift() : flags.capture;
  if (rest.length === 0) return { archive, capture };
  const cure = existsSync(rest[0])
    ? "give one archive or folder of routers' captures, and one capture to trace"
    : `if that is a filter, write --filter ${shellWord(rest.join(' '))}`;
  throw new InputError(`too many arguments, from "${rest[0]}" on; ${cure}`);
}

function selectorsOf(flags: TraceFlags): Choices & { origin?: string } {
  const { source, destination, address, protocol, port, since, until, filter, origin } = flags;
  const packets = flags.packet?.join();
  const selectors = { packets, source, destination, address, protocol, port, since, until, filter, origin };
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

export async function runTrace(words: string[], flags: TraceFlags): Promise<void> {
  const { hex, network, forward, from, quoted, log, jobs, json, html, dot, evidence, pcap, csv, force } = flags;
  const { archive, capture } = inputsOf(words, flags);
  const selectors = selectorsOf({ ...flags, capture });
  if (pcap === '-' && isTerminal('stdout'))
    throw new InputError('--pcap - would write a capture to the terminal; name a file, or pipe it to tshark -r -');
  const piped = OUTPUTS.flatMap((name) => (flags[name] === '-' ? [`--${name} -`] : []));
  const takers = json ? ['--json', ...piped] : piped;
  if (takers.length > 1) throw new InputError(`${takers[0]} and ${takers[1]} both need standard output; name a file`);
  const output = piped.length > 0 ? undefined : json ? new JsonTraceOutput(flags) : new TextTraceOutput(flags);

  const result = await withProgress('Tracing', (progress) =>
    traceWithHooks(
      {
        ...selectors,
        ...{ archive, network, capture, hex, forward, from, quoted, log, jobs, html, dot, evidence, pcap, csv, force },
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
