import { join } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../io/errors.js';
import { shellWord, table } from '../io/terminal.js';
import { counted, formatCount } from '../io/units.js';
import type { ReplayResult } from '../simulate/replay.js';
import { examples, parseNodeTime, repeated, splitCapture } from './options.js';
import { isTerminal, show } from './print.js';
import { withProgress } from './progress.js';
import { addRecordingOptions, recordingOptions, type RecordingFlags } from './recording-options.js';

interface Flags extends RecordingFlags {
  to?: string;
  align?: boolean;
  delivered?: string;
  truth?: string;
  captures?: string;
  icmp: boolean;
  recorders?: string[];
  clockError?: [string, number][];
}

const REASONS: Record<string, string> = {
  'not-ip': 'the frame holds no IP packet',
  malformed: 'its IP header is malformed',
  'cut-short': 'it was captured shorter than the key',
  'same-node': 'its source and destination are the same node',
  'no-route': 'no path leads to its destination',
  'ttl-expired': 'its TTL ran out',
  'too-big': "it is over a link's MTU and may not be fragmented",
  lost: 'a link lost it',
  filtered: "it fits a router's drop rule",
  joined: 'offload made it part of the packet before it, which went on',
};

function capturedLines({ captured }: ReplayResult, folder: string | undefined): string[] {
  if (!captured || folder === undefined) return [];
  const topology = shellWord(join(folder, 'topology.yaml'));
  return [
    `Wrote ${counted(captured.frames, 'frame')} to ${counted(captured.files, 'capture')} in ${folder}.`,
    ...(isTerminal('stdout')
      ? [`To record them: bloomtrace record ${shellWord(folder)} --topology ${topology} --out recorded`]
      : []),
  ];
}

function spreadLines({ spread }: ReplayResult): string[] {
  if (!spread) return [];
  const { packets, hosts, most } = spread;
  const where =
    hosts === 1 ? most.node : `${counted(hosts, 'host')}, most (${formatCount(most.packets)}) to ${most.node}`;
  return [
    `No node owns the destination of ${counted(packets, 'packet')}, so ${packets === 1 ? 'it' : 'they'} went to ${where}. Choose the receiver with --to NODE.`,
  ];
}

function resultLines(result: ReplayResult, flags: Flags, firstCapture: string): string[] {
  const added =
    result.generated > 0
      ? `, and ${result.answered ? 'nodes' : 'routers'} added ${counted(result.generated, 'packet')}`
      : '';
  const dropped = Object.entries(result.notDelivered).map(([reason, count]) => [
    formatCount(count),
    reason,
    REASONS[reason],
  ]);
  const capture = shellWord(flags.delivered ?? firstCapture);
  return [
    `Replayed ${counted(result.frames, 'frame')}${added}: ${formatCount(result.delivered)} delivered.`,
    ...(dropped.length > 0 ? ['Not delivered:', ...table(dropped, '  ')] : []),
    ...spreadLines(result),
    ...(result.answered ? [`Answered ${counted(result.answered, 'request')}.`] : []),
    `Wrote ${counted(result.insertions, 'digest')} to ${flags.out}.`,
    ...(result.replies === undefined ? [] : [`Linked ${counted(result.replies, 'reply', 'replies')} to requests.`]),
    ...capturedLines(result, flags.captures),
    ...(capture === '-' || !isTerminal('stdout')
      ? []
      : [`Next: bloomtrace trace ${shellWord(flags.out)} --capture ${capture} --all`]),
  ];
}

async function run(words: string[], flags: Flags): Promise<void> {
  const { to, align, delivered, truth, icmp, recorders } = flags;
  if (delivered === '-' || truth === '-') throw new InputError('--delivered and --truth need a file name, not -');
  const captures = words.map(splitCapture);
  const { replay } = await import('../simulate/replay.js');
  const result = await withProgress('Replaying', (progress) =>
    replay({
      ...recordingOptions(flags),
      ...{ captures, to, align, delivered, truth, icmp, recorders },
      capturesOut: flags.captures,
      clockErrorsUs: Object.fromEntries(flags.clockError ?? []),
      onProgress: (fraction, frames) => progress(fraction, counted(frames, 'frame')),
    }),
  );
  show(result, flags.json, () => resultLines(result, flags, captures[0].file));
}

export function addReplay(program: Command): void {
  const command = program
    .command('replay')
    .description('send captures through simulated routers, and write what they record')
    .argument('<capture[@node]...>', 'with @NODE, its packets enter there whatever their source says')
    .requiredOption(
      '--topology <file|name>',
      'a file, or classroom, campus, backbone, servers, mesh:N, grid:N, tree:N, ring:N, line:N',
    )
    .requiredOption('--out <archive>', 'the folder to write')
    .option('--to <node>', 'where destinations that nobody owns go (default: spread over the hosts)')
    .option('--align', 'start every capture when the first one starts')
    .option('--delivered <file>', 'write what the hosts received, as pcapng, or as pcap if the name ends in .pcap')
    .option('--truth <file>', 'write the true path of each delivered frame, as JSON')
    .option('--captures <dir>', "write what each router's interfaces would have captured, for record")
    .option('--no-icmp', 'routers send no ICMP errors about the packets that they drop')
    .option('--recorders <names>', 'only these routers keep records, as in r1,r3', (text) =>
      text.split(',').filter(Boolean),
    )
    .option('--clock-error <router=time>', "make a router's clock run ahead, or behind", repeated(parseNodeTime));
  addRecordingOptions(command)
    .addHelpText(
      'after',
      examples(
        'replay my.pcap --topology backbone --out archive',
        'replay background.pcap attack.pcap@h2 --align --topology classroom --out archive --delivered got.pcapng',
        'replay requests.pcap@h2 --topology servers --replies --out archive --delivered got.pcapng',
        'replay my.pcap --topology campus --out archive --captures caps',
        'replay my.pcap --topology Geant2012.gml --to NL-lan --out archive --bits 4096 --hashes 3',
      ),
    )
    .action(run);
}
