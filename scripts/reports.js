// Remakes reports/: every experiment, a sweep of the office's real traffic, and a placement.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';

// The folder's name is in each report's command.
const SLICE = 'office-slice';
const report = (...words) =>
  execFileSync(process.execPath, ['dist/bloomtrace.cjs', 'report', ...words, '--out', 'reports', '--force'], {
    stdio: 'inherit',
  });

mkdirSync(SLICE);
try {
  execFileSync('tar', ['xf', 'bench/office-slice.tar.xz', '-C', SLICE]);
  report('sweep', '--capture', `${SLICE}/captures/r3.eth1.pcap`, '--topology', 'backbone');
} finally {
  rmSync(SLICE, { recursive: true });
}
report('placement', '--topology', 'backbone', '--recorders', '10');
report('all');
