import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { inspectArchive, record, trace } from '../../src/index.js';
import { editFolder, readFrames, writeFrames } from '../support/captures.js';
import { bloomtrace, own, ROOT, scratch } from '../support/environment.js';

const path = scratch();
const SAMPLE = join(ROOT, 'captures/linux-nat');
const PLAIN = own('linux-routers/plain');
const truthOf = (scenario) => JSON.parse(readFileSync(join(scenario, 'truth.json'), 'utf8'));

function topologyOf(scenario, edit) {
  const file = path('topology.yaml');
  writeFileSync(file, edit(readFileSync(join(scenario, 'topology.yaml'), 'utf8')));
  return file;
}
const bare = (text) => text.replace(/^.*(mac:|interfaces:|nat:).*\n/gm, '');

/** The traces of the frames that the truth lists, each with its true path. */
async function run(
  scenario,
  captures,
  { topology = join(scenario, 'topology.yaml'), archive = path('archive'), ...options } = {},
) {
  const recorded =
    captures && (await record({ captures: [captures].flat(), topology, out: archive, seed: 1, append: true }));
  const result = await trace({ archive, capture: join(scenario, 'victim.pcap'), from: 'victim', ...options });
  const truth = truthOf(scenario);
  const traces = result.traces
    .filter((each) => truth[each.packet])
    .map((each) => ({ ...each, truth: truth[each.packet] }));
  expect(traces).toHaveLength(Object.keys(truth).length);
  return { ...result, traces, archive, recorded };
}
const expectExact = ({ traces }) =>
  expect(traces.map(({ status, paths }) => [status, paths])).toEqual(traces.map(({ truth }) => ['traced', [truth]]));
const expectNoWrongOrigin = ({ traces }) =>
  expect(traces.filter(({ origins, truth }) => origins.some((origin) => origin !== truth[0]))).toEqual([]);

