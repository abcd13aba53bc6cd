import type { Command } from 'commander';
import { parseCount, parseTime } from '../io/units.js';
import { addCures, checkTime, examples, once, parsed, parseNodeTime, parseShortTime, repeated } from './options.js';
import type { TraceFlags } from './trace-run.js';

/** What users of tcpdump and Wireshark try first. */
const CURES = {
  '-f -R --display-filter --bpf': 'give --filter, which takes a tcpdump expression or a display filter',
  '--src --src-ip': 'give --source',
  '--dst --dst-ip --dest': 'give --destination',
  '--host --ip': 'give --address',
  '--sport --src-port --source-port': 'give --port for either port, or --filter "src port 53"',
  '--dport --dst-port --destination-port': 'give --port for either port, or --filter "dst port 80"',
  '-c --count': 'choose the first frames with --packet 1-100',
  '-i --interface': 'it reads captures, so pipe one in: tcpdump -c 100 -w - | bloomtrace trace ARCHIVE - --all',
  '-n': 'it looks up no names, so leave that out',
  '-T': 'give --json, or --csv FILE',
  '-o --out --output': 'name a file with --pcap, --csv, --html or --dot',
};

export const addConditions = (command: Command): Command =>
  command
    .option(
      '--frame, --packet <numbers>',
      "Wireshark's frame numbers, or eve.json's lines, such as 17 or 1-20,30",
      repeated(String),
    )
    .option('--source <address>', "from this address, prefix or node's addresses; commas give several", once(String))
    .option('--destination <address>', 'to this address, prefix or node', once(String))
    .option('--address <address>', 'from or to this address, prefix or node', once(String))
    .option('--protocol <name>', 'tcp, udp, icmp, or a number', once(String))
    .option('--port <numbers>', 'from or to these ports, such as 80 or 80,443,8000-8080', once(String))
    .option('--since <time>', 'from this time on: 12:00:05 in UTC, ISO 8601, or seconds since 1970', once(checkTime))
    .option('--until <time>', 'up to this time', once(checkTime))
    .option(
      '-Y, --filter <expression>',
      'a tcpdump expression or a display filter; needs tcpdump or tshark',
      once(String),
    )
    .option('--origin <node>', 'traced to this node or MAC address, whatever their source address', once(String));

export const addTracing = (command: Command): Command =>
  command
    .option(
      '--from <node>',
      "where the capture was taken (not needed for a recorded file; default: the destination's owner, else any edge)",
    )
    .option('--confirm <captures>', "look in the routers' captures for each hop's frame, true time and whole packet")
    .option('--skew <time>', "how far routers' clocks may be off (default: 500ms)", parsed(parseShortTime))
    .option(
      '--clock-offset <node=time>',
      "correct a node's clock that ran ahead by this much",
      repeated(parseNodeTime),
    );

export const addRecordingOnTheWay = (command: Command): Command =>
  command
    .optionsGroup('With captures in place of an archive, as for record:')
    .option('--topology <file|name>', 'the network; with none, it is worked out from the captures')
    .option('--replies', 'link replies to their requests, to follow a reflected attack to its forger')
    .option('--digest-bytes <bytes>', 'how much of a packet is its key, 20 to 128 (default: 40)', parsed(parseCount));

export function addTrace(program: Command): void {
  const command = program
    .command('trace')
    .description('find where packets came from, or with --forward what became of them')
    .argument(
      '[archive|captures]',
      'the folder that replay or record wrote; or captures to record on the way: a folder, zip or file',
    )
    .argument('[capture...]', 'the same as --capture')
    .usage('[options] [archive|captures] [capture]')
    .option(
      '-r, --capture <file>',
      "the packets: a capture, Suricata's eve.json or tcpdump -xx text; - is standard input",
    )
    .option('--hex <text>', 'in place of --capture: a packet in hex or base64, or a file that holds one')
    .option('--at <time>', "when the --hex packet was seen, or the first of tcpdump's", once(parseTime))
    .option('--network <file>', 'ask agents in place of an archive, with coordinator.json from deploy')
    .optionsGroup('Which packets (every condition must hold):');
  addConditions(command)
    .option('--all', 'every frame')
    .option('--quoted', 'the packets that ICMP errors quote, in place of the errors')
    .optionsGroup('How to trace:')
    .option('--forward', 'follow the packets from there to their fate: delivered, dropped or lost');
  addTracing(command)
    .option('--timeout <time>', 'how long to wait for an agent (default: 2s)', parsed(parseShortTime))
    .option('--jobs <count>', 'threads for --summary (default: the processors, up to 4)', parsed(parseCount));
  addRecordingOnTheWay(command)
    .optionsGroup('Output:')
    .option('--log', 'show each numbered query and its answer')
    .option('--summary', 'only the totals by origin and path')
    .option('--json', 'print the result as JSON')
    .option('--html <file>', 'write a page that shows the trace on the network, and works offline')
    .option('--dot <file>', 'write the attack graph for Graphviz')
    .option('--evidence <file>', 'write evidence that verify can check without the archive')
    .option('-w, --pcap <file>', 'write the frames as pcapng, each with its origin and path as a comment')
    .option('--csv <file>', 'write a row for each packet')
    .option('--force', 'replace output files that exist')
    .addHelpText('after', '\nExit status: 0 if every chosen packet was traced to an origin or a known fate, else 1.')
    .addHelpText(
      'after',
      examples(
        'trace captures/ --capture captures/victim.pcap --packet 17',
        'trace archive --capture my.pcap --packet 17 --log --html trace.html',
        'trace archive --capture victim.pcap --from victim --protocol tcp --port 80 --dot flood.dot',
        'trace archive victim.pcap --filter "tcp.flags.syn == 1" --origin h1 --pcap h1.pcapng',
        'trace archive --capture got.pcapng --all --summary --json',
        'trace archive --capture sender.pcap --all --forward --from h1',
        'trace archive --capture eve.json --all',
        'trace archive --hex packet.txt --at 2026-01-31T12:00:05Z',
        'trace --network deployment/coordinator.json --capture victim.pcap --packet 17 --evidence case.json',
      ),
    )
    .action(async (first: string | undefined, rest: string[], flags: TraceFlags) =>
      (await import('./trace-run.js')).runTrace(first === undefined ? [] : [first, ...rest], flags),
    );
  addCures(command, CURES);
}
