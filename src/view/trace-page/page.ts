// The trace page: one file that needs nothing else.
import { createHash } from 'node:crypto';
import { scriptJson } from '../../io/html.js';
import { printable } from '../../io/terminal.js';
import type { TraceResult } from '../../trace/explain/result.js';
import { packetsIn } from '../standings.js';
import { runPage } from './browser/controls.js';
import { drawMap } from './browser/draw.js';
import { drawFilter } from './browser/filter.js';
import { labelPlacer } from './browser/labels.js';
import type { MapData, StepData, View } from './browser/map-data.js';
import { drawPorts } from './browser/ports.js';
import { createViewport } from './browser/viewport.js';
import { drawnNetwork, type DrawnNetwork } from './drawn-network.js';
import type { ShownFilters } from './filters.js';
import { layOut } from './layout.js';
import { HIDDEN_LEGEND, legend, SIGNS } from './legend.js';
import { card, grid, list, markup, type Content } from './markup.js';
import { packetPanels, type Panels } from './packet-panels.js';
import type { Sample } from './samples.js';
import { DISCLOSURE, STEPPER } from './stepper.js';
import { stepDataOf, stepsOf } from './steps.js';
import { STYLE } from './style.js';
import { totalPanels } from './total-panels.js';
import { packetView, totalView } from './views.js';
import type { Wiring } from './wiring.js';

/** A file that a page was made from. A pipe, or a member of a zip file, has no hash. */
export interface HashedInput {
  role: string;
  name: string;
  sha256?: string;
}

/** What a served page has above the trace. Its form may be sent. */
export interface Lead {
  content: Content;
  style: string;
}

interface PageContent {
  lead?: Lead;
  inputs: readonly HashedInput[];
  networkName: string;
  wiring: Wiring;
  digestBytes: number;
  result: TraceResult;
  samples: readonly Sample[];
  shown: ShownFilters;
}

/** Each of these functions uses nothing but its arguments, so its text can be the page's script. */
const SCRIPT = `(${String(runPage)})(window, ${[createViewport, drawMap, labelPlacer, drawPorts, drawFilter].map(String).join(', ')});`;

/** Lets the page run its own script and style, and load nothing. */
function securityPolicy(style: string, isServed: boolean): string {
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  return `default-src 'none'; script-src ${hash(SCRIPT)}; style-src ${hash(style)}; base-uri 'none'; form-action '${isServed ? 'self' : 'none'}'`;
}

type PageView = Panels & { id: string; view: View };

interface Frame {
  networkName: string;
  network: DrawnNetwork;
  /** The two nodes that are to lie left and right. */
  flow?: [number, number];
  warnings: readonly string[];
  views: PageView[];
  stepData?: StepData;
  /** Under every view. */
  footer?: Content;
  lead?: Lead;
}

/** The map and the panels around it, for one view or several. */
export async function pageOf({
  networkName,
  network,
  flow,
  warnings,
  views,
  stepData,
  footer,
  lead,
}: Frame): Promise<string> {
  const style = STYLE + (lead?.style ?? '');
  const hasSwitches = network.nodes.some(({ kind }) => kind === 'switch');
  const points = await layOut(network, flow);
  const data: MapData = {
    nodes: network.nodes.map(({ name, kind }, at) => ({
      ...points[at],
      name: printable(name),
      kind,
    })),
    links: network.links,
    signs: SIGNS,
    ...(stepData ?? { ports: [], filters: [], keys: [] }),
    views: views.map(({ view }) => view),
  };
  const slot = (className: string, contentOf: (view: (typeof views)[number]) => Content): Content =>
    views.map(
      (view, at) =>
        markup`<div class="${className}" data-view="${at}"${at > 0 && ' hidden'}>${contentOf(view)}</div>\n`,
    );
  const options = views.map(({ id, title }) => markup`<option value="${id}">${title}</option>`);

  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${{ html: securityPolicy(style, !!lead) }}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${views[0].title} · bloomtrace</title>
<style>${{ html: style }}</style>
</head>
<body>
<header><p><b>bloomtrace</b> in the network ${networkName}</p>
<label${views.length === 1 && ' hidden'}>Show <select id="choice">${options}</select></label></header>
<main>${lead?.content}
<div class="notes">${list(warnings.map((warning) => markup`<b class="gap">Warning:</b> ${warning}.`))}</div>
${slot('above', ({ above }) => above)}${STEPPER}<div class="stage">
<figure class="card">
<div class="tools">
<button type="button" id="zoom-in" aria-label="Zoom in">+</button>
<button type="button" id="zoom-out" aria-label="Zoom out">−</button>
<button type="button" id="fit-trace"${views[0].id === 'network' && ' hidden'}>Fit trace</button>
<button type="button" id="fit-all">Fit all</button></div>
<noscript><p>The map and the stepping need JavaScript.</p></noscript>
<svg id="map" tabindex="0" role="img" aria-describedby="help" aria-label="The network, with the paths that the tables list"></svg>
<figcaption>${slot('', ({ view }) => legend(view, hasSwitches))}${HIDDEN_LEGEND}<p class="aside">${network.caption}
<span id="help">Drag or Shift+arrows to move; Ctrl+wheel, + or − to zoom.</span></p></figcaption>
</figure>
${slot('beside', ({ beside }) => beside)}<section id="filter" class="card" hidden></section></div>
${slot('below', ({ below }) => below)}</main>
<footer>${footer}</footer>
<script type="application/json" id="data">${{ html: scriptJson(data) }}</script>
<script>${{ html: SCRIPT }}</script>
</body>
</html>
`.html;
}

export function renderPage({
  networkName,
  wiring,
  digestBytes,
  result,
  samples,
  shown,
  inputs,
  lead,
}: PageContent): Promise<string> {
  const { paths = [], candidates = [] } = result.replies?.requests ?? {};
  const traced = { paths: [...result.paths, ...paths], candidates: [...result.candidates, ...candidates] };
  const network = drawnNetwork(wiring, traced, samples);
  const places = new Map(network.nodes.map(({ name }, place) => [name, place]));
  const placeOf = (name: string): number => places.get(name) ?? -1;
  const drawn = { placeOf, wayOf: (from: string, to: string): number[] => wiring.wayOf(from, to).map(placeOf) };
  const busiest = (result.paths.at(0)?.path ?? []).map(placeOf).filter((place) => place >= 0);

  const stepData = stepDataOf(samples, wiring, drawn, shown);
  const views = samples.map((sample): PageView => ({
    ...packetPanels(sample, digestBytes),
    id: `frame-${sample.trace.packet}`,
    view: packetView(sample.trace, drawn, stepsOf(sample, drawn, shown, stepData.keys)),
  }));
  if (packetsIn(result) !== 1) {
    views.unshift({ ...totalPanels(result, samples), id: 'all', view: totalView(result, samples, drawn) });
  }
  const flow: Frame['flow'] = busiest.length > 1 ? [busiest[0], busiest[busiest.length - 1]] : undefined;
  const footer = card(
    'Made from',
    grid(['What', 'File', 'SHA-256'], inputs, ({ role, name, sha256 }) => [
      role,
      markup`<span class="wrapped">${name}</span>`,
      sha256 ? markup`<code class="wrapped">${sha256}</code>` : 'not a file of its own',
    ]),
  );
  return pageOf({
    networkName,
    network,
    flow,
    warnings: result.warnings,
    views,
    stepData,
    footer: [footer, shown.filters.length > 0 && DISCLOSURE],
    lead,
  });
}
