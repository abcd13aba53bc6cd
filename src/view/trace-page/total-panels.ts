// Many packets' traces, summed up.
import { counted, formatCount } from '../../io/units.js';
import type { Counts, OriginCount, PathCount, TraceResult } from '../../trace/explain/result.js';
import { fatesFollowed } from '../fate-text.js';
import { notesShown, reasonsHeading, underHeading } from '../notes-shown.js';
import { repliesText, SENDERS_TITLE } from '../reply-text.js';
import { packetsIn, Standings } from '../standings.js';
import {
  CHANCE_SENTENCE,
  chancesText,
  forgedText,
  hasOwnOrigins,
  ordinaryText,
  statusText,
  withOrdinaryApart,
} from '../summary-text.js';
import { addressesText } from '../traffic-text.js';
import { recipeCard, standingCard, timelineCard } from './traffic-panels.js';
import { someNames } from '../names.js';
import { delayPanel } from './delay-panels.js';
import { endTable, fatePathTable, fateTotalFacts } from './fate-panels.js';
import { bar, example, fact, isSame } from './figures.js';
import { card, folded, grid, list, markup, pathText, type Content } from './markup.js';
import { gapNote, type Panels } from './packet-panels.js';
import { replyTables, replyTotalFacts } from './reply-panels.js';
import type { Sample } from './samples.js';

const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);

function originTables(result: TraceResult, samples: readonly Sample[]): Content {
  const { origins, replies } = result;
  const standings = Standings.ofTotals(result);
  if (origins.length === 0) return markup`<p class="aside">No origin was found.</p>`;
  const [supported, unsupported] = [true, false].map((wanted) => origins.filter((each) => each.supported === wanted));
  const isShared = origins.some(({ alone, packets }) => alone < packets);
  const ifShared = (cell: string): string[] => (isShared ? [cell] : []);
  const exampleOf = ({ origin }: OriginCount): Content =>
    example(samples, (trace) => isSame(trace.origins, [origin])) ||
    example(samples, (trace) => trace.origins.includes(origin));
  const isOrdinary = ({ origin }: OriginCount): boolean => standings.of(origin) === 'ordinary';
  const tableOf = (counts: OriginCount[]): Content =>
    grid(
      [replies ? 'Sender' : 'Origin', 'Packets', ...ifShared('Alone'), 'Forged', 'Addresses', 'Example'],
      counts,
      (count) => [
        count.origin,
        bar(
          count.packets,
          origins[0].packets,
          standings.of(count.origin) === 'origin' ? 'sure' : isOrdinary(count) ? 'ordinary' : 'reply',
        ),
        ...ifShared(formatCount(count.alone)),
        forgedText(count),
        addressesText(count),
        exampleOf(count),
      ],
    );
  const [ordinary, others] = [supported.filter(isOrdinary), supported.filter((each) => !isOrdinary(each))];
  return markup`<div class="totals">${[
    tableOf(others.length > 0 ? others : ordinary),
    others.length > 0 && folded(ordinaryText(ordinary), tableOf(ordinary)),
    unsupported.length > 0 && markup`<p class="aside">${CHANCE_SENTENCE}:</p>`,
    grid(['Not supported', 'Packets', 'Example'], unsupported, (count) => [
      count.origin,
      bar(count.packets, origins[0].packets, 'doubtful'),
      exampleOf(count),
    ]),
  ]}</div>`;
}

function candidateTable({ candidates }: Counts, samples: readonly Sample[]): Content {
  return grid(['Packets', 'Candidates', 'Example'], candidates, (count) => [
    bar(count.packets, candidates[0].packets, 'open'),
    markup`<span class="path">${someNames(count.candidates)}</span>`,
    example(samples, (trace) => isSame(trace.candidates, count.candidates)),
  ]);
}

function pathTable(result: Counts, standings: Standings, samples: readonly Sample[]): Content {
  const tableOf = (paths: PathCount[]): Content =>
    grid(['Packets', 'Path', 'False-positive chance', 'Example'], paths, (count) => {
      const tone = standings.toneOfPath(count);
      const doubt = tone === 'doubtful' && markup` <small>may be false</small>`;
      return [
        bar(count.packets, result.paths[0].packets, tone),
        markup`<span class="path">${pathText(count.path, count.origin !== null)}${doubt}</span>`,
        chancesText(count),
        example(samples, (trace) => trace.paths.some((path) => isSame(path, count.path))),
      ];
    });
  const [shown, ordinary] = withOrdinaryApart(result.paths, standings);
  return [tableOf(shown), folded(`${counted(ordinary.length, 'path')} of ordinary senders`, tableOf(ordinary))];
}

