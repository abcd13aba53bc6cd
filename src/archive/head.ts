// head.json: what an archive holds now. Replacing it is the one step that commits new segments.
import { basename } from 'node:path';
import type { Direction } from '../capture/batch.js';
import type { Clock } from '../capture/clock.js';
import { sha256 } from '../merkle/tree.js';
import type { Profile } from './accounts.js';
import { CATALOG_REFERENCES, checkReference, storedReference, type Reference } from './catalog.js';
import { TAG_BITS, type Held } from './held-addresses.js';
import { Damage, type Watch } from './records.js';
import * as is from './shapes.js';
import { isSignedBy, type Signer } from './signing.js';

export const HEAD_FILE = 'head.json';

/** One router's segments. */
export interface Chain {
  router: number;
  /** How many were ever written. */
  length: number;
  /** The root of the last, which the next will name. */
  lastRoot: string;
  references: Reference[];
}

/** A capture that was replayed, so that tracing from the same file can allow for what the replay did to its times. */
export interface ReplayedCapture {
  /** Of its first frame, as in the file. */
  firstUs: number;
  shiftUs: number;
  longestTransitUs: number;
  /** The node that took the destinations that nobody owns. */
  to?: number;
}

/** What one router took from a file. The fields are those of `Binding` in discover/bindings.ts. */
export interface RecordedBinding {
  router: number;
  interface: number;
  direction: Direction;
  part?: string | number;
  headers?: 'own' | 'reversed' | 'ignored';
  macs?: number[];
  ownMac?: number;
  borrowed?: 'link' | 'gap';
}

/** A file that was recorded, so that its frames can be traced with no word on where it was taken or how its clock ran. */
export interface RecordedCapture {
  /** From `fingerprintOf`. */
  fingerprint: string;
  /** The node on which it was taken, if that is known, and all those that have a tap on its links. */
  owner?: number;
  nodes: number[];
  clock: Clock;
  /** How much of a steady offset was measured, and is not in the topology. */
  measuredUs?: number;
  isMirror?: boolean;
  /** Its packets that look like ERSPAN were recorded as they are. */
  ignoresErspan?: boolean;
  /** From `nameHashOf`. The two ends of a link may begin with one frame at one time, and so share a fingerprint. */
  nameHash?: string;
  bytes?: number;
  bindings?: RecordedBinding[];
}

export interface Head {
  /** The manifest's SHA-256, in base64. */
  manifest: string;
  /** False while it is being written, and for good if the writer was killed. */
  complete: boolean;
  expiredBeforeUs?: number;
  replayed: ReplayedCapture[];
  recorded?: RecordedCapture[];
  watches: Watch[];
  profiles: Profile[];
  chains: Chain[];
  /** The public key whose signature it was found to bear. */
  signedBy?: string;
}

/** A hash, since evidence shows the head to others. */
export const nameHashOf = (path: string): string => sha256(basename(path)).toString('base64').slice(0, 6);

function endsWithLastSegment(references: Reference[], length: number): boolean {
  return references.at(-1)?.level === 0 && references.at(-1)?.sequence === length - 1;
}

export function encodeHead(
  { manifest, complete, expiredBeforeUs, replayed, recorded, watches, profiles, chains }: Head,
  signer?: Signer,
): Buffer {
  const content = JSON.stringify({
    manifest,
    complete,
    expiredBeforeUs,
    replayed,
    recorded: recorded?.length ? recorded : undefined,
    watches,
    profiles: profiles.length > 0 ? profiles : undefined,
    chains: chains.map(({ router, length, lastRoot, references }) => ({
      router,
      length,
      lastRoot: endsWithLastSegment(references, length) ? undefined : lastRoot,
      references: references.map(storedReference),
    })),
  });
  const hash = sha256(content);
  const signed = signer ? `"signer":"${signer.publicKey}","signature":"${signer.sign(hash)}",` : '';
  return Buffer.from(`{"sha256":"${hash.toString('base64')}",${signed}"head":${content}}\n`);
}

export const heldTags = is.list(is.whole(0, 2 ** TAG_BITS));

