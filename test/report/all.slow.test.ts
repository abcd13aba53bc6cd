import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { STUDY_NAMES } from '../../src/report/studies/study.js';
import { browser } from '../support/browser.js';
import { COMMAND, lacks, scratch } from '../support/environment.js';

const path = scratch();
const open = browser();
const folders = [path('first'), path('second')];

beforeAll(async () => {
  const run = (out) => promisify(execFile)(process.execPath, [COMMAND, 'report', 'all', '--quick', '--out', out]);
  await Promise.all(folders.map(run));
}, 300_000);

function withoutTimings(folder, name) {
  const { sections, ...rest } = JSON.parse(readFileSync(join(folder, `${name}.json`), 'utf8'));
  const steady = (items) => items.filter(({ timing }) => !timing);
  return {
    ...rest,
    sections: sections.map((section) => ({
      ...section,
      timingFindings: [],
      charts: steady(section.charts).map((chart) => ({
        ...chart,
        png: readFileSync(join(folder, `${name}-${chart.id}.png`), 'base64'),
      })),
      tables: section.tables.map(({ columns, rows }) => rows.map((row) => steady(columns).map(({ key }) => row[key]))),
    })),
  };
}

test.each(STUDY_NAMES)('the same seed gives the same %s report, timings aside', (name) => {
  const [first, second] = folders.map((folder) => withoutTimings(folder, name));
  expect(first.sections).not.toEqual([]);
  expect(second).toEqual(first);
});

test.skipIf(lacks('chromium'))('index.html shows every chart, with no script, error or request', async () => {
  const { page, errors, requests } = await open(join(folders[0], 'index.html'));
  const charts = readdirSync(folders[0]).filter((file) => file.endsWith('.png'));
  const widths = await page.locator('img').evaluateAll((images) => images.map((image) => image.naturalWidth));
  expect(widths).toEqual(charts.map(() => 1400));
  const links = await page.locator('nav a').evaluateAll((all) => all.map((link) => link.hash));
  expect(await page.locator('h2, h3').evaluateAll((all) => all.map(({ id }) => `#${id}`))).toEqual(links);
  expect(await page.locator('h2').count()).toBe(STUDY_NAMES.length);
  expect(await page.locator('script').count()).toBe(0);
  expect(await page.locator('main').textContent()).not.toMatch(/NaN|undefined|Infinity|\[object/);
  expect([errors, requests]).toEqual([[], []]);
});
