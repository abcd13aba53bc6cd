import { cut, testLab } from '../support.js';

const MIB_BITS = 8 * 2 ** 20;

const rateOf = (m, k, n) => (1 - Math.exp((-k * n) / m)) ** k;
/** The formula, solved for n/m. */
const packetsPerBit = (k, p) => -Math.log(1 - p ** (1 / k)) / k;
/** Both directions of every link, in packets of 46 bytes. */
const packetsPerSecond = (links, megabits) => (2 * links * megabits * 1e6) / (8 * 46);

function solve({ handout, question, run }) {
  const figures = (pattern, text = handout) => pattern.exec(text).slice(1).map(Number);
  const tableUnder = (heading) =>
    new RegExp(`^\\| ${heading} .*\\n.*\\n((?:\\|.*\\n)+)`, 'm')
      .exec(handout)[1]
      .trim()
      .split('\n')
      .map((row) => row.match(/[\w.]+/g));
  const [m, k, target] = figures(/Bits, m \| (\d+) \|\n\| Hashes, k \| (\d+) \|\n\| Target rate \| ([\d.]+)/);

  function measure(archive) {
    const replay = new RegExp(`^bloomtrace (replay .* --out ${archive} .*)$`, 'm').exec(handout)[1];
    const { frames } = run(`${replay} --json`).json();
    const { summary } = run(`trace ${archive} --capture unsent.pcap --all --summary --json`).json();
    const yeses = summary.traced + summary.partial;
    return { frames, yeses, rate: yeses / (yeses + summary['not-seen']) };
  }
  const { frames: n, yeses } = measure('archive');
  const p = rateOf(m, k, n).toPrecision(3);

  const [links, megabits, mib] = figures(/has (\d+) links of (\d+) Mb\/s, and (\d+) MiB/);
  const [seconds] = figures(/keep (\d+) seconds/, question('q8'));
  const bitsPerPacket = (mib * MIB_BITS) / (seconds * packetsPerSecond(links, megabits));
  const targetBits = -Math.log(target) / Math.LN2 ** 2;
  const reach = (links, megabits, mib) => (mib * MIB_BITS) / (targetBits * packetsPerSecond(links, megabits));
  return {
    q1: p,
    q2: yeses,
    q3: Math.round(1e6 * p ** 4),
    q4: Math.round(m * packetsPerBit(k, measure('flooded').rate)),
    q5: Math.floor(m * packetsPerBit(k, target)),
    q6: tableUnder('Design')
      .map(([name, bits, hashes]) => ({ name, rate: rateOf(bits, hashes, n).toPrecision(2) }))
      .sort((first, second) => first.rate - second.rate)
      .slice(0, 3)
      .map(({ name }) => name),
    q7: Math.ceil(n / packetsPerBit(figures(/k = (\d+)/, question('q7'))[0], target)),
    q8: rateOf(bitsPerPacket, Math.round(bitsPerPacket * Math.LN2), 1).toPrecision(2),
    // In minutes, which only an answer with a unit accepts.
    q9: `${(Math.floor(reach(links, megabits, mib)) / 60).toFixed(3)} min`,
    q10: tableUnder('Model')
      .filter(([, ...model]) => reach(...model) >= seconds)
      .map(([name]) => name),
  };
}

function paste({ handout, question, run }) {
  const [, links, megabits, mib] = /has (\d+) links of (\d+) Mb\/s, and (\d+) MiB/.exec(handout);
  const size = `size --link ${megabits}M --budget ${mib / links}MiB`;
  const kept = `${size} --retain ${/keep (\d+) seconds/.exec(question('q8'))[1]}s`;
  const target = /Target rate \| ([\d.]+)/.exec(handout)[1];
  const reached = `${size} --false-positives ${target}`;
  const packets = run('inspect traffic.pcap --json').json().frames;
  const cheap = `size --packets ${packets} --false-positives ${target} --hashes 2`;
  return {
    q7: [...cut(run(cheap).stdout, /\d+,\d{3}(?= +2 )/), ...cut(run(`${cheap} --json`).stdout, /"bits":.*/)],
    q8: cut(run(`${kept} --json`).stdout, /"falsePositiveRate":.*/),
    q9: [...cut(run(reached).stdout, /[\d.]+ (s|min)$/), ...cut(run(`${reached} --json`).stdout, /"reachUs":.*/)],
  };
}

testLab('sizing', solve, { paste });
