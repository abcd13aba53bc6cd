// Clocks that change while they capture, and packets that only seem to show a wrong clock.
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { record, trace } from '../../src/index.js';
import { replaysIn, ROOMY } from '../simulate/support.js';
import { readFrames, writeFrames } from '../support/captures.js';
import { scratch } from '../support/environment.js';
import { packet, START_US } from '../support/networks.js';

const path = scratch();
const { replayed } = replaysIn(path);
const LINE = ['h', 'r3', 'r2', 'r1', 'victim'];
const SHAPE = {
  nodes: { victim: { kind: 'host', prefixes: ['192.0.2.0/24'] }, h: { kind: 'host', prefixes: ['10.0.0.0/24'] } },
  links: LINE.slice(1).map((name, at) => [LINE[at], name]),
};

/** The captures of packets from h to the victim. `edit(frames)` gives what r2's files hold instead. */
async function captured(sends, edit) {
  const { capturesOut, delivered } = await replayed(SHAPE, sends);
  const folder = path('captures');
  mkdirSync(folder);
  // Not through editFolder, which would sort the frames and so hide a step back.
  for (const name of readdirSync(capturesOut).filter((each) => each.endsWith('.pcap'))) {
    const frames = await readFrames(join(capturesOut, name));
    writeFrames(join(folder, name), name.startsWith('r2.') ? edit(frames) : frames);
  }
  return { folder, delivered, topology: join(capturesOut, 'topology.yaml') };
}

describe.each([
  ['steps back', 250_000, (afterUs) => (afterUs > 25.1e6 ? -5e6 : 0), 'r2 was stepped back by 5 s'],
  ['steps forward', 250_000, (afterUs) => (afterUs > 25.1e6 ? 5e6 : 0), 'r2 was stepped forward by 5 s'],
  ['loses 50 µs a second', 300e6, (afterUs) => -Math.round(afterUs * 50e-6), 'r2 drifted back by 3 s'],
])("r2's clock %s", (_, gapUs, aheadUs, words) => {
  test.each(['with', 'without'])('and is followed %s a topology', async (given) => {
    const sends = Array.from({ length: 200 }, (_, at) => [
      packet('10.0.0.1', '192.0.2.1', { id: at, sourcePort: 2000 + at }),
      at * gapUs,
      'h',
    ]);
    const { folder, delivered, topology } = await captured(sends, (frames) =>
      frames.map(([timeUs, bytes]) => [timeUs + aheadUs(timeUs - START_US), bytes]),
    );
    const out = path('archive');
    const { warnings } = await record({ captures: [folder], out, ...(given === 'with' && { topology }), ...ROOMY });
    expect(warnings).toEqual([expect.stringContaining(`the clock of ${words}`)]);
    const { traces } = await trace({ archive: out, capture: delivered });
    expect(traces.map(({ status, paths }) => [status, paths[0]?.slice(1, -1)])).toEqual(
      sends.map(() => ['traced', ['r3', 'r2', 'r1']]),
    );
  });
});

test.each(['with', 'without'])(
  'a heartbeat that r2 began to capture late is no wrong clock, %s a topology',
  async (given) => {
    const beats = Array.from({ length: 8 }, (_, at) => [packet('10.0.0.1', '192.0.2.1', { id: 0 }), at * 10e6, 'h']);
    const { folder, delivered, topology } = await captured(beats, (frames) =>
      frames.filter(([timeUs]) => timeUs > START_US + 35e6),
    );
    const out = path('archive');
    const { warnings } = await record({ captures: [folder], out, ...(given === 'with' && { topology }), ...ROOMY });
    const { traces } = await trace({ archive: out, capture: delivered, packets: '1,8' });
    const said = [...warnings, ...traces.flatMap(({ notes }) => notes)];
    expect(said.filter((each) => /clock-offset|clockOffset|clock of/.test(each))).toEqual([]);
    expect(traces[1].paths[0].slice(1, -1)).toEqual(['r3', 'r2', 'r1']);
  },
);