describe('Linux routers', () => {
  const WAYS = [
    'plain/by-direction',
    'plain/by-interface',
    'plain/by-router',
    'nat/by-direction',
    'fragments/by-direction',
    'vxlan/by-direction',
  ];
  const byDirection = join(PLAIN, 'by-direction');

  test.each(WAYS)('%s gives every true path, from the command', (way) => {
    const [scenario, archive] = [own('linux-routers', way, '..'), path('archive')];
    const recorded = bloomtrace([
      'record',
      own('linux-routers', way),
      '--topology',
      join(scenario, 'topology.yaml'),
      '--out',
      archive,
      '--seed',
      1,
    ]);
    expect([recorded.status, recorded.stderr]).toEqual([0, '']);
    const { traces } = bloomtrace([
      'trace',
      archive,
      '--capture',
      join(scenario, 'victim.pcap'),
      '--all',
      '--from',
      'victim',
      '--json',
    ]).json();
    for (const [frame, truth] of Object.entries(truthOf(scenario)))
      expect(traces[frame - 1]).toMatchObject({ status: 'traced', paths: [truth] });
    const kinds = { plain: [], nat: ['source-nat'], fragments: ['fragment'], vxlan: ['encapsulate', 'decapsulate'] }[
      way.split('/')[0]
    ];
    expect([...new Set(traces.flatMap((each) => each.transforms.map((step) => step.kind)))]).toEqual(kinds);
  });

  test.each(WAYS)('%s needs no addresses, indexes or NAT in its topology', async (way) => {
    const scenario = own('linux-routers', way, '..');
    const result = await run(scenario, own('linux-routers', way), { topology: topologyOf(scenario, bare) });
    expectNoWrongOrigin(result);
    expect(result.recorded.warnings).toEqual([]);
    // Nothing then says which host is behind an interface of `any`, or that r3 has the address of its VXLAN pings.
    const isUnsure = ({ truth }) =>
      way.endsWith('by-router') ? truth[0].startsWith('h') : way.startsWith('vxlan') && truth[0] === 'r3';
    expectExact({ traces: result.traces.filter((each) => !isUnsure(each)) });
    for (const { candidates, truth } of result.traces.filter(isUnsure)) expect(candidates).toContain(truth[0]);
  });

  test('every form of the capture traces alike', async () => {
    const { archive } = await run(PLAIN, byDirection);
    const tracesOf = async (capture) => (await trace({ archive, capture, from: 'victim' })).traces;
    const expected = await tracesOf(join(PLAIN, 'victim.pcap'));
    const forms = readdirSync(own('capture-forms'));
    expect(forms).toHaveLength(13);
    for (const name of forms) expect(await tracesOf(own('capture-forms', name)), name).toEqual(expected);
  });

  test.each(['r3', 'r7', 'r1'])(
    'without the captures of %s, origins behind it are found and the gap is shown',
    async (lost) => {
      const folder = await editFolder(byDirection, path(), (name, frames) =>
        name.startsWith(lost) ? {} : { [name]: frames },
      );
      for (const { truth, ...found } of (await run(PLAIN, folder)).traces) {
        const isHidden = truth.find((name) => name.startsWith('r')) === lost;
        expect(found).toMatchObject(
          isHidden ? { status: 'partial', origins: [] } : { status: 'traced', paths: [truth] },
        );
        expect(found.gaps).toEqual(
          truth.includes(lost) ? [{ router: lost, reason: 'not-watched', bridged: !isHidden }] : [],
        );
      }
    },
  );

  test('no one capture, lost or cut short, makes a wrong origin', async () => {
    for (const lost of readdirSync(byDirection).filter((name) => /^r[134]/.test(name))) {
      for (const kept of [() => ({}), (frames) => ({ [lost]: frames.slice(0, frames.length / 3) })]) {
        const folder = await editFolder(byDirection, path(), (name, frames) =>
          name === lost ? kept(frames) : { [name]: frames },
        );
        expectNoWrongOrigin(await run(PLAIN, folder));
      }
    }
  });

  test.each([37, -37, 3, 7200])(
    'a clock that is %d s off is allowed for, also if it is given again',
    async (seconds) => {
      const folder = await editFolder(byDirection, path(), (name, frames) => ({
        [name]: frames.map(([timeUs, bytes]) => [timeUs + (name.startsWith('r3') ? seconds * 1e6 : 0), bytes]),
      }));
      const wrong = await run(PLAIN, folder);
      expectExact(wrong);
      expectExact(await run(PLAIN, undefined, { archive: wrong.archive, clockOffsetsUs: { r3: seconds * 1e6 } }));
      expectExact(
        await run(PLAIN, folder, {
          topology: topologyOf(PLAIN, (text) => text.replace('  r3:\n', `$&    clockOffset: ${seconds}s\n`)),
        }),
      );
    },
  );
});

