// The conditions and the list of packets, which a served trace page has above all else. They are a plain form and
// plain links, so the browser's Back button and bookmarks work.
import { counted, formatCount } from '../../io/units.js';
import type { ListedPacket, PacketList } from '../../trace/list-packets.js';
import { markup, type Content } from '../trace-page/markup.js';
import type { Lead } from '../trace-page/page.js';
import { flowText } from '../trace-text.js';
import { addressOf, CONDITIONS, type Asked, type Conditions } from './address.js';

export const ROWS = 100;
/** Summing up more packets than this takes longer than a reader expects of a click. */
const SLOW_PACKETS = 100_000;

const STYLE = `
#packets { margin-top: 12px; }
#packets form, #packets .conditions, #packets nav { display: flex; flex-wrap: wrap; gap: 8px 10px; align-items: end; }
#packets label { display: grid; flex: 1 1 150px; color: var(--soft); font-size: 12px; font-weight: 600; }
#packets form > label { flex-basis: 260px; }
#packets input { min-width: 0; padding: 6px 8px; border: 1px solid #b6bec8; border-radius: 6px; font-size: 14px; }
#packets form > details { flex: 1 0 100%; }
#packets .problem { margin-top: 8px; color: var(--red); font-weight: 600; }
#packets nav { gap: 0 16px; margin: 2px 0 4px; align-items: baseline; }
#packets ol { position: relative; max-height: 11.5em; padding: 0; overflow-y: auto; border-top: 1px solid var(--rule); list-style: none;
  font-variant-numeric: tabular-nums; }
#packets li { display: flex; border-bottom: 1px solid #e9ecf0; }
#packets li a { padding: 4px 8px; text-decoration: none; }
#packets li a:hover { background: #eef3f8; }
#packets li a[aria-current] { background: #e6f2fa; box-shadow: inset 3px 0 var(--blue); font-weight: 600; }
#packets .row { display: grid; flex: 1; grid-template-columns: 5em 9.5em 8.5em minmax(0, 1fr) 5em; gap: 0 10px; color: inherit; }
#packets .row b { color: var(--blue); }
#packets :is(.onward, .steps) { display: flex; align-items: center; white-space: nowrap; }
@media (max-width: 860px), (pointer: coarse) {
  #packets ol { max-height: 15em; }
  #packets :is(li a, nav a, input, button, summary) { min-height: 44px; align-content: center; }
}
@media (max-width: 860px) {
  #packets .row { grid-template-columns: auto auto 1fr; gap: 0 8px; font-size: 13px; }
  #packets li a { padding: 4px 5px; }
  #packets :is(.onward, .steps) { min-width: 44px; font-size: 12px; }
  #packets .row .flow { grid-column: 1 / -1; }
  #packets .row .size { display: none; }
}
@media print { #packets { display: none; } }
`;

function field(name: keyof Conditions, conditions: Conditions): Content {
  const [label, example] = CONDITIONS[name];
  return markup`<label>${label}<input name="${name}" value="${conditions[name]}" placeholder="${example}" autocapitalize="off" spellcheck="false"></label>`;
}

function form({ conditions }: Asked): Content {
  const others = (Object.keys(CONDITIONS) as (keyof Conditions)[]).filter((name) => name !== 'filter');
  const set = others.flatMap((name) => (conditions[name] ? `${CONDITIONS[name][0]}: ${conditions[name]}` : []));
  return markup`<form>${field('filter', conditions)}<button>List</button>
<button name="back" value="all">Sum up origins</button><button name="forward" value="all">Sum up fates</button>
<details><summary>More conditions${set.length > 0 && ` (${set.join('; ')})`}</summary>
<div class="conditions">${others.map((name) => field(name, conditions))}</div></details></form>`;
}

function row(packet: ListedPacket, asked: Asked): Content {
  const { frame, time, protocol, kind, bytes } = packet;
  const link = (forward: boolean, className: string, content: Content): Content => {
    // The focus also scrolls the list to the row.
    const current = asked.trace === frame && !!asked.forward === forward && markup` aria-current="true" autofocus`;
    return markup`<a class="${className}" href="${addressOf({ ...asked, trace: frame, forward })}"${current}>${content}</a>`;
  };
  const what = [protocol ?? 'no IP packet', kind !== protocol && kind !== 'other' && kind].filter(Boolean).join(' ');
  const cells = markup`<b>${frame}</b> <time>${time.slice(11, -1)}</time> <span>${what}</span> <span class="flow">${protocol && flowText(packet)}</span> <small class="size">${bytes !== undefined && `${formatCount(bytes)} B`}</small>`;
  const steps = markup`<a class="steps" href="${addressOf({ ...asked, trace: frame, forward: false })}#steps">step<span class="unseen"> through frame ${frame}, with the answer hidden</span></a>`;
  return markup`<li>${link(false, 'row', cells)}${steps}${link(true, 'onward', markup`forward<span class="unseen"> from frame ${frame}</span>`)}</li>\n`;
}

function rows({ rows, skipped, matches, isCounted }: PacketList, name: string, asked: Asked): Content {
  const last = skipped + rows.length;
  const turn = (skip: number, text: string): Content =>
    markup`<a href="${addressOf({ ...asked, skip, trace: undefined })}">${text}</a>`;
  const all = `${isCounted ? '' : 'at least '}${counted(matches, 'packet')}`;
  const which =
    rows.length === 0
      ? `None of ${all}`
      : rows.length < matches
        ? `${formatCount(skipped + 1)} to ${formatCount(last)} of ${all}`
        : all;
  return markup`<nav aria-label="The list's pages"><b>${matches === 0 ? 'No packet' : which} in ${name}</b>
${skipped > 0 && turn(Math.max(0, skipped - ROWS), 'Earlier')}${last < matches && turn(last, 'Later')}
<span class="aside">${rows.length > 0 && 'Click one to trace it to its origin, or “step” to find that out query by query.'}${matches > SLOW_PACKETS && ' Summing up so many takes a while; the terminal shows how far it is.'}</span></nav>
<ol>${rows.map((packet) => row(packet, asked))}</ol>`;
}

/** `name` is the capture's, and `problem` is what was wrong with the request. */
export function packetList(name: string, asked: Asked, list: PacketList | undefined, problem?: string): Lead {
  const content = markup`<section id="packets" class="card" aria-label="Packets">${form(asked)}
${problem !== undefined && markup`<p class="problem" role="alert">That did not work: ${problem}.</p>`}${list && rows(list, name, asked)}</section>`;
  return { content, style: STYLE };
}
