// What a topology may hold. docs/topologies.md lists the main figures.
import { InputError } from '../io/errors.js';
import { formatCount } from '../io/units.js';

export const MAX_FILE_BYTES = 64 * 2 ** 20;
/** Of a Kathará device's .startup file. */
export const MAX_STARTUP_BYTES = 2 ** 20;
export const MAX_WARNINGS = 20;
/** The YAML and XML parsers need many times the time and memory of the others. */
export const MAX_MARKUP_CHARACTERS = 16 * 2 ** 20;
export const MAX_YAML_TOKENS = 4_000_000;
export const MAX_XML_TAGS = 1_000_000;
/** Counted with every YAML alias expanded. */
export const MAX_VALUES = 4_000_000;
export const MAX_DEPTH = 64;
export const MAX_NODES = 100_000;
export const MAX_LINKS = 500_000;
export const MAX_NAME_LENGTH = 200;
/** Of a speed, an address or any other single value that we read. */
export const MAX_VALUE_LENGTH = 1000;
export const MAX_GENERATED_ROUTERS = 20_000;

export function checkLimit(count: number, limit: number, what: string): void {
  if (count <= limit) return;
  throw new InputError(`more than the limit of ${formatCount(limit)} ${what}; use a smaller or simpler file`);
}
