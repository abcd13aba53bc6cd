// Environment variables in a containerlab file, which are expanded in its text before it is read as YAML.
import { checkLimit, MAX_FILE_BYTES } from './limits.js';

/** `$$`, `$NAME`, or `${NAME}` with perhaps an operator and a word, which may hold a plain variable itself. */
const VARIABLE = /\$(?:\$|([a-z_]\w*)|\{([a-z_]\w{0,200})(?:(:?)([-=+])((?:\$\{\w{1,200}\}|[^{}\n]){0,1000}))?\})/gi;

/** As containerlab does, leaves a variable that is not set, and has no default, as it stands. */
export function expandVariables(text: string, environment: NodeJS.ProcessEnv): string {
  let characters = text.length;
  return text.replace(
    VARIABLE,
    (whole, bare?: string, braced?: string, colon?: string, sign?: string, word?: string) => {
      const name = bare ?? braced;
      if (name === undefined) return '$';
      const value = Object.hasOwn(environment, name) ? environment[name] : undefined;
      const isSet = colon ? !!value : value !== undefined;
      const takesWord = sign !== undefined && isSet === (sign === '+');
      const expanded = takesWord ? expandVariables(word ?? '', environment) : sign === '+' ? '' : (value ?? whole);
      checkLimit((characters += expanded.length), MAX_FILE_BYTES, 'characters');
      return expanded;
    },
  );
}