const chainShape = is.object({
  router: is.whole(),
  length: is.whole(1),
  lastRoot: is.optional(is.hashInBase64),
  references: is.list(checkReference),
});
const bindingShape = is.object<RecordedBinding>({
  router: is.whole(),
  interface: is.whole(-1),
  direction: (value) => is.whole(0, 2)(value) as Direction,
  part: is.optional((value) => (typeof value === 'string' ? value : is.whole(-1)(value))),
  headers: is.optional(is.oneOf(['own', 'reversed', 'ignored'] as const)),
  macs: is.optional(is.list(is.whole(-1, 2 ** 48))),
  ownMac: is.optional(is.whole(-1, 2 ** 48)),
  borrowed: is.optional(is.oneOf(['link', 'gap'] as const)),
});
const headShape = is.object<Omit<Head, 'signedBy'>>({
  manifest: is.hashInBase64,
  complete: is.flag,
  expiredBeforeUs: is.optional(is.timeUs),
  replayed: is.list(
    is.object({ firstUs: is.timeUs, shiftUs: is.timeUs, longestTransitUs: is.whole(), to: is.optional(is.whole()) }),
  ),
  recorded: is.optional(
    is.list(
      is.object<RecordedCapture>({
        fingerprint: is.text,
        owner: is.optional(is.whole()),
        nodes: is.list(is.whole()),
        clock: is.list(is.tuple(is.timeUs, is.timeUs)),
        measuredUs: is.optional(is.timeUs),
        isMirror: is.optional(is.flag),
        ignoresErspan: is.optional(is.flag),
        nameHash: is.optional(is.text),
        bytes: is.optional(is.whole()),
        bindings: is.optional(is.list(bindingShape)),
      }),
    ),
  ),
  watches: is.list(
    is.object<Watch>({
      router: is.optional(is.whole()),
      series: is.optional(is.list(is.whole())),
      spans: is.list(is.tuple(is.timeUs, is.timeUs)),
    }),
  ),
  profiles: is.optionalList(
    is.object<Profile>({
      router: is.whole(),
      habits: is.list(is.tuple(is.whole(), is.whole(0, 0xffff))),
      relays: is.optional(is.list(is.whole(0, 2 ** 48))),
      held: is.optional(
        is.list(
          is.object<Held>({
            sender: is.whole(-(2 ** 32), 2 ** 48),
            tags: (value) => (value === null ? null : heldTags(value)),
            varies: is.optional(is.flag),
          }),
        ),
      ),
      lossySpan: is.optional(is.tuple(is.timeUs, is.timeUs)),
      dropped: is.whole(),
      dropSpans: is.list(is.tuple(is.timeUs, is.timeUs)),
      heard: is.withDefault(is.list(is.tuple(is.whole(-1), is.timeUs, is.timeUs)), () => []),
      captured: is.optional(is.list(is.tuple(is.whole(1), is.timeUs, is.timeUs))),
    }),
  ),
  chains: is.list((value) => {
    const chain = chainShape(value);
    return { ...chain, lastRoot: is.hashInBase64(chain.lastRoot ?? chain.references.at(-1)?.root) };
  }),
});

/** A file that was listed again and again would be read as often, so a small head could cost any time and memory. */
function checkListedOnce(chains: Chain[]): void {
  if (new Set(chains.map((chain) => chain.router)).size < chains.length) throw new Damage('it lists a router twice');
  for (const { references } of chains) {
    let next = 0;
    for (const { level, sequence } of references) {
      if (sequence < next) throw new Damage("it lists a router's files twice or out of order");
      next = sequence + CATALOG_REFERENCES ** level;
    }
  }
}

// The outer object is matched as text, not parsed. So the hash covers the very bytes that are then parsed, and no byte
// of the file can change unnoticed.
const ENVELOPE = /^\{"sha256":"([^"]{44})",(?:"signer":"([^"]{44})","signature":"([^"]{88})",)?"head":/;
const ENVELOPE_END = '}\n';

export function decodeHead(bytes: Buffer): Head {
  const envelope = ENVELOPE.exec(bytes.toString('latin1', 0, 512));
  if (!envelope || bytes.toString('latin1', bytes.length - ENVELOPE_END.length) !== ENVELOPE_END) {
    throw new Damage('it is not a head');
  }
  const content = bytes.subarray(envelope[0].length, -ENVELOPE_END.length);
  const [, stated, signedBy, signature] = envelope;
  const hash = sha256(content);
  if (hash.toString('base64') !== stated) throw new Damage('it does not match its own hash');
  if (signedBy && !isSignedBy(hash, signedBy, signature)) throw new Damage('its signature is not valid');
  const head = headShape(is.parseJson(content));
  checkListedOnce(head.chains);
  return signedBy ? { ...head, signedBy } : head;
}
