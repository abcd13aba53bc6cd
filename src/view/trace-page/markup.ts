// Templates in which whatever is not already markup is escaped.
import { escapeHtml } from '../../io/html.js';
import { printable } from '../../io/terminal.js';
import { formatCount } from '../../io/units.js';

export interface Markup {
  html: string;
}
export type Content = string | number | false | undefined | Markup | readonly Content[];

const MAX_ROWS = 200;
/** On a phone, a table with more columns shows each row as a block, whose cells carry their own headings. */
const MAX_PHONE_COLUMNS = 4;

function htmlOf(content: Content): string {
  if (content === false || content === undefined) return '';
  if (typeof content !== 'object') return escapeHtml(printable(String(content)));
  return 'html' in content ? content.html : content.map(htmlOf).join('');
}

export function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return { html: parts.map((part, at) => part + htmlOf(contents[at])).join('') };
}

/** A titled part of the page, or nothing if it has no body. */
export function card(title: string, body: Content): Content {
  return htmlOf(body) !== '' && markup`<section class="card"><h2>${title}</h2>${body}</section>\n`;
}

/** Closed until the reader opens it, or nothing if it has no body. */
export function folded(summary: string, body: Content): Content {
  return htmlOf(body) !== '' && markup`<details><summary>${summary}</summary>${body}</details>`;
}

function remainder({ length }: readonly unknown[]): Content {
  const more = formatCount(length - MAX_ROWS);
  return length > MAX_ROWS && markup`<p class="aside">And ${more} more, which <code>--json</code> lists.</p>`;
}

export function list(items: readonly Content[]): Content {
  const shown = items.slice(0, MAX_ROWS).map((item) => markup`<li>${item}</li>`);
  return items.length > 0 && markup`<ul>${shown}</ul>${remainder(items)}`;
}

export function grid<Row>(headings: string[], rows: readonly Row[], cellsOf: (row: Row) => Content[]): Content {
  if (rows.length === 0) return false;
  const head = headings.map((heading) => markup`<th scope="col">${heading}</th>`);
  const isWide = headings.length > MAX_PHONE_COLUMNS;
  const cellOf = (cell: Content, at: number): Content =>
    markup`<td${isWide && markup` data-heading="${headings[at]}"`}>${cell}`;
  const body = rows.slice(0, MAX_ROWS).map((row) => markup`<tr>${cellsOf(row).map(cellOf)}\n`);
  return markup`<div class="scroll"><table${isWide && markup` class="wide"`}><thead><tr>${head}<tbody>${body}</table></div>${remainder(rows)}`;
}

/** With a question mark before a path that comes out of a gap. */
export function pathText(path: readonly string[], hasOrigin: boolean): string {
  return (hasOrigin ? path : ['?', ...path]).join(' › ');
}
