// Draws a study's charts as PNG and SVG files.
import { createRequire } from 'node:module';
import type * as Canvas from 'canvas';
import type { Chart as ChartJs, ChartConfiguration, Plugin } from 'chart.js';
import { ChartJSNodeCanvas } from 'chartjs-node-canvas';
import { InputError, messageOf } from '../../io/errors.js';
import { counted } from '../../io/units.js';
import type { Chart } from '../studies/study.js';
import { fitsAxis, isBound, plotted } from './intervals.js';
import { networkPlot } from './network.js';
import { barPlot, pointPlot } from './plots.js';
import { FONT, INK, wrap } from './style.js';

const WIDTH_PX = 1400;
const HEIGHT_PX = 900;
// Under one name, the canvas would use the bold face for everything.
const TITLE_FONT = `${FONT}Bold`;
const FONT_FILES = { [FONT]: 'DejaVuSans.ttf', [TITLE_FONT]: 'DejaVuSans-Bold.ttf' };

/** A mark at 100 % stands half above the axes, and Chart.js has no option for room under the legend. */
const LEGEND_GAP: Plugin = {
  id: 'legend-gap',
  beforeInit({ legend }) {
    const box = legend as NonNullable<typeof legend> & { fit(): void };
    const fit = box.fit.bind(box);
    box.fit = () => {
      fit();
      box.height += 14;
    };
  },
};

/** Where the axis has a zero, a scatter chart marks "none seen" there: an arrow at the bound would read as the value. */
function withZeroMarks(chart: Chart): Chart {
  if (chart.kind !== 'scatter' || chart.y.log) return chart;
  const series = chart.series.map((each) => ({
    ...each,
    points: each.points.map((point) => (isBound(point.y) ? { ...point, y: { ...point.y, events: undefined } } : point)),
  }));
  return { ...chart, series };
}

/** What a reader must know who has the picture alone. */
function notes({ kind, series, x: xAxis, y: yAxis, timing }: Chart): string {
  const points = series.flatMap((each) => (each.role === 'theory' ? [] : each.points));
  const offAxes = points.filter(
    ({ x, y }) => (typeof x === 'number' && !fitsAxis(x, xAxis)) || (!isBound(y) && Number.isNaN(plotted(y, yAxis))),
  );
  return [
    points.some(({ y }) => typeof y !== 'number' && !isBound(y) && y.high > y.low) &&
      'Error bars: 95 % confidence intervals.',
    points.some(({ y }) => isBound(y)) && 'Arrows: none seen, so the 95 % upper bound is marked.',
    kind !== 'bar' && offAxes.length > 0 && `Not shown: ${counted(offAxes.length, 'point')} that the axes cannot hold.`,
    timing && 'Timings depend on the machine.',
  ]
    .filter(Boolean)
    .join(' ');
}

/** With no footer there is no title either, since a paper gives its own caption. */
function configuration(chart: Chart, footer?: string): ChartConfiguration {
  const plot = { line: pointPlot, scatter: pointPlot, bar: barPlot, network: networkPlot }[chart.kind];
  const { type, datasets, scales, legend, plugin } = plot(chart);
  return {
    type,
    data: { datasets },
    plugins: [plugin, LEGEND_GAP],
    options: {
      indexAxis: type === 'bar' ? 'y' : 'x',
      // The value at the end of the longest bar is written outside the axes.
      layout: { padding: { top: 12, bottom: 12, left: 20, right: type === 'bar' ? 110 : 36 } },
      scales,
      plugins: {
        title: {
          display: footer !== undefined,
          text: wrap(chart.title, 84, 3),
          font: { size: 26, family: TITLE_FONT },
        },
        legend: {
          maxHeight: HEIGHT_PX / 3,
          labels: {
            usePointStyle: true,
            boxHeight: 13,
            padding: 18,
            font: { size: 19 },
            generateLabels: () => legend,
          },
        },
        subtitle: {
          display: footer !== undefined,
          position: 'bottom',
          align: 'start',
          text: [...wrap(notes(chart), 150, 2).filter(Boolean), ...wrap(footer ?? '', 150, 1)],
          color: '#555e68',
          font: { size: 16 },
          padding: { top: 12 },
        },
      },
    },
  };
}

function loadCanvas(): typeof Canvas {
  const require = createRequire(import.meta.url);
  try {
    const canvas = require('canvas') as typeof Canvas;
    for (const [family, file] of Object.entries(FONT_FILES)) {
      canvas.GlobalFonts.registerFromPath(require.resolve(`dejavu-fonts-ttf/ttf/${file}`), family);
    }
    return canvas;
  } catch (error) {
    const [cause] = messageOf(error).split(/\n|\. /);
    throw new InputError(`cannot draw charts (${cause}); install bloomtrace again, with its optional dependencies`);
  }
}

/** Fails at once where charts cannot be drawn. Its function gives a PNG, or with no footer an SVG for a paper. */
export function chartRenderer(): (chart: Chart, footer?: string) => Buffer {
  const { createCanvas, SvgExportFlag } = loadCanvas();
  let Drawing: typeof ChartJs;
  const png = new ChartJSNodeCanvas({
    width: WIDTH_PX,
    height: HEIGHT_PX,
    backgroundColour: '#fff',
    chartCallback: (loaded) => {
      Drawing = loaded;
      Object.assign(loaded.defaults.font, { family: FONT, size: 20 });
      loaded.defaults.color = INK;
    },
  });
  return (chart, footer) => {
    const config = configuration(withZeroMarks(chart), footer);
    if (footer !== undefined) return png.renderToBufferSync(config, 'image/png');
    // Letters become outlines: the reader lacks our font, and no name can then be taken for markup.
    const canvas = createCanvas(WIDTH_PX, HEIGHT_PX, SvgExportFlag.ConvertTextToPaths);
    const options = { ...config.options, responsive: false, animation: false as const };
    const drawing = new Drawing(canvas.getContext('2d'), { ...config, options });
    const svg = canvas.getContent().toString();
    drawing.destroy();
    return Buffer.from(svg.replace('<svg ', `<svg viewBox="0 0 ${WIDTH_PX} ${HEIGHT_PX}" `));
  };
}