describe('the sample scenario', () => {
  const routers = join(SAMPLE, 'routers');
  const edited = (edit) => editFolder(routers, path(), edit);

  test('shows the address behind the NAT, also a forged one', async () => {
    const { traces } = await run(SAMPLE, routers);
    expectExact({ traces });
    const forged = traces.find((each) => each.forged && each.truth[0] === 'h1');
    expect(forged.transforms).toMatchObject([{ router: 'r4', kind: 'source-nat', after: { source: '10.77.4.2' } }]);
    expect(forged.transforms[0].before.source).not.toBe('10.77.5.1');
  });

  test('mirrored duplicates are not hops', async () => {
    expectExact(
      await run(
        SAMPLE,
        await edited((name, frames) => ({ [name]: frames.flatMap((frame) => [frame, [frame[0] + 3, frame[1]]]) })),
      ),
    );
  });

  test('rotated files go by their first timestamp, not their name', async () => {
    const folder = await edited((name, frames) => ({
      [`${name}10`]: frames.slice(0, 7),
      [name.replace('.pcap', '_00002_20260101120000.pcap')]: frames.slice(7, 30),
      [name]: frames.slice(30),
    }));
    expectExact(await run(SAMPLE, folder));
  });

  test.each([
    ['an interface', /\.(in|out)/],
    ['a router', /\.eth\d\.(in|out)/],
  ])('MAC addresses sort out one Ethernet file for %s', async (_, dropped) => {
    expectExact(await run(SAMPLE, await edited((name, frames) => ({ [name.replace(dropped, '')]: frames }))));
  });

  test('with neither interfaces nor directions, it never blames the wrong host', async () => {
    const folder = await edited((name, frames) => ({ [name.replace(/\.eth.*\./, '.')]: frames }));
    const result = await run(SAMPLE, folder, { topology: topologyOf(SAMPLE, bare) });
    expectNoWrongOrigin(result);
    for (const { paths, truth } of result.traces)
      expect(paths).toEqual([truth.filter((name) => !name.startsWith('h'))]);
  });

  test('a lost capture behind the NAT does not make the NAT the origin', async () => {
    expectNoWrongOrigin(
      await run(
        SAMPLE,
        await edited((name, frames) => ({ [name]: name === 'r4.eth1.in.pcap' ? frames.slice(0, 5) : frames })),
      ),
    );
  });

  test('--append adds routers, and keeps the settings', async () => {
    const archive = path('archive');
    const filesOf = (pattern) =>
      readdirSync(routers)
        .filter((name) => pattern.test(name))
        .map((name) => join(routers, name));
    expect((await run(SAMPLE, filesOf(/^r[12]/), { archive })).summary.partial).toBeGreaterThan(0);
    expectExact(await run(SAMPLE, filesOf(/^r[34]/), { archive }));
    const again = (options) =>
      record({ captures: [routers], topology: join(SAMPLE, 'topology.yaml'), out: archive, ...options });
    await expect(again({})).rejects.toThrow(/already holds an archive.*--append/);
    await expect(again({ append: true, digestBytes: 28 })).rejects.toThrow(/another --digest-bytes/);
    await expect(again({ append: true, topology: topologyOf(SAMPLE, bare) })).rejects.toThrow(/another topology/);
    expect(inspectArchive(archive).complete).toBe(true);
  });

  test('a miss comes with its likely cause', async () => {
    const { archive } = await run(SAMPLE, routers);
    const [timeUs, bytes] = (await readFrames(join(SAMPLE, 'victim.pcap')))[20];
    const other = Buffer.from(bytes);
    other[18] ^= 0x80;
    other[34] ^= 0x80;
    const capture = writeFrames(path(), [
      [timeUs, bytes.subarray(0, 42)],
      [timeUs - 9e9, bytes],
    ]);
    const traces = [
      ...(await trace({ archive, capture: writeFrames(path(), [[timeUs, other]]) })).traces,
      ...(await trace({ archive, capture })).traces,
    ];
    expect(traces.map(({ status, notes }) => [status, notes.join(' ')])).toEqual([
      ['not-seen', expect.stringMatching(/r1 did not see it within 500 ms/)],
      ['untraceable', expect.stringMatching(/--digest-bytes 28/)],
      ['no-record', expect.stringMatching(/No record covers/)],
    ]);
  });

  test.each([
    [`r9:eth0=${routers}/r1.eth0.in.pcap`, /unknown router "r9"/],
    [`r1:eth7=${routers}/r1.eth0.in.pcap`, /unknown interface "eth7" on r1/],
    [`r1:eth0:up=${routers}/r1.eth0.in.pcap`, /must be in or out/],
    [`${SAMPLE}/victim.pcap`, /victim is a host/],
    [SAMPLE, /Give the folder of the routers' captures, such as .*routers/],
    [`r1=${SAMPLE}/truth.json`, /not a pcap/],
    ['-', /whose capture/],
  ])('binding %# is refused', async (word, message) => {
    await expect(record({ captures: [word], topology: join(SAMPLE, 'topology.yaml'), out: path() })).rejects.toThrow(
      message,
    );
  });
});
