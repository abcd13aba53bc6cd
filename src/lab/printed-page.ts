// A handout as one HTML file, which needs no network and prints well.
import MarkdownIt from 'markdown-it';
import { escapeHtml } from '../io/html.js';
import { type Picture, PICTURE_FILE } from './network-picture.js';

const STYLE = `
body { max-width: 46rem; margin: 2rem auto; padding: 0 1rem; font: 1rem/1.5 system-ui, sans-serif; color: #111; background: #fff; }
h1, h2, h3 { line-height: 1.2; break-after: avoid; }
h2 { margin-top: 1.8em; padding-bottom: 0.2em; border-bottom: 1px solid #bbb; }
code { font: 0.9em ui-monospace, Menlo, Consolas, monospace; overflow-wrap: break-word; }
pre { padding: 0.6em 0.8em; border: 1px solid #bbb; background: #f6f6f6; white-space: pre-wrap; }
table { border-collapse: collapse; }
th, td { padding: 0.25em 0.6em; border: 1px solid #bbb; text-align: left; vertical-align: top; }
table + table { margin-top: 1em; }
td { overflow-wrap: anywhere; }
svg { display: block; max-width: 100%; height: auto; margin: 0 auto; }
pre, tr, p { break-inside: avoid; }
p:has(+ pre), p:has(+ table), p:has(+ p > svg) { break-after: avoid; }
@page { margin: 18mm; @bottom-center { content: counter(page) " of " counter(pages); font: 9pt sans-serif; } }
@media print {
  html { font-size: 10.5pt; }
  body { max-width: none; margin: 0; padding: 0; }
  pre { background: none; }
  svg { max-height: 200mm; }
}
`;

/** `body` is HTML. */
export function htmlPage(title: string, body: string): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escapeHtml(title)}</title>
<style>${STYLE}</style>
${body}</html>
`;
}

/** Tags in the Markdown stay text. The picture goes into the page, which may load no file. */
export function printedPage(title: string, markdown: string, picture?: Picture): string {
  const body = new MarkdownIt({ html: false }).render(markdown);
  const image = `<img src="${PICTURE_FILE}" alt="The network">`;
  return htmlPage(title, picture ? body.replace(image, () => picture.svg) : body);
}
