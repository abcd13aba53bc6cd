import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Archive } from '../archive/archive.js';
import { MANIFEST_FILE, networkId, type Manifest } from '../archive/manifest.js';
import type { Watch } from '../archive/records.js';
import type { Span } from '../archive/span.js';
import { settingsFrom, type RecordingOptions, type Settings } from '../archive/settings.js';
import { readSigner } from '../archive/signing.js';
import { ArchiveWriter } from '../archive/writer.js';
import { withUnpacked } from '../capture/containers/with-unpacked.js';
import { discoverNetwork, fitNetwork, type DiscoveryOptions, type Network } from '../discover/discover.js';
import { listFiles, type CaptureBinding } from '../discover/files.js';
import { InputError } from '../io/errors.js';
import { SECOND_US } from '../io/units.js';
import { jobCount, WorkerPool } from '../io/workers.js';
import { loadTopology } from '../topology/load.js';
import type { Topology } from '../topology/model.js';
import type { RouterJob, RouterOutcome } from '../record/record-router.js';
import { bytesOf, recordRouters, looksLarge } from '../record/assign-threads.js';

export interface RecordOptions extends RecordingOptions {
  captures: readonly CaptureBinding[];
  /** A file, a built-in name, or a topology that is already loaded. With none, it is worked out from the captures. */
  topology?: string | Topology;
  /** The archive's folder. */
  out: string;
  /** Add to the archive if there is one. It keeps its own settings. */
  append?: boolean;
  /** Replace the archive if there is one. */
  force?: boolean;
  /** Stops reading, and closes the archive cleanly with all that was read. */
  signal?: AbortSignal;
  /** Called once the network is known and the captures are checked, just before the archive's folder is touched. */
  onOpening?: () => void;
  onProgress?: (fraction: number | undefined, frames: number) => void;
}

/** Not part of the library. */
type Hidden = Pick<DiscoveryOptions, 'reference'>;

export interface RecordResult {
  captures: number;
  routers: number;
  frames: number;
  /** Frames that are not IP, are malformed, or were cut shorter than the key. */
  skipped: number;
  /** The digests that were put into pages. */
  insertions: number;
  transforms: number;
  /** With `replies`: how many packets were linked to a request. */
  replies?: number;
  /** Whether the records were added to an archive that was already there. */
  appended: boolean;
  /** The network, if it was worked out from the captures. */
  discovered?: Topology;
  /** A few lines on what each file was taken for. */
  understood: string[];
  warnings: string[];
}

/** How long before its first frame and after its last a file may be taken to have been running. */
const QUIET_MARGIN_US = 10 * SECOND_US;

/** The share of the progress bar that discovery takes. */
const DISCOVERY_SHARE = 0.3;

const FLAGS = { digestBytes: '--digest-bytes', hash: '--hash', pageUs: '--page', bits: '--bits', hashes: '--hashes' };

function checkCanJoin(existing: Manifest, wanted: Manifest, options: RecordOptions): void {
  const refuse = (why: string): never => {
    throw new InputError(`cannot add to ${options.out}: ${why}, or choose another --out`);
  };
  if (existing.madeBy === 'replay') refuse('it holds simulated routers; replace it with --force');
  for (const name of Object.keys(FLAGS) as (keyof typeof FLAGS)[]) {
    if (options[name] !== undefined && options[name] !== existing.settings[name]) {
      refuse(`it was made with another ${FLAGS[name]}; leave that out`);
    }
  }
  if (options.replies && !existing.settings.replies) refuse('it was made without --replies; leave that out');
  if (options.seed !== undefined && wanted.settings.secret !== existing.settings.secret) {
    refuse('it was made with another --seed; leave that out');
  }
  // Version 1 read containerlab's bridges as routers without records, and its archives can still be added to.
  const nodes = wanted.topology.nodes.map((node) =>
    node.kind === 'switch' ? { ...node, kind: 'router' as const } : node,
  );
  if (![wanted.topology, { ...wanted.topology, nodes }].map(networkId).includes(networkId(existing.topology)))
    refuse('it was made with another topology; give that one');
}

function directionWarnings(names: string[]): string[] {
  if (names.length === 0) return [];
  return [
    `the captures of ${names.join(', ')} do not say which way every packet went. Tracing from the victim still ` +
      "works; to be surer, capture each direction apart, or give the interfaces' MAC addresses in the topology",
  ];
}

/**
 * A capture file does not say when it was started or stopped. So a quiet router is taken to have been watching while
 * the others were, for up to QUIET_MARGIN_US beyond its own frames.
 */
function quietWatches(jobs: RouterJob[], outcomes: RouterOutcome[]): Watch[] {
  const spans = outcomes.flatMap(({ span }) => (span ? [span] : []));
  const firstUs = spans.reduce((least, span) => Math.min(least, span[0]), Infinity);
  const lastUs = spans.reduce((most, span) => Math.max(most, span[1]), -Infinity);
  return jobs.flatMap((job, at): Watch[] => {
    const { series, span: [startUs, endUs] = [firstUs, lastUs] } = outcomes[at];
    const span: Span = [Math.max(firstUs, startUs - QUIET_MARGIN_US), Math.min(lastUs, endUs + QUIET_MARGIN_US)];
    return Number.isNaN(bytesOf(job)) ? [] : [{ router: job.router, series, spans: [span] }];
  });
}

