// node bench/make-slice.js SET
// Makes office-slice.tar.xz from the start of a whole set: a folder with topology.yaml, victim.pcap and captures/.
// It needs GNU tar and xz. No frame is changed.
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { endOf, FILE_HEADER, timeOf } from './lengthen.js';
import { FOLDER, run } from './measure.js';
import { SLICE } from './office.js';

/** Just under a whole number, since repeats start on whole seconds. Each second takes about 370 kB. */
const SECONDS = 4.98;
/** The slice starts this long before the victim's first frame, so that it has that frame's copies at the routers. */
const LEAD_SECONDS = 0.01;
/** So that the same set always gives the same file. */
const REPEATABLE = ['--sort=name', '--mtime=@0', '--owner=0', '--group=0', '--numeric-owner', '--mode=u=rwX,go=rX'];

const [set] = process.argv.slice(2);
if (!set) {
  console.error('usage: node bench/make-slice.js SET');
  process.exit(2);
}

const start = timeOf(readFileSync(join(set, 'victim.pcap')), FILE_HEADER) - LEAD_SECONDS;

const folder = mkdtempSync(join(FOLDER, 'slice-'));
mkdirSync(join(folder, 'captures'));
cpSync(join(set, 'topology.yaml'), join(folder, 'topology.yaml'));
for (const name of ['victim.pcap', ...readdirSync(join(set, 'captures')).map((each) => `captures/${each}`)]) {
  const bytes = readFileSync(join(set, name));
  const kept = [bytes.subarray(0, FILE_HEADER)];
  for (let at = FILE_HEADER; at < bytes.length; at = endOf(bytes, at)) {
    const seconds = timeOf(bytes, at) - start;
    if (seconds >= 0 && seconds < SECONDS) kept.push(bytes.subarray(at, endOf(bytes, at)));
  }
  writeFileSync(join(folder, name), Buffer.concat(kept));
}
run(['tar', ...REPEATABLE, '-I', 'xz -9e', '-cf', SLICE, '-C', folder, '.']);
rmSync(folder, { recursive: true });
