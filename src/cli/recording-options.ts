// The flags that `replay` and `record` share.
import { Option, type Command } from 'commander';
import type { RecordingOptions } from '../archive/settings.js';
import { HASH_NAMES } from '../digest/digester.js';
import { parseCount, parseDuration } from '../io/units.js';
import { parsed, parseShortTime } from './options.js';

export interface RecordingFlags extends Omit<RecordingOptions, 'pageUs' | 'retainUs'> {
  topology: string;
  out: string;
  page?: number;
  retain?: number;
  force?: boolean;
  json?: boolean;
}

export function addRecordingOptions(command: Command): Command {
  return command
    .option('--digest-bytes <bytes>', 'X: how much of a packet is its key, 20 to 128 (default: 40)', parsed(parseCount))
    .addOption(new Option('--hash <name>', 'the hash for digests (default: xxh64)').choices(HASH_NAMES))
    .option('--page <time>', 'how long a page stays open (default: 1s)', parsed(parseShortTime))
    .option('--retain <time>', 'drop pages older than this (default: keep all)', parsed(parseDuration))
    .option('--bits <count>', 'fix m for every page, with no shrinking or early closing', parsed(parseCount))
    .option('--hashes <count>', 'fix k for every page, with no shrinking or early closing', parsed(parseCount))
    .option('--replies', 'link replies to their requests, to follow a reflected attack to its forger')
    .option('--seed <seed>', 'make the run repeatable (default: a random secret)')
    .option('--sign <file>', 'sign the archive with this private key, from keygen')
    .option('--jobs <count>', 'threads to use (default: the processors, up to 4)', parsed(parseCount))
    .option('--force', 'replace what is already there')
    .option('--json', 'print the result as JSON');
}

export function recordingOptions(
  flags: RecordingFlags,
): RecordingOptions & Pick<RecordingFlags, 'topology' | 'out' | 'force'> {
  const { digestBytes, hash, bits, hashes, replies, seed, sign, jobs, topology, out, force } = flags;
  return {
    digestBytes,
    hash,
    bits,
    hashes,
    replies,
    seed,
    sign,
    jobs,
    topology,
    out,
    force,
    pageUs: flags.page,
    retainUs: flags.retain,
  };
}
