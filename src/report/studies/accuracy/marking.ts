// Probabilistic edge marking (Savage, Wetherall, Karlin and Anderson, 2000), which keeps nothing at routers.
import { counted, formatCount } from '../../../io/units.js';
import { Random } from '../../../random/random.js';
import { mean } from '../statistics.js';
import type { Section } from '../study.js';
import { agreement, figure } from '../intervals.js';
import { firstAndLast, lineChart, plotOf, table } from '../parts.js';
import type { Point, TraceBench } from './sweep.js';

const MARK_ONE_IN = 25;
const NOBODY = -1;

/** Sends packets across routers 0, 1, 2 … to the victim, and counts them until it can rebuild the whole path. */
export function packetsToRebuild(routers: number, markChance: number, random: Random): number {
  const edges: ({ start: number; end: number } | undefined)[] = [];
  for (let packets = 1; ; packets++) {
    let [start, end, distance] = [NOBODY, NOBODY, 0];
    for (let router = 0; router < routers; router++) {
      if (random.fraction() < markChance) [start, end, distance] = [router, NOBODY, 0];
      else if (distance++ === 0) end = router;
    }
    if (start === NOBODY || edges[distance]) continue;
    edges[distance] = { start, end };
    let reached = NOBODY;
    for (let at = 0; edges[at]?.end === reached; at++) reached = edges[at]?.start ?? NOBODY;
    if (reached === 0) return packets;
  }
}

/**
 * The mean of `packetsToRebuild`. The mark made i routers from the victim arrives with chance c_i = q(1 − q)^i, so this
 * is coupon collecting with unequal chances: the integral over t of 1 − ∏(1 − e^(−c_i t)).
 */
export function expectedPackets(routers: number, markChance: number): number {
  const chances = Array.from({ length: routers }, (_, at) => markChance * (1 - markChance) ** at);
  const step = 0.01 / chances[routers - 1];
  let sum = 0;
  for (let time = step / 2, missing = 1; missing > 1e-9; time += step) {
    missing = 1 - chances.reduce((product, chance) => product * -Math.expm1(-chance * time), 1);
    sum += missing * step;
  }
  return sum;
}

/** `traced` are our own traces, by path length. */
export function edgeMarkingSection({ supply, traces }: TraceBench, traced: Point[]): Section {
  const attacks = Math.ceil(traces / 5);
  const rows = traced.map(({ x: pathRouters, exact }) => {
    const random = new Random('accuracy marking', supply.settings.secret, pathRouters);
    return {
      pathRouters,
      markingPackets: mean(
        Array.from({ length: attacks }, () => packetsToRebuild(pathRouters, 1 / MARK_ONE_IN, random)),
      ),
      markingPacketsInTheory: expectedPackets(pathRouters, 1 / MARK_ONE_IN),
      tracedPackets: { value: 1 / exact.value, low: 1 / exact.high, high: 1 / exact.low },
    };
  });
  const plot = plotOf(rows, (row) => row.pathRouters);
  return {
    title: 'Against probabilistic edge marking',
    method:
      `In edge marking (Savage and others, 2000) each router starts a new mark in a packet, here with a chance of 1 in ` +
      `${MARK_ONE_IN}; the next completes the edge, and the rest count the distance. Packets are marked router by router ` +
      `until the victim can chain the edges back to the first, in ${formatCount(attacks)} attacks at each length. Whole ` +
      'edges fit in a packet here, which favours marking: splitting them to fit an IP header needs more packets. Theory ' +
      'is coupon collecting with unequal chances. Our figure is one over the share of exact traces on the same line, with ' +
      'real pages at full capacity. Marking needs no memory at routers.',
    findings: [
      ...firstAndLast(rows).map(
        ({ pathRouters, markingPackets, tracedPackets }) =>
          `Across ${counted(pathRouters, 'router')}, marking needs ${figure(markingPackets.value)} packets on average, ` +
          `and an exact trace needs ${figure(tracedPackets.value)}.`,
      ),
      agreement(rows.map((row) => ({ measured: row.markingPackets, theory: row.markingPacketsInTheory }))),
    ],
    charts: [
      lineChart(
        'edge-marking',
        'Packets needed to learn the whole path',
        { label: 'Path length (routers)' },
        { label: 'Attack packets needed (mean)', log: true },
        [
          plot.measured('Edge marking', (row) => row.markingPackets, 'marking'),
          plot.theory('Edge marking, theory', (row) => row.markingPacketsInTheory, 'marking'),
          plot.measured('bloomtrace', (row) => row.tracedPackets),
        ],
      ),
    ],
    tables: [
      table('edge-marking', 'Packets needed to learn the whole path', rows, [
        { key: 'pathRouters', label: 'Path length (routers)', format: 'count' },
        { key: 'markingPackets', label: 'Edge marking (packets)' },
        { key: 'markingPacketsInTheory', label: 'In theory (packets)' },
        { key: 'tracedPackets', label: 'bloomtrace (packets)' },
      ]),
    ],
  };
}
