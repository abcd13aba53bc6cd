// Emulators' files as people write them.
import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { networkId } from '../../src/archive/manifest.js';
import { loadTopology, record, trace } from '../../src/index.js';
import { linuxNameOf } from '../../src/topology/interface-aliases.js';
import { parseTopology } from '../../src/topology/load.js';
import { expandVariables } from '../../src/topology/variables.js';
import { scratch } from '../support/environment.js';
import { SAMPLE } from '../support/scenarios.js';
import { namesOf, wiring } from './support.js';

const path = scratch();
const addressesOf = ({ nodes }, name) =>
  nodes
    .find((node) => node.name === name)
    .interfaces.flatMap((port) => port.addresses.map((address) => `${port.name} ${address}`));

async function containerlab(nodes, shared = '') {
  const warnings = [];
  const text = `topology:\n  nodes:\n    r: {kind: srl}\n${nodes}\n  links: [{endpoints: ['r:ethernet-1/1', 'h:eth1']}]\n${shared}`;
  return { lab: await parseTopology(text, 'a.clab.yml', (each) => warnings.push(each)), warnings };
}
const running = (...commands) => containerlab(`    h: {kind: linux, exec: ${JSON.stringify(commands)}}`);

describe('containerlab', () => {
  test.each([
    'ip addr add dev eth1 10.0.0.1/24',
    '/sbin/ip -4 a a 10.0.0.1/24 brd + dev eth1 label eth1:1',
    'sudo ip address replace local 10.0.0.1/24 noprefixroute dev eth1 2>/dev/null',
    'sh -c "ip link set eth1 up && ip addr add 10.0.0.1/24 dev eth1; ip route add default via 10.0.0.2"',
    `bash -lc '# ip addr add 10.9.9.9/8 dev eth1\nsh -c "ip addr add \\\n 10.0.0.1/24 dev \\"eth1\\""'`,
    'ifconfig eth1 10.0.0.1 netmask 255.255.255.0 broadcast 10.0.0.255 up',
    'ifconfig eth1:0 inet 10.0.0.1/24',
  ])('takes the address from %j', async (command) => {
    const { lab, warnings } = await running('ip addr show', 'ifconfig eth1 up', command);
    expect([addressesOf(lab, 'h'), warnings]).toEqual([['eth1 10.0.0.1/24'], []]);
  });

  test.each([
    ['sh -c "for i in 1 2; do ip addr add 10.0.0.$$i/24 dev eth1; done"', 'not understood'],
    ['ip addr add 10.0.0.1/24', 'not understood'],
    ['ip -n other addr add 10.0.0.1/24 dev eth1', 'not understood'],
    ['vtysh -c "interface eth1" -c "ip address 10.0.0.1/24"', 'not understood'],
    ['bash /setup.sh', 'is not read'],
  ])('warns of %j', async (command, words) => {
    const { lab, warnings } = await running(command);
    expect([addressesOf(lab, 'h'), warnings]).toEqual([[], [expect.stringMatching(`^a.clab.yml:4: h .*${words}`)]]);
  });

  test('commands are inherited, and containers that share a namespace are one node', async () => {
    const { lab } = await containerlab(
      `    h: {kind: linux, network-mode: 'container:pod', exec: [ip a add 10.0.0.1/24 dev eth1]}\n    pod: {kind: linux}`,
      '  kinds: {srl: {exec: [ip a add 10.0.0.2/24 dev e1-1]}}',
    );
    expect(wiring(lab)).toEqual(['r:ethernet-1/1 pod:eth1']);
    expect(namesOf(lab, 'host')).toEqual(['pod']);
    expect(['pod', 'r'].flatMap((name) => addressesOf(lab, name))).toEqual([
      'eth1 10.0.0.1/24',
      'ethernet-1/1 10.0.0.2/24',
    ]);
    await expect(
      containerlab(`    h: {network-mode: 'container:g'}\n    g: {network-mode: 'container:h'}`),
    ).rejects.toThrow('a.clab.yml:4: the network-mode of "h" leads in a circle');
  });

  test('variables are expanded before the YAML is read', async () => {
    const text =
      '$SET ${SET:=d} ${NO:=d} ${EMPTY:-d} [${EMPTY-d}] ${NO=${SET}} ${SET:+o} [${NO+o}] $$SET $NO ${constructor}';
    expect(expandVariables(text, { SET: 's', EMPTY: '' })).toBe('s s d d [] s o [] $SET $NO ${constructor}');
    expect(namesOf((await containerlab('    h: {kind: ${LAB_KIND:=linux}}')).lab, 'host')).toEqual(['h']);
    expect((await containerlab('    h: {kind: $LAB_KIND}')).warnings).toEqual([expect.stringContaining('not set')]);
    vi.stubEnv('LAB_KIND', 'linux');
    expect((await containerlab('    h: {kind: $LAB_KIND}')).warnings).toEqual([]);
    vi.unstubAllEnvs();
  });

  test.each([
    ['nokia_srlinux', 'ethernet-1/3/1', 'e1-3-1'],
    ['nokia_srsim', '1/1/c2/1', 'e1-1-c2-1'],
    ['nokia_sros', '1/1/2', 'eth2'],
    ['juniper_vjunosrouter', 'ge-0/0/0', 'eth1'],
    ['juniper_cjunosevolved', 'et-0/0/0', 'eth4'],
    ['cisco_csr1000v', 'Gi2', 'eth1'],
    ['cisco_vios', 'Gi2', 'eth3'],
    ['cisco_iol', 'Ethernet1/0', 'eth4'],
    ['mikrotik_ros', 'ether2', 'eth1'],
    ['linux', 'ethernet-1/1', undefined],
  ])('on %s, %s is %s', (kind, name, linuxName) => expect(linuxNameOf(kind, name)).toBe(linuxName));

  test('captures bind by either name, and an archive that has no aliases can be added to', async () => {
    const real = await loadTopology(SAMPLE.topology);
    const endpoint = ({ node, interface: at }) =>
      `${real.nodes[node].name}:${real.nodes[node].kind === 'host' ? 'eth1' : `ethernet-1/${at + 1}`}`;
    const [topology, folder, out] = [path('lab.clab.yml'), path('captures'), path('archive')];
    const nodes = Object.fromEntries(
      real.nodes.map(({ name, kind }) => [name, { kind: kind === 'host' ? 'linux' : 'srl' }]),
    );
    const links = real.links.map(({ ends }) => ({ endpoints: ends.map(endpoint) }));
    writeFileSync(topology, JSON.stringify({ topology: { nodes, links } }));
    for (const name of readdirSync(SAMPLE.captures)) {
      const stem = name.startsWith('r1') ? 'ethernet-1_' : 'e1-';
      cpSync(
        join(SAMPLE.captures, name),
        join(
          folder,
          name.replace(/eth(\d)/, (_, at) => `${stem}${Number(at) + 1}`),
        ),
      );
    }
    const files = (pattern) => readdirSync(folder).flatMap((name) => (pattern.test(name) ? join(folder, name) : []));
    const plain = await loadTopology(topology);
    for (const port of plain.nodes.flatMap(({ interfaces }) => interfaces)) delete port.alias;
    expect(networkId(plain)).toBe(networkId(await loadTopology(topology)));
    await record({ captures: files(/^r1/), topology: plain, out });
    await record({ captures: files(/^r[2-4]/), topology, out, append: true });
    const { traces } = await trace({ archive: out, capture: SAMPLE.victim, packets: 45, from: 'victim' });
    expect(traces[0].paths).toEqual([SAMPLE.truth[45]]);
  });
});

