// npm run bench -- [PART...] [--runs N] [--set DIR]... [--minutes N] [--write]
// With no part, it runs only the real job. `all` is every part but `live`, which takes --minutes.
// With --write, each table replaces the one of its name in the docs.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { evidence } from './evidence.js';
import { grading, labs } from './labs.js';
import { live } from './live.js';
import { network } from './network.js';
import { FOLDER, ROOT } from './measure.js';
import { office, slice } from './office.js';
import { otherForms, referenceWork } from './recording.js';
import { floods, replies, wholeRouters } from './routers.js';
import { stopping } from './stopping.js';
import { replaying, tracing } from './tracing.js';

const PARTS = {
  machine: () =>
    `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${process.platform}, Node.js ${process.versions.node}.`,
  office,
  live: async (_, { sets, minutes }) => live(sets.at(0) ?? (await slice()), minutes),
  routers: wholeRouters,
  floods,
  replies,
  reference: referenceWork,
  forms: otherForms,
  replay: replaying,
  trace: tracing,
  evidence,
  network,
  labs,
  grading,
  stopping,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: 'string', default: '3' },
    set: { type: 'string', multiple: true, default: [] },
    minutes: { type: 'string', default: '10' },
    write: { type: 'boolean' },
  },
});
const everyPart = Object.keys(PARTS).filter((name) => name !== 'live');
const names =
  positionals.length > 0 ? positionals.flatMap((name) => (name === 'all' ? everyPart : name)) : ['machine', 'office'];
// npm runs scripts in the repository's root, and says where the user was.
const sets = values.set.map((folder) => resolve(process.env.INIT_CWD ?? '.', folder));
const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
if (unknown || !(Number(values.runs) >= 1) || !(Number(values.minutes) >= 1)) {
  console.error(
    `usage: npm run bench -- [all|${Object.keys(PARTS).join('|')}]... [--runs N] [--set DIR]... [--minutes N] [--write]`,
  );
  process.exit(2);
}

for (const name of names) {
  const text = await PARTS[name](Number(values.runs), { sets, minutes: Math.floor(Number(values.minutes)) });
  console.log(`\n## ${name}\n\n${text}`);
  for (const page of values.write ? readdirSync(join(ROOT, 'docs')).filter((file) => file.endsWith('.md')) : []) {
    const path = join(ROOT, 'docs', page);
    const marked = new RegExp(`(<!-- bench ${name} -->\n).*?(<!-- end -->)`, 's');
    writeFileSync(
      path,
      readFileSync(path, 'utf8').replace(marked, (_, start, end) => `${start}${text}\n${end}`),
    );
  }
}
console.error(`\nThe inputs stay in ${FOLDER} for the next run.`);
