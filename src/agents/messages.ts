// What coordinators and agents send each other (docs/agents.md). Neither trusts the other's shapes.
import { NO_LABEL, TALLY_KINDS, TOO_MANY_SENDERS, type Account } from '../archive/accounts.js';
import { checkExcerptFiles, type Excerpt } from '../archive/excerpt.js';
import { heldTags } from '../archive/head.js';
import { Damage } from '../archive/records.js';
import { interfaceOf } from '../archive/series.js';
import type { Span } from '../archive/span.js';
import * as is from '../archive/shapes.js';
import { SECOND_US } from '../io/units.js';
import { SILENCES, type Answer, type Query, type Sighting } from '../router/query.js';
import { TUNNEL_KINDS } from '../topology/model.js';
import type { Transform } from '../transform/transform.js';
import { isWellFormedKey } from '../transform/transform-record.js';

/** Requests have kept their first form, so that every agent takes them. They say which replies are understood. */
const REQUEST_VERSION = 1;
export const REPLY_VERSION = 3;
export const MAX_QUERIES = 1024;
const MAX_REQUEST_BYTES = 512 << 10;
/** The server's limit, which proofs need. */
export const MAX_MESSAGE_BYTES = 8 << 20;
export const MAX_NETWORK_SKEW_US = 600 * SECOND_US;
export const MAX_TRANSFORMS = 256;
/** The sightings that an answer may have beyond one a series: identical packets may come from many MAC addresses. */
const MAX_MORE_SIGHTINGS = 4096;

/** By the router's number, so that no name ever becomes part of a subject. */
export const subjectOf = (router: number | '*'): string => `bloomtrace.ask.${router}`;

export interface Request {
  /** `prove` asks for the records behind the answers. */
  kind: 'ask' | 'prove';
  /** Never used twice. */
  id: string;
  sentMs: number;
  session: string;
  /** The newest version of replies that the coordinator reads. */
  upTo: number;
  queries: readonly Query[];
}

export const REFUSALS = ['version', 'malformed', 'too-large', 'stale', 'repeated', 'rate', 'unavailable'] as const;

export interface Refusal {
  refused: (typeof REFUSALS)[number];
  message: string;
  retryAfterMs?: number;
}

export interface Answers {
  answers: Answer[];
  /** Whether the router's records were made with `--replies`. Version 1 does not say. */
  linksReplies?: boolean;
}

export type Reply = Refusal | Answers | { excerpt: Excerpt | null };

const base64 = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64');
const bytes: is.Check<Uint8Array> = (value) => new Uint8Array(Buffer.from(is.text(value), 'base64'));
const key: is.Check<Uint8Array> = (value) => {
  const decoded = bytes(value);
  if (!isWellFormedKey(decoded)) throw new Damage("expected a packet's key");
  return decoded;
};
const address: is.Check<Uint8Array> = (value) => {
  const decoded = bytes(value);
  if (decoded.length !== 4 && decoded.length !== 16) throw new Damage('expected an address');
  return decoded;
};
const token = is.matching(/^[\w-]{1,64}$/);
/** The range is that which a Date can show. */
const timeUs = is.whole(-(2 ** 52), 2 ** 53 - 2 ** 43);

/**
 * Agents take no elapsed time below zero, so "3 ms after 10:00" is sent as "3 ms before 10:00.006". Plain zero would
 * not do, since an agent tells a second visit from a repeated query by its elapsed time.
 */
function rowOf({ number, key, timeUs, elapsedUs, skewUs }: Query): unknown[] {
  const sentUs = Math.abs(elapsedUs);
  return [number, base64(key), timeUs - elapsedUs + sentUs, sentUs, skewUs];
}

export function encodeRequest({ queries, ...rest }: Request): Buffer {
  const forward = queries.flatMap(({ isForward }, at) => (isForward ? [at] : []));
  return Buffer.from(
    JSON.stringify({
      version: REQUEST_VERSION,
      ...rest,
      queries: queries.map(rowOf),
      ...(forward.length > 0 && { forward }),
    }),
  );
}

