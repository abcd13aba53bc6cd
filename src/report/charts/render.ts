// Draws a study's charts as PNG files.
import { createRequire } from 'node:module';
import type * as Canvas from 'canvas';
import type { ChartConfiguration } from 'chart.js';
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

function configuration(chart: Chart, footer: string): ChartConfiguration {
  const plot = { line: pointPlot, scatter: pointPlot, bar: barPlot, network: networkPlot }[chart.kind];
  const { type, datasets, scales, legend, plugin } = plot(chart);
  return {
    type,
    data: { datasets },
    plugins: [plugin],
    options: {
      indexAxis: type === 'bar' ? 'y' : 'x',
      // The value at the end of the longest bar is written outside the axes.
      layout: { padding: { top: 12, bottom: 12, left: 20, right: type === 'bar' ? 110 : 36 } },
      scales,
      plugins: {
        title: { display: true, text: wrap(chart.title, 84, 3), font: { size: 26, family: TITLE_FONT } },
        legend: {
          maxHeight: HEIGHT_PX / 3,
          labels: { usePointStyle: true, boxHeight: 13, padding: 18, font: { size: 19 }, generateLabels: () => legend },
        },
        subtitle: {
          display: true,
          position: 'bottom',
          align: 'start',
          text: [...wrap(notes(chart), 150, 2).filter(Boolean), ...wrap(footer, 150, 1)],
          color: '#555e68',
          font: { size: 16 },
          padding: { top: 12 },
        },
      },
    },
  };
}

function loadFonts(): void {
  const require = createRequire(import.meta.url);
  try {
    const { GlobalFonts } = require('canvas') as typeof Canvas;
    for (const [family, file] of Object.entries(FONT_FILES)) {
      GlobalFonts.registerFromPath(require.resolve(`dejavu-fonts-ttf/ttf/${file}`), family);
    }
  } catch (error) {
    const [cause] = messageOf(error).split(/\n|\. /);
    throw new InputError(`cannot draw charts (${cause}); install bloomtrace again, with its optional dependencies`);
  }
}

/** Fails at once where charts cannot be drawn. The function that it returns gives a PNG. */
export function chartRenderer(): (chart: Chart, footer: string) => Buffer {
  loadFonts();
  const canvas = new ChartJSNodeCanvas({
    width: WIDTH_PX,
    height: HEIGHT_PX,
    backgroundColour: '#fff',
    chartCallback: ({ defaults }) => {
      Object.assign(defaults.font, { family: FONT, size: 20 });
      defaults.color = INK;
    },
  });
  return (chart, footer) => canvas.renderToBufferSync(configuration(chart, footer), 'image/png');
}
