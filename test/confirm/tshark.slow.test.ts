import { test } from 'vitest';
import { lacks, scratch } from '../support/environment.js';
import { BUSY, LINUX } from '../support/scenarios.js';
import { expectSamePackets } from './tshark.js';

const path = scratch();

test.skipIf(lacks('tshark')).each([...LINUX, ...BUSY])('every frame named in $name is the same packet', (scenario) =>
  expectSamePackets(scenario, path('archive')),
);
