import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { examples, once, repeated } from './options.js';
import { show } from './print.js';
import { withProgress } from './progress.js';

function parseKey(word: string): string | { file: string; router: string } {
  const at = word.lastIndexOf('=');
  return at < 1 || existsSync(word) ? word : { router: word.slice(0, at), file: word.slice(at + 1) };
}

async function run(
  path: string,
  flags: { key?: ReturnType<typeof parseKey>[]; capture?: string; log?: boolean; json?: boolean },
): Promise<void> {
  const [{ verify }, { verifyLines }] = await Promise.all([import('../api/verify.js'), import('./verify-text.js')]);
  const result = await withProgress('Verifying', (progress) =>
    verify({ path, keys: flags.key, capture: flags.capture, onProgress: (fraction) => progress(fraction, '') }),
  );
  show(result, flags.json, () => verifyLines(result, !!flags.log));
  if (!result.ok) process.exitCode = 1;
}

export function addVerify(program: Command): void {
  program
    .command('verify')
    .description('check an archive for tampering, or check evidence without its archive')
    .argument('<path>', "an archive's folder, or a file that trace --evidence wrote")
    .option(
      '--key <[router=]file>',
      'a public key that must have signed the records; may be repeated',
      repeated(parseKey),
    )
    .option(
      '--capture <file>',
      'your own capture, which must hold the packets that the evidence is about',
      once(String),
    )
    .option('--log', 'show each query and answer of the evidence')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', '\nExit status: 0 if it holds, 1 if it does not.')
    .addHelpText(
      'after',
      examples(
        'verify archive --key noc.pub',
        'verify case.json --key noc.pub --capture victim.pcap',
        'verify case.json --key r1=r1.pub --key r2=r2.pub --log',
      ),
    )
    .action(run);
}
