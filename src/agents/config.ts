// The files that `deploy` gives each party. They hold a secret, so they are for their owner's eyes only.
import { checkTopology, storedTopology } from '../archive/manifest.js';
import { Damage } from '../archive/records.js';
import * as is from '../archive/shapes.js';
import { MAX_DIGEST_BYTES, MIN_DIGEST_BYTES } from '../digest/key.js';
import { InputError } from '../io/errors.js';
import { readTextFile } from '../io/text-file.js';
import type { Topology } from '../topology/model.js';

const FORMAT = 'bloomtrace-credentials';
const VERSION = 1;
const MAX_BYTES = 64 << 20;

export interface Credentials {
  /** HOST:PORT. */
  server: string;
  /** The server's own, in PEM; no other is accepted. */
  certificate: string;
  /** The private half of this party's NKey. */
  secret: string;
  digestBytes: number;
}

export interface CoordinatorConfig extends Credentials {
  role: 'coordinator';
  topology: Topology;
}

export interface AgentConfig extends Credentials {
  role: 'router';
  router: string;
  /** The `networkId` of the topology that the coordinator has. */
  network: string;
}

export function encodeConfig(config: CoordinatorConfig | AgentConfig): string {
  const stored = config.role === 'router' ? config : { ...config, topology: storedTopology(config.topology) };
  const lines = Object.entries({ format: FORMAT, version: VERSION, ...stored }).map(
    ([name, value]) => `  "${name}": ${JSON.stringify(value)}`,
  );
  return `{\n${lines.join(',\n')}\n}\n`;
}

const credentials = {
  server: is.matching(/^\S+:\d{1,5}$/),
  certificate: is.text,
  secret: is.matching(/^SU[A-Z2-7]{56}$/),
  digestBytes: is.whole(MIN_DIGEST_BYTES, MAX_DIGEST_BYTES),
};

function readConfig<Config>(path: string, role: string, wanted: string, shape: is.Check<Config>): Config {
  try {
    const stored = is.parseJson(Buffer.from(readTextFile(path, MAX_BYTES)));
    const label = is.object({ format: is.oneOf([FORMAT]), version: is.whole(1), role: is.text })(stored);
    if (label.version > VERSION) throw new InputError(`${path} is from a newer bloomtrace; upgrade this one`);
    if (label.role !== role)
      throw new InputError(`${path} holds a ${label.role}'s credentials, which cannot do this; give ${wanted}`);
    return shape(stored);
  } catch (error) {
    if (error instanceof Damage)
      throw new InputError(`${path} is not as bloomtrace deploy wrote it (${error.message}); give ${wanted}`);
    throw error;
  }
}

export function readCoordinatorConfig(path: string): CoordinatorConfig {
  const shape = is.object<CoordinatorConfig>({
    ...credentials,
    role: is.oneOf(['coordinator']),
    topology: checkTopology,
  });
  return readConfig(path, 'coordinator', 'coordinator.json', shape);
}

export function readAgentConfig(path: string): AgentConfig {
  const shape = is.object<AgentConfig>({
    ...credentials,
    role: is.oneOf(['router']),
    router: is.text,
    network: is.hashInBase64,
  });
  return readConfig(path, 'router', "the router's own file", shape);
}
