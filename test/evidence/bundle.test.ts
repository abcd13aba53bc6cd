import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { generate, keygen, record, replay, trace, verify } from '../../src/index.js';
import { editFolder, readFrames, writeFrames } from '../support/captures.js';
import { bloomtrace, ROOT, scratch } from '../support/environment.js';

const path = scratch();
const SAMPLE = join(ROOT, 'captures/linux-nat');
const key = keygen({ out: path('key') });
const keys = [key.publicKey];
const [archive, evidence, capture] = [path('archive'), path('evidence.json'), join(SAMPLE, 'victim.pcap')];
const stored = (file = evidence) => JSON.parse(readFileSync(file, 'utf8'));

beforeAll(async () => {
  await record({
    captures: [join(SAMPLE, 'routers')],
    topology: join(SAMPLE, 'topology.yaml'),
    out: archive,
    sign: key.privateKey,
    seed: 1,
  });
  expect(bloomtrace(['trace', archive, '--capture', capture, '--packet', 45, '--evidence', evidence]).status).toBe(0);
});

/** With `mend`, the checksum is made to fit, as a forger would. */
async function verifyChanged(bundle, mend) {
  const { sha256, ...content } = bundle;
  const file = path('changed.json');
  writeFileSync(
    file,
    JSON.stringify({
      sha256: mend ? createHash('sha256').update(JSON.stringify(content)).digest('base64') : sha256,
      ...content,
    }),
  );
  return verify({ path: file, keys }).catch((error) =>
    error.name === 'InputError' ? { ok: false, faults: [error] } : Promise.reject(error),
  );
}

/** Every way of changing one value of a bundle, or of leaving one out. */
function* changes(value, place = '') {
  if (typeof value === 'number')
    yield* [
      [place, value + 1],
      [place, value * 2 + 5e6],
    ];
  else if (typeof value === 'boolean') yield [place, !value];
  else if (typeof value === 'string') {
    const at = value.length >> 1;
    yield [place, value.slice(0, at) + (value[at] === '1' ? '2' : '1') + value.slice(at + 1)];
  } else {
    for (const [name, inner] of Object.entries(value)) {
      const rest = Array.isArray(value) ? value.toSpliced(Number(name), 1) : { ...value, [name]: undefined };
      yield [`${place}/${name} left out`, rest];
      for (const [where, changed] of changes(inner, `${place}/${name}`)) {
        yield [where, Array.isArray(value) ? value.with(Number(name), changed) : { ...value, [name]: changed }];
      }
    }
  }
}

test('it verifies offline, and gives the trace again', async () => {
  const [traced] = (await trace({ archive, capture, packets: 45 })).traces;
  const result = bloomtrace(['verify', evidence, '--key', key.publicKey, '--json']);
  expect([result.status, result.stderr]).toEqual([0, '']);
  const { paths, hops, transforms } = traced;
  expect(result.json()).toMatchObject({
    authentic: true,
    traces: [{ packet: 45, origins: ['h1'], paths, hops, transforms }],
  });
  expect(bloomtrace(['verify', evidence, '--key', keygen({ out: path() }).publicKey])).toMatchObject({
    status: 1,
    stdout: expect.not.stringContaining('Origin'),
  });
});

test('changing any value makes it fail, with a message', async () => {
  let count = 0;
  for (const [place, bundle] of changes(stored())) {
    expect(await verifyChanged(bundle, false), place).toMatchObject({
      ok: false,
      faults: [{ message: expect.stringMatching(/\w+ \w+/) }],
    });
    count++;
  }
  expect(count).toBeGreaterThan(200);
});

test('a forger who mends the checksum can change only the question, never the answer', async () => {
  const passed = [];
  for (const [place, bundle] of changes(stored())) {
    const result = await verifyChanged(bundle, true);
    if (!result.ok) continue;
    passed.push(place);
    expect(result.traces[0].paths, place).toEqual([['h1', 'r4', 'r3', 'r2', 'r1', 'victim']]);
  }
  expect(passed.filter((place) => !/^\/(sha256|traces\/0\/(packet|question))/.test(place))).toEqual([]);
});

