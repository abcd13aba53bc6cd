import { randomBytes } from 'node:crypto';
import { HASH_NAMES, SECRET_BYTES, type HashName } from '../digest/digester.js';
import { DEFAULT_DIGEST_BYTES, MAX_DIGEST_BYTES, MIN_DIGEST_BYTES } from '../digest/key.js';
import { MAX_BITS, MAX_HASHES, MIN_BITS } from '../filter/bit-array.js';
import { InputError, wholeNumber } from '../io/errors.js';
import { formatDuration, SECOND_US } from '../io/units.js';
import { sha256 } from '../merkle/tree.js';

export const MIN_PAGE_US = 1000;
export const MAX_PAGE_US = 3600 * SECOND_US;

/** How routers record. */
export interface RecordingOptions {
  /** X, the length of an IPv4 key: 20 to 128. Default 40. */
  digestBytes?: number;
  /** Default `xxh64`. */
  hash?: HashName;
  /** How long a page stays open: 1 ms to 1 h. Default 1 s. */
  pageUs?: number;
  /** Drop what is older than this. By default everything is kept. */
  retainUs?: number;
  /** Fixes m for every page. None is then sized to its packets, or closed early. */
  bits?: number;
  /** Fixes k for every page. None is then sized to its packets, or closed early. */
  hashes?: number;
  /** Link each reply to the request that caused it, so that a reflected attack can be followed to its forger. */
  replies?: boolean;
  /** Makes the run repeatable. Without it the digests' secret is random. */
  seed?: string | number;
  /** The file of a private key from `keygen`, to sign the archive with. */
  sign?: string;
  /** Threads to use, which the archive does not depend on. Default: the processors, up to 4. */
  jobs?: number;
}

/** What stays the same for an archive's whole life. */
export interface Settings {
  digestBytes: number;
  hash: HashName;
  /** In hexadecimal. It keys the digests and the pages' salts. */
  secret: string;
  pageUs: number;
  bits?: number;
  hashes?: number;
  replies?: boolean;
}

export function settingsFrom(options: RecordingOptions): Settings {
  const { digestBytes = DEFAULT_DIGEST_BYTES, hash = 'xxh64', pageUs = SECOND_US, bits, hashes, seed } = options;
  if (!HASH_NAMES.includes(hash)) throw new InputError(`--hash must be one of ${HASH_NAMES.join(', ')}, not ${hash}`);
  if (!Number.isInteger(pageUs) || pageUs < MIN_PAGE_US || pageUs > MAX_PAGE_US) {
    throw new InputError(`--page must be from 1ms to 1h, not ${formatDuration(pageUs)}`);
  }
  if (options.retainUs !== undefined && !(Number.isSafeInteger(options.retainUs) && options.retainUs > 0)) {
    throw new InputError(`--retain must be longer than zero, not ${formatDuration(options.retainUs)}`);
  }
  return {
    digestBytes: wholeNumber(digestBytes, '--digest-bytes', MIN_DIGEST_BYTES, MAX_DIGEST_BYTES),
    hash,
    secret: (seed === undefined ? randomBytes(SECRET_BYTES) : sha256(`bloomtrace secret ${seed}`)).toString('hex'),
    pageUs,
    ...(bits !== undefined && { bits: wholeNumber(bits, '--bits', MIN_BITS, MAX_BITS) }),
    ...(hashes !== undefined && { hashes: wholeNumber(hashes, '--hashes', 1, MAX_HASHES) }),
    ...(options.replies && { replies: true }),
  };
}
