// All that passes between the coordinator and a router, in process or over a network.
import type { Account } from '../archive/accounts.js';
import type { Span } from '../archive/span.js';
import { SECOND_US } from '../io/units.js';
import type { Transform } from '../transform/transform.js';

export const DEFAULT_SKEW_US = SECOND_US / 2;
export const MAX_SKEW_US = 3600 * SECOND_US;

export interface Query {
  /** The same for every query of one trace, and for no other. */
  number: number;
  key: Uint8Array;
  /** When the packet reached the place where the trace began. */
  timeUs: number;
  /** How long before that this router should have seen it; below zero in a forward trace. */
  elapsedUs: number;
  /** How far from that estimate to look, each way. */
  skewUs: number;
  /** Whether the rewrites that are wanted say what the packet became, and not what it was. */
  isForward?: boolean;
}

/** One series that holds the packet, or one labelled part of a series. */
export interface Sighting {
  series: number;
  /** The sender's MAC address, or for `local` the packet's traits; NO_LABEL if the records do not say. */
  label: number;
  /** What was seen of this series at any time: bits of `Habit` in archive/accounts.ts. */
  habits: number;
  /** For an arrival: the tags of the sender's other addresses (archive/held-addresses.ts). Absent if they are not known. */
  held?: readonly number[];
  /** The chance that this series would say yes to a packet it never saw, from the fill of all the pages asked. */
  falsePositiveChance: number;
  /** The times covered by the page that said yes; the nearest one, if several did. */
  startUs: number;
  endUs: number;
}

export const SILENCES = ['not-watched', 'expired', 'damaged', 'not-recording', 'no-answer'] as const;
/** Why a router cannot speak for some or all of its series. */
export type Silence = (typeof SILENCES)[number];

export interface Answer {
  verdict: 'yes' | 'no' | 'no-record' | 'already-asked';
  sightings: readonly Sighting[];
  transforms: readonly Transform[];
  /** With yes or no: the `in`, `out` and `local` series for which there is no record of that time. */
  unwatched: readonly number[];
  silence?: Silence;
  /** The router's habits, and the packets that its captures do not account for at that time. Version 1 has none. */
  account?: Account;
  /** With no-record: the nearest span for which there are records. */
  nearest?: Span;
}

export const NOTHING: readonly never[] = [];

export function noRecord(silence: Silence, nearest?: Span): Answer {
  return { verdict: 'no-record', sightings: NOTHING, transforms: NOTHING, unwatched: NOTHING, silence, nearest };
}

/** The only way in which the coordinator knows routers. */
export interface Routers {
  /**
   * One answer for each query, in order. A router that cannot be reached gives no-record, never a rejection.
   * Routers remember query numbers by `session`, so coordinators need not agree on their numbers.
   */
  ask(router: number, session: string, queries: readonly Query[]): Promise<Answer[]>;
}
