import { writeFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { cellText } from '../../src/report/cell-text.js';
import { chartRenderer } from '../../src/report/charts/render.js';
import { studyCsv, tableCsv } from '../../src/report/study-csv.js';
import { studyPage } from '../../src/report/study-page.js';
import { proportion } from '../../src/report/studies/statistics.js';
import { browser } from '../support/browser.js';
import { lacks, scratch } from '../support/environment.js';

const path = scratch();
const open = browser();
const MARKUP = '"><img src=x onerror=alert(1)>';

const column = (key) => ({ key, label: MARKUP });
const chart = {
  ...{ id: 'bars', title: MARKUP, kind: 'bar', x: { label: MARKUP }, y: { label: MARKUP } },
  series: [{ label: MARKUP, role: 'measured', points: [{ x: MARKUP, y: 1 }] }],
};
const names = {
  ...{ id: 'names', title: MARKUP, columns: ['router', 'rate'].map(column) },
  rows: [
    { router: MARKUP, rate: { value: 0.5, low: 0.25, high: 0.75, events: 8, trials: 16 } },
    { router: '=1+1', rate: null },
  ],
};
const long = {
  ...{ id: 'long', title: 'Long', columns: ['router', 'offsetMs'].map(column) },
  rows: Array.from({ length: 30 }, () => ({ router: 'Zürich', offsetMs: -3 })),
};
const report = {
  ...{ name: 'resources', title: MARKUP, version: '1', seed: MARKUP, command: MARKUP, inputs: { [MARKUP]: MARKUP } },
  answer: [MARKUP],
  sections: [
    {
      title: MARKUP,
      method: MARKUP,
      findings: [MARKUP],
      timingFindings: [MARKUP],
      charts: [chart],
      tables: [names, long],
    },
  ],
};

test.skipIf(lacks('chromium'))('names stay text on the page, and a long table unfolds', async () => {
  const file = path('page.html');
  writeFileSync(file, studyPage([report], MARKUP, new Map([['resources-bars.png', chartRenderer()(chart, MARKUP)]])));
  const { page, errors, requests } = await open(file);
  expect(await page.locator('img').evaluateAll((all) => all.map((each) => each.naturalWidth))).toEqual([1400]);
  expect(await page.locator('details[open] td:first-child').allTextContents()).toEqual([MARKUP, '=1+1']);
  const cell = page.getByText('Zürich').first();
  expect(await cell.isVisible()).toBe(false);
  await page.locator('summary', { hasText: 'Long' }).click();
  expect(await cell.isVisible()).toBe(true);
  expect([errors, requests]).toEqual([[], []]);
});

test('the CSV has every table under one header, with intervals, and names as text', () => {
  const text = studyCsv(report);
  expect(text[0]).toBe('\ufeff');
  expect(parse(text, { bom: true }).slice(0, 4)).toEqual([
    ['table_id', 'router', 'rate', 'rate_low', 'rate_high', 'rate_events', 'rate_trials', 'offsetMs'],
    ['names', MARKUP, '0.5', '0.25', '0.75', '8', '16', ''],
    ['names', "'=1+1", '', '', '', '', '', ''],
    ['long', 'Zürich', '', '', '', '', '', '-3'],
  ]);
});

test("a table's own CSV has only its columns, in snake case", () => {
  expect(parse(tableCsv(names))).toEqual([
    ['router', 'rate', 'rate_low', 'rate_high'],
    [MARKUP, '0.5', '0.25', '0.75'],
    ["'=1+1", '', '', ''],
  ]);
  const columns = ['pageUs', 'sizeKiB', 'p99Ms'].map(column);
  expect(tableCsv({ columns, rows: [] })).toBe('page_us,size_kib,p99_ms\n');
});

test.skipIf(lacks('chromium'))('an SVG is made of shapes, whatever the names, and has no title', async () => {
  const [file, render] = [path('chart.svg'), chartRenderer()];
  writeFileSync(file, render(chart));
  const { page, errors, requests } = await open(file);
  const tags = await page.locator('svg *').evaluateAll((all) => all.map(({ localName }) => localName));
  expect(tags).toContain('path');
  expect(tags.filter((tag) => !['path', 'rect', 'ellipse', 'g', 'clipPath', 'defs'].includes(tag))).toEqual([]);
  expect([errors, requests]).toEqual([[], []]);
  const withoutIds = (svg) => String(svg).replace(/cl_\w+/g, '');
  expect(withoutIds(render({ ...chart, title: 'Another' }))).toBe(withoutIds(render(chart)));
});

test('no control character in a name reaches the page or the CSV', () => {
  const named = JSON.parse(JSON.stringify(report).replaceAll('alert', '\\u001b[2J\\u009b\\u202e'));
  for (const text of [
    studyPage([named], named.command, new Map([['resources-bars.png', Buffer.of()]])),
    studyCsv(named),
  ]) {
    expect(text).toContain('\\u001b[2J\\u009b\\u202e');
    expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  }
});

test('zero events read as an upper bound, and nearly all does not read as all', () => {
  expect(cellText(proportion(0, 1e6), 'chance')).toEqual({ value: '<\u00a03.00e-6', interval: '0 of 1,000,000' });
  expect(cellText(0.99997, 'percent').value).toBe('99.997\u00a0%');
});
