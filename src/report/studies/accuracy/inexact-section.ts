// The usual shape of a section: how often traces are not exact, beside theory, as one setting changes.
import { counted, formatSpeed } from '../../../io/units.js';
import { proportion } from '../statistics.js';
import type { Axis, Column, Section } from '../study.js';
import { agreement, figure, shareOfTraces } from '../intervals.js';
import { firstAndLast, lineChart, unmeasured } from '../parts.js';
import { bitsPerPacketAt } from './scenario.js';
import { byCurve, measured, outcomeTable, predicted, sweep } from './sweep.js';
import type { Point, Setting, TraceBench } from './sweep.js';

export const INEXACT_AXIS: Axis = { label: 'Share of traces that are not exact', log: true };

export const className = (bitsPerSecond: number): string => `${formatSpeed(bitsPerSecond)} class`;

/** Its pages have the highest rate, and its lone series close soonest. */
const WEAKEST_SPEED = 2e6;
const UNIFORM_BITS = bitsPerPacketAt(WEAKEST_SPEED);
export const REAL_PAGES = `Real pages, ${className(WEAKEST_SPEED)}`;
const UNIFORM_PAGES = `Uniform pages, ${figure(UNIFORM_BITS)} bits a packet`;

/** For the method of a section that calls `realAndUniformSweep`. */
export const REAL_AND_UNIFORM =
  "Real pages are the product's, on links of its weakest class. They may err too seldom to show a trend, so the sweep " +
  "is repeated with uniform pages, which the product does not use: lone series there get only that class's bits a packet.";

export function realAndUniformSweep(
  bench: TraceBench,
  values: number[],
  settingAt: (x: number) => Pick<Setting, 'changes' | 'testbed'>,
): Promise<Point[]> {
  const settings = values.map((x) => ({ x, ...settingAt(x) }));
  const curveOf = (curve: string, pages: Setting['changes']): Setting[] =>
    settings.map((each) => ({ ...each, curve, changes: { ...each.changes, ...pages } }));
  return sweep(bench, [
    ...curveOf(REAL_PAGES, { bitsPerSecond: WEAKEST_SPEED }),
    ...curveOf(UNIFORM_PAGES, { uniformBitsPerPacket: UNIFORM_BITS }),
  ]);
}

export function missedOverall(points: Point[]): string {
  const events = points.reduce((sum, point) => sum + (point.missedRouter.events ?? 0), 0);
  const traces = points.reduce((sum, point) => sum + point.traces, 0);
  return events === 0 ? shareOfTraces(proportion(0, traces)) : `${figure(events)} of ${counted(traces, 'trace')}`;
}

interface Wording {
  id: string;
  title: string;
  method: string;
  axis: Axis;
  column: Column;
  /** As in `at a load of 2`. */
  at(x: number): string;
}

export function inexactSection(points: Point[], wording: Wording): Section {
  const { id, title, method, axis, column } = wording;
  if (points.length === 0) return unmeasured(title, method);
  const curves = byCurve(points);
  const ends = curves.map((curve) => {
    const parts = firstAndLast(curve).map(({ x, inexact }) => `${shareOfTraces(inexact)} ${wording.at(x)}`);
    return `${curve[0].curve}: there is a mistake in ${parts.join(', and in ')}.`;
  });
  const series = curves.flatMap((curve) => [
    measured(curve[0].curve, curve, (point) => point.inexact),
    predicted(`${curve[0].curve}, theory`, curve, (point) => point.theory, curve[0].curve),
  ]);
  const subject = title.toLowerCase();
  return {
    title,
    method,
    findings: [
      ...ends,
      `A router is missed in ${missedOverall(points)}.`,
      agreement(points.map(({ inexact, theory }) => ({ measured: inexact, theory }))),
    ],
    charts: [lineChart(id, `Traces that are not exact, by ${subject}`, axis, INEXACT_AXIS, series)],
    tables: [outcomeTable(id, `Traces by ${subject}`, column, points)],
  };
}
