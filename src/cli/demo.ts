import { copyFileSync, existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Command } from 'commander';
import { fileError, InputError } from '../io/errors.js';
import { packageFile } from '../io/package-files.js';
import { shellWord } from '../io/terminal.js';
import { undoOnStop } from '../io/unfinished.js';
import { examples } from './options.js';
import { print } from './print.js';

type RunCommand = (words: string[]) => Promise<unknown>;

const SCENARIO = ['background.pcap', 'spoofed.pcap'];
const OUTPUTS = [...SCENARIO, 'archive', 'delivered.pcapng', 'trace.html'];

/** Copies the scenario, so that the commands that the demo prints can be run again and changed. */
function prepare(out: string | undefined, force: boolean): string {
  try {
    const folder = out ?? mkdtempSync(join(tmpdir(), 'bloomtrace-demo-'));
    const taken = OUTPUTS.find((name) => existsSync(join(folder, name)));
    if (taken && !force) {
      throw new InputError(`${join(folder, taken)} already exists; choose another --out, or replace it with --force`);
    }
    mkdirSync(folder, { recursive: true });
    for (const name of SCENARIO) copyFileSync(packageFile('captures', 'classroom', name), join(folder, name));
    return folder;
  } catch (error) {
    throw fileError(error, 'write', out ?? tmpdir());
  }
}

async function run(flags: { out?: string; force?: boolean }, runCommand: RunCommand): Promise<void> {
  const isNew = flags.out === undefined || !existsSync(flags.out);
  let folder: string | undefined;
  const forget = undoOnStop(() => {
    // With --force the files may be an earlier demo's, and each command leaves its own whole.
    if (folder === undefined || (flags.force && !isNew)) return;
    for (const name of isNew ? ['.'] : OUTPUTS) rmSync(join(folder, name), { recursive: true, force: true });
  });
  try {
    await play((folder = prepare(flags.out, flags.force ?? false)), flags, runCommand);
  } finally {
    forget();
  }
}

async function play(folder: string, flags: { force?: boolean }, runCommand: RunCommand): Promise<void> {
  const [background, spoofed, archive, delivered, page] = OUTPUTS.map((name) => join(folder, name));
  const step = async (story: string[], words: string[]): Promise<void> => {
    const all = flags.force ? [...words, '--force'] : words;
    print([...story, '', `$ bloomtrace ${all.map(shellWord).join(' ')}`]);
    await runCommand(all);
  };
  await step(
    ['Five routers carry ordinary traffic. Among it, h2 sends the victim one packet with the address of h4.'],
    [
      'replay',
      background,
      `${spoofed}@h2`,
      '--topology',
      'classroom',
      '--out',
      archive,
      '--delivered',
      delivered,
      '--seed',
      '1',
    ],
  );
  await step(
    ['', 'The routers kept a few bits for each packet. The victim has only the packet, and asks who saw it.'],
    ['trace', archive, '--capture', delivered, '--port', '31337', '--log', '--html', page],
  );
  print([
    '',
    `The files are in ${folder}.`,
    `To step through the trace, open ${pathToFileURL(page).href}`,
    `To trace any packet with a click, run: bloomtrace view ${shellWord(archive)} --capture ${shellWord(delivered)}`,
  ]);
}

export function addDemo(program: Command, runCommand: RunCommand): void {
  program
    .command('demo')
    .description('unmask a forged packet in a small network, and show the commands that do it')
    .option('--out <dir>', 'where to put the files (default: a new temporary folder)')
    .option('--force', "replace an earlier demo's files")
    .addHelpText('after', examples('demo', 'demo --out first-trace'))
    .action((flags: { out?: string; force?: boolean }) => run(flags, runCommand));
}
