import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { bloomtrace, COMMAND, lacks, noShared, ROOT, scratch, shared } from '../support/environment.js';

const path = scratch();
const BACKGROUND = join(ROOT, 'captures/classroom/background.pcap');
const SPOOFED = join(ROOT, 'captures/classroom/spoofed.pcap');

function replay(captures, topology, ...more) {
  const [archive, delivered, truth] = ['archive', 'delivered.pcapng', 'truth.json'].map(path);
  const run = bloomtrace([
    'replay',
    ...captures,
    '--topology',
    topology,
    '--out',
    archive,
    '--delivered',
    delivered,
    '--truth',
    truth,
    '--seed',
    1,
    '--json',
    ...more,
  ]);
  expect(run.status, run.stderr).toBe(0);
  const trace = (...words) =>
    bloomtrace(['trace', archive, ...(words.includes('--capture') ? [] : ['--capture', delivered]), ...words]);
  return {
    archive,
    delivered,
    truth: JSON.parse(readFileSync(truth, 'utf8')),
    result: run.json(),
    stderr: run.stderr,
    trace,
  };
}
function generate(...words) {
  const out = path('made.pcap');
  expect(bloomtrace(['generate', ...words, '--out', out]).status).toBe(0);
  return out;
}
function expectRefusal(run, message) {
  expect([run.status, run.stdout]).toEqual([2, '']);
  expect(run.stderr).toMatch(message);
  expect(run.stderr).not.toMatch(/\n\s+at |a bug/);
}

test('the demo unmasks the sender and prints its commands', () => {
  const out = path('demo');
  const { status, stdout } = bloomtrace(['demo', '--out', out]);
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /\$ bloomtrace replay .*\$ bloomtrace trace .*Origin: h2. The source address is forged: \S+ belongs to h4/s,
  );
  expectRefusal(bloomtrace(['demo', '--out', out]), /already exists/);
  expect(bloomtrace(['demo', '--out', out, '--force']).stdout).toContain('Origin: h2');
});

test('every command has examples in its help', () => {
  const names = [...bloomtrace(['--help']).stdout.matchAll(/^ {2}(?!help|bloomtrace)([a-z]+) /gm)].map(
    (match) => match[1],
  );
  expect(names).toEqual(expect.arrayContaining(['demo', 'size', 'inspect', 'generate', 'replay', 'trace']));
  for (const name of names) expect(bloomtrace([name, '--help']).stdout).toContain(`bloomtrace ${name}`);
});

test.skipIf(noShared).each(['bro.org.pcap', 'wikipedia.pcap', 'ipv6.pcap', 'echo-connections.pcap.gz'])(
  '%s on Geant2012 traces to the truth',
  (name) => {
    let capture = shared('public/captures', name);
    if (name.endsWith('.gz'))
      writeFileSync((capture = path('unpacked.pcap')), gunzipSync(readFileSync(shared('public/captures', name))));
    const { trace, truth, result } = replay([capture], shared('public/topologies/Geant2012.gml'));
    const { traces } = trace('--all', '--json').json();
    expect(traces).toHaveLength(result.delivered);
    expect(
      traces.filter((each) => each.paths.length !== 1 || each.paths[0].join() !== truth[each.packet].join()),
    ).toEqual([]);
    expect(Object.values(result.notDelivered).reduce((sum, count) => sum + count, result.delivered)).toBe(
      result.frames + result.generated,
    );
    expect(trace('--capture', capture, '--packet', 17, '--json').json().traces).toMatchObject([
      { packet: 17, status: 'traced' },
    ]);
  },
);

