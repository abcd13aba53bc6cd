// The evidence file (docs/formats.md).
import { checkExcerptFiles, Unproven, type Excerpt } from '../archive/excerpt.js';
import { Damage } from '../archive/records.js';
import * as is from '../archive/shapes.js';
import { InputError } from '../io/errors.js';
import { displayName, readTextFile } from '../io/text-file.js';
import { sha256 } from '../merkle/tree.js';
import { UNPROVEN_SILENCES } from '../router/proving.js';
import { RULES_VERSION } from '../trace/verdict/rules.js';
import { elapsedShape, hexKey, questionShape, type Question } from './question.js';

const FORMAT = 'bloomtrace-evidence';
export const EVIDENCE_VERSION = 2;
export const MAX_BUNDLE_BYTES = 256 << 20;
export const MAX_BUNDLE_PACKETS = 100;

/** One router's answer about one key at one time. */
export interface ListedAnswer {
  router: string;
  key: string;
  elapsedUs: number;
  answer: unknown;
}

/** A question, and all that settles it. `verify` works the answers and the claims out again, and only compares. */
export interface Inquiry {
  question: Question;
  claims: unknown;
  /** In any order. Version 1 has none: its queries are among its claims. */
  answers: ListedAnswer[];
  /** For each router that was asked, an index into `sources`, or why it showed nothing. */
  routers: [name: string, source: number | (typeof UNPROVEN_SILENCES)[number]][];
}

export interface BundledTrace extends Inquiry {
  packet: number;
  /** For a quoted packet: the trace of the ICMP error, which ties it to a frame that someone holds. */
  quotedBy?: Inquiry;
  /** For a reply: the trace of the request that caused it. */
  request?: Inquiry;
}

export interface Bundle {
  version: number;
  /** The version of the rules that lead from its answers to its claims. */
  rules: number;
  manifests: string[];
  sources: (Pick<Excerpt, 'head' | 'files'> & { manifest: number })[];
  traces: BundledTrace[];
}

export const inquiriesOf = (trace: BundledTrace): Inquiry[] =>
  [trace, trace.quotedBy, trace.request].filter((each) => each !== undefined);

const checksumOf = (content: object): string => sha256(JSON.stringify(content)).toString('base64');

export function encodeBundle({ version, rules, traces, manifests, sources }: Bundle): string {
  const content = { format: FORMAT, version, rules, traces, manifests, sources };
  // What a person would read is spread out; the bulk is not.
  const lines = Object.entries({ sha256: checksumOf(content), ...content }).map(
    ([name, value]) => `"${name}": ${JSON.stringify(value, null, name === 'traces' ? 1 : 0)}`,
  );
  return `{${lines.join(',\n')}}\n`;
}

const anything: is.Check<unknown> = (value) => value;
const answerShape = is.object<ListedAnswer>({
  router: is.text,
  key: hexKey,
  elapsedUs: elapsedShape,
  answer: anything,
});

function bundleShape(version: number): is.Check<Bundle> {
  const isFirst = version === 1;
  const inquiry = {
    question: questionShape(version),
    claims: anything,
    answers: isFirst ? () => [] : is.list(answerShape),
    routers: is.list(
      is.tuple(is.text, (value) =>
        typeof value === 'number' ? is.whole()(value) : is.oneOf(UNPROVEN_SILENCES)(value),
      ),
    ),
  };
  const another = isFirst ? () => undefined : is.optional(is.object<Inquiry>(inquiry));
  return is.object<Bundle>({
    version: () => version,
    rules: isFirst ? () => 1 : is.whole(2, RULES_VERSION),
    manifests: is.list(is.text),
    sources: is.list(is.object({ manifest: is.whole(), head: is.text, files: checkExcerptFiles })),
    traces: is.list(is.object<BundledTrace>({ packet: is.whole(), ...inquiry, quotedBy: another, request: another })),
  });
}

function refuseNewer(path: string, what: string, version: unknown, newest: number): void {
  if (typeof version !== 'number' || version <= newest) return;
  throw new InputError(
    `${displayName(path)} has ${what} ${version}, and this bloomtrace reads up to ${newest}; upgrade bloomtrace`,
  );
}

/** Throws Unproven for a bundle that has been changed, and an InputError for a file that is none. */
export function readBundle(path: string): Bundle {
  const text = readTextFile(path, MAX_BUNDLE_BYTES);
  const notEvidence = new InputError(
    `${displayName(path)} is not evidence; give a file that trace --evidence wrote, or an archive's folder`,
  );
  let stored: Record<string, unknown>;
  let isIntact: boolean;
  try {
    const { sha256: stated, ...content } = JSON.parse(text) as Record<string, unknown>;
    [stored, isIntact] = [content, stated === checksumOf(content)];
  } catch {
    throw text.slice(0, 200).includes(FORMAT) ? new Unproven('it is cut off, or is no longer JSON') : notEvidence;
  }
  if (stored.format !== FORMAT && !(stored.sources && stored.traces)) throw notEvidence;
  if (!isIntact) throw new Unproven('it does not match its own checksum, so it was changed after it was written');
  refuseNewer(path, 'evidence format', stored.version, EVIDENCE_VERSION);
  if (stored.version !== 1) refuseNewer(path, 'rules of version', stored.rules, RULES_VERSION);
  try {
    const { version } = is.object({ format: is.oneOf([FORMAT]), version: is.oneOf([1, EVIDENCE_VERSION]) })(stored);
    const bundle = bundleShape(version)(stored);
    if (bundle.traces.length === 0 || bundle.traces.length > MAX_BUNDLE_PACKETS)
      throw new Damage('expected 1 to 100 traces');
    return bundle;
  } catch (error) {
    throw error instanceof Damage ? new Unproven(`it is malformed: ${error.message}`) : error;
  }
}
