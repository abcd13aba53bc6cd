// Runs in the page: see SCRIPT in ../page.ts.
import type { PageElement, PageWindow } from './dom.js';
import type { Box, labelPlacer, Line } from './labels.js';
import type { Arrow, MapData, Point, View } from './map-data.js';
import type { drawPorts } from './ports.js';
import type { Viewport } from './viewport.js';

interface Scene {
  data: MapData;
  view: View;
  /** The query to light, from 1. At 0 the map shows the result. */
  step: number;
  /** The view is only what the queries so far have shown. */
  isHidden: boolean;
  viewport: Viewport;
}

/** Draws the whole map afresh, in screen pixels. */
export function drawMap(
  window: PageWindow,
  svg: PageElement,
  scene: Scene,
  placer: typeof labelPlacer,
  portLabels: typeof drawPorts,
): void {
  const { data, view, step, viewport } = scene;
  const { width, height } = viewport;
  const [MAX_NAME, MAX_PLAIN_LABELS, MIN_ARROW_PX, ARROW_COST] = [28, 300, 18, 4];
  // A small network has room for letters that can be read from the back of a class.
  const fontPx = view.arrows.every(({ weight }) => weight === undefined) && viewport.linkPx() >= 80 ? 14 : 12;
  const linePx = fontPx + 3;
  const make = (tag: string, attributes: Record<string, string | number>, text = ''): PageElement => {
    const element = window.document.createElementNS('http://www.w3.org/2000/svg', tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
    element.textContent = text;
    return element;
  };
  const [linkLayer, arrowLayer, nodeLayer, labelLayer] = [0, 1, 2, 3].map(() => make('g', {}));
  const pathOf = (...points: Point[]): string => `M${points.map(({ x, y }) => `${x} ${y}`).join('L')}`;

  const points = data.nodes.map((node) => viewport.toScreen(node));
  const current = step > 0 ? view.steps[step - 1] : undefined;
  // A request's trace starts afresh, so the answers about its reply are cleared.
  const leg = view.steps.filter(({ isRequest }) => !current || isRequest === current.isRequest);
  const stepInLeg = current ? leg.indexOf(current) + 1 : 0;
  const answers = new Map<number, string>();
  for (const { router, answer } of leg.slice(0, stepInLeg || undefined)) {
    if (answers.get(router) !== 'yes' && answer !== 'already-asked') answers.set(router, answer);
  }
  const onPath = new Set(view.arrows.flatMap(({ from, to }) => [from, to]));
  const marked = new Set(view.marks.flatMap(({ node, role }) => (role === 'ordinary' ? [] : node)));
  const leading = new Set([current?.router ?? -1, ...marked, ...onPath, ...answers.keys()].filter((node) => node >= 0));
  const baseRadius = Math.max(2.5, Math.min(14, viewport.linkPx() / 8));
  // From far off, nodes shrink further, or they would hide the links between them.
  const shrink = Math.min(1, viewport.linkPx() / 20);
  const radiusOf = (node: number): number =>
    marked.has(node)
      ? Math.max(4, 6 * shrink, baseRadius * 1.15)
      : shrink * (leading.has(node) ? Math.max(4, baseRadius * 1.15) : baseRadius * 0.85);

  const lines: Line[] = data.links.map(([from, to]) => ({ from: points[from], to: points[to], cost: 1 }));
  linkLayer.append(make('path', { class: 'link', d: lines.map(({ from, to }) => pathOf(from, to)).join('') }));

  /** From rim to rim, `aside` pixels to the right of the link. Returns its middle. */
  function drawArrow(
    from: number,
    to: number,
    thickness: number,
    aside: number,
    className: string,
    isDotted = false,
  ): Point {
    const [start, end] = [points[from], points[to]];
    const length = Math.hypot(end.x - start.x, end.y - start.y) || 1;
    const [dx, dy] = [(end.x - start.x) / length, (end.y - start.y) / length];
    const at = (along: number, across = 0): Point => ({
      x: start.x + dx * along - dy * (aside + across),
      y: start.y + dy * along + dx * (aside + across),
    });
    const tip = Math.max(radiusOf(from), length - radiusOf(to) - 2 * shrink);
    const headPx = Math.min(5 + 1.8 * thickness, (tip - radiusOf(from)) * 0.6);
    const wing = Math.max(headPx * 0.48, thickness * 0.7);
    const arrow = make('g', { class: `arrow ${className}` });
    const hasHead = length >= MIN_ARROW_PX;
    const shaft = hasHead ? pathOf(at(radiusOf(from)), at(tip - headPx + 0.5)) : pathOf(at(0), at(length));
    const dots = isDotted && { 'stroke-dasharray': `0 ${1.3 * thickness + 2}` };
    arrow.append(make('path', { d: shaft, 'stroke-width': thickness, ...dots }));
    const head = pathOf(at(tip), at(tip - headPx, wing), at(tip - headPx, -wing));
    if (hasHead) arrow.append(make('path', { class: 'head', d: head }));
    arrowLayer.append(arrow);
    for (const edge of [-thickness, thickness])
      lines.push({ from: at(0, edge / 2), to: at(length, edge / 2), cost: ARROW_COST });
    return at((length - headPx) / 2);
  }

  // While stepping, a hop stays faint until the routers at its ends have been asked.
  const isPending = (node: number): boolean => !answers.has(node) && leg.some(({ router }) => router === node);
  // With requests, a link may carry four arrows.
  const widestPx = Math.min(11, 4 + baseRadius) * (view.arrows.some(({ isRequest }) => isRequest) ? 0.45 : 1);
  const thicknessOf = ({ weight, isRequest }: Arrow): number =>
    (isRequest ? 1.2 : 0) + (weight === undefined ? Math.min(4, 2 + baseRadius / 5) : 1.3 + weight * widestPx);
  const lanes = new Map<string, Arrow[]>();
  for (const arrow of view.arrows) {
    lanes.set(`${arrow.from} ${arrow.to}`, [...(lanes.get(`${arrow.from} ${arrow.to}`) ?? []), arrow]);
  }
  const counts = view.arrows.map((arrow) => {
    const { from, to, ends, tone, text, isInferred, isRequest } = arrow;
    const thickness = thicknessOf(arrow);
    const [inner, outer] = lanes.get(`${from} ${to}`) as [Arrow, Arrow?];
    const aside =
      (outer || lanes.has(`${to} ${from}`) ? thickness / 2 + 1.5 : 0) + (arrow === outer ? thicknessOf(inner) + 3 : 0);
    const isFaint =
      current?.isRequest === isRequest
        ? ends.some(isPending) || (!!isInferred && step > 0 && stepInLeg < leg.length)
        : !!current && !!isRequest;
    const className = `${tone} ${isRequest ? 'request' : ''} ${isInferred ? 'inferred' : ''} ${isFaint ? 'faint' : ''}`;
    return { middle: drawArrow(from, to, thickness, aside, className, isRequest), text, thickness, tone };
  });
  const isLinked = (ends: number[]): boolean => data.links.some((link) => link.every((node) => ends.includes(node)));
  for (const asked of scene.isHidden ? leg : current ? [current] : []) {
    asked.way.slice(1).forEach((to, at) => {
      const [from, className] = [asked.way[at], asked === current ? 'asking' : 'asking earlier'];
      if (from !== to && isLinked([from, to])) drawArrow(from, to, 2, 14, className);
    });
  }

  const taken: Box[] = [];
  const cross = ({ x, y }: Point, r: number, className: string): PageElement =>
    make('path', { class: className, d: `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}` });
  const losses = (view.losses ?? []).map(({ from, to, text }) => {
    const middle = { x: (points[from].x + points[to].x) / 2, y: (points[from].y + points[to].y) / 2 };
    const loss = make('g', { class: `loss ${[from, to].some(isPending) ? 'faint' : ''}` });
    if (!lanes.has(`${from} ${to}`)) loss.append(make('path', { class: 'stub', d: pathOf(points[from], middle) }));
    loss.append(cross(middle, 7, 'halo'), cross(middle, 7, 'cross'));
    arrowLayer.append(loss);
    taken.push({ ...middle, width: 18, height: 18 });
    return { middle, text };
  });
  // From far off they would hide the network.
  for (const { from, to, along, text, files } of viewport.linkPx() >= 45 ? (view.taps ?? []) : []) {
    const [start, end] = [points[from], points[to]];
    // One that is at a node, and on none of its links, sits on its shoulder.
    const asidePx = from === to ? radiusOf(from) + 7 : 0;
    const [x, y] = [start.x + along * (end.x - start.x) + asidePx, start.y + along * (end.y - start.y) - asidePx];
    const box = { width: 10 + 7 * text.length, height: 16 };
    const tap = make('g', { class: 'tap' });
    tap.append(make('rect', { x: x - box.width / 2, y: y - box.height / 2, ...box, rx: 8 }));
    tap.append(make('text', { x, y }, text), make('title', {}, files));
    labelLayer.append(tap);
    taken.push({ x, y, ...box });
  }
  const isInFrame = ({ x, y }: Point): boolean => x >= 0 && y >= 0 && x <= width && y <= height;
  const rimOf = (node: number): number =>
    radiusOf(node) + (node === current?.router ? 8 : marked.has(node) ? 4 : leading.has(node) ? 2 : 1);
  const plain = [...points.keys()].filter((node) => !leading.has(node) && isInFrame(points[node]));
  const isFlood = view.arrows.some(({ weight }) => weight !== undefined);
  for (const node of [...plain, ...[...leading].reverse()]) {
    const [{ x, y }, radius] = [points[node], radiusOf(node)];
    const roles = view.marks.filter((mark) => mark.node === node).map(({ role }) => role);
    const { kind } = data.nodes[node];
    const outline = (className: string, r: number): PageElement =>
      kind === 'host'
        ? make('rect', { class: className, x: x - r, y: y - r, width: 2 * r, height: 2 * r, rx: r / 3 })
        : kind === 'switch'
          ? make('path', { class: className, d: `M${x - r} ${y}l${r} ${-r}l${r} ${r}l${-r} ${r}z` })
          : make('circle', { class: className, cx: x, cy: y, r });
    const shape = outline(
      `node ${onPath.has(node) ? 'passed' : ''} ${answers.get(node) ?? ''} ${roles.join(' ')}`,
      radius,
    );
    shape.append(make('title', {}, data.nodes[node].name));
    if (node === current?.router) nodeLayer.append(outline('lit', radius + 7));
    if (roles.includes('transform')) nodeLayer.append(outline('ring transform', radius + 3.5));
    if (roles.includes('reflector')) nodeLayer.append(outline('ring reflector', radius + 3.5));
    if (shrink > 0.6 || marked.has(node) || !onPath.has(node)) nodeLayer.append(shape);
    if (roles.includes('dropped') && node !== current?.router) nodeLayer.append(cross({ x, y }, radius * 0.4, 'stop'));
    else if (answers.has(node) && radius >= 4) {
      const isDark = roles.some((role) => ['origin', 'forger', 'start', 'dropped', 'delivered'].includes(role));
      const transform = `translate(${x} ${y}) scale(${radius / 8})`;
      const d = data.signs[answers.get(node) ?? ''];
      nodeLayer.append(make('path', { class: `sign ${isDark ? 'inverse' : ''}`, d, transform }));
    }
    if (leading.has(node)) taken.push({ x, y, width: 2 * rimOf(node) - 2, height: 2 * rimOf(node) - 2 });
  }

  for (const { x, y } of plain.map((node) => points[node])) {
    lines.push({ from: { x: x - baseRadius, y }, to: { x: x + baseRadius, y }, cost: 3 });
  }
  const place = placer(viewport, taken, lines);
  const ruler = window.document.createElement('canvas').getContext('2d');
  const { fontFamily } = window.getComputedStyle(svg);
  type Row = { text: string; role: string };
  function drawLabel(anchor: Point, rows: Row[], gaps: number[], className: string): boolean {
    const isMinor = className === 'plain' || className === 'count';
    const sizePx = isMinor ? fontPx - 1 : fontPx;
    ruler.font = `${isMinor ? 400 : 600} ${sizePx}px ${fontFamily}`;
    const widthPx = Math.max(...rows.map(({ text }) => ruler.measureText(text).width)) + 6;
    // A count that lay on an arrow might be read as that arrow's.
    const maxCost = className === 'count' ? ARROW_COST : undefined;
    const box = isInFrame(anchor) && place(anchor, widthPx, rows.length * linePx, gaps, maxCost);
    if (!box) return false;
    const near = {
      x: Math.max(box.x - box.width / 2, Math.min(box.x + box.width / 2, anchor.x)),
      y: Math.max(box.y - box.height / 2, Math.min(box.y + box.height / 2, anchor.y)),
    };
    if (Math.hypot(near.x - anchor.x, near.y - anchor.y) > gaps[0] + 2) {
      linkLayer.append(make('path', { class: 'leader', d: pathOf(anchor, near) }));
    }
    const label = make('g', { class: `label ${className}`, 'font-size': sizePx });
    rows.forEach(({ text, role }, row) => {
      label.append(make('text', { class: role, x: box.x, y: box.y + (row - (rows.length - 1) / 2) * linePx }, text));
    });
    labelLayer.append(label);
    return true;
  }
  const nameOf = (node: number): Row => {
    const letters = [...data.nodes[node].name];
    return {
      text: letters.length > MAX_NAME ? `${letters.slice(0, MAX_NAME - 1).join('')}…` : letters.join(''),
      role: '',
    };
  };

  // Whatever matters most takes its place first, and what finds no room waits until the reader zooms in.
  const isMain = (node: number): boolean => marked.has(node) || node === current?.router;
  const labelLeading = (node: number): void => {
    const marks = view.marks.filter((mark) => mark.node === node);
    // In a crowd, senders and the start are only their names, and the legend tells them apart.
    const isCrowded = isFlood && viewport.linkPx() < 70;
    const rows: Row[] = [
      nameOf(node),
      ...marks
        .filter(({ role }) => role !== 'ordinary')
        .filter(({ role }) => !isCrowded || !['origin', 'chance', 'candidate', 'start'].includes(role)),
    ];
    if (isCrowded && marks.some(({ role }) => role === 'origin')) rows[0].role = 'origin';
    if (node === current?.router)
      rows.push({ text: `query ${current.number}: ${current.answer.replace('-', ' ')}`, role: 'asked' });
    const reach = rows.length > 1 ? 4 : isMain(node) || !isFlood ? 2 : 1;
    const gaps = [0, 14, 30, 50].slice(0, reach).map((gap) => rimOf(node) + gap);
    const className = isFlood && !isMain(node) ? 'plain' : '';
    if (!drawLabel(points[node], rows, gaps, className)) drawLabel(points[node], rows.slice(0, 1), gaps, className);
  };

  const labelPorts = (): void => {
    ruler.font = `600 12px ${fontFamily}`;
    const widthOf = (text: string): number => ruler.measureText(text).width;
    labelLayer.append(...portLabels(data.ports, view, current, { points, rimOf, widthOf, taken, make }));
  };

  if (current) labelPorts();
  for (const { middle, text } of losses) drawLabel(middle, [{ text, role: 'lost' }], [12, 26, 42], '');
  [...leading].filter(isMain).forEach(labelLeading);
  [...leading].filter((node) => !isMain(node)).forEach(labelLeading);
  for (const { middle, text, thickness, tone } of viewport.linkPx() >= 45 ? counts : []) {
    if (text) drawLabel(middle, [{ text, role: tone }], [thickness / 2 + 2], 'count');
  }
  for (const node of plain) taken.push({ ...points[node], width: 2 * radiusOf(node), height: 2 * radiusOf(node) });
  for (const node of viewport.linkPx() >= 40 ? plain.slice(0, MAX_PLAIN_LABELS) : []) {
    drawLabel(points[node], [nameOf(node)], [rimOf(node) + 1], 'plain');
  }

  if (!current) labelPorts();

  // With a view box, the picture scales to the paper when it is printed.
  svg.setAttribute('viewBox', `0 0 ${width} ${height}`);
  svg.replaceChildren(linkLayer, arrowLayer, nodeLayer, labelLayer);
}
