import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Direction } from '../../src/capture/batch.js';
import { openCapture } from '../../src/capture/reader.js';
import { lacks, noShared, scratch, shared } from '../support/environment.js';
import { drain, hex, IPV4, IPV6, little, MACS, readBytes, tshark } from './captures.js';

const path = scratch();
const { describe, option, packet, pcapHeader, record, section, u32 } = little;
const decode = (linkType, ...frames) => readBytes([pcapHeader({ linkType }), ...frames.map((frame) => record(frame))]);
const word = (value) => value.toString(16).padStart(4, '0');
const compact = (text) => hex(text).toString('hex');

const NO_FACTS = { sourceMac: -1, destinationMac: -1, interfaceIndex: -1, direction: Direction.unknown };
const [IN, OUT] = [{ direction: Direction.in }, { direction: Direction.out }];
const LINK = { destinationMac: 0xfa0000000001, sourceMac: 0xfe0000000002 };
const [TO, FROM, OTHER] = ['fa0000000001', 'fe0000000002', '020000000009'];
const OUTER = `${OTHER} ${OTHER}`;
/** tshark takes a pseudowire for Ethernet only if it knows the makers of both addresses. */
const CISCO = '00000c000001 00000c000002';
const SNAP = 'aaaa03 000000 0800';
const LABELS = '00010040 00011140';
const QOS = `8801 0000 ${OTHER} ${FROM} ${TO} 0000`;

const gre4 = (payload, fragment = '0000') =>
  `4500 ${word(20 + hex(payload).length)} 0001 ${fragment} 402f 0000 c0000201 c0000202 ${payload}`;
const gre6 = (payload) => `60000000 ${word(hex(payload).length)} 2f40 ${'20'.repeat(32)} ${payload}`;
const erspan2 = (frame) => `1000 88be 00000001 10000001 00000000 ${frame}`;
const erspan3 = (bits, frame) => `1000 22eb 00000001 20000001 00000000 0000 ${bits} ${frame}`;
const MIRRORED = `${MACS} 0800 ${IPV4}`;
const pktap = (linkType, name, flags) =>
  Buffer.concat([
    u32(108),
    u32(1),
    u32(linkType),
    Buffer.from(name.padEnd(24, '\0')),
    u32(flags),
    Buffer.alloc(68),
  ]).toString('hex');
const nflog = (hook, attributes) =>
  `02000000 08000100 0800${hook}00 08000400 00000003 08000500 00000007 ${attributes} 20000900 ${IPV4}`;
const NFLOG_HEADER = `12001000 ${MACS} 0800 0000`;

const pflog = (length, family, direction, rest, action = '00') =>
  `${length} ${family} ${action} 00 ${Buffer.from('em0'.padEnd(32, '\0')).toString('hex')} ${'00'.repeat(length === '2d' ? 8 : 24)}` +
  `${direction} ${'00'.repeat(rest)}`;
const JUNOS_EXTENSIONS = '0006 030101 06010e';

