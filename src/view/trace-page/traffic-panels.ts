// What the origins sent: who stands out, when, and the filters and rules for it.
import { counted, formatCount, formatDuration, formatTime, SECOND_US } from '../../io/units.js';
import type { TraceResult } from '../../trace/explain/result.js';
import type { Timeline } from '../../trace/traffic/result.js';
import {
  enteredText,
  recipeOf,
  type Recipe,
  rateText,
  recipesOf,
  RULE_ADVICE,
  sentText,
  spanText,
  standingTitle,
  standingOut,
  whyText,
  type Shown,
} from '../traffic-text.js';
import { bar, example, isSame } from './figures.js';
import { card, folded, grid, markup, type Content } from './markup.js';
import type { Sample } from './samples.js';

/** More would push the map off the first screen, and make a printed report long. The rest are folded. */
const MOST_OPEN = 8;

export function standingCard({ origins }: TraceResult, samples: readonly Sample[]): Content {
  const shown = standingOut(origins);
  const headings = ['Origin', 'Why', 'Sent', 'Packets', 'Rate', 'When (UTC)', 'Entered at', 'Example'];
  const rows = (some: Shown[]): Content =>
    grid(headings, some, ({ count, group }) => [
      markup`<b class="culprit">${count.origin}</b>`,
      whyText(group),
      sentText(group),
      bar(group.packets, shown[0].group.packets, 'sure'),
      rateText(group),
      spanText(group),
      [enteredText(group), group.entries[0]?.mac && markup` <small>from ${group.entries[0].mac}</small>`],
      example(samples, (trace) => isSame(trace.origins, [count.origin]) && !!trace.forged === group.forged),
    ]);
  const rest = shown.slice(MOST_OPEN);
  return card(standingTitle(origins), [
    rows(shown.slice(0, MOST_OPEN)),
    folded(`${formatCount(rest.length)} more`, rows(rest)),
  ]);
}

function timelineRow({ origin, packets }: Timeline['series'][number], stepUs: number, isRed: boolean): Content {
  const most = Math.max(1, ...packets);
  // However few packets a step has, they must show.
  const bars = packets.map((count, at) =>
    count ? `M${at} 100v-${Math.max(4, (100 * count) / most).toFixed(0)}h1V100z` : '',
  );
  const [name, peak] = [origin ?? 'all others', `peak ${formatCount((most * SECOND_US) / stepUs)}/s`];
  return markup`<b${isRed && markup` class="culprit"`}>${name}</b><svg class="${isRed ? 'sure' : 'ordinary'}" viewBox="0 0 ${packets.length} 100" preserveAspectRatio="none" role="img" aria-label="${name}, ${peak}"><path d="${bars.join('')}"/></svg><small>${peak}</small>`;
}

export function timelineCard({ timeline, origins }: TraceResult): Content {
  if (!timeline || timeline.series[0].packets.length < 2) return false;
  const { startTime, stepUs, series } = timeline;
  const startUs = 1000 * Date.parse(startTime);
  const spanUs = stepUs * series[0].packets.length;
  const isDays = spanUs > 86_400 * SECOND_US;
  const ticks = [0, 0.5, 1].map((share) =>
    formatTime(startUs + share * spanUs).slice(isDays ? 0 : 11, isDays ? 16 : 21),
  );
  const isRed = (name: string | null): boolean => origins.some(({ origin, concern }) => origin === name && concern);
  return card(
    'When they sent',
    markup`<div class="timeline">${series.map((each) => timelineRow(each, stepUs, isRed(each.origin)))}<span></span>
<p>${ticks.map((tick) => markup`<small>${tick}</small>`)}</p></div>
<p class="aside">From ${startTime.slice(0, 10)}, in UTC by the capture’s clock. A bar is ${formatDuration(stepUs)}, and each row has its own scale.</p>`,
  );
}

function recipe({ title, detail, rows }: Recipe): Content {
  const items = rows.map(([label, text]) => markup`<dt>${label}</dt><dd><code>${text}</code></dd>`);
  return markup`<div class="recipe"><p><b>${title}.</b> ${detail}.</p><dl>${items}</dl></div>`;
}

/** A page with every group of a thousand hosts would be slow to open. */
const MOST_RECIPES = 200;

export function recipeCard(result: TraceResult): Content {
  const standing = recipesOf(result);
  const ordinary = result.origins.flatMap((count) =>
    (count.traffic ?? []).flatMap((group) => {
      const { detail, ...rest } = recipeOf({ count, group });
      return group.forged || group.heavy
        ? []
        : { ...rest, detail: `${counted(group.packets, 'packet')}, ${spanText(group)}. ${detail}` };
    }),
  );
  const [open, rest] = [standing.slice(0, MOST_OPEN), [...standing.slice(MOST_OPEN), ...ordinary]];
  const hasRules = open.some((each) => each.hasRules);
  const more = rest.length > MOST_RECIPES ? `, of which ${MOST_RECIPES} are here and all in --json` : '';
  return card(hasRules ? 'Filters and rules' : 'Filters', [
    open.map(recipe),
    hasRules && markup`<p class="aside">${RULE_ADVICE}</p>`,
    folded(
      `${counted(rest.length, open.length > 0 ? 'other group' : 'group')} of packets${more}`,
      rest.slice(0, MOST_RECIPES).map(recipe),
    ),
  ]);
}
