import { expect, test } from 'vitest';
import { captureLossSection } from '../../../src/report/studies/accuracy/capture-loss/section.js';
import { markOf } from '../../../src/report/studies/accuracy/capture-loss/trial.js';

test.each([
  [['h1'], [], 'right'],
  [['h1', 'h2'], [], 'wrong'],
  [['r2'], [], 'wrong'],
  [[], ['h1', 'h2'], 'candidate'],
  [[], ['h2'], 'neither'],
  [[], [], 'neither'],
])("for h1's packet, origins %j and candidates %j count as %s", (origins, candidates, mark) => {
  expect(markOf({ origins, candidates }, 'h1')).toBe(mark);
});

test('lost frames turn origins into candidates, and never into wrong origins', async () => {
  const { tables } = await captureLossSection('1', true, () => undefined);
  const { rows } = tables[0];
  expect(new Set(rows.map((row) => row.network)).size).toBe(4);
  for (const { loss, traces, right, wrong, candidate, neither, routersOwnRight } of rows) {
    expect(right.events + wrong.events + candidate.events + neither.events).toBe(traces);
    expect(wrong.events).toBe(0);
    expect(routersOwnRight.events).toBeGreaterThan(0);
    if (loss === 0) expect(right.value).toBeGreaterThan(0.8);
    if (loss === 0) expect(neither.events).toBe(0);
    if (loss === 0.2) expect(candidate.value).toBeGreaterThan(0.15);
  }
});
