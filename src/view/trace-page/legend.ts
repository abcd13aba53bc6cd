// The key under the map, with only what one view uses.
import type { Arrow, View } from './browser/map-data.js';
import { markup, type Content } from './markup.js';

const NODES = [
  ['origin', 'origin'],
  ['possible', 'possible origin'],
  ['chance', 'named, but chance could explain it'],
  ['candidate', 'candidate: may have sent it'],
  ['claimed', 'claimed source'],
  ['start', 'start of the trace'],
  ['gap', 'gap'],
  ['transform', 'transform'],
  ['yes', 'said yes'],
  ['no', 'said no'],
  ['no-record', 'had no record'],
];

const ARROWS: [Arrow['tone'], string][] = [
  ['sure', 'path'],
  ['open', 'path with no origin'],
  ['doubtful', 'branch that may be false'],
  ['loop', 'routing loop'],
];

export function legend({ marks, steps, arrows }: View, hasSwitches: boolean): Content {
  const used = new Set([...marks.map(({ role }) => role), ...steps.map(({ answer }) => answer)]);
  const entry = (shape: Content, text: string): Content =>
    markup`<li><svg viewBox="-9 -9 18 18" aria-hidden="true">${shape}</svg>${text}</li>`;
  const line = (className: string): Content => markup`<g class="arrow ${className}"><path d="M-9 0H9"/></g>`;
  const isWeighted = arrows.some(({ weight }) => weight !== undefined);
  const inferred = arrows.find(({ isInferred }) => isInferred);
  return markup`<ul class="legend">${[
    entry(markup`<circle class="node" r="6"/>`, 'router'),
    hasSwitches && entry(markup`<path class="node" d="M-7 0L0-7L7 0L0 7z"/>`, 'switch'),
    entry(markup`<rect class="node" x="-5" y="-5" width="10" height="10" rx="2"/>`, 'host'),
    ARROWS.filter(([name]) => arrows.some(({ tone }) => tone === name)).map(([name, text], at) =>
      entry(line(name), isWeighted && at === 0 ? `${text}, as wide as its packets` : text),
    ),
    inferred && entry(line(`${inferred.tone} inferred`), 'shortest way across a gap'),
    NODES.filter(([name]) => used.has(name)).map(([name, text]) =>
      entry(markup`<circle class="${name === 'transform' ? 'ring' : 'node'} ${name}" r="6"/>`, text),
    ),
  ]}</ul>`;
}