describe('a replay in the classroom', () => {
  let run;
  beforeAll(() => (run = replay([BACKGROUND, `${SPOOFED}@h2`], 'classroom')) && undefined);

  test('is the same, byte for byte, under the same seed', () => {
    const head = ({ archive }) => readFileSync(join(archive, 'head.json'), 'utf8');
    expect(head(replay([BACKGROUND, `${SPOOFED}@h2`], 'classroom'))).toBe(head(run));
    expect(head(replay([BACKGROUND, `${SPOOFED}@h2`], 'classroom', '--seed', 2))).not.toBe(head(run));
  });

  test('sums up many packets by origin and path', () => {
    const result = run.trace('--all', '--summary', '--json');
    const { summary, origins, traces } = result.json();
    expect([result.status, summary, traces]).toEqual([
      0,
      { traced: 601, partial: 0, 'not-seen': 0, 'no-record': 0, untraceable: 0 },
      undefined,
    ]);
    const fromH2 = Object.values(run.truth).filter((each) => each[0] === 'h2').length;
    expect(origins).toContainEqual(
      expect.objectContaining({ origin: 'h2', packets: fromH2, alone: fromH2, forged: 1, supported: true }),
    );
    expect(run.trace('--all').stdout).toMatch(/^601 packets: 601 traced\..*h2 > r4/s);
  });

  test('can be traced from the original capture, and from a router', () => {
    expect(run.trace('--capture', SPOOFED, '--packet', 1, '--json').json().traces[0].origins).toEqual(['h2']);
    expect(run.trace('--capture', SPOOFED, '--all', '--from', 'r4', '--json').json().traces[0].paths).toEqual([
      ['h2', 'r4'],
    ]);
  });

  test('tells "not seen" from "no record", and exits with 1', () => {
    for (const [start, status] of [
      ['2026-01-01T00:00:01Z', 'not-seen'],
      ['2026-03-01', 'no-record'],
    ]) {
      const result = run.trace('--capture', generate('single', '--seed', 9, '--start', start), '--all', '--json');
      expect([result.status, result.json().traces[0]]).toMatchObject([1, { status, origins: [], paths: [] }]);
    }
  });

  test.skipIf(lacks('tshark')).each([
    [['--packet', '3-5,9', '--packet', '600-'], 'frame.number in {3..5,9,600..999}'],
    [['--protocol', 'icmp'], 'icmp || icmpv6'],
    [['--source', '100.64.2.0/24', '--protocol', 'tcp'], 'ip.src == 100.64.2.0/24 && tcp'],
    [['--destination', '2001:db8:0:1::10'], 'ipv6.dst == 2001:db8:0:1::10'],
    [['--address', '192.0.2.10', '--port', '53'], 'ip.addr == 192.0.2.10 && udp.port == 53'],
    [
      ['--since', '2026-01-01T00:00:01Z', '--until', '1767225601.25'],
      'frame.time_epoch >= 1767225601 && frame.time_epoch <= 1767225601.25',
    ],
  ])('%j chooses the frames that tshark does', (words, filter) => {
    const frames = execFileSync('tshark', ['-r', run.delivered, '-Y', filter, '-T', 'fields', '-e', 'frame.number'], {
      encoding: 'utf8',
      stdio: 'pipe',
    });
    expect(
      run
        .trace(...words, '--json')
        .json()
        .traces.map((each) => each.packet),
    ).toEqual(frames.trim().split('\n').map(Number));
  });

  test.each([
    [[], /say which packets/],
    [['--packet', 602], /no frame 602: it has 601/],
    [['--packet', 0], /count from 1/],
    [['--all', '--from', 'vitcim'], /unknown node "vitcim".*victim/],
    [['--all', '--skew', 'soon'], /not a duration/],
    [['--all', '--dot', BACKGROUND], /already exists/],
  ])('trace %j is refused', (words, message) => expectRefusal(run.trace(...words), message));
});

test('an aligned capture on slow links is traced from its own file', () => {
  const topology = path('slow.yaml');
  writeFileSync(topology, 'links:\n  - {endpoints: [a, b], delay: 2s}\n  - {endpoints: [b, c], delay: 900ms}\n');
  const late = generate('single', '--start', '2026-06-01');
  const { trace } = replay([BACKGROUND, `${late}@a-lan`], topology, '--align', '--to', 'c-lan');
  expect(trace('--capture', late, '--all', '--json').json().traces[0].paths).toEqual([
    ['a-lan', 'a', 'b', 'c', 'c-lan'],
  ]);
});

test('hop times are the same from the original capture as from the delivered one', () => {
  const { trace } = replay([BACKGROUND], 'backbone');
  const hopsOf = (...words) =>
    trace(...words, '--protocol', 'icmp', '--json')
      .json()
      .traces.map((each) => JSON.stringify(each.hops.map((hop) => hop.time)))
      .sort();
  expect(hopsOf('--capture', BACKGROUND)).toEqual(hopsOf());
});

test('--retain drops the old pages, which then are no record', () => {
  const { traces } = replay([BACKGROUND], 'classroom', '--retain', '1s', '--page', '100ms')
    .trace('--all', '--json')
    .json();
  expect([traces[0].status, traces.at(-1).status]).toEqual(['no-record', 'traced']);
  expect(traces.filter((each) => each.status === 'not-seen')).toEqual([]);
});

test.each(['blake3', 'sha256'])('--hash %s traces too', (hash) => {
  expect(
    replay([BACKGROUND], 'classroom', '--hash', hash, '--digest-bytes', 64).trace('--all', '--summary').status,
  ).toBe(0);
});

test('--quoted traces the packet that an ICMP error is about', () => {
  const { trace } = replay([`${generate('single', '--source', 'h2', '--topology', 'line:70')}@h70`], 'line:70');
  const [found] = trace('--quoted', '--json').json().traces;
  expect([found.origins, found.paths[0].at(-1), found.forged]).toEqual([['h70'], 'r7', true]);
});

