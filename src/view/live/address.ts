// What the address of a served page says: which packets to list, and what to trace. It never names a file.
import { InputError, wholeNumber } from '../../io/errors.js';

/** Each with its label, and an example. */
export const CONDITIONS = {
  filter: ['Filter', 'tcp port 80, or tcp.flags.syn == 1'],
  packets: ['Frames', '1-20,30'],
  source: ['Source', 'address, prefix or node'],
  destination: ['Destination', 'address, prefix or node'],
  address: ['Either address', 'address, prefix or node'],
  protocol: ['Protocol', 'tcp, udp, icmp'],
  port: ['Port', '80,443'],
  since: ['Since (UTC)', '12:00:05'],
  until: ['Until (UTC)', '12:00:10'],
  origin: ['Traced to', 'node or MAC address'],
} as const;
export type Conditions = Partial<Record<keyof typeof CONDITIONS, string>>;

export interface Asked {
  conditions: Conditions;
  /** The packets of the list that come before its first row. */
  skip?: number;
  /** One frame, or all that meet the conditions. */
  trace?: number | 'all';
  forward?: boolean;
}

export function conditionsIn(valueOf: (name: keyof Conditions) => string | null | undefined): Conditions {
  const names = Object.keys(CONDITIONS) as (keyof Conditions)[];
  return Object.fromEntries(names.flatMap((name) => (valueOf(name)?.trim() ? [[name, valueOf(name)?.trim()]] : [])));
}

export function askedIn(query: URLSearchParams): Asked {
  const unknown = [...query.keys()].find(
    (name) => !Object.hasOwn(CONDITIONS, name) && !/^(skip|back|forward)$/.test(name),
  );
  if (unknown !== undefined) throw new InputError(`the address has "${unknown}", which is no condition; leave it out`);
  const count = (text: string, name: string, least: number): number =>
    wholeNumber(Number(text), name, least, Number.MAX_SAFE_INTEGER);
  const trace = query.get('forward') ?? query.get('back') ?? undefined;
  return {
    conditions: conditionsIn((name) => query.get(name)),
    skip: count(query.get('skip') ?? '0', 'skip', 0),
    trace: trace === undefined || trace === 'all' ? trace : count(trace, 'a frame number', 1),
    forward: query.has('forward'),
  };
}

/** Relative, so that the token stays in it. */
export function addressOf({ conditions, skip, trace, forward }: Asked): string {
  const query = new URLSearchParams(conditions);
  if (skip) query.set('skip', String(skip));
  if (trace !== undefined) query.set(forward ? 'forward' : 'back', String(trace));
  return `?${query.toString()}`;
}
