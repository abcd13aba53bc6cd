// Agents behind a real nats-server on loopback.
import { spawn } from 'node:child_process';
import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { BLOOMTRACE, figure, FOLDER, fromSource, generated, has, median, run, table } from './measure.js';
import { replayed } from './tracing.js';

const LISTEN = `127.0.0.1:${20_000 + (process.pid % 10_000)}`;
const [HOPS, MANY, IDLE_AGENTS] = [10, 10_000, 500];

/** Resolves once the process has said that it is ready. It ends by itself if we do not stop it. */
function start(children, [program, ...words], ready) {
  const child = spawn(program, words, { cwd: FOLDER, timeout: 240_000, killSignal: 'SIGKILL' });
  children.push(child);
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => ready.test(data) && resolve(child));
    child.on('exit', () => reject(new Error(`${program} ended`)));
  });
}

const stopAll = (children) =>
  Promise.all(
    children
      .splice(0)
      .filter((child) => child.exitCode === null && child.signalCode === null)
      .map((child) => new Promise((done) => child.on('exit', done).kill('SIGKILL'))),
  );
const residentMiB = ({ pid }) => Number(run(['ps', '-o', 'rss=', '-p', String(pid)])) / 1024;

function deploy(topology) {
  rmSync(join(FOLDER, 'deployment'), { recursive: true, force: true });
  const started = performance.now();
  run([...BLOOMTRACE, 'deploy', '--topology', topology, '--listen', LISTEN, '--out', 'deployment']);
  return (performance.now() - started) / 1000;
}
const startServer = (children) => start(children, ['nats-server', '-c', 'deployment/nats.conf'], /Server is ready/);

async function timed(times, work) {
  const milliseconds = [];
  for (let at = 0; at < times; at++) {
    const started = performance.now();
    await work(at);
    milliseconds.push(performance.now() - started);
  }
  return milliseconds;
}

async function onALine(children) {
  const capture = await generated('network.pcap', 'syn-flood --packets 200k --rate 20k');
  replayed('line', `${capture}@h${HOPS}`, '--topology', `line:${HOPS}`);
  deploy(`line:${HOPS}`);
  await startServer(children);
  const agents = [];
  for (let router = 1; router <= HOPS; router++) {
    agents.push(
      await start(
        children,
        [...BLOOMTRACE, 'agent', 'line', '--config', `deployment/r${router}.json`, '--rate', '1e9'],
        /is ready/,
      ),
    );
  }
  const [{ networkSource }, { traceCapture }] = [
    await fromSource('src/agents/remote-routers.ts'),
    await fromSource('src/trace/trace-capture.ts'),
  ];
  const source = await networkSource(join(FOLDER, 'deployment/coordinator.json'));
  const trace = async (options) => {
    const { summary } = await traceCapture(source, { capture: join(FOLDER, capture), summary: true, ...options });
    if (summary.traced === 0 || summary.partial > 0) throw new Error(`the trace failed: ${JSON.stringify(summary)}`);
    return summary.traced;
  };
  const milliseconds = await timed(101, (at) => trace({ packets: 1 + at }));
  // From the last router, each packet takes one query to one agent.
  const logBefore = statSync(join(FOLDER, `deployment/r${HOPS}.log`)).size;
  const [bulkMs] = await timed(1, () => trace({ from: `r${HOPS}` }));
  const logBytes = statSync(join(FOLDER, `deployment/r${HOPS}.log`)).size - logBefore;
  await source.close();
  return [
    [`A trace across ${HOPS} agents, once connected`, `${figure(median(milliseconds))} ms (median of 101)`],
    ['The first such trace, with every agent cold', `${figure(milliseconds[0])} ms`],
    ['Queries that one agent answers and logs, 512 to a request', `${figure(200_000 / (bulkMs / 1000))} a second`],
    ['Its log', `${figure(logBytes / 200_000)} bytes a query`],
    [
      "An agent's memory, idle and after that",
      `${figure(residentMiB(agents[0]))} and ${figure(residentMiB(agents.at(-1)))} MiB`,
    ],
  ];
}

/** On a small server, where the garbage of a large configuration does not hide it. */
async function memoryOfAConnection(server) {
  const { connectWith } = await fromSource('src/agents/connection.ts');
  const credentials = JSON.parse(readFileSync(join(FOLDER, 'deployment/r1.json'), 'utf8'));
  const [before, connections] = [residentMiB(server), []];
  await timed(IDLE_AGENTS, async () => connections.push(await connectWith(credentials)));
  const eachMiB = (residentMiB(server) - before) / IDLE_AGENTS;
  await Promise.all(connections.map((connection) => connection.close()));
  return eachMiB;
}

async function atScale(children) {
  deploy('line:2');
  const eachMiB = await memoryOfAConnection(await startServer(children));
  await stopAll(children);
  const deploySeconds = deploy(`mesh:${MANY}`);
  const server = await startServer(children);
  const emptyMiB = residentMiB(server);
  const mebibytes = (name) => `${figure(statSync(join(FOLDER, 'deployment', name)).size / 2 ** 20)} MiB`;
  return [
    [`\`deploy\` for ${figure(MANY)} routers`, `${figure(deploySeconds)} s`],
    ['Its `nats.conf` and `coordinator.json`', `${mebibytes('nats.conf')} and ${mebibytes('coordinator.json')}`],
    [
      "The server's memory with that, and for each connection",
      `${figure(emptyMiB)} MiB, and ${figure(eachMiB * 1024)} KiB (over ${IDLE_AGENTS})`,
    ],
    [`So with ${figure(MANY)} connected (worked out, not measured)`, `${figure(emptyMiB + MANY * eachMiB)} MiB`],
  ];
}

export async function network() {
  process.env.PATH += ':/usr/sbin';
  if (!has('nats-server')) return 'Not measured: nats-server is not installed.';
  const [children, rows] = [[], []];
  for (const part of [onALine, atScale]) {
    try {
      rows.push(...(await part(children)));
    } finally {
      await stopAll(children);
    }
  }
  return table(['Cost', 'Measured'], rows);
}
