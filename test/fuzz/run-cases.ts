// The supervised process. A case depends only on the seed, the target and its own number.
// This import comes first, so that no module keeps an unwatched constructor.
import { takeLargestBufferBytes } from './allocations.js';
import { ok } from 'node:assert';
import { openSync, writeFileSync, writeSync } from 'node:fs';
import { InputError } from '../../src/io/errors.js';
import { Random } from '../../src/random/random.js';
import { damagedArchives, resealedArchives } from './targets/archives.js';
import { captures, compressedCaptures, linkLayers } from './targets/captures.js';
import { labFiles, rosters, submissions } from './targets/coursework.js';
import { evidence, messages } from './targets/exchanges.js';
import { containers, mirrors } from './targets/files.js';
import { packetTexts } from './targets/packet-texts.js';
import { packets, simulator } from './targets/packets.js';
import { planted } from './targets/planted.js';
import { recording } from './targets/recording.js';
import { topologies } from './targets/topologies.js';

const MIB = 2 ** 20;
const MAX_RESIDENT_MIB = 512;
const MAX_FAILURES = 10;
/** A zstd window (docs/capture-forms.md) and the 12 bytes that fzstd adds. The largest record needs no more. */
const CAPTURE_BUFFER_BYTES = 32 * MIB + 12;
/** Where no input gives a size, nothing should be larger than a capture reader's usual window. */
const USUAL_BUFFER_BYTES = MIB;

/** Each makes its seeds and returns a function that runs a case and names its outcome. Then its largest buffer. */
const TARGETS = {
  captures: [captures, CAPTURE_BUFFER_BYTES],
  'compressed-captures': [compressedCaptures, CAPTURE_BUFFER_BYTES],
  'link-layers': [linkLayers, USUAL_BUFFER_BYTES],
  containers: [containers, CAPTURE_BUFFER_BYTES],
  mirrors: [mirrors, USUAL_BUFFER_BYTES],
  'packet-texts': [packetTexts, USUAL_BUFFER_BYTES],
  packets: [packets, USUAL_BUFFER_BYTES],
  simulator: [simulator, USUAL_BUFFER_BYTES],
  topologies: [topologies, USUAL_BUFFER_BYTES],
  'damaged-archives': [damagedArchives, USUAL_BUFFER_BYTES],
  'resealed-archives': [resealedArchives, USUAL_BUFFER_BYTES],
  evidence: [evidence, CAPTURE_BUFFER_BYTES],
  messages: [messages, USUAL_BUFFER_BYTES],
  rosters: [rosters, USUAL_BUFFER_BYTES],
  submissions: [submissions, CAPTURE_BUFFER_BYTES],
  'lab-files': [labFiles, CAPTURE_BUFFER_BYTES],
  recording: [recording, CAPTURE_BUFFER_BYTES],
  planted: [planted, USUAL_BUFFER_BYTES],
};

async function outcomeOf(run) {
  try {
    return await run();
  } catch (error) {
    if (error instanceof InputError) return 'refused';
    throw error;
  }
}

async function runCases({ target, seed, first = 0, cases = Infinity, seconds = Infinity, places, ...files }) {
  const [prepare, maxBufferBytes] = TARGETS[target];
  const runCase = await prepare(places, seed);
  const progress = openSync(files.progressFile, 'r+');
  const report = { cases: 0, slowestMs: 0, largestBufferBytes: 0, residentMiB: 0, outcomes: {} };
  const failures = new Map();
  const endMs = performance.now() + seconds * 1000;
  takeLargestBufferBytes();
  while (report.cases < cases && performance.now() < endMs && failures.size < MAX_FAILURES) {
    const number = first + report.cases++;
    writeSync(progress, String(number), 0);
    const startMs = performance.now();
    try {
      const outcome = await outcomeOf(() => runCase(new Random(seed, target, number), number));
      report.outcomes[outcome] = (report.outcomes[outcome] ?? 0) + 1;
      const bufferBytes = takeLargestBufferBytes();
      report.largestBufferBytes = Math.max(report.largestBufferBytes, bufferBytes);
      report.residentMiB = Math.ceil(process.resourceUsage().maxRSS / 1024);
      ok(bufferBytes <= maxBufferBytes, `it asked for a buffer of ${bufferBytes} bytes`);
      ok(report.residentMiB <= MAX_RESIDENT_MIB, `the process grew to ${report.residentMiB} MiB`);
    } catch (error) {
      takeLargestBufferBytes();
      const cause = String(error?.stack ?? error);
      const place = /^ +at .*/m.exec(cause)?.[0];
      if (!failures.has(place)) failures.set(place, { number, cause });
    }
    report.slowestMs = Math.max(report.slowestMs, Math.ceil(performance.now() - startMs));
  }
  writeFileSync(files.reportFile, JSON.stringify({ ...report, failures: [...failures.values()] }));
}

void runCases(JSON.parse(process.argv[2]));
