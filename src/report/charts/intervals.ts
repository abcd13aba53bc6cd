// What Chart.js does not draw: error bars, upper bounds, and the values at the ends of bars.
import type { Chart, Plugin } from 'chart.js';
import type { Axis, ChartSeries, Estimate } from '../studies/study.js';
import { depthOf, FONT, INK } from './style.js';

const CAP_PX = 6;
const ARROW_PX = 24;
const HEAD_PX = 13;

/** The part of a 2D context that is used here; the compiler is not given the browser's types. */
export interface Pen {
  font: string;
  fillStyle: string;
  strokeStyle: string;
  lineWidth: number;
  textAlign: string;
  textBaseline: string;
  save(): void;
  restore(): void;
  beginPath(): void;
  moveTo(x: number, y: number): void;
  lineTo(x: number, y: number): void;
  stroke(): void;
  fill(): void;
  measureText(text: string): { width: number };
  fillRect(x: number, y: number, width: number, height: number): void;
  fillText(text: string, x: number, y: number): void;
}

/** One point or bar. */
interface Reading {
  y: number | Estimate;
  colour: string;
  text?: string;
  emphasis?: ChartSeries['emphasis'];
}

export function isBound(y: number | Estimate): y is Estimate & { events: 0 } {
  return typeof y !== 'number' && y.events === 0;
}

export function fitsAxis(value: number, { log }: Axis): boolean {
  return Number.isFinite(value) && (!log || value > 0);
}

/** Where the line or bar goes. NaN is nowhere. */
export function plotted(y: number | Estimate, axis: Axis): number {
  const value = typeof y === 'number' ? y : y.value;
  return fitsAxis(value, axis) ? value : NaN;
}

/** Every value that the axis must reach to show `y`. */
export function reach(y: number | Estimate, axis: Axis): number[] {
  if (typeof y === 'number') return [y].filter((value) => fitsAxis(value, axis));
  const below = isBound(y) && axis.log ? y.high / 2 : y.low;
  return [y.value, below, y.high].filter((value) => fitsAxis(value, axis));
}

/** `readings` is by dataset, then by point. `valueAxis` is x where bars lie on their side. */
export function intervals(readings: (Reading | undefined)[][], valueAxis: 'x' | 'y'): Plugin {
  return {
    id: 'intervals',
    // Error bars go behind marks, and in front of bars.
    [valueAxis === 'y' ? 'beforeDatasetsDraw' : 'afterDatasetsDraw'](chart: Chart) {
      const pen = chart.ctx as Pen;
      const scale = chart.scales[valueAxis];
      const pixel = (value: number): number => scale.getPixelForValue(Math.min(scale.max, Math.max(scale.min, value)));
      const down = valueAxis === 'y' ? 1 : -1;
      const path = (...points: [along: number, across: number][]): void => {
        pen.beginPath();
        for (const [index, [along, across]] of points.entries()) {
          const [x, y] = valueAxis === 'y' ? [across, along] : [along, across];
          pen[index === 0 ? 'moveTo' : 'lineTo'](x, y);
        }
      };
      const draw = ({ y, colour, text, emphasis }: Reading, across: number): void => {
        const top = pixel(typeof y === 'number' ? y : y.high);
        pen.strokeStyle = pen.fillStyle = colour;
        pen.lineWidth = emphasis ? { strong: 3, faint: 1 }[emphasis] : 2;
        const capPx = emphasis === 'faint' ? 0 : CAP_PX;
        if (isBound(y)) {
          const tip = top + down * Math.max(HEAD_PX, Math.min(ARROW_PX, Math.abs(pixel(0) - top)));
          const neck = tip - down * HEAD_PX;
          path([top, across - CAP_PX - 2], [top, across + CAP_PX + 2], [top, across], [neck, across]);
          pen.stroke();
          path([neck, across - CAP_PX - 1], [neck, across + CAP_PX + 1], [tip, across]);
          pen.fill();
        } else if (typeof y !== 'number' && y.high > y.low) {
          if (valueAxis === 'x') pen.strokeStyle = INK;
          const cap = (along: number): [number, number][] => [-1, 1, 0].map((side) => [along, across + side * capPx]);
          path(...cap(top), [pixel(y.low), across], ...cap(pixel(y.low)));
          pen.stroke();
        }
        pen.fillStyle = INK;
        if (text !== undefined) pen.fillText(text, Math.max(top, pixel(0)) + 8, across);
      };
      const textPx = Math.min(17, Math.round(440 / readings.flat().length));
      pen.save();
      Object.assign(pen, { font: `${textPx}px ${FONT}`, textAlign: 'left', textBaseline: 'middle' });
      const placed = readings.flatMap((row, dataset) => {
        const { data } = chart.getDatasetMeta(dataset);
        return row.flatMap((reading, at) => {
          if (!reading) return [];
          const across = data[at][valueAxis === 'y' ? 'x' : 'y'];
          return { reading, across, bound: isBound(reading.y) ? pixel(reading.y.high) : NaN };
        });
      });
      placed.sort((a, b) => depthOf(b.reading) - depthOf(a.reading));
      for (const each of placed) {
        // Equal trials give equal bounds, so those arrows stand side by side.
        const crowd = placed.filter(({ across, bound }) => across === each.across && Math.abs(bound - each.bound) < 4);
        const shift = crowd.length > 1 ? crowd.indexOf(each) - (crowd.length - 1) / 2 : 0;
        draw(each.reading, each.across + shift * Math.min(HEAD_PX, (4 * HEAD_PX) / crowd.length));
      }
      pen.restore();
    },
  };
}
