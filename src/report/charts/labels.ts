// Points' labels, each in the nearest free place. One that has none is left out.
import type { Chart } from 'chart.js';
import type { ChartSeries } from '../studies/study.js';
import { isBound, type Pen } from './intervals.js';
import { depthOf, FONT, INK, wrap } from './style.js';

const LINE_PX = 24;
/** The radius of the largest mark. */
const MARK_PX = 13;
const DISTANCES_PX = [16, 44, 72, 100];
// prettier-ignore
const SIDES = [[1, 0], [1, 1], [-1, -1], [-1, 0], [1, -1], [-1, 1], [0, 1], [0, -1]];

type Box = Record<'left' | 'right' | 'top' | 'bottom', number>;

const overlap = (a: Box, b: Box): boolean =>
  a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
const around = (x: number, y: number, halfWidth: number, halfHeight = halfWidth): Box => ({
  left: x - halfWidth,
  right: x + halfWidth,
  top: y - halfHeight,
  bottom: y + halfHeight,
});

export function pointLabels(chart: Chart, series: readonly ChartSeries[]): void {
  const { chartArea: area, scales } = chart;
  const pen = chart.ctx as Pen;
  const marks = series.flatMap(({ points, emphasis }, dataset) =>
    points.map(({ y: value, label }, at) => {
      const { x, y } = chart.getDatasetMeta(dataset).data[at];
      const ends =
        typeof value === 'number' ? [y, y] : [value.high, value.low].map((end) => scales.y.getPixelForValue(end));
      const bar = { ...around(x, y, 5), top: ends[0], bottom: ends[1] };
      const level = isBound(value) ? bar.top : y;
      // A label may cover the error bar of a faint point.
      const boxes =
        emphasis === 'faint' && !isBound(value)
          ? [around(x, level, 5)]
          : [around(x, level, emphasis ? MARK_PX : 8), bar];
      return { x, y: level, label, emphasis, boxes };
    }),
  );
  const taken = marks.flatMap(({ boxes }) => boxes);
  const isFree = (box: Box): boolean =>
    box.left >= area.left &&
    box.right <= area.right &&
    box.top >= area.top - MARK_PX &&
    box.bottom <= area.bottom &&
    !taken.some((other) => overlap(box, other));
  pen.save();
  for (const { x, y, label, emphasis } of marks.sort((a, b) => depthOf(a) - depthOf(b))) {
    if (!label) continue;
    const [text] = wrap(label, 70, 1);
    Object.assign(pen, {
      font: `${emphasis === 'strong' ? 20 : 17}px ${FONT}`,
      textAlign: 'center',
      textBaseline: 'middle',
    });
    const halfWidth = pen.measureText(text).width / 2 + 4;
    const place = DISTANCES_PX.flatMap((distance) =>
      SIDES.map(([right, down]) => {
        const [endX, endY] = [x + right * distance, y + down * distance];
        const [midX, midY] = [endX + right * halfWidth, endY + (down * LINE_PX) / 2];
        // The line to the label, as a row of dots that start clear of the point's own mark.
        const dots = Array.from({ length: (distance - DISTANCES_PX[0]) / 7 }, (_, at) => distance - 7 * at);
        const line = dots.map((far) => around(x + right * far, y + down * far, 4));
        return {
          startX: x + 6 * right,
          startY: y + 6 * down,
          endX,
          endY,
          midX,
          midY,
          boxes: [around(midX, midY, halfWidth, LINE_PX / 2), ...line],
        };
      }),
    ).find(({ boxes }) => boxes.every(isFree));
    if (!place) continue;
    taken.push(...place.boxes);
    Object.assign(pen, { strokeStyle: INK, fillStyle: '#fff', lineWidth: 1 });
    pen.fillRect(place.midX - halfWidth, place.midY - LINE_PX / 2, 2 * halfWidth, LINE_PX);
    pen.beginPath();
    pen.moveTo(place.startX, place.startY);
    pen.lineTo(place.endX, place.endY);
    pen.stroke();
    pen.fillStyle = INK;
    pen.fillText(text, place.midX, place.midY);
  }
  pen.restore();
}