/** Name, link type, frame, and facts. Each frame ends with IPV4 or IPV6. */
const FORMS = [
  ['three kinds of VLAN tag', 1, `${MACS} 9100 0001 88a8 0002 8100 0003 0800 ${IPV4}`, LINK],
  ['an MPLS stack', 1, `${MACS} 8847 ${LABELS} ${IPV4}`, LINK],
  ['multicast MPLS in a VLAN', 1, `${MACS} 8100 0001 8848 ${LABELS} ${IPV6}`, LINK],
  ['a pseudowire with a control word', 1, `${MACS} 8847 ${LABELS} 00000001 ${CISCO} 8100 0001 0800 ${IPV4}`, LINK],
  ['a pseudowire with none', 1, `${MACS} 8847 ${LABELS} ${CISCO} 0800 ${IPV4}`, LINK],
  ['PPPoE', 1, `${MACS} 8864 1100 0001 001e 0021 ${IPV4}`, LINK],
  ['PPPoE in a VLAN, with MPLS', 1, `${MACS} 8100 0001 8864 1100 0001 0032 0281 ${LABELS} ${IPV6}`, LINK],
  ["Arista's 64-bit time", 1, `${MACS} d28b 0001 0010 0000000100000002 8100 0001 0800 ${IPV4}`, LINK],
  ["Arista's 48-bit time in UTC", 1, `${MACS} d28b 0001 0120 000100000002 86dd ${IPV6}`, LINK],
  ["Cisco's time tag", 1, `${MACS} 8988 000012345678 0800 ${IPV4}`, LINK],
  ["Cisco's metadata", 1, `${MACS} 8909 0101 0001 0005 0800 ${IPV4}`, LINK],
  ['HSR in a VLAN', 1, `${MACS} 8100 0001 892f 0022 0001 0800 ${IPV4}`, LINK],
  ['an E-Tag', 1, `${MACS} 893f 0000 0001 0000 0800 ${IPV4}`, LINK],
  ['an R-Tag', 1, `${MACS} f1c1 0000 0001 0800 ${IPV4}`, LINK],
  ['enc', 109, `02000000 00001234 000c0000 ${IPV4}`, {}],
  ['big-endian enc', 109, `00000018 00001234 00000c00 ${IPV6}`, {}],
  ['Junos with an Ethernet header', 178, `4d4743 80 ${JUNOS_EXTENSIONS} ${MACS} 0800 ${IPV4}`, { ...LINK, ...OUT }],
  ['Junos with none', 178, `4d4743 83 ${JUNOS_EXTENSIONS} 06000000 ${IPV6}`, IN],
  ['Junos with MPLS and no extensions', 178, `4d4743 03 05000000 ${LABELS} ${IPV4}`, IN],
  ['Junos on PPP', 179, `4d4743 01 ff03 0021 ${IPV4}`, IN],
  ["NetBSD's pflog", 117, `${pflog('3d', '02', '01', 3)} ${IPV4}`, IN],
  ["OpenBSD's pflog", 117, `${pflog('64', '18', '02', 39)} ${IPV6}`, OUT],
  ['bare PPPoE', 51, `1100 0001 002a 0057 ${IPV6}`, {}],
  ['PPP', 9, `ff03 0021 ${IPV4}`, {}],
  ['PPP with its header compressed', 9, `57 ${IPV6}`, {}],
  ['PPP in HDLC', 50, `ff03 0057 ${IPV6}`, {}],
  ['PPP that was sent', 204, `01 ff03 0021 ${IPV4}`, OUT],
  ['PPP that was received', 204, `00 ff03 0021 ${IPV4}`, IN],
  ['Cisco HDLC', 104, `0f00 0800 ${IPV4}`, {}],
  ['Cisco HDLC with MPLS', 104, `0f00 8847 ${LABELS} ${IPV4}`, {}],
  ['Cisco HDLC as PPP in HDLC', 50, `8f00 86dd ${IPV6}`, {}],
  ['LLC/SNAP', 1, `${MACS} 0024 ${SNAP} ${IPV4}`, LINK],
  ['VN-Tag', 1, `${MACS} 8926 00000000 8100 000b 0800 ${IPV4}`, LINK],
  ['FabricPath', 1, `${OUTER} 8903 0020 ${MACS} 8100 0001 0800 ${IPV4}`, LINK],
  ['cooked v1', 113, `0004 0001 0006 ${FROM}0000 8847 ${LABELS} ${IPV4}`, { ...OUT, sourceMac: LINK.sourceMac }],
  ['cooked v2', 276, `86dd 0000 00000005 fffe 00 00 0000000000000000 ${IPV6}`, { ...IN, interfaceIndex: 5 }],
  ['BSD loopback', 0, `02000000 ${IPV4}`, {}],
  ['NFLOG in prerouting', 239, nflog('00', NFLOG_HEADER), { ...IN, ...LINK, interfaceIndex: 3 }],
  [
    'NFLOG in forward',
    239,
    nflog('02', `10000800 00060000 ${FROM}0000`),
    { ...IN, sourceMac: LINK.sourceMac, interfaceIndex: 3 },
  ],
  ['NFLOG in postrouting', 239, nflog('04', NFLOG_HEADER), { ...OUT, interfaceIndex: 7 }],
  ['pktap with Ethernet', 258, `${pktap(1, 'en0', 1)} ${MACS} 0800 ${IPV4}`, { ...IN, ...LINK }],
  ['pktap with loopback', 258, `${pktap(0, 'utun1', 2)} 1e000000 ${IPV6}`, OUT],
  ['802.11 between stations', 105, `0800 0000 ${TO} ${FROM} ${OTHER} 0000 ${SNAP} ${IPV4}`, LINK],
  ['802.11 from an access point', 105, `0802 0000 ${TO} ${OTHER} ${FROM} 0000 ${SNAP} ${IPV4}`, LINK],
  ['802.11 with QoS', 105, `${QOS} 0000 ${SNAP} ${IPV4}`, LINK],
  ['802.11 with 4 addresses and HT', 105, `8883 0000 ${OUTER} ${TO} 0000 ${FROM} 0000 00000000 ${SNAP} ${IPV4}`, LINK],
  ['an 802.11 mesh', 105, `8803 0000 ${OUTER} ${TO} 0000 ${FROM} 0001 001f00000001 ${SNAP} ${IPV4}`, LINK],
  ['an A-MSDU', 105, `8801 0000 ${OTHER} ${FROM} ${OTHER} 0000 8000 ${MACS} 0024 ${SNAP} ${IPV4}`, LINK],
  ['radiotap', 127, `0000 0800 00000000 ${QOS} 0000 ${SNAP} ${IPV4}`, LINK],
  [
    'radiotap with padding',
    127,
    `0000 1900 03000080 00000000 00000000 0102030405060708 20 ${QOS} 0000 0000 ${SNAP} ${IPV4}`,
    LINK,
  ],
  ['ERSPAN I', 1, `${OUTER} 0800 ${gre4(`0000 88be ${MIRRORED}`)}`, LINK],
  ['ERSPAN II in a VLAN', 1, `${OUTER} 8100 0001 0800 ${gre4(erspan2(`${MACS} 86dd ${IPV6}`))}`, LINK],
  ['ERSPAN II over IPv6', 1, `${OUTER} 86dd ${gre6(erspan2(MIRRORED))}`, LINK],
  ['ERSPAN II, cooked', 276, `0800 0000 00000005 0001 00 06 ${OTHER}0000 ${gre4(erspan2(MIRRORED))}`, LINK],
  ['ERSPAN III', 1, `${OUTER} 0800 ${gre4(erspan3('0000', MIRRORED))}`, { ...IN, ...LINK }],
  ['ERSPAN III with a subheader', 101, gre4(erspan3('0009', `0c000001 00000000 ${MIRRORED}`)), { ...OUT, ...LINK }],
];

