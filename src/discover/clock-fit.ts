// How one clock ran against another, from the times at which both saw the same packets.
import type { Clock } from '../capture/clock.js';
import { SECOND_US } from '../io/units.js';
import { distinct, median } from './groups.js';

/** Clocks closer than this are left as they are: a trace allows for five times as much. */
const CLOSE_US = 100_000;
/** A packet that was seen going one way only, up to this much later, may have been on a long link or in a queue. */
const LONGEST_DELAY_US = SECOND_US;
/** The same where it is not known which way it went. A trace's default skew still covers it. */
const LONGEST_UNSIGNED_US = 400_000;
/** A difference that moves this far, half of that skew, for `RUN` packets in a row shows a clock that is not steady. */
const STEADY_US = 250_000;
const RUN = 3;
/** The readings that are kept follow the measured ones to within this. */
const FIT_US = 50_000;

/** One packet, as two clocks saw it. */
export interface Reading {
  digest: number;
  /** By the first clock, and how much later it was by the second. */
  timeUs: number;
  laterUs: number;
  /** 1 if it went from the first to the second, −1 the other way, 0 if that is not known. */
  way: number;
  /** No router lay between the two, so no queue can have. */
  isDirect: boolean;
  /** The two saw it with different keys. */
  isChanged: boolean;
  /** The most links that it can have crossed. */
  links: number;
  /** A second, if a capture's times are cut to whole ones. */
  slackUs: number;
}

const medianOf = (readings: readonly Reading[], way: number): number | undefined =>
  median(readings.flatMap((each) => (each.way === way ? each.laterUs : [])));

/** The offset that has to be assumed: none, if no packet then arrives before it was sent. */
function steadyOffsetOf(readings: readonly Reading[]): number {
  const [forth, back, unsigned = 0] = [1, -1, 0].map((way) => medianOf(readings, way));
  const slackUs = Math.max(CLOSE_US, readings[0].slackUs);
  const mostUs = LONGEST_DELAY_US * median(readings.map(({ links }) => links)) + slackUs;
  const isWithin = (laterUs: number): boolean => laterUs > -slackUs && laterUs < mostUs;
  // Each way gives the offset plus a delay. With both, the delay cancels out.
  if (forth !== undefined && back !== undefined) return forth > -slackUs && back < slackUs ? 0 : (forth + back) / 2;
  if (forth !== undefined) return isWithin(forth) ? 0 : forth;
  if (back !== undefined) return isWithin(-back) ? 0 : back;
  return Math.abs(unsigned) < Math.max(slackUs, LONGEST_UNSIGNED_US) ? 0 : unsigned;
}

/** Tells the readings that a steady offset does not explain. */
function strayTest(readings: readonly Reading[], offsetUs: number): (reading: Reading) => boolean {
  const usual = new Map([1, -1, 0].map((way) => [way, medianOf(readings, way) ?? 0]));
  return ({ laterUs, way, isDirect, links, slackUs }) => {
    const beyondUs = laterUs - (usual.get(way) ?? 0);
    const isEarly = way * (laterUs - offsetUs) < -STEADY_US - slackUs;
    return (
      isEarly ||
      (way === 0 ? Math.abs(beyondUs) : way * beyondUs) > (isDirect ? STEADY_US : links * LONGEST_DELAY_US) + slackUs
    );
  };
}

type Point = [trueUs: number, aheadUs: number];

/** The fewest points whose lines pass near all the others (Douglas and Peucker, 1973). */
function simplified(points: readonly Point[], toleranceUs: number): Point[] {
  const kept = new Set([0, points.length - 1]);
  const spans = [[0, points.length - 1]];
  for (const [first, last] of spans) {
    const [[fromUs, before], [toUs, after]] = [points[first], points[last]];
    let [worst, worstUs] = [-1, toleranceUs];
    for (let at = first + 1; at < last; at++) {
      const offUs = Math.abs(
        points[at][1] - before - ((after - before) * (points[at][0] - fromUs)) / (toUs - fromUs || 1),
      );
      if (offUs > worstUs) [worst, worstUs] = [at, offUs];
    }
    if (worst < 0) continue;
    kept.add(worst);
    spans.push([first, worst], [worst, last]);
  }
  return points.filter((_, at) => kept.has(at));
}

function curveOf(readings: readonly Reading[]): Clock {
  const turns = readings.flatMap((each, at) =>
    each.way * (readings[at - 1]?.way ?? 0) < 0 ? (each.way * (each.laterUs - readings[at - 1].laterUs)) / 2 : [],
  );
  const delayUs = median(turns) ?? 0;
  const offsets = readings.map(({ laterUs, way }) => laterUs - way * delayUs);
  // A running median drops the odd packet that waited for ARP, and keeps a step sharp.
  const points = readings.map(({ timeUs }, at): Point => {
    const reach = Math.min(RUN - 1, at, readings.length - 1 - at);
    return [timeUs, Math.round(median(offsets.slice(at - reach, at + reach + 1)))];
  });
  return simplified(points, FIT_US + readings[0].slackUs).map(([trueUs, aheadUs]) => [trueUs + aheadUs, aheadUs]);
}

/** How far ahead the second clock ran. Nothing if the readings may all be of look-alike packets. */
export function fitClock(all: readonly Reading[]): Clock | undefined {
  // Look-alikes from two hosts must not outvote the packets that are surely the same.
  const unchanged = all.filter(({ isChanged }) => !isChanged);
  const readings = (unchanged.length >= RUN ? unchanged : all).toSorted(
    (first, second) => first.timeUs - second.timeUs,
  );
  const offsetUs = steadyOffsetOf(readings);
  const isStray = strayTest(readings, offsetUs);
  const strays = readings.map(isStray);
  // In a flood, packets with different keys are alike by chance, so only the very same ones can show a step.
  const same = strays.filter((_, at) => !readings[at].isChanged);
  if (same.some((_, at) => at >= RUN - 1 && !same.slice(at + 1 - RUN, at + 1).includes(false))) {
    const curve = curveOf(readings);
    // Packets that are only alike differ by any time at all, and so need nearly a reading each.
    if (curve.length <= readings.length / 2) return curve;
  }
  if (offsetUs === 0) return [];
  const agreeing = distinct(readings.flatMap(({ digest }, at) => (strays[at] ? [] : digest))).length;
  return agreeing > 1 && agreeing > distinct(readings.map(({ digest }) => digest)).length / 2
    ? [[0, Math.round(offsetUs / 1000) * 1000]]
    : undefined;
}

/** Whether any packet is seen at about the same time by both. */
export const mayBeOneClock = (readings: readonly Reading[]): boolean =>
  readings.some(({ laterUs, way }) => way * laterUs >= 0 && Math.abs(laterUs) < CLOSE_US);
