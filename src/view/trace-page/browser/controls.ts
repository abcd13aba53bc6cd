// Runs in the page: see SCRIPT in ../page.ts.
import type { PageElement, PageWindow } from './dom.js';
import type { drawMap } from './draw.js';
import type { labelPlacer } from './labels.js';
import type { MapData, Point } from './map-data.js';
import type { createViewport } from './viewport.js';

/** Ties the buttons, the keys and the address to the map. */
export function runPage(
  window: PageWindow,
  makeViewport: typeof createViewport,
  draw: typeof drawMap,
  placer: typeof labelPlacer,
): void {
  const { document, location } = window;
  const [MIN_READABLE_LINK_PX, ZOOM, MOVE_PX] = [30, 1.4, 60];
  const [svg, choice, said] = ['#map', '#choice', '#said'].map((selector) => document.querySelector(selector));
  const data = JSON.parse(document.querySelector('#data').textContent) as MapData;
  const redraw = (): void => draw(window, svg, scene, placer);
  const viewport = makeViewport(svg, data.nodes, redraw);
  const scene = { data, view: data.views[0], step: 0, viewport };
  const inView = (selector: string): PageElement[] => [
    ...document.querySelectorAll(`.beside:not([hidden]) ${selector}`),
  ];

  function tracePoints(): Point[] {
    const { marks, arrows, steps, losses = [] } = scene.view;
    const nodes = [
      ...marks.map(({ node }) => node),
      ...[...arrows, ...losses].flatMap(({ from, to }) => [from, to]),
      ...steps.map(({ router }) => router),
    ];
    return [...new Set(nodes)].flatMap((node) => data.nodes[node] ?? []);
  }

  function fitBest(): void {
    viewport.fit(data.nodes);
    if (viewport.linkPx() < MIN_READABLE_LINK_PX) viewport.fit(tracePoints());
  }

  function goTo(wanted: number): void {
    const { steps } = scene.view;
    const step = (scene.step = Math.max(0, Math.min(steps.length, wanted)));
    const invitation = steps.length > 0 ? 'Press → to step through the queries.' : '';
    said.textContent = step > 0 ? steps[step - 1].sentence : invitation;
    // A button that was really disabled would lose the focus.
    for (const button of inView(':is(.back, .result)')) button.setAttribute('aria-disabled', String(step === 0));
    for (const button of inView('.next')) button.setAttribute('aria-disabled', String(step === steps.length));
    inView('.query').forEach((button, at) => {
      button.setAttribute('aria-current', at === step - 1 ? 'step' : 'false');
      const queries = button.parentElement.parentElement;
      if (at === Math.max(0, step - 1)) queries.scrollTop = button.offsetTop - queries.clientHeight / 2;
    });
    const asked = data.nodes[steps[step - 1]?.router];
    if (asked) viewport.reveal(asked);
    redraw();
  }

  /** The view is in the address, so that links and the browser's Back button work. */
  function showView(): void {
    choice.value = location.hash.slice(1);
    const index = (choice.selectedIndex = Math.max(0, choice.selectedIndex));
    for (const panel of document.querySelectorAll('[data-view]')) panel.hidden = panel.dataset.view !== String(index);
    scene.view = data.views[index];
    fitBest();
    goTo(0);
  }

  const onClick = (selector: string, act: (place: number) => void): void => {
    for (const root of selector.startsWith('#') ? [document] : document.querySelectorAll('.beside')) {
      [...root.querySelectorAll(selector)].forEach((button, at) => button.addEventListener('click', () => act(at)));
    }
  };
  const drawn = (change: () => void) => (): void => {
    change();
    redraw();
  };
  const [back, next, result] = [() => goTo(scene.step - 1), () => goTo(scene.step + 1), () => goTo(0)];
  const [zoomIn, zoomOut] = [ZOOM, 1 / ZOOM].map((factor) => drawn(() => viewport.zoom(factor)));
  const [fitAll, fitTrace] = [() => data.nodes, tracePoints].map((points) => drawn(() => viewport.fit(points())));
  const move = (right: number, down: number): (() => void) =>
    drawn(() => viewport.move(right * MOVE_PX, down * MOVE_PX));
  onClick('.back', back);
  onClick('.next', next);
  onClick('.result', result);
  onClick('.query', (place) => goTo(place + 1));
  onClick('#zoom-in', zoomIn);
  onClick('#zoom-out', zoomOut);
  onClick('#fit-all', fitAll);
  onClick('#fit-trace', fitTrace);

  type Keys = Partial<Record<string, () => void>>;
  const keys: Keys = { ArrowLeft: back, ArrowRight: next, Escape: result, '+': zoomIn, '=': zoomIn, '-': zoomOut };
  const shifted: Keys = { ArrowLeft: move(1, 0), ArrowRight: move(-1, 0), ArrowUp: move(0, 1), ArrowDown: move(0, -1) };
  window.addEventListener('keydown', (event) => {
    const act = (event.shiftKey && shifted[event.key]) || keys[event.key];
    if ([...document.querySelectorAll('input:focus')].length > 0) return;
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  });
  choice.addEventListener('change', () => (location.hash = choice.value));
  window.addEventListener('hashchange', () => {
    showView();
    window.scrollTo(0, 0);
  });
  showView();
  new window.ResizeObserver(() => {
    const { width, height } = svg.getBoundingClientRect();
    if (width !== viewport.width || height !== viewport.height) drawn(fitBest)();
  }).observe(svg);
}
