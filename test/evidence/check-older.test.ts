// The samples were written by the last release with rules of version 2. They are never made again.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { record, trace, verify } from '../../src/index.js';
import { bloomtrace, ROOT, scratch } from '../support/environment.js';

const path = scratch();
const NAT = join(ROOT, 'captures/linux-nat');
const sample = (name) => join(import.meta.dirname, `samples/rules-2/${name}.json`);
/** victim's answer to a SYN that h1 sent in h3's name. */
const REPLY = sample('reply');
const FATES = sample('fates');
/** h1 is alone on its port, and made up a MAC address, by which it was named. */
const OWN_PORT = sample('own-port');
/** Frame 8 is h1's. Frame 12 is b's, and looked like ERSPAN, so it was recorded under the MAC address of a. */
const MISLED = sample('misled');

/** With the checksum mended. */
function edited(source, edit) {
  const content = { ...JSON.parse(readFileSync(source, 'utf8')), sha256: undefined };
  edit(content.traces, content);
  const [file, sha256] = [path(), createHash('sha256').update(JSON.stringify(content)).digest('base64')];
  writeFileSync(file, JSON.stringify({ ...content, sha256 }));
  return file;
}
const faultOf = async (source, edit) => (await verify({ path: edited(source, edit) })).faults[0]?.message;
const aboutRules = ({ warnings }) => warnings.filter((warning) => /rules/.test(warning));

function forget(inquiry, name) {
  inquiry.answers = inquiry.answers.filter(({ router }) => router !== name);
  inquiry.routers = inquiry.routers.filter(([router]) => router !== name);
}

test('sound evidence verifies, with both results', async () => {
  const result = await verify({ path: REPLY, capture: join(NAT, 'routers/r2.eth2.out.pcap') });
  expect(result).toMatchObject({ ok: true, evidence: { version: 2, rules: 2 } });
  expect(result.traces).toMatchObject([
    { reflected: true, request: { origins: ['h1'] }, claimed: { isSame: true, request: { isSame: true } } },
  ]);
  const fates = await verify({ path: FATES });
  expect(fates.traces.map(({ fate }) => fate).sort()).toEqual(['delivered', 'dropped', 'lost']);
  expect([result, fates].flatMap(aboutRules)).toEqual([]);
});

test('a MAC address and the host on whose port it came in are one sender', async () => {
  const result = await verify({ path: OWN_PORT });
  expect(result.traces).toMatchObject([
    { origins: ['h1'], claimed: { origins: ['02:1a:4c:49:f0:3c'], isSame: false, disputed: [] } },
  ]);
  expect(aboutRules(result)).toEqual([]);
  expect(bloomtrace(['verify', OWN_PORT]).stdout).toMatch(/Origin: h1.*claims: traced, from 02:1a:4c:49:f0:3c/s);
});

test('a name that the old recorder was misled into does not verify silently', async () => {
  expect((await verify({ path: MISLED })).warnings.join()).toMatch(/could mislead.*record the captures again/);
});

test("it fails if today's rules name someone else", async () => {
  const amongOthers = ([{ claims }]) =>
    Object.assign(claims, { status: 'partial', origins: [], candidates: ['h2'], paths: [claims.paths[0].slice(1)] });
  expect(await faultOf(MISLED, amongOthers)).toMatch(/today's name h1 instead. It claims: partial.*give: traced h1/);
  const asCandidate = (traces) => amongOthers(traces).candidates.push('h1');
  expect(await faultOf(MISLED, asCandidate)).toBeUndefined();
});

test('an answer that is missing counts as a silence, with a warning', async () => {
  const file = edited(MISLED, ([first]) => {
    // These claims need nothing from r1, since the victim held the packet and r2 saw it leave.
    forget(first, 'r1');
  });
  const result = await verify({ path: file });
  expect(result).toMatchObject({ ok: true, traces: [{ claimed: { unknown: ['r1'] } }, {}] });
  expect(aboutRules(result).join()).toMatch(/need answers from r1/);
});

test("it warns if today's rules are only more cautious", () => {
  // With a wrong clock, a no proves nothing.
  const file = edited(FATES, ([, lost]) => (lost.question.hasWrongClock = true));
  expect(bloomtrace(['verify', file])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/CAUTION: today's rules would not say lost at r4.*claims: lost/s),
    stderr: expect.stringMatching(/would not name lost at r4/),
  });
});

test('a reply is still shown as one when its request is left out', async () => {
  const file = edited(REPLY, ([first]) => delete first.request);
  const result = await verify({ path: file });
  expect(result.traces[0].request.origins).not.toContain('victim');
  expect(aboutRules(result)).not.toEqual([]);
  expect(bloomtrace(['verify', file])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/answer to a request/),
  });
});

test('claims that the answers do not support fail', async () => {
  const claiming = (changes) => faultOf(MISLED, ([first]) => Object.assign(first.claims, changes));
  const from = (origin) => ({ origins: [origin], paths: [[origin, 'r2', 'r1', 'victim']] });
  expect(await claiming(from('h2'))).toMatch(/do not support the hop h2 > r2/);
  expect(await claiming(from('02:00:00:00:00:01'))).toMatch(/do not support the hop/);
  expect(await claiming(from('nobody'))).toMatch(/topology does not have/);
  expect(await claiming({ origins: ['r2'], paths: [['r2', 'r1', 'victim']] })).toMatch(/the origin r2/);
  expect(await claiming({ origins: ['h1', 'h2'] })).toMatch(/the origin h2/);
  expect(await claiming({ paths: [['h1', 'r2', 'victim']] })).toMatch(/the hop r2 > victim/);
  expect(await claiming({ paths: [['h1', 'r2']] })).toMatch(/misses victim/);
  expect(await claiming({ status: 'not-seen', origins: [], paths: [] })).toMatch(/the status not-seen/);
  expect(await claiming({ fate: 'dropped' })).toMatch(/that fate/);
  expect(await claiming({ paths: 7 })).toMatch(/malformed/);
  expect(await faultOf(MISLED, ([first]) => forget(first, 'r2'))).toMatch(/do not support/);
  expect(await faultOf(MISLED, ([first]) => (first.answers[0].answer.verdict = 'no'))).toMatch(/its answer from r1/);

  const borrowing = ([first, second]) => {
    first.claims = second.claims;
    const earlierUs = first.question.timeUs - second.question.timeUs;
    first.answers.push(...second.answers.map((each) => ({ ...each, elapsedUs: each.elapsedUs + earlierUs })));
  };
  expect(await faultOf(MISLED, borrowing)).toMatch(/do not support/);
  const swapping = (traces) => {
    const having = (fate) => traces.find(({ claims }) => claims.fate === fate);
    having('delivered').claims = having('dropped').claims;
  };
  expect(await faultOf(FATES, swapping)).toMatch(/the end at/);
  expect(await faultOf(REPLY, ([first]) => (first.request.question.key = first.question.key))).toMatch(/link it to/);
});

test('new records cannot be passed off as older evidence', async () => {
  const [archive, evidence] = [path(), path()];
  await record({ captures: [join(NAT, 'routers')], topology: join(NAT, 'topology.yaml'), out: archive });
  await trace({ archive, capture: join(NAT, 'victim.pcap'), packets: 45, evidence });
  expect((await verify({ path: evidence })).evidence).toEqual({ version: 2, rules: 3 });
  expect(await faultOf(evidence, (_, bundle) => (bundle.rules = 2))).toMatch(/records of a later version/);
});
