// Runs in the page: see SCRIPT in ../page.ts.
import type { PageElement, PageEvent } from './dom.js';
import type { Point } from './map-data.js';

/** The part of the layout that is in the frame. Nodes and labels keep their size, so zooming in makes room for more. */
export interface Viewport {
  width: number;
  height: number;
  /** About how long a link is on the screen. */
  linkPx(): number;
  toScreen(point: Point): Point;
  /** Also takes the frame's size anew. */
  fit(points: Point[]): void;
  /** Moves only if the point is not well inside the frame. */
  reveal(point: Point): void;
  move(rightPx: number, downPx: number): void;
  zoom(factor: number, about?: Point): void;
}

export function createViewport(svg: PageElement, layout: Point[], onChange: () => void): Viewport {
  const [MAX_FIT_PX, MIN_LINK_PX, MAX_LINK_PX, MAX_STRETCH] = [170, 2, 2000, 1.7];
  let scale = { x: 1, y: 1 };
  let centre = { x: 0, y: 0 };
  /** The layout is wide, so a tall frame shows it on its side. */
  let isTall = false;
  const upright = ({ x, y }: Point): Point => (isTall ? { x: y, y: x } : { x, y });
  const boundsOf = (points: Point[]): { middle: Point; most: Point } => {
    const [xs, ys] = [points.map((point) => upright(point).x), points.map((point) => upright(point).y)];
    const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const room = { x: viewport.width - Math.min(150, viewport.width / 4), y: viewport.height - 100 };
    return {
      middle: { x: (left + right) / 2, y: (top + bottom) / 2 },
      most: { x: Math.min(MAX_FIT_PX, room.x / (right - left)), y: Math.min(MAX_FIT_PX, room.y / (bottom - top)) },
    };
  };

  const viewport: Viewport = {
    width: 0,
    height: 0,
    linkPx: () => Math.sqrt(scale.x * scale.y),
    toScreen: (point) => ({
      x: (upright(point).x - centre.x) * scale.x + viewport.width / 2,
      y: (upright(point).y - centre.y) * scale.y + viewport.height / 2,
    }),
    fit: (points) => {
      const { width, height } = svg.getBoundingClientRect();
      Object.assign(viewport, { width, height });
      isTall = height > width;
      const { middle, most } = boundsOf(points.length > 0 ? points : layout);
      centre = middle;
      scale = { x: Math.min(most.x, most.y * MAX_STRETCH), y: Math.min(most.y, most.x * MAX_STRETCH) };
    },
    reveal: (point) => {
      const { x, y } = viewport.toScreen(point);
      if (Math.min(x, y, viewport.width - x, viewport.height - y) < 30) centre = upright(point);
    },
    move: (rightPx, downPx) => {
      centre = { x: centre.x - rightPx / scale.x, y: centre.y - downPx / scale.y };
    },
    zoom: (wanted, about = { x: viewport.width / 2, y: viewport.height / 2 }) => {
      const [least, most] = [Math.min(1, MIN_LINK_PX / viewport.linkPx()), MAX_LINK_PX / viewport.linkPx()];
      const factor = Math.max(least, Math.min(most, wanted));
      scale = { x: scale.x * factor, y: scale.y * factor };
      viewport.move((about.x - viewport.width / 2) * (1 - factor), (about.y - viewport.height / 2) * (1 - factor));
    },
  };

  const pointOf = ({ clientX, clientY }: PageEvent): Point => {
    const { left, top } = svg.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };
  let held: Point | undefined;
  svg.addEventListener('pointerdown', (event) => {
    if (event.button !== 0) return;
    held = pointOf(event);
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener('pointermove', (event) => {
    if (!held) return;
    const now = pointOf(event);
    viewport.move(now.x - held.x, now.y - held.y);
    held = now;
    onChange();
  });
  for (const type of ['pointerup', 'pointercancel']) svg.addEventListener(type, () => (held = undefined));
  const onWheel = (event: PageEvent): void => {
    // A plain wheel scrolls the page. A pinch on a touchpad comes as Ctrl+wheel.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    viewport.zoom(Math.exp(-Math.max(-30, Math.min(30, event.deltaY)) / 100), pointOf(event));
    onChange();
  };
  svg.addEventListener('wheel', onWheel, { passive: false });
  return viewport;
}
