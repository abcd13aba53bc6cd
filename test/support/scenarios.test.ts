import { existsSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { own } from './environment.js';
import { BUSY, FIELD, LINUX, WILD } from './scenarios.js';

// A test over an empty list would pass, and nobody would notice.
test.each(Object.entries({ LINUX, WILD, BUSY, FIELD }))('%s has scenarios, each with its files', (_, scenarios) => {
  expect(scenarios).not.toEqual([]);
  const files = scenarios.flatMap(({ captures, topology, victim }) => [captures, topology, victim]);
  expect(files.filter((file) => !existsSync(file))).toEqual([]);
});

test("the archive holds our own sets, and nobody else's", () => {
  const sets = readdirSync(own()).filter((name) => !name.startsWith('.'));
  expect(sets.sort()).toEqual(['busy', 'capture-forms', 'crafted', 'field', 'linux-routers', 'small', 'wild']);
});
