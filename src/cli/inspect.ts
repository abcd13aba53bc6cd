import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { looksLikeCapture, sniffContainer } from '../capture/sniff.js';
import { fileError, systemCode } from '../io/errors.js';
import { counted } from '../io/units.js';
import { archiveLines, captureLines, topologyLines } from '../view/inspect-text.js';
import { examples } from './options.js';
import { show } from './print.js';
import { withProgress } from './progress.js';

const CAPTURE_NAME = /\.(pcap|pcapng|cap|dmp|dump)\d*(\.\w+)?$/i;
/** An event of eve.json, or the first row of a hex dump. */
const PACKET_TEXT = /"event_type":|(^|\s|[^ -~])(0x)?0{4,8}:?\s+[\da-f]{2}\s?[\da-f]{2}\s/;
const SAMPLE_BYTES = 4096;

/** By content where there is any, and else by name, so that a broken capture gets the error that a capture would. */
function kindOf(path: string): 'archive' | 'capture' | 'topology' {
  if (path === '-') return 'capture';
  try {
    const stat = statSync(path);
    if (stat.isDirectory()) return existsSync(join(path, 'lab.conf')) ? 'topology' : 'archive';
    if (CAPTURE_NAME.test(path) || !stat.isFile()) return 'capture';
    const firstBytes = Buffer.alloc(SAMPLE_BYTES);
    const descriptor = openSync(path, 'r');
    readSync(descriptor, firstBytes);
    closeSync(descriptor);
    return looksLikeCapture(firstBytes) ||
      sniffContainer(firstBytes) ||
      PACKET_TEXT.test(firstBytes.toString('latin1').replaceAll('\0', ''))
      ? 'capture'
      : 'topology';
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return CAPTURE_NAME.test(path) ? 'capture' : 'topology';
    // The path goes on past a file, as that of a member of a zip or tar does.
    if (systemCode(error) === 'ENOTDIR') return 'capture';
    throw fileError(error, 'read', path);
  }
}

async function run(path: string, { json }: { json?: boolean }): Promise<void> {
  const kind = kindOf(path);
  if (kind === 'archive') {
    const summary = (await import('../archive/inspect.js')).inspectArchive(path);
    show({ kind, ...summary }, json, () => archiveLines(summary));
  } else if (kind === 'capture') {
    const { inspectCapture } = await import('../capture/inspect.js');
    const summary = await withProgress('Reading', (progress) =>
      inspectCapture(path, (fraction, frames) => progress(fraction, counted(frames, 'frame'))),
    );
    show({ kind, ...summary }, json, () => captureLines(summary));
  } else {
    const warnings: string[] = [];
    const topology = await (await import('../topology/load.js')).loadTopology(path, (each) => warnings.push(each));
    const summary = (await import('../topology/summary.js')).summarizeTopology(topology);
    const nodes = topology.nodes.map(({ name, kind }) => ({ name, kind }));
    show({ kind, ...summary, nodes, warnings }, json, () => topologyLines(summary, nodes));
  }
}

export function addInspect(program: Command): void {
  program
    .command('inspect')
    .description('say what is in a capture, a topology or an archive')
    .argument('<path>', "a capture (- for standard input), a topology's file or name, or an archive's folder")
    .option('--json', 'print the result as JSON')
    .addHelpText('after', examples('inspect my.pcap', 'inspect backbone', 'inspect archive --json'))
    .action(run);
}
