// Honest traffic, and users' slips, that look like crafted frames. None of them may get an innocent named.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadTopology, record, trace } from '../../src/index.js';
import { scratch } from '../support/environment.js';
import { concat, frameOf, hex, ip, macText, udp, words } from './frames.js';
import { ECHO_PORT, Network, Run } from './network.js';

const path = scratch();
const WIREGUARD_PORT = 51820;

function newNetwork() {
  let ports = 0;
  return new Network(() => words(0x0200, 0, ++ports));
}

/** a and b are each alone on a port of `nat`, and the victim is beyond `core`. */
function behindNat() {
  const network = newNetwork();
  const core = network.addRouter('core');
  const nat = network.addRouter('nat', core, { isNat: true });
  const [[a], [b], [victim]] = [
    network.addHosts(nat, 'a'),
    network.addHosts(nat, 'b'),
    network.addHosts(core, 'victim'),
  ];
  return { network, core, nat, a, b, victim };
}

function send(timeUs, host, to, contents, header = {}) {
  const [{ mac, ipv4, segment }] = host.ports;
  const packet = ip({ source: ipv4, destination: to.ports[0].ipv4, ...header }, contents);
  return { timeUs, host, frame: frameOf(segment[0].mac, mac, packet) };
}

/** Ordinary datagrams, one every 10 ms, from which the routers' ways are learnt. */
const chatter = (host, to, header) =>
  Array.from({ length: 20 }, (_, at) =>
    send(10_000 * at, host, to, udp(4000, 9000, words(at, 1, 2, 3)), { id: 100 + at, ...header }),
  );

/** Gives a function that traces what `victim` received. `alter` may change the run's captures and the topology. */
async function recorded(network, sends, victim, alter = () => {}) {
  const [folder, run, described] = [path('case'), new Run(network, sends), network.topology()];
  alter({ captured: run.captured, topology: described });
  run.write(folder, victim);
  const [file, archive] = [join(folder, 'topology.yaml'), join(folder, 'archive')];
  writeFileSync(file, JSON.stringify(described));
  await record({ captures: [join(folder, 'routers')], topology: await loadTopology(file), out: archive, seed: 1 });
  return async (options) => (await trace({ archive, capture: join(folder, 'victim.pcap'), ...options })).traces;
}

test.each([2, 64])('a packet to a host at .255 of a /23, with TTL %i, is not put down to the NAT', async (ttl) => {
  const network = newNetwork();
  // With a TTL of 2, the packet can cross only one router, so the victim is on the NAT's outside.
  const victim = { name: 'victim', kind: 'host', ports: [] };
  network.nodes.push(victim);
  const nat = network.addRouter('nat', victim, { isNat: true });
  const [a] = network.addHosts(nat, 'a');
  network.addHosts(nat, 'b');
  [victim.ports[0].ipv4, nat.ports[0].ipv4] = [Buffer.of(192, 0, 2, 255), Buffer.of(192, 0, 3, 1)];
  const sends = [send(0, a, victim, udp(4000, 9000, words(1, 2, 3, 4)), { id: 77, ttl })];
  const traced = await recorded(network, sends, victim, ({ topology: { nodes } }) => {
    nodes.victim.interfaces.eth0.addresses = ['192.0.2.255/23'];
    nodes.nat.interfaces.eth0.addresses = ['192.0.3.1/23'];
  });
  expect(await traced()).toMatchObject([{ origins: ['a'], paths: [['a', 'nat', 'victim']] }]);
});

