import { STEPPER_STYLE } from './stepper-style.js';

// No meaning rests on colour alone: every mark on the map also has its words.
export const STYLE = `
:root { --ink: #1c2127; --soft: #59636e; --rule: #d9dee4; --red: #c8371e; --blue: #0068a5; --green: #0a7553;
  --amber: #935c00; --purple: #8040a8; --ochre: #c99212; --grey: #8c96a1; --teal: #1784a8; }
* { box-sizing: border-box; }
[hidden], .notes:empty, .facts:empty, .aside:empty { display: none !important; }
body { margin: 0 auto; padding: 0 20px 32px; max-width: 1700px; color: var(--ink); background: #f5f6f8;
  font: 14px/1.45 system-ui, "Segoe UI", Roboto, "Liberation Sans", sans-serif; overflow-wrap: anywhere;
  print-color-adjust: exact; }
h1, h2, p, dl, dd, figure, ol, ul { margin: 0; }
h1 { margin-bottom: 6px; font-size: 22px; line-height: 1.25; text-wrap: balance; }
h2, dt, th { color: var(--soft); font-size: 12px; font-weight: 600; }
h2 { margin-bottom: 10px; color: var(--ink); font-size: 15px; }
a { color: var(--blue); }
code { font: 13px/1.4 ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace; }
small, .aside { color: var(--soft); font-size: 12.5px; }
button, select { padding: 5px 11px; border: 1px solid #b6bec8; border-radius: 6px; color: inherit; background: #fff;
  font: inherit; cursor: pointer; white-space: nowrap; }
button:hover { background: #eef3f8; }
button[aria-disabled=true] { opacity: 0.45; cursor: default; }
:focus-visible { outline: 2px solid var(--blue); outline-offset: -2px; }
.unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }

header { display: flex; flex-wrap: wrap; gap: 6px 16px; align-items: center; justify-content: space-between;
  padding: 10px 0; border-bottom: 1px solid var(--rule); color: var(--soft); }
header b { margin-right: 4px; color: var(--ink); font-size: 16px; }
header label { display: flex; gap: 8px; align-items: center; min-width: 0; white-space: nowrap; }
select { min-width: 0; max-width: 420px; color: var(--ink); }
.card { min-width: 0; padding: 14px 16px; border: 1px solid var(--rule); border-radius: 10px; background: #fff; }
.card > * + .aside, .key, .card > * + .scroll { margin-top: 10px; }
.above { display: flex; flex-wrap: wrap; gap: 12px 24px; align-items: center; padding: 16px 0; }
.above > :first-child { flex: 1 1 420px; }
.status { margin-right: 4px; padding: 2px 8px; border-radius: 10px; color: #fff; background: var(--soft); font-weight: 600; }
.status:is(.dropped, .lost) { background: var(--red); }
.status:is(.traced, .delivered) { background: var(--green); }
.status:is(.partial, .unknown) { background: var(--amber); }
.facts { display: flex; flex-wrap: wrap; gap: 10px; }
.facts > div { flex: auto; padding: 7px 16px 7px 12px; border: 1px solid var(--rule); border-left: 4px solid #8c96a1;
  border-radius: 6px; background: #fff; }
.facts b { display: block; font-size: 18px; line-height: 1.3; }
.facts span { color: var(--soft); font-size: 12.5px; }
.facts .claimed { border-left-color: var(--blue); }
.facts .reflector { border-left-color: var(--teal); }
.facts :is(.client, .delivered) { border-left-color: var(--green); }
.facts :is(.origin, .dropped, .lost) { border-left-color: var(--red); }
.facts :is(.candidate, .unknown) { border-left-color: var(--amber); }
.reason { margin-bottom: 6px; }
.notes { flex: 1 0 100%; max-height: 11em; padding: 8px 14px; overflow-y: auto; border: 1px solid #ecdcb4;
  border-radius: 8px; background: #fffaec; }
main > .notes { margin-top: 12px; }
.notes ul { display: flex; flex-wrap: wrap; gap: 0 28px; padding: 0; list-style: none; }
b.gap { color: var(--amber); }
b.transform { color: var(--purple); }

.stage { display: grid; grid-template-columns: minmax(0, 1fr) 380px; gap: 14px; }
.stage:has(> .beside:only-of-type:empty) { grid-template-columns: minmax(0, 1fr); }
figure.card { padding: 0; }
.tools { display: flex; gap: 6px; justify-content: end; padding: 10px 12px 0; }
#map { display: block; width: 100%; height: clamp(340px, 100vh - 350px, 900px); cursor: grab; user-select: none;
  touch-action: pan-y pinch-zoom; }
#map:active { cursor: grabbing; }
figcaption { padding: 8px 16px; border-top: 1px solid var(--rule); }
.legend { display: flex; flex-wrap: wrap; gap: 2px 14px; margin-bottom: 2px; padding: 0; font-size: 12.5px; }
.legend li { display: flex; gap: 4px; align-items: center; }
.legend svg { width: 18px; height: 18px; stroke-width: 3; }
.beside { position: relative; }
.beside > .card { position: absolute; inset: 0; display: flex; flex-direction: column; }
.below { display: flex; flex-wrap: wrap; gap: 14px; margin-top: 14px; }
.below > .card { flex: 1 1 520px; }
.below > .card > ul { padding-left: 18px; }
.scroll { overflow: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 12px 5px 0; text-align: left; white-space: nowrap; }
th { overflow-wrap: normal; vertical-align: bottom; }
th:last-child { white-space: normal; }
time { white-space: nowrap; }
th:last-child, td:last-child { padding-right: 0; }
td { border-top: 1px solid #e9ecf0; }
.beside > .card > .totals { overflow-y: auto; }
.stack { width: 100%; min-width: 0; }
.stack > * + * { margin-top: 14px; }
.totals > * + * { margin-top: 10px; }
.beside :is(th, td) { padding-right: 7px; }
.beside .bar { width: 24px; }
.beside table { font-size: 13px; }
.beside td:first-child { min-width: 4.5em; white-space: normal; }
.path { display: block; min-width: 14em; white-space: normal; }
p.path { font-weight: 600; }
.bar { width: 36px; height: 9px; margin-right: 6px; fill: var(--red); background: #eef0f3; }
.bar.reply { fill: var(--teal); }
.bar:is(.honest, .delivered) { fill: var(--green); }
.bar:is(.open, .unknown) { fill: var(--ochre); }
.bar:is(.doubtful, .ordinary) { fill: var(--grey); }
footer, footer > .aside { margin-top: 14px; }
.wrapped { white-space: normal; overflow-wrap: anywhere; }
.culprit { color: var(--red); }
.above > .card, .below > .card:has(.timeline, .recipe) { flex: 1 0 100%; }
summary { padding: 6px 0; color: var(--blue); cursor: pointer; }
.timeline { display: grid; grid-template-columns: fit-content(25%) minmax(0, 1fr) auto; gap: 5px 12px; align-items: end; }
.timeline svg { width: 100%; height: 30px; border-bottom: 1px solid var(--grey); fill: #9db3c7; background: #f5f6f8; }
.timeline .sure { fill: var(--red); }
.timeline p { display: flex; gap: 8px; justify-content: space-between; }
.recipe { padding: 8px 0; border-top: 1px solid #e9ecf0; break-inside: avoid; }
.recipe dl { display: grid; grid-template-columns: fit-content(30%) minmax(0, 1fr); gap: 3px 12px; margin-top: 4px; }
.recipe code { user-select: all; }
.bytes { position: relative; display: flex; flex-wrap: wrap; gap: 5px; padding: 0; list-style: none; }
.bytes li { display: grid; padding: 4px 7px 3px; border: 1px solid var(--rule); border-radius: 5px; }
.bytes small { font-size: 11px; }
.masked { background: repeating-linear-gradient(135deg, #fbe7bd 0 5px, #fdf3dc 5px 10px); }
.bytes .masked { border: 1px dashed var(--amber); }
.masked small { color: #6b4300; font-weight: 600; }
.key { font-size: 12.5px; font-weight: 600; }
.key code { color: var(--soft); font-size: 12px; }

.link { fill: none; stroke: #c3cad3; stroke-width: 1.3; }
.leader { stroke: var(--ink); stroke-width: 0.8; stroke-dasharray: 1.5 2; }
.arrow { fill: var(--red); stroke: var(--red); }
.arrow.open { fill: var(--ochre); stroke: var(--ochre); }
.arrow.doubtful { fill: var(--grey); stroke: var(--grey); }
.arrow.ordinary { fill: #9db3c7; stroke: #9db3c7; }
.arrow.loop { fill: var(--purple); stroke: var(--purple); }
.arrow:is(.reply, .forward) { fill: var(--teal); stroke: var(--teal); }
.arrow.honest { fill: var(--green); stroke: var(--green); }
.arrow.request:not(.inferred) { stroke-linecap: round; }
.loss { fill: none; stroke: var(--red); stroke-width: 3.5; stroke-linecap: round; }
.loss .halo { stroke: #fff; stroke-width: 8; }
.loss .stub { stroke-width: 2.5; stroke-dasharray: 4 5; }
.tap rect { fill: var(--blue); }
.tap text { fill: #fff; font-size: 11px; font-weight: 600; }
.stop { stroke: #fff; stroke-width: 2.2; stroke-linecap: round; pointer-events: none; }
.arrow .head { stroke: none; }
.arrow.inferred path { stroke-dasharray: 5 4; }
.arrow.faint, .loss.faint { opacity: 0.16; }
.arrow.asking { fill: var(--blue); stroke: var(--blue); }
.arrow.earlier { opacity: 0.45; }
.node { fill: #fff; stroke: #8c96a1; stroke-width: 1.3; }
.node.passed { stroke: var(--ink); stroke-width: 1.6; }
.node.yes { fill: #c9eedd; stroke: var(--green); stroke-width: 2; }
.node.no { fill: #d4d9df; stroke: var(--soft); stroke-width: 2; }
.node.no-record { fill: #fff; stroke: var(--amber); stroke-width: 2; stroke-dasharray: 1.5 2; }
.node.ordinary { fill: #dfe8f0; stroke: #6f8aa3; stroke-width: 1.4; }
.node.chance { fill: #eef0f3; stroke: var(--soft); stroke-width: 1.6; stroke-dasharray: 3 2; }
.node.reflector, .node.server { fill: #d3eef2; stroke: var(--teal); stroke-width: 2; }
.node.client { fill: #fff; stroke: var(--green); stroke-width: 3; }
.node.claimed { fill: #d9ecf8; stroke: var(--blue); stroke-width: 2; }
.node.candidate { fill: #fff3c4; stroke: var(--ochre); stroke-width: 2.5; stroke-dasharray: none; }
.node.gap, .node.unknown { fill: #fbdf9f; stroke: var(--amber); stroke-width: 2; stroke-dasharray: 4 2.5; }
.node.start { fill: var(--ink); stroke: var(--ink); }
.node.possible, .node.asker { fill: #fff; stroke: var(--ink); stroke-width: 3.5; }
.node.delivered { fill: var(--green); stroke: #064a34; stroke-dasharray: none; }
.node:is(.origin, .forger, .dropped) { fill: var(--red); stroke: #8c2210; stroke-dasharray: none; }
.ring { fill: none; stroke: var(--purple); stroke-width: 2; }
.ring.reflector { stroke: var(--teal); stroke-width: 1.5; }
.lit { fill: #0068a533; stroke: var(--blue); stroke-width: 1.5; }
#map text { text-anchor: middle; dominant-baseline: central; pointer-events: none; }
.sign { fill: none; stroke: var(--ink); stroke-width: 1.6; stroke-linecap: round; stroke-linejoin: round;
  pointer-events: none; }
.sign.inverse { stroke: #fff; }
.port { fill: var(--soft); font-size: 12px; }
.port rect { fill: none; }
.port.asked rect { fill: #fff; stroke: var(--grey); }
.port.yes rect { fill: var(--green); stroke: var(--green); }
.port.yes text { fill: #fff; font-weight: 600; }
.label { fill: var(--ink); stroke: #fff; stroke-width: 3.5; stroke-linejoin: round; paint-order: stroke;
  font-weight: 600; }
.label.plain, .label.count { fill: var(--soft); font-weight: 400; }
.label :is(.reflector, .server, .reply, .forward) { fill: #0f6684; }
.label :is(.client, .honest, .delivered) { fill: var(--green); }
.label :is(.sure, .origin, .forger, .dropped, .lost) { fill: var(--red); }
.label .claimed, .label .asked { fill: var(--blue); }
.label .start, .label .chance { fill: var(--soft); }
.label :is(.gap, .candidate, .open, .unknown, .asker) { fill: var(--amber); }
.label .transform, .label .loop { fill: var(--purple); }

@media (max-width: 860px), print {
  body { padding: 0 10px 16px; }
  .stage { grid-template-columns: minmax(0, 1fr); }
  .beside > .card { position: static; }
}
@media screen and (max-width: 860px) {
  h1 { font-size: 19px; }
  th, .below td { font-size: 12px; }
  .beside > .card { max-height: 380px; }
  #map { height: clamp(300px, 55vh, 600px); }
}
@media screen and (max-width: 640px) {
  .card { padding: 12px; }
  th, td { padding-right: 8px; white-space: normal; }
  td { overflow-wrap: break-word; }
  .path { min-width: 7em; overflow-wrap: anywhere; }
  main td:first-child:not(:has(.bar)) { overflow-wrap: anywhere; }
  td a { white-space: nowrap; }
  td:first-child { min-width: 4.5em; }
  footer td:nth-child(2) { min-width: 7em; }
  .bar { display: block; }
  .timeline p > :not(:first-child, :last-child) { display: none; }
  .wide thead { display: none; }
  .wide tr { display: grid; grid-template-columns: repeat(auto-fit, minmax(6.5em, 1fr)); gap: 4px 0; padding: 8px 0;
    border-top: 1px solid var(--rule); }
  .above .wide tr { grid-template-columns: 1fr 1fr; }
  .wide td { padding: 0 8px 0 0; border: 0; overflow-wrap: anywhere; }
  .wide td:empty { display: none; }
  .wide td::before { content: attr(data-heading); display: block; color: var(--soft); font-size: 11px; font-weight: 600; }
}
@media (pointer: coarse), (max-width: 640px) {
  button, select, summary { min-width: 44px; min-height: 44px; }
  td a { display: inline-flex; align-items: center; min-width: 44px; min-height: 44px; }
}
@media print {
  body { padding: 0; background: none; font-size: 12px; }
  .tools, .stepper, #help, header label { display: none; }
  #map { height: auto; max-height: 110mm; }
  .notes { max-height: none; }
  .notes, .scroll, .queries, .beside > .card > .totals { overflow: visible; }
  .below, .beside > .card { display: block; }
  .below > .card { margin-bottom: 14px; }
  .queries { columns: 2; }
  th, td { white-space: normal; overflow-wrap: normal; }
  .above td { font-size: 11px; }
  figure, tr, li, .timeline { break-inside: avoid; }
  .above { display: block; }
  .above > * + * { margin-top: 10px; }
  h2 { break-after: avoid; }
}
${STEPPER_STYLE}`;