/** The one given, or that of the archive which is added to, or else the one that the captures show. */
async function networkFor(
  options: RecordOptions & Hidden,
  { digestBytes }: Settings,
): Promise<Network & { discovered?: Topology }> {
  const { captures, out, onProgress, signal, reference } = options;
  const isAdding = options.append && !options.force && existsSync(join(out, MANIFEST_FILE));
  const given = options.topology ?? (isAdding ? Archive.open(out).manifest.topology : undefined);
  if (given === undefined) {
    const network = await discoverNetwork(captures, {
      ...{ digestBytes, signal, reference },
      onProgress: (fraction, frames) => onProgress?.(fraction && fraction * DISCOVERY_SHARE, frames),
    });
    return { ...network, discovered: network.map.topology };
  }
  const warnings: string[] = [];
  const topology = typeof given === 'string' ? await loadTopology(given, (each) => warnings.push(each)) : given;
  const names =
    options.topology === undefined ? listFiles(captures, []).flatMap(({ hint }) => hint.owner?.node ?? []) : [];
  const added = names.find((name) => !topology.nodes.some((node) => node.name.startsWith(name)));
  if (added !== undefined) {
    throw new InputError(
      `cannot add to ${out}: its network has no router ${added}. Record all the captures together, with --force in place of --append`,
    );
  }
  const network = await fitNetwork(topology, captures, { digestBytes, reference });
  return { ...network, warnings: [...warnings, ...network.warnings] };
}

async function recordWith(pool: WorkerPool, options: RecordOptions & Hidden): Promise<RecordResult> {
  const settings = settingsFrom(options);
  const { map, bindings, miswired, recorded, discovered, understood, warnings } = await networkFor(options, settings);
  const { topology } = map;
  const manifest: Manifest = { madeBy: 'record', settings, topology };
  const isLive = bindings.some((binding) => binding.isStream);

  options.onOpening?.();
  const writer = await ArchiveWriter.open(options.out, manifest, {
    force: options.force,
    append: options.append,
    resume: isLive,
    signer: options.sign === undefined ? undefined : readSigner(options.sign),
    checkExisting: (existing) => checkCanJoin(existing, manifest, options),
  });
  writer.addRecorded(recorded);
  const jobs = [...new Set(bindings.map((binding) => binding.router))].map((router): RouterJob => ({
    place: { ...writer.placeFor([router]), topology },
    settings: writer.manifest.settings,
    retainUs: options.retainUs,
    router,
    miswired: miswired.filter(({ node }) => node === router).map((end) => end.interface),
    bindings: bindings.filter((binding) => binding.router === router),
  }));
  const totalBytes = jobs.reduce((sum, job) => sum + bytesOf(job), 0);
  let framesRead = 0;
  let outcomes: RouterOutcome[];
  try {
    outcomes = await recordRouters(writer, map, jobs, {
      jobs: jobCount(options.jobs),
      pool,
      signal: options.signal,
      onProgress: ({ frames, bytesRead }) => {
        framesRead = frames;
        const before = discovered ? DISCOVERY_SHARE : 0;
        options.onProgress?.(totalBytes > 0 ? before + ((1 - before) * bytesRead) / totalBytes : undefined, frames);
      },
    });
    const watches = options.signal?.aborted || jobs.length === 1 ? [] : quietWatches(jobs, outcomes);
    if (watches.length > 0) await writer.publish({ chains: [], watches, profiles: [], expiredBeforeUs: -Infinity });
    await writer.finish();
  } catch (error) {
    // Files can be read again, but what came down a pipe, or was there before, cannot.
    await (writer.appending || (isLive && framesRead > 0) ? writer.abandon() : writer.erase());
    throw error;
  }

  const total = (name: 'insertions' | 'transforms' | 'replies'): number =>
    outcomes.reduce((sum, outcome) => sum + outcome[name], 0);
  // Both ends of a link may have read one file.
  const read = [...new Map(outcomes.flatMap(({ counts }) => counts.map((each) => [each[0], each]))).values()];
  const undirected = jobs.filter((_, at) => outcomes[at].isUndirected).map((job) => topology.nodes[job.router].name);
  return {
    captures: read.length,
    routers: jobs.length,
    frames: read.reduce((sum, [, frames]) => sum + frames, 0),
    skipped: read.reduce((sum, [, , skipped]) => sum + skipped, 0),
    insertions: total('insertions'),
    transforms: total('transforms'),
    ...(writer.manifest.settings.replies && { replies: total('replies') }),
    appended: writer.appending,
    ...(discovered && { discovered }),
    understood,
    warnings: [
      ...new Set([...warnings, ...outcomes.flatMap((outcome) => outcome.warnings), ...directionWarnings(undirected)]),
    ],
  };
}

/** Turns the captures of real routers into an archive. */
export function record(options: RecordOptions): Promise<RecordResult> {
  return recordFor(options);
}

/** `record`, for a trace that records on its way. */
export async function recordFor(options: RecordOptions & Hidden): Promise<RecordResult> {
  const pool = new WorkerPool(jobCount(options.jobs) - 1);
  // A thread takes as long to start as all the other preparations, so start them first if the files look large.
  const files = options.captures.map((each) =>
    typeof each === 'string' ? each.slice(each.indexOf('=') + 1) : each.file,
  );
  if (files.some((file) => looksLarge(file))) await pool.warm();
  try {
    return await withUnpacked(
      options.captures,
      (captures) => recordWith(pool, { ...options, captures }),
      options.signal,
    );
  } finally {
    await pool.close();
  }
}