/** Forms that tshark 4.0 reads only when it is told what they are, or not at all. */
const BEYOND_TSHARK = [
  ['MACsec in the clear', 1, `${MACS} 88e5 0000 00000001 0800 ${IPV4}`, LINK],
  ['MACsec that names its channel', 1, `${MACS} 88e5 2000 00000001 ${FROM}0001 86dd ${IPV6}`, LINK],
  ['pktap as macOS saves it', 149, `${pktap(1, 'en0', 2)} ${MIRRORED}`, { ...LINK, ...OUT }],
  ["OpenBSD 3.4's pflog", 117, `${pflog('2d', '02', '02', 3)} ${IPV4}`, OUT],
  ['pflog padded to 8 bytes', 117, `${pflog('44', '1c', '01', 11)} ${IPV6}`, IN],
  ['big-endian Junos', 178, `4d4743 03 00000002 ${IPV4}`, IN],
  ['a pseudowire to a MAC address like IPv4', 1, `${MACS} 8847 ${LABELS} 4c0000000001 ${OTHER} 0800 ${IPV4}`, LINK],
  ['a pseudowire to a MAC address like IPv6', 1, `${MACS} 8847 ${LABELS} 600000000001 ${OTHER} 86dd ${IPV6}`, LINK],
  ['IP after a control word', 1, `${MACS} 8847 ${LABELS} 00000000 ${IPV4}`, LINK],
  ['ERSPAN III with no Ethernet header', 1, `${OUTER} 0800 ${gre4(erspan3('0808', IPV4))}`, OUT],
  [
    'big-endian NFLOG',
    239,
    `02000000 00080001 08000100 00080004 00000003 00200009 ${IPV4}`,
    { ...IN, interfaceIndex: 3 },
  ],
];
const ALL_FORMS = [...FORMS, ...BEYOND_TSHARK];

test.each(ALL_FORMS)('finds the packet in %s', async (_, linkType, frame, facts) => {
  const ip = compact(frame.endsWith(IPV4) ? IPV4 : IPV6);
  const { rows, warnings } = await decode(linkType, hex(frame));
  expect(rows).toMatchObject([{ version: Number(ip[0]), ip, ipOnWire: ip.length / 2, ...NO_FACTS, ...facts }]);
  expect(warnings).toEqual([]);
});

