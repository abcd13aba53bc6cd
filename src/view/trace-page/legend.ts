// The key under the map, with only what one view uses.
import type { Arrow, View } from './browser/map-data.js';
import { markup, type Content } from './markup.js';

const NODES = [
  ['origin', 'origin'],
  ['ordinary', 'ordinary sender'],
  ['forger', 'forger: asked with your address'],
  ['reflector', 'reflector: only answered'],
  ['server', 'answered honest requests'],
  ['client', 'really asked'],
  ['asker', 'asked, perhaps with your address'],
  ['delivered', 'delivered'],
  ['dropped', 'dropped'],
  ['unknown', 'fate unknown'],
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

/** A tick, a cross and a dash, so that an answer is not told by its colour alone. */
export const SIGNS: Record<string, string> = {
  yes: 'M-3.6 0.2l2.5 2.7l4.7 -5.6',
  no: 'M-2.8 -2.8l5.6 5.6m0 -5.6l-5.6 5.6',
  'no-record': 'M-3 0h6',
};

const ARROWS: [Arrow['tone'], string][] = [
  ['sure', 'path'],
  ['forward', 'path'],
  ['reply', 'reply'],
  ['ordinary', 'ordinary traffic'],
  ['open', 'path with no origin'],
  ['doubtful', 'branch that may be false'],
  ['loop', 'routing loop'],
];

const REQUEST_ARROWS: typeof ARROWS = [
  ['sure', 'path that a forged request took'],
  ['honest', 'honest request'],
  ['open', 'request that may be forged'],
  ['doubtful', 'request’s branch that may be false'],
  ['loop', 'request’s routing loop'],
];

function nodeShape(name: string): Content {
  if (name === 'transform') return markup`<circle class="ring transform" r="6"/>`;
  if (name === 'reflector')
    return markup`<circle class="node reflector" r="4"/><circle class="ring reflector" r="7.5"/>`;
  if (name in SIGNS) return markup`<circle class="node ${name}" r="7.5"/><path class="sign" d="${SIGNS[name]}"/>`;
  const stop = name === 'dropped' && markup`<path class="stop" d="M-2.5 -2.5l5 5m0 -5l-5 5"/>`;
  return markup`<circle class="node ${name}" r="6"/>${stop}`;
}

const entry = (shape: Content, text: string): Content =>
  markup`<li><svg viewBox="-9 -9 18 18" aria-hidden="true">${shape}</svg>${text}</li>`;
const line = (className: string): Content => markup`<g class="arrow ${className}"><path d="M-9 0H9"/></g>`;

/** The same for every packet, since a key of only what is used would give the answer away. */
export const HIDDEN_LEGEND = markup`<ul class="legend question">${[
  NODES.filter(([name]) => name in SIGNS).map(([name, text]) => entry(nodeShape(name), text)),
  entry(line('asking'), 'whose answer led to which query'),
]}</ul>`;

export function legend({ marks, steps, arrows, losses = [], taps = [] }: View, hasSwitches: boolean): Content {
  const used = new Set([...marks.map(({ role }) => role), ...steps.map(({ answer }) => answer)]);
  const isWeighted = arrows.some(({ weight }) => weight !== undefined);
  const inferred = arrows.find(({ isInferred }) => isInferred);
  return markup`<ul class="legend">${[
    entry(markup`<circle class="node" r="6"/>`, 'router'),
    hasSwitches && entry(markup`<path class="node" d="M-7 0L0-7L7 0L0 7z"/>`, 'switch'),
    entry(markup`<rect class="node" x="-5" y="-5" width="10" height="10" rx="2"/>`, 'host'),
    ARROWS.filter(([name]) => arrows.some(({ tone, isRequest }) => tone === name && !isRequest)).map(
      ([name, text], at) => entry(line(name), isWeighted && at === 0 ? `${text}, as wide as its packets` : text),
    ),
    REQUEST_ARROWS.filter(([name]) => arrows.some(({ tone, isRequest }) => tone === name && isRequest)).map(
      ([name, text]) =>
        entry(
          markup`<g class="arrow request ${name}"><path d="M-6 0H7" stroke-width="4" stroke-dasharray="0 6"/></g>`,
          text,
        ),
    ),
    losses.length > 0 &&
      entry(markup`<g class="loss"><path class="cross" d="M-5 -5l10 10m0 -10l-10 10"/></g>`, 'lost on the link'),
    taps.length > 0 &&
      entry(markup`<g class="tap"><rect x="-8" y="-6" width="16" height="12" rx="6"/></g>`, 'tap, by its number below'),
    inferred && entry(line(`${inferred.tone} inferred`), 'shortest way across a gap'),
    NODES.filter(([name]) => used.has(name)).map(([name, text]) => entry(nodeShape(name), text)),
  ]}</ul>`;
}
