// Captures that other people took at several points of their labs, given as they came.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { discover, trace } from '../../src/index.js';
import { noShared, shared } from '../support/environment.js';

const SETS = noShared ? ['each set'] : readdirSync(shared('public/multi-point'));

test.skipIf(noShared).each(SETS)('%s names the senders, and nobody else', async (set) => {
  const inSet = (...parts) => shared('public/multi-point', set, ...parts);
  const { capture, senders } = JSON.parse(readFileSync(inSet('case.json'), 'utf8'));
  const { nodes } = (await discover({ captures: [inSet('captures')] })).topology;
  const counts = { wanted: 0, named: 0 };
  for (const { address, mac, frames, expect: expected } of senders) {
    const isIts = (port) => port.mac === mac || port.addresses.some((each) => each.split('/')[0] === address);
    const names = [address, mac, ...nodes.filter(({ interfaces }) => interfaces.some(isIts)).map(({ name }) => name)];
    const { traces } = await trace({
      archive: inSet('captures'),
      capture: inSet('captures', capture),
      packets: frames,
    });
    expect(
      traces.flatMap(({ origins }) => origins).filter((name) => !names.includes(name)),
      address,
    ).toEqual([]);
    if (expected !== 'origin') continue;
    counts.wanted += traces.length;
    counts.named += traces.filter(({ origins }) => origins.length > 0).length;
  }
  expect(counts.named).toBeGreaterThanOrEqual(0.95 * counts.wanted);
});