test('one stray packet from port 51820 is no encrypted tunnel', async () => {
  const { network, core, a, victim } = behindNat();
  // It has the form of WireGuard's data: type 4, a receiver, a counter, and a multiple of 16 bytes.
  const data = concat(hex('04000000 01020304 0100000000000000'), Buffer.alloc(48, 0xa5));
  const stray = send(95_000, a, core, udp(WIREGUARD_PORT, WIREGUARD_PORT, data), { id: 7 });
  // The router's own packet, an error, is what a tunnel's end could be mistaken about.
  const expiring = send(100_500, victim, a, udp(4000, 9000, words(1, 2, 3, 4)), { id: 8, ttl: 1 });
  const sends = [...chatter(a, victim), expiring];
  const verdicts = async (all) =>
    (await (await recorded(network, all, victim))()).map(({ origins, candidates, notes }) => ({
      origins,
      candidates,
      notes,
    }));
  const [withStray, without] = [await verdicts([...sends, stray]), await verdicts(sends)];
  expect(without.filter(({ origins }) => origins.join() === 'core')).toHaveLength(1);
  expect(withStray).toEqual(without);
  expect(JSON.stringify(withStray)).not.toMatch(/encrypted/);
});

test.each(['a', 'b', 'nat', 'core'])('a wrong --from %s makes no forger', async (from) => {
  const { network, a, victim } = behindNat();
  const traced = await recorded(network, chatter(a, victim), victim);
  expect(await traced({ from: 'victim' })).toMatchObject(Array(20).fill({ origins: ['a'], forged: false }));
  const traces = await traced({ from });
  expect(traces).toHaveLength(20);
  expect(traces.filter(({ forged, origins }) => forged || origins.some((origin) => origin !== 'a'))).toEqual([]);
});

/** Traces the replies that reach a home through its provider's router, which the topology lacks. */
async function repliesAtHome(outsideNodes, outsideLinks) {
  const network = newNetwork();
  const provider = network.addRouter('provider');
  const nat = network.addRouter('nat', provider, { isNat: true });
  const [[laptop], [server]] = [network.addHosts(nat, 'laptop'), network.addHosts(provider, 'server')];
  const sends = Array.from({ length: 20 }, (_, at) =>
    send(10_000 * at, laptop, server, udp(4000 + at, ECHO_PORT, words(at, 1, 2, 3)), { id: 100 + at }),
  );
  const traced = await recorded(network, sends, laptop, ({ captured, topology }) => {
    for (const port of provider.ports) captured.delete(port);
    topology.nodes = { nat: topology.nodes.nat, laptop: topology.nodes.laptop, ...outsideNodes };
    topology.links = [['nat:eth1', 'laptop:eth0'], ...outsideLinks];
  });
  const mac = macText(provider.ports[0].mac);
  return { traces: await traced(), mac, entries: [{ router: 'nat', interface: 'eth0', mac }] };
}

test("the provider's router is no origin where one host, alone on the outside port, stands for the internet", async () => {
  const { traces, entries } = await repliesAtHome({ internet: { kind: 'host' } }, [['nat:eth0', 'internet']]);
  expect(traces).toMatchObject(Array(20).fill({ origins: ['internet'], entries }));
});

test("the provider's router is a candidate and no origin where the outside is a shared segment", async () => {
  const nodes = { internet: { kind: 'host' }, neighbour: { kind: 'host' }, wan: { kind: 'switch' } };
  const links = ['nat:eth0', 'internet', 'neighbour'].map((end) => [end, 'wan']);
  const { traces, mac, entries } = await repliesAtHome(nodes, links);
  expect(traces).toMatchObject(Array(20).fill({ origins: [], candidates: expect.arrayContaining([mac]), entries }));
});

test.each(
  Object.entries({
    'one flow': () => [4000, {}],
    'a new source port each time': (at) => [4000 + at, {}],
    'a new forged source each time': (at) => [4000, { source: Buffer.of(172, 16, at >> 8, at) }],
  }),
)('a UDP flood of like packets through a NAT names its sender: %s', async (_name, vary) => {
  const { network, a, victim } = behindNat();
  const sends = Array.from({ length: 500 }, (_, at) => {
    const [port, header] = vary(at);
    return send(10 * at, a, victim, udp(port, 9000, Buffer.alloc(32)), header);
  });
  const traces = await (await recorded(network, sends, victim))();
  expect(traces.map(({ origins }) => origins.join())).toEqual(Array(500).fill('a'));
});