test('answers may come in any order, and spare ones do no harm', async () => {
  const other = path('other.json');
  await trace({ archive, capture, packets: '45,46', evidence: other });
  const bundle = JSON.parse(readFileSync(other, 'utf8'));
  const [first, second] = bundle.traces;
  const [wanted] = (await verify({ path: other })).traces;
  first.answers = [...first.answers.toReversed(), first.answers[0]];
  // Asked about the other packet's key at this one's time, the routers read the same pages.
  first.answers.push(...second.answers.slice(0, 1));
  expect((await verifyChanged(bundle, true)).traces[0]).toEqual(wanted);
});

test('newer formats and newer rules ask for an upgrade, and new records cannot be put under the old rules', async () => {
  const faultWith = async (changes) => (await verifyChanged({ ...stored(), ...changes }, true)).faults[0].message;
  expect(await faultWith({ version: 3 })).toMatch(/evidence format 3.*upgrade/);
  expect(await faultWith({ rules: 4 })).toMatch(/rules of version 4.*upgrade/);
  expect(await faultWith({ rules: 1 })).toMatch(/malformed/);
  expect(await faultWith({ version: 1 })).toMatch(/records of a later version/);
});

test('assumptions stand under the result, and trace says what the file discloses', () => {
  const file = path('assumed.json');
  const words = ['--packet', 45, '--clock-offset', 'r2=10ms', '--skew', '5s', '--evidence', file, '--json'];
  const made = bloomtrace(['trace', archive, '--capture', capture, ...words]);
  expect(made.json().summary.traced).toBe(1);
  expect(made.stderr).toMatch(/assumed.json discloses the topology.*secret.*MAC addresses/);
  expect(bloomtrace(['verify', file]).stdout).toMatch(
    /Origin: h1.*\nPath: .*\n {2}The question.*\n.*\n.*r2's clock ran 10 ms ahead.\n.*wide window.*\n.*held by victim/,
  );
});

test('a key for a router that is not there is pointed out', async () => {
  for (const each of [evidence, archive]) {
    const { ok, warnings } = await verify({ path: each, keys: [{ router: 'r9', file: key.publicKey }] });
    expect([ok, warnings]).toEqual([false, [expect.stringMatching(/there is no router "r9"/)]]);
  }
});

test('one of two origins cannot be hidden, though the claims be rewritten to fit', async () => {
  const [one, twins, both, alone] = [path('one.pcap'), path('twins'), path('both.json'), path('alone.json')];
  await generate({ kind: 'single', out: one });
  const options = { topology: 'classroom', seed: 1, sign: key.privateKey, bits: 2 ** 20 };
  await replay({
    ...options,
    captures: [
      { file: one, at: 'h2' },
      { file: one, at: 'h4' },
    ],
    out: twins,
  });
  await trace({ archive: twins, capture: one, evidence: both });
  await replay({ ...options, captures: [{ file: one, at: 'h2' }], out: twins, force: true });
  await trace({ archive: twins, capture: one, evidence: alone });
  rmSync(twins, { recursive: true });

  const [full, wished] = [both, alone].map((file) => JSON.parse(readFileSync(file, 'utf8')));
  expect((await verify({ path: both, keys })).traces[0].origins.toSorted()).toEqual(['h2', 'h4']);
  const claiming = { ...full, traces: [{ ...full.traces[0], claims: wished.traces[0].claims }] };
  expect((await verifyChanged(claiming, true)).faults[0].message).toMatch(/not what its records show/);
  const answers = full.traces[0].answers.filter(({ router }) => router !== 'r4');
  const silenced = { ...claiming, traces: [{ ...claiming.traces[0], answers }] };
  expect((await verifyChanged(silenced, true)).faults[0].message).toMatch(/r4 had to be asked.*answer is left out/);
  const r4 = (bundle) => bundle.sources[0].files.find((file) => file.path.includes('r4'));
  const kept = r4(full).chunks;
  for (let at = 0; at < kept.length; at++) {
    r4(claiming).chunks = kept.toSpliced(at, 1);
    expect((await verifyChanged(claiming, true)).faults[0].message).toMatch(/is left out/);
  }
});

