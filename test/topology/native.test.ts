import { expect, test } from 'vitest';
import { checkTopology, networkId, storedTopology } from '../../src/archive/manifest.js';
import { formatTopology } from '../../src/topology/format.js';
import { loadTopology, parseTopology } from '../../src/topology/load.js';
import { summarizeTopology } from '../../src/topology/summary.js';
import { namesOf, sample, wiring } from './support.js';

const parse = (text) => parseTopology(text, 'net.yaml');

test('reads every key', async () => {
  const office = await loadTopology(sample('office.yaml'));
  expect(office.nodes[0]).toEqual({
    name: 'Zürich',
    kind: 'router',
    records: true,
    clockOffsetUs: -250_000,
    prefixes: [],
    interfaces: [
      { name: 'wan', mac: '02:00:00:ab:00:01', index: 2, addresses: ['203.0.113.1/30'] },
      { name: 'eth0', addresses: [] },
    ],
    nat: { outside: 0, forwards: [{ port: 80, address: '10.0.0.5', toPort: 8080 }] },
  });
  expect(office.nodes.map((node) => node.records)).toEqual([true, false, false, true]);
  expect(office.nodes[2].prefixes).toEqual(['10.0.0.0/24', '2001:db8::/48']);
  expect(office.links[0]).toMatchObject({ bitsPerSecond: 2.5e9, delayUs: 1500, mtu: 1400, cost: 10 });
  expect(office.links[1]).toStrictEqual({ ends: expect.anything(), bitsPerSecond: 1e9, delayUs: 1000, cost: 1 });
  expect(office.tunnels).toEqual([{ kind: 'gre', between: [0, 3] }]);
});

test('reads switches, offload and rewriting, which survive being written and stored', async () => {
  const topology = await parse(`
nodes:
  box: {rewrite: [ID, port, id], ttl: keep, offload: [split, join], interfaces: {lan: {offload: []}, wan: {offload: reassemble}}}
  sw: {kind: switch}
  far: {ttl: 64}
links: [[box, sw], [sw, far], [box, far], [box, far]]`);
  const [box, sw, far] = topology.nodes;
  expect([box.rewrite, box.ttl, far.ttl, sw.records]).toEqual([['port', 'id'], 'keep', 64, false]);
  expect(box.interfaces.slice(0, 3).map(({ offload }) => offload)).toEqual([
    undefined,
    ['reassemble'],
    ['join', 'split'],
  ]);
  expect(namesOf(topology, 'host')).toEqual(['box-lan', 'far-lan']);
  expect(summarizeTopology(topology)).toMatchObject({ routers: 2, hosts: 2, switches: 1, links: 2, switchLinks: 2 });
  expect(await parse(await formatTopology(topology))).toEqual(topology);
  expect(checkTopology(JSON.parse(JSON.stringify(storedTopology(topology))))).toEqual(topology);
});

test('a network with none of those has the id that it had in version 1', async () => {
  expect(networkId(await loadTopology(sample('office.yaml')))).toBe('eiT6LLgo3cpa9ycD1AJCcuFbODQUuSTsPWEJnE0aK3E=');
});

test('a bare endpoint takes a free interface, never a loopback or one that a later link names', async () => {
  const topology = await parse('nodes: {h: {kind: host, interfaces: {lo: , ens3: }}}\nlinks: [[h, a], [a:eth0, b]]');
  expect(wiring(topology)).toEqual(['h:ens3 a:eth1', 'a:eth0 b:eth0']);
});

test('with no hosts, each router gets one, which takes over its prefixes', async () => {
  const topology = await parse('nodes: {a: {prefixes: 10.0.0.0/8}, b: }\nlinks: [[a, b], [b, b-lan]]');
  expect(topology.name).toBe('net');
  expect(namesOf(topology, 'host')).toEqual(['a-lan', 'b-lan-2', 'b-lan-lan']);
  expect(topology.nodes.map((node) => node.prefixes.join())).toEqual(['', '', '', '10.0.0.0/8', '', '']);
});

test('names stay as they were written', async () => {
  const topology = await parse(
    'nodes: {"a:b": , __proto__: }\nlinks: [[007, 1.10], [no, null], ["a:b:c:d", __proto__]]',
  );
  expect(wiring(topology).slice(0, 3)).toEqual(['007:eth0 1.10:eth0', 'no:eth0 null:eth0', 'a:b:c:d __proto__:eth0']);
  expect(topology.nodes[0].interfaces[0].name).toBe('c:d');
});

