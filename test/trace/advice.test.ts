// Every cure that a message offers is taken from the message's own words, followed, and seen to work.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PcapWriter } from '../../src/capture/writer.js';
import { parseNodeTime } from '../../src/cli/options.js';
import { generate, loadTopology, record, replay, trace } from '../../src/index.js';
import { OutputFile } from '../../src/io/output-file.js';
import { parseDuration, parseTime } from '../../src/io/units.js';
import { editFolder, readFrames, writeFrames } from '../support/captures.js';
import { bloomtrace, scratch } from '../support/environment.js';
import { STAMPS, tcpdumpText } from '../support/packet-texts.js';
import { SAMPLE, stripped } from '../support/scenarios.js';

const path = scratch();
const topology = await loadTopology(SAMPLE.topology);
const frames = await readFrames(SAMPLE.victim);
const FROM_H1 = Number(Object.keys(SAMPLE.truth).findLast((frame) => SAMPLE.truth[frame][0] === 'h1'));
const TRUE_PATH = SAMPLE.truth[FROM_H1];

async function recorded(options = {}) {
  const out = path('archive');
  await record({ captures: [SAMPLE.captures], topology, out, seed: 1, ...options });
  return out;
}
const archive = await recorded();
const shifted = (some, byUs) => some.map(([timeUs, bytes]) => [timeUs + byUs, bytes]);
const saved = (some) => writeFrames(path('victim.pcap'), some);
const traced = async (options) =>
  (await trace({ archive, capture: SAMPLE.victim, packets: FROM_H1, ...options })).traces[0];

const OPTIONS = {
  'clock-offset': (text) => ({ clockOffsetsUs: Object.fromEntries([parseNodeTime(text)]) }),
  'digest-bytes': (text) => ({ digestBytes: Number(text) }),
  from: (from) => ({ from }),
  skew: (text) => ({ skewUs: parseDuration(text) }),
  at: (text) => ({ atUs: parseTime(text) }),
};

/** The first run of flags with values in a message, as the library's options. */
function offered(message) {
  const [run] = new RegExp(`(?:--(?:${Object.keys(OPTIONS).join('|')}) \\S*\\w ?)+`).exec(String(message)) ?? [''];
  expect(run, String(message)).not.toBe('');
  return Object.assign({}, ...[...run.matchAll(/--(\S+) (\S+)/g)].map(([, flag, value]) => OPTIONS[flag](value)));
}

function withClock(message) {
  const [, name, offset] = /give (\S+) "clockOffset: (\S+)"/.exec(message);
  const copy = structuredClone(topology);
  copy.nodes.find((node) => node.name === name).clockOffsetUs = parseDuration(offset);
  return copy;
}

async function expectCured(options) {
  expect(await traced(options)).toMatchObject({ status: 'traced', paths: [TRUE_PATH], gaps: [] });
}