test.skipIf(lacks('dot'))("a node's name stays text in DOT", () => {
  const name = '<b>"x\\N&amp;';
  const [topology, dot] = [path('odd.json'), path('trace.dot')];
  writeFileSync(topology, JSON.stringify({ links: [[name, 'b']] }));
  replay([`${SPOOFED}@${name}-lan`], topology).trace('--all', '--dot', dot);
  const drawn = JSON.parse(execFileSync('dot', ['-Tjson', dot], { encoding: 'utf8' }));
  expect(drawn.objects.flatMap((node) => node._ldraw_.flatMap((step) => step.text ?? []))).toEqual([
    `${name}-lan`,
    '(origin)',
    name,
    'b',
    'b-lan',
  ]);
});

describe('bad input', () => {
  const good = readFileSync(BACKGROUND);
  const file = (bytes) => {
    const made = path('bad.pcap');
    writeFileSync(made, bytes);
    return made;
  };

  test.each([
    ['text', Buffer.from('not a capture at all'), /not a pcap/],
    ['an empty file', Buffer.alloc(0), /is empty/],
    ['an impossible length', Buffer.concat([good, Buffer.alloc(8), Buffer.alloc(40, 0x7f)]), /frame 601, byte \d+/],
  ])('%s leaves nothing behind', (_, bytes, message) => {
    const folder = path('out');
    mkdirSync(folder);
    expectRefusal(
      bloomtrace([
        'replay',
        file(bytes),
        '--topology',
        'classroom',
        '--out',
        join(folder, 'a'),
        '--delivered',
        join(folder, 'd'),
      ]),
      message,
    );
    expect(readdirSync(folder)).toEqual([]);
  });

  test('a cut last frame is a warning', () => {
    const { result, stderr } = replay([file(good.subarray(0, -5))], 'classroom');
    expect([result.frames, stderr]).toEqual([599, expect.stringMatching(/warning.*cut off/)]);
  });

  test('an unknown node and a folder in use are refused, and --force replaces only an archive', () => {
    const { archive } = replay([SPOOFED], 'classroom');
    const again = (capture, out, ...more) =>
      bloomtrace(['replay', capture, '--topology', 'classroom', '--out', out, ...more]);
    expectRefusal(again(`${SPOOFED}@h9`, path()), /unknown node "h9"/);
    expectRefusal(again(SPOOFED, archive), /already holds an archive/);
    expectRefusal(again(SPOOFED, join(archive, '..'), '--force'), /is in use/);
    expect(again(SPOOFED, archive, '--force').status).toBe(0);
  });

  test.skipIf(!existsSync('/dev/full'))('a full disk is named', () => {
    const out = path();
    expectRefusal(
      bloomtrace(['replay', BACKGROUND, '--topology', 'classroom', '--out', out, '--delivered', '/dev/full']),
      /disk is full/,
    );
    expect(existsSync(out)).toBe(false);
  });

  test.skipIf(lacks('bash'))('an archive that cannot be written is removed', () => {
    const out = path();
    const words = [
      process.execPath,
      COMMAND,
      'replay',
      BACKGROUND,
      '--topology',
      'classroom',
      '--bits',
      '2^20',
      '--out',
      out,
    ];
    expectRefusal(
      spawnSync('bash', ['-c', 'ulimit -f 64; exec "$@"', '-', ...words], { encoding: 'utf8' }),
      /cannot write/,
    );
    expect(existsSync(out)).toBe(false);
  });
});

test('a killed run leaves finished segments that open, and says that it is incomplete', async () => {
  const [flood, out] = [generate('syn-flood', '--packets', '400k', '--rate', '20k'), path('archive')];
  const child = spawn(process.execPath, [COMMAND, 'replay', '--topology', 'classroom', '--out', out, '--', '-@h4']);
  child.stdin.on('error', () => undefined).write(readFileSync(flood));
  try {
    await vi.waitUntil(
      () =>
        existsSync(join(out, 'manifest.json')) && readFileSync(join(out, 'head.json'), 'utf8').includes('references'),
      60_000,
    );
  } finally {
    child.kill('SIGKILL');
    await once(child, 'exit');
  }
  expect(bloomtrace(['inspect', out, '--json']).json().complete).toBe(false);
  const traced = bloomtrace(['trace', out, '--capture', flood, '--packet', '1,400000', '--json']);
  expect(traced.json().traces.map((each) => each.status)).toEqual(['traced', 'no-record']);
  expect(traced.stderr).toMatch(/incomplete/);
});