test('JSON keeps the order of numeric names, and may have a trailing comma', async () => {
  for (const comma of ['', ',']) {
    const topology = await parse(`{"nodes": {"9": null, "1": {}}, "links": [[1, 9]${comma}]}`);
    expect(namesOf(topology, 'router')).toEqual(['9', '1']);
  }
});

test('resolves aliases and merge keys', async () => {
  const { links } = await parse(
    '---\nlinks:\n- &slow {endpoints: [a, b], speed: 2M}\n- {endpoints: [b, c], <<: *slow}\n---\n',
  );
  expect(links[1]).toMatchObject({ bitsPerSecond: 2e6, ends: [{ node: 1 }, { node: 2 }] });
});

const link = (rest) => `links:\n  - [x, y]\n  - {endpoints: [a, b], ${rest}}`;
const node = (body) => `links: [[a, b]]\nnodes:\n  a: {${body}}`;

test.each([
  [link('sped: 1G'), 'unknown key "sped" in a link; did you mean "speed"?'],
  [link('speed: fast'), 'not a link speed'],
  [link('delay: -1'), 'delay must be from 0'],
  [link('mtu: 67'), 'mtu must be a whole number from 68'],
  [link('cost: 0'), 'cost must be a number'],
  [link('cost: 1, cost: 2'), '"cost" is already given'],
  [link('speed: [1G]'), 'speed must be a single value'],
  [link('speed: *none'), 'has no complete &none'],
  [node('kind: hots'), 'did you mean "host"?'],
  [node('clock_offset: 1'), 'did you mean "clockOffset"?'],
  [node('kind: switch, records: true'), 'a switch cannot record'],
  [node('kind: switch, nat: {outside: eth0}'), 'a switch cannot do NAT'],
  [node('kind: switch, interfaces: {e: {addresses: 10.0.0.1}}'), 'a switch has no addresses'],
  [node('kind: switch, offload: join'), 'a switch has no offload'],
  [node('kind: host, rewrite: id'), 'a host cannot rewrite'],
  [node('rewrite: [sequense]'), 'did you mean "sequence"?'],
  [node('rewrite: [id, ttl]'), 'write "ttl: 64" or "ttl: keep"'],
  [node('ttl: 256'), 'ttl must be "keep" or a whole number from 1 to 255'],
  [node('offload: true'), 'offload cannot be "true"'],
  [node('records: perhaps'), 'true or false'],
  [node('prefixes: [10.0.0/8]'), 'not an IP address or prefix'],
  [node('interfaces: {e: {mac: 12}}'), 'not a MAC address'],
  [node('interfaces: {e: {index: 2}, f: {index: 2}}'), 'have index 2'],
  [node('nat: {outside: eth9}'), 'did you mean "eth0"?'],
  [node('nat: {outside: eth0, forward: [{port: 80, to: "10.0.0.1:70000"}]}'), 'from 1 to 65535'],
  ['nodes:\n  a: {prefixes: [10.0.0.0/8]}\n  b: {prefixes: [10.1.0.0/8]}\nlinks: []', 'already belongs to "a"'],
  ['links:\n- [a:e, b]\n- [a:e, c]', '"a:e" is on two links'],
  ['links:\n- [a, b]\n- [a, a]', 'to itself'],
  ['links:\n- [a, b]\n- [a, b, c]', 'must name two nodes'],
  ['links:\n- [a, b]\n- ["a\\e[2J", b]', 'control character'],
  ['links:\n- [a, b]\n- [“a”, b]', 'curly quotes'],
  [`links:\n- [a, b]\n- [${'n'.repeat(201)}, b]`, 'over 200 characters'],
  ['links: [[a, b]]\ntunnels:\n- {kind: gre, between: [a, c]}', '"c" is not one'],
  ['links:\n- [a, b]\n\t- [b, c]', 'not valid YAML'],
  ['links: [[a, b]]\n---\nlinks: [[c, d]]', 'second YAML document'],
  ['{"links": [\n["a", "b"],\n{"endpoints": ["a", "b"], "mtu": 1}]}', 'mtu must be'],
  ['{"links": [],\n\n"links": []}', 'already given at line 1'],
])('fault %# is placed on line 3', async (text, cause) => {
  await expect(parse(text)).rejects.toThrow(/^net\.yaml:3: /);
  await expect(parse(text)).rejects.toThrow(cause);
});
