// Makes each group's filter as narrow as it needs to be, by reading the capture once more to see what else it matches.
import { openPackets, type PacketInput } from '../../capture/packets.js';
import { readRow } from '../../digest/batch-digests.js';
import { IpLayout } from '../../digest/ip-layout.js';
import type { Cell } from './counter.js';
import { BASE_TRAITS, testable } from './filters.js';
import { At, traitsOf } from './traits.js';

/** A sender changes these at no cost, so each goes into a filter only if it spares other traffic. */
const OPTIONAL_TRAITS = [At.sourcePort, At.bytes, At.window, At.hopLimit];
/** The share of the other matches that one more condition must spare. */
const WORTH_A_CONDITION = 0.1;
/** Each group costs a comparison for every packet. Those that come later get no count. */
const MOST_COUNTED = 512;

export interface Narrowed {
  places: At[];
  /** Null if they were not counted. */
  otherPackets: number | null;
}

interface Trial {
  cell: Cell;
  fixed: At[];
  optional: At[];
  /** The packets that have the fixed traits, by a bit for each optional one that they have too. */
  matches: number[];
}

function trialOf(cell: Cell): Trial {
  const optional = testable(cell, OPTIONAL_TRAITS);
  const matches = new Array<number>(1 << optional.length).fill(0);
  return { cell, fixed: testable(cell, [...BASE_TRAITS, At.source]), optional, matches };
}

function offer({ cell: { seen }, fixed, optional, matches }: Trial, traits: readonly number[]): void {
  for (let at = fixed.length - 1; at >= 0; at--) if (traits[fixed[at]] !== seen.traits[fixed[at]]) return;
  let bits = 0;
  for (let at = 0; at < optional.length; at++) if (traits[optional[at]] === seen.traits[optional[at]]) bits |= 1 << at;
  matches[bits]++;
}

function narrowed({ cell, fixed, optional, matches }: Trial): Narrowed {
  const othersWith = (bits: number): number =>
    matches.reduce((sum, count, has) => ((has & bits) === bits ? sum + count : sum), -cell.packets);
  let chosen = 0;
  for (;;) {
    const [best] = optional.map((_, at) => chosen | (1 << at)).sort((a, b) => othersWith(a) - othersWith(b));
    if (best === undefined || othersWith(best) >= (1 - WORTH_A_CONDITION) * Math.max(0, othersWith(chosen))) break;
    if (best === chosen) break;
    chosen = best;
  }
  const places = [...fixed, ...optional.filter((_, at) => chosen & (1 << at))];
  return { places, otherPackets: Math.max(0, othersWith(chosen)) };
}

/** With no `input`, a filter has every trait that its packets share. */
export async function narrow(cells: readonly Cell[], input: PacketInput | undefined): Promise<Narrowed[]> {
  const trials = cells.map(trialOf);
  const counted = input ? trials.slice(0, MOST_COUNTED) : [];
  if (input && counted.length > 0) {
    const [reader, packet] = [await openPackets(input, () => new Set()), new IpLayout()];
    try {
      for (let batch = await reader.next(); batch; batch = await reader.next()) {
        for (let row = 0; row < batch.count; row++) {
          if (batch.version[row] === 0 || readRow(batch, row, packet) !== 'ok') continue;
          const traits = traitsOf(packet);
          for (const trial of counted) offer(trial, traits);
        }
      }
    } finally {
      await reader.close();
    }
  }
  return trials.map((trial, at) =>
    at < counted.length ? narrowed(trial) : { places: [...trial.fixed, ...trial.optional], otherPackets: null },
  );
}
