import { createCanvas, loadImage } from 'canvas';
import { expect, test } from 'vitest';
import { pointLabels } from '../../../src/report/charts/labels.js';
import { ruler } from '../../../src/report/charts/ticks.js';
import { chartRenderer } from '../../../src/report/charts/render.js';
import { proportion } from '../../../src/report/studies/statistics.js';

const render = chartRenderer();
const chart = (kind, log, points) => ({
  ...{ id: 'chart', title: 'Title', kind, x: { label: 'x' }, y: { label: 'y', log } },
  series: [{ label: 'series', role: 'measured', points }],
});

/** The pixels in the first series' colour, below the legend. */
async function inked(png) {
  const pen = createCanvas(1400, 900).getContext('2d');
  pen.drawImage(await loadImage(png), 0, 0);
  const pixels = new Uint32Array(pen.getImageData(0, 115, 1400, 785).data.buffer);
  return pixels.filter((pixel) => pixel === 0xffb27200).length;
}

test.each(['line', 'scatter', 'bar'])(
  'a %s chart shows zero events on a log axis, but not a bare zero',
  async (kind) => {
    expect(await inked(render(chart(kind, true, [{ x: 1, y: proportion(0, 1000) }]), ''))).toBeGreaterThan(50);
    expect(await inked(render(chart(kind, true, [{ x: 1, y: 0 }]), ''))).toBe(0);
  },
);

test('an axis of shares ends at 100 %, and one of loads may go on', () => {
  for (const values of [[1], [0, 1], [0.93, 1]]) expect(ruler({ label: '', percent: true }, values).max).toBe(1);
  expect(ruler({ label: '', percent: true }, [0.5, 2]).max).toBeGreaterThan(2);
});

test('crowded labels stay apart and on the chart, and the strong one is never dropped', () => {
  const ctx = createCanvas(600, 400).getContext('2d');
  const [boxes, texts] = [[], []];
  ctx.fillRect = (x, y, width, height) => boxes.push({ x, y, right: x + width, bottom: y + height });
  ctx.fillText = (text) => texts.push(text);
  const crowd = Array.from({ length: 30 }, (_, at) => ({ x: 1, y: 1, label: `setting ${at}` }));
  const drawn = {
    ctx,
    chartArea: { left: 0, top: 0, right: 600, bottom: 400 },
    getDatasetMeta: () => ({ data: crowd.map(() => ({ x: 590, y: 0 })) }),
  };
  pointLabels(drawn, [{ points: crowd }, { emphasis: 'strong', points: [{ x: 1, y: 1, label: 'choice' }] }]);
  expect(texts[0]).toBe('choice');
  expect(texts.length).toBeGreaterThan(1);
  for (const a of boxes) {
    expect(a.x >= 0 && a.right <= 600).toBe(true);
    expect(boxes.filter((b) => a.x < b.right && b.x < a.right && a.y < b.bottom && b.y < a.bottom)).toEqual([a]);
  }
});

test('an interval adds an error bar', async () => {
  const ink = (y) => inked(render(chart('scatter', false, [{ x: 1, y }]), ''));
  expect(await ink(proportion(5, 10))).toBeGreaterThan((await ink(0.5)) + 300);
});

test.each(['line', 'bar'])('a %s chart with nothing to draw is still a picture', async (kind) => {
  for (const points of [[], [{ x: 'a', y: NaN }], [{ x: 1, y: Infinity }]]) {
    expect(await inked(render(chart(kind, false, points), ''))).toBe(0);
  }
});
