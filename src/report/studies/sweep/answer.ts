// A sweep's results in words: what to choose, what holds it back, and what the capture cannot show.
import { isDeepStrictEqual } from 'node:util';
import { counted, formatBytes, formatCount, formatDuration } from '../../../io/units.js';
import { CAUSES, type Cause } from '../../engine/marks.js';
import type { Measurement } from '../../engine/measure.js';
import { percent } from '../intervals.js';
import type { Planned } from './plan.js';

/** With fewer traced packets, even a flawless result allows one trace in ten to be wrong. */
const FEWEST_PACKETS = 30;

/** With more of the packets than this on one path, there is little to mistake them for. */
const ONE_PATH_SHARE = 0.9;

export interface Row extends Measurement {
  setting: Planned;
  /** What tells it from the other settings. */
  name: string;
  /** No other setting is both smaller and more exact. */
  isBest: boolean;
}

export const CAUSE_WORDS: Record<Cause, [name: string, cure: string]> = {
  falsePositives: ['false positives', 'More bits would cure them'],
  likePackets: [
    'like packets',
    'Different senders sent the same key, so a longer key may help, and more bits will not',
  ],
  gaps: ['gaps', 'More routers would have to record, and "report placement" says which'],
  clocks: ['clock errors', 'Better clocks or a wider --skew would cure them'],
  shortCapture: ['packets cut short', 'A shorter key, or a capture with a larger snap length, would cure that'],
};

export function nameOf(setting: Planned, all: readonly Planned[]): string {
  const { bits, hashes, pageUs, digestBytes, hash, clockErrorUs, routers, recorders = [] } = setting;
  const varies = (key: keyof Planned): boolean => all.some((other) => !isDeepStrictEqual(other[key], setting[key]));
  const hasRival = all.some(
    (other) => other.routers === routers && String(other.recorders) !== String(setting.recorders),
  );
  return [
    bits ? `${formatCount(bits)} bits` : hashes ? 'full-size pages' : 'pages sized to fit',
    hashes && `k = ${hashes}`,
    varies('pageUs') && `${formatDuration(pageUs)} pages`,
    varies('digestBytes') && `${digestBytes}-byte keys`,
    varies('hash') && hash,
    varies('clockErrorUs') && `clocks ${formatDuration(clockErrorUs)} off`,
    varies('recorders') && (hasRival ? `${recorders.join('+')} recording` : `${counted(routers, 'router')} recording`),
  ]
    .filter(Boolean)
    .join(', ');
}

/** The commonest reason for its traces that are not exact. */
export const limitOf = ({ causes }: Measurement): Cause | undefined =>
  CAUSES.filter((cause) => causes[cause] > 0).sort((first, second) => causes[second] - causes[first])[0];

function resultOf({ archive, exact, wrong, packets }: Row): string {
  const wrongs = wrong.events ? `${percent(wrong.value)} name a wrong origin` : 'none names a wrong origin';
  return (
    `It stores ${formatBytes(archive.bytes)}. Of ${counted(packets, 'trace')}, ${percent(exact.value)} are exact ` +
    `(${percent(exact.low)} to ${percent(exact.high)}), and ${wrongs}.`
  );
}

function limitText(row: Row, subject: string): string[] {
  const limit = limitOf(row);
  if (!limit) return [];
  const [name, cure] = CAUSE_WORDS[limit];
  const missed = row.packets - (row.exact.events ?? 0);
  return [
    `${subject} is limited by ${name}, in ${formatCount(row.causes[limit])} of its ${counted(missed, 'inexact trace')}. ${cure}.`,
  ];
}

/** The cheapest that meets the target, or else the most exact. */
export function choiceOf(rows: readonly Row[], target: number): Row {
  const best = rows.filter(({ isBest }) => isBest).sort((first, second) => first.archive.bytes - second.archive.bytes);
  return best.find(({ exact }) => exact.value >= target) ?? best.at(-1) ?? rows[0];
}

export const showsNothing = (rows: readonly Row[]): boolean => rows.every(({ packets }) => packets < FEWEST_PACKETS);

export function answerOf(rows: readonly Row[], target: number, spanUs: number): string[] {
  const chosen = choiceOf(rows, target);
  const { packets, flows, onePath, exact, wrong, archive, setting, replayed } = chosen;
  if (showsNothing(rows)) {
    return [
      `This capture is too small: with ${counted(packets, 'packet')} to trace, it can show nothing about any setting.`,
      replayed.frames >= FEWEST_PACKETS && replayed.delivered < FEWEST_PACKETS
        ? 'Nearly all of its frames were not delivered. The inputs below say why.'
        : 'Give one with thousands of packets, over many flows and seconds.',
    ];
  }
  const isMet = exact.value >= target;
  const cheaper = rows
    .filter((row) => row.isBest && row.archive.bytes < archive.bytes)
    .sort((a, b) => b.archive.bytes - a.archive.bytes);
  const overhead = 1 - archive.routers.reduce((sum, { bytes }) => sum + bytes, 0) / archive.bytes;
  return [
    isMet
      ? `The cheapest setting with at least ${percent(target)} exact traces is: ${chosen.name}. ${resultOf(chosen)}`
      : `No setting reaches ${percent(target)} exact traces. The most exact is: ${chosen.name}. ${resultOf(chosen)}`,
    ...limitText(chosen, 'It'),
    ...(isMet && cheaper.length > 0
      ? limitText(cheaper[0], `The best cheaper setting (${cheaper[0].name}; ${percent(cheaper[0].exact.value)} exact)`)
      : []),
    `The capture is too small to ${isMet && exact.low < target ? `prove ${percent(target)}, or to ` : ''}rule out a wrong origin in ` +
      `up to ${percent(wrong.high)} of traces on other such traffic. Packets of one flow tend to fare alike, so a few large ` +
      `flows widen every interval, and those traced are of ${counted(flows, 'flow')}.`,
    ...(onePath > ONE_PATH_SHARE
      ? [
          `${percent(onePath)} of the packets take one path. An idle interface has no pages and so no false positives, which flatters small filters. Add other traffic with another --capture.`,
        ]
      : []),
    ...(spanUs < 2 * setting.pageUs
      ? [`The capture lasts only ${formatDuration(spanUs)}, so it cannot show what page length does.`]
      : []),
    ...(overhead > 0.5
      ? [`With so little traffic, ${percent(overhead)} of that archive is its topology and head, and not pages.`]
      : []),
  ];
}