test.skipIf(lacks('tshark'))('tshark finds the same packets, directions and addresses in those frames', async () => {
  const file = path();
  const interfaces = FORMS.map(([, linkType]) => describe({ linkType }));
  const frames = FORMS.map(([, , frame], id) => packet(hex(frame), { id }));
  writeFileSync(file, Buffer.concat([section(), ...interfaces, ...frames]));
  const { rows } = await drain(openCapture(file));
  const fields = ['udp.dstport', 'ipv6.dst', 'eth.src', 'wlan.sa', 'wlan.da', 'erspan.direction'];
  const theirs = tshark(file, [...fields, 'nflog.ifindex_indev', 'nflog.ifindex_outdev', 'pktap.flags'], 'l');
  const mac = (text) => parseInt(text.replaceAll(':', ''), 16);
  expect(theirs).toHaveLength(FORMS.length);
  theirs.forEach(([port, address, wired, from, to, egress, inIndex, outIndex, pktapFlags], at) => {
    const [row, [name]] = [rows[at], FORMS[at]];
    const check = (value) => expect.soft(value, name);
    if (row.version === 4) check(port).toBe(String(hex(row.ip).readUInt16BE(22)));
    else check(address).toBe('fd00::2');
    if (wired && !name.includes('pseudowire')) check(row.sourceMac).toBe(mac(wired));
    if (from) check([row.sourceMac, row.destinationMac]).toEqual([mac(from), mac(to)]);
    if (egress) check(row.direction).toBe(egress === '1' ? Direction.out : Direction.in);
    if (inIndex) check(row.interfaceIndex).toBe(Number(row.direction === Direction.in ? inIndex : outIndex));
    if (pktapFlags) check(row.direction).toBe(Number(pktapFlags) === 1 ? Direction.in : Direction.out);
  });
});

test.skipIf(noShared || lacks('tshark')).each(['cisco-fabric-path', 'erspanII', 'nflog-http', 'radiotap'])(
  'the innermost addresses in %s are those that tshark finds',
  async (name) => {
    const file = shared('public/captures', `${name}.pcap`);
    const { rows } = await drain(openCapture(file));
    const ours = rows.map(({ version, ip, sourceMac }) => [
      version === 4 ? hex(ip).subarray(12, 16).join('.') : '',
      sourceMac < 0 ? '' : sourceMac.toString(16).padStart(12, '0'),
    ]);
    const theirs = tshark(file, ['ip.src', 'eth.src', 'wlan.sa'], 'l');
    // A group address is nobody's.
    const senderIn = (mac) => (parseInt(mac.slice(0, 2), 16) & 1 ? '' : mac.replaceAll(':', ''));
    if (name === 'nflog-http') expect(ours.map(([ip]) => ip)).toEqual(theirs.map(([ip]) => ip));
    else expect(ours).toEqual(theirs.map(([ip, wired, wireless]) => [ip, senderIn(wired + wireless)]));
  },
);

test.each([
  ['MPLS with neither IP nor Ethernet', 1, `${MACS} 8847 ${LABELS} 10000007 ${'20'.repeat(24)}`],
  ['ARP', 1, `${MACS} 8847 ${LABELS} 00000000 ${OUTER} 0806 0001`],
  ['ARP', 1, `${OUTER} 0800 ${gre4(erspan2(`${MACS} 0806 0001`))}`],
  ['ERSPAN of an unknown version or frame type', 101, gre4(erspan3('0400', MIRRORED))],
  ['PPPoE discovery', 51, '1109 0000 0000'],
  ['PPP LCP', 9, 'ff03 c021 0101'],
  ['PPP protocol 0x002b', 9, '002b 45'],
  ['Cisco SLARP', 104, '8f00 8035 0000'],
  ['802.11 management', 105, '8000 0000'],
  ['MACsec', 1, `${MACS} 88e5 0c00 00000001 0800 ${IPV4}`],
  ['EtherType 0xd28b', 1, `${MACS} d28b cafe 0001 ${IPV4}`],
  ['blocked by pf on its way out', 117, `${pflog('3d', '02', '02', 3, '01')} ${IPV4}`],
  ['no Juniper header', 178, MIRRORED],
  ['link type 149 (USER2)', 149, MIRRORED],
  ['802.11 control', 105, 'd400 0000'],
  ['802.11 null data', 105, '4801 0000'],
  ['802.11 encrypted', 105, `0841 0000 ${OUTER} ${TO} 0000 ${SNAP} ${IPV4}`],
  ['802.11 later fragment', 105, `0801 0000 ${OUTER} ${TO} 0100 ${SNAP} ${IPV4}`],
  ['bad frame check sequence', 127, `0000 0900 02000000 50 ${QOS} 0000 ${SNAP} ${IPV4}`],
  ['impossible length in a link header', 239, '02000000 00000100'],
  ['link type 147 (USER0)', 258, `${pktap(147, 'en0', 1)} ${IPV4}`],
  ['frames nested too deeply', 1, `${`${OUTER} 8903 0000`.repeat(10_000)} ${MIRRORED}`],
])('counts a frame under %s', async (reason, linkType, frame) => {
  expect((await decode(linkType, hex(frame))).skipped).toEqual({ [reason]: 1 });
});

