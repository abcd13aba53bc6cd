// The manual's commands and its example, run as written against the package as it is installed.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { lacks, ROOT, scratch } from './support/environment.js';

const path = scratch();
const project = path('project');
const PAGES = [
  'README.md',
  'captures/README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');
const blocksOf = (page, language) =>
  [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map((match) => match[1]);
const inProject = (program, ...words) =>
  execFileSync(program, words, { cwd: project, encoding: 'utf8', stdio: 'pipe' });

beforeAll(() => {
  // A copy without scripts is packed, since packing the repository would rebuild dist/ under the other tests.
  const [source, manifest] = [path('source'), JSON.parse(textOf('package.json'))];
  for (const name of [...manifest.files, 'README.md', 'LICENSE'])
    cpSync(join(ROOT, name), join(source, name), { recursive: true });
  writeFileSync(join(source, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{"type": "module"}');
  const [{ filename }] = JSON.parse(inProject('npm', 'pack', source, '--json'));
  inProject('npm', 'install', `./${filename}`, '--prefer-offline', '--no-audit', '--no-fund');
}, 300_000);

const commandPages = PAGES.filter((page) => examplesOf(page).length > 0);

// The text blocks between a block of commands and the next heading or block of commands quote what it prints.
function examplesOf(page) {
  const examples = [];
  let current;
  for (const [, language, block] of textOf(page).matchAll(/^```(\w*)\n(.*?)^```|^#/gms)) {
    if (language === 'text') current?.quoted.push(...block.split('\n').filter(Boolean));
    else if (language === 'sh' && block.startsWith('bloomtrace')) examples.push((current = { block, quoted: [] }));
    else current = undefined;
  }
  return examples;
}

test.skipIf(lacks('sh')).each(commandPages)('the commands in %s run as written, and print what it quotes', (page) => {
  const cwd = path('work');
  cpSync(join(project, 'node_modules/bloomtrace/captures'), join(cwd, 'captures'), { recursive: true });
  const env = { ...process.env, PATH: join(project, 'node_modules/.bin') + delimiter + process.env.PATH };
  for (const { block, quoted } of examplesOf(page)) {
    const { status, stdout, stderr } = spawnSync('sh', ['-ec', block], { cwd, env, encoding: 'utf8' });
    expect(status, `${block}\n${stdout}${stderr}`).toBe(0);
    for (const line of quoted) expect(stdout + stderr, block).toContain(line);
  }
});

test('the installed demo unmasks its forger', () => {
  expect(inProject(process.execPath, 'node_modules/.bin/bloomtrace', 'demo', '--out', path('demo'))).toContain(
    'Origin: h2. The source address is forged: 100.64.4.10 belongs to h4.\nPath:   h2 > r4 > r3 > r1 > victim\n',
  );
});

test.each([0, 1])("the library's example %i compiles, and prints what the page says", (at) => {
  writeFileSync(join(project, 'example.ts'), blocksOf('docs/library.md', 'ts')[at]);
  const options = [
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    '--types',
    'node',
    '--typeRoots',
    join(ROOT, 'node_modules/@types'),
  ];
  inProject(process.execPath, join(ROOT, 'node_modules/typescript/bin/tsc'), ...options, 'example.ts');
  expect(inProject(process.execPath, 'example.js')).toBe(blocksOf('docs/library.md', 'text')[at]);
});

test("the library's page names every export", async () => {
  const names = Object.keys(await import('../src/index.js'));
  expect(names.filter((name) => !textOf('docs/library.md').includes(`\`${name}\``))).toEqual([]);
});

// A heading's anchor, as GitHub makes it.
const anchorsOf = (page) =>
  [
    ...textOf(page)
      .replace(/^```.*?^```/gms, '')
      .matchAll(/^#+ (.*)/gm),
  ].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

test.each(PAGES)('the links in %s lead to a file, and to a heading in it', (page) => {
  const links = [...textOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map((match) => match[1]);
  const isBroken = (link) => {
    const [file, anchor] = link.split('#');
    const target = file ? join(dirname(page), file) : page;
    return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  };
  expect(links.filter(isBroken)).toEqual([]);
});

test('the files that the page for contributors names are there', () => {
  const named = [...textOf('docs/contributing.md').matchAll(/`([\w/-]+\/[\w.-]+\.[jt]s)`/g)].map((match) => match[1]);
  expect(named).toContain('router/query.ts');
  expect(named.filter((name) => !existsSync(join(ROOT, name)) && !existsSync(join(ROOT, 'src', name)))).toEqual([]);
});

test('the README lists every page of the manual', () => {
  const unlisted = PAGES.filter((page) => page.startsWith('docs/') && !textOf('README.md').includes(`](${page})`));
  expect(unlisted).toEqual([]);
});
