// Whole traces, as the pages that they are read from change.
import { formatDuration, formatSpeed, SECOND_US } from '../../../io/units.js';
import type { Section } from '../study.js';
import { INEXACT_AXIS, inexactSection, REAL_AND_UNIFORM, realAndUniformSweep } from './inexact-section.js';
import { figure } from '../intervals.js';
import { lineChart } from '../parts.js';
import type { Plan } from './plan.js';
import { measured, predicted, sweep, type TraceBench } from './sweep.js';

const BITS_AXIS = { label: 'Size of a full page, m/n (bits a packet)' };
const BITS_COLUMN = { key: 'bitsPerPacket', label: 'm/n (bits a packet)' };

/**
 * A page size for this load. It is large enough that the fixed spare bits of a closed page do not distort the
 * result.
 */
function pageBitsFor(shareOfCapacity: number): number {
  return 2 ** Math.max(14, 13 + Math.ceil(-Math.log2(shareOfCapacity)));
}

export async function bitsSection(bench: TraceBench, plan: Plan): Promise<Section> {
  const points = await sweep(
    bench,
    plan.traceBitsPerPacket.map((x) => ({ curve: 'Uniform pages', x, changes: { uniformBitsPerPacket: x } })),
  );
  const section = inexactSection(points, {
    id: 'bits',
    title: 'Bits a packet',
    method:
      "These pages are uniform, unlike the product's: every series has the same bits a packet, whether or not it is " +
      'lone. Every page is full, and has the best number of hashes for its size.',
    axis: BITS_AXIS,
    column: BITS_COLUMN,
    at: (x) => `at ${figure(x)} bits a packet`,
  });
  return {
    ...section,
    charts: [
      lineChart(
        'bits',
        'Mistakes in whole traces with uniform pages, by bits a packet',
        BITS_AXIS,
        { ...INEXACT_AXIS, label: 'Share of traces' },
        [
          measured('Not exact', points, (point) => point.inexact),
          predicted('Not exact, theory', points, (point) => point.theory, 'Not exact'),
          measured('With an extra router', points, (point) => point.extraRouter),
          measured('With a missed router', points, (point) => point.missedRouter),
        ],
      ),
      lineChart(
        'bits-queries',
        'Queries sent with uniform pages, by bits a packet',
        BITS_AXIS,
        { label: 'Queries a trace' },
        [
          measured('Queries', points, (point) => point.queries),
          predicted('One for each router on the path', points, (point) => point.trueRouters, 'Queries'),
        ],
      ),
    ],
  };
}

export async function loadSection(bench: TraceBench, plan: Plan): Promise<Section> {
  const points = await realAndUniformSweep(bench, plan.load, (load) => ({
    changes: { load, pageBits: pageBitsFor(load) },
  }));
  return inexactSection(points, {
    id: 'load',
    title: 'Load',
    method:
      "Load is the packets a second in every series, as a share of its link class's capacity. Below 1, pages are " +
      'stored smaller, at about the rate of a full one. Above 1 they close early, as on a link faster than ' +
      `${formatSpeed(1e9)}, and a query reads more of them. ${REAL_AND_UNIFORM}`,
    axis: { label: 'Load (class capacities a second)', log: true },
    column: { key: 'load', label: 'Load (capacities a second)' },
    at: (x) => `at a load of ${figure(x)}`,
  });
}

export async function pageLengthSection(bench: TraceBench, plan: Plan): Promise<Section> {
  const points = await realAndUniformSweep(
    bench,
    plan.pageUs.map((pageUs) => pageUs / 1000),
    (pageMs) => {
      const pageUs = Math.round(pageMs * 1000);
      return { changes: { pageUs, pageBits: pageBitsFor(pageUs / SECOND_US) } };
    },
  );
  return inexactSection(points, {
    id: 'page-length',
    title: 'Page length',
    method:
      "Every series takes its link class's capacity each second. Shorter pages are stored smaller, and more of them " +
      `lie within the skew. Longer ones close early, when they are full. ${REAL_AND_UNIFORM}`,
    axis: { label: 'Page length (ms)', log: true },
    column: { key: 'pageMs', label: 'Page length (ms)' },
    at: (x) => `at ${formatDuration(x * 1000)}`,
  });
}