test.each([
  ['GRE', gre4(`0000 0800 ${IPV4}`)],
  ['Ethernet in GRE', gre4(`0000 6558 ${MIRRORED}`)],
  ['IP in IP', gre4(IPV4).replace('402f', '4004')],
  ['VXLAN', gre4(`c000 12b5 003a 0000 08000000 00000100 ${MIRRORED}`).replace('402f', '4011')],
  ['a later fragment that looks like ERSPAN', gre4(erspan2(MIRRORED), '0010')],
])('%s stays the outer packet', async (_, outer) => {
  expect((await decode(1, hex(`${MACS} 0800 ${outer}`))).rows).toMatchObject([{ ip: compact(outer), ...LINK }]);
});

test.each([
  ['a mirror', 1, `${OUTER} 0800 ${gre4(erspan2(`${MACS} 0800 ${compact(IPV4).slice(0, 44)}`))} ffffffff`],
  ['NFLOG', 239, `02000000 1a000900 ${compact(IPV4).slice(0, 44)} 0000`],
])('a packet that %s cut is cut short, and what follows it is left out', async (_, linkType, frame) => {
  expect((await decode(linkType, hex(frame))).rows).toMatchObject([{ ip: compact(IPV4).slice(0, 44), ipOnWire: 28 }]);
});

test('IP under MPLS whose source address looks like an EtherType is still IP', async () => {
  const ip = IPV4.replace('66ce 0a00', '68ce 0800');
  expect((await decode(1, hex(`${MACS} 8847 ${LABELS} ${ip}`))).rows).toMatchObject([{ ip: compact(ip) }]);
});

test("a mirrored frame does not take the collector's direction", async () => {
  const received = (gre) => packet(hex(`${OUTER} 0800 ${gre4(gre)}`), { options: [option(2, u32(1))] });
  const frames = [erspan2(MIRRORED), erspan3('0008', MIRRORED)].map(received);
  const { rows } = await readBytes([section(), describe(), ...frames]);
  expect(rows.map((row) => row.direction)).toEqual([Direction.unknown, Direction.out]);
});

test("pktap's names become interfaces", async () => {
  const frames = ['en0', 'en1', '', 'en0'].map((name) => hex(`${pktap(12, name, 1)} ${IPV4}`));
  const { rows, interfaces } = await decode(258, ...frames);
  expect(rows.map((row) => interfaces[row.interface].name)).toEqual(['en0', 'en1', undefined, 'en0']);
  expect(interfaces).toHaveLength(3);
});

test('an A-MSDU of several packets gives the first, with one warning', async () => {
  const part = `${MACS} 0024 ${SNAP} ${IPV4}`;
  const frame = hex(`${QOS} 8000 ${part} 0000 ${part}`);
  const { rows, warnings } = await decode(105, frame, frame);
  expect(rows.map((row) => row.ip)).toEqual([compact(IPV4), compact(IPV4)]);
  expect(warnings).toEqual([expect.stringContaining('from frame 1 on; only the first')]);
});

test('a cut or changed frame gives a result that lies within it, whatever bytes follow it', async () => {
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  const form = fc.constantFrom(...ALL_FORMS);
  const property = fc.asyncProperty(form, changes, fc.nat(), async ([, linkType, text], edits, cut) => {
    const whole = hex(text);
    for (const [at, value] of edits) whole[at % whole.length] = value;
    const length = cut % (whole.length + 1);
    const followedBy = (rest) =>
      readBytes([pcapHeader({ linkType }), record(whole.subarray(0, length), { onWire: whole.length }), rest]);
    // Less than a record's head, so that it stays in the buffer unread.
    const [first, second] = [
      await followedBy(whole.subarray(length, length + 15)),
      await followedBy(Buffer.alloc(15, 255)),
    ];
    expect([first.rows, first.skipped]).toEqual([second.rows, second.skipped]);
    const [{ frame, ip = '', ipOnWire = 0 }] = first.rows;
    expect(frame).toContain(ip);
    expect(ipOnWire).toBeGreaterThanOrEqual(ip.length / 2);
  });
  await fc.assert(property, { seed: 5, numRuns: 1500 });
});
