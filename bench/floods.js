// node bench/floods.js [--profile] [WORD...]
// What floods that are shaped to be costly take to record and trace, against a plain one. Words choose rows by name.
// With --profile, each row leaves record.cpuprofile and trace.cpuprofile beside its captures.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { BLOOMTRACE, figure, FOLDER, fromSource, input, table } from './measure.js';

const FRAMES = 20_000;
const GAP_US = 100;
const TIMEOUT_SECONDS = 60;

const { arp, concat, frameOf, hex, ip, sealHeader, tcp, TcpFlag, udp, words } =
  await fromSource('test/crafted/frames.ts');
const { ECHO_PORT, Network, Run } = await fromSource('test/crafted/network.ts');

/** Numbers that look random, and differ for different counts. */
const scattered = (count) => Math.imul(count + 1, 0x9e3779b1) >>> 0;
const macNumber = (count) => concat(hex('0200'), words(scattered(count) >>> 16, scattered(count)));
const forgedSource = (count) => Buffer.of(11 + (count % 100), ...macNumber(count).subarray(2, 5));
const syn = (count, destination, ttl) =>
  ip(
    { source: forgedSource(count), destination, ttl, id: count },
    tcp(1024 + count, 80, scattered(count), TcpFlag.syn),
  );
const uniform = (count, destination) =>
  ip({ source: forgedSource(count), destination, id: 1 }, udp(1024 + count, 9, Buffer.alloc(32)));

const MORE_FRAGMENTS = 0x20;
const firstFragment = (count, destination) =>
  sealHeader(
    ip({ source: forgedSource(count), destination, id: count }, udp(1024, 9, Buffer.alloc(32))).fill(
      MORE_FRAGMENTS,
      6,
      7,
    ),
  );
/** Just under the number that a port tells apart, so that every packet has the most pages to probe. */
const inTurn = (count) => macNumber(count % 2000);
const oneSyn = (_, destination) => syn(0, destination);
const synFrom90 = {
  packet: (count, to) => syn(Math.floor(count / 90), to),
  mac: (count) => macNumber(count % 90),
};

/**
 * `packet` and `mac` are asked for each frame's. Of the senders, `a` is on a LAN and `c` is alone on its port. Behind the
 * NAT, `n1` is alone and `n2` is on a LAN.
 */
const FLOODS = [
  { name: 'plain', packet: syn },
  { name: 'plain, no topology', packet: syn, hasTopology: false },
  {
    name: 'a new MAC and TTL 63 on each frame, no topology',
    packet: (count, to) => syn(count, to, 63),
    mac: macNumber,
    hasTopology: false,
  },
  { name: 'a new MAC on each frame', packet: syn, mac: macNumber },
  { name: 'a new MAC on each frame, alone on its port', packet: syn, mac: macNumber, sender: 'c' },
  { name: 'a new MAC on each frame, through a NAT', packet: syn, mac: macNumber, sender: 'n2' },
  { name: '2,000 MACs in turn', packet: syn, mac: inTurn },
  { name: '2,000 MACs in turn, through a NAT', packet: syn, mac: inTurn, sender: 'n2' },
  { name: 'one SYN from 2,000 MACs in turn', packet: oneSyn, mac: inTurn },
  { name: 'one SYN from many MACs', packet: oneSyn, mac: macNumber },
  { name: 'one SYN from many MACs, alone on its port', packet: oneSyn, mac: macNumber, sender: 'c' },
  { name: 'one SYN from many MACs, through a NAT', packet: oneSyn, mac: macNumber, sender: 'n2' },
  { name: 'one SYN from many MACs, no topology', packet: oneSyn, mac: macNumber, hasTopology: false },
  { name: 'each SYN from 90 MACs', ...synFrom90 },
  { name: 'each SYN from 90 MACs, through a NAT', ...synFrom90, sender: 'n2' },
  { name: 'each SYN from 90 MACs, no topology', ...synFrom90, hasTopology: false },
  { name: 'each SYN from 32 of 2,000 MACs', packet: (count, to) => syn(count >> 5, to), mac: inTurn },
  {
    name: 'each SYN from 8 of 2,000 MACs',
    packet: (count, to) => syn(count >> 3, to),
    mac: (count) => macNumber(scattered(count) % 2000),
  },
  { name: 'one key repeated', packet: oneSyn },
  { name: 'one key repeated, through a NAT', packet: oneSyn, sender: 'n1' },
  { name: 'first fragments', packet: firstFragment },
  { name: 'first fragments, through a NAT', packet: firstFragment, sender: 'n1' },
  { name: 'a uniform flood through a NAT', packet: uniform, sender: 'n1' },
];