const queryRow = is.tuple(is.whole(), key, timeUs, is.whole(0, 2 ** 42), is.whole(0, MAX_NETWORK_SKEW_US));
const requestShape = is.object<Request>({
  kind: is.oneOf(['ask', 'prove']),
  id: token,
  sentMs: is.whole(),
  session: token,
  upTo: is.withDefault(is.whole(1), () => 1),
  queries: is.list((value) => {
    const [number, key, timeUs, elapsedUs, skewUs] = queryRow(value);
    return { number, key, timeUs, elapsedUs, skewUs };
  }),
});

export function decodeRequest(data: Uint8Array): Request | Refusal {
  const tooLarge: Refusal = {
    refused: 'too-large',
    message: `a request holds up to ${MAX_QUERIES} queries in 512 KiB`,
  };
  if (data.length > MAX_REQUEST_BYTES) return tooLarge;
  try {
    const stored = is.parseJson(Buffer.from(data));
    const { version } = is.object({ version: is.whole() })(stored);
    if (version !== REQUEST_VERSION)
      return { refused: 'version', message: `this agent speaks version ${REQUEST_VERSION}, not ${version}` };
    const request = requestShape(stored);
    const { queries } = request;
    if (queries.length > MAX_QUERIES) return tooLarge;
    const { forward } = is.object({ forward: is.optionalList(is.whole(0, queries.length - 1)) })(stored);
    for (const at of forward) queries[at].isForward = true;
    return request;
  } catch (error) {
    if (error instanceof Damage) return { refused: 'malformed', message: error.message };
    throw error;
  }
}

/** By version. */
const SIGHTING_FIELDS = [0, 4, 6, 7];

function storedSighting(
  { series, falsePositiveChance, startUs, endUs, label, habits, held }: Sighting,
  version: number,
): unknown[] {
  const row = [series, falsePositiveChance, startUs, endUs, label, habits, held ?? null];
  return row.slice(0, SIGHTING_FIELDS[version]);
}

/** Version 2 has no `silent`. Without `idle` in its place, a coordinator would take every capture to be running. */
function storedAccount(account: Account | undefined, version: number): Account | undefined {
  if (!account?.silent || version > 2) return account;
  const { silent, idle = [], ...rest } = account;
  return { ...rest, idle: [...new Set([...idle, ...silent.map(([series]) => interfaceOf(series))])] };
}

function storedAnswer(
  { verdict, sightings, transforms, unwatched, silence, account, nearest }: Answer,
  version: number,
): unknown {
  return {
    verdict,
    sightings: sightings.map((each) => storedSighting(each, version)),
    transforms:
      transforms.length === 0
        ? undefined
        : transforms.map((each) =>
            'key' in each
              ? { ...each, key: base64(each.key) }
              : { ...each, source: base64(each.source), destination: base64(each.destination) },
          ),
    unwatched: unwatched.length === 0 ? undefined : unwatched,
    silence,
    account: storedAccount(account, version),
    nearest,
  };
}

/** For version 1, answers must have been through `forFirstVersion`. */
export function encodeReply(reply: Reply, version: number): Buffer {
  return Buffer.from(
    JSON.stringify({
      version,
      ...reply,
      ...('answers' in reply && { answers: reply.answers.map((each) => storedAnswer(each, version)) }),
    }),
  );
}

const rewriteShape = is.object({ kind: is.oneOf(['rewrite']), key, ambiguous: is.flag, loose: is.optional(is.flag) });
const quoteShape = is.object({ kind: is.oneOf(['quote']), key });
const linkShape = is.object({
  kind: is.oneOf(['request']),
  key,
  ageUs: is.whole(0, 2 ** 32 - 1),
  ambiguous: is.flag,
  loose: is.flag,
  isFirst: is.flag,
});
const tunnelShape = is.object({
  kind: is.oneOf(['encapsulate', 'decapsulate']),
  tunnel: is.oneOf(TUNNEL_KINDS),
  source: address,
  destination: address,
});
const kindShape = is.object({ kind: is.text });
const transformShape: is.Check<Transform> = (value) => {
  const { kind } = kindShape(value);
  if (kind === 'request') return linkShape(value);
  return kind === 'rewrite' ? rewriteShape(value) : kind === 'quote' ? quoteShape(value) : tunnelShape(value);
};
const habitBits = is.whole(0, 0xffff);
const countsShape = is.object<Record<string, number | undefined>>(
  Object.fromEntries([...TALLY_KINDS, 'dropped'].map((kind) => [kind, is.optional(is.whole())])),
);
const interfacesShape = is.optional(is.list(is.whole(-1)));
const habitsShape = is.object({
  habits: habitBits,
  silent: is.optional(is.list(is.tuple(is.whole(1), is.timeUs, is.timeUs))),
  idle: interfacesShape,
  unfollowedOn: interfacesShape,
});
const accountShape: is.Check<Account> = (value) => Object.assign(habitsShape(value), countsShape(value));

