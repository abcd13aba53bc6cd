// Tracing from either kind of routers, with the files that can be made of it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Archive, isArchive } from '../archive/archive.js';
import { withOneUnpacked } from '../capture/containers/with-unpacked.js';
import { withRereadable } from '../capture/copies.js';
import { InputError } from '../io/errors.js';
import { inTemporaryFolder } from '../io/temporary-folder.js';
import { shellWord } from '../io/terminal.js';
import { type Choices, needsCapture, settleChoices } from '../trace/choices.js';
import type { TraceResult } from '../trace/explain/result.js';
import { archiveSource, type TraceSource } from '../trace/source.js';
import { traceArchive } from '../trace/trace-archive.js';
import { traceCapture, type CaptureTraceOptions, type TraceHooks } from '../trace/trace-capture.js';
import { toDot } from '../view/dot.js';
import type { HashedInput, Lead } from '../view/trace-page/page.js';
import type { RecordOptions, RecordResult } from './record.js';
import { type Files, openFiles, type TraceFileOptions, writingPackets } from './trace-files.js';

/** A recording that takes longer than this is worth keeping. */
const LONG_RECORDING_MS = 5000;

export interface TraceOptions
  extends
    Omit<CaptureTraceOptions & Choices, 'matchedFrames'>,
    TraceFileOptions,
    Pick<RecordOptions, 'topology' | 'replies' | 'digestBytes'> {
  /**
   * The folder that `replay` or `record` wrote. Give this or `network`. It may also be a folder or zip file of captures,
   * which are then recorded on the way, with `topology`, `replies` and `digestBytes`.
   */
  archive?: string;
  /** The coordinator's file from `deploy`, to ask agents. */
  network?: string;
  /** How long to wait for an agent. Default 2 s. */
  timeoutUs?: number;
  /** Threads for a summary of a large capture from an archive. Default: the processors, up to 4. */
  jobs?: number;
  /** The captures that the archive was recorded from, in which to find each hop's frame and compare the whole packet. */
  confirm?: string;
}

export interface Hooks extends TraceHooks {
  onRecording?: RecordOptions['onProgress'];
  onRecorded?: (result: RecordResult) => void;
  /** Of the files as the user gave them, before any was unpacked or recorded. */
  hashInputs?: () => Promise<HashedInput[]>;
  /** For a page that is served, and not saved. */
  live?: { lead: Lead; onPage: (html: string) => void };
}

/** Runs `work` with plain selectors in place of filters, nodes' names and times of day. */
async function withChoices(
  given: TraceOptions,
  source: () => Promise<TraceSource>,
  work: (options: TraceOptions) => Promise<TraceResult>,
): Promise<TraceResult> {
  let opened: Promise<TraceSource> | undefined;
  const { options, warnings } = await settleChoices(given, () => (opened ??= source()));
  const result = await work(options);
  result.warnings.unshift(...warnings);
  return result;
}

async function traceInto(files: Files, source: TraceSource, options: TraceOptions, hooks: Hooks): Promise<TraceResult> {
  const page = (files.html ?? hooks.live) && new (await import('../view/trace-page/page-maker.js')).PageMaker(source);
  const bundle =
    files.evidence && new (await import('../evidence/make-bundle.js')).BundleMaker(source, options.clockOffsetsUs);
  const onOutcome: TraceHooks['onOutcome'] = (outcome, described) => {
    page?.add(outcome, described);
    bundle?.add(outcome);
    // If the log was kept only for the page, drop it now, since describing it is most of a trace's cost.
    for (const finding of options.log ? [] : [outcome.finding, outcome.requestFinding])
      if (finding) finding.search.log = undefined;
    hooks.onOutcome?.(outcome, described);
  };
  const result = await traceCapture(
    source,
    { ...options, log: options.log || !!page },
    { ...hooks, outcomesWanted: undefined, keepBytes: !!page, onOutcome },
  );
  if (page) {
    const html = await page.finish(result, await hooks.hashInputs?.(), hooks.live?.lead);
    files.html?.write(html);
    hooks.live?.onPage(html);
  }
  if (bundle) {
    const text = await bundle.finish();
    result.warnings.push(...new Set(bundle.warnings));
    if (text !== undefined) {
      files.evidence?.write(text);
      result.warnings.push(`${options.evidence} ${bundle.disclosure}`);
    } else {
      result.warnings.push(`${options.evidence} was not written: no router had records to show for these packets`);
      files.evidence?.discard();
      delete files.evidence;
    }
  }
  return result;
}

/** A given offset takes the place of one that was measured while recording. */
function lessMeasured({ clockOffsetsUs = {} }: TraceOptions, archive: string): Record<string, number> {
  if (Object.keys(clockOffsetsUs).length === 0) return clockOffsetsUs;
  const { manifest, head } = Archive.open(archive);
  const measuredOf = (name: string): number =>
    head.recorded?.find(({ owner = -1, measuredUs }) => measuredUs && manifest.topology.nodes[owner]?.name === name)
      ?.measuredUs ?? 0;
  return Object.fromEntries(
    Object.entries(clockOffsetsUs).map(([name, offsetUs]) => [name, offsetUs - measuredOf(name)]),
  );
}

async function traceChosen(
  files: Files,
  given: TraceOptions,
  archive: string,
  hooks: Hooks,
  recordedFrom?: string,
): Promise<TraceResult> {
  const options = { ...given, archive, topology: undefined, clockOffsetsUs: lessMeasured(given, archive) };
  const run = async (all: TraceHooks): Promise<TraceResult> =>
    files.html || files.evidence || hooks.live
      ? traceInto(files, await archiveSource(Archive.open(archive)), options, all)
      : traceArchive(options, all);
  if (given.confirm === undefined && recordedFrom === undefined) return run(hooks);
  return (await import('./confirm.js')).confirming({ ...options, recordedFrom }, hooks, run);
}

