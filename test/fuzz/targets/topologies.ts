import { deepStrictEqual, ok } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { checkTopology, storedTopology } from '../../../src/archive/manifest.js';
import { formatTopology } from '../../../src/topology/format.js';
import { loadTopology, parseTopology } from '../../../src/topology/load.js';
import { AddressOwners } from '../../../src/topology/owners.js';
import { summarizeTopology } from '../../../src/topology/summary.js';
import { topologyOf } from '../../support/networks.js';
import { mutateBytes, mutateJson, mutateText } from '../mutate.js';
import { seedFiles } from '../seed-captures.js';
import { EVENTFUL_NETWORK } from '../seed-packets.js';

const NODE_LINK = {
  directed: true,
  graph: { name: 'three' },
  nodes: [
    { id: 0, name: 'a', pos: [8.5, 47.4] },
    { id: 1, label: 'a', lat: 52, lon: 4 },
    { id: 'c', kind: 'host' },
  ],
  links: [
    { source: 0, target: 1, dist: 610.5, LinkLabel: '2x10GE' },
    { source: 1, target: 0, LinkSpeed: '2.5', LinkSpeedUnits: 'G' },
    { source: 1, target: 'c', LinkSpeedRaw: 1e8 },
  ],
};
const CONTAINERLAB = {
  name: 'lab',
  topology: {
    defaults: { kind: 'linux' },
    kinds: { linux: { image: 'alpine' } },
    groups: { core: { image: 'frr', labels: { 'bloomtrace.kind': 'router' } } },
    nodes: { r1: { group: 'core' }, sw: { kind: 'bridge' }, h1: { exec: ['ip address add 10.0.0.1/24 dev eth1'] } },
    links: [
      { endpoints: ['r1:eth1', 'sw:eth1'], mtu: 1500, ipv4: ['10.1.0.1/30', '10.1.0.2/30'] },
      { endpoints: ['r1:eth2', 'host:lab'] },
      {
        type: 'veth',
        endpoints: [
          { node: 'h1', interface: 'eth1', mac: '02:00:00:00:00:01', ipv6: 'fd00::1/64' },
          { node: 'sw', interface: 'eth2' },
        ],
      },
      { type: 'dummy', endpoint: { node: 'r1', interface: 'd0' } },
    ],
  },
};
const WRITTEN_OUT = [
  `topology:
  nodes:
    r: {kind: \${FUZZED_KIND:=srl}, exec: ['sh -c "ip -6 a add dev e1-1 fd00::1/64; ifconfig lo:1 10.0.0.1 netmask 255.0.0.0"']}
    side: {kind: linux, network-mode: 'container:h', stages: {create: {exec: [{command: ip a a 10.1.0.1/8 dev eth1}]}}}
    h: {kind: linux}
  links: [{endpoints: ['r:ethernet-1/1', 'side:eth1']}]
`,
  `LAB_NAME="fuzzed"
r1[0]="A/02:00:00:00:00:01"
r1[1]=B # a comment
r1[exec]="ip address add 10.0.0.1/24 dev eth0"
pc1[0]='A'
pc2[0]=A
pc3[0]=B
`,
  `nodes:
  a: &a { kind: host }
  b: { <<: *a, prefixes: [10.0.0.0/8] }
links:
  - &slow { endpoints: [a, { node: r, interface: 'x:1' }], speed: 2 Mb/s }
  - <<: [*slow]
    endpoints: [b, r] # a comment
`,
  `Creator "yEd"
graph [ directed 0 label "two"
  node [ id 0 label "Z&uuml;rich" Latitude 47.4 Longitude 8.5 graphics [ x 1.0 ] ]
  node [ id 1 label "b" Latitude -3e1 Longitude 4 ]
  # a comment
  edge [ source 0 target 1 LinkLabel "OC-192" ]
  edge [ source 1 target 0 LinkType "34-155 Mbps" ]
]`,
  `<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="label"><default>n</default></key>
<key id="d1" for="edge" attr.name="LinkSpeedRaw"/>
<graph edgedefault="directed"><!-- a comment -->
<node id="a"><data key="d0"><![CDATA[A]]> &amp; &#66;</data></node>
<node id="group"><graph><node id="b"/></graph></node>
<edge source="a" target="b" directed="false"><data key="d1">1e9</data></edge>
</graph></graphml>`,
];

/** Whatever loads must survive being stored in an archive, and being written as YAML. */
async function check(random, topology) {
  ok(summarizeTopology(topology).hosts > 0, 'it has no host');
  new AddressOwners(topology).ownerOf(Uint8Array.of(10, 0, 1, 1), 0, 4);
  const plain = (value) => JSON.parse(JSON.stringify(value));
  deepStrictEqual(plain(checkTopology(plain(storedTopology(topology)))), plain(topology));
  if (random.below(8) > 0) return 'read';
  const again = await parseTopology(await formatTopology(topology), 'again.yaml').catch((error) => error.stack);
  deepStrictEqual(plain(again), plain(topology));
  return 'read';
}

export async function topologies({ folder, own, published }) {
  const shapes = [EVENTFUL_NETWORK, NODE_LINK, CONTAINERLAB];
  const texts = [
    ...WRITTEN_OUT,
    ...shapes.flatMap((shape) => [stringify(shape), JSON.stringify(shape, null, 1)]),
    await formatTopology(await topologyOf(EVENTFUL_NETWORK)),
  ];
  const real = [
    ...seedFiles(own, /topology\.yaml$/, 16 << 10),
    ...seedFiles(published, /topologies\/.*\.(gml|graphml|json)$/, 16 << 10),
  ].map(String);
  for (const text of [...texts, ...real]) await parseTopology(text, 'seed');
  const file = join(folder, 'fuzz.txt');

  return async (random) => {
    const text = random.pick(real.length > 0 && random.below(8) === 0 ? real : texts);
    if (random.below(8) === 0) {
      const encoding = random.pick(['utf8', 'utf16le', 'latin1']);
      writeFileSync(file, mutateBytes(random, Buffer.from(encoding === 'latin1' ? text : `\ufeff${text}`, encoding)));
      return check(random, await loadTopology(file));
    }
    const write = random.pick([JSON.stringify, JSON.stringify, stringify]);
    const mutated = random.below(4) ? mutateText(random, text) : write(mutateJson(random, random.pick(shapes)));
    return check(random, await parseTopology(mutated, 'fuzz.txt'));
  };
}
