// What a bundle's maker asked. The records prove the answer to this question, not that it is the right one to ask.
import { Unproven } from '../archive/excerpt.js';
import * as is from '../archive/shapes.js';
import { MAX_SKEW_US } from '../router/query.js';
import type { NetworkMap } from '../topology/network-map.js';
import { ANY_EDGE, type TraceRequest } from '../trace/verdict/request.js';
import { isWellFormedKey } from '../transform/transform-record.js';

export interface Question {
  /** In hexadecimal, like `carriedKey`. */
  key: string;
  carriedKey?: string;
  timeUs: number;
  skewUs: number;
  /** A node's name. Absent where every edge router was asked. */
  start?: string;
  /** Version 1 has none. */
  isHeld?: boolean;
  bridge: boolean;
  lossless: boolean;
  /** A router's moves the time that it is asked about. A host's has been taken off `timeUs` already. */
  clockOffsetsUs: [node: string, offsetUs: number][];
}

export const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
export const hexKey = is.matching(/^(?:[0-9a-f]{2}){20,148}$/);

export const questionShape = (version: number): is.Check<Question> =>
  is.object<Question>({
    key: hexKey,
    carriedKey: is.optional(hexKey),
    timeUs: is.whole(-(2 ** 52), 2 ** 53 - 2 ** 43),
    skewUs: is.whole(0, MAX_SKEW_US),
    start: is.optional(is.text),
    isHeld: version === 1 ? () => undefined : is.flag,
    bridge: is.flag,
    lossless: is.flag,
    clockOffsetsUs: is.list(is.tuple(is.text, is.timeUs)),
  });

export function nodeNamed(map: NetworkMap, name: string): number {
  const node = map.topology.nodes.findIndex((each) => each.name === name);
  if (node < 0) throw new Unproven(`it names a node, "${name}", that its topology does not have`);
  return node;
}

export function keyFrom(text: string): Uint8Array {
  const key = new Uint8Array(Buffer.from(text, 'hex'));
  if (!isWellFormedKey(key)) throw new Unproven("its key is not a packet's");
  return key;
}

export function questionOf(
  map: NetworkMap,
  { key, carriedKey, timeUs, skewUs, start, isHeld = false, bridge = true, lossless = false }: TraceRequest,
  clockOffsetsUs: Question['clockOffsetsUs'],
): Question {
  return {
    ...{ key: hex(key), carriedKey: carriedKey && hex(carriedKey), timeUs, skewUs },
    ...{ start: start === ANY_EDGE ? undefined : map.nameOf(start), isHeld, bridge, lossless, clockOffsetsUs },
  };
}

export function requestOf(map: NetworkMap, question: Question): TraceRequest {
  const { key, carriedKey, timeUs, skewUs, start, isHeld, bridge, lossless } = question;
  return {
    key: keyFrom(key),
    carriedKey: carriedKey === undefined ? undefined : keyFrom(carriedKey),
    start: start === undefined ? ANY_EDGE : nodeNamed(map, start),
    ...{ timeUs, skewUs, isHeld, bridge, lossless },
  };
}

export function offsetsOf(map: NetworkMap, { clockOffsetsUs }: Question): Map<number, number> {
  return new Map(clockOffsetsUs.map(([name, offsetUs]) => [nodeNamed(map, name), offsetUs]));
}