test('five hops of pages at their full gigabit size take under 1 MiB', async () => {
  const [flood, big, file] = [path('flood.pcap'), path('big'), path('big.json')];
  await generate({ kind: 'syn-flood', packets: 2000, packetsPerSecond: 1000, out: flood });
  await replay({
    captures: [{ file: flood, at: 'h5' }],
    topology: 'line:5',
    out: big,
    bits: 2 ** 26,
    hashes: 17,
    seed: 1,
  });
  expect(
    (await trace({ archive: big, capture: flood, packets: 1000, evidence: file })).traces[0].paths[0],
  ).toHaveLength(7);
  expect((await verify({ path: file })).ok).toBe(true);
  expect(statSync(file).size).toBeLessThan(2 ** 20);
});

test('several packets share a bundle, a miss can be proven, and too many are refused', async () => {
  const [file, absent] = [path('several.json'), path('absent.pcap')];
  await trace({ archive, capture, packets: '1-100', evidence: file });
  expect((await verify({ path: file, keys })).traces).toHaveLength(99);
  await generate({ kind: 'single', startUs: stored().traces[0].question.timeUs, out: absent });
  await trace({ archive, capture: absent, from: 'victim', evidence: file, force: true });
  expect((await verify({ path: file, keys })).traces).toMatchObject([{ status: 'not-seen' }]);
  const unwritten = path();
  await expect(trace({ archive, capture, evidence: unwritten })).rejects.toThrow(/up to 100 packets/);
  expect(existsSync(unwritten)).toBe(false);
});

