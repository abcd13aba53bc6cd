// Remakes reports/: every experiment, and a sweep and a placement for the office's real traffic.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';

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
  report('placement', '--capture', `${SLICE}/captures/r3.eth1.pcap`, '--topology', 'backbone', '--recorders', '5');
} finally {
  rmSync(SLICE, { recursive: true });
}
report('all');
// They repeat the PNG files, at several times the size.
for (const file of readdirSync('reports')) if (file.endsWith('.svg')) rmSync(`reports/${file}`);
