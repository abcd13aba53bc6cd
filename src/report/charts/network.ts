// A network, with some of its nodes marked and numbered.
import type { SKRSContext2D } from 'canvas';
import type { Chart as Drawing, LegendItem } from 'chart.js';
import type { Chart } from '../studies/study.js';
import type { pointPlot } from './plots.js';
import { FONT, INK, wrap } from './style.js';

/** More names or numbers than this would cover the links. */
const MOST_LABELS = 60;
/** Room for the marks and names of the outermost nodes. */
const MARGIN_PX = { x: 90, y: 45 };
const [CHOSEN, OTHER] = ['#0072b2', '#8a939d'];

function draw(drawing: Drawing, { nodes, links }: NonNullable<Chart['network']>): void {
  const [ctx, area] = [drawing.ctx as SKRSContext2D, drawing.chartArea];
  const [xs, ys] = [nodes.map(({ x }) => x), nodes.map(({ y }) => y)];
  const fit = (values: number[], start: number, length: number): number[] => {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => start + length * (most - least > 0.1 ? (value - least) / (most - least) : 0.5));
  };
  const x = fit(xs, area.left + MARGIN_PX.x, area.width - 2 * MARGIN_PX.x);
  const y = fit(ys, area.top + MARGIN_PX.y, area.height - 2 * MARGIN_PX.y);
  const isSmall = nodes.length <= MOST_LABELS;
  const halves = nodes.map(({ rank }) => (!rank ? (isSmall ? 8 : 2.5) : rank > MOST_LABELS ? 5 : isSmall ? 17 : 12));
  ctx.save();
  Object.assign(ctx, { strokeStyle: OTHER, lineWidth: isSmall ? 2 : 1, textAlign: 'center', textBaseline: 'middle' });
  ctx.beginPath();
  for (const [from, to] of links) {
    ctx.moveTo(x[from], y[from]);
    ctx.lineTo(x[to], y[to]);
  }
  ctx.stroke();
  // The first choices are drawn last, so that nothing covers them.
  const rankOf = (at: number): number => nodes[at].rank ?? nodes.length + 1;
  const order = [...nodes.keys()].sort((first, second) => rankOf(second) - rankOf(first));
  ctx.font = `${isSmall ? 19 : 15}px ${FONT}`;
  for (const at of order) {
    const [{ rank }, half] = [nodes[at], halves[at]];
    ctx.beginPath();
    if (rank) ctx.rect(x[at] - half, y[at] - half, 2 * half, 2 * half);
    else ctx.arc(x[at], y[at], half, 0, 2 * Math.PI);
    Object.assign(ctx, { fillStyle: rank ? CHOSEN : '#fff', strokeStyle: rank ? '#fff' : OTHER }).fill();
    ctx.stroke();
    if (rank && rank <= MOST_LABELS) Object.assign(ctx, { fillStyle: '#fff' }).fillText(String(rank), x[at], y[at]);
  }
  // A name goes on the first side of its node where it covers no mark or name. With none, it is left out.
  const named = order.reverse().filter((at) => isSmall || nodes[at].rank);
  const taken = named.map((at) => [x[at], y[at], halves[at], halves[at]]);
  Object.assign(ctx, { font: `18px ${FONT}`, fillStyle: INK, strokeStyle: '#fff', lineWidth: 5, lineJoin: 'round' });
  for (const at of isSmall || named.length <= MOST_LABELS / 4 ? named : []) {
    const [name] = wrap(nodes[at].name, 18, 1);
    const [wide, high] = [ctx.measureText(name).width / 2, 10];
    const [dx, dy] = [halves[at] + wide + 4, halves[at] + high + 3];
    const sides = [1, -1].flatMap((sign) => [[x[at], y[at] + sign * dy] as const, [x[at] + sign * dx, y[at]] as const]);
    const spot = sides.find(
      ([left, top]) =>
        left - wide > area.left &&
        left + wide < area.right &&
        taken.every(([a, b, w, h]) => Math.abs(a - left) > w + wide || Math.abs(b - top) > h + high),
    );
    if (!spot) continue;
    taken.push([...spot, wide, high]);
    ctx.strokeText(name, ...spot);
    ctx.fillText(name, ...spot);
  }
  ctx.restore();
}

export function networkPlot({ network = { nodes: [], links: [] }, y }: Chart): ReturnType<typeof pointPlot> {
  const legend: LegendItem[] = [
    { text: y.label, pointStyle: 'rect', fillStyle: CHOSEN, strokeStyle: CHOSEN, fontColor: INK },
    { text: 'Not chosen', pointStyle: 'circle', fillStyle: '#fff', strokeStyle: OTHER, lineWidth: 2, fontColor: INK },
  ];
  const plugin = { id: 'network', afterDraw: (drawing: Drawing) => draw(drawing, network) };
  return { type: 'scatter', datasets: [], scales: { x: { display: false }, y: { display: false } }, legend, plugin };
}
