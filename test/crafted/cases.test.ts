// Honest networks in which one host crafts its frames to mislead us. Each case.json says how, and what must come of it.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadTopology, record, trace } from '../../src/index.js';
import { own, scratch } from '../support/environment.js';

const path = scratch();
const CASES = [...readdirSync(own('crafted')).map((name) => `crafted/${name}`), 'field/lan-repeater'];

async function recordAndTrace(folder, told, confirms) {
  const archive = path('archive');
  const topology = told.record.includes('--topology') ? await loadTopology(join(folder, 'topology.yaml')) : undefined;
  const replies = told.record.includes('--replies');
  await record({ captures: [join(folder, 'routers')], topology, replies, out: archive, seed: 1 });
  const { traces } = await trace({
    archive,
    capture: join(folder, 'victim.pcap'),
    from: told.trace.includes('--from') ? told.trace[told.trace.indexOf('--from') + 1] : undefined,
    confirm: confirms ? join(folder, 'routers') : undefined,
    forward: told.trace.includes('--forward'),
  });
  // A host may also be named by its true MAC address.
  const byMac = (topology?.nodes ?? []).flatMap(({ name, interfaces }) => interfaces.map(({ mac }) => [mac, name]));
  const aliases = { ...Object.fromEntries(byMac), ...told.aliases };
  const renamed = (names = []) => names.map((name) => aliases[name] ?? name);
  return new Map(
    traces.map(({ packet, origins, candidates, request, fate }) => [
      packet,
      { origins: renamed(origins), candidates: renamed(candidates), askers: renamed(request?.origins), fate },
    ]),
  );
}

function faultOf(told, frame, { origins, candidates, askers }) {
  const [sender] = told.truth[frame];
  const isCrafted = told.crafted?.includes(frame) ?? true;
  const isListed = origins.includes(sender) || candidates.includes(sender);
  if (told.requests && frame in told.requests && askers.some((asker) => asker !== told.requests[frame]))
    return `the request is put down to ${askers}`;
  // Two hosts sent the same key, so the packets of either may name both.
  if (told.expect === 'one-of' && (isCrafted || origins.length > 1))
    return isListed && origins.length <= 2 ? undefined : `${sender} is not one of two`;
  if (origins.some((origin) => origin !== sender)) return `an innocent is named for ${sender}`;
  if (!isCrafted) return undefined;
  if (told.expect === 'origin' && origins.length === 0) return `${sender} is not named`;
  const canBeListed = told.record.includes('--topology') && !told.is_off_the_map;
  return canBeListed && !isListed ? `${sender} is not even a candidate` : undefined;
}

const RUNS = CASES.flatMap((name) => [false, true].map((confirms) => [name, confirms]));

test.each(RUNS)('%s meets what it expects (confirmed: %s)', async (name, confirms) => {
  const told = JSON.parse(readFileSync(own(name, 'case.json'), 'utf8'));
  const traces = await recordAndTrace(own(name), told, confirms);
  const faults = [];
  for (const frame of Object.keys(told.truth).map(Number)) {
    const found = traces.get(frame);
    const fault = found ? faultOf(told, frame, found) : 'it was not traced';
    if (fault) faults.push(`frame ${frame}: ${fault}: ${JSON.stringify(found)}`);
  }
  for (const [frame, fate] of Object.entries(told.fates ?? {})) {
    const found = traces.get(Number(frame))?.fate;
    const isCautious = found === 'unknown' && told.expect === 'no-innocent';
    if (found !== fate && !isCautious) faults.push(`frame ${frame}: ${found}, and not ${fate}`);
  }
  expect(faults, told.why).toEqual([]);
});
