// Splits a shell script into commands and words. Nothing is run or expanded.

const TOKEN = /[ \t]+|\\\n|[;&|()\n]|'[^']*'|"[^"\\]*(?:\\[^][^"\\]*){0,10000}"|\\[^]|[^ \t\n;&|()'"\\]+|[^]/g;
const REDIRECTION = /^\d?[<>]/;

interface ShellCommand {
  /** Counted from 0 within the script. */
  line: number;
  words: string[];
}

function unquoted(token: string): string {
  if (token.length > 1 && token[0] === "'") return token.slice(1, -1);
  if (token.length > 1 && token[0] === '"') return token.slice(1, -1).replace(/\\(["\\$`])|\\\n/g, '$1');
  return token[0] === '\\' ? token.slice(1) : token;
}

export function shellCommands(script: string): ShellCommand[] {
  const commands: ShellCommand[] = [];
  const tokens = new RegExp(TOKEN);
  let command: ShellCommand | undefined;
  let inWord = false;
  let line = 0;
  for (let token; (token = tokens.exec(script)?.[0]);) {
    if (token[0] === '#' && !inWord) {
      const end = script.indexOf('\n', tokens.lastIndex - token.length);
      tokens.lastIndex = end < 0 ? script.length : end;
    } else if (/^[;&|()\n]/.test(token)) [command, inWord] = [undefined, false];
    else if (/^[ \t]/.test(token)) inWord = false;
    else if (token !== '\\\n') {
      if (!command) commands.push((command = { line, words: [] }));
      command.words.push((inWord ? (command.words.pop() ?? '') : '') + unquoted(token));
      inWord = true;
    }
    line += token.split('\n').length - 1;
  }
  for (const { words } of commands) {
    const at = words.findIndex((word) => REDIRECTION.test(word));
    if (at >= 0) words.length = at;
  }
  return commands;
}
