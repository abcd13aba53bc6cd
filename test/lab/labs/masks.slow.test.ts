import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cut, testLab } from '../support.js';

/** From the handout's table: TOS, TTL, header checksum, and for TCP its checksum and the MSS. */
const IP_MASKED = [1, 8, 10, 11];
const MASKED = { 6: [...IP_MASKED, 36, 37, 42, 43], 17: [...IP_MASKED, 26, 27] };

function dumped(text) {
  const withoutLabels = (frame) => frame.replace(/^Frame.*|^ *\d+|\s/gm, '');
  return text.split('\n\n').map((frame) => Buffer.from(withoutLabels(frame), 'hex'));
}

/** What Wireshark would show of a pcap of raw IP. */
function packetsIn(path) {
  const [file, packets] = [readFileSync(path), []];
  for (let at = 24; at < file.length; at += 16 + packets.at(-1).length) {
    packets.push(file.subarray(at + 16, at + 16 + file.readUInt32LE(at + 8)));
  }
  return packets;
}

/** The smallest X that tells two packets apart, or Infinity. */
function partedAt(first, second) {
  const at = first.findIndex((byte, offset) => byte !== second[offset] && !MASKED[first[9]].includes(offset));
  return at < 0 ? Infinity : at + 1;
}

function solve({ folder, handout, read, run }) {
  const [sent, later, ...altered] = dumped(read('copies.txt'));
  const copies = altered.map((copy, at) => ({ frame: at + 3, digestBytes: partedAt(sent, copy) }));
  const parted = copies
    .filter(({ digestBytes }) => digestBytes > 20 && digestBytes <= 128)
    .sort((first, second) => first.digestBytes - second.digestBytes);

  const [, replay, original, clone] = /^bloomtrace (replay first.pcap@(\w+) second.pcap@(\w+) .*)$/m.exec(handout);
  function traced(capture, digestBytes) {
    run(`${replay} --digest-bytes ${digestBytes}`);
    const { origins, paths } = run(`trace archive --capture ${capture} --all --summary --json`).json();
    return {
      twins: origins.find(({ origin }) => origin === clone).packets,
      path: paths.find(({ origin }) => origin === original).path,
    };
  }
  const { twins, path } = traced('first.pcap', 40);

  // Comparing the captures takes the place of halving the range, which is some fourteen commands.
  const [first, second] = ['first.pcap', 'second.pcap'].map((name) => packetsIn(join(folder, name)));
  const needs = first.map((packet) => Math.max(...second.map((other) => partedAt(packet, other))));
  return {
    q1: [...sent.keys()].filter((at) => sent[at] !== later[at]),
    q2: later.readUInt16BE(42),
    q3: path[sent[8] - later[8]],
    q4: copies.filter(({ digestBytes }) => digestBytes > 40).map(({ frame }) => frame),
    q5: parted.map(({ frame }) => frame),
    q6: parted.at(-1).digestBytes,
    q7: twins,
    q8: needs.filter((digestBytes) => digestBytes > 128).length,
    q9: Math.max(...needs.filter((digestBytes) => digestBytes <= 128)),
    q10: traced('short.pcap', /at most (\d+) bytes/.exec(handout)[1]).twins,
  };
}

function paste({ handout, read, run }, right) {
  run(/^bloomtrace (replay first.pcap@.*)$/m.exec(handout)[1]);
  const { stdout } = run('trace archive --capture first.pcap --packet 1');
  const frames = (numbers) => cut(read('copies.txt'), ...numbers.map((frame) => `^Frame ${frame}\\b`)).join(', ');
  return {
    q2: [`MSS ${right.q2}`, `${right.q2.toLocaleString('en')} bytes`],
    q3: cut(stdout, `${right.q3} eth\\d+`),
    q4: [frames(right.q4)],
    q5: [frames(right.q5)],
    q6: [`X = ${right.q6}`],
    q7: [`${right.q7} of 60 packets`],
    q9: [`--digest-bytes ${right.q9}`],
  };
}

testLab('masks', solve, { paste });
