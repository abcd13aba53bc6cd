import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Archive, DamagedArchive, isArchive } from '../archive/archive.js';
import { ChainAudit, strayFiles, type Fault as ArchiveFault } from '../archive/audit.js';
import { Unproven } from '../archive/excerpt.js';
import { HEAD_FILE } from '../archive/head.js';
import { MANIFEST_FILE } from '../archive/manifest.js';
import { fingerprint, readPublicKey } from '../archive/signing.js';
import { inquiriesOf, readBundle } from '../evidence/bundle.js';
import { withOneUnpacked } from '../capture/containers/with-unpacked.js';
import { checkBundle, disputedIn, type VerifiedTrace } from '../evidence/check-bundle.js';
import { OpenBundle } from '../evidence/open-bundle.js';
import { InputError } from '../io/errors.js';
import { counted, formatTime } from '../io/units.js';
import { sha256 } from '../merkle/tree.js';
import type { Topology } from '../topology/model.js';
import { suggestion } from '../topology/suggest.js';

export { disputedIn, type VerifiedTrace };

export interface Fault extends Omit<ArchiveFault, 'kind'> {
  /** With `not-in-capture`, the evidence holds, but is about a packet that the checker does not have. */
  kind: ArchiveFault['kind'] | 'not-in-capture';
}

export interface VerifyOptions {
  /** An archive's folder, or a file of evidence. */
  path: string;
  /** Files of the public keys to trust. With `router`, a key may vouch for that router alone. */
  keys?: readonly (string | { file: string; router: string })[];
  /** For evidence: the checker's own capture, or `-` for standard input. It must hold every packet of the evidence. */
  capture?: string;
  onProgress?: (fraction: number) => void;
}

export interface VerifyResult {
  kind: 'archive' | 'evidence';
  /** Whether there are no faults. */
  ok: boolean;
  /** Whether it is ok and one of the given keys signed all of it. Without that, anyone could have made it. */
  authentic: boolean;
  /** The fingerprints of the keys that signed it. */
  signedBy: string[];
  faults: Fault[];
  warnings: string[];
  /** For an archive. `head` is the SHA-256 of head.json: note it, and a later rollback will show. */
  archive?: { head: string; complete: boolean; segments: number; bytes: number };
  /** For evidence: the versions of its format, and of the rules that lead to its claims. */
  evidence?: { version: number; rules: number };
  /** For evidence: each trace, as worked out again from the records. With `capture`, only those that it holds. */
  traces?: VerifiedTrace[];
}

type Checked = Omit<VerifyResult, 'kind' | 'ok' | 'authentic' | 'signedBy'>;

/** The keys that the user trusts, and those that were met. */
class Trust {
  readonly met = new Set<string | undefined>();
  private topology: Topology | undefined;
  private readonly keys: { key: string; router?: string }[];

  constructor(keys: VerifyOptions['keys'] = []) {
    this.keys = keys.map((each) =>
      typeof each === 'string' ? { key: readPublicKey(each) } : { key: readPublicKey(each.file), router: each.router },
    );
  }

  get hasKeys(): boolean {
    return this.keys.length > 0;
  }

  /** `routers` are those that the archive is relied on for. */
  faultsOf({ head: { signedBy }, manifest }: Archive, routers: string[]): Fault[] {
    this.topology = manifest.topology;
    this.met.add(signedBy);
    const allowed = this.keys.filter(({ key }) => key === signedBy);
    const untrusted = routers.filter((name) => !allowed.some(({ router }) => router === undefined || router === name));
    if (!this.hasKeys || (untrusted.length === 0 && allowed.length > 0)) return [];
    const whose = `the records${untrusted.length > 0 && untrusted.length <= 10 ? ` of ${untrusted.join(', ')}` : ''}`;
    const why = signedBy
      ? `are signed by key ${fingerprint(signedBy)}, which is not one that was given for them`
      : 'are not signed';
    return [{ kind: 'signature', message: `${whose} ${why}` }];
  }

  /** Not an error, since one list of keys may serve for several networks. */
  unknownRouters(): string[] {
    if (!this.topology) return [];
    const known = this.topology.nodes.filter(({ kind }) => kind === 'router').map(({ name }) => name);
    return [...new Set(this.keys.flatMap(({ router }) => router ?? []))]
      .filter((name) => !known.includes(name))
      .map(
        (name) =>
          `there is no router "${name}" in these records, so its key vouches for nothing; ${suggestion(name, known, 'routers')}`,
      );
  }

