// Many senders on one segment, and many packets through one box.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { trace } from '../../src/index.js';
import { Random } from '../../src/random/random.js';
import { MAX_STRANGERS } from '../../src/router/router-pages.js';
import { formatMac } from '../../src/topology/address.js';
import { readIpFrames, writeFrames } from '../support/captures.js';
import { scratch } from '../support/environment.js';
import { packet } from '../support/networks.js';
import { replaysIn } from './support.js';

const path = scratch();
const { replayed, recorded } = replaysIn(path);
const addressOf = (host) => `10.${host >> 8}.${host & 255}.1`;

/** Hosts h0, h1, … on a switch, then `gateway`, `core` and `victim`. */
function lanOf(hosts, gateway = {}) {
  const names = Array.from({ length: hosts }, (_, at) => `h${at}`);
  const nodes = Object.fromEntries(names.map((name, at) => [name, { kind: 'host', prefixes: [addressOf(at)] }]));
  return {
    nodes: { ...nodes, lan: { kind: 'switch' }, gateway, victim: { kind: 'host', prefixes: ['192.0.2.0/24'] } },
    links: [...names.map((name) => [name, 'lan']), ['lan', 'gateway:lan'], ['gateway:wan', 'core'], ['core', 'victim']],
  };
}

/** Each delivered packet's true sender, and the origins that its trace names. */
async function originsIn(archive, { delivered, truth }) {
  const paths = JSON.parse(readFileSync(truth, 'utf8'));
  const { traces } = await trace({ archive, capture: delivered, jobs: 1 });
  return traces.map(({ packet, origins }) => ({ sender: paths[packet][0], origins }));
}

test('on a segment of 1,000 hosts, each is named for its own packet and no other', async () => {
  const sends = Array.from({ length: 1000 }, (_, at) => [packet(addressOf(at), '192.0.2.1', { id: at }), 100 * at]);
  const run = await replayed(lanOf(1000), sends, { truth: path('truth.json') });
  const expected = sends.map((_, at) => ({ sender: `h${at}`, origins: [`h${at}`] }));
  expect(await originsIn(run.out, run)).toEqual(expected);
  expect(await originsIn((await recorded(run, { seed: 1, jobs: 1 })).out, run)).toEqual(expected);
});

test('a flood of random MACs is told apart up to a limit, then put down to the segment, and blames no host', async () => {
  const flood = MAX_STRANGERS + 500;
  // h0 sends the flood. h1 and h2 each send a packet when the limit has long been reached.
  const sends = Array.from({ length: flood + 2 }, (_, id) => [
    packet(addressOf(Math.max(0, id - flood + 1)), '192.0.2.1', { id }),
    10 * id,
  ]);
  const run = await replayed(lanOf(3), sends);
  const random = new Random(1);
  const macs = Array.from({ length: flood }, () => 0x06_00_00_00_00_00 + random.uint32());
  const file = join(run.capturesOut, 'gateway.lan.pcap');
  const frames = await readIpFrames(file);
  macs.forEach((mac, at) => Buffer.from(frames[at][1].buffer).writeUIntBE(mac, 6, 6));
  rmSync(file);
  writeFrames(file, frames);

  const { out } = await recorded(run, { seed: 1, jobs: 1 });
  const { traces } = await trace({ archive: out, capture: run.delivered, jobs: 1 });
  expect(traces.map(({ origins }) => origins.join())).toEqual([
    ...macs.map((mac, at) => (at < MAX_STRANGERS ? formatMac(mac) : '')),
    'h1',
    'h2',
  ]);
  for (const each of traces.slice(MAX_STRANGERS, flood)) {
    expect(each).toMatchObject({
      status: 'partial',
      paths: [['gateway', 'core', 'victim']],
      candidates: ['h0', 'h1', 'h2'],
      reasons: [{ router: 'gateway', rule: 'shared-segment' }],
    });
  }
});

test('at 100,000 packets a second through a box that changes address, port, id and TTL, no origin is wrong', async () => {
  const random = new Random(1);
  const ids = Array.from({ length: 200 }, () => random.below(60_000));
  const sends = Array.from({ length: 4000 }, (_, at) => {
    const host = random.below(200);
    const protocol = random.pick(['tcp', 'udp', 'icmp']);
    const payload = Uint8Array.from({ length: protocol === 'tcp' ? 0 : 16 }, () => random.below(256));
    const spec = {
      protocol,
      payload,
      id: ids[host]++,
      sourcePort: 40_000 + random.below(8),
      sequence: random.below(protocol === 'tcp' ? 2 ** 32 : 2 ** 16),
    };
    return [packet(addressOf(host), '192.0.2.1', spec), 10 * at];
  });
  const box = { nat: { outside: 'wan' }, rewrite: ['port', 'id'], ttl: 64 };
  const run = await replayed(lanOf(200, box), sends, { truth: path('truth.json') });
  const traced = await originsIn((await recorded(run, { seed: 1, jobs: 1 })).out, run);
  expect(traced.filter(({ sender, origins }) => origins.some((origin) => origin !== sender))).toEqual([]);
  expect(traced.filter(({ origins }) => origins.length > 0).length).toBeGreaterThanOrEqual(0.99 * sends.length);
});
