// A live recording: a set's captures are written to named pipes at the pace at which they were taken, over and over.
// It needs Linux, for the recorder's memory and processor time in /proc.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { endOf, FILE_HEADER, repeatFrame, spanOf, timeOf } from './lengthen.js';
import { BLOOMTRACE, figure, FOLDER, run, table } from './measure.js';

const TICK_MS = 20;
/** Linux gives processor time in hundredths of a second. */
const CLOCK_TICKS = 100;

/** One capture, on its way into one pipe. */
class Feed {
  frames = 0;
  #at = FILE_HEADER;
  /** When each write that the pipe has not yet taken was made. */
  #waitingSinceMs = [];

  constructor(bytes, pipePath) {
    run(['mkfifo', pipePath]);
    this.bytes = bytes;
    // Opened for reading too, so that opening does not wait for the recorder.
    this.pipe = new Socket({ fd: openSync(pipePath, constants.O_RDWR | constants.O_NONBLOCK), readable: false });
    this.pipe.write(bytes.subarray(0, FILE_HEADER));
  }

  get lagMs() {
    return this.#waitingSinceMs.length > 0 ? performance.now() - this.#waitingSinceMs[0] : 0;
  }

  /** Writes the frames up to a time, and leaves their next repeats in their place. */
  writeUntil(time, repeatSeconds) {
    const { bytes } = this;
    while (bytes.length > FILE_HEADER && timeOf(bytes, this.#at) <= time) {
      let end = this.#at;
      while (end < bytes.length && timeOf(bytes, end) <= time) end = endOf(bytes, end);
      this.#waitingSinceMs.push(performance.now());
      this.pipe.write(Buffer.from(bytes.subarray(this.#at, end)), () => this.#waitingSinceMs.shift());
      for (let at = this.#at; at < end; at = endOf(bytes, at), this.frames++) repeatFrame(bytes, at, repeatSeconds);
      this.#at = end < bytes.length ? end : FILE_HEADER;
    }
  }
}

function usageOf(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13).map(Number);
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const mebibytes = (field) => Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)[1]) / 1024;
  return { cpuSeconds: (user + system) / CLOCK_TICKS, resident: mebibytes('VmRSS'), peak: mebibytes('VmHWM') };
}

/** `set` is a folder with `topology.yaml` and `captures/ROUTER.INTERFACE.pcap`. */
export async function live(set, minutes) {
  const folder = mkdtempSync(join(FOLDER, 'live-'));
  const names = readdirSync(join(set, 'captures'));
  const feeds = names.map((name) => new Feed(readFileSync(join(set, 'captures', name)), join(folder, name)));
  const span = spanOf(feeds.map(({ bytes }) => bytes));
  const taps = names.map((name) => `${name.split('.').slice(0, -1).join(':')}=${name}`);
  const words = [BLOOMTRACE[1], 'record', ...taps, '--topology', join(set, 'topology.yaml'), '--out', 'out', '--json'];
  const recorder = spawn(BLOOMTRACE[0], words, { cwd: folder, stdio: ['ignore', 'pipe', 'inherit'] });
  const [exit, report] = [once(recorder, 'exit'), text(recorder.stdout)];
  const framesFed = () => feeds.reduce((sum, { frames }) => sum + frames, 0);

  const [rows, startedMs] = [[], performance.now()];
  const elapsedSeconds = () => (performance.now() - startedMs) / 1000;
  let before = { frames: 0, cpuSeconds: 0 };
  for (let minute = 1; minute <= minutes; minute++) {
    let lagMs = 0;
    while (elapsedSeconds() < 60 * minute) {
      if (await Promise.race([exit, setTimeout(TICK_MS)])) throw new Error(`record ended early: ${await report}`);
      lagMs = Math.max(lagMs, ...feeds.map((feed) => feed.lagMs));
      for (const feed of feeds) feed.writeUntil(span.first + elapsedSeconds(), span.seconds);
    }
    const now = { frames: framesFed(), ...usageOf(recorder.pid) };
    const [rate, load] = [(now.frames - before.frames) / 60, (now.cpuSeconds - before.cpuSeconds) / 60];
    rows.push([minute, ...[rate, 100 * load, Math.round(lagMs), now.resident, now.peak].map((each) => figure(each))]);
    console.error(rows.at(-1).join('  '));
    before = now;
  }

  for (const { pipe } of feeds) pipe.write('', () => pipe.destroy());
  await exit;
  const lateSeconds = elapsedSeconds() - 60 * minutes;
  const { frames } = JSON.parse(await report);
  rmSync(folder, { recursive: true });
  return `${table(['Minute', 'Frames/s', '% of a core', 'Longest wait in a pipe, ms', 'MiB', 'Peak MiB'], rows)}

\`record\` read ${figure(frames, 15)} of ${figure(framesFed(), 15)} frames, and ended ${figure(lateSeconds, 2)} s after the last.`;
}
