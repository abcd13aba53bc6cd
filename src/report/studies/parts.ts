// The parts that the studies build their sections from.
import type { Axis, Chart, ChartSeries, Column, Estimate, Section, StudyOptions, Table } from './study.js';

export function table(id: string, title: string, rows: Table['rows'], columns: Column[]): Table {
  return { id, title, columns, rows };
}

export function lineChart(id: string, title: string, x: Axis, y: Axis, series: ChartSeries[]): Chart {
  return { id, title, kind: 'line', x, y, series };
}

type SeriesOf<Row> = (label: string, y: (row: Row) => number | Estimate, group?: string) => ChartSeries;

/** Makes series, in any role, with a point for each row. */
export function plotOf<Row>(
  rows: readonly Row[],
  x: (row: Row) => number | string,
): Record<ChartSeries['role'], SeriesOf<Row>> {
  const as =
    (role: ChartSeries['role']): SeriesOf<Row> =>
    (label, y, group) => ({
      label,
      role,
      ...(group && { group }),
      points: rows.map((row) => ({ x: x(row), y: y(row) })),
    });
  return { measured: as('measured'), theory: as('theory'), published: as('published') };
}

/** A section with nothing to show, and the reason. */
export function unmeasured(title: string, method: string, ...findings: string[]): Section {
  return { title, method, findings, charts: [], tables: [] };
}

/** Reports the progress of a step that takes this part of the whole. */
export function progressBetween(whole: StudyOptions, from: number, to: number): StudyOptions['onProgress'] {
  return (fraction, detail) => whole.onProgress(from + (to - from) * fraction, detail);
}

/** A list of one gives it once. */
export const firstAndLast = <Item>(items: readonly Item[]): Item[] =>
  items.filter((_, at) => at === 0 || at === items.length - 1);
