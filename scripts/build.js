// Builds dist/. `--no-types` leaves out the declarations and keeps the kernel, which take most of the time.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'esbuild';

const require = createRequire(import.meta.url);
const withTypes = !process.argv.includes('--no-types');
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

// Every command needs these small packages, and Node takes longer to find them than to run them.
const AT_START_UP = ['commander', 'ipaddr.js', 'tinyqueue'];

const forNode = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
  metafile: true,
  minifySyntax: true,
};
const commonJs = {
  ...forNode,
  format: 'cjs',
  // import() would start the ES module loader.
  supported: { 'dynamic-import': false },
  external: Object.keys(dependencies).filter((name) => !AT_START_UP.includes(name)),
  define: { 'import.meta.url': 'importMetaUrl' },
  banner: { js: `'use strict';const importMetaUrl = require('node:url').pathToFileURL(__filename).href;` },
};

// commander loads child_process, and with it Node's whole network stack, for a feature that we do not use.
const withoutChildProcess = {
  name: 'without-child-process',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      importer.includes('commander') ? { path: 'child_process', namespace: 'unused' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: 'module.exports = {};' }));
  },
};

// yaml is seventy files, which take longer to load than a topology takes to read. The command has them as one.
const withOneYamlFile = {
  name: 'with-one-yaml-file',
  setup: (bundler) => bundler.onResolve({ filter: /^yaml$/ }, () => ({ path: './yaml.cjs', external: true })),
};

/** The licences of the packages that were copied into a bundle. */
function notices(results) {
  const inputs = results.flatMap((result) => Object.keys(result.metafile.inputs));
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  return [...folders].sort().map((folder) => {
    const licence = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    return `${folder.replace(/.*node_modules\//, '')}\n\n${readFileSync(`${folder}/${licence}`, 'utf8')}`;
  });
}

/** Runs the commands that must start quickly, so that the launcher saves what V8 compiles for them. */
function warmUp() {
  const out = mkdtempSync(join(tmpdir(), 'bloomtrace-build-'));
  const sample = (name) => `captures/linux-nat/${name}`;
  const options = { env: { ...process.env, BLOOMTRACE_BUILDING: '1' } };
  try {
    for (const words of [
      ['record', sample('routers'), '--topology', sample('topology.yaml'), '--out', out],
      ['trace', out, '--capture', sample('victim.pcap'), '--packet', '45'],
    ]) {
      execFileSync(process.execPath, ['dist/bloomtrace.cjs', ...words], options);
    }
  } finally {
    rmSync(out, { recursive: true });
  }
}

if (withTypes) rmSync('dist', { recursive: true, force: true });
// V8 checks only the length of the source that its code came from.
for (const name of existsSync('dist') ? readdirSync('dist') : []) if (name.endsWith('.v8')) rmSync(join('dist', name));
const runTool = (path, ...words) =>
  execFileSync(process.execPath, [require.resolve(path), ...words], { stdio: 'inherit' });

if (withTypes || !existsSync('dist/kernel.wasm')) {
  const options = ['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd', '--initialMemory', '256'];
  runTool('assemblyscript/bin/asc.js', 'src/kernel/assembly/index.ts', '-o', 'dist/kernel.wasm', ...options);
}
const results = await Promise.all([
  build({ ...forNode, entryPoints: ['src/index.ts'], outfile: 'dist/index.js', format: 'esm', packages: 'external' }),
  // One CommonJS file starts in half the time of ES modules. What a command imports lazily still runs only then.
  build({
    ...commonJs,
    entryPoints: { bloomtrace: 'src/cli/launch.ts', command: 'src/cli/main.ts', worker: 'src/cli/worker.ts' },
    outdir: 'dist',
    plugins: [withoutChildProcess, withOneYamlFile],
    minifyWhitespace: true,
    outExtension: { '.js': '.cjs' },
  }),
  build({ ...forNode, entryPoints: ['yaml'], outfile: 'dist/yaml.cjs', format: 'cjs', minify: true }),
  // chartjs-node-canvas is copied in: installed by itself, it would bring a `canvas` that needs a download or a compiler.
  // Both often fail, behind a proxy or on a student's laptop. So package.json aliases `canvas` to @napi-rs/canvas, whose
  // binaries are ordinary npm packages, and `overrides` makes chartjs-node-canvas accept that. But npm ignores the
  // overrides of a package that is installed as a dependency, so it must stay a development dependency and be bundled.
  // Its licence goes into dist/NOTICES.txt.
  build({
    ...commonJs,
    entryPoints: { report: 'src/report/run.ts', lab: 'src/lab/run.ts' },
    outdir: 'dist',
    outExtension: { '.js': '.cjs' },
  }),
]);
chmodSync('dist/bloomtrace.cjs', 0o755);
warmUp();
writeFileSync('dist/NOTICES.txt', notices(results).join('\n\n'));
if (withTypes) {
  runTool('typescript/bin/tsc', '--emitDeclarationOnly', '--noCheck');
  writeFileSync('dist/.built', '');
}