export function traceFromArchive(
  files: Files,
  given: TraceOptions,
  archive: string,
  hooks: Hooks,
  recordedFrom?: string,
): Promise<TraceResult> {
  return withChoices(
    given,
    () => archiveSource(Archive.open(archive)),
    (options) => traceChosen(files, options, archive, hooks, recordedFrom),
  );
}

/** `recordedFrom` is the captures, if the archive was made of them just now, with these warnings. */
type ArchiveWork<Result> = (archive: string, recordedFrom: string | undefined, warnings: string[]) => Promise<Result>;

function withRecorded<Result>(
  options: TraceOptions,
  captures: string,
  hooks: Hooks,
  work: ArchiveWork<Result>,
): Promise<Result> {
  const { topology, replies, digestBytes, jobs, capture: reference } = options;
  return inTemporaryFolder(async (folder) => {
    const { recordFor } = await import('./record.js');
    const [out, startedMs] = [join(folder, 'archive'), performance.now()];
    const recorded = await recordFor({
      ...{ captures: [captures], out, topology, replies, digestBytes, jobs, reference },
      onProgress: hooks.onRecording,
    });
    const seconds = (performance.now() - startedMs) / 1000;
    hooks.onRecorded?.(recorded);
    if (1000 * seconds > LONG_RECORDING_MS) {
      const flags = [
        typeof topology === 'string' && ` --topology ${shellWord(topology)}`,
        replies && ' --replies',
        digestBytes && ` --digest-bytes ${digestBytes}`,
      ];
      recorded.warnings.push(
        `recording took ${Math.round(seconds)} s. To do it only once, run "bloomtrace record ${shellWord(captures)}${flags.filter(Boolean).join('')} --out archive", and trace that archive`,
      );
    }
    return work(out, captures, recorded.warnings);
  });
}

/** A damaged archive is still one, and gets the errors that say so. */
async function holdsCaptures(path: string): Promise<boolean> {
  return !isArchive(path) && existsSync(path) && (await import('../discover/files.js')).holdsCaptures(path);
}

function refuseRecordingOptions({ topology, replies, digestBytes }: TraceOptions): void {
  const [flag] =
    Object.entries({ topology, replies, 'digest-bytes': digestBytes }).find(([, value]) => value !== undefined) ?? [];
  if (!flag) return;
  throw new InputError(
    `--${flag} is for a folder of captures. An archive keeps what it was recorded with; leave that out`,
  );
}

/** Gives `work` the archive, or a temporary one if `options.archive` holds captures. */
export async function withArchive<Result>(
  options: TraceOptions & { archive: string },
  hooks: Hooks,
  work: ArchiveWork<Result>,
): Promise<Result> {
  const { archive } = options;
  if (await holdsCaptures(archive)) return withRecorded(options, archive, hooks, work);
  if (isArchive(archive)) refuseRecordingOptions(options);
  return work(archive, undefined, []);
}

async function traceFromRouters(files: Files, options: TraceOptions, hooks: Hooks): Promise<TraceResult> {
  const { archive, network, timeoutUs } = options;
  if (archive !== undefined && network === undefined) {
    if (timeoutUs !== undefined) throw new InputError('--timeout is for agents; give it with --network');
    return withArchive({ ...options, archive }, hooks, async (folder, recordedFrom, warnings) => {
      const result = await traceFromArchive(files, options, folder, hooks, recordedFrom);
      return { ...result, warnings: [...new Set([...warnings, ...result.warnings])] };
    });
  }
  if (network === undefined || archive !== undefined)
    throw new InputError("give an archive's folder or --network, one of the two");
  refuseRecordingOptions(options);
  if (options.confirm !== undefined)
    throw new InputError(
      "--confirm needs an archive, and agents keep theirs; leave it out, or trace the captures' folder",
    );
  const source = await (await import('../agents/remote-routers.js')).networkSource(network, timeoutUs);
  try {
    return await withChoices(
      options,
      () => Promise.resolve(source),
      (chosen) => traceInto(files, source, chosen, hooks),
    );
  } finally {
    await source.close();
  }
}

/** Runs `work` with a plain file in place of a zip file's member, or of a pipe that must be read twice. */
function withPackets(
  options: TraceOptions,
  work: (options: TraceOptions) => Promise<TraceResult>,
): Promise<TraceResult> {
  return withOneUnpacked(options.capture, (capture) =>
    capture !== undefined && needsCapture(options)
      ? withRereadable(capture, (file) => work({ ...options, capture: file }))
      : work({ ...options, capture }),
  );
}

/** `trace`, for the command, which prints each trace as it comes. */
export async function traceWithHooks(options: TraceOptions, hooks: Hooks): Promise<TraceResult> {
  const files: Files = {};
  try {
    openFiles(options, files);
    const hashInputs = async (): Promise<HashedInput[]> => (await import('./input-hashes.js')).hashInputs(options);
    const result = await writingPackets(files, { ...hooks, hashInputs }, (all) =>
      withPackets(options, (readable) => traceFromRouters(files, readable, all)),
    );
    files.dot?.write(toDot(result));
    for (const file of Object.values(files)) file.finish();
    return result;
  } finally {
    for (const file of Object.values(files)) file.discard();
  }
}

/** Finds where the chosen packets of a capture came from. */
export function trace(options: TraceOptions): Promise<TraceResult> {
  return traceWithHooks(options, {});
}
