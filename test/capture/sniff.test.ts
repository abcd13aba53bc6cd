import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { looksLikeCapture } from '../../src/capture/sniff.js';
import { byteOrder, hex, little } from './captures.js';

test('knows captures and compressed files by their first bytes', () => {
  const pcaps = [little.pcapHeader(), byteOrder('big').pcapHeader({ magic: 0xa1b23c4d })];
  for (const bytes of [
    ...pcaps,
    little.section(),
    gzipSync(''),
    ...['28b52ffd', '5e2a4d18', 'fd377a58', '425a6839', '04224d18'].map(hex),
  ]) {
    expect(looksLikeCapture(bytes)).toBe(true);
  }
});

test.each(['', '\n', 'links:', '{"nodes":[]}', '\r\n\r\ngraph [', '\ufeff<?xml'])('%j is no capture', (text) => {
  expect(looksLikeCapture(Buffer.from(text))).toBe(false);
});
