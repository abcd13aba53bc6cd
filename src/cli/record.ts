import type { Command } from 'commander';
import { counted, formatCount } from '../io/units.js';
import type { RecordResult } from '../api/record.js';
import { understoodLines } from './discover.js';
import { examples } from './options.js';
import { show } from './print.js';
import { withProgress } from './progress.js';
import { addRecordingOptions, recordingOptions, type RecordingFlags } from './recording-options.js';
import { abortOnSignal } from './signals.js';

const NOTES = `
Captures may be of links, hosts, routers or mirror ports, under any names. Their frames
show where each was taken, and names such as r1.eth0.pcap or GNS3's label the nodes.
To say it yourself, give ROUTER[:IFACE[:in|out]]=FILE. With that and --topology, FILE
may be a pipe, or - for standard input; SIGINT or SIGTERM then closes the archive cleanly.`;

function resultLines(result: RecordResult, out: string, stopped: boolean): string[] {
  const skipped = result.skipped > 0 ? ` (${formatCount(result.skipped)} had no key: not IP, or cut short)` : '';
  const transforms = result.transforms > 0 ? ` and ${counted(result.transforms, 'transform')}` : '';
  return [
    ...understoodLines(result.discovered, result.understood),
    `${stopped ? 'Stopped after' : 'Read'} ${counted(result.frames, 'frame')} from ${counted(result.captures, 'capture')} of ${counted(result.routers, 'router')}${skipped}.`,
    `${result.appended ? 'Added' : 'Wrote'} ${counted(result.insertions, 'digest')}${transforms} to ${out}.`,
    ...(result.replies === undefined ? [] : [`Linked ${counted(result.replies, 'reply packet')} to requests.`]),
  ];
}

async function run(captures: string[], flags: RecordingFlags & { append?: boolean }): Promise<void> {
  const stop = new AbortController();
  const { signal } = stop;
  const { record } = await import('../api/record.js');
  const result = await withProgress('Recording', (progress) =>
    record({
      ...recordingOptions(flags),
      ...{ captures, signal, append: flags.append },
      // Until then there is nothing to close, and a signal may simply end the process.
      onOpening: () => abortOnSignal(stop),
      onProgress: (fraction, frames) => progress(fraction, counted(frames, 'frame')),
    }),
  );
  show(result, flags.json, () => resultLines(result, flags.out, signal.aborted));
}

export function addRecord(program: Command): void {
  const command = program
    .command('record')
    .description("turn a network's captures into an archive")
    .argument('<capture...>', 'DIR, ZIP, FILE or ROUTER[:IFACE[:in|out]]=FILE')
    .option('--topology <file|name>', 'the network; with none, it is worked out from the captures')
    .requiredOption('--out <archive>', 'the folder to write')
    .option('--append', 'add to the archive if there is one');
  addRecordingOptions(command)
    .addHelpText('after', NOTES)
    .addHelpText(
      'after',
      examples(
        'record captures/ --out archive',
        'record captures/ --topology network.yaml --out archive',
        'record r1:eth0:in=a.pcap r1:eth1=b.pcapng r2=any.pcap.gz --topology network.yaml --out archive --append',
        'record r1:eth0:in=- --topology network.yaml --out archive --retain 1h   # after tcpdump -U -w - |',
      ),
    )
    .action(run);
}