function writeFlood({ packet, mac, sender = 'a' }, folder) {
  let ports = 0;
  const network = new Network(() => macNumber(FRAMES + ports++));
  const r1 = network.addRouter('r1');
  const r2 = network.addRouter('r2', r1);
  const r3 = network.addRouter('r3', r2, { isNat: true });
  const [victim] = network.addHosts(r1, 'victim');
  const hosts = [
    [r2, 'a', 'b'],
    [r2, 'c'],
    [r3, 'n1'],
    [r3, 'n2', 'n3'],
  ].flatMap((link) => network.addHosts(...link));
  const destination = victim.ports[0].ipv4;
  const send = (host, timeUs, bytes, from = host.ports[0].mac) => ({
    host,
    timeUs,
    frame: frameOf(host.ports[0].segment[0].mac, from, bytes),
  });
  const honest = hosts.flatMap((host, at) => {
    const [{ mac: ownMac, ipv4: source, segment }] = host.ports;
    const query = (id) => ip({ source, destination, id }, udp(40_000 + at, ECHO_PORT, Buffer.alloc(20, id)));
    const queries = [1, 2, 3, 4].map((id) => send(host, 450_000 * id + 1000 * at, query(id)));
    return [{ host, timeUs: at, frame: arp(ownMac, source, segment[0].ipv4) }, ...queries];
  });
  const flooder = hosts.find(({ name }) => name === sender);
  const flood = Array.from({ length: FRAMES }, (_, count) =>
    send(flooder, 1000 + GAP_US * count, packet(count, destination), mac?.(count)),
  );
  new Run(network, [...honest, ...flood]).write(folder, victim);
}

/** Makes a command say its user time as it ends, which counts all its threads. */
const SAY_USER_TIME = `data:text/javascript,process.on('exit',()=>console.error('userUs',process.cpuUsage().user))`;

/** Infinity if it runs out of time. */
function userSeconds(folder, args, isProfiled) {
  const [node, command] = BLOOMTRACE;
  const profile = isProfiled ? ['--cpu-prof', `--cpu-prof-name=${args[0]}.cpuprofile`] : [];
  const { stderr, status, error } = spawnSync(node, [...profile, '--import', SAY_USER_TIME, command, ...args], {
    cwd: folder,
    encoding: 'utf8',
    stdio: ['ignore', 'ignore', 'pipe'],
    maxBuffer: 1 << 28,
    timeout: 1000 * TIMEOUT_SECONDS,
    killSignal: 'SIGKILL',
  });
  if (error?.code === 'ETIMEDOUT') return Infinity;
  // A trace that names nobody ends with status 1.
  if (status !== 0 && !(status === 1 && args[0] === 'trace'))
    throw new Error(`${args.join(' ')} failed: ${error ?? stderr}`);
  return Number([...stderr.matchAll(/userUs (\d+)/g)].at(-1)[1]) / 1e6;
}

async function timeFlood(flood, isProfiled) {
  const { name, hasTopology = true } = flood;
  const made = await input(`flood-${name.replace(/\W+/g, '-')}`, (part) => writeFlood(flood, join(FOLDER, part)));
  const folder = join(FOLDER, made);
  rmSync(join(folder, 'archive'), { recursive: true, force: true });
  const [topology, from] = hasTopology
    ? [
        ['--topology', 'topology.yaml'],
        ['--from', 'victim'],
      ]
    : [[], []];
  const recording = userSeconds(folder, ['record', 'routers', ...topology, '--out', 'archive'], isProfiled);
  const traceArgs = ['trace', 'archive', '--capture', 'victim.pcap', ...from, '--all', '--summary'];
  const tracing = recording === Infinity ? Infinity : userSeconds(folder, traceArgs, isProfiled);
  return { name, recording, tracing, total: recording + tracing };
}

const { values, positionals } = parseArgs({ allowPositionals: true, options: { profile: { type: 'boolean' } } });
const isChosen = ({ name }, at) =>
  at === 0 || positionals.length === 0 || positionals.some((word) => name.includes(word));
const results = [];
for (const flood of FLOODS.filter(isChosen)) results.push(await timeFlood(flood, values.profile));

const shown = (value) => (Number.isFinite(value) ? figure(value, 2) : 'timed out');
const rows = results.map(({ name, recording, tracing, total }) => [
  name,
  ...[recording, tracing, total / results[0].total].map(shown),
]);
console.log(table(['Flood of 20,000 frames', 'record (user s)', 'trace (user s)', 'Times the plain one'], rows));
console.error(`\nThe inputs stay in ${FOLDER} for the next run.`);
