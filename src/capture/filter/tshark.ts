import { closeSync, openSync } from 'node:fs';
import { withUncompressed } from '../copies.js';
import { addFrame, type FrameSet, noFrames } from '../frame-set.js';
import { type Matches, type Refusal, runProgram } from './program.js';

/** tshark fails after the last whole frame of such a file. We use those frames, and our reader gives the warning. */
const CUT_OFF = /cut short in the middle of a packet/;

async function readNumbers(output: AsyncIterable<Buffer>, frames: FrameSet): Promise<void> {
  let rest = '';
  for await (const chunk of output) {
    const lines = (rest + chunk.toString()).split('\n');
    rest = lines.pop() ?? '';
    // A plug-in may print lines of its own.
    for (const line of lines) if (/^\d+\r?$/.test(line)) addFrame(frames, Number(line));
  }
}

/** tshark reads the capture as it is, since a display filter may ask about times, comments or earlier frames. */
export function matchWithTshark(expression: string, capture: string): Promise<Matches | Refusal> {
  return withUncompressed(capture, async (file) => {
    const frames = noFrames();
    const words = ['-n', '-r', '-', '-Y', expression, '-T', 'fields', '-e', 'frame.number'];
    // As standard input, the file needs no name that tshark could misread or a sandbox could forbid.
    const input = openSync(file, 'r');
    try {
      const refusal = await runProgram('tshark', words, input, (_, output) => readNumbers(output, frames));
      return refusal && !CUT_OFF.test(refusal.complaint) ? refusal : { frames, warnings: [] };
    } finally {
      closeSync(input);
    }
  });
}
