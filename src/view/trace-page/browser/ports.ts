// Runs in the page: see SCRIPT in ../page.ts.
import type { PageElement } from './dom.js';
import type { Box } from './labels.js';
import type { Point, Port, Step, View } from './map-data.js';

interface Canvas {
  points: Point[];
  rimOf: (node: number) => number;
  widthOf: (text: string) => number;
  /** Boxes that nothing may cover. Each label is added to them. */
  taken: Box[];
  make: (tag: string, attributes: Record<string, string | number>, text?: string) => PageElement;
}

/** Names interfaces, each on its link and near its router: all those of the router being asked, or else the paths'. */
export function drawPorts(ports: Port[], view: View, current: Step | undefined, canvas: Canvas): PageElement[] {
  const { points, rimOf, widthOf, taken, make } = canvas;
  // ARROWHEAD_PX is left clear where the link is long enough.
  const [HEIGHT_PX, ARROWHEAD_PX, MAX_NAME] = [17, 14, 14];
  const wanted = ports.filter(({ node, name }) =>
    current ? node === current.router : view.ports?.some((each) => each[0] === node && each[1] === name),
  );
  const seenOn = ({ name }: Port): string | undefined => current?.seenOn.find(([port]) => port === name)?.[1];
  const isFree = (box: Box): boolean =>
    taken.every(
      (other) =>
        2 * Math.abs(box.x - other.x) >= box.width + other.width ||
        2 * Math.abs(box.y - other.y) >= box.height + other.height,
    );

  return [...wanted.filter(seenOn), ...wanted.filter((port) => !seenOn(port))].flatMap((port) => {
    const [start, end, ways, letters] = [points[port.node], points[port.toward], seenOn(port), [...port.name]];
    const name = letters.length > MAX_NAME ? `…${letters.slice(1 - MAX_NAME).join('')}` : port.name;
    const text = ways ? `${name} ${ways}` : name;
    const size = { width: widthOf(text) + 8, height: HEIGHT_PX };
    const length = Math.hypot(end.x - start.x, end.y - start.y) || 1;
    const [dx, dy] = [(end.x - start.x) / length, (end.y - start.y) / length];
    const halfAlong = Math.min(size.width / 2 / Math.abs(dx), size.height / 2 / Math.abs(dy));
    const halfAcross = (Math.abs(dy) * size.width + Math.abs(dx) * size.height) / 2;
    // Past the middle it would be read as the neighbour's, unless only one router's are shown.
    const farthest = length * (current ? 0.62 : 0.42);
    const nearest = rimOf(port.node) + halfAlong;
    // The paths' labels lie beside their links, so as not to break the arrows.
    const sides = [0, -halfAcross - 4, halfAcross + 4].slice(current ? 0 : 1);
    const onLink = sides.flatMap((across) =>
      (current ? [ARROWHEAD_PX, 2, 2 * ARROWHEAD_PX] : [2, ARROWHEAD_PX])
        .map((gap) => [nearest + gap, across])
        .filter(([along]) => along <= farthest && (across !== 0 || along + halfAlong < length - rimOf(port.toward))),
    );
    // Where its link is too short, a yes stands off from the middle, clear of both ends.
    const offLink = (ways ? [1, -1] : []).map((side) => [length / 2, side * (halfAcross + rimOf(port.node))]);
    const box = [...onLink, ...offLink]
      .map(([along, across]) => ({
        x: start.x + dx * along - dy * across,
        y: start.y + dy * along + dx * across,
        ...size,
      }))
      .find(isFree);
    if (!box) return [];
    taken.push(box);
    const label = make('g', { class: `port ${ways ? 'yes' : ''} ${current ? 'asked' : ''}` });
    label.append(make('rect', { x: box.x - size.width / 2, y: box.y - HEIGHT_PX / 2, ...size, rx: 4 }));
    label.append(make('text', { x: box.x, y: box.y }, text));
    return label;
  });
}
