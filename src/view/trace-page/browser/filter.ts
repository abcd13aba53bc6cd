// Runs in the page: see SCRIPT in ../page.ts.
import type { PageElement, PageWindow } from './dom.js';
import type { DrawnFilter, MapData, Probe, Step } from './map-data.js';

/** Fills the panel with one of the pages that a query looked in, and buttons for the others. */
export function drawFilter(window: PageWindow, panel: PageElement, data: MapData, step: Step): void {
  // NEIGHBOURS is as in ../filters.ts. The overview's units are about a pixel each.
  const [NEIGHBOURS, OVERVIEW_WIDTH, FEW_HASHES] = [7, 420, 6];
  type Attributes = Record<string, string | number>;
  const filled = (element: PageElement, attributes: Attributes, children: (PageElement | string)[]): PageElement => {
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
    element.append(...children);
    return element;
  };
  const html = (tag: string, attributes: Attributes, ...children: (PageElement | string)[]): PageElement =>
    filled(window.document.createElement(tag), attributes, children);
  const svg = (tag: string, attributes: Attributes, ...children: (PageElement | string)[]): PageElement =>
    filled(window.document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
  const count = (number: number): string => number.toLocaleString('en-US');
  const valueOf = (around: number): number => (around >> NEIGHBOURS) & 1;
  const clearIn = ({ around }: Probe): number => around.filter((each) => valueOf(each) === 0).length;
  const stateOf = (value: number): string => (value ? 'set' : 'clear');

  /** One unit square a bit, in rows. `valueAt` gives nothing for a place that is outside the filter. */
  function cells(length: number, columns: number, valueAt: (at: number) => number | undefined): PageElement[] {
    const paths = ['', ''];
    for (let at = 0; at < length; at++) {
      const value = valueAt(at);
      if (value !== undefined) paths[value] += `M${at % columns} ${Math.floor(at / columns)}h.86v.86h-.86z`;
    }
    return paths.map((d, value) => svg('path', { class: value ? 'ones' : 'zeros', d }));
  }

  /** A position's value as a digit: in a disc if it is set, and in a hollow square if it is clear. */
  function marker(x: number, y: number, size: number, value: number): PageElement {
    const shape = svg('rect', { x: -10, y: -10, width: 20, height: 20, rx: value ? 10 : 2 });
    const transform = `translate(${x} ${y}) scale(${size / 20})`;
    return svg('g', { class: `marker ${stateOf(value)}`, transform }, shape, svg('text', {}, String(value)));
  }

  function wholeFilter({ bits }: DrawnFilter, whole: string, { positions, around }: Probe): PageElement[] {
    const bytes = window.atob(whole);
    const columns = Math.min(bits, bits <= 512 ? 32 : bits <= 2048 ? 64 : 96);
    const size = Math.max(1.3, columns / (positions.length > FEW_HASHES ? 28 : 20));
    const [width, height] = [Math.max(columns, 16) + size, Math.ceil(bits / columns) + size];
    const viewBox = `${-size / 2} ${-size / 2} ${width} ${height}`;
    const picture = svg(
      'svg',
      { class: 'whole', viewBox, 'data-columns': columns, 'aria-hidden': 'true' },
      ...cells(bits, columns, (bit) => (bytes.charCodeAt(bit >> 3) >> (bit & 7)) & 1),
      ...positions.map((bit, at) =>
        marker((bit % columns) + 0.43, Math.floor(bit / columns) + 0.43, size, valueOf(around[at])),
      ),
    );
    return [picture, html('p', { class: 'aside' }, `Every bit, ${columns} to a row. Dark is 1, and pale is 0.`)];
  }

  function overview({ bits }: DrawnFilter, { positions, around }: Probe): PageElement[] {
    const size = Math.max(9, Math.min(18, OVERVIEW_WIDTH / positions.length));
    const pins = positions.flatMap((bit, at) => {
      // Each position has a slice of the filter to itself, so its marker has room above the middle of that.
      const [x, markerX] = [bit / bits, (at + 0.5) / positions.length].map((share) => share * OVERVIEW_WIDTH);
      return [
        svg('path', { class: 'pin', d: `M${markerX} 10V20L${x} 28V42` }),
        marker(markerX, 10, size, valueOf(around[at])),
      ];
    });
    const picture = svg(
      'svg',
      { class: 'overview', viewBox: `-2 -1 ${OVERVIEW_WIDTH + 4} 44`, 'aria-hidden': 'true' },
      svg('rect', { class: 'span', y: 28, width: OVERVIEW_WIDTH, height: 14 }),
      ...pins,
    );
    const caption = `The whole filter, from bit 0 to ${count(bits - 1)}. Below, each position among its neighbours: dark is 1.`;
    return [picture, html('p', { class: 'aside' }, caption)];
  }

  function neighbourhood({ bits }: DrawnFilter, position: number, around: number): PageElement {
    // The marker takes three cells, so that it covers no neighbour.
    const [length, middle, value] = [2 * NEIGHBOURS + 3, NEIGHBOURS + 1, valueOf(around)];
    const valueAt = (cell: number): number | undefined => {
      const offset = cell - middle - Math.sign(cell - middle);
      const isDrawn = offset !== 0 && position + offset >= 0 && position + offset < bits;
      return isDrawn ? (around >> (NEIGHBOURS + offset)) & 1 : undefined;
    };
    return html(
      'li',
      { class: stateOf(value), 'data-position': position, 'data-value': value },
      html('span', {}, `${count(position)} `, html('b', {}, stateOf(value))),
      svg(
        'svg',
        { viewBox: `0 -1 ${length} 2.86`, 'aria-hidden': 'true' },
        ...cells(length, length, valueAt),
        marker(middle + 0.43, 0.43, 2.5, value),
      ),
    );
  }

  function pageOf(probe: Probe): PageElement {
    const filter = data.filters[probe.filter];
    const { bits, setBits, whole, times, chance } = filter;
    const [hashes, clear] = [probe.positions.length, clearIn(probe)];
    const [answer, reason] =
      clear > 0
        ? [
            'No, for certain.',
            `${clear} of the packet’s ${hashes} bits ${clear === 1 ? 'is' : 'are'} 0. Adding it to this page would have set them all.`,
          ]
        : [
            'Yes.',
            `${hashes === 1 ? 'The packet’s one bit is' : `All ${hashes} of the packet’s bits are`} 1. Other packets may have set ${hashes === 1 ? 'it' : 'them'}: this page’s chance of a false yes is ${chance}.`,
          ];
    const facts = [
      ['Packets', count(filter.count)],
      ['Bits m', count(bits)],
      ['Hashes k', String(hashes)],
      ['Bits set', `${Number(((100 * setBits) / bits).toPrecision(2))} %`],
    ];
    const identity = {
      'data-router': step.name,
      'data-key': data.keys[step.key],
      'data-series': filter.series,
      'data-label': filter.label,
      'data-start-us': filter.startUs,
      'data-bits': bits,
      'data-set-bits': setBits,
      'data-answer': clear > 0 ? 'no' : 'yes',
    };
    return html(
      'div',
      { class: 'page', ...identity },
      html('h3', {}, `Packets that ${filter.holds} `, html('small', {}, `${times[0]} to ${times[1]} UTC`)),
      html('dl', {}, ...facts.map(([name, value]) => html('div', {}, html('dt', {}, name), html('dd', {}, value)))),
      html('p', { class: `reading ${clear > 0 ? 'no' : 'yes'}` }, html('b', {}, answer), ` ${reason}`),
      ...(whole === undefined ? overview(filter, probe) : wholeFilter(filter, whole, probe)),
      html(
        'ol',
        { class: 'positions', 'aria-label': 'The packet’s positions' },
        ...probe.positions.map((position, at) => neighbourhood(filter, position, probe.around[at])),
      ),
    );
  }

  const { pages, note } = step.probes;
  const shown = html('div', { 'aria-live': 'polite' });
  const buttons = pages.map((probe, at) => {
    const { name, times } = data.filters[probe.filter];
    const answer = clearIn(probe) > 0 ? 'no' : 'yes';
    const hasTwin = pages.some((other) => other !== probe && data.filters[other.filter].name === name);
    const second = hasTwin ? [html('small', {}, ` ${times[0].slice(5, 10)}`)] : [];
    const button = html('button', { type: 'button', class: answer }, name, ...second, ' ', html('b', {}, answer));
    button.addEventListener('click', () => choose(at));
    return button;
  });
  function choose(place: number): void {
    buttons.forEach((button, at) => button.setAttribute('aria-pressed', String(at === place)));
    shown.replaceChildren(pageOf(pages[place]));
  }
  if (pages.length > 0) choose(0);
  panel.replaceChildren(
    html('h2', {}, `Inside ${step.name}’s Bloom filters`),
    html('p', { class: 'aside' }, note),
    html('div', { class: 'pages', role: 'group', 'aria-label': 'Pages in reach' }, ...buttons),
    shown,
  );
}
