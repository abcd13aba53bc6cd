// One packet's trace, in words and tables.
import { counted, formatChance, formatCount, formatDuration } from '../../io/units.js';
import { GAP_WORDS } from '../../trace/explain/reasons.js';
import type { Gap, Hop, Trace } from '../../trace/explain/result.js';
import { arrivalText, isSimulated } from '../arrivals.js';
import { endText } from '../fate-text.js';
import { someNames } from '../names.js';
import { notesShown } from '../notes-shown.js';
import { replySentences, soleOrigin } from '../reply-text.js';
import { entryTexts, flowText, transformTexts, verdictText } from '../trace-text.js';
import { answerWords, type Asked } from './answers.js';
import { frameTable } from './delay-panels.js';
import { fateFacts } from './fate-panels.js';
import { fact, MAX_NAMED } from './figures.js';
import { card, grid, list, markup, pathText, type Content } from './markup.js';
import { packetBytes } from './packet-bytes.js';
import { replyFacts } from './reply-panels.js';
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

export function gapNote({ router, reason, bridged }: Gap): Content {
  return markup`<b class="gap">Gap${bridged && ', bridged'}:</b> ${router} ${GAP_WORDS[reason]}.`;
}

function senderFact({ status, origins, candidates, forged, paths }: Trace): Content {
  const named = (names: string[]): string =>
    names.length > MAX_NAMED ? counted(names.length, 'node') : names.join(', ');
  if (origins.length > 1) return fact('Origin', `One of ${named(origins)}`, 'the records do not say which');
  if (origins.length === 1 && status !== 'traced')
    return fact('Possible origin', origins[0], 'another path ends in a gap');
  if (origins.length === 1) {
    const honesty = forged === null ? 'by the routers’ records' : forged ? 'forged the address' : 'owns the address';
    return fact('Real origin', origins[0], honesty, 'origin');
  }
  return [
    fact('Real origin', 'Not known', paths.length > 0 ? `the trail ends at ${paths[0][0]}` : 'no path was found'),
    candidates.length > 0 &&
      fact(candidates.length > 1 ? 'Candidates' : 'Candidate', named(candidates), 'may have sent it', 'candidate'),
  ];
}

function facts(trace: Trace): Content {
  const { source, sourceOwner, paths, transforms, request, fate } = trace;
  if (source === undefined) return false;
  if (request) return replyFacts(trace, request);
  const before = transforms.find(({ kind }) => kind === 'source-nat')?.before.source;
  const owner = sourceOwner === null ? 'no node owns this address' : `belongs to ${sourceOwner}`;
  const which = paths.length > 1 ? `of the first of ${formatCount(paths.length)} paths` : 'that any hop is false';
  return [
    fate
      ? fateFacts(trace)
      : [
          fact(before ? 'Claimed source, before NAT' : 'Claimed source', before ?? source, owner, 'claimed'),
          senderFact(trace),
        ],
    paths.length > 0 && fact('False-positive chance', formatChance(trace.falsePositiveChances[0]), which),
  ];
}

const keysOf = ({ log = [], request }: Trace): string[] => [
  ...new Set([...log, ...(request?.log ?? [])].map(({ key }) => key)),
];
const keyName = (at: number): string => `${String.fromCharCode(65 + (at % 26))}${Math.floor(at / 26) || ''}`;

function queryItems(trace: Trace, asked: Asked[], keys: string[], heading?: string): Content {
  const { log = [], fate } = trace;
  // Between real routers, the time that has elapsed is only a guess from the links' delays.
  const isTimed = isSimulated(trace.hops);
  return log.map((query, at) => {
    const details = [
      keys.length > 1 && `key ${keyName(keys.indexOf(query.key))}`,
      isTimed && `${formatDuration(query.elapsedUs)} ${fate ? 'later' : 'earlier'}`,
    ];
    const { verdict, remarks } = answerWords(query, !!fate);
    const claims = asked[at].claims.map(
      ({ text, falsePositiveChance }) => markup`${text} <small>(${formatChance(falsePositiveChance)})</small>`,
    );
    const lines = [...claims, ...remarks].map((line) => markup`<span>${line}</span>`);
    return markup`<li>${at === 0 && heading && markup`<h3>${heading}</h3>`}<button type="button" class="query ${query.answer}" tabindex="-1"><i>${query.number}.${query.step}</i>
<span class="asked"><b>${query.router}</b> <strong>${verdict}</strong></span> <small>${details.filter(Boolean).join(', ')}</small> ${lines}</button></li>`;
  });
}

