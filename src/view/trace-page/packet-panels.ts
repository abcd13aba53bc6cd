// One packet's trace, in words and tables.
import { counted, formatChance, formatCount, formatDuration } from '../../io/units.js';
import { GAP_WORDS } from '../../trace/explain/reasons.js';
import type { Gap, Hop, Trace } from '../../trace/explain/result.js';
import { answerText, flowText, transformText, verdictText } from '../trace-text.js';
import { card, grid, list, markup, pathText, type Content } from './markup.js';
import { packetBytes } from './packet-bytes.js';
import type { Sample } from './samples.js';

/** What goes above, beside and below the map. */
export interface Panels {
  /** Its line in the list of views. */
  title: string;
  above: Content;
  beside: Content;
  below: Content;
}

const WITNESSES: Record<Hop['seenBy'], string> = {
  both: 'both ends',
  sender: 'sender',
  receiver: 'receiver',
  neither: 'nobody',
};
const MAX_NAMED_ORIGINS = 4;

export function fact(title: string, value: string, detail: string, className = ''): Content {
  return markup`<div class="${className}"><dt>${title}</dt><dd><b>${value}</b> <span>${detail}</span></dd></div>`;
}

export function gapNote({ router, reason, bridged }: Gap): Content {
  return markup`<b class="gap">Gap${bridged && ', bridged'}:</b> ${router} ${GAP_WORDS[reason]}.`;
}

function facts(trace: Trace): Content {
  const { source, sourceOwner, origins, forged, paths, transforms } = trace;
  if (source === undefined) return false;
  const before = transforms.find(({ kind }) => kind === 'source-nat')?.before.source;
  const owner = sourceOwner === null ? 'no node owns this address' : `belongs to ${sourceOwner}`;
  const named = origins.length > MAX_NAMED_ORIGINS ? counted(origins.length, 'node') : origins.join(', ');
  const honesty = forged === null ? 'by the routers’ records' : forged ? 'forged the address' : 'owns the address';
  const which = paths.length > 1 ? `of the first of ${formatCount(paths.length)} paths` : 'that any hop is false';
  return markup`<dl class="facts">${[
    fact(before ? 'Claimed source, before NAT' : 'Claimed source', before ?? source, owner, 'claimed'),
    origins.length > 0
      ? fact('Real origin', named, honesty, 'origin')
      : fact('Real origin', 'Not known', paths.length > 0 ? `the trail ends at ${paths[0][0]}` : 'no path was found'),
    paths.length > 0 && fact('False-positive chance', formatChance(trace.falsePositiveChances[0]), which),
  ]}</dl>`;
}

const keysOf = ({ log = [] }: Trace): string[] => [...new Set(log.map(({ key }) => key))];
const keyName = (at: number): string => `${String.fromCharCode(65 + (at % 26))}${Math.floor(at / 26) || ''}`;

function queries(trace: Trace): Content {
  const { log = [] } = trace;
  if (log.length === 0) return markup`<p class="aside">No router was asked.</p>`;
  const keys = keysOf(trace);
  const items = log.map((query) => {
    const key = keys.length > 1 && `key ${keyName(keys.indexOf(query.key))}, `;
    return markup`<li><button type="button" class="query ${query.answer}" tabindex="-1"><i>${query.number}.${query.step}</i>
<b>${query.router}</b> <small>${key}${formatDuration(query.elapsedUs)} earlier</small> <span>${answerText(query)}</span></button></li>`;
  });
  const cut = log.length < trace.queries && ` These are the first ${log.length} of ${formatCount(trace.queries)}.`;
  return markup`<div class="stepper"><button type="button" class="back" aria-keyshortcuts="ArrowLeft">← Back</button>
<button type="button" class="next" aria-keyshortcuts="ArrowRight">Next →</button>
<button type="button" class="result" aria-keyshortcuts="Escape">Result</button></div>
<ol class="queries">${items}</ol>
<p class="aside">In brackets: the chance of a false yes.${cut}</p>`;
}

function pathTables({ paths, origins, falsePositiveChances, hops }: Trace): Content {
  const end = (node: string, port: string): Content => markup`${node} <small>${port}</small>`;
  return [
    paths.length === 1
      ? markup`<p class="path">${pathText(paths[0], origins.length > 0)}</p>`
      : grid(['Path', 'False-positive chance'], [...paths.entries()], ([at, path]) => [
          markup`<span class="path">${pathText(path, origins.includes(path[0]))}</span>`,
          formatChance(falsePositiveChances[at]),
        ]),
    grid(['From', 'To', 'Arrived (UTC)', 'Seen by', 'False-positive chance'], hops, (hop) => [
      end(hop.from, hop.fromInterface),
      end(hop.to, hop.toInterface),
      hop.time.slice(11, -1),
      WITNESSES[hop.seenBy],
      hop.falsePositiveChance === null ? 'no record' : formatChance(hop.falsePositiveChance),
    ]),
  ];
}

export function packetPanels(sample: Sample, digestBytes: number): Panels {
  const { trace, packets } = sample;
  const { packet, status, origins, protocol, paths } = trace;
  const flow = protocol !== undefined && `${protocol.toUpperCase()} ${flowText(trace)} · `;
  const like = packets > 1 && ` · one of ${formatCount(packets)} with this result`;
  const notes = [
    ...trace.transforms.map((step) => markup`<b class="transform">Transform:</b> ${transformText(step)}.`),
    ...trace.gaps.map(gapNote),
    ...trace.notes,
  ];
  const keys = keysOf(trace).map((key, at) => markup`<p class="key">Key ${keyName(at)} <code>${key}</code></p>`);
  const outcome = status === 'traced' ? `from ${origins[0]}${origins.length > 1 ? ' and others' : ''}` : status;
  return {
    title: `Frame ${packet}: ${outcome}${trace.forged ? ', forged' : ''}${packets > 1 ? ` (1 of ${formatCount(packets)})` : ''}`,
    above: markup`<div><h1>${verdictText(trace)}</h1>
<p class="aside"><span class="status ${status}">${status}</span> Frame ${packet} · ${flow}<time>${trace.time}</time>${like}</p></div>
${facts(trace)}<div class="notes">${list(notes)}</div>`,
    beside: card('Queries', queries(trace)),
    below: [
      card(paths.length > 1 ? 'Paths and hops' : 'Path and hops', pathTables(trace)),
      card('The packet’s bytes', [packetBytes(sample, digestBytes), keys]),
    ],
  };
}
