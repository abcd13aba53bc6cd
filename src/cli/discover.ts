import type { Command } from 'commander';
import { InputError } from '../io/errors.js';
import { counted } from '../io/units.js';
import type { DiscoverResult } from '../api/discover.js';
import { examples } from './options.js';
import { show } from './print.js';
import { withProgress } from './progress.js';

interface Flags {
  out: string;
  html?: string;
  force?: boolean;
  json?: boolean;
}

const NOTES = `
Captures are given as for record. The topology lists the nodes, the links and where each
file was taken, for you to read and edit. record and trace find the same one by
themselves when they are given none.`;

function networkLine({ nodes, links }: DiscoverResult['topology']): string {
  const count = (kind: string, records = false): number =>
    nodes.filter((node) => node.kind === kind && (kind !== 'router' || node.records === records)).length;
  const parts = [
    counted(count('router', true), 'router'),
    count('router') > 0 && `${count('router')} more not captured`,
    counted(count('host'), 'host'),
    count('switch') > 0 && counted(count('switch'), 'LAN'),
  ];
  const nats = nodes.filter(({ nat }) => nat).map(({ name }) => name);
  const clocks = nodes.flatMap(({ name, clockOffsetUs, interfaces }) => [
    ...(clockOffsetUs ? [`${name} ${clockOffsetUs / 1e6} s`] : []),
    ...interfaces.flatMap((each) =>
      each.clockOffsetUs === undefined ? [] : `${name}:${each.name} ${each.clockOffsetUs / 1e6} s`,
    ),
  ]);
  return (
    `Found ${parts.filter(Boolean).join(', ')} and ${counted(links.length, 'link')}.` +
    `${nats.length > 0 ? ` NAT: ${nats.join(', ')}.` : ''}${clocks.length > 0 ? ` Clock offsets: ${clocks.join(', ')}.` : ''}`
  );
}

export function understoodLines(discovered: DiscoverResult['topology'] | undefined, understood: string[]): string[] {
  return discovered ? [networkLine(discovered), ...understood.map((line) => `  ${line}`)] : understood;
}

async function run(captures: string[], flags: Flags): Promise<void> {
  if (flags.json && [flags.out, flags.html].includes('-'))
    throw new InputError('--json needs standard output; give --out a file');
  const { discover } = await import('../api/discover.js');
  const result = await withProgress('Reading', (progress) =>
    discover({ captures, ...flags, onProgress: (fraction, frames) => progress(fraction, counted(frames, 'frame')) }),
  );
  const written = [flags.out, flags.html].filter((each) => each !== undefined);
  show(result, flags.json, () =>
    written.includes('-')
      ? []
      : [...understoodLines(result.topology, result.understood), `Wrote ${written.join(' and ')}.`],
  );
}

export function addDiscover(program: Command): void {
  program
    .command('discover')
    .description('work out the network from its captures, and where each was taken')
    .argument('<capture...>', 'DIR, ZIP, FILE or ROUTER[:IFACE[:in|out]]=FILE')
    .requiredOption('--out <file>', 'for the topology, or - for standard output')
    .option('--html <file>', 'also draw the network and its taps')
    .option('--force', 'replace files that exist')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', NOTES)
    .addHelpText('after', examples('discover captures/ --out network.yaml --html network.html'))
    .action(run);
}
