// Whole traces, as the pages that they are read from change.
import { LINK_CLASSES } from '../../../filter/link-classes.js';
import { counted, formatCount, formatDuration, formatSpeed, SECOND_US } from '../../../io/units.js';
import type { Section } from '../study.js';
import { className, classSweep, INEXACT_AXIS, inexactSection } from './inexact-section.js';
import { agreement, figure, percent, shareOfTraces } from '../intervals.js';
import type { Plan } from './plan.js';
import { bitsPerPacketAt, FULL_PAGES } from './scenario.js';
import { lineChart, measured, outcomeTable, predicted, sweep, type TraceBench } from './sweep.js';

const BITS_AXIS = { label: 'Size of a full page, m/n (bits a packet)' };
const BITS_COLUMN = { key: 'bitsPerPacket', label: 'm/n (bits a packet)' };

/** A nominal size at which a page this full is still large enough that the spare bits of a fold do not decide its size. */
function foldableBits(shareOfCapacity: number): number {
  return 2 ** Math.max(14, 13 + Math.ceil(-Math.log2(shareOfCapacity)));
}

export async function fullPagesSection(bench: TraceBench): Promise<Section> {
  const points = await sweep(
    bench,
    LINK_CLASSES.map(({ bitsPerSecond }) => {
      const bitsPerPacket = bitsPerPacketAt(bitsPerSecond);
      // Mistakes are rarest in the class that most links use.
      const weight = bitsPerPacket === FULL_PAGES.bitsPerPacket ? 20 : 2;
      return { curve: className(bitsPerSecond), x: bitsPerPacket, changes: { bitsPerPacket }, weight };
    }),
  );
  return {
    title: 'Whole traces with every page full',
    method:
      'Packets with forged sources cross the simulator between random hosts. The real recorder pages them among random ' +
      'digests, which bring every series of every router to its capacity, idle interfaces and the local series too. The ' +
      `real routers and coordinator then trace each packet, with pages of ${formatDuration(FULL_PAGES.pageUs)} and a skew ` +
      `of ${formatDuration(FULL_PAGES.skewUs)}. Pages are scaled down to ${formatCount(FULL_PAGES.pageBits)} bits, with the ` +
      'bits a packet and the hashes of their class. All routers record, and none translates, tunnels or fragments. A trace ' +
      'is exact if it gives the true path and nothing else. A router is missed if it recorded the packet and is on no ' +
      'path, and extra if it is on a path that the packet did not take. Theory is the chance of a false positive in a ' +
      "series that is the only witness to an origin: a router's local series, or its arrivals from a host. The sections " +
      'below change one thing at a time, and run fewer traces where each costs more.',
    findings: [
      ...points
        .toReversed()
        .map(
          ({ curve, traces, exact, missedRouter, wrongOrigin, queries }) =>
            `With pages as full as the ${curve} allows, ${percent(exact.value)} of ${counted(traces, 'trace')} are exact ` +
            `(${percent(exact.low)} to ${percent(exact.high)}), at ${figure(queries.value)} queries each. A router is missed in ` +
            `${shareOfTraces(missedRouter)}, and a wrong origin is named in ${shareOfTraces(wrongOrigin)}.`,
        ),
      agreement(points.map(({ inexact, theory }) => ({ measured: inexact, theory }))),
    ],
    charts: [],
    tables: [outcomeTable('full-pages', 'Traces with every page full, by link class', BITS_COLUMN, points)],
  };
}

export async function bitsSection(bench: TraceBench, plan: Plan): Promise<Section> {
  const points = await sweep(
    bench,
    plan.traceBitsPerPacket.map((x) => ({ curve: 'Full', x, changes: { bitsPerPacket: x } })),
  );
  const section = inexactSection(points, {
    id: 'bits',
    title: 'Bits a packet',
    method: 'Every page is full, and has the best number of hashes for its size.',
    axis: BITS_AXIS,
    column: BITS_COLUMN,
    at: (x) => `at ${figure(x)} bits a packet`,
  });
  return {
    ...section,
    charts: [
      lineChart(
        'bits',
        'Mistakes in whole traces, by bits a packet',
        BITS_AXIS,
        { ...INEXACT_AXIS, label: 'Share of traces' },
        [
          measured('Not exact', points, (point) => point.inexact),
          predicted('Not exact, theory', points, (point) => point.theory, 'Not exact'),
          measured('With an extra router', points, (point) => point.extraRouter),
          measured('With a missed router', points, (point) => point.missedRouter),
        ],
      ),
      lineChart('bits-queries', 'Queries sent, by bits a packet', BITS_AXIS, { label: 'Queries a trace' }, [
        measured('Queries', points, (point) => point.queries),
        predicted('One for each router on the path', points, (point) => point.trueRouters, 'Queries'),
      ]),
    ],
  };
}

export async function loadSection(bench: TraceBench, plan: Plan): Promise<Section> {
  const points = await classSweep(bench, plan.load, (load) => ({ changes: { load, pageBits: foldableBits(load) } }));
  return inexactSection(points, {
    id: 'load',
    title: 'Load',
    method:
      "Load is the packets a second in every series, as a share of a page's capacity. Below 1, pages are folded, so " +
      'their rate rises and falls between powers of two. Above 1 they close early, as on a link faster than ' +
      `${formatSpeed(1e9)}, and a query reads more of them.`,
    axis: { label: 'Load (page capacities a second)', log: true },
    column: { key: 'load', label: 'Load (capacities a second)' },
    at: (x) => `at a load of ${figure(x)}`,
  });
}

export async function pageLengthSection(bench: TraceBench, plan: Plan): Promise<Section> {
  const points = await classSweep(
    bench,
    plan.pageUs.map((pageUs) => pageUs / 1000),
    (pageMs) => {
      const pageUs = Math.round(pageMs * 1000);
      return { changes: { pageUs, pageBits: foldableBits(pageUs / SECOND_US) } };
    },
  );
  return inexactSection(points, {
    id: 'page-length',
    title: 'Page length',
    method:
      "Every series takes a page's capacity each second. Shorter pages are folded, by a power of two, and more of them " +
      'lie within the skew. Longer ones close early, when they are full.',
    axis: { label: 'Page length (ms)', log: true },
    column: { key: 'pageMs', label: 'Page length (ms)' },
    at: (x) => `at ${formatDuration(x * 1000)}`,
  });
}
