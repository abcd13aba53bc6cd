import { createCanvas, loadImage } from 'canvas';
import { expect, test } from 'vitest';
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

test('an interval adds an error bar', async () => {
  const ink = (y) => inked(render(chart('scatter', false, [{ x: 1, y }]), ''));
  expect(await ink(proportion(5, 10))).toBeGreaterThan((await ink(0.5)) + 300);
});

test.each(['line', 'bar'])('a %s chart with nothing to draw is still a picture', async (kind) => {
  for (const points of [[], [{ x: 'a', y: NaN }], [{ x: 1, y: Infinity }]]) {
    expect(await inked(render(chart(kind, false, points), ''))).toBe(0);
  }
});
