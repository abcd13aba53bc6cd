// Runs in the page: see SCRIPT in ../page.ts.
import type { PageElement, PageWindow } from './dom.js';
import type { drawMap } from './draw.js';
import type { drawFilter } from './filter.js';
import type { labelPlacer } from './labels.js';
import type { MapData, Point, View } from './map-data.js';
import type { drawPorts } from './ports.js';
import type { createViewport } from './viewport.js';

/** Ties the buttons, the keys and the address to the map. */
export function runPage(
  window: PageWindow,
  makeViewport: typeof createViewport,
  draw: typeof drawMap,
  placer: typeof labelPlacer,
  portLabels: typeof drawPorts,
  showFilter: typeof drawFilter,
): void {
  const { document, location } = window;
  const [MIN_READABLE_LINK_PX, ZOOM, MOVE_PX] = [30, 1.4, 60];
  /** Ends the address of a view whose answer is hidden. Alone, it stands for the first packet. */
  const HIDDEN = 'steps';
  const [svg, choice, said, filter, stepper] = ['#map', '#choice', '#said', '#filter', '.stepper'].map((selector) =>
    document.querySelector(selector),
  );
  const [hideButton, backButton, nextButton, resultButton] = ['#hide', '#back', '#next', '#result'].map((selector) =>
    document.querySelector(selector),
  );
  const { title } = document;
  const data = JSON.parse(document.querySelector('#data').textContent) as MapData;
  const redraw = (): void => draw(window, svg, scene, placer, portLabels);
  const viewport = makeViewport(svg, data.nodes, redraw);
  const scene = { data, view: data.views[0], step: 0, isHidden: false, viewport };
  let view = data.views[0];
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

  /** What can be known after some of the queries. */
  const soFar = (step: number): View => ({
    marks: view.marks.filter(({ role }) => role === 'start'),
    arrows: [],
    steps: view.steps.slice(0, step),
  });

  function sentenceAt(step: number): string {
    if (step === 0 && scene.isHidden) return 'Which router would you ask first? Decide, and then press Next.';
    if (step === 0)
      return 'Press Next or → to step through the queries and their filters. For a class, hide the answer first.';
    const { number, of, sentence } = view.steps[step - 1];
    if (!scene.isHidden) return `Query ${number} of ${of.toLocaleString('en-US')}${sentence}`;
    // How many queries there are to come would tell how far off the answer is.
    const end =
      step === view.steps.length && number === of
        ? ' That was the last query. What do you conclude? Next shows the result.'
        : '';
    return `Query ${number}${sentence}${end}`;
  }

  const hasResized = (): boolean => {
    const { width, height } = svg.getBoundingClientRect();
    return width !== viewport.width || height !== viewport.height;
  };

  function goTo(wanted: number): void {
    const { steps } = view;
    const step = (scene.step = Math.max(0, Math.min(steps.length, wanted)));
    const { isHidden } = scene;
    scene.view = isHidden ? soFar(step) : view;
    said.textContent = sentenceAt(step);
    // On a phone the buttons are always in view, and the map that they drive may not be.
    if (step > 0 && filter.hidden && window.getComputedStyle(stepper).position === 'fixed')
      svg.scrollIntoView({ block: 'nearest' });
    filter.hidden = step === 0;
    if (step > 0) showFilter(window, filter, data, steps[step - 1]);
    // A button that was really disabled would lose the focus.
    backButton.setAttribute('aria-disabled', String(step === 0));
    resultButton.setAttribute('aria-disabled', String(step === 0 && !isHidden));
    nextButton.setAttribute('aria-disabled', String(step === steps.length && !isHidden));
    const buttons = inView('.query');
    buttons.forEach((button, at) => {
      button.setAttribute('aria-current', at === step - 1 ? 'step' : 'false');
      button.parentElement.hidden = isHidden && at >= step;
    });
    const button = buttons.at(Math.max(0, step - 1));
    const queries = button?.parentElement.parentElement;
    if (button && queries) queries.scrollTop = button.offsetTop - queries.clientHeight / 3;
    if (hasResized()) fitBest();
    const asked = data.nodes[steps[step - 1]?.router];
    if (asked) viewport.reveal(asked);
    redraw();
  }

  /** The view is in the address, so that links and the browser's Back button work. */
  function showView(): void {
    const wanted = location.hash.slice(1);
    const isHidden = wanted === HIDDEN || wanted.endsWith(`-${HIDDEN}`);
    choice.value = isHidden ? wanted.slice(0, -HIDDEN.length - 1) : wanted;
    if (wanted === HIDDEN) choice.selectedIndex = data.views.findIndex(({ steps }) => steps.length > 0);
    const index = (choice.selectedIndex = Math.max(0, choice.selectedIndex));
    for (const panel of document.querySelectorAll('[data-view]')) panel.hidden = panel.dataset.view !== String(index);
    view = data.views[index];
    scene.isHidden = isHidden && view.steps.length > 0;
    scene.view = scene.isHidden ? soFar(0) : view;
    document.body.dataset.answer = scene.isHidden ? 'hidden' : 'shown';
    document.title = scene.isHidden ? 'Step through a trace · bloomtrace' : title;
    stepper.hidden = view.steps.length === 0;
    hideButton.hidden = scene.isHidden;
    filter.hidden = true;
    fitBest();
    goTo(0);
  }

  let shownHash = location.hash;
  /** At once, since a key may be pressed before the browser tells of the change. */
  function setHidden(isHidden: boolean): void {
    location.hash = isHidden ? `${choice.value}-${HIDDEN}` : choice.value;
    shownHash = location.hash;
    showView();
    if (isHidden) nextButton.focus({ preventScroll: true });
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
  const back = (): void => goTo(scene.step - 1);
  const result = (): void => (scene.isHidden ? setHidden(false) : goTo(0));
  const next = (): void => (scene.isHidden && scene.step === view.steps.length ? result() : goTo(scene.step + 1));
  const [zoomIn, zoomOut] = [ZOOM, 1 / ZOOM].map((factor) => drawn(() => viewport.zoom(factor)));
  const [fitAll, fitTrace] = [() => data.nodes, tracePoints].map((points) => drawn(() => viewport.fit(points())));
  const move = (right: number, down: number): (() => void) =>
    drawn(() => viewport.move(right * MOVE_PX, down * MOVE_PX));
  onClick('#hide', () => setHidden(true));
  onClick('#back', back);
  onClick('#next', next);
  onClick('#result', result);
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
    if (location.hash === shownHash) return;
    shownHash = location.hash;
    showView();
    window.scrollTo(0, 0);
  });
  showView();
  new window.ResizeObserver(() => {
    if (hasResized()) drawn(fitBest)();
  }).observe(svg);
}