function atMost<Item>(most: number, check: is.Check<Item[]>): is.Check<Item[]> {
  return (value) => {
    if (Array.isArray(value) && value.length > most) throw new Damage(`expected at most ${most}`);
    return check(value);
  };
}

function sightingShape(series: is.Check<number>, version: number): is.Check<Sighting> {
  const chance = is.number(0, 1);
  const tags: is.Check<number[] | undefined> = (value) => (value === null ? undefined : heldTags(value));
  const first = [series, chance, timeUs, timeUs] as const;
  const second = [...first, is.whole(0, TOO_MANY_SENDERS), habitBits] as const;
  const row: is.Check<[number, number, number, number, number?, number?, number[]?]> =
    version === 1 ? is.tuple(...first) : version === 2 ? is.tuple(...second) : is.tuple(...second, tags);
  return (value) => {
    const [series, falsePositiveChance, startUs, endUs, label = NO_LABEL, habits = 0, held] = row(value);
    return { series, label, habits, held, falsePositiveChance, startUs, endUs };
  };
}

function answerShape(seriesCount: number, version: number): is.Check<Answer> {
  const series = is.whole(0, seriesCount - 1);
  const mostSightings = seriesCount + (version === 1 ? 0 : MAX_MORE_SIGHTINGS);
  return is.object<Answer>({
    verdict: is.oneOf(['yes', 'no', 'no-record', 'already-asked']),
    sightings: atMost(mostSightings, is.list(sightingShape(series, version))),
    transforms: atMost(MAX_TRANSFORMS, is.optionalList(transformShape)),
    unwatched: atMost(seriesCount, is.optionalList(series)),
    silence: is.optional(is.oneOf(SILENCES)),
    account: version === 1 ? () => undefined : is.optional(accountShape),
    nearest: is.optional<Span>(is.tuple(timeUs, timeUs)),
  });
}

const refusalShape = is.object<Refusal>({
  refused: is.oneOf(REFUSALS),
  message: is.text,
  retryAfterMs: is.optional(is.whole()),
});
const excerptShape = is.object<Excerpt>({ manifest: is.text, head: is.text, files: checkExcerptFiles });

/** An agent of version 1 takes a forward query for a backward one, so its rewrites lead the wrong way. */
function withoutRewrites(answer: Answer): Answer {
  const transforms = answer.transforms.filter((each) => 'tunnel' in each);
  const isEmptied = answer.verdict === 'yes' && transforms.length + answer.sightings.length === 0;
  return { ...answer, transforms, verdict: isEmptied ? 'no' : answer.verdict };
}

/** Throws Damage. `seriesCount` is that of the router that replied, and `queries` are what it was asked. */
export function decodeReply(data: Uint8Array, seriesCount: number, queries: readonly Query[]): Reply {
  const stored = is.parseJson(Buffer.from(data));
  const any: is.Check<unknown> = (value) => value;
  const { refused, answers, excerpt } = is.object({ refused: any, answers: any, excerpt: any })(stored);
  if (refused !== undefined) return refusalShape(stored);
  const { version } = is.object({ version: is.oneOf([1, 2, REPLY_VERSION]) })(stored);
  if (answers === undefined) return { excerpt: excerpt === null ? null : excerptShape(excerpt) };
  const reply = is.object<Answers>({
    answers: atMost(MAX_QUERIES, is.list(answerShape(seriesCount, version))),
    linksReplies: is.optional(is.flag),
  })(stored);
  if (version > 1) return reply;
  return { answers: reply.answers.map((each, at) => (queries.at(at)?.isForward ? withoutRewrites(each) : each)) };
}
