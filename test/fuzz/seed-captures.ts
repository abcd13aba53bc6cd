// Frames of every link type that we read, with their headers stacked at random, and files that hold them.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LinkType } from '../../src/capture/link-types.js';
import { byteOrder, hex, little, MACS } from '../capture/captures.js';
import { layeredPacket } from './seed-packets.js';

const MAC = '020000000009';
const SNAP = 'aaaa03 000000';
const word = (value) => value.toString(16).padStart(4, '0');
const sizeOf = (text) => text.replaceAll(' ', '').length / 2;
const erspan = (gre) => ['0800', `4500 ${word(20 + sizeOf(gre))} 0001 0000 402f 0000 c0000201 c0000202 ${gre}`];
const overUdp = (port, body) => [
  '0800',
  `4500 ${word(28 + sizeOf(body))} 0001 0000 4011 0000 c0000201 c0000202 c000 ${port} 0000 0000 ${body}`,
];
const ppp = (type, body) => `${{ '0800': '0021', '86dd': '0057' }[type] ?? '0281'} ${body}`;

/** VXLAN, GENEVE, TZSP, and GENEVE in an IPv6 fragment. */
export const UDP_WRAPPERS = [
  (type, body) => overUdp('12b5', `08000000 00002a00 ${MACS} ${type} ${body}`),
  (type, body) => overUdp('17c1', `0100 6558 00002a00 01080100 ${MACS} ${type} ${body}`),
  (type, body) => overUdp('9090', `0100 0001 00 2902 002a 01 ${MACS} ${type} ${body}`),
  (type, body) => [
    '86dd',
    `60000000 ${word(sizeOf(body) + 24)} 2c40 ${'20'.repeat(32)} 1100 0001 00000001 c000 17c1 0000 0000 0000 ${type} 00002a00 ${body}`,
  ],
];

/** From an EtherType and its payload, in hexadecimal, to another such pair. */
const WRAPPERS = [
  ...['8100', '88a8', '9100'].map((tag) => (type, body) => [tag, `0001 ${type} ${body}`]),
  (type, body) => ['8847', `00010040 00011140 ${body}`],
  (type, body) => ['8847', `00011140 00000001 ${MACS} ${type} ${body}`],
  (type, body) => ['8848', `00011140 ${MACS} ${type} ${body}`],
  (type, body) => ['8864', `1100 0001 ${word(sizeOf(body) + 2)} ${ppp(type, body)}`],
  (type, body) => [word(Math.min(1500, sizeOf(body) + 8)), `${SNAP} ${type} ${body}`],
  (type, body) => ['8926', `00000000 ${type} ${body}`],
  ...[
    '8988 000012345678',
    '892f 00220001',
    'd28b 0001 0010 0000000100000002',
    'd28b 0001 0120 000100000002',
    '88e5 0000 00000001',
    `88e5 2000 00000001 ${MAC}0001`,
  ].map((tag) => (type, body) => [tag.slice(0, 4), `${tag.slice(4)} ${type} ${body}`]),
  ...UDP_WRAPPERS,
  (type, body) => ['8903', `0020 ${MACS} ${type} ${body}`],
  (type, body) => erspan(`0000 88be ${MACS} ${type} ${body}`),
  (type, body) => erspan(`1000 88be 00000001 10000001 00000000 ${MACS} ${type} ${body}`),
  (type, body) => erspan(`1000 22eb 00000001 20000001 00000000 00000009 0c000001 00000000 ${MACS} ${type} ${body}`),
  (type, body) => [
    '86dd',
    `60000000 ${word(sizeOf(body) + 18)} 2f40 ${'20'.repeat(32)} 000088be ${MACS}${type}${body}`,
  ],
];

const wireless = (random, type, body) =>
  random.pick([
    `0802 0000 ${MACS} ${MAC} 0000`,
    `8883 0000 ${MACS} ${MAC} 0000 ${MAC} 0000 00000000`,
    `8803 0000 ${MACS} ${MAC} 0000 ${MAC} 0001 001f00000001`,
    `8801 0000 ${MACS} ${MAC} 0000 8000 ${MACS} ${word(sizeOf(body) + 8)}`,
  ]) + `${SNAP} ${type} ${body}`;

const pktap = (random, type, body) =>
  `6c000000 01000000 01000000 656e3${random.below(10)} ${'00'.repeat(21)} 01 ${'00'.repeat(71)} ${MACS}${type}${body}`;
const juniper = (link) => (random, type, body) =>
  random.pick([`4d4743 80 0003 030101 ${LINKS[link](random, type, body)}`, `4d4743 03 02000000 ${body}`]);

