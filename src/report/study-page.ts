// One page for one report or all. It holds its charts, and has no script.
import { escapeHtml } from '../io/html.js';
import { counted } from '../io/units.js';
import type { Cell, Chart, Column, Section, Table } from './studies/study.js';
import { cellText } from './cell-text.js';
import { chartFile, hasWideCsv, tableFile } from './folder.js';
import type { Report } from './result.js';

/** A longer table starts folded. */
const MOST_OPEN_ROWS = 14;
const TIMING_MARK = '†';

const STYLE = `
body { margin: 0 auto; padding: 1rem 1.25rem 4rem; max-width: 62rem; color: #1c2127; background: #fff;
  font: 16px/1.55 system-ui, sans-serif; overflow-wrap: break-word; }
h1, h2, h3 { line-height: 1.2; }
h2 { margin-top: 3.5rem; padding-top: 1rem; border-top: 3px solid #0072b2; }
h3 { margin-top: 2.5rem; }
a { color: #005a8e; }
.flag { display: inline-block; }
pre { margin: 0; white-space: pre-wrap; overflow-wrap: anywhere; }
nav > ol { columns: 17rem; column-gap: 2.5rem; }
nav li { break-inside: avoid; }
nav > ol > li { margin-bottom: 0.75rem; }
nav > ol > li > a, dt, summary { font-weight: 600; }
nav ul { padding-left: 1rem; font-size: 0.9rem; }
dl { display: grid; grid-template-columns: fit-content(35%) minmax(0, 1fr); gap: 0.2rem 1rem; font-size: 0.9rem; }
dd { margin: 0; }
.answer { padding: 0.1rem 1rem; border-left: 4px solid #0072b2; background: #f0f6fa; font-size: 1.05rem; }
.findings { padding: 0.6rem 1rem 0.6rem 2rem; background: #f0f6fa; }
figure { margin: 1.5rem 0; break-inside: avoid; }
img { width: 100%; height: auto; }
figcaption, small, .note { color: #555e68; font-size: 0.85rem; }
figcaption { text-align: right; }
details { margin: 1rem 0; }
summary { cursor: pointer; }
/* A wide table spreads into the margins before it scrolls. */
.scroll { position: relative; left: 50%; translate: -50%; width: fit-content; min-width: 100%; max-width: 96vw;
  max-height: 85vh; overflow: auto; }
@media print { .scroll { max-height: none; } }
table { margin-top: 0.5rem; border-collapse: collapse; font-size: 0.85rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.6rem; border-bottom: 1px solid #d8dde3; text-align: right; vertical-align: top; }
th { position: sticky; top: 0; background: #fff; box-shadow: inset 0 -2px #1c2127; vertical-align: bottom; }
td { white-space: nowrap; }
tbody tr:nth-child(even) { background: #f6f8fa; }
td small { display: block; font-size: 0.72rem; }
.text { text-align: left; white-space: normal; }
.text.long { min-width: 12rem; }`;

/** A line breaks between a command's flags, not at their dashes. */
function flagsHtml(text: string): string {
  const parts = text.split(/ (?=--)/).map(escapeHtml);
  return parts.length > 1 ? parts.map((part) => `<span class="flag">${part}</span>`).join(' ') : parts[0];
}

function cellHtml(cell: Cell | undefined, { format }: Column): string {
  const { value, interval } = cellText(cell, format);
  return flagsHtml(value) + (interval ? ` <small>${escapeHtml(interval)}</small>` : '');
}

function tableHtml({ title, columns, rows }: Table, file: string): string {
  const kinds = columns.map(({ key }) => {
    const cells = rows.map((row) => row[key] ?? '');
    if (!cells.every((cell) => typeof cell === 'string')) return '';
    return cells.some((text) => text.length > 20) ? ' class="text long"' : ' class="text"';
  });
  const head = columns.map(
    ({ label, timing }, at) => `<th scope="col"${kinds[at]}>${escapeHtml(label)}${timing ? TIMING_MARK : ''}</th>`,
  );
  const body = rows.map(
    (row) => `<tr>${columns.map((each, at) => `<td${kinds[at]}>${cellHtml(row[each.key], each)}</td>`).join('')}</tr>`,
  );
  return `<details${rows.length > MOST_OPEN_ROWS ? '' : ' open'}>
<summary>${escapeHtml(title)} <small>${counted(rows.length, 'row')}, in ${escapeHtml(file)}</small></summary>
<div class="scroll" tabindex="0"><table><thead><tr>${head.join('')}</tr></thead><tbody>
${body.join('\n')}
</tbody></table></div></details>`;
}

