// Which frames a tcpdump expression or a Wireshark display filter matches, by asking those programs.
import { InputError } from '../../io/errors.js';
import type { Identifiers } from '../mirrors.js';
import { openPackets, packetFile, type PacketInput, packetsName } from '../packets.js';
import { CaptureReader } from '../reader.js';
import type { Matches, Refusal } from './program.js';
import { matchWithTcpdump } from './tcpdump.js';
import { matchWithTshark } from './tshark.js';

const OTHER_WAYS = 'choose with --source, --destination, --protocol and --port';

function refusalError(expression: string, tcpdump: Refusal, tshark: Refusal): InputError {
  if (tcpdump.isMissing && tshark.isMissing)
    return new InputError(`--filter needs tcpdump or tshark on the PATH; install one, or ${OTHER_WAYS}`);
  const said = (program: string, language: string, { isMissing, complaint }: Refusal): string =>
    isMissing
      ? `If it is ${language}, install ${program} and put it on the PATH.`
      : `As ${language}: ${complaint.replace(/\.?$/, '.')}`;
  return new InputError(
    `cannot use --filter "${expression}". ${said('tcpdump', 'a tcpdump expression', tcpdump)} ` +
      `${said('tshark', 'a display filter', tshark)} Examples: "tcp port 80", "tcp.port == 80"`,
  );
}

/**
 * The capture must be a file that can be read again. What is valid in both languages goes to tcpdump, which is much
 * the quicker. `own` is as for `openPackets`.
 */
export async function matchFrames(expression: string, input: PacketInput, own?: () => Identifiers): Promise<Matches> {
  if (expression.trim() === '' || expression.includes('\0'))
    throw new InputError('--filter needs an expression, such as "tcp port 80" or "tcp.port == 80"');
  const open = async (): Promise<CaptureReader> => {
    const reader = await openPackets(input, own);
    if (reader instanceof CaptureReader) return reader;
    await reader.close();
    throw new InputError(`--filter needs a pcap or pcapng capture, and ${packetsName(input)} is text; ${OTHER_WAYS}`);
  };
  const tcpdump = await matchWithTcpdump(expression, open);
  if ('frames' in tcpdump) return tcpdump;
  const tshark = await matchWithTshark(expression, packetFile(input) ?? '');
  if ('frames' in tshark) return tshark;
  throw refusalError(expression, tcpdump, tshark);
}
