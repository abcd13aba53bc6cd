import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import type { VerifyResult } from '../api/verify.js';
import { counted, formatBytes, formatCount } from '../io/units.js';
import { examples, repeated } from './options.js';
import { show } from './print.js';
import { withProgress } from './progress.js';

const MAX_FAULTS_SHOWN = 50;

function parseKey(word: string): string | { file: string; router: string } {
  const at = word.lastIndexOf('=');
  return at < 1 || existsSync(word) ? word : { router: word.slice(0, at), file: word.slice(at + 1) };
}

function verdictLines({ kind, ok, authentic, signedBy, faults, archive }: VerifyResult): string[] {
  if (!ok) {
    const more =
      faults.length > MAX_FAULTS_SHOWN
        ? [`  and ${formatCount(faults.length - MAX_FAULTS_SHOWN)} more; see --json`]
        : [];
    return [
      `FAILED: ${counted(faults.length, 'fault')} in the ${kind}.`,
      ...faults.slice(0, MAX_FAULTS_SHOWN).map((fault) => `  ${fault.message}`),
      ...more,
    ];
  }
  const signed =
    signedBy.length === 0
      ? 'It is not signed.'
      : `Signed by ${authentic ? 'the trusted' : 'the unchecked'} key ${signedBy.join(', ')}.`;
  if (!archive) return [`OK: the evidence's records give the answers and paths that it claims. ${signed}`];
  return [
    `OK: ${counted(archive.segments, 'segment')} (${formatBytes(archive.bytes)}), as sealed. ${signed}`,
    `Head: ${archive.head}`,
  ];
}

async function run(
  path: string,
  flags: { key?: ReturnType<typeof parseKey>[]; log?: boolean; json?: boolean },
): Promise<void> {
  const [{ verify }, { traceLines }] = await Promise.all([import('../api/verify.js'), import('../view/trace-text.js')]);
  const result = await withProgress('Verifying', (progress) =>
    verify({ path, keys: flags.key, onProgress: (fraction) => progress(fraction, '') }),
  );
  const traces = (result.traces ?? []).map((trace) => (flags.log ? trace : { ...trace, log: undefined }));
  show(result, flags.json, () => [...verdictLines(result), ...traces.flatMap((trace) => ['', ...traceLines(trace)])]);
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
    .option('--log', 'show each query and answer of the evidence')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', '\nExit status: 0 if it holds, 1 if it does not.')
    .addHelpText(
      'after',
      examples('verify archive --key noc.pub', 'verify case.json --key r1=r1.pub --key r2=r2.pub --log'),
    )
    .action(run);
}