function figureHtml({ id, title, kind, x, y }: Chart, { name }: Report, pngs: ReadonlyMap<string, Buffer>): string {
  const file = chartFile(name, id);
  const description = escapeHtml(`${title}. ${y.label}${kind === 'network' ? '' : ` against ${x.label}`}.`);
  return `<figure><img alt="${description}" src="data:image/png;base64,${pngs.get(file)?.toString('base64')}">
<figcaption>${escapeHtml(`${file}, ${chartFile(name, id, 'svg')}`)}</figcaption></figure>`;
}

function sectionHtml(report: Report, section: Section, at: number, pngs: ReadonlyMap<string, Buffer>): string {
  const findings = [...section.findings, ...(section.timingFindings ?? []).map((each) => each + TIMING_MARK)];
  const items = findings.map((each) => `<li>${escapeHtml(each)}</li>`);
  return [
    `<section><h3 id="${report.name}-${at + 1}">${escapeHtml(section.title)}</h3>`,
    `<p>${escapeHtml(section.method)}</p>`,
    ...(items.length > 0 ? ['<ul class="findings">', ...items, '</ul>'] : []),
    ...section.charts.map((chart) => figureHtml(chart, report, pngs)),
    ...section.tables.map((table) => tableHtml(table, tableFile(report.name, table.id))),
    '</section>',
  ].join('\n');
}

const commandHtml = (command: string): string => `<dt>Command</dt><dd><pre>${flagsHtml(command)}</pre></dd>`;

function reportHtml(report: Report, pngs: ReadonlyMap<string, Buffer>): string {
  const { name, title, inputs, command, sections } = report;
  const facts = Object.entries(inputs).map(
    ([label, text]) =>
      `<dt>${escapeHtml(label.charAt(0).toUpperCase() + label.slice(1))}</dt><dd>${escapeHtml(text)}</dd>`,
  );
  const tables = sections.flatMap((section) => section.tables.map(({ id }) => tableFile(name, id)));
  const data = [`${name}.json`, ...(hasWideCsv(name) ? [`${name}.csv`] : []), ...tables];
  return `<article><h2 id="${name}">${escapeHtml(title)}</h2>
<dl>${facts.join('\n')}
${commandHtml(command)}
<dt>Data</dt><dd>${escapeHtml(data.join(', '))}</dd></dl>
${sections.map((section, at) => sectionHtml(report, section, at, pngs)).join('\n')}
</article>`;
}

function contentsHtml({ name, title, sections }: Report): string {
  const links = sections.map((each, at) => `<li><a href="#${name}-${at + 1}">${escapeHtml(each.title)}</a></li>`);
  return `<li><a href="#${name}">${escapeHtml(title)}</a><ul>${links.join('')}</ul></li>`;
}

/** `pngs` holds the charts by their file names. */
export function studyPage(reports: readonly Report[], command: string, pngs: ReadonlyMap<string, Buffer>): string {
  const [{ name, version, seed, quick, sections }] = reports;
  const isOne = reports.length === 1;
  const answer = reports.flatMap((report) => report.answer ?? []).map((each) => `<p>${escapeHtml(each)}</p>`);
  const title = isOne ? `bloomtrace ${name} report` : 'bloomtrace reports';
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${STYLE}
</style>
</head>
<body>
<h1>${title}</h1>
${answer.length > 0 ? `<div class="answer">${answer.join('\n')}</div>` : ''}
<dl><dt>Version</dt><dd>${escapeHtml(version)}</dd>
<dt>Seed</dt><dd>${escapeHtml(seed)}</dd>
<dt>Run</dt><dd>${quick ? 'Quick: fewer trials, so wider intervals' : 'Full'}</dd>
${isOne ? '' : commandHtml(command)}</dl>
<p class="note">Error bars, and the ranges under values, are 95&nbsp;% confidence intervals. Where an event was never seen,
its 95&nbsp;% upper bound is shown, as &lt; in tables and as an arrow on charts. The same seed gives the same figures, but for
those marked ${TIMING_MARK}, which depend on the machine's speed.</p>
${isOne && sections.length === 1 ? '' : `<nav aria-label="Contents"><ol>${reports.map(contentsHtml).join('\n')}</ol></nav>`}
<main>
${reports.map((report) => reportHtml(report, pngs)).join('\n')}
</main>
</body>
</html>
`;
}