describe('Kathará', () => {
  const folder = path('course');
  mkdirSync(folder);
  const files = {
    'lab.conf': `# A LAN\nLAB_AUTHOR="A = B"\npc1[0]="A/02:00:00:00:00:01"\npc2[0]=A # here\npc2[image]="kathara/frr"
r1[0]='A'\nr1[1]=B\nr1[2]=spare\nr1[sysctl]="net.ipv6.conf.all.forwarding=1"\nb1[0]=B\nb1[1]=C\nweb[0]=C
web[exec]="ip address add 10.0.1.2/24 dev eth0"\n`,
    'pc1.startup': '\ufeffifconfig eth0 192.168.0.2 up\r\n',
    'r1.startup': 'ip address add 192.168.0.1/24 dev eth0\n\nip address add $OTHER dev eth1\n',
    'b1.startup': 'ip link add name br0 type bridge\n',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);

  test('is read from its folder, with the addresses beside it', async () => {
    const warnings = [];
    const lab = await loadTopology(folder, (each) => warnings.push(each));
    expect(['router', 'host', 'switch'].map((kind) => namesOf(lab, kind))).toEqual([
      ['r1'],
      ['pc1', 'pc2', 'web'],
      ['b1', 'A'],
    ]);
    expect(wiring(lab)).toEqual([
      'pc1:eth0 A:eth0',
      'pc2:eth0 A:eth1',
      'r1:eth0 A:eth2',
      'r1:eth1 b1:eth0',
      'b1:eth1 web:eth0',
    ]);
    expect(lab.nodes[0].interfaces).toEqual([
      { name: 'eth0', mac: '02:00:00:00:00:01', addresses: ['192.168.0.2/24'] },
    ]);
    expect(addressesOf(lab, 'web')).toEqual(['eth0 10.0.1.2/24']);
    expect(warnings).toEqual([expect.stringContaining('r1.startup:3: r1 gets no address')]);
    expect(lab.name).toMatch(/course$/);
  });

  test.each([
    ['r1[0]=A\nr1[0]=B', 'lab.conf:2: r1 already has eth0'],
    ['r1[0]=A\nr1 0 B', 'lab.conf:2: "r1 0 B" is not a setting'],
    ['r1[0]="A B"', 'lab.conf:1: "A B" is not a collision domain'],
  ])('%j is a fault', async (text, message) => {
    await expect(parseTopology(text, 'lab.conf')).rejects.toThrow(message);
  });
});

test.each([
  ['GNS3', '{"name": "a", "project_id": "1", "topology": {"computes": [], "links": [], "nodes": []}}'],
  ['netlab', 'provider: clab\nnodes: [a, b]\nlinks: [a-b]'],
  ['netlab', 'nodes:\n  a:\n    device: frr\n  b:\nlinks: [a-b]'],
  ['Mininet', '#!/usr/bin/python\nfrom mininet.topo import Topo\nclass Two(Topo):\n  pass'],
  ['MiniEdit', '{"application": {}, "hosts": [], "switches": [], "links": []}'],
  ['template', 'topology:\n  nodes:\n{{- range $i := seq 1 3 }}\n    r{{ $i }}:\n{{- end }}'],
])('%s is recognised, and discover is offered', async (tool, text) => {
  await expect(parseTopology(text, 'lab')).rejects.toThrow(new RegExp(`^lab: this is .*${tool}.*bloomtrace discover`));
});
