import { once } from 'node:events';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createConnection, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { connect } from '@nats-io/transport-node';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { deploy, keygen, record, runAgent, trace, verify } from '../../src/index.js';
import { connectWith } from '../../src/agents/connection.js';
import { decodeRequest, encodeReply, encodeRequest } from '../../src/agents/messages.js';
import { networkSource } from '../../src/agents/remote-routers.js';
import { keyOf, layoutOf } from '../../src/digest/key.js';
import { noRecord } from '../../src/router/query.js';
import { startDeployment } from '../support/deployment.js';
import { bloomtrace, lacks, noPosix, own, ROOT, scratch } from '../support/environment.js';
import { packet, topologyOf } from '../support/networks.js';

const path = scratch();
const json = (file) => JSON.parse(readFileSync(file, 'utf8'));
const pathsOf = ({ traces }) => traces.map(({ status, paths, transforms }) => ({ status, paths, transforms }));

/** Each router records by itself, with its own seed and key. */
async function startScenario(scenario, folder) {
  const topology = join(scenario, 'topology.yaml');
  const deployment = await startDeployment(topology, path('deployment'));
  const routers = new Map();
  for (const { router } of deployment.routers) {
    const captures = readdirSync(folder)
      .filter((name) => name.startsWith(`${router}.`))
      .map((name) => join(folder, name));
    const [archive, key] = [path(router), keygen({ out: path('key') })];
    await record({ captures, topology, out: archive, seed: router, sign: key.privateKey, replies: true });
    routers.set(router, { archive, key, captures });
  }
  await Promise.all([...routers].map(([router, { archive }]) => deployment.startAgent(router, archive)));
  const whole = path('whole');
  await record({ captures: [folder], topology, out: whole, seed: 1, replies: true });
  const options = { capture: join(scenario, 'victim.pcap'), from: 'victim' };
  const overNetwork = (more) => trace({ ...options, network: deployment.coordinator, ...more });
  return {
    deployment,
    routers,
    topology,
    options,
    overNetwork,
    whole,
    inProcess: await trace({ ...options, archive: whole }),
  };
}

test.skipIf(noPosix)('deploy keeps every file private and inside its folder', async () => {
  const out = path('deployment');
  await deploy({
    topology: await topologyOf({
      links: [
        ['../x', 'coordinator'],
        ['a.>', 'R'],
        ['R', 'r'],
      ],
    }),
    listen: '127.0.0.1:4222',
    out,
  });
  expect(readdirSync(out).sort()).toEqual([
    'R.json',
    '___x@0.json',
    'a__@2.json',
    'coordinator.json',
    'coordinator@1.json',
    'nats.conf',
    'r@4.json',
    'server.crt',
    'server.key',
  ]);
  for (const name of ['.', ...readdirSync(out)]) expect(statSync(join(out, name)).mode & 0o077, name).toBe(0);
  await expect(deploy({ topology: 'classroom', listen: '127.0.0.1:4222', out })).rejects.toThrow(/already exists/);
  await expect(deploy({ topology: 'classroom', listen: '0.0.0.0:4222', out: path() })).rejects.toThrow(/--advertise/);
});

test.skipIf(lacks('nats-server')).each(['plain', 'nat'])(
  '%s gives the same paths over the network as in process',
  async (name) => {
    const { deployment, options, inProcess } = await startScenario(
      own('linux-routers', name),
      own('linux-routers', name, 'by-direction'),
    );
    try {
      const run = bloomtrace([
        'trace',
        '--network',
        deployment.coordinator,
        '--capture',
        options.capture,
        '--from',
        'victim',
        '--all',
        '--json',
      ]);
      expect(run.stderr).toBe('');
      expect(pathsOf(run.json())).toEqual(pathsOf(inProcess));
    } finally {
      await deployment.stop();
    }
  },
);

