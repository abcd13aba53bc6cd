import type { Command } from 'commander';
import { shellWord } from '../io/terminal.js';
import { counted, parseCount } from '../io/units.js';
import type { DeployOptions } from '../agents/deploy.js';
import { examples, parsed } from './options.js';
import { show } from './print.js';
import { withProgress } from './progress.js';

async function run({ json, ...options }: DeployOptions & { json?: boolean }): Promise<void> {
  const { deploy } = await import('../agents/deploy.js');
  const result = await withProgress('Writing credentials', (progress) =>
    deploy({ ...options, onProgress: (fraction) => progress(fraction, '') }),
  );
  show(result, json, () => [
    `Wrote credentials for the coordinator and ${counted(result.routers.length, 'router')} to ${options.out}. Give each party only its own file.`,
    `Server:       nats-server -c ${shellWord(result.serverConfig)}`,
    `Each router:  bloomtrace agent ARCHIVE --config ${shellWord(result.routers.at(0)?.config ?? 'ROUTER.json')}`,
    `Coordinator:  bloomtrace trace --network ${shellWord(result.coordinator)} --capture FILE --packet N`,
  ]);
}

export function addDeploy(program: Command): void {
  program
    .command('deploy')
    .description("write a NATS server's configuration, and credentials for the coordinator and each router")
    .requiredOption('--topology <file|name>', 'the network, as the routers record with it')
    .requiredOption('--listen <host:port>', 'where the server listens')
    .option('--advertise <host:port>', 'where the others reach it (default: as --listen)')
    .requiredOption('--out <dir>', 'the folder to write')
    .option('--digest-bytes <bytes>', "X, as in the routers' archives (default: 40)", parsed(parseCount))
    .option('--force', 'replace files that exist')
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      examples(
        'deploy --topology network.yaml --listen 127.0.0.1:4222 --out deployment',
        'deploy --topology network.yaml --listen 0.0.0.0:4222 --advertise noc.example.net:4222 --out deployment',
      ),
    )
    .action(run);
}
