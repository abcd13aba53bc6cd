import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Archive } from '../../src/archive/archive.js';
import { Committer } from '../../src/archive/committer.js';
import { inspectArchive } from '../../src/archive/inspect.js';
import { settingsFrom } from '../../src/archive/settings.js';
import { ArchiveWriter } from '../../src/archive/writer.js';
import { scratch } from '../support/environment.js';
import { topologyOf } from '../support/networks.js';

const path = scratch();
const topology = await topologyOf({ links: [['../a', 'b']] });
const manifest = { madeBy: 'record', settings: settingsFrom({ seed: 1 }), topology };
const page = (second, bits = 256) => ({
  ...{
    series: 4,
    startUs: second * 1e6,
    endUs: second * 1e6 + 10,
    count: 1,
    bits,
    hashes: 17,
    saltLow: 1,
    saltHigh: 2,
  },
  digests: [Uint32Array.of(second, 7)],
});
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());

async function open(folder, options = {}) {
  const writer = await ArchiveWriter.open(folder, manifest, options);
  return { writer, committer: new Committer(writer.placeFor(), (commit) => writer.publish(commit)) };
}

async function write(seconds, { retain, bits } = {}) {
  const folder = path('archive');
  const { writer, committer } = await open(folder);
  for (let second = 0; second < seconds; second++) {
    committer.addPage(0, page(second, bits));
    committer.watch([second * 1e6, (second + 1) * 1e6 - 1]);
    if (retain) committer.expireBefore((second - retain) * 1e6);
    await committer.commit();
  }
  await committer.finish();
  await writer.finish();
  return folder;
}
const secondsAt = (archive, from, to) =>
  archive
    .recordsOf(0)
    .stretch(from * 1e6, to * 1e6)
    .pages.map((each) => each.startUs / 1e6);

test('a query opens a few files, however many segments there are', async () => {
  const folder = await write(300);
  const { files } = Archive.open(folder);
  const opened = [];
  const archive = new Archive({ ...files, open: (name, ...rest) => (opened.push(name), files.open(name, ...rest)) });
  expect(secondsAt(archive, 100, 101)).toEqual([100, 101]);
  expect(opened).toHaveLength(4);
  expect(secondsAt(archive, 0, 1000)).toEqual([...Array(300).keys()]);
  expect(archive.manifest).toEqual({ ...manifest, version: 3 });
  expect(archive.head.watches).toEqual([{ spans: [[0, 300e6 - 1]] }]);
  expect(inspectArchive(folder)).toMatchObject({
    complete: true,
    packets: 300,
    pages: 300,
    segments: 300,
    warnings: [],
  });
});

test('a query reads the chunks that it probes, not the page', async () => {
  const [stored] = Archive.open(await write(1, { bits: 2 ** 26 }))
    .recordsOf(0)
    .stretch(0, 1).pages;
  expect([stored.has(0, 7), stored.has(1, 7)]).toEqual([true, false]);
  expect(stored.body.checked.filter(Boolean).length).toBeLessThanOrEqual(19);
});

test('what has expired is deleted, and the rest stays', async () => {
  const folder = await write(100, { retain: 20 });
  expect(secondsAt(Archive.open(folder), 0, 1000)).toEqual([...Array(21).keys()].map((each) => 79 + each));
  expect(filesIn(folder).filter((name) => name.endsWith('.seg'))).toHaveLength(21);
  expect(inspectArchive(folder).warnings).toEqual([]);
});

test('the size that inspect gives is the size on disk, and names stay inside the folder', async () => {
  const folder = await write(3, { bits: 2 ** 20 });
  expect(inspectArchive(folder).bytes).toBe(
    filesIn(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0),
  );
  expect(readdirSync(join(folder, 'routers'))).toEqual(['0-___a']);
});

test('a lost segment costs only its own time', async () => {
  const folder = await write(40);
  rmSync(
    join(
      folder,
      filesIn(folder).find((name) => name.endsWith('000015.seg')),
    ),
  );
  const archive = Archive.open(folder);
  expect(secondsAt(archive, 14, 16)).toEqual([14, 16]);
  expect(archive.recordsOf(0).stretch(0, 40e6).damaged).toEqual([[15e6, 15e6 + 10]]);
  expect([...archive.damage]).toEqual([expect.stringMatching(/000015.seg: it is missing/)]);
});

test('a second writer is refused, and an abandoned archive is incomplete but can be added to', async () => {
  const folder = path('archive');
  const first = await open(folder);
  first.committer.addPage(0, page(1));
  await first.committer.finish();
  await expect(ArchiveWriter.open(folder, manifest, { force: true })).rejects.toThrow(/is in use: process/);
  first.committer.addPage(0, page(2));
  await first.writer.abandon();
  expect(inspectArchive(folder)).toMatchObject({ complete: false, pages: 1 });
  const second = await open(folder, { append: true });
  second.committer.addPage(0, page(3));
  await second.committer.finish();
  await second.writer.finish();
  expect(secondsAt(Archive.open(folder), 0, 9)).toEqual([1, 3]);
});

test('a changed manifest and a newer format are named', async () => {
  const file = join(await write(1), 'manifest.json');
  const text = readFileSync(file, 'utf8');
  writeFileSync(file, text.replace('"digestBytes":40', '"digestBytes":41'));
  expect(() => Archive.open(join(file, '..'))).toThrow(/manifest.json is damaged/);
  writeFileSync(file, text.replace('"version":3', '"version":4'));
  expect(() => Archive.open(join(file, '..'))).toThrow(/manifest.json is damaged/);
  writeFileSync(join(file, '../head.json'), '{"of another": "kind"}');
  expect(() => Archive.open(join(file, '..'))).toThrow(/format 4.*upgrade/);
});
