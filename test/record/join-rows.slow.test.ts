import { expect, test } from 'vitest';
import { scratch } from '../support/environment.js';
import { BUSY } from '../support/scenarios.js';
import { expectSameAsPlain } from './join.js';

const path = scratch();

test.each(BUSY)('on the real traffic of $name, the join gives what the matcher gives', async (scenario) => {
  const { captures, topology, victim, digestBytes } = scenario;
  const inputs = { captures: [captures], topology, digestBytes };
  const { joinedShare } = await expectSameAsPlain(path, inputs, [{ capture: victim }]);
  expect(joinedShare).toBeGreaterThan(0.5);
});
