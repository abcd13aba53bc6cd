// The files that a trace writes.
import { resolve, sep } from 'node:path';
import { partsOf } from '../archive/output-folder.js';
import { isArchive } from '../archive/archive.js';
import { packetFile, type PacketInput } from '../capture/packets.js';
import { InputError } from '../io/errors.js';
import { checkApart, OutputFile } from '../io/output-file.js';
import type { TraceResult } from '../trace/explain/result.js';
import type { TraceHooks } from '../trace/trace-capture.js';

export const OUTPUTS = ['html', 'dot', 'evidence', 'pcap', 'csv'] as const;

export interface TraceFileOptions {
  /** A file for a page that shows the trace and works offline. */
  html?: string;
  /** A file for the attack graph, for Graphviz. */
  dot?: string;
  /** A file for evidence that `verify` can check without the archive. */
  evidence?: string;
  /** A pcapng file for the chosen frames, each with its origin and path as a comment. */
  pcap?: string;
  /** A file for a table with a row for each packet. */
  csv?: string;
  /** Replace those files if they exist. */
  force?: boolean;
}

export type Files = Partial<Record<(typeof OUTPUTS)[number], OutputFile>>;

type Inputs = PacketInput & Partial<Record<'archive' | 'network' | 'confirm', string>>;

/** There it could replace a router's capture, or be taken for one by the next run. */
function checkNotAmongCaptures(pcap: string, captures: string | undefined): void {
  if (pcap === '-' || captures === undefined || isArchive(captures)) return;
  if (!(resolve(pcap) + sep).startsWith(resolve(captures) + sep)) return;
  throw new InputError(`--pcap ${pcap} would be among the routers' captures; write it outside ${captures}`);
}

/** Opened before the work, so that a file that cannot be written is found first. */
export function openFiles(options: TraceFileOptions & Inputs, files: Files): void {
  const { hex, network, archive, confirm, pcap, force } = options;
  checkApart(
    OUTPUTS.map((name) => [`--${name}`, options[name]]),
    [
      [hex === undefined ? '--capture' : '--hex', packetFile(options)],
      ['--network', network],
      ...(archive === undefined ? [] : partsOf(archive)),
    ],
  );
  if (pcap !== undefined) for (const captures of [archive, confirm]) checkNotAmongCaptures(pcap, captures);
  for (const name of OUTPUTS) if (options[name] !== undefined) files[name] = new OutputFile(options[name], { force });
}

/** Runs a trace with hooks that also write each packet to the files of `pcap` and `csv`. */
export async function writingPackets<Hooks extends TraceHooks>(
  files: Files,
  hooks: Hooks,
  run: (hooks: Hooks) => Promise<TraceResult>,
): Promise<TraceResult> {
  if (!files.pcap && !files.csv) return run(hooks);
  const pcap = files.pcap && new (await import('../view/trace-pcap.js')).TracePcap(files.pcap);
  const csv = files.csv && new (await import('../view/trace-csv.js')).TraceCsv(files.csv);
  const onOutcome: TraceHooks['onOutcome'] = (outcome, described) => {
    const trace = described();
    pcap?.add(outcome.subject, trace);
    csv?.add(trace);
    hooks.onOutcome?.(outcome, () => trace);
  };
  const result = await run({ ...hooks, outcomesWanted: undefined, keepFrames: !!pcap, onOutcome });
  csv?.flush();
  result.warnings.push(...(pcap?.finish() ?? []));
  return result;
}
