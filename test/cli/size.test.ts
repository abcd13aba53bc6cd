import { expect, test } from 'vitest';
import { sizeLink } from '../../src/filter/sizing.js';
import { bloomtrace } from '../support/environment.js';

const size = (words) => bloomtrace(['size', ...words.split(' ')]);

test("a link alone gives its class, and nothing of a budget's", () => {
  expect(size('--link 1G --json').json()).toEqual(sizeLink('1G'));
});

test.each([
  ['--packets 1M --false-positives 1%', { bits: 9_592_955, hashes: 7, capacity: 1e6 }],
  ['--link 100M --false-positives 1e-6', { hashes: 20, capacity: 271_739, bitsPerPacket: expect.closeTo(28.76, 1) }],
  ['--bits 2^20 --hashes 6 --packets 131072', { falsePositiveRate: expect.closeTo(0.02158, 5) }],
  ['--link 1G --bits 2^26', { hashes: 17, pageUs: 1e6 }],
  ['--link 1G --budget 4GiB', { bits: 2 ** 26, budgetBytes: 2 ** 32, reachUs: 256e6 }],
  ['--link 1G --budget 4GiB --retain 512s', { bits: 2 ** 25, hashes: 9, reachUs: 512e6 }],
  ['--budget 60MiB', { classes: [3840e6, 480e6, 60e6, 3.75e6].map((reachUs) => ({ reachUs })) }],
])('size %s', (words, answer) => {
  expect(size(`${words} --json`).json()).toMatchObject(answer);
});

test('the text gives the answer, and says when no page could be that large', () => {
  expect(size('--link 1G --budget 4GiB').stdout).toMatch(/4 GiB reaches back\n.* 256 s\n/);
  expect(size('--link 2M').stdout).toMatch(/960 KiB\n[^]*Pages in from a host take more bits[^]*: 1.73 MiB\./);
  expect(size('--link 155M').stdout).toContain('both ways: 960 MiB.');
  expect(size('--link 100G --false-positives 1e-6').stdout).toContain('at most 2^30 bits');
});

test.each([
  ['--false-positives 1', /--false-positives must be from/],
  ['--false-positives often', /--false-positives.*not a rate/],
  ['--packets 0 --false-positives 0.1', /--packets must be/],
  ['--packets 10', /--packets needs --false-positives/],
  ['--packets 10 --bits 100 --hashes 65', /--hashes must be/],
  ['--packets 10 --link 1G', /cannot be used with/],
  ['--false-positives 0.1 --bits 100', /cannot be used with/],
  ['--hashes 3', /--hashes needs/],
  ['--retain 1h', /--retain needs --budget/],
  ['--budget 1GiB --retain 0s', /--retain must be longer/],
  ['--budget 1KiB --retain 1d', /raise --budget/],
])('size %s is refused', (words, message) => {
  expect(size(words)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});