  warnings(): string[] {
    if (this.hasKeys || this.met.size === 0) return [];
    return [
      this.met.has(undefined)
        ? 'the records are not signed. This shows that they agree with themselves, but whoever had them could have rewritten them whole'
        : 'no --key was given, so nothing shows whose key signed the records',
    ];
  }
}

function checkArchive({ path, onProgress }: VerifyOptions, trust: Trust): Checked {
  if (!isArchive(path) && existsSync(join(path, HEAD_FILE)))
    throw new DamagedArchive(`${join(path, MANIFEST_FILE)} is missing`);
  const archive = Archive.open(path);
  const { head, manifest, files } = archive;
  const { nodes } = manifest.topology;
  const watched = nodes.filter((node, at) => node.records && head.watches.some(({ router = at }) => router === at));
  const faults = trust.faultsOf(
    archive,
    watched.map((node) => node.name),
  );
  const audits = new Map(head.chains.map((chain) => [chain.router, new ChainAudit(archive, chain)]));
  const segments = head.chains.reduce((sum, chain) => sum + chain.length, 0);
  const summary = {
    head: sha256(files.head).toString('hex'),
    complete: head.complete,
    segments: 0,
    bytes: files.head.length + files.manifest.length,
  };
  for (const audit of audits.values()) {
    audit.run(() => onProgress?.(++summary.segments / segments));
    summary.bytes += audit.bytes;
  }
  const stray = strayFiles(archive, audits);
  return {
    archive: { ...summary, segments: [...audits.values()].reduce((sum, audit) => sum + audit.segments, 0) },
    faults: [...faults, ...[...audits.values()].flatMap((audit) => audit.faults), ...stray.faults],
    warnings: [
      ...(head.complete ? [] : ['the archive is incomplete, so later records may exist, or have existed']),
      ...(head.expiredBeforeUs === undefined
        ? []
        : [`records before ${formatTime(head.expiredBeforeUs)} were dropped by --retain`]),
      ...(stray.leftovers > 0
        ? [`ignored ${counted(stray.leftovers, 'file')} that a writer had not yet committed or pruned`]
        : []),
    ],
  };
}

async function checkEvidence({ path, capture }: VerifyOptions, trust: Trust): Promise<Checked> {
  const bundle = readBundle(path);
  const opened = new OpenBundle(bundle);
  const evidence = { version: bundle.version, rules: bundle.rules };
  const uses = bundle.traces.flatMap(inquiriesOf).flatMap(({ routers }) => routers);
  const faults = opened.archives.flatMap((archive, at) =>
    trust.faultsOf(archive, [...new Set(uses.filter(([, source]) => source === at).map(([name]) => name))]),
  );
  const isSimulated = opened.archives.some(({ manifest }) => manifest.madeBy === 'replay');
  const simulated = isSimulated ? ['the records are of simulated routers'] : [];
  if (faults.length > 0) return { evidence, faults, traces: [], warnings: simulated };
  const { traces, strays, warnings } = await withOneUnpacked(capture, (file) => checkBundle(bundle, opened, file));
  return {
    evidence,
    faults: strays.map((stray) => ({ kind: 'not-in-capture', message: `${path}: ${stray}` })),
    traces,
    warnings: [...simulated, ...warnings],
  };
}

/** Checks an archive, or evidence, trusting nothing but the keys. Damage is a result; only bad usage throws. */
export async function verify(options: VerifyOptions): Promise<VerifyResult> {
  const trust = new Trust(options.keys);
  const kind = existsSync(options.path) && statSync(options.path).isDirectory() ? 'archive' : 'evidence';
  if (kind === 'archive' && options.capture !== undefined)
    throw new InputError(
      `--capture is for evidence, and ${options.path} is a folder; to look for packets there, use trace`,
    );
  let checked: Checked;
  try {
    checked = kind === 'archive' ? checkArchive(options, trust) : await checkEvidence(options, trust);
  } catch (error) {
    if (error instanceof DamagedArchive)
      checked = { faults: [{ kind: 'damaged', message: error.message }], warnings: [] };
    else if (error instanceof Unproven)
      checked = { faults: [{ kind: 'false-claim', message: `${options.path}: ${error.message}` }], warnings: [] };
    else throw error;
  }
  const ok = checked.faults.length === 0;
  const signedBy = [...trust.met].flatMap((key) => (key ? [fingerprint(key)] : []));
  return {
    kind,
    ok,
    authentic: ok && trust.hasKeys,
    signedBy,
    ...checked,
    warnings: [...trust.unknownRouters(), ...(ok ? trust.warnings() : []), ...checked.warnings],
  };
}
