import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { decodeReply, encodeReply } from '../../src/agents/messages.js';
import { replyTo, withinLimits } from '../../src/agents/replies.js';
import { Archive } from '../../src/archive/archive.js';
import { createDigester } from '../../src/digest/digester.js';
import { keyOf, layoutOf } from '../../src/digest/key.js';
import { record } from '../../src/index.js';
import { nodeIndex } from '../../src/topology/lookup.js';
import { readIpFrames } from '../support/captures.js';
import { ROOT, scratch } from '../support/environment.js';
import { packet } from '../support/networks.js';
import { SAMPLE } from '../support/scenarios.js';

const path = scratch();
const keyFor = (id) => new Uint8Array(keyOf(layoutOf(packet('10.0.0.1', '10.0.0.2', { id })), 40));
const some = (count, fields) =>
  Array.from({ length: count }, (_, at) => ({ key: keyFor(at), ambiguous: false, ...fields }));
const links = some(129, { kind: 'request', ageUs: 250, loose: true, isFirst: true });

function sent(transforms) {
  const answer = withinLimits({ verdict: 'yes', sightings: [], transforms, unwatched: [] });
  return decodeReply(encodeReply({ answers: [answer] }, 2), 5, []).answers[0];
}

test('as many links as a router lists cross the wire whole', () => {
  expect(sent(links).transforms).toEqual(links);
});

test('past the limit, links give way and say so, and too many rewrites are a gap', () => {
  const rewrites = some(250, { kind: 'rewrite' });
  expect(sent([...links, ...rewrites]).transforms).toEqual([
    ...rewrites,
    ...links.slice(0, 6).map((link) => ({ ...link, ambiguous: true })),
  ]);
  expect(sent(some(257, { kind: 'rewrite' }))).toMatchObject({ verdict: 'no-record', silence: 'no-answer' });
});

test('a coordinator of version 2 gets evidence from old segments, and a refusal for those added since', async () => {
  const folder = path('archive');
  cpSync(join(ROOT, 'test/archive/samples/v2/unsigned'), folder, { recursive: true });
  const added = readdirSync(SAMPLE.captures).filter((name) => name.startsWith('r2.'));
  const captures = added.map((name) => join(SAMPLE.captures, name));
  await record({ captures, topology: SAMPLE.topology, out: folder, append: true });
  const archive = Archive.open(folder);
  const digester = await createDigester(archive.manifest.settings);
  const [timeUs, frame] = (await readIpFrames(SAMPLE.victim))[40];
  const queries = [{ key: keyOf(layoutOf(frame.subarray(14)), 40), timeUs, elapsedUs: 0, skewUs: 500_000 }];
  const proofFrom = (name, upTo) =>
    replyTo({ kind: 'prove', queries, upTo }, { archive, digester, index: nodeIndex(archive.manifest.topology, name) });
  const excerpt = { excerpt: { files: [{ path: expect.stringMatching(/\.seg$/) }] } };
  expect([await proofFrom('r1', 2), await proofFrom('r2', 2), await proofFrom('r2', 3)]).toMatchObject([
    excerpt,
    { refused: 'version' },
    excerpt,
  ]);
});
