// A network as an SVG for a handout, in black and white so that it prints.
import { escapeHtml } from '../io/html.js';
import type { Topology } from '../topology/model.js';
import { NetworkMap } from '../topology/network-map.js';
import type { NodeKind, Point } from '../view/trace-page/browser/map-data.js';
import { type DrawnNetwork, drawnNetwork } from '../view/trace-page/drawn-network.js';
import { layOut } from '../view/trace-page/layout.js';
import { Wiring } from '../view/trace-page/wiring.js';

export const PICTURE_FILE = 'network.svg';

/** An ordinary link: long enough to show between two names of six letters, and to write on. */
const LINK_PX = 95;
const FONT_PX = 14;
/** The letters of a monospace font are 0.6 of its size wide, so a box can be fitted without measuring. */
const LETTER_PX = 0.6 * FONT_PX;
const BOX_HEIGHT_PX = 22;
const PADDING_PX = 6;
/** How far a link's middle may be moved aside, in the order tried. One that ran under a node would seem to end there. */
const BENDS_PX = [0, 20, -20, 35, -35, 50, -50, 70, -70];
/** Points on a link that are tested: on a long one, still less than a box apart. */
const LINK_SAMPLES = 48;

const SHAPES: Record<NodeKind, string> = {
  router: 'rx="11" fill="#ddd" stroke-width="2"',
  switch: 'fill="#fff" stroke-dasharray="4 2"',
  host: 'fill="#fff"',
};
const LEGEND: Record<NodeKind, string> = {
  router: 'routers are grey and rounded',
  switch: 'switches are dashed boxes',
  host: 'hosts are white boxes',
};

export interface Picture {
  svg: string;
  /** What the shapes mean, and what is left out. */
  caption: string;
}

interface Box extends Point {
  name: string;
  kind: NodeKind;
  width: number;
}

/** The layout follows the order of its input, and a lab may well have added its attacker last. */
function inNameOrder({ nodes, links, caption }: DrawnNetwork): DrawnNetwork {
  const sorted = nodes.toSorted((first, second) => (first.name < second.name ? -1 : 1));
  const places = nodes.map((node) => sorted.indexOf(node));
  const moved = links.map(([near, far]): [number, number] => [
    Math.min(places[near], places[far]),
    Math.max(places[near], places[far]),
  ]);
  return { nodes: sorted, links: moved.sort((first, second) => first[0] - second[0] || first[1] - second[1]), caption };
}

/** The layout knows nodes as points, so long names may need more room than it leaves. */
function pixelsPerLink(points: readonly Point[], widths: readonly number[]): number {
  let most = LINK_PX;
  points.forEach((point, at) => {
    points.slice(0, at).forEach(({ x, y }, other) => {
      const sideBySide = ((widths[at] + widths[other]) / 2 + PADDING_PX) / Math.abs(point.x - x);
      const stacked = (BOX_HEIGHT_PX + PADDING_PX) / Math.abs(point.y - y);
      const needed = Math.min(sideBySide, stacked);
      if (Number.isFinite(needed)) most = Math.max(most, needed);
    });
  });
  return most;
}

function along(from: Point, control: Point, to: Point, share: number): Point {
  const on = (axis: keyof Point): number =>
    (1 - share) ** 2 * from[axis] + 2 * share * (1 - share) * control[axis] + share ** 2 * to[axis];
  return { x: on('x'), y: on('y') };
}

const isWithin = (marginPx: number, { x, y }: Point, box: Box): boolean =>
  Math.abs(x - box.x) < box.width / 2 + marginPx && Math.abs(y - box.y) < BOX_HEIGHT_PX / 2 + marginPx;

