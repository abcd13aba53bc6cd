import { expect, test } from 'vitest';
import { scratch } from '../support/environment.js';
import { BUSY } from '../support/scenarios.js';
import { expectSameAsPlain } from './join.js';

const path = scratch();
/**
 * The join leaves to the matcher whatever a tunnel carries, and a NAT's packets until an earlier round has shown the NAT.
 * The cluster's short captures have little else: only about 1.3 % of their rows stay on one node unchanged.
 */
const LEAST_JOINED = { cluster: 0.01 };

test.each(BUSY)('on the real traffic of $name, the join gives what the matcher gives', async (scenario) => {
  const { captures, topology, victim, digestBytes } = scenario;
  const inputs = { captures: [captures], topology, digestBytes };
  const { joinedShare } = await expectSameAsPlain(path, inputs, [{ capture: victim }]);
  expect(joinedShare).toBeGreaterThan(LEAST_JOINED[scenario.name] ?? 0.5);
});
