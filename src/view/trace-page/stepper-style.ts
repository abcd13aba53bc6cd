// The step-through: its bar, the list of queries, the filter, and what is hidden until the end.
export const STEPPER_STYLE = `
.stepper { display: flex; gap: 16px; align-items: start; margin-bottom: 12px; padding: 6px 8px 6px 16px;
  border: 1px solid #b9d6ea; border-radius: 10px; background: #e6f2fa; }
.stepper > div { display: flex; gap: 6px; }
.stepper button { min-height: 44px; padding: 0 14px; }
#said { display: grid; flex: 1; align-items: center; min-height: 44px; max-height: 5.4em; overflow-y: auto;
  font-size: 16px; line-height: 1.35; }
#hide { border-color: var(--blue); color: var(--blue); font-weight: 600; }
#next { border-color: var(--blue); color: #fff; background: var(--blue); font-weight: 600; }
#next:focus-visible { outline-offset: 2px; }

.queries { position: relative; flex: 1; margin: 0 -8px; padding: 0; overflow-y: auto; list-style: none; }
.queries h3 { margin: 6px 8px 2px; font-size: 13px; }
.query { display: grid; grid-template-columns: auto 1fr auto; gap: 0 8px; align-items: baseline; width: 100%;
  padding: 6px 8px; border: 0; text-align: left; white-space: normal; }
.query i { min-width: 1.6em; color: var(--soft); font-style: normal; }
.query span { grid-column: 1 / 4; font-size: 13px; }
.query span small { white-space: nowrap; }
.query .asked { grid-column: 2; font-size: 15px; }
.query strong { margin-left: 4px; color: var(--soft); font-weight: 600; }
.query.yes strong { color: var(--green); }
.query.no strong { color: var(--red); }
.query.no-record strong { color: var(--amber); }
.query[aria-current=step] { background: #e6f2fa; box-shadow: inset 3px 0 var(--blue); }

#filter { grid-column: 1 / -1; }
#filter h2 { margin-bottom: 0; }
#filter > .aside { margin: 0; }
#filter svg { display: block; width: 100%; }
.page { max-width: 640px; }
.page h3 { margin: 0; font-size: 14px; font-weight: 600; }
.page h3 small { font-weight: 400; white-space: nowrap; }
.page dl { display: flex; flex-wrap: wrap; gap: 0 16px; margin-top: 2px; }
.page dl div { display: flex; gap: 5px; align-items: baseline; }
.page dt { font-weight: 400; }
.page dd { font-weight: 600; }
.reading { margin: 8px 0; padding: 5px 10px; border-left: 4px solid var(--green); border-radius: 4px; background: #e9f7f0; }
.reading.no { border-color: var(--red); background: #fdeeea; }
#filter .whole { max-height: 210px; }
.ones { fill: #46525f; }
.zeros { fill: #e1e5ea; }
.span { fill: #c3cad3; }
.pin { fill: none; stroke: var(--ink); }
.marker { font-size: 15px; font-weight: 700; text-anchor: middle; }
.marker text { dominant-baseline: central; fill: #fff; }
.marker rect { fill: var(--green); stroke: #fff; stroke-width: 2; }
.marker.clear rect { fill: #fff; stroke: var(--red); stroke-width: 2.5; }
.marker.clear text { fill: var(--red); }
.positions { display: grid; grid-template-columns: repeat(auto-fit, minmax(98px, 1fr)); gap: 3px 12px; margin-top: 6px;
  padding: 0; font-size: 12px; font-variant-numeric: tabular-nums; list-style: none; }
.positions li { max-width: 160px; }
.positions span { display: flex; justify-content: space-between; white-space: nowrap; }
.positions b { color: var(--green); font-weight: 400; }
.positions .clear b { color: var(--red); font-weight: 700; }
.pages { display: flex; flex-wrap: wrap; gap: 4px; margin: 4px 0 10px; }
.pages button { padding: 3px 6px; font-size: 12px; white-space: normal; }
.pages .yes b { color: var(--green); }
.pages .no b { color: var(--red); }
.pages [aria-pressed=true] { border-color: var(--blue); background: #e6f2fa; box-shadow: inset 0 0 0 1.5px var(--blue); }

.question h2 { margin-bottom: 6px; font-size: 22px; line-height: 1.25; }
body:not([data-answer=hidden]) .question,
[data-answer=hidden] :is(.above > :not(.question), main > .notes, .below, figcaption > div, header label) { display: none; }
/* A link that hides the answer must not flash it while the file loads. The wait ends by itself if no script runs. */
@keyframes loading { from, to { visibility: hidden; } }
@media (scripting: enabled) { body:not([data-answer]) { animation: loading 2s; } }

@media screen and (min-width: 1240px) {
  .stage:has(> #filter:not([hidden])) { grid-template-columns: minmax(0, 1fr) 284px 474px; }
  /* A map that was taller than it is wide would be turned on its side. */
  .stage:has(> #filter:not([hidden])) #map { max-height: min(100vw - 855px, 850px); }
  #filter { grid-column: auto; }
}
@media screen and (max-width: 860px) {
  /* The buttons stay under the thumb, whether the map or the filter is in view. */
  .stepper { position: fixed; z-index: 1; inset: auto 0 0; flex-direction: column; gap: 4px; align-items: stretch; margin: 0;
    padding: 6px 10px; border-width: 1px 0 0; border-radius: 0; }
  .stepper button { flex: auto; padding: 0 8px; }
  #hide { flex: 1 1 6em; font-size: 13px; line-height: 1.2; white-space: normal; overflow-wrap: normal; }
  #said { flex: none; font-size: 14px; }
  html:has(.stepper:not([hidden])) { padding-bottom: 140px; scroll-padding-bottom: 140px; }
  .stage:has(> #filter:not([hidden])) > .beside { order: 1; }
}
@media print { #filter { break-inside: avoid; } }
`;