/** The control point of a quadratic curve between two boxes that keeps clear of the others, as far as one can. */
function controlPoint(from: Box, to: Box, boxes: readonly Box[]): Point {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.hypot(dx, dy) || 1;
  // The curve goes half as far aside as its control point.
  const choices = BENDS_PX.map((bend) => ({
    x: Math.round(from.x + dx / 2 - (2 * bend * dy) / length),
    y: Math.round(from.y + dy / 2 + (2 * bend * dx) / length),
  }));
  const others = boxes.filter((box) => box !== from && box !== to);
  const crossings = choices.map((control) => {
    const samples = Array.from({ length: LINK_SAMPLES }, (_, at) => along(from, control, to, at / LINK_SAMPLES));
    const touched = (marginPx: number): number =>
      others.filter((box) => samples.some((point) => isWithin(marginPx, point, box))).length;
    // Running under one box is worse than passing close to all.
    return touched(1) * boxes.length + touched(PADDING_PX);
  });
  return choices[crossings.indexOf(Math.min(...crossings))];
}

function svgOf(boxes: readonly Box[], links: DrawnNetwork['links']): string {
  const curves = links.map(([near, far]) => [boxes[near], controlPoint(boxes[near], boxes[far], boxes), boxes[far]]);
  const middles = curves.map(([from, control, to]) => along(from, control, to, 0.5));
  const extent = (edges: number[]): [number, number] => {
    const start = Math.min(...edges) - PADDING_PX;
    return [start, Math.max(...edges) + PADDING_PX - start];
  };
  const [left, width] = extent([
    ...boxes.flatMap((box) => [box.x - box.width / 2, box.x + box.width / 2]),
    ...middles.map(({ x }) => x),
  ]);
  const [top, height] = extent([
    ...boxes.flatMap(({ y }) => [y - BOX_HEIGHT_PX / 2, y + BOX_HEIGHT_PX / 2]),
    ...middles.map(({ y }) => y),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox="${left} ${top} ${width} ${height}" width="${width}" height="${height}">`,
    '<title>The network</title>',
    `<rect x="${left}" y="${top}" width="${width}" height="${height}" fill="#fff"/>`,
    '<g stroke="#111" fill="none">',
    ...curves.map(
      ([from, control, to]) => `<path d="M${from.x} ${from.y}Q${control.x} ${control.y} ${to.x} ${to.y}"/>`,
    ),
    ...boxes.map(
      ({ x, y, width, kind }) =>
        `<rect x="${x - width / 2}" y="${y - BOX_HEIGHT_PX / 2}" width="${width}" height="${BOX_HEIGHT_PX}" ${SHAPES[kind]}/>`,
    ),
    '</g>',
    `<g font-family="Menlo, Consolas, monospace" font-size="${FONT_PX}" text-anchor="middle" fill="#111">`,
    ...boxes.map(({ x, y, name }) => `<text x="${x}" y="${y}" dy="0.33em">${escapeHtml(name)}</text>`),
    '</g>',
    '</svg>\n',
  ].join('\n');
}

/** It shows names, kinds and links, and nothing else in the topology has any effect on it. */
export async function networkPicture(topology: Topology): Promise<Picture> {
  const wiring = new Wiring(new NetworkMap(topology));
  const network = inNameOrder(drawnNetwork(wiring, { paths: [], candidates: [] }, []));
  const { nodes, links } = network;
  const points = await layOut(network, undefined);
  const widths = nodes.map(({ name }) => Math.ceil(name.length * LETTER_PX) + 2 * PADDING_PX);
  const scale = pixelsPerLink(points, widths);
  const boxes = nodes.map((node, at) => ({
    ...node,
    x: Math.round(points[at].x * scale),
    y: Math.round(points[at].y * scale),
    width: widths[at],
  }));
  const legend = Object.entries(LEGEND).flatMap(([kind, text]) =>
    nodes.some((node) => node.kind === kind) ? text : [],
  );
  const part =
    nodes.length < topology.nodes.length ? ` Only ${nodes.length} of its ${topology.nodes.length} nodes fit.` : '';
  return { svg: svgOf(boxes, links), caption: `In this picture, ${legend.join('; ')}.${part}` };
}
