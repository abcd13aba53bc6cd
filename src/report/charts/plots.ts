// A study's series as Chart.js datasets and scales.
import type { ChartDataset, LegendItem, Plugin, Scale } from 'chart.js';
import type { Axis, Chart, ChartSeries } from '../studies/study.js';
import { cellText } from '../cell-text.js';
import { fitsAxis, intervals, isBound, plotted, reach } from './intervals.js';
import { pointLabels } from './labels.js';
import { DASHES, depthOf, INK, looksOf, wrap, type Look } from './style.js';
import { ruler, type Ruler } from './ticks.js';

/** Theory may fall far below anything that can be measured; a log axis follows it only this far. */
const THEORY_DEPTH = 1e-4;
const MOST_LABELLED_BARS = 36;
const GRID = '#e4e7eb';

interface Plot {
  type: 'scatter' | 'bar';
  datasets: ChartDataset[];
  scales: Record<'x' | 'y', object>;
  legend: LegendItem[];
  plugin: Plugin;
}

const titleOf = ({ label }: Axis, width: number): object => ({ display: true, text: wrap(label, width, 2) });

function scaleOf(axis: Axis, { min, max, ticks }: Ruler, titleWidth: number): object {
  return {
    type: axis.log ? 'logarithmic' : 'linear',
    min,
    max,
    title: titleOf(axis, titleWidth),
    grid: { color: GRID },
    border: { color: INK },
    ticks: { autoSkip: false, callback: (value: number) => ticks.get(value) },
    afterBuildTicks: (scale: Scale) => (scale.ticks = [...ticks.keys()].map((value) => ({ value }))),
  };
}

function valuesOf({ series, y: axis }: Chart): number[] {
  const of = (some: ChartSeries[]): number[] => some.flatMap(({ points }) => points.flatMap(({ y }) => reach(y, axis)));
  const seen = of(series.filter(({ role }) => role !== 'theory'));
  const floor = axis.log && seen.length > 0 ? seen.reduce((a, b) => Math.min(a, b)) * THEORY_DEPTH : -Infinity;
  return of(series).map((value) => Math.max(floor, value));
}

function categoriesOf({ series }: Chart): string[] {
  return [...new Set(series.flatMap(({ points }) => points.map(({ x }) => String(x))))];
}

function legendItem({ label, role, points }: ChartSeries, { colour, mark }: Look, isBar: boolean): LegendItem {
  const isLine = role === 'theory' && !isBar && points.length > 1;
  return {
    text: wrap(label, 90, 1)[0],
    fontColor: INK,
    pointStyle: isBar ? 'rect' : role !== 'theory' ? mark : isLine ? 'line' : 'crossRot',
    strokeStyle: colour,
    fillStyle: role === 'measured' ? colour : '#fff',
    lineWidth: isLine ? 3 : 2,
    lineDash: isLine ? [7, 4] : [],
  };
}