describe('clocks', () => {
  test.each([37, -37, 2, 7200])("the victim's is %d s ahead", async (seconds) => {
    const capture = saved(shifted(frames, seconds * 1e6));
    const { notes } = await trace({ archive, capture, summary: true });
    expect(notes.filter((note) => note.includes('clock'))).toHaveLength(1);
    expect(offered(notes[0])).toEqual({ clockOffsetsUs: { victim: seconds * 1e6 } });
    await expectCured({ capture, ...offered((await traced({ capture })).notes[0]) });
    await expectCured({ capture, archive: await recorded({ topology: withClock(notes[0]) }) });
  });

  test('a wrong correction is corrected', async () => {
    const capture = saved(shifted(frames, 37e6));
    await expectCured({ capture, ...offered((await traced({ capture, clockOffsetsUs: { victim: -37e6 } })).notes[0]) });
  });

  test("nothing says where the victim's capture was taken", async () => {
    const bare = await recorded({ topology: stripped(topology, { addresses: true, macs: true }) });
    const options = { archive: bare, capture: saved(shifted(frames, 37e6)) };
    const cure = offered((await traced(options)).notes[0]);
    expect(cure.from).toBe('victim');
    await expectCured({ ...options, ...cure });
  });

  test('the capture was taken beside a router, by another clock', async () => {
    const options = { capture: saved(shifted(frames, 37e6)), from: 'r1' };
    expect((await traced({ ...options, ...offered((await traced(options)).notes[0]) })).origins).toEqual(['h1']);
  });

  test.each(['r1', 'r3'])("%s's is wrong, and the victim's is not blamed alone", async (router) => {
    const folder = await editFolder(SAMPLE.captures, path('routers'), (name, some) => ({
      [name]: shifted(some, name.startsWith(router) ? 37e6 : 0),
    }));
    // Recorded in one run, the clocks would be compared and set right.
    const files = readdirSync(folder).map((name) => join(folder, name));
    const isIts = (file) => basename(file).startsWith(router);
    const wrong = await recorded({ captures: files.filter(isIts) });
    await recorded({ captures: files.filter((file) => !isIts(file)), out: wrong, append: true });
    const [note] = (await traced({ archive: wrong })).notes;
    const cure = note.slice(note.indexOf(`If it is ${router}'s`));
    await expectCured({ archive: wrong, ...offered(cure) });
    await expectCured({ archive: await recorded({ captures: [folder], topology: withClock(cure) }) });
  });

  test.each([
    ['cut', Math.floor],
    ['rounded', Math.round],
  ])('times that are %s to whole seconds need no advice', async (_, whole) => {
    const capture = saved(frames.map(([timeUs, bytes]) => [whole(timeUs / 1e6) * 1e6, bytes]));
    const { summary } = await trace({ archive: await recorded({ pageUs: 100_000 }), capture, summary: true });
    expect(summary).toMatchObject({ traced: Object.keys(SAMPLE.truth).length, partial: 0, 'not-seen': 0 });
  });

  test.each(['r2', 'r'])('nor do whole seconds in the captures of %s…', async (start) => {
    const folder = await editFolder(SAMPLE.captures, path('routers'), (name, some) => ({
      [name]: some.map(([timeUs, bytes]) => [name.startsWith(start) ? timeUs - (timeUs % 1e6) : timeUs, bytes]),
    }));
    const { traces, warnings } = await trace({
      archive: await recorded({ captures: [folder] }),
      capture: SAMPLE.victim,
    });
    expect(traces.slice(1).map(({ paths }) => paths)).toEqual(Object.values(SAMPLE.truth).map((each) => [each]));
    expect(warnings).toEqual([expect.stringContaining('whole seconds')]);
  });

  test("tcpdump's time of day, where the records span days", async () => {
    const folder = await editFolder(SAMPLE.captures, path('routers'), (name, some) => ({
      [name]: [...some, ...shifted(some, 86_400e6)],
    }));
    const options = { archive: await recorded({ captures: [folder] }), capture: path('dump.txt') };
    writeFileSync(options.capture, tcpdumpText(frames, { stamp: STAMPS.default }));
    await expectCured({ ...options, ...offered(await traced(options).catch(String)) });
    const mistaken = await traced({ ...options, atUs: frames[0][0] + 300e6 }).catch(String);
    await expectCured({ ...options, ...offered(mistaken) });
  });
});

describe('misses', () => {
  const cut = (some) => some.map(([timeUs, bytes]) => [timeUs, bytes.subarray(0, 14 + 32)]);

  test("the victim's capture is cut short", async () => {
    const capture = path('cut.txt');
    writeFileSync(capture, tcpdumpText(cut(frames)));
    const { notes, packet } = (await trace({ archive, capture })).traces.findLast(({ status }) => status !== 'traced');
    const { paths } = await traced({ capture, packets: packet, archive: await recorded(offered(notes[0])) });
    expect(paths).toEqual([SAMPLE.truth[packet]]);
  });

  test("a router's capture is cut short", async () => {
    const file = path('r1.pcap');
    const whole = await readFrames(join(SAMPLE.captures, 'r1.eth0.out.pcap'));
    const output = new OutputFile(file);
    const writer = new PcapWriter(output, 1);
    cut(whole).forEach(([timeUs, bytes], at) => writer.write(timeUs, bytes, whole[at][1].length));
    output.finish();
    const warningOf = async (options) =>
      (await record({ captures: [`r1:eth0:out=${file}`], topology, out: path('archive'), ...options })).warnings.find(
        (warning) => warning.includes('shorter than the key'),
      );
    expect(await warningOf(offered(await warningOf({})))).toBeUndefined();
  });

  test('the packet never left the last router', async () => {
    const folder = await editFolder(SAMPLE.captures, path('routers'), (name, some) => ({
      [name]: name === 'r1.eth0.out.pcap' ? [some[0], some.at(-1)] : some,
    }));
    const options = { archive: await recorded({ captures: [folder], topology: stripped(topology, { macs: true }) }) };
    const [note] = (await traced(options)).notes;
    const cures = note.split('. ').filter((sentence) => sentence.includes('--from'));
    expect(cures).toHaveLength(2);
    for (const cure of cures) expect((await traced({ ...options, ...offered(cure) })).origins).toEqual(['h1']);
  });
});

