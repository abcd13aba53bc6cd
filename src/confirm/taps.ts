// Which of the user's files are the archive's, and what each router took from them.
import { basename, join } from 'node:path';
import type { Archive } from '../archive/archive.js';
import { nameHashOf, type RecordedCapture } from '../archive/head.js';
import { ANY_INTERFACE } from '../archive/series.js';
import { Direction } from '../capture/batch.js';
import { fingerprintOf, steadyClock } from '../capture/clock.js';
import { listFiles, type CaptureFile } from '../discover/files.js';
import { best, distinct, grouped } from '../discover/groups.js';
import { openFile } from '../discover/mirrors.js';
import { someOf } from '../discover/words.js';
import { InputError } from '../io/errors.js';
import { SECOND_US } from '../io/units.js';
import { captureNames } from '../simulate/capture-names.js';
import type { Tap } from './tap-window.js';

/** Only the first frames are wanted. */
const PEEK_BYTES = 1 << 16;

export const mirroringOf = (capture: RecordedCapture | undefined): boolean | undefined =>
  capture?.ignoresErspan ? false : capture?.isMirror;

/** With what its first frames show, if it has any. */
export async function peek(file: CaptureFile): Promise<CaptureFile & Pick<Tap, 'hasFineTimes'>> {
  if (!file.bytes) return file;
  const reader = await openFile(file, undefined, PEEK_BYTES);
  try {
    const batch = await reader.next();
    if (!batch) return file;
    const hasFineTimes = batch.timeUs.subarray(0, batch.count).some((timeUs) => timeUs % SECOND_US !== 0);
    return { ...file, firstUs: batch.timeUs[0], fingerprint: fingerprintOf(batch), hasFineTimes };
  } finally {
    await reader.close();
  }
}

/** A simulator's archive lists no files, but `replay --captures` names each for its interface. */
function replayedAs({ manifest: { topology } }: Archive, files: readonly CaptureFile[]): RecordedCapture[] {
  const byName = grouped(files, ({ path }) => basename(path));
  return captureNames(topology).flatMap(({ fileName, node, interface: at }) => {
    const file = byName.get(fileName)?.[0];
    if (file && file.fingerprint === undefined) return [];
    return {
      fingerprint: file?.fingerprint ?? '',
      nameHash: nameHashOf(fileName),
      bytes: file?.bytes,
      nodes: [],
      clock: steadyClock(topology.nodes[node].clockOffsetUs),
      bindings: [{ router: node, interface: at, direction: Direction.unknown }],
    };
  });
}

/** `path` is where the captures are, and `given` what the user called them: they may have been unpacked. */
export async function tapsOf(archive: Archive, path: string, given: string, warnings: string[]): Promise<Tap[]> {
  const { nodes } = archive.manifest.topology;
  const files: CaptureFile[] = [];
  for (const file of listFiles([path], [])) {
    if (file.isStream) throw new InputError(`${file.path} is a pipe; give --confirm the files that were recorded`);
    files.push(await peek(file));
  }
  const isReplay = archive.manifest.madeBy === 'replay';
  const recorded = (isReplay ? replayedAs(archive, files) : (archive.head.recorded ?? [])).filter(
    (each) => each.bindings,
  );
  if (recorded.length === 0 && !isReplay)
    throw new InputError(`${archive.files.place} does not list the files behind it; record ${given} again to confirm`);

  const nameOf = (file: CaptureFile): string => (file.path === given ? given : join(given, basename(file.path)));
  const byFingerprint = grouped(files, ({ fingerprint }) => fingerprint);
  const [taps, used, lacking] = [new Array<Tap>(), new Set<CaptureFile>(), new Set<number>()];
  const isNamed = (file: CaptureFile, { nameHash }: RecordedCapture): boolean => nameHashOf(file.path) === nameHash;
  for (const capture of recorded) {
    const { fingerprint, owner, clock, bindings = [] } = capture;
    const isAnothers = (file: CaptureFile): boolean =>
      recorded.some((other) => other.fingerprint === fingerprint && isNamed(file, other));
    const alike = (byFingerprint.get(fingerprint) ?? []).filter(
      (file) => isNamed(file, capture) || !(used.has(file) || isAnothers(file)),
    );
    const file = best(alike, (each) => 2 * Number(isNamed(each, capture)) + Number(each.bytes === capture.bytes)).at(0);
    if (!file || file.bytes !== capture.bytes) for (const { router } of bindings) lacking.add(router);
    if (!file) continue;
    used.add(file);
    // A host keeps no records as a rule, but its capture shows its end of a link.
    const isUnrecorded = owner !== undefined && !bindings.some(({ router }) => router === owner);
    const own = isUnrecorded ? [{ router: owner, interface: ANY_INTERFACE, direction: Direction.unknown }] : [];
    for (const binding of [...bindings, ...own]) {
      if (binding.interface < (nodes.at(binding.router)?.interfaces.length ?? -1))
        taps.push({ ...file, ...binding, isMirror: mirroringOf(capture), clock, name: nameOf(file), isWhole: true });
    }
  }
  if (taps.length === 0) {
    const cure = isReplay ? 'that its replay wrote with --captures' : 'that it was recorded from';
    throw new InputError(
      `no capture in ${given} is one of ${archive.files.place}'s; give --confirm the folder ${cure}`,
    );
  }
  const strangers = files.filter((file) => file.fingerprint !== undefined && !used.has(file)).map(nameOf);
  if (strangers.length > 0) warnings.push(`--confirm left out ${someOf(strangers)}: not among the archive's captures`);
  if (lacking.size > 0) {
    const names = someOf(distinct([...lacking].flatMap((router) => nodes.at(router)?.name ?? [])));
    warnings.push(
      `${given} lacks captures of ${names}, or they have changed since they were recorded, so nothing is ruled out there`,
    );
  }
  return taps.map((tap) => ({ ...tap, isWhole: !lacking.has(tap.router) }));
}
