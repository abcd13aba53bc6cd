// Where the nodes go. Graphviz places them, and the result is turned to fit a wide frame and to read left to right.
import type { Point } from './browser/map-data.js';
import type { DrawnNetwork } from './drawn-network.js';

const FRAME_ASPECT = 1.7;
const TURNS = 72;
const LEAF_TURNS = 24;
const LEAF_CLEARANCE = 0.45;
const LINK_LENGTHS = { least: 0.8, most: 2.5, perNeighbour: 0.2 };

async function stressLayout({ nodes, links }: DrawnNetwork, degrees: number[]): Promise<Point[]> {
  const { instance } = await import('@viz-js/viz');

  // Links between well-connected routers are longer, or the core, where paths meet, would be a knot.
  const lengthOf = ([near, far]: [number, number]): number => {
    const { least, most, perNeighbour } = LINK_LENGTHS;
    const [fewer, more] = [degrees[near], degrees[far]].sort((first, second) => first - second);
    return Math.max(least, Math.min(most, perNeighbour * (fewer === 1 ? 0.8 * more : fewer + more)));
  };
  // Graphviz is given numbers, never the user's names.
  const lines = [
    ...nodes.map((_, node) => `${node};`),
    ...links.map((ends) => `${ends.join(' -- ')} [len=${lengthOf(ends).toFixed(2)}];`),
  ];
  // Stochastic gradient descent escapes the folds that neato's default leaves in rings, and `start` seeds it.
  const settings = 'mode=sgd; start=1; pack=30; overlap=vpsc; sep="+0"; splines=false; node [shape=point, width=0.5]';
  const dot = `graph { ${settings}; ${lines.join('\n')} }`;
  const plain = (await instance()).renderString(dot, { engine: 'neato', format: 'plain' });
  const points = new Array<Point>(nodes.length);
  for (const [, node, x, y] of plain.matchAll(/^node (\d+) (\S+) (\S+)/gm)) points[+node] = { x: +x, y: +y };
  return points;
}

function distanceToLine(point: Point, from: Point, to: Point): number {
  const [dx, dy, x, y] = [to.x - from.x, to.y - from.y, point.x - from.x, point.y - from.y];
  const along = Math.max(0, Math.min(1, (x * dx + y * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(x - along * dx, y - along * dy);
}

/** Graphviz minds only nodes, so it may leave one on top of a link. A leaf can swing clear at no cost. */
function swingLeaves(points: Point[], { links }: DrawnNetwork, degrees: number[]): void {
  for (const link of links) {
    const [leaf, stem] = degrees[link[0]] === 1 ? link : [link[1], link[0]];
    if (degrees[leaf] !== 1) continue;
    const others = links.filter((other) => other !== link);
    const clearance = (point: Point): number =>
      others.reduce((least, [from, to]) => Math.min(least, distanceToLine(point, points[from], points[to])), Infinity);
    let most = clearance(points[leaf]);
    if (most >= LEAF_CLEARANCE) continue;
    for (let turn = 0; turn < LEAF_TURNS; turn++) {
      const [{ x, y }] = turned([{ x: 1, y: 0 }], (2 * Math.PI * turn) / LEAF_TURNS);
      const point = { x: points[stem].x + x, y: points[stem].y + y };
      const room = clearance(point);
      const isFree = (other: Point): boolean => Math.hypot(other.x - point.x, other.y - point.y) >= LEAF_CLEARANCE;
      if (room > most && points.every(isFree)) [points[leaf], most] = [point, room];
    }
  }
}

function turned(points: Point[], angle: number): Point[] {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map(({ x, y }) => ({ x: x * cos - y * sin, y: x * sin + y * cos }));
}

/** Mostly how large the picture can be in its frame, and a little how nearly `flow` runs left to right. */
function merit(points: Point[], flow: [number, number] | undefined): number {
  const span = (values: number[]): number => Math.max(...values) - Math.min(...values) + 1;
  const size = 1 / Math.max(span(points.map(({ x }) => x)) / FRAME_ASPECT, span(points.map(({ y }) => y)));
  if (!flow) return size;
  const [from, to] = flow.map((node) => points[node]);
  return size * (1 + 0.15 * Math.cos(Math.atan2(to.y - from.y, to.x - from.x)));
}

/** A point for each node, in units of an ordinary link's length. `flow` is the two ends of the busiest path. */
export async function layOut(network: DrawnNetwork, flow: [number, number] | undefined): Promise<Point[]> {
  const degrees = network.nodes.map(() => 0);
  for (const node of network.links.flat()) degrees[node]++;
  const points = await stressLayout(network, degrees);
  swingLeaves(points, network, degrees);
  const choices = Array.from({ length: TURNS }, (_, turn) => turned(points, (2 * Math.PI * turn) / TURNS));
  const merits = choices.map((choice) => merit(choice, flow));
  const rounded = (value: number): number => Math.round(value * 1000) / 1000;
  return choices[merits.indexOf(Math.max(...merits))].map(({ x, y }) => ({ x: rounded(x), y: rounded(y) }));
}
