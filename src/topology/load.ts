// From a file or a name to a topology. Each parser is imported only when a file needs it.
import { statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError, systemCode } from '../io/errors.js';
import { displayName, readTextFile } from '../io/text-file.js';
import { nameFrom } from './builder.js';
import { BUILT_IN_TOPOLOGIES, builtInTopology } from './built-in.js';
import { readContainerlab } from './containerlab.js';
import { topologyOfGraph } from './graph.js';
import { jsonValues } from './json-values.js';
import { isLabConf, readKathara } from './kathara.js';
import { checkLimit, MAX_FILE_BYTES, MAX_WARNINGS } from './limits.js';
import type { Topology } from './model.js';
import { readNative } from './native.js';
import { isNodeLink, readNodeLink } from './node-link.js';
import { otherToolAdvice } from './other-tools.js';
import { LineError, type Warn } from './value.js';
import { expandVariables } from './variables.js';

const FORMATS = 'YAML or JSON with "links", GML, GraphML, node-link JSON, a containerlab file or a Kathará lab.conf';
const LAB_FILE = 'lab.conf';

type OnWarning = (message: string) => void;

/**
 * A file wins over a built-in network of the same name. A folder does not: it is likely an archive named after it.
 * `onWarning` hears of what a lab's file says and could not be followed.
 */
export async function loadTopology(fileOrName: string, onWarning?: OnWarning): Promise<Topology> {
  const found = fileOrName === '-' ? 'file' : whatIsAt(fileOrName);
  const builtIn = found === 'file' ? undefined : builtInTopology(fileOrName);
  if (builtIn) return builtIn;
  if (found === 'nothing') {
    const names = BUILT_IN_TOPOLOGIES.map(({ name }) => name).join(', ');
    throw new InputError(`"${fileOrName}" is no file and no built-in network; check the path, or use one of ${names}`);
  }
  const inFolder = join(fileOrName, LAB_FILE);
  const file = found === 'folder' && whatIsAt(inFolder) === 'file' ? inFolder : fileOrName;
  return parseTopology(readTextFile(file, MAX_FILE_BYTES), file, onWarning);
}

/** Nothing for a built-in network, or one that is already loaded. */
export function topologyFile(topology: string | Topology | undefined): string | undefined {
  return typeof topology === 'string' && whatIsAt(topology) === 'file' ? topology : undefined;
}

function whatIsAt(path: string): 'file' | 'folder' | 'nothing' {
  try {
    return statSync(path).isDirectory() ? 'folder' : 'file';
  } catch (error) {
    // For any other fault, reading the file will give the cause.
    return (systemCode(error) ?? 'ENOENT') === 'ENOENT' ? 'nothing' : 'file';
  }
}

/** Knows the format by the content. `fileName` is for messages, and names a network that has no name of its own. */
export async function parseTopology(text: string, fileName: string, onWarning?: OnWarning): Promise<Topology> {
  const folder = fileName === '-' ? undefined : dirname(fileName);
  const base = basename(fileName);
  const stem =
    folder === undefined ? '' : base === LAB_FILE ? basename(resolve(folder)) : base.replace(/(\.clab)?\.\w+$/, '');
  let warnings = 0;
  const warn: Warn = (line, message, file = displayName(fileName)) => {
    if (warnings++ < MAX_WARNINGS) onWarning?.(`${file}:${line}: ${message}`);
  };
  try {
    checkLimit(text.length, MAX_FILE_BYTES, 'characters');
    const [plain, name] = [text.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n'), nameFrom(stem) || 'topology'];
    const topology = isLabConf(plain) ? readKathara(plain, name, folder, warn) : await readAnyFormat(plain, name, warn);
    if (warnings > MAX_WARNINGS)
      onWarning?.(`${displayName(fileName)}: ${warnings - MAX_WARNINGS} more warnings are left out`);
    return topology;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const advice = otherToolAdvice(text);
    const line = error instanceof LineError && !advice ? `:${error.line}` : '';
    throw new InputError(`${displayName(fileName)}${line}: ${advice ?? error.message}`);
  }
}

/** GML opens with `graph [`, perhaps after comments and pairs such as `Creator "yEd"`. */
function isGml(text: string): boolean {
  let words = 0;
  let key = '';
  for (const [token] of text.matchAll(/"[^"]*"|#[^\n]*|\[|[^\s["]+/g)) {
    if (token[0] === '#') continue;
    if (words++ % 2 === 0) key = token;
    else if (token === '[') return key.toLowerCase() === 'graph';
    if (!/^\w+$/.test(key)) break;
  }
  return false;
}

async function readAnyFormat(written: string, name: string, warn: Warn): Promise<Topology> {
  const text = /^topology:/m.test(written) ? expandVariables(written, process.env) : written;
  const start = text.trimStart();
  if (/^<(?!<)/.test(start)) return topologyOfGraph((await import('./graphml.js')).readGraphml(text), name);
  if (isGml(start)) return topologyOfGraph((await import('./gml.js')).readGml(text), name);
  const root = (start[0] === '{' ? jsonValues(text) : undefined) ?? (await import('./yaml-values.js')).yamlValues(text);
  if (root.empty) root.fail(`the file is empty; a topology is ${FORMATS}`);
  if (!root.isMapping) root.fail(`this is not a topology; give ${FORMATS}`);
  if (root.get('sha256'))
    root.fail(
      "this is evidence or part of an archive, not a topology; give verify the evidence, or the archive's folder",
    );
  if (root.get('topology')) return readContainerlab(root, name, warn);
  return isNodeLink(root) ? topologyOfGraph(readNodeLink(root), name) : readNative(root, name);
}
