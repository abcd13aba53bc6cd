// Well-formed packets of every shape that we look into, and a network that transforms them.
import { write16 } from '../../src/digest/ip-layout.js';
import { layoutOf } from '../../src/digest/key.js';
import { icmpError } from '../../src/simulate/icmp-error.js';
import { SimulatedPacket } from '../../src/simulate/simulated-packet.js';
import { encapsulate } from '../../src/simulate/tunnel.js';
import { hex } from '../capture/captures.js';
import { packet } from '../support/networks.js';

const host = (number) => ({ kind: 'host', prefixes: [`10.0.${number}.0/24`, `2001:db8:${number}::/48`] });

/** h1 is behind a NAT, and reaches h3 through all three kinds of tunnel and two narrow links. */
export const EVENTFUL_NETWORK = {
  name: 'eventful',
  nodes: {
    h1: host(1),
    h2: host(2),
    h3: host(3),
    r1: {
      interfaces: { wan: { mac: '02:00:00:00:00:01', index: 2, addresses: ['10.0.0.1/30', '2001:db8:0::1/64'] } },
      nat: { outside: 'wan', forward: [{ port: 80, to: '10.0.1.5:8080' }] },
    },
    r3: { clockOffset: '-250ms' },
    r5: { records: false },
  },
  links: [
    ['h1', 'r1'],
    { endpoints: ['r1:wan', 'r2'], mtu: 1280, speed: '100M' },
    ['h2', 'r2'],
    { endpoints: ['r2', 'r3'], mtu: 576, delay: '4ms' },
    ['r3', 'r4'],
    { endpoints: ['r4', 'r5'], cost: 2 },
    ['r5', 'r6'],
    { endpoints: ['r6', 'r7'], mtu: 300 },
    ['r7', 'h3'],
  ],
  tunnels: [
    { kind: 'vxlan', between: ['r2', 'r4'] },
    { kind: 'gre', between: ['r4', 'r6'] },
    { kind: 'ipip', between: ['r6', 'r7'] },
  ],
};

/** From host hN to another. */
export function plainPacket(random, from, spec = {}) {
  const to = 1 + ((from + random.below(2)) % 3);
  const address = random.pick([(at) => `10.0.${at}.1`, (at) => `10.0.${at}.5`, (at) => `2001:db8:${at}::1`]);
  return packet(address(from), address(to === 1 ? random.below(2) : to), {
    protocol: random.pick(['tcp', 'udp', 'icmp']),
    id: random.below(65_536),
    mss: random.pick([undefined, 1460]),
    ttl: random.pick([64, 64, 64, 64, 1, 3]),
    dontFragment: random.below(4) === 0,
    payload: new Uint8Array(random.pick([0, 0, 1, 40, 600, 1400])),
    ...spec,
  });
}

/** Source routes, record route, and padding. */
const IPV4_OPTIONS = ['830704 0a000301 00', '01 890b04 0a000201 0a000301', '070704 00000000 01', '01010100'];
/** After the next-header byte: hop-by-hop, destination, routing of types 0 and 4, first and later fragments. */
const IPV6_HEADERS = [
  [0, '00 0104 00000000'],
  [60, '00 0104 00000000'],
  ...['00', '04'].map((type) => [43, `02 ${type} 01 00000000 20010db8 00030000 00000000 00000001`]),
  ...['0001', '0040'].map((offset) => [44, `00 ${offset} 00000007`]),
];

function withOptions(random, bytes) {
  if (bytes[0] >> 4 === 4) {
    const options = hex(random.pick(IPV4_OPTIONS));
    const longer = Buffer.concat([bytes.subarray(0, 20), options, bytes.subarray(20)]);
    longer[0] += options.length / 4;
    write16(longer, 2, longer.length);
    write16(longer, 6, random.pick([0, 0, 0x2000, 0x2008, 0x1fff]));
    return longer;
  }
  const [type, rest] = random.pick(IPV6_HEADERS);
  const longer = Buffer.concat([bytes.subarray(0, 40), bytes.subarray(6, 7), hex(rest), bytes.subarray(40)]);
  longer[6] = type;
  write16(longer, 4, longer.length - 40);
  return longer;
}

/** With up to three of: options or extension headers, a tunnel around it, an ICMP error around it. */
export function layeredPacket(random) {
  const address = () => Uint8Array.of(10, 0, random.below(4), 1);
  let bytes = plainPacket(random, random.between(1, 3));
  for (let layers = random.below(4); layers > 0; layers--) {
    bytes = random.pick([
      () => withOptions(random, bytes),
      () =>
        encapsulate(
          new SimulatedPacket(bytes),
          random.pick(['vxlan', 'gre', 'ipip', 'geneve', 'gtp']),
          1,
          address(),
          address(),
        ).bytes,
      () => icmpError(layoutOf(bytes), layoutOf(bytes).destination(), 1, random.pick([undefined, 576])),
    ])();
  }
  return bytes;
}