describe.skipIf(lacks('nats-server'))('on a real server', () => {
  const SAMPLE = join(ROOT, 'captures/linux-nat');
  let deployment, routers, overNetwork, whole, inProcess, options, topology;
  beforeAll(
    async () =>
      void ({ deployment, routers, overNetwork, whole, inProcess, options, topology } = await startScenario(
        SAMPLE,
        join(SAMPLE, 'routers'),
      )),
  );
  afterAll(() => deployment.stop());
  const fileOf = (name) => join(dirname(deployment.coordinator), name);
  // r2 is node 4, after the three hosts and r1.
  const SUBJECT = 'bloomtrace.ask.4';
  const request = (id, sentMs = Date.now()) =>
    encodeRequest({ kind: 'ask', id, sentMs, session: id, upTo: 2, queries: [] });

  test("a client with no credentials, another deployment's, or no trust in the certificate cannot connect", async () => {
    const { certificate, ...rest } = json(deployment.coordinator);
    const stranger = json((await deploy({ topology, listen: deployment.server, out: path() })).coordinator);
    await expect(connect({ servers: deployment.server, tls: { ca: certificate } })).rejects.toThrow(/authorization/i);
    await expect(connect({ servers: deployment.server, tls: null })).rejects.toThrow(/tls/i);
    await expect(connectWith({ ...stranger, certificate })).rejects.toThrow(/authorization/i);
    await expect(connectWith({ ...rest, certificate: stranger.certificate })).rejects.toThrow(/certificate/i);
  });

  test("a router's credentials cannot ask", async () => {
    const disguised = path('coordinator.json');
    writeFileSync(
      disguised,
      JSON.stringify({ ...json(deployment.coordinator), secret: json(fileOf('r1.json')).secret }),
    );
    const logged = readFileSync(fileOf('r1.log'), 'utf8');
    await expect(overNetwork({ network: disguised })).rejects.toThrow(/does not let the credentials/);
    await expect(overNetwork({ network: fileOf('r1.json') })).rejects.toThrow(/a router's credentials/);
    expect(readFileSync(fileOf('r1.log'), 'utf8')).toBe(logged);
  });

  test("one router cannot hear another's queries, nor answer them though it knows where to", async () => {
    const [impostor, coordinator] = await Promise.all(
      ['r1.json', 'coordinator.json'].map((name) => connectWith(json(fileOf(name)))),
    );
    for (const subject of [SUBJECT, 'bloomtrace.ask.*', '_INBOX.>']) {
      await expect(impostor.subscribe(subject)[Symbol.asyncIterator]().next()).rejects.toThrow(
        /permissions violation/i,
      );
    }
    const replies = coordinator.subscribe('_INBOX.known');
    await coordinator.flush();
    impostor.publish('_INBOX.known', encodeReply({ refused: 'rate', message: 'forged' }, 2));
    await impostor.flush();
    coordinator.publish(SUBJECT, request('genuine'), { reply: '_INBOX.known' });
    expect((await replies[Symbol.asyncIterator]().next()).value.json()).toEqual({
      version: 2,
      answers: [],
      linksReplies: true,
    });
    await Promise.all([impostor.close(), coordinator.close()]);
  });

  test('an agent refuses what is stale, repeated or malformed, and logs it all', async () => {
    const coordinator = await connectWith(json(deployment.coordinator));
    const outcomes = [];
    for (const data of [
      request('a'),
      request('a'),
      request('b', Date.now() - 120_000),
      Buffer.from('{'),
      Buffer.alloc(600_000),
    ]) {
      outcomes.push((await coordinator.request(SUBJECT, data, { timeout: 20_000 })).json().refused);
    }
    await coordinator.close();
    expect(outcomes).toEqual([undefined, 'repeated', 'stale', 'malformed', 'too-large']);
    await overNetwork({ packets: 45 });
    const lines = readFileSync(fileOf('r2.log'), 'utf8')
      .trim()
      .split('\n')
      .slice(-6)
      .map((line) => JSON.parse(line));
    expect(lines.map((line) => line.refused ?? line.queries.map((query) => query.at(-1)))).toEqual([
      [],
      ...outcomes.slice(1),
      ['yes'],
    ]);
  });

  test("evidence comes over the network, and needs each router's own key", async () => {
    const evidence = path('evidence.json');
    await overNetwork({ packets: 45, evidence });
    const keys = [...routers].map(([router, { key }]) => ({ router, file: key.publicKey }));
    expect(await verify({ path: evidence, keys })).toMatchObject({ authentic: true, traces: [{ origins: ['h1'] }] });
    expect(
      (await verify({ path: evidence, keys: keys.map((each, at) => ({ ...each, file: keys.at(at - 1).file })) })).ok,
    ).toBe(false);
  });

  test.each([
    ["replies' requests", 'r2.eth2.out.pcap', { from: 'h3' }, { reflected: true, request: { origins: ['h1'] } }],
    ['fates', 'r4.eth1.in.pcap', { from: 'h1', forward: true }, { ends: [{ fate: 'delivered', node: 'victim' }] }],
  ])('%s come over the network as in process, and so does their evidence', async (_, file, more, wanted) => {
    const [asked, evidence] = [{ capture: join(SAMPLE, 'routers', file), ...more }, path('evidence.json')];
    const gistOf = ({ traces }) => traces.map(({ paths, ends, request }) => [paths, ends, request?.paths]);
    expect(gistOf(await overNetwork(asked))).toEqual(gistOf(await trace({ ...asked, archive: whole })));
    await overNetwork({ ...asked, packets: 2, evidence });
    const keys = [...routers].map(([router, { key }]) => ({ router, file: key.publicKey }));
    expect(await verify({ path: evidence, keys, capture: asked.capture })).toMatchObject({
      authentic: true,
      traces: [wanted],
    });
  });

  test("a flood's answers that overflow a message are asked for in parts", async () => {
    // Stands in for r2, whose answers would be too long for over 30 queries at once.
    await deployment.agents.get('r2').stop();
    const [agent, source] = await Promise.all([
      connectWith(json(fileOf('r2.json'))),
      networkSource(deployment.coordinator, 30e6),
    ]);
    const key = keyOf(layoutOf(packet('10.0.0.1', '10.0.0.2')), 40);
    const sessions = new Set();
    agent.subscribe(SUBJECT, {
      callback(_, message) {
        const { session, queries } = decodeRequest(message.data);
        const answers = queries.map(({ number }) => noRecord('expired', [number, number]));
        const refusal = { refused: 'too-large', message: 'the reply would be over 8 MiB' };
        sessions.add(session);
        message.respond(encodeReply(queries.length > 30 ? refusal : { answers }, 2));
      },
    });
    try {
      await agent.flush();
      const queries = Array.from({ length: 100 }, (_, number) => ({ number, key, timeUs: 1, elapsedUs: 0, skewUs: 1 }));
      const answers = await source.routers.ask(4, 'flood', queries);
      expect(answers.map(({ nearest }) => nearest[0])).toEqual([...queries.keys()]);
      expect([sessions.size, source.warnings(), source.linksReplies]).toEqual([7, [], false]);
    } finally {
      await Promise.all([agent.close(), source.close()]);
      await deployment.startAgent('r2', routers.get('r2').archive);
    }
  });

  test.each(['SIGKILL', 'SIGSTOP'])('an agent that gets %s is a gap, and no origin is wrong', async (signal) => {
    const agent = deployment.agents.get('r2');
    agent.child.kill(signal);
    if (signal === 'SIGKILL') await agent.exit;
    const { traces, warnings } = await overNetwork();
    expect(warnings).toEqual([expect.stringMatching(/agent of r2/)]);
    for (const [at, { origins, paths }] of inProcess.traces.entries()) {
      if (!paths[0]?.includes('r2')) continue;
      expect(traces[at]).toMatchObject({
        origins: origins[0] === 'h3' ? [] : origins,
        gaps: [{ router: 'r2', reason: 'no-answer' }],
      });
    }
    await agent.stop();
    await deployment.startAgent('r2', routers.get('r2').archive, '--rate', '100');
  });

  test('a low rate slows a trace down and loses nothing', async () => {
    for (let round = 0; round < 3; round++) expect(pathsOf(await overNetwork())).toEqual(pathsOf(inProcess));
  });

  test('an agent follows its archive as it grows', async () => {
    const [archive, { captures }] = [path('growing'), routers.get('r4')];
    await record({ captures: captures.slice(0, 1), topology, out: archive });
    expect(await deployment.agents.get('r4').stop('SIGTERM')).toEqual([0, null]);
    await deployment.startAgent('r4', archive);
    expect((await overNetwork({ packets: 45 })).traces[0].origins).toEqual([]);
    await record({ captures, topology, out: archive, append: true });
    expect((await overNetwork({ packets: 45 })).traces[0].origins).toEqual(['h1']);
  });

  test('an agent whose connection is dropped in silence is back within 30 s', async () => {
    const sockets = [];
    const firewall = createServer((near) => {
      const far = createConnection(Number(deployment.server.split(':')[1]), '127.0.0.1');
      for (const socket of [near, far]) sockets.push(socket.on('error', () => {}));
      near.pipe(far).pipe(near);
    }).listen(0, '127.0.0.1');
    await once(firewall, 'listening');
    const config = path('r2.json');
    writeFileSync(
      config,
      JSON.stringify({ ...json(fileOf('r2.json')), server: `127.0.0.1:${firewall.address().port}` }),
    );
    await deployment.agents.get('r2').stop();
    const [{ archive }, stopper, statuses] = [routers.get('r2'), new AbortController(), []];
    const agent = runAgent({ archive, config, signal: stopper.signal, onStatus: (status) => statuses.push(status) });
    try {
      await expect.poll(() => statuses.join(), { timeout: 20_000 }).toMatch(/is ready/);
      for (const socket of sockets) socket.unpipe().pause();
      await expect.poll(() => statuses.join(), { timeout: 30_000 }).toMatch(/ready again/);
      await expect.poll(async () => (await overNetwork({ packets: 45 })).warnings, { timeout: 10_000 }).toEqual([]);
    } finally {
      stopper.abort();
      await agent;
      firewall.close();
      for (const socket of sockets) socket.destroy();
      await deployment.startAgent('r2', archive);
    }
  }, 90_000);

  test('agents find a restarted server by themselves', async () => {
    await deployment.serverProcess.stop();
    const down = bloomtrace(['trace', '--network', deployment.coordinator, '--capture', options.capture, '--all']);
    expect([down.status, down.stderr]).toEqual([
      2,
      expect.stringMatching(/cannot use the NATS server.*nats-server -c/),
    ]);
    await deployment.startServer();
    await Promise.all([...deployment.agents.values()].map((agent) => agent.says(/ready again/)));
    expect(pathsOf(await overNetwork())).toEqual(pathsOf(inProcess));
  });
});