export function pointPlot(chart: Chart): Plot {
  const looks = looksOf(chart.series);
  const named = chart.series.some(({ points }) => points.some(({ x }) => typeof x === 'string'));
  const categories = named ? categoriesOf(chart) : [];
  const xAxis = named ? { label: chart.x.label } : chart.x;
  const series = chart.series.map((each) => ({
    ...each,
    points: each.points
      .map((point) => ({ ...point, x: named ? categories.indexOf(String(point.x)) : Number(point.x) }))
      .filter(({ x }) => fitsAxis(x, xAxis))
      .sort((a, b) => a.x - b.x),
  }));
  const xOf = (some: typeof series): number[] => some.flatMap(({ points }) => points.map(({ x }) => x));
  const xRuler = named
    ? { min: -0.5, max: categories.length - 0.5, ticks: new Map(categories.entries()) }
    : ruler(xAxis, xOf(series), chart.kind === 'line' ? xOf(series.filter(({ role }) => role === 'measured')) : []);
  const datasets = series.map(({ role, points, emphasis }, at): ChartDataset<'scatter'> => {
    const { colour, mark } = looks[at];
    // A line through the measurements would hide a theory that they agree with.
    const hasTheory = series.some((each, other) => each.role === 'theory' && looks[other].group === looks[at].group);
    const radius = { measured: mark === 'circle' ? 6 : 7.5, published: 12, theory: points.length > 1 ? 0 : 10 }[role];
    return {
      data: points.map(({ x, y }) => ({ x, y: plotted(y, chart.y) })),
      showLine: role === 'theory' || (role === 'measured' && chart.kind === 'line' && !hasTheory),
      borderColor: colour,
      borderWidth: role === 'theory' ? 2.5 : 2,
      borderDash: role === 'theory' ? DASHES : [],
      pointStyle: role === 'theory' ? 'crossRot' : mark,
      pointRadius: points.map(({ y }) => (isBound(y) ? 0 : emphasis ? { strong: 13, faint: 4 }[emphasis] : radius)),
      pointBorderWidth: 2,
      pointBackgroundColor: role === 'measured' ? colour : 'transparent',
      order: depthOf({ emphasis }),
      // Only theory leaves the axes, and a mark at 100 % sits on their edge.
      clip: role === 'theory' && points.length > 1 ? 2 : false,
    };
  });
  const readings = series.map(({ points, emphasis }, at) =>
    points.map(({ y }) => ({ y, emphasis, colour: looks[at].colour })),
  );
  return {
    type: 'scatter',
    datasets,
    scales: { x: scaleOf(xAxis, xRuler, 100), y: scaleOf(chart.y, ruler(chart.y, valuesOf(chart)), 52) },
    legend: series.map((each, at) => legendItem(each, looks[at], false)),
    plugin: { ...intervals(readings, 'y'), afterDatasetsDraw: (drawn) => pointLabels(drawn, series) },
  };
}

/** Bars lie on their side, which leaves room for long names. */
export function barPlot(chart: Chart): Plot {
  const { series, y: axis } = chart;
  const looks = looksOf(series);
  const categories = categoriesOf(chart);
  const labelled = categories.length * series.length <= MOST_LABELLED_BARS;
  const readings = series.map(({ points }, at) => {
    const byName = new Map(points.map(({ x, y }) => [String(x), y]));
    return categories.map((name) => {
      const y = byName.get(name);
      const text = labelled ? cellText(y, axis.percent ? 'percent' : 'number').value : undefined;
      return y === undefined ? undefined : { y, colour: looks[at].colour, text };
    });
  });
  const values = valuesOf(chart);
  // On a log axis, the shortest bar needs some length too.
  const along = ruler(axis, axis.log ? values.flatMap((value) => [value, value / 1.5]) : [0, ...values]);
  const [first] = along.ticks.keys();
  const datasets = series.map(({ role }, at): ChartDataset<'bar'> => ({
    data: readings[at].map((reading) => (reading ? plotted(reading.y, axis) || (axis.log ? first : 0) : null)),
    backgroundColor: { measured: looks[at].colour, theory: `${looks[at].colour}50`, published: '#fff' }[role],
    borderColor: looks[at].colour,
    borderWidth: role === 'published' ? 2 : 0,
    borderSkipped: false,
    skipNull: true,
    maxBarThickness: 56,
  }));
  const lines = categories.length > 12 ? 1 : 2;
  return {
    type: 'bar',
    datasets,
    scales: {
      x: scaleOf(axis, { ...along, min: first }, 80),
      y: {
        type: 'category',
        labels: categories.map((name) => wrap(name, lines > 1 ? 34 : 46, lines)),
        title: titleOf(chart.x, 52),
        grid: { display: false },
        border: { color: INK },
        ticks: { autoSkip: false, font: { size: Math.max(9, Math.min(20, 520 / categories.length)) } },
      },
    },
    legend: series.map((each, at) => ({
      ...legendItem(each, looks[at], true),
      fillStyle: datasets[at].backgroundColor as string,
      lineWidth: each.role === 'theory' ? 0 : 2,
    })),
    plugin: intervals(readings, 'x'),
  };
}
