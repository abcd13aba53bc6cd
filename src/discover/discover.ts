// From capture files to a network, and to what each of its routers is to record:
//   survey     the files become taps, with a sample of their packets;
//   findings   the taps become clocks, links, stations and boxes;
//   then       those are drawn up as a topology, or fitted to a given one.
import { basename, dirname, resolve } from 'node:path';
import type { RecordedCapture } from '../archive/head.js';
import { InputError } from '../io/errors.js';
import { nameFrom } from '../topology/builder.js';
import type { LinkEnd, Topology } from '../topology/model.js';
import { NetworkMap } from '../topology/network-map.js';
import { accountOf, clockWarnings } from './account.js';
import { bindingsOf, ownBinding, placesOf, recordedCaptures, type Binding } from './bindings.js';
import { compareLinks, hostWarnings } from './compare.js';
import { drawUp } from './draw-up.js';
import { captureFile, listFiles, startsAsCapture, type CaptureBinding, type CaptureFile } from './files.js';
import { findingsOf, type Findings } from './findings.js';
import { placeFiles, placeOf, Places, unmatchedWarnings, usesIn } from './given.js';
import { sumOf } from './groups.js';
import { markMirrors } from './mirrors.js';
import { FORMS, refuse, splitBy } from './named-places.js';
import { stemOf } from './names.js';
import { survey, type SurveyOptions } from './survey.js';
import type { TapUses } from './tap-uses.js';

/**
 * With a topology, captures of up to this size in all are surveyed whole, which follows their clocks throughout. Of
 * larger ones only the first frames are, since reading them all would double the time that recording takes.
 */
const Checked = { wholeBytes: 16 << 20, frames: 1 << 10 } as const;

export interface Network {
  map: NetworkMap;
  bindings: Binding[];
  /** The interfaces whose links are not as a given topology has them. */
  miswired: LinkEnd[];
  recorded: RecordedCapture[];
  frames: number;
  /** What each file was taken for. */
  understood: string[];
  warnings: string[];
}

export interface DiscoveryOptions extends SurveyOptions {
  /** A capture whose clock is to be taken as right. It adds nothing to the network. */
  reference?: string;
}

function withReference(files: CaptureFile[], path: string | undefined): CaptureFile[] {
  if (path === undefined) return files;
  const same = files.find((file) => resolve(file.path) === resolve(path));
  const reference = captureFile(path, {});
  return same || reference.isStream || !startsAsCapture(path)
    ? files
    : [...files, { ...reference, isExplicit: false, isReference: true }];
}

function networkOf(
  map: NetworkMap,
  findings: Findings,
  uses: TapUses,
  isGiven: boolean,
): Omit<Network, 'miswired' | 'frames'> {
  const bindings = bindingsOf(map.topology, findings, uses);
  return {
    map,
    bindings,
    recorded: recordedCaptures(findings, uses, bindings, isGiven),
    understood: accountOf(map, findings, uses, isGiven),
    warnings: [...findings.warnings, ...clockWarnings(map, findings, uses, isGiven)],
  };
}

export async function discoverNetwork(
  captures: readonly CaptureBinding[],
  options: DiscoveryOptions,
): Promise<Network> {
  const warnings: string[] = [];
  const files = listFiles(captures, warnings);
  if (files.length === 0) throw new InputError('give at least one capture');
  const stream = files.find(({ isStream }) => isStream);
  if (stream) {
    throw new InputError(
      `${stream.path} is a pipe, which cannot be read twice. Run "bloomtrace discover" on some files captured there, ` +
        'and give its topology with --topology',
    );
  }
  warnings.push(...(await markMirrors(files)));
  const surveyed = await survey(withReference(files, options.reference), options);
  const findings = findingsOf(surveyed, false);
  const { topology, uses, doubts } = drawUp(
    findings,
    nameFrom(basename(dirname(resolve(files[0].path)))) || 'discovered',
  );
  const network = networkOf(new NetworkMap({ ...topology, captures: placesOf(findings, uses) }), findings, uses, false);
  return { ...network, miswired: [], frames: surveyed.frames, warnings: [...warnings, ...network.warnings, ...doubts] };
}

/** Says why a file is of no use, or refuses it if the user asked for it by name. */
function leftOut(topology: Topology, { path, hint, isInFolder, isListed }: CaptureFile): string[] {
  const node = topology.nodes.find(({ name }) => name === hint.owner?.node);
  if (isListed) return [];
  if (node?.kind === 'host' && !isInFolder)
    throw new InputError(`${path}: ${node.name} is a host; give a host's capture to trace --capture`);
  if (!node && !isInFolder) refuse(topology, path, stemOf(path).split('.'));
  const why = !node
    ? 'it is not named for a router, and has no address that the topology lists'
    : node.kind === 'router'
      ? `the topology says that ${node.name} does not record`
      : `${node.name} is a ${node.kind}`;
  return [`left out ${path}: ${why}`];
}

export async function fitNetwork(
  topology: Topology,
  captures: readonly CaptureBinding[],
  options: DiscoveryOptions,
): Promise<Network> {
  const warnings: string[] = [];
  const files = listFiles(captures, warnings, splitBy(topology));
  warnings.push(...unmatchedWarnings(topology, files));
  placeFiles(topology, files);
  warnings.push(...(await markMirrors(files, topology)));
  const [pipes, plain] = [true, false].map((isStream) => files.filter((file) => file.isStream === isStream));
  const mostFrames = sumOf(plain, ({ bytes = 0 }) => bytes) > Checked.wholeBytes ? Checked.frames : Infinity;
  const findings = findingsOf(
    await survey(withReference(plain, options.reference), { ...options, mostFrames, onProgress: undefined }),
    true,
  );
  const places = new Places(new NetworkMap(topology), findings);
  const { miswired, ...compared } = compareLinks(places);
  const network = networkOf(places.map, findings, usesIn(places, miswired), true);

  const live = pipes.flatMap((file) => (file.hint.owner ? ownBinding(file, placeOf(topology, file.hint.owner)) : []));
  const bindings = [...network.bindings, ...live.filter(({ router }) => topology.nodes[router].records)];
  const used = new Set([...bindings.map(({ path }) => path), ...findings.copies.map((tap) => tap.files[0].path)]);
  const placed = new Set(
    network.recorded.flatMap(({ fingerprint, nodes, owner }) =>
      nodes.length > 0 && !(owner !== undefined && topology.nodes[owner].kind === 'router') ? fingerprint : [],
    ),
  );
  for (const file of files)
    if (!used.has(file.path) && !(placed.has(file.fingerprint ?? '') && bindings.length > 0))
      warnings.push(...leftOut(topology, file));
  if (bindings.length === 0) {
    throw new InputError(
      files.some(({ hint }) => hint.owner)
        ? 'record needs a capture of at least one router that records'
        : `no capture is named for a router of ${topology.name}, or has an address that it lists; leave out --topology, or ${FORMS}`,
    );
  }
  const captured = new Set(bindings.map(({ router }) => router));
  return {
    ...network,
    bindings,
    miswired,
    frames: 0,
    warnings: [...warnings, ...hostWarnings(places.map, captured), ...compared.warnings, ...network.warnings],
  };
}