describe('what would settle it', () => {
  const without = (...names) => {
    const folder = path('routers');
    cpSync(SAMPLE.captures, folder, { recursive: true });
    for (const name of names) rmSync(join(folder, name));
    return { captures: [folder] };
  };
  const edited = (edit) => {
    const copy = structuredClone(topology);
    edit(copy, (name) => copy.nodes.find((node) => node.name === name));
    return { topology: copy };
  };
  const merged = async (nameOf) => ({
    captures: [await editFolder(SAMPLE.captures, path('routers'), (name, some) => ({ [nameOf(name)]: some }))],
  });
  const bare = { topology: stripped(topology, { addresses: true, macs: true, indexes: true }) };
  const withMacs = { topology: stripped(topology, { addresses: true, indexes: true }) };

  // Each gives the options of `record` that bring the sentence about, and then those that follow it.
  test.each([
    ['Captures of its interfaces', () => [edited((_, node) => (node('r4').records = false)), {}]],
    [
      'Captures of all its interfaces',
      () => [
        without(
          'r4.eth1.in.pcap',
          'r4.eth1.out.pcap',
          'r4.eth0.in.pcap',
          'r4.eth0.out.pcap',
          'r4.eth2.in.pcap',
          'r4.eth2.out.pcap',
        ),
        {},
      ],
    ],
    [
      'Add that link to the topology',
      () => [
        edited((copy) => (copy.links = copy.links.filter(({ ends }) => ends.every(({ node }) => node !== 0)))),
        {},
      ],
    ],
    [
      `its neighbours' "mac"`,
      async () => {
        const files = await merged((name) => name.replace(/\.eth\d/, ''));
        return [
          { ...files, ...bare },
          { ...files, ...withMacs },
        ];
      },
    ],
  ])('%s', async (words, options) => {
    const [before, after] = await options();
    expect((await traced({ archive: await recorded(before), from: 'victim' })).notes.join()).toContain(words);
    await expectCured({ archive: await recorded(after), from: 'victim' });
  });
});

describe('commands', () => {
  const cwd = path('work');
  mkdirSync(cwd);
  const run = (...words) => bloomtrace(words, { cwd });

  test('an output or an archive that is in the way', async () => {
    await generate({ kind: 'single', out: join(cwd, 'one.pcap') });
    await replay({ captures: [{ file: join(cwd, 'one.pcap') }], topology: 'classroom', out: join(cwd, 'simulated') });
    cpSync(archive, join(cwd, 'real'), { recursive: true });
    writeFileSync(join(cwd, 'graph.dot'), '');
    const recording = ['record', SAMPLE.captures, '--topology', SAMPLE.topology, '--out'];
    for (const words of [
      [...recording, 'simulated'],
      [...recording, 'real'],
      ['trace', archive, '--capture', SAMPLE.victim, '--packet', FROM_H1, '--dot', 'graph.dot'],
    ]) {
      const flags = run(...words).stderr.match(/--(force|append)/g);
      for (const flag of flags.reverse()) expect(run(...words, flag), flag).toMatchObject({ status: 0 });
    }
    expect(readFileSync(join(cwd, 'graph.dot'), 'utf8')).toContain('h1');
  });
});