/** By the names in LinkType. Any other gets the packet alone. */
const LINKS = {
  ethernet: (random, type, body) => `${MACS} ${type} ${body}`,
  loopback: (random, type, body) => `${random.pick(['02000000', '1e000000'])} ${body}`,
  openBsdLoopback: (random, type, body) => `00000002 ${body}`,
  ppp: (random, type, body) => `${random.pick(['', 'ff03'])} ${ppp(type, body)}`,
  pppInHdlc: (random, type, body) => random.pick([`ff03 ${ppp(type, body)}`, `8f00 ${type} ${body}`]),
  pppWithDirection: (random, type, body) => `01 ff03 ${ppp(type, body)}`,
  pppoe: (random, type, body) => `1100 0001 ${word(sizeOf(body) + 2)} ${ppp(type, body)}`,
  ciscoHdlc: (random, type, body) => `0f00 ${type} ${body}`,
  cooked: (random, type, body) => `0004 0001 0006 ${MAC}0000 ${type} ${body}`,
  cooked2: (random, type, body) => `${type} 0000 00000005 0001 00 06 ${MAC}0000 ${body}`,
  wireless,
  radiotap: (...payload) => `0000 1900 03000080 00000000 00000000 0102030405060708 00 ${wireless(...payload)}`,
  erf: (random, type, body) => `${'00'.repeat(8)} 02 00 0040 0000 0040 0000 ${MACS} ${type} ${body}`,
  nflog: (random, type, body) =>
    `02000000 08000100 ${type}0000 08000400 00000003 10000800 00060000 ${MAC}0000 12001000 ${MACS} ${type} 0000` +
    `${little.u32(0x90004 + sizeOf(body)).toString('hex')} ${body}`,
  pktap,
  applePktap: pktap,
  enc: (random, type, body) => `02000000 00001234 000c0000 ${body}`,
  pflog: (random, type, body) =>
    `${random.pick(['3d', '40'])} 02 0000 656d3${random.below(10)} ${'00'.repeat(53)} 0${random.below(4)} 000000 ${body}`,
  juniperEthernet: juniper('ethernet'),
  juniperPppoe: juniper('ethernet'),
  juniperPpp: juniper('ppp'),
  juniperHdlc: juniper('ciscoHdlc'),
};

/** A link type, and a function that makes its frames. Two of the types are ones that we do not read. */
export function anyLink(random) {
  const [name, linkType] = random.pick([...Object.entries(LinkType), ['fddi', 10], ['user', 147]]);
  function frame() {
    const packet = Buffer.from(layeredPacket(random));
    let payload = [packet[0] >> 4 === 4 ? '0800' : '86dd', packet.toString('hex', 0, 200)];
    for (let left = random.pick([0, 0, 0, 1, 1, 2, 3, 20]); left > 0; left--)
      payload = random.pick(WRAPPERS)(...payload);
    return hex(LINKS[name]?.(random, ...payload) ?? payload[1]);
  }
  return { linkType, frame };
}

function pcapRecords(random) {
  const { pcapHeader, record } = byteOrder(random.pick(['little', 'big']));
  const { linkType, frame } = anyLink(random);
  const [magic, extra] = random.pick([[0xa1b2c3d4], [0xa1b23c4d], [0xa1b2cd34, 8]]);
  const snap = random.pick([0, 96, 65_535, 2 ** 32 - 1]);
  const header = pcapHeader({ magic, snap, linkType: linkType + random.pick([0, 0, 0x24000000]) });
  return [header, ...Array.from({ length: 4 }, (_, seconds) => record(frame(), { seconds, extra }))];
}

function sectionBlocks(random) {
  const { block, describe, obsoletePacket, option, packet, section, simplePacket, u32, u64 } = byteOrder(
    random.pick(['little', 'big']),
  );
  const [first, second] = [anyLink(random), anyLink(random)];
  const options = [option(2, 'eth0'), option(9, [random.pick([0, 6, 9, 0x8a])]), option(13, [4]), option(14, u64(5))];
  return [
    section(),
    describe({ linkType: first.linkType, snap: random.pick([0, 64]) }),
    describe({ linkType: second.linkType, options }),
    packet(first.frame(), { ticks: 2 ** 50, options: [option(1, 'note'), option(2, u32(random.below(3)))] }),
    packet(second.frame(), { id: 1, ticks: 1e9 }),
    obsoletePacket(second.frame(), { id: 1 }),
    simplePacket(first.frame()),
    block(random.pick([4, 5, 9, 10, 0xbad, 0x204, 0x7777]), u64(0), u64(0)),
  ];
}

/** A sound capture, as its header and records or as its blocks. */
export function captureParts(random) {
  if (random.below(2)) return pcapRecords(random);
  return Array.from({ length: random.between(1, 2) }, () => sectionBlocks(random)).flat();
}

/** The contents of the files under `folder` whose names match, in a fixed order. None if there is no folder. */
export function seedFiles(folder, pattern, maxBytes) {
  if (!folder) return [];
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  const wanted = paths.filter((path) => pattern.test(path.replaceAll('\\', '/')) && statSync(path).size <= maxBytes);
  return wanted.sort().map((path) => readFileSync(path));
}
