// Whole traces from the product's own pages, at their fullest.
import { LINK_CLASSES } from '../../../filter/link-classes.js';
import { counted, formatCount, formatDuration } from '../../../io/units.js';
import { agreement, figure, percent, shareOfTraces } from '../intervals.js';
import type { Section } from '../study.js';
import { className } from './inexact-section.js';
import { bitsPerPacketAt, FULL_CAPACITY } from './scenario.js';
import { outcomeTable, sweep, type Point, type TraceBench } from './sweep.js';

/** The most traces that should name a wrong origin. */
const AIM = 1e-4;
/** Times the usual number of traces. A full run's bound stays under the aim even if a few origins are wrong. */
const WEIGHT = { full: 20, quick: 7 };

function describe({ curve, traces, exact, missedRouter, wrongOrigin, queries }: Point): string {
  const wrong = wrongOrigin.events
    ? `${counted(wrongOrigin.events, 'trace')} (under ${percent(wrongOrigin.high)})`
    : shareOfTraces(wrongOrigin);
  return (
    `With pages of the ${curve} padded to capacity with random digests, ${percent(exact.value)} of ` +
    `${counted(traces, 'trace')} of readdressed packets are exact ` +
    `(${percent(exact.low)} to ${percent(exact.high)}), at ${figure(queries.value)} queries each. A router is missed in ` +
    `${shareOfTraces(missedRouter)}, and a wrong origin is named in ${wrong}.`
  );
}

function overall(points: Point[]): string {
  const sum = (count: (point: Point) => number): number => points.reduce((all, point) => all + count(point), 0);
  const traces = sum((point) => point.traces);
  const met = points.filter(({ wrongOrigin }) => wrongOrigin.high < AIM).length;
  return (
    `In all, a wrong origin is named in ${formatCount(sum((point) => point.wrongOrigin.events ?? 0))} of ` +
    `${counted(traces, 'trace')}, where theory expects ${figure(sum((point) => point.theory * point.traces))}. ` +
    `The upper 95 % bound is under the aim of 1 in ${formatCount(1 / AIM)} for ${met} of the ${points.length} classes` +
    `${points.some((point) => point.traces < 3 / AIM) ? `; that takes at least ${formatCount(3 / AIM)} traces each` : ''}.`
  );
}

export async function fullPagesSection(bench: TraceBench, quick: boolean): Promise<Section> {
  const points = await sweep(
    bench,
    LINK_CLASSES.map(({ bitsPerSecond }) => ({
      curve: className(bitsPerSecond),
      x: bitsPerPacketAt(bitsPerSecond),
      changes: { bitsPerSecond, fillsLastPage: true },
      weight: quick ? WEIGHT.quick : WEIGHT.full,
    })),
  );
  return {
    title: 'Whole traces with every page full',
    method:
      'Packets with forged sources cross the simulator between random hosts. The real recorder pages them among random ' +
      'digests, which bring every series of every router to full capacity, idle interfaces and the local series too. A lone ' +
      "series is the only witness to an origin: a router's local series, or its arrivals from a host. Its pages hold " +
      'fewer packets, so it closes several a second, and here it gets enough more digests to fill the last. The real ' +
      `routers and coordinator then trace each packet, with pages of ${formatDuration(FULL_CAPACITY.pageUs)} and a skew of ` +
      `${formatDuration(FULL_CAPACITY.skewUs)}. Pages are scaled down to ${formatCount(FULL_CAPACITY.pageBits)} bits, and keep the ` +
      "product's bits a packet, hashes and pages a second. All routers record, and none translates, tunnels or " +
      'fragments. A trace is exact if it gives the true path and nothing else. A router is missed if it recorded the ' +
      'packet and is on no path, and extra if it is on a path that the packet did not take. Theory is the chance of a ' +
      'false positive in any page of a lone series that is asked. The sections below start from full capacity, change one ' +
      'thing at a time, and run fewer traces.',
    findings: [
      ...points.toReversed().map(describe),
      overall(points),
      agreement(points.map(({ inexact, theory }) => ({ measured: inexact, theory }))),
    ],
    charts: [],
    tables: [
      outcomeTable(
        'full-pages',
        'Traces with every page full, by link class',
        { key: 'bitsPerPacket', label: 'm/n between routers (bits a packet)' },
        points,
      ),
    ],
  };
}