function queries({ trace, asked }: Sample): Content {
  const { request } = trace;
  if (!trace.log?.length) return markup`<p class="aside">No router was asked.</p>`;
  const keys = keysOf(trace);
  const items = request
    ? [queryItems(trace, asked[0], keys, 'About the reply'), queryItems(request, asked[1], keys, 'About the request')]
    : queryItems(trace, asked[0], keys);
  const cut = [trace, ...(request ? [request] : [])].map(
    ({ log = [], queries: all }) => log.length < all && ` These are the first ${log.length} of ${formatCount(all)}.`,
  );
  return markup`<ol class="queries">${items}</ol>
<p class="aside">In brackets: the chance of a false yes.${cut}</p>`;
}

function pathTables({ paths, origins, falsePositiveChances, hops, ends }: Trace): Content {
  const end = (node: string, port: string): Content => markup`${node} <small>${port}</small>`;
  return [
    paths.length === 1
      ? markup`<p class="path">${pathText(paths[0], !!ends || origins.length > 0)}</p>`
      : grid(['Path', 'False-positive chance'], [...paths.entries()], ([at, path]) => [
          markup`<span class="path">${pathText(path, !!ends || origins.includes(path[0]))}${ends && markup` <small>${endText(ends[at])}</small>`}</span>`,
          formatChance(falsePositiveChances[at]),
        ]),
    grid(['From', 'To', 'Arrived (UTC)', 'Seen by', 'False-positive chance'], hops, (hop) => [
      end(hop.from, hop.fromInterface),
      end(hop.to, hop.toInterface),
      arrivalText(hop, hops),
      WITNESSES[hop.seenBy],
      hop.falsePositiveChance === null ? 'no record' : formatChance(hop.falsePositiveChance),
    ]),
    frameTable(hops),
  ];
}

function notesOf(trace: Trace, lead: Content = false): Content[] {
  const { gaps, others } = notesShown(trace);
  return [
    ...entryTexts(trace),
    ...transformTexts(trace).map((text) => markup`<b class="transform">Transform:</b> ${text}.`),
    ...gaps.map(gapNote),
    ...others,
  ].map((note) => [lead, note]);
}

/** For the list of views. */
function outcomeText(trace: Trace): string {
  const { status, origins, forged, request, reflected, fate, ends } = trace;
  const end = ends?.find((each) => each.fate === fate);
  if (end) return endText(end);
  const sender = origins.length > 1 ? `one of ${someNames(origins, MAX_NAMED)}` : origins[0];
  const own = status === 'traced' ? `from ${sender}` : status;
  if (!request) return `${own}${forged ? ', forged' : ''}`;
  if (reflected) return `reply ${own}, request forged by ${soleOrigin(request)}`;
  return reflected === false ? `honest reply ${own}` : `reply ${own}, request may be forged`;
}

/** In place of the verdict, while that is hidden. */
function question({ packet, fate, time }: Trace, flow: Content): Content {
  return markup`<div class="question"><h2>${fate ? 'What became of this packet?' : 'Where did this packet come from?'}</h2>
<p class="aside">Frame ${packet} · ${flow}<time>${time}</time></p></div>`;
}

export function packetPanels(sample: Sample, digestBytes: number): Panels {
  const { trace, packets } = sample;
  const { packet, protocol, paths, request } = trace;
  const status = (paths.length > 0 && trace.fate) || trace.status;
  const flow = protocol !== undefined && `${protocol.toUpperCase()} ${flowText(trace)} · `;
  const like = packets > 1 && ` · one of ${formatCount(packets)} with this result`;
  const [headline, ...meaning] = request ? replySentences(trace, request) : [verdictText(trace)];
  const reasons = [
    ...meaning,
    ...notesShown(trace).reasons,
    ...(request ? notesShown(request).reasons.map((reason) => `Of the request: ${reason}`) : []),
  ];
  const notes = [...notesOf(trace), ...(request ? notesOf(request, markup`<b>Of the request:</b> `) : [])];
  const keys = keysOf(trace).map((key, at) => markup`<p class="key">Key ${keyName(at)} <code>${key}</code></p>`);
  return {
    title: `Frame ${packet}: ${outcomeText(trace)}${packets > 1 ? ` (1 of ${formatCount(packets)})` : ''}`,
    above: markup`<div><h1>${headline}</h1>${reasons.map((reason) => markup`<p class="reason">${reason}</p>`)}
<p class="aside"><span class="status ${status}">${status}</span> Frame ${packet} · ${flow}<time>${trace.time}</time>${like}</p></div>
<dl class="facts">${facts(trace)}</dl><div class="notes">${list(notes)}</div>${!!trace.log?.length && question(trace, flow)}`,
    beside: card('Queries', queries(sample)),
    below: [
      request && card('The request', [markup`<p class="aside">${flowText(request)}</p>`, pathTables(request)]),
      request
        ? card('The reply', [markup`<p class="aside">${flowText(trace)}</p>`, pathTables(trace)])
        : card(paths.length > 1 ? 'Paths and hops' : 'Path and hops', pathTables(trace)),
      card('The packet’s bytes', [packetBytes(sample, digestBytes), keys]),
    ],
  };
}
