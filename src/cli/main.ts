import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { InputError, messageOf, systemCode } from '../io/errors.js';
import { writeOutput } from '../io/output-file.js';
import { packageFile } from '../io/package-files.js';
import { printable } from '../io/terminal.js';
import { addAgent } from './agent.js';
import { addDemo } from './demo.js';
import { addDeploy } from './deploy.js';
import { addGenerate } from './generate.js';
import { addInspect } from './inspect.js';
import { addKeygen } from './keygen.js';
import { addLab } from './lab.js';
import { examples } from './options.js';
import { addDiscover } from './discover.js';
import { addRecord } from './record.js';
import { addReplay } from './replay.js';
import { addReport } from './report.js';
import { addSize } from './size.js';
import { addTrace } from './trace.js';
import { addVerify } from './verify.js';
import { addView } from './view.js';

const EXIT_BAD_INPUT = 2;

function createProgram(): Command {
  const { version } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string };
  const program = new Command('bloomtrace')
    .description('Find where a packet really came from, whatever its source address says.')
    .version(version)
    .exitOverride()
    .showHelpAfterError('(--help shows the options, with examples)')
    .configureOutput({
      writeOut: (text) => writeOutput('-', text),
      outputError: (text, write) => write(text.split('\n').map(printable).join('\n')),
    })
    .addHelpText('after', '\nExit status: 0 done, 1 a negative result, 2 bad usage or input.')
    .addHelpText('after', examples('demo', 'trace --help'));
  addDemo(program, (words) => createProgram().parseAsync(words, { from: 'user' }));
  for (const add of [addSize, addInspect, addGenerate, addReplay, addDiscover, addRecord, addTrace, addView, addReport])
    add(program);
  for (const add of [addKeygen, addVerify, addDeploy, addAgent, addLab]) add(program);
  return program;
}

function fail(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
    return;
  }
  // A reader such as `head` has had enough.
  if (error instanceof InputError && systemCode(error.cause) === 'EPIPE') return;
  const isExpected = error instanceof InputError || systemCode(error) !== undefined;
  const advice = isExpected ? '' : ' (this is a bug in bloomtrace; BLOOMTRACE_DEBUG=1 shows where)';
  process.stderr.write(`bloomtrace: ${printable(messageOf(error))}${advice}\n`);
  if (process.env.BLOOMTRACE_DEBUG) console.error(error);
  process.exitCode = EXIT_BAD_INPUT;
}

createProgram().parseAsync().catch(fail);
