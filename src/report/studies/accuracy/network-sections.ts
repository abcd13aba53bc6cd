// Whole traces, as the network and the attack change.
import { counted, formatDuration } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { generateTopology } from '../../../topology/generated.js';
import { nodeIndex } from '../../../topology/lookup.js';
import type { Section } from '../study.js';
import {
  className,
  inexactSection,
  missedOverall,
  REAL_AND_UNIFORM,
  REAL_PAGES,
  realAndUniformSweep,
} from './inexact-section.js';
import { figure, percent, shareOfTraces } from '../intervals.js';
import { edgeMarkingSection } from './marking.js';
import { lineChart } from '../parts.js';
import type { Plan } from './plan.js';
import { FULL_CAPACITY } from './scenario.js';
import { measured, outcomeTable, predicted, sweep, type Point, type TraceBench } from './sweep.js';
import { Testbed } from '../testbed.js';
import { recordingRouters } from './trial.js';

const GIGABIT = className(1e9);
const SHARE_AXIS = { label: 'Share of traces', percent: true };

export async function clockSection(bench: TraceBench, plan: Plan): Promise<Section> {
  const points = await sweep(
    bench,
    plan.clockErrorUs.map((clockErrorUs) => ({ curve: GIGABIT, x: clockErrorUs / 1000, changes: { clockErrorUs } })),
  );
  const within = points.filter(({ scenario }) => scenario.clockErrorUs <= scenario.skewUs);
  const skew = formatDuration(FULL_CAPACITY.skewUs);
  const label = "Error of each router's clock (ms)";
  return {
    title: 'Clock error',
    method:
      `Each router's clock is ahead or behind, at random, by the whole error. The trace allows a skew of ${skew} and is ` +
      'told of no offsets. Theory is the chance that no router on the path looks in the wrong pages, which happens soonest ' +
      'in the short pages in from the sender. The coordinator can ' +
      'do better, by asking around a router that a neighbour contradicts.',
    findings: [
      ...(within.length > 0 ? [`With clocks within the skew, a router is missed in ${missedOverall(within)}.`] : []),
      ...points
        .filter((point) => !within.includes(point))
        .map(
          ({ scenario, exact, missedRouter, wrongOrigin }) =>
            `At ${formatDuration(scenario.clockErrorUs)}, the result is exact in ${shareOfTraces(exact)}, misses a router in ` +
            `${shareOfTraces(missedRouter)}, and names a wrong origin in ${shareOfTraces(wrongOrigin)}.`,
        ),
    ],
    charts: [
      lineChart('clock-error', `Traces by clock error, with a skew of ${skew} allowed`, { label }, SHARE_AXIS, [
        measured('Exact', points, (point) => point.exact),
        predicted('No router looks in the wrong pages', points, (point) => 1 - point.theory, 'Exact'),
        measured('With a missed router', points, (point) => point.missedRouter),
        measured('With a wrong origin', points, (point) => point.wrongOrigin),
      ]),
    ],
    tables: [
      outcomeTable('clock-error', 'Traces by clock error', { key: 'clockErrorMs', label: 'Clock error (ms)' }, points),
    ],
  };
}

export async function recordingSection(bench: TraceBench, plan: Plan): Promise<Section> {
  const { testbed } = bench;
  // Whole routers record or do not, so a small network has few shares to offer.
  const shares = new Set(plan.recordingShare.map((share) => recordingRouters(testbed, share) / testbed.routers.length));
  const points = await sweep(
    bench,
    [...shares].map((x) => ({ curve: GIGABIT, x, changes: { recordingShare: x } })),
  );
  const axis = { label: 'Share of routers that record', percent: true };
  const describe = ({ x, found, exact, wrongOrigin, queries }: Point): string =>
    `Where ${percent(x)} of routers record, the true origin is named in ${shareOfTraces(found)} and a wrong one in ` +
    `${shareOfTraces(wrongOrigin)}. The result is exact in ${shareOfTraces(exact)}, at ${figure(queries.value)} queries each.`;
  return {
    title: 'Share of routers that record',
    method:
      'The routers that record are drawn afresh for each short round of traces, and the intervals allow for that. An ' +
      'origin can be named only if the router next to it records, so theory for that is the share itself. A path ' +
      'through a gap is exact if the way shown through the gap is the true one.',
    findings: [...points.map(describe), `A router that records is missed in ${missedOverall(points)}.`],
    charts: [
      lineChart('recording-share', 'Traces by the share of routers that record', axis, SHARE_AXIS, [
        measured('True origin named', points, (point) => point.found),
        predicted('True origin named, theory', points, (point) => point.x, 'True origin named'),
        measured('Exact', points, (point) => point.exact),
        measured('With a missed router', points, (point) => point.missedRouter),
        measured('With an extra router', points, (point) => point.extraRouter),
        measured('With a wrong origin', points, (point) => point.wrongOrigin),
      ]),
    ],
    tables: [
      outcomeTable(
        'recording-share',
        'Traces by the share of routers that record',
        { key: 'recordingShare', label: 'Routers that record', format: 'percent' },
        points,
      ),
    ],
  };
}

export async function attackersSection(bench: TraceBench, plan: Plan): Promise<Section> {
  const points = await realAndUniformSweep(bench, plan.attackers, (attackers) => ({ changes: { attackers } }));
  const section = inexactSection(points, {
    id: 'attackers',
    title: 'Number of attackers',
    method:
      'Several hosts send the very same packet to one victim at the same moment, and one trace must find them all. It is ' +
      'exact only if it gives every path and no other. Attackers whose packets differ are traced one by one, as above. ' +
      REAL_AND_UNIFORM,
    axis: { label: 'Attackers that send the same packet (hosts)', log: true },
    column: { key: 'attackers', label: 'Attackers', format: 'count' },
    at: (x) => `with ${counted(x, 'attacker')}`,
  });
  const unmeasured = plan.attackers.filter((count) => !points.some(({ x }) => x === count));
  if (unmeasured.length > 0) {
    section.findings.push(`Too few hosts can reach one victim to measure ${unmeasured.join(', ')} attackers.`);
  }
  return section;
}

function line(routers: number): Testbed {
  const topology = generateTopology('line', routers);
  const ends = { source: nodeIndex(topology, `h${routers}`), victim: nodeIndex(topology, 'victim') };
  return new Testbed(topology, new Random(), ends);
}

/** The traces along lines of routers serve the comparison with edge marking too. */
export async function pathLengthSections(bench: TraceBench, plan: Plan): Promise<Section[]> {
  const points = await realAndUniformSweep(bench, plan.pathLength, (routers) => ({
    changes: {},
    testbed: line(routers),
  }));
  const section = inexactSection(points, {
    id: 'path-length',
    title: 'Path length',
    method:
      'Whatever the topology, this uses a line of routers with a host behind each, and the attacker at the far end. ' +
      REAL_AND_UNIFORM,
    axis: { label: 'Path length (routers)', log: true },
    column: { key: 'pathRouters', label: 'Path length (routers)', format: 'count' },
    at: (x) => `across ${counted(x, 'router')}`,
  });
  return [
    section,
    edgeMarkingSection(
      bench,
      points.filter(({ curve }) => curve === REAL_PAGES),
    ),
  ];
}