describe('replies and fates', () => {
  // h1 and h2 sent SYNs in h3's name, so h3 got the answers. What h1 sent is also followed forward.
  const [atH3, atH1] = ['r2.eth2.out.pcap', 'r4.eth1.in.pcap'].map((name) => join(SAMPLE, 'routers', name));
  const [linked, replies, fates] = [path('linked'), path('replies.json'), path('fates.json')];
  const faultOf = async (file, edit) => {
    const bundle = stored(file);
    edit(...bundle.traces);
    return (await verifyChanged(bundle, true)).faults[0]?.message;
  };
  let traced;

  beforeAll(async () => {
    // By their IP identifications: r3 drops h1's frame 2, and its frame 3 is lost between r3 and r2.
    const idOf = (bytes) => Buffer.from(bytes).readUInt16BE(18);
    const [, dropped, lost] = (await readFrames(atH1)).map(([, bytes]) => idOf(bytes));
    const captures = await editFolder(join(SAMPLE, 'routers'), path('routers'), (name, frames) => {
      const gone = /^r[12]/.test(name) ? [dropped, lost] : name === 'r3.eth0.out.pcap' ? [dropped] : [];
      return { [name]: frames.filter(([, bytes]) => bytes[23] !== 17 || !gone.includes(idOf(bytes))) };
    });
    const topology = join(SAMPLE, 'topology.yaml');
    await record({ captures: [captures], topology, out: linked, sign: key.privateKey, seed: 1, replies: true });
    traced = (await trace({ archive: linked, capture: atH3, packets: '2,14', evidence: replies })).traces;
    await trace({ archive: linked, capture: atH1, from: 'h1', forward: true, packets: '2-4', evidence: fates });
  });

  test("a reply's evidence proves its request too, and names the forger", async () => {
    const { authentic, traces } = await verify({ path: replies, keys, capture: atH3 });
    expect([authentic, traces.map(({ request }) => request.origins)]).toEqual([true, [['h1'], ['h2']]]);
    const { paths, hops, transforms, time } = traced[0].request;
    expect(traces[0]).toMatchObject({
      origins: ['victim'],
      reflected: true,
      request: { paths, hops, transforms, time },
    });
    expect(bloomtrace(['verify', replies]).stdout).toMatch(/request that h1 sent[^]*Assumed.*a router paired/);
    const { warnings } = await trace({ archive: linked, capture: atH3, packets: 2, evidence: path() });
    expect(warnings.join()).toMatch(/the same of 1 request/);
  });

  test('from records without links, it warns that the origin may be a reflector', async () => {
    const file = path();
    await trace({ archive, capture: atH3, packets: 2, evidence: file });
    const warns = async (path) => (await verify({ path })).traces[0].assumptions.join().includes('reflector');
    expect([await warns(file), await warns(replies), await warns(evidence)]).toEqual([true, false, false]);
  });

  test('a request cannot be removed, swapped, asked about otherwise, or added', async () => {
    expect(await faultOf(replies, (first) => delete first.request)).toMatch(/is a reply.*left out/);
    expect(await faultOf(replies, (first, second) => (first.request = second.request))).toMatch(/not the one/);
    expect(await faultOf(replies, (first, second) => (first.request.claims = second.request.claims))).toMatch(
      /claims about the request behind frame 2/,
    );
    for (const [place, question] of changes(stored(replies).traces[0].request.question))
      expect(await faultOf(replies, (first) => (first.request.question = question)), place).toBeDefined();
    for (const more of [{ isUnsure: true }, { rivals: [] }, { clockOffsetsUs: [['r4', 1]] }]) {
      expect(await faultOf(replies, (first) => Object.assign(first.request.question, more))).toMatch(/not the one/);
    }
    expect(await faultOf(replies, (first) => (first.question.isUnsure = true))).toMatch(/another kind of trace/);
    expect(await faultOf(fates, (first, second) => (first.request = second))).toMatch(/link to none/);
  });

  test('each fate verifies, against the capture of the sender and no other', async () => {
    const { authentic, traces } = await verify({ path: fates, keys, capture: atH1 });
    expect([authentic, traces.flatMap(({ ends }) => ends)]).toEqual([
      true,
      [
        { fate: 'dropped', node: 'r3' },
        { fate: 'lost', node: 'r3', next: 'r2' },
        { fate: 'delivered', node: 'victim' },
      ],
    ]);
    expect(bloomtrace(['verify', fates]).stdout).toMatch(/Dropped in r3[^]*r3's clock[^]*Lost[^]*r2's clock/);
    expect((await verify({ path: fates, keys, capture })).faults).toHaveLength(3);
  });

  test("a drop or a loss must be near the middle of the question's window", async () => {
    const lateUs = 0.8 * stored(fates).traces[0].question.skewUs;
    const later = writeFrames(
      path('later.pcap'),
      (await readFrames(atH1)).map(([timeUs, bytes], at) => [timeUs + (at < 3 ? lateUs : 400_000), bytes]),
    );
    const { faults, traces } = await verify({ path: fates, capture: later });
    expect(faults.map(({ message }) => /same key, but came/.test(message))).toEqual([true, true]);
    expect(traces).toMatchObject([{ fate: 'delivered' }]);
  });

  test('a drop or a loss needs every no, and none can be made up', async () => {
    for (const [at, { answers }] of stored(fates).traces.slice(0, 2).entries()) {
      expect(answers.some(({ answer }) => answer.verdict === 'no')).toBe(true);
      for (const left of answers.keys())
        expect(await faultOf(fates, (...all) => all[at].answers.splice(left, 1))).toMatch(/answer is left out/);
    }
    expect(await faultOf(fates, (dropped, _, delivered) => (delivered.claims = dropped.claims))).toMatch(
      /which is: delivered/,
    );
    const denyingR2 = (_, lost, delivered) => {
      const [no, yes] = [lost, delivered].map(({ answers }) => answers.find(({ router }) => router === 'r2'));
      [yes.answer, delivered.claims] = [no.answer, lost.claims];
    };
    expect(await faultOf(fates, denyingR2)).toMatch(/answer from r2.*which is: yes/);
    expect(await faultOf(fates, (_, lost) => (lost.question.hasWrongClock = true))).toMatch(/which is: unknown/);
  });

  test('a replayed packet is followed forward from the time at which it entered', async () => {
    const [one, out, file] = [path('one.pcap'), path('slow'), path('slow.json')];
    await generate({ kind: 'single', out: one });
    await replay({ captures: [{ file: one, at: 'h2' }], topology: 'classroom', out, seed: 1 });
    await trace({ archive: out, capture: one, forward: true, evidence: file });
    expect((await verify({ path: file, capture: one })).traces).toMatchObject([
      { fate: 'delivered', capture: { frame: 1, lateUs: 0 } },
    ]);
  });
});