function originFacts({ origins, paths, candidates, forged }: TraceResult): Content {
  const supported = origins.filter((each) => each.supported).length;
  const rest = origins.length - supported;
  const detail =
    rest > 0 ? `and ${formatCount(rest)} that chance could explain` : `over ${counted(paths.length, 'path')}`;
  const unnamed = sum(candidates.map(({ packets }) => packets));
  return [
    origins.length > 0 && [
      fact('Known to be forged', formatCount(forged), 'packets whose source is not the sender’s own', 'claimed'),
      fact(
        rest > 0 ? 'Supported origins' : 'Origins',
        formatCount(supported),
        detail,
        origins.every(({ concern }) => concern !== null) ? 'origin' : '',
      ),
    ],
    unnamed > 0 && fact('No origin', formatCount(unnamed), 'packets with only candidates', 'candidate'),
  ];
}

/** What differs between forward traces, replies and plain traces. */
type Body = Pick<Panels, 'beside' | 'below'> & { facts: Content };

function bodyOf(result: TraceResult, samples: readonly Sample[], reasons: Content): Body {
  const { fates, replies } = result;
  if (fates) {
    const below = [reasons, card('Paths', fatePathTable(result, samples))];
    return {
      facts: fateTotalFacts(fatesFollowed(fates, result.summary)),
      beside: card('Where packets end', endTable(result, samples)),
      below,
    };
  }
  const unnamed = [card('Packets with no origin', candidateTable(result, samples)), reasons];
  const paths = pathTable(result, Standings.ofTotals(result), samples);
  const origins = card(replies ? SENDERS_TITLE : 'Origins', originTables(result, samples));
  if (!replies) return { facts: originFacts(result), beside: origins, below: [unnamed, card('Paths', paths)] };

  const requests = samples.flatMap((sample) =>
    sample.trace.request ? { ...sample, trace: sample.trace.request } : [],
  );
  const ranking = card('Forgers and reflectors', replyTables(replies, samples));
  return {
    facts: [!ranking && hasOwnOrigins(result) && originFacts(result), replyTotalFacts(replies)],
    beside: ranking || origins,
    below: [
      card('Replies whose request’s sender is not known', candidateTable(replies.requests, requests)),
      unnamed,
      card('The requests’ paths', pathTable(replies.requests, Standings.ofRequests(replies), requests)),
      card('The packets’ own paths', paths),
      ranking && hasOwnOrigins(result) && origins,
    ],
  };
}

export function totalPanels(result: TraceResult, samples: readonly Sample[]): Panels {
  const { summary, paths, replies, fates } = result;
  const packets = packetsIn(result);
  const shown = sum(samples.map((sample) => sample.packets));
  const sampling =
    samples.length < packets &&
    `Open an example to see its queries and bytes. There is one for each different result` +
      (shown === packets ? '.' : `, up to ${samples.length}, and they stand for ${counted(shown, 'packet')}.`);
  const twice =
    sum(paths.map((path) => path.packets)) > summary.traced + summary.partial &&
    ` A packet with several paths counts under each.${fates ? '' : ' “Alone” counts the packets that name no other origin.'}`;
  const { reasons, gaps, others } = notesShown(result);
  const notes = [
    ...others,
    ...gaps.map((gap) => markup`${gapNote(gap)} This affects ${counted(gap.packets, 'packet')}.`),
  ];
  const { facts, beside, below } = bodyOf(
    result,
    samples,
    card(reasonsHeading(result), list(reasons.map(underHeading))),
  );
  return {
    beside,
    below: [timelineCard(result), recipeCard(result), below, delayPanel(result)],
    title: `All ${counted(packets, 'packet')}`,
    above: markup`<div><h1>${statusText(result)}</h1>${replies && markup`<p class="reason">${repliesText(replies)}</p>`}<p class="aside">${sampling}${twice}</p></div>
<dl class="facts">${facts}</dl>${standingCard(result, samples)}<div class="notes">${list(notes)}</div>`,
  };
}
