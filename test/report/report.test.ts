import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { InputError, report } from '../../dist/index.js';
import { browser } from '../support/browser.js';
import { bloomtrace, COMMAND, lacks, noPosix, ROOT, scratch } from '../support/environment.js';

const path = scratch();
const open = browser();
const CAPTURE = join(ROOT, 'captures/linux-nat/victim.pcap');
const SMALL = ['--quick', '--capture', CAPTURE];
const read = (...parts) => readFileSync(join(...parts), 'utf8');

test('the command that a report states repeats it, from another folder too', () => {
  const [out, capture] = [path('out'), path('my.pcap')];
  copyFileSync(CAPTURE, capture);
  const flags = ['--quick', '--seed', 7, '--capture', capture, '--digest-bytes', '40, 24,40', '--json'];
  const { files, reports } = bloomtrace(['report', 'digests', '--out', out, ...flags]).json();
  expect(readdirSync(out).sort()).toEqual(files.sort());
  expect(files).toEqual(expect.arrayContaining(['digests.json', 'digests.csv', 'digests.html']));
  for (const { charts, tables } of reports[0].sections) {
    for (const { id } of charts)
      expect(files).toEqual(expect.arrayContaining([`digests-${id}.png`, `digests-${id}.svg`]));
    for (const { id } of tables) expect(files).toContain(`digests-${id}.csv`);
  }
  expect(read(out, 'digests.csv')).toMatch(/^\ufeff?table_id,/);
  const [{ command }] = reports;
  expect(command).toBe(
    `bloomtrace report digests --out report --seed 7 --quick --capture ${capture} --digest-bytes 24,40`,
  );
  const again = bloomtrace([...command.split(' ').slice(1), '--json'], { cwd: dirname(capture) }).json();
  // From there, the capture is in the working folder.
  expect(again.reports).toEqual([{ ...reports[0], command: command.replace(capture, basename(capture)) }]);
});

test('a sweep has tidy tables only, and its page starts with the answer', () => {
  const out = path('out');
  const flags = ['--topology', 'classroom', '--bits', '256,4096', '--jobs', 1, '--json', ...SMALL];
  const { files, reports } = bloomtrace(['report', 'sweep', '--out', out, ...flags]).json();
  expect(read(out, 'sweep.csv')).toMatch(/^bits,hashes,page_us,digest_bytes,.*,exact,exact_low,exact_high,wrong,/);
  expect(files).not.toContain('sweep-sweep.csv');
  const page = read(out, 'sweep.html');
  expect(page).toContain(`</h1>\n<div class="answer"><p>${reports[0].answer[0].slice(0, 10)}`);
  expect(page).not.toContain('<nav');
  for (const file of files) if (file !== 'sweep.html') expect(page).toContain(file);
});

test.each([
  [['digests', '--budget', '1GiB'], /digests report does not use --budget; .* resources/],
  [['accuracy', '--load', '0.5,x'], /--load.*"x" is not a number/],
  [['accuracy', '--page', '1s,'], /--page.*is not a duration/],
  [['digests', '--digest-bytes', '5'], /--digest-bytes/],
  [['all', '--capture', 'absent.pcap'], /cannot read absent.pcap/],
  [['all', '--capture', '-'], /save standard input in a file/],
  [['all', '--topology', 'absent'], /"absent" is no file/],
  [['speed'], /Allowed choices are all, resources/],
])('report %j is refused, and writes nothing', (words, message) => {
  const out = path('out');
  const { status, stderr } = bloomtrace(['report', ...words, '--out', out]);
  expect(stderr).toMatch(message);
  expect([status, existsSync(out)]).toEqual([2, false]);
});

test.each(['index.html', 'filters.csv', 'hashes-speed.png', 'hashes-speed.svg', 'hashes-speed.csv'])(
  'an existing %s stops the work at once',
  async (file) => {
    const out = path('out');
    mkdirSync(out);
    writeFileSync(join(out, file), 'mine');
    const onProgress = () => expect.unreachable();
    await expect(report({ name: 'all', out, onProgress })).rejects.toThrow(`${file} already exists`);
    await expect(report({ name: 'all', out: join(out, file), onProgress })).rejects.toThrow(InputError);
    expect([readdirSync(out), read(out, file)]).toEqual([[file], 'mine']);
  },
);

test.each([
  [{ digestBytes: [5] }, '--digest-bytes'],
  [{ falsePositiveRate: [2] }, '--false-positives'],
  [{ load: [-1] }, '--load'],
  [{ bitsPerPacket: [8], hashes: [0] }, '--hashes'],
])('the sweep %j is refused before any study begins', async (sweeps, flag) => {
  const onProgress = () => expect.unreachable();
  await expect(report({ name: 'all', out: path('out'), sweeps, onProgress })).rejects.toThrow(flag);
});

test("--force removes the earlier run's charts and tables, and no other file", () => {
  const out = path('out');
  mkdirSync(out);
  writeFileSync(
    join(out, 'digests.json'),
    JSON.stringify({ sections: [{ charts: [{ id: 'earlier' }], tables: [{ id: 'earlier' }] }] }),
  );
  const named = (id) => ['png', 'svg', 'csv'].map((ending) => `digests-${id}.${ending}`);
  for (const file of ['earlier', 'mine'].flatMap(named)) writeFileSync(join(out, file), '');
  const { files } = bloomtrace(['report', 'digests', '--out', out, '--force', '--json', ...SMALL]).json();
  expect(readdirSync(out).sort()).toEqual([...files, ...named('mine')].sort());
});

test.skipIf(noPosix)('Ctrl-C stops an experiment, and leaves nothing', async () => {
  const out = path('out');
  const child = spawn(process.execPath, [COMMAND, 'report', 'accuracy', '--out', out], {
    timeout: 20_000,
    killSignal: 9,
  });
  await setTimeout(1500);
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([null, 'SIGINT']);
  expect(existsSync(out)).toBe(false);
});

test.skipIf(lacks('chromium'))("routers' names stay text from the topology to the page and the CSV", async () => {
  const [out, topology] = [path('out'), path('names.gml')];
  const names = ['<img src=x onerror=alert(1)>', '=1+1'];
  const nodes = names.map((name, id) => `node [ id ${id} label "${name}" ]`);
  writeFileSync(topology, `graph [ ${nodes.join(' ')} edge [ source 0 target 1 ] ]`);
  await report({ name: 'resources', out, quick: true, capture: CAPTURE, topology });
  expect(parse(read(out, 'resources.csv')).flat()).toEqual(expect.arrayContaining([names[0], "'=1+1"]));
  const { page, errors, requests } = await open(join(out, 'resources.html'));
  expect(await page.locator('td').allTextContents()).toEqual(expect.arrayContaining(names));
  expect([errors, requests]).toEqual([[], []]);
});
