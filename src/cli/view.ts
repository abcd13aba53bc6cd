import type { Command } from 'commander';
import { wholeNumber } from '../io/errors.js';
import { counted, parseCount } from '../io/units.js';
import { examples, parsed } from './options.js';
import { print, warn } from './print.js';
import { withProgress } from './progress.js';
import { abortOnSignal } from './signals.js';
import { addConditions, addRecordingOnTheWay, addTracing } from './trace.js';
import type { TraceFlags } from './trace-run.js';

type ViewFlags = TraceFlags & { open: boolean; listen?: number };

async function openBrowser(address: string): Promise<void> {
  const { spawn } = await import('node:child_process');
  const [program, ...words] =
    process.platform === 'win32'
      ? ['rundll32', 'url.dll,FileProtocolHandler']
      : [process.platform === 'darwin' ? 'open' : 'xdg-open'];
  spawn(program, [...words, address], { stdio: 'ignore', detached: true })
    .on('error', () => warn('no browser could be started; open that address yourself'))
    .unref();
}

async function run(archive: string, second: string | undefined, flags: ViewFlags, command: Command): Promise<void> {
  const { capture = second, from, confirm, topology, replies, digestBytes } = flags;
  if (capture === undefined || (second !== undefined && flags.capture !== undefined))
    command.error('error: give one capture whose packets to list, as in --capture victim.pcap');
  const [{ view }, { conditionsIn }, { understoodLines }] = await Promise.all([
    import('../api/view.js'),
    import('../view/live/address.js'),
    import('./discover.js'),
  ]);
  const clockOffsetsUs = Object.fromEntries(flags.clockOffset ?? []);
  let understood: string[] = [];
  // The bar for the recording must be gone before the address is printed, long before the command ends.
  let showRecording: (fraction: number | undefined, detail: string) => void = () => undefined;
  let endRecording = (): void => undefined;
  const recording = withProgress(
    'Recording',
    (show) => new Promise<void>((end) => ([showRecording, endRecording] = [show, end])),
  );
  try {
    await view({
      ...{ archive, capture, port: flags.listen ?? 0, stopSignal: abortOnSignal },
      settings: { from, confirm, topology, replies, digestBytes, clockOffsetsUs, atUs: flags.at, skewUs: flags.skew },
      conditions: conditionsIn((name) => (name === 'packets' ? flags.packet?.join() : flags[name]?.toString())),
      onRecording: (fraction, frames) => showRecording(fraction, counted(frames, 'frame')),
      onRecorded: (recorded) => (understood = [...understoodLines(recorded.discovered, recorded.understood), '']),
      withProgress: (work) =>
        withProgress('Tracing', (show) => work((fraction, packets) => show(fraction, counted(packets, 'packet')))),
      onListening: (address, warnings) => {
        endRecording();
        void recording.then(() => {
          warnings.forEach(warn);
          print([
            ...understood,
            `Open ${address}`,
            'Only this machine can, and only with that whole address. Press Ctrl-C to stop.',
          ]);
          return flags.open ? openBrowser(address) : undefined;
        });
      },
    });
  } finally {
    endRecording();
  }
}

export function addView(program: Command): void {
  const command = program
    .command('view')
    .description("list a capture's packets in the browser, and trace each with a click")
    .argument('<archive|captures>', "the folder that replay or record wrote, or the routers' captures")
    .argument('[capture]', 'the same as --capture')
    .option('-r, --capture <file>', 'the packets to list')
    .option('--no-open', 'only print the address')
    .option(
      '--listen <port>',
      'the port on 127.0.0.1 (default: any that is free)',
      parsed((text) => wholeNumber(parseCount(text), 'it', 0, 0xffff)),
    );
  addConditions(command.optionsGroup('Which packets to list at first:'));
  addTracing(command.optionsGroup('How to trace:'));
  addRecordingOnTheWay(command)
    .addHelpText(
      'after',
      examples(
        'view captures/ --capture captures/victim.pcap',
        'view archive --capture got.pcapng --port 80 --no-open',
      ),
    )
    .action(run);
}
