import { expect, test } from 'vitest';
import { decodeHead, encodeHead } from '../../src/archive/head.js';

const root = Buffer.alloc(32).toString('base64');
const chain = (...places) => ({
  router: 0,
  length: 18,
  lastRoot: root,
  references: places.map(([level, sequence]) => ({ level, sequence, startUs: 0, endUs: 1, bodyBytes: 99, root })),
});
const reread = (...chains) =>
  decodeHead(encodeHead({ manifest: root, complete: true, replayed: [], watches: [], profiles: [], chains })).chains;

test('a head may lead to each file only once', () => {
  const sound = chain([1, 0], [0, 16], [0, 17]);
  expect(reread(sound)).toEqual([sound]);
  expect(() => reread(sound, sound)).toThrow(/a router twice/);
  expect(() => reread(chain([0, 17], [0, 17]))).toThrow(/files twice/);
  expect(() => reread(chain([1, 0], [0, 15]))).toThrow(/files twice/);
});
