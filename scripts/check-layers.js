// A folder under src/ may import only from itself and from the rows above its own (docs/contributing.md),
// and no file may import itself by way of others.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import ts from 'typescript';

const ROWS = [
  ['io', 'random'],
  ['kernel'],
  ['capture', 'filter', 'topology', 'merkle'],
  ['digest'],
  ['archive'],
  ['transform', 'discover'],
  ['router'],
  ['record', 'simulate', 'trace'],
  ['agents', 'evidence', 'confirm'],
  ['view'],
  ['api'],
  ['report', 'lab'],
  ['cli', 'index.ts'],
];

const root = process.argv[2] ?? 'src';
const folderOf = (path) => relative(root, path).split(sep)[0].replace(/\.js$/, '.ts');
const rowOf = (folder) => ROWS.findIndex((row) => row.includes(folder));
const faults = [];
const imports = new Map();

for (const name of readdirSync(root, { recursive: true }).filter((file) => file.endsWith('.ts'))) {
  const file = join(root, name);
  const folder = folderOf(file);
  if (rowOf(folder) < 0) faults.push(`${file}: ${folder} is in no layer`);
  imports.set(file, []);
  for (const { fileName } of ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles) {
    if (!fileName.startsWith('.')) continue;
    imports.get(file).push(join(dirname(file), fileName.replace(/(\.js)?$/, '.ts')));
    const target = folderOf(join(dirname(file), fileName));
    if (target !== folder && !(rowOf(target) >= 0 && rowOf(target) < rowOf(folder))) {
      faults.push(`${file}: ${folder} may not import from ${target}`);
    }
  }
}

const visited = new Set();
function findCircles(file, trail) {
  if (trail.includes(file)) faults.push(`import circle: ${[...trail.slice(trail.indexOf(file)), file].join(' > ')}`);
  if (visited.has(file)) return;
  visited.add(file);
  for (const next of imports.get(file) ?? []) findCircles(next, [...trail, file]);
}
for (const file of imports.keys()) findCircles(file, []);

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
